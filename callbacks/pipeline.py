"""From a query string to an analysis, as far as the settings allow."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from callbacks import signs
from edyn_core.data.detection.ranking import alternatives
from edyn_core.data.observations import Observations
from edyn_core.data.observe import resolve
from edyn_core.data.tables.ambiguous import Chosen, UnclearColumns
from edyn_core.data.tables.limits import check_subjects
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import choices, fit_model, flipped, method_for, moved, window_for
from edyn_core.estimation.sampling import sampling_of
from edyn_core.storage import Store
from edyn_core.study import jobs
from edyn_core.study.analysis import Analysis
from edyn_core.study.cleaning import cleaned, observations
from edyn_core.study.links import from_query, with_present_names
from edyn_core.study.reference_study import ReferenceStudy
from edyn_core.study.settings import Settings
from edyn_core.web.datasets import open_table
from layouts.state import Candidate, Readings, State


def run(store: Store, query: str, on_screen: signs.Sketch | None = None, *, controls: bool = True) -> State:
    """Return the state of the page. This is the one place where a `DataError` becomes a message on it.

    Without `controls`, automatic values that no setting uses are not computed.
    """
    settings, damage = from_query(query)
    state = State(settings, method=settings.model.method or "local")
    try:
        _advance(state, store, on_screen, controls=controls)
    except DataError as error:
        _recover(state, store, error)
    if state.settings.view.tab == "data" and state.table and _columns_were_guessed(state):
        others = alternatives(state.table, state.settings.reading)
        state.readings = _candidates(state.table, state.settings, others)
    if damage:
        state.analysis = None
        state.error = damage
        state.damaged = True
    return state


def _advance(state: State, store: Store, on_screen: signs.Sketch | None, *, controls: bool) -> None:
    """Fill the state stage by stage, so that it keeps what came before a stage that fails."""
    state.table = _table(store, state.settings, state.settings.reading.cells)
    state.settings = with_present_names(state.settings, state.table)
    state.data = observations(state.table, state.settings)
    state.reading = state.data.reading
    check_subjects(len(state.data.subjects))

    data = cleaned(state.data, state.settings)
    model = state.settings.model
    state.method = method_for(data, model.replace(window=None))  # it stays if the window is refused
    state.window = window_for(data, model)
    state.method = method_for(data, model)
    if controls:
        study = ReferenceStudy.of(state.table, state.settings, state.data, state.window)
        # This scene must then choose the same knots and noise anyway, so its plots come no later.
        if state.method == sampling_of(data).checked_by and store.recall(study.job.key) is None:
            study.begin()
        state.choices = choices(data, model)
    fit = fit_model(data, model)
    if on_screen:
        flip = signs.steady(fit, on_screen)
        if flip != fit.model.flip:
            state.settings = state.settings.replace(flip=flip)
            fit = flipped(fit, flip)
    state.analysis = Analysis(state.settings, state.table, state.data, fit, jobs.stored(store))


def _recover(state: State, store: Store, error: DataError) -> None:
    """Note the error, and add what the Data tab needs for the user to mend it."""
    state.error = error
    settings = state.settings
    if state.table is None and settings.reading.cells:  # the grid must stay, so that others can be chosen
        with suppress(DataError):
            state.table = _table(store, settings, cells=None)
    if state.table and not state.reading:
        state.reading = resolve(state.table, settings.reading)
    if isinstance(error, UnclearColumns) and state.table:
        state.readings = _candidates(state.table, settings, error.readings)


def _columns_were_guessed(state: State) -> bool:
    return state.data is not None and any(note.kind == "guess" for note in state.data.warnings)


def _table(store: Store, settings: Settings, cells: str | None) -> Table:
    reading = settings.reading
    return open_table(store, settings.dataset, sheet=reading.sheet, encoding=reading.encoding, cells=cells)


def _candidates(table: Table, settings: Settings, readings: Mapping[str, Chosen]) -> Readings:
    """Return each way to read the table with what it gives."""

    def tried(chosen: Chosen) -> Observations | str:
        try:
            return observations(table, settings.replace(**chosen))
        except DataError as error:
            return str(error)

    return {title: Candidate(chosen, tried(chosen)) for title, chosen in readings.items()}


def on_the_way(rested: Analysis, query: str, on_screen: signs.Sketch | None) -> Analysis:
    """Return the analysis while the window moves: it keeps the tuning and the outliers of the one at rest.

    It has nothing that would take a fit of its own. Raises DataError if the window cannot be fitted.
    """
    asked, _damage = from_query(query)
    fit = moved(rested.fit, window_for(rested.fit.source, asked.model))
    if on_screen:
        flip = signs.steady(fit, on_screen)
        if flip != fit.model.flip:
            fit = flipped(fit, flip)
    settings = rested.settings.replace(at=rested.at, bands="off", overlay=False, linearity=False)
    return replace(rested, settings=settings, fit=fit, results=jobs.Results(reference=lambda job: None))


def analysis_of(store: Store, query: str) -> Analysis:
    state = run(store, query, controls=False)
    if state.analysis is None:
        raise state.error or DataError("There is no analysis.")
    return state.analysis


def analysis_with_reference(store: Store, query: str) -> Analysis:
    """Return the analysis with its reference fit, for a file, which cannot wait for it as the page does."""
    return replace(analysis_of(store, query), results=jobs.stored_or_checked(store))
