"""What a set of settings asks of a table. The page, the exports and the command line all draw on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from numbers import Real
from typing import NamedTuple, Self, TypeVar

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.notes import Note
from edyn_core.base.thresholds import LEVEL
from edyn_core.base.wording import Clock
from edyn_core.data.examples import EXAMPLES
from edyn_core.data.formats.files import load
from edyn_core.data.observations import Observations
from edyn_core.data.observe import resolve
from edyn_core.data.pasted import read_pasted
from edyn_core.data.reading import NAMES, Reading
from edyn_core.data.step_functions import until, values_at
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model, window_for
from edyn_core.estimation.plain import median_exit
from edyn_core.estimation.prediction import Prediction
from edyn_core.estimation.registry import other
from edyn_core.estimation.result import Fit
from edyn_core.inference import groups
from edyn_core.inference.bands import Bands, summarise
from edyn_core.inference.bands import draws as draw_curves
from edyn_core.inference.equation import Equation
from edyn_core.inference.reference import ReferenceFit
from edyn_core.inference.spread_carry import Between
from edyn_core.study import grouping
from edyn_core.study.cleaning import Outliers, cleaned, observations, outliers_in, sets_aside
from edyn_core.study.jobs import Outcome, ResamplingJob, Results, SuspectJob
from edyn_core.study.links import to_query, with_present_names
from edyn_core.study.reference_study import ReferenceStudy
from edyn_core.study.settings import Settings

_Part = TypeVar("_Part")
# Rules of thumb: how far through the window each time lies, until the user chooses it.
_AT = 0.9
_SOLVE_FROM = 0.25
_CUTOFF = 2 / 3


class Draws(NamedTuple):
    job: ResamplingJob
    replicates: Floats  # as many as have been made

    @property
    def complete(self) -> bool:
        return len(self.replicates) >= self.job.size


@dataclass(frozen=True, eq=False)
class Analysis:
    """A fit and whatever else is asked for. Each part is computed on first use, and changes no other."""

    settings: Settings
    table: Table
    data: Observations  # as read, with their outliers
    fit: Fit
    results: Results = field(default_factory=Results)

    @classmethod
    def of(cls, table: Table, settings: Settings) -> Self:
        settings = with_present_names(settings, table)
        data = observations(table, settings)
        return cls(settings, table, data, fit_model(cleaned(data, settings), settings.model))

    @classmethod
    def with_reference(cls, table: Table, settings: Settings) -> Self:
        """Return the analysis with its reference fit already made, in part on a second core."""
        settings = with_present_names(settings, table)
        data = observations(table, settings)
        ReferenceStudy.of(table, settings, data, window_for(data, settings.model)).begin_before_screening()
        window = window_for(cleaned(data, settings), settings.model)
        ReferenceStudy.of(table, settings, data, window).begin()
        analysis = cls.of(table, settings)
        _ = analysis.outcome, analysis.suspect_decides
        return analysis

    @property
    def name(self) -> str:
        return self.table.name

    @cached_property
    def reference_study(self) -> ReferenceStudy:
        return ReferenceStudy.of(self.table, self.settings, self.data, self.fit.window)

    @cached_property
    def outcome(self) -> Outcome | None:
        """The reference fit, the reason why there is none, or None while it is awaited."""
        return self.results.reference(self.reference_study.job)

    @cached_property
    def _equation(self) -> Equation | Note | None:
        study = self.settings.study
        if not study.drivers and study.order == 1:
            return None
        return _tried(
            lambda: self.reference_study.equation(study), "no equation", "The equation cannot be extended."
        )

    @property
    def equation(self) -> Equation | None:
        """The extended equation, if drivers or the second order are asked for and can be had."""
        return _unless_failed(self._equation)

    @property
    def equation_failure(self) -> Note | None:
        return self._equation if isinstance(self._equation, Note) else None

    @property
    def reference(self) -> ReferenceFit | None:
        return self.outcome if isinstance(self.outcome, ReferenceFit) else None

    @property
    def required_reference(self) -> ReferenceFit:
        if not self.reference:
            raise DataError(f"Nothing could be checked. {self.outcome}")
        return self.reference

    @property
    def suspect_job(self) -> SuspectJob | None:
        """The job that tries the findings without a subject who has much of the say, if there is one."""
        if self.reference is None or self.reference.suspect is None:
            return None
        return self.reference_study.suspect_job(self.reference)

    @cached_property
    def suspect_decides(self) -> bool | None:
        """Whether the findings would be others without that subject; None while that is awaited."""
        job = self.suspect_job
        return self.results.suspect_decides(job) if job else False

    def between(self, start: float, end: float) -> Between:
        """Return spread, correlation and carry from one time to a later one."""
        first, last = self.fit.window
        slack = self.clock.step  # a window of 0.001 to 0.999 takes 0 and 1
        if not (
            isinstance(start, Real)
            and isinstance(end, Real)
            and first - slack <= start <= end <= last + slack
        ):
            raise DataError(
                f"between() takes a time and a later one from {first:g} to {last:g}, "
                f"not {start!r:.40} and {end!r:.40}."
            )
        early, late = np.clip([start, end], first, last).tolist()
        return self.reference_study.spread_carry(self.required_reference).between(early, late)

    @cached_property
    def outliers(self) -> Outliers | None:
        """The outliers, or None while looking for them would delay plots that do not need it."""
        ready = sets_aside(self.settings) or self.outcome is not None
        return outliers_in(self.data, self.settings) if ready else None

    @property
    def set_aside(self) -> Bools:
        """Which of the outliers the fit is without."""
        lines = self.outliers.values.lines if self.outliers else np.empty(0)
        return ~np.isin(lines, self.settings.study.restore) & sets_aside(self.settings)

    @cached_property
    def clock(self) -> Clock:
        return self.fit.clock

    @property
    def at(self) -> float:
        """The time of the scatter: by default a round one late in the window, at which speeds are firm
        and half of the subjects are still followed.
        """
        if self.settings.study.at is not None:
            return self.clock.pick(self.settings.study.at, _AT)
        late = self.clock.pick(None, _AT)
        ticks = self.clock.ticks
        has_beta = np.isfinite(np.interp(ticks, self.fit.t, self.fit.beta))
        _, firm_until = self.fit.support
        half_left = median_exit(self.fit.readings)
        suitable = ticks[has_beta & (ticks <= min(late, firm_until, half_left))]
        return float(suitable[-1]) if len(suitable) else late

    @property
    def lead_from(self) -> int | None:
        """The position, among the times of the reference fit's summary, from which a lead is followed."""
        if self.reference is None:
            return None
        summary = self.reference.summary
        asked = self.settings.study.lead_from
        if asked is not None:
            return int(np.abs(summary.t[:-1] - np.clip(asked, *self.fit.window)).argmin())
        if summary.lead is None:
            return 0
        start, _ = summary.lead
        return start

    @property
    def solve_from(self) -> float:
        return min(self.clock.pick(self.settings.study.solve_from, _SOLVE_FROM), float(self.fit.t[-2]))

    @property
    def cutoff(self) -> float:
        return self.clock.pick(self.settings.study.cutoff, _CUTOFF)

    @cached_property
    def chosen(self) -> int | None:
        """The row of the subject that the user picked, if it is in the fit."""
        if self.settings.study.subject is None:
            return None
        rows = np.flatnonzero(self.fit.subjects == self.settings.study.subject)
        return int(rows[0]) if len(rows) else None

    @property
    def focus(self) -> int:
        """The chosen subject, or else the one observed most often."""
        return int(self.fit.data.observed_counts.argmax()) if self.chosen is None else self.chosen

    @cached_property
    def _truth(self) -> Mapping[str, Floats] | Note:
        example = EXAMPLES.get(self.settings.dataset)
        if not (example and example.truth and self.settings.view.truth):
            return {}
        reading = self.fit.source.reading.replace(exclude=(), **dict.fromkeys(NAMES))
        if reading != _as_simulated(self.settings.dataset):
            return Note(
                "The true curves are not drawn: they hold only for the data as simulated.", "no truth"
            )
        return example.truth(self.fit.t)

    @property
    def truth(self) -> Mapping[str, Floats]:
        """The true curves of a simulated example, if they are asked for and still apply."""
        return _unless_failed(self._truth) or {}

    @cached_property
    def _overlay(self) -> Fit | Note | None:
        if not self.settings.study.overlay:
            return None
        method = other(self.fit.model)
        model = self.settings.model.replace(method=method, k=self.settings.study.overlay_k, flip=())
        failure = f"The {method} method cannot be overlaid."
        return _tried(lambda: fit_model(self.fit.source, model), "no overlay", failure)

    @property
    def overlay(self) -> Fit | None:
        """The other method's fit of the same window, if it is asked for and can be had."""
        return _unless_failed(self._overlay)

    @cached_property
    def band_draws(self) -> Draws | None:
        return None if self.settings.study.bands == "off" else self._drawn(partial(draw_curves, self.fit))

    @cached_property
    def _bands(self) -> Bands | Note | None:
        def summarised() -> Bands | None:
            draws = self.band_draws
            if draws is None or not draws.complete:
                return None
            return summarise(self.fit, draws.replicates, level=LEVEL, simultaneous=self.simultaneous)

        return _tried(summarised, "no bands", "There are no bands.")

    @property
    def bands(self) -> Bands | None:
        """The bands from resampling the curves on show. None if they are off, incomplete or impossible."""
        return _unless_failed(self._bands)

    @property
    def bands_failure(self) -> Note | None:
        return self._bands if isinstance(self._bands, Note) else None

    @property
    def failures(self) -> list[Note]:
        """Why the overlay or the true curves cannot be drawn."""
        return [part for part in (self._overlay, self._truth) if isinstance(part, Note)]

    @property
    def simultaneous(self) -> bool:
        """Whether the resampled bands, and that of a difference between groups, are simultaneous."""
        return self.settings.study.bands == "simultaneous" or self._by_influence

    @cached_property
    def groupings(self) -> list[str]:
        return grouping.groupings(self.table, self.fit)

    @property
    def group(self) -> str | None:
        return self.settings.study.group or next(iter(self.groupings), None)

    @cached_property
    def comparison(self) -> groups.Comparison:
        if self.group is None:
            raise DataError(
                "These data have no column that sorts the subjects into a few groups. "
                "Add one, such as sex or item, or remove a filter on the Data tab."
            )
        data, model = grouping.grouped(self.table, self.settings, self.fit, self.group)
        shown = groups.compare_within(data, model, self.group)
        return replace(shown, _pooled=partial(self.reference_study.grouped, self.group))

    @property
    def pair(self) -> tuple[str, str] | None:
        """The two groups whose β is contrasted; None if fewer could be fitted."""
        study = self.settings.study
        names = list(self.comparison.fits)
        if len(names) < 2:
            return None
        a = study.group_a if study.group_a in names else names[0]
        names.remove(a)
        b = study.group_b if study.group_b in names else names[0]
        return a, b

    @property
    def _by_influence(self) -> bool:
        """Whether the band of a difference comes from the subjects' influence, with no resampling."""
        return self.settings.model.rules.check_contrast and self.settings.study.bands == "off"

    @cached_property
    def difference_draws(self) -> Draws | None:
        if self.pair is None or not self.settings.study.contrast or self._by_influence:
            return None
        draw = partial(groups.difference_draws, self.comparison, *self.pair)
        return self._drawn(draw, self.comparison.by, *self.pair)

    @cached_property
    def difference(self) -> groups.Difference | None:
        """The first group's β less the second's; None until its replicates are complete."""
        if self.pair is None or not self.settings.study.contrast:
            return None
        a, b = self.pair
        if self._by_influence:
            return groups.influence_difference(self.comparison.fits[a], self.comparison.fits[b])
        draws = self.difference_draws
        if draws is None or not draws.complete:
            return None
        return groups.summarise_difference(
            self.comparison, a, b, draws.replicates, level=LEVEL, simultaneous=self.simultaneous
        )

    def _drawn(self, draw: Callable[[range], Floats], *details: str) -> Draws:
        """Return the job that makes these replicates, keyed by all that they depend on, and its results."""
        study = self.settings.study
        written_out = Settings(
            self.settings.dataset, self.fit.source.reading, self.fit.model.replace(flip=())
        )
        written_out = written_out.replace(
            slips=sets_aside(self.settings), restore=study.restore, within=study.within
        )
        job = ResamplingJob(written_out.dataset, f"{to_query(written_out)} {details}", draw)
        return Draws(job, self.results.replicates(job))

    @cached_property
    def known(self) -> Observations:
        """What a forecast starts from: pasted observations, or a subject's own up to the cutoff."""
        source = self.fit.source
        if self.settings.study.new_subject:
            return read_pasted(self.settings.study.new_subject, like=source)
        name = self.fit.subjects[self.focus]
        record = source.take(np.flatnonzero(source.subjects == name))
        if self.fit.sampling.step_valued and np.isfinite(values_at(record, np.array([self.cutoff]))).all():
            return until(record, self.clock.start, self.cutoff)
        if record.time[0] > self.cutoff:
            first_seen = self.clock.at(record.time[0], 1)
            raise DataError(
                f"{name} was first observed at {first_seen}, after the data are hidden. "
                "Move the slider later, or choose another subject."
            )
        return record.keep(record.time <= self.cutoff)

    @cached_property
    def prediction(self) -> Prediction:
        return self.fit.predict(self.known, level=LEVEL)


def _tried(make: Callable[[], _Part], kind: str, failure: str) -> _Part | Note:
    """Return the part, or a warning of this kind that says why it cannot be made."""
    try:
        return make()
    except DataError as error:
        return Note(f"{failure} {error}", kind)


def _unless_failed(part: _Part | Note) -> _Part | None:
    return None if isinstance(part, Note) else part


@cache
def _as_simulated(example: str) -> Reading:
    return resolve(load(EXAMPLES[example].content(), EXAMPLES[example].file_name), Reading())
