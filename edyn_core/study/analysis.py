"""What a set of settings asks of a table. The page, the exports and the command line all draw on it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Self

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.wording import Clock
from edyn_core.data.examples import EXAMPLES
from edyn_core.data.formats.files import load
from edyn_core.data.held import until, values_at
from edyn_core.data.observations import Observations
from edyn_core.data.observe import resolve
from edyn_core.data.pasted import read_pasted
from edyn_core.data.reading import NAMES, Reading
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.model import CAREFUL
from edyn_core.estimation.prediction import Prediction
from edyn_core.estimation.registry import estimator_of, other
from edyn_core.estimation.result import Fit
from edyn_core.inference import groups
from edyn_core.inference.bands import Bands, summarise
from edyn_core.inference.bands import draws as draw_curves
from edyn_core.inference.check import LEVEL, Check, check
from edyn_core.inference.equation import Equation
from edyn_core.inference.linearity import Linearity, linearity
from edyn_core.study import drivers, grouping, resampling
from edyn_core.study.checking import CheckJob, Outcome
from edyn_core.study.cleaning import Slips, cleaned, observations, sets_aside, slips_in
from edyn_core.study.links import to_query
from edyn_core.study.settings import Settings, Tab

Job = resampling.Job | CheckJob


@dataclass(frozen=True, eq=False)
class Analysis:
    """A fit and whatever else is asked for, each computed on first use."""

    settings: Settings
    table: Table
    data: Observations  # as read, with their slips
    fit: Fit
    # A job's result. The page passes what has been made so far, which may be too little to use.
    replicates: Callable[[resampling.Job], Floats] = resampling.run
    checked: Callable[[CheckJob], Outcome | None] = CheckJob.run
    # What the properties below came across: jobs with their progress, and layers that failed.
    unfinished: list[tuple[Job, int]] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table, settings: Settings) -> Self:
        data = observations(table, settings)
        return cls(settings, table, data, fit_model(cleaned(data, settings), settings.model))

    @property
    def name(self) -> str:
        return self.table.name

    @cached_property
    def _careful(self) -> Settings:
        """What findings rest on: the window and the grid, and nothing that a slider sets.

        Slips are set aside unless the user says not, even where the curves on show keep them. Of a bid
        history it takes the price on show, because bids come when a price is low or rising.
        """
        study, reading = self.settings.study, self.data.reading
        reading = reading.replace(hold=True, settle=True) if reading.replay and not reading.hold else reading
        return Settings(self.settings.dataset, reading).replace(
            edition=CAREFUL,
            window=self.fit.window,
            grid_size=len(self.fit.t),
            slips=study.slips,
            restore=study.restore,
        )

    @property
    def _careful_data(self) -> Observations:
        same = self._careful.reading == self.data.reading
        return cleaned(self.data if same else observations(self.table, self._careful), self._careful)

    @cached_property
    def outcome(self) -> Outcome | None:
        """The check behind the findings, the reason why there is none, or None while it is awaited."""
        job = CheckJob(
            self.settings.dataset,
            f"check {to_query(self._careful)}",
            lambda: check(self._careful_data, self.fit.window, len(self.fit.t)),
        )
        if (outcome := self.checked(job)) is None:
            self.unfinished.insert(0, (job, 0))
        return outcome

    @property
    def possible_drivers(self) -> list[str]:
        return drivers.offered(self.table, self._careful_data)

    @cached_property
    def _extended(self) -> Equation | str | None:
        study = self.settings.study
        if not study.drivers and study.order == 1:
            return None
        try:
            drivers.check_names(study.drivers, self.possible_drivers if study.drivers else [])
            asked = self._careful.replace(drivers=study.drivers, order=study.order)
            return drivers.driven(self.table, self._careful_data, asked)
        except DataError as error:
            return f"The equation cannot be extended. {error}"

    @property
    def equation(self) -> Equation | None:
        """None unless drivers or the second order are asked for, and can be had."""
        return self._extended if isinstance(self._extended, Equation) else None

    @property
    def equation_obstacle(self) -> str | None:
        return self._extended if isinstance(self._extended, str) else None

    @property
    def linearity(self) -> Linearity:
        return linearity(self._careful_data, self.fit.window, len(self.fit.t))

    @property
    def check(self) -> Check | None:
        return self.outcome if isinstance(self.outcome, Check) else None

    @cached_property
    def slips(self) -> Slips | None:
        """None while looking for them would hold up plots that do not need it."""
        ready = sets_aside(self.settings) or self.outcome is not None
        return slips_in(self.data, self.settings) if ready else None

    @property
    def set_aside(self) -> Bools:
        """Which of the slips the fit is without."""
        lines = self.slips.values.lines if self.slips else np.empty(0)
        return ~np.isin(lines, self.settings.study.restore) & sets_aside(self.settings)

    @cached_property
    def clock(self) -> Clock:
        return self.fit.clock

    @property
    def at(self) -> float:
        return self.clock.pick(self.settings.study.at, 0.9)

    @property
    def solve_from(self) -> float:
        return min(self.clock.pick(self.settings.study.solve_from, 0.25), float(self.fit.t[-2]))

    @property
    def cutoff(self) -> float:
        return self.clock.pick(self.settings.study.cutoff, 2 / 3)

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
    def truth(self) -> Mapping[str, Floats]:
        """The true curves of a simulated example, if they are asked for and still apply."""
        example = EXAMPLES.get(self.settings.dataset)
        if not (example and example.truth and self.settings.view.truth):
            return {}
        if self.fit.source.reading.replace(exclude=(), **dict.fromkeys(NAMES)) != _as_simulated(
            self.settings.dataset
        ):
            self.obstacles.append("The true curves are not drawn: they hold only for the data as simulated.")
            return {}
        return example.truth(self.fit.t)

    @cached_property
    def overlay(self) -> Fit | None:
        """The other method's fit of the same window, if it is asked for and can be had."""
        if not self.settings.study.overlay:
            return None
        method = other(self.fit.model)
        model = self.settings.model.replace(method=method, k=self.settings.study.overlay_k, flip=())
        try:
            return fit_model(self.fit.source, model)
        except DataError as error:
            self.obstacles.append(f"The {method} method cannot be overlaid. {error}")
            return None

    @cached_property
    def bands(self) -> Bands | None:
        """Those from resampling the curves on show. None if they are off, incomplete or impossible."""
        if self.settings.study.bands == "off":
            return None
        try:
            draws = self._complete(partial(draw_curves, self.fit))
            if draws is not None:
                return summarise(self.fit, draws, level=LEVEL, simultaneous=self.simultaneous)
        except DataError as error:
            self.obstacles.append(f"There are no bands. {error}")
        return None

    @property
    def simultaneous(self) -> bool:
        """A difference between groups is a finding, so its resampled band is simultaneous by default."""
        bands = self.settings.study.bands
        return bands == "simultaneous" or (bands == "off" and self.settings.model.careful)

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
        return grouping.comparison(self.table, self.settings, self.fit, self.group)

    @property
    def pair(self) -> tuple[str, str] | None:
        """The two groups whose β is contrasted; None if fewer could be fitted."""
        names, study = list(self.comparison.fits), self.settings.study
        if len(names) < 2:
            return None
        a = study.group_a if study.group_a in names else names[0]
        names.remove(a)
        return a, study.group_b if study.group_b in names else names[0]

    @cached_property
    def difference(self) -> groups.Difference | None:
        """The first group's β less the second's; None until its replicates are complete."""
        if self.pair is None or not self.settings.study.contrast:
            return None
        contrast = (self.comparison, *self.pair)
        draws = self._complete(partial(groups.difference_draws, *contrast), self.comparison.by, *self.pair)
        if draws is None:
            return None
        return groups.summarise_difference(*contrast, draws, level=LEVEL, simultaneous=self.simultaneous)

    def next_job(self) -> Job | None:
        """The first that the visible tab is waiting for."""
        _ = self.outcome
        if self.settings.view.tab == "groups":
            with suppress(DataError):  # the tab explains why it has no band; the others are still due
                _ = self.difference
        _ = self.bands
        return self.unfinished[0][0] if self.unfinished else None

    def _complete(self, draw: Callable[[range], Floats], *details: str) -> Floats | None:
        exact = Settings(self.settings.dataset, self.fit.source.reading, self.fit.model.replace(flip=()))
        exact = exact.replace(slips=sets_aside(self.settings), restore=self.settings.study.restore)
        job = resampling.Job(exact.dataset, f"{to_query(exact)} {details}", draw)
        draws = self.replicates(job)
        if len(draws) < resampling.REPLICATES:
            self.unfinished.append((job, len(draws)))
            return None
        return draws

    @cached_property
    def known(self) -> Observations:
        """What a forecast starts from: pasted observations, or a subject's own up to the cutoff."""
        source = self.fit.source
        if self.settings.study.new_subject:
            return read_pasted(self.settings.study.new_subject, like=source)
        name = self.fit.subjects[self.focus]
        own = source.take(np.flatnonzero(source.subjects == name))
        if own.reading.hold and np.isfinite(values_at(own, np.array([self.cutoff]))).all():
            return until(own, self.clock.start, self.cutoff)
        if own.time[0] > self.cutoff:
            raise DataError(
                f"{name} was first observed at {self.clock.at(own.time[0], 1)}, after the data are hidden. "
                "Move the slider later, or choose another subject."
            )
        return own.keep(own.time <= self.cutoff)

    @cached_property
    def prediction(self) -> Prediction:
        return self.fit.predict(self.known, level=LEVEL)

    @property
    def topics(self) -> list[Tab]:
        """The optional parts of the analysis that the user has shown an interest in, and so are exported."""
        study = self.settings.study
        asked: dict[Tab, bool] = {
            "subjects": study.subject is not None or study.solve_from is not None,
            "forecast": study.cutoff is not None or study.new_subject is not None,
            "groups": study.group is not None,
            "checks": False,  # has no setting, so only its open tab asks for it
        }
        return [topic for topic, given in asked.items() if given or topic == self.settings.view.tab]

    def explicit(self) -> Settings:
        """The settings with every automatic choice written out, so that no later release can choose anew."""
        settings = replace(self.settings, reading=self.fit.source.reading, model=self.fit.model)
        written: dict[str, object] = {"at": self.at}
        if sets_aside(settings):
            written["slips"] = True
        subject = settings.study.subject or self.fit.subjects[self.focus]
        if "subjects" in self.topics:
            written |= {"subject": subject, "solve_from": self.solve_from}
        if "forecast" in self.topics:
            written |= {"subject": subject, "cutoff": self.cutoff}
        with suppress(DataError):  # no groups were chosen; the page says why, to sender and recipient alike
            if settings.view.tab == "groups" and self.pair:
                written |= {"group": self.group, "group_a": self.pair[0], "group_b": self.pair[1]}
        if self.overlay:
            model = self.overlay.model
            written |= {"overlay_k": model.k} | {
                name: getattr(model, name) for name in estimator_of(model).settings
            }
        return settings.replace(**written)


@cache
def _as_simulated(example: str) -> Reading:
    return resolve(load(EXAMPLES[example].content(), EXAMPLES[example].file_name), Reading())
