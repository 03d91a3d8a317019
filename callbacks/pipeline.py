"""From a query string to an analysis, as far as the settings allow."""

from functools import partial

from callbacks import signs
from edyn_core.base.cache import cached
from edyn_core.data.observe import observe
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import choices, fit_model, window_for
from edyn_core.storage import Store
from edyn_core.study import resampling
from edyn_core.study.analysis import Analysis
from edyn_core.study.links import from_query
from edyn_core.web.datasets import open_table
from layouts.state import State

_observe = cached(observe)


def run(store: Store, query: str, on_screen: signs.Sketch | None = None, *, controls: bool = True) -> State:
    """The one place where a `DataError` becomes a message on the page.

    Without `controls`, automatic values that no setting uses are not computed.
    """
    settings, damage = from_query(query)
    state = State(settings)
    try:
        reading = settings.reading
        state.table = open_table(store, settings.dataset, sheet=reading.sheet, encoding=reading.encoding)
        state.data = data = _observe(state.table, reading)
        state.window = window_for(data, settings.model)
        if controls:
            state.choices = choices(data, settings.model)
        fit = fit_model(data, settings.model)
        if on_screen and (flip := signs.steady(fit, on_screen)) != fit.model.flip:
            state.settings = settings.replace(flip=flip)
            fit = fit_model(data, state.settings.model)
        state.analysis = Analysis(state.settings, state.table.name, fit, partial(resampling.drawn, store))
    except DataError as error:
        state.error = error
    if damage:
        state.analysis, state.error, state.damaged = None, damage, True
    return state


def analysis_of(store: Store, query: str) -> Analysis:
    state = run(store, query, controls=False)
    if state.analysis is None:
        raise state.error or DataError("There is no analysis.")
    return state.analysis
