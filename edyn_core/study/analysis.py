"""What a set of settings asks of a table. The page, the exports and the command line all draw on it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import Clock
from edyn_core.data.examples import EXAMPLES
from edyn_core.data.formats.files import load
from edyn_core.data.observations import Observations
from edyn_core.data.observe import resolve
from edyn_core.data.pasted import read_pasted
from edyn_core.data.reading import Reading
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.prediction import Interval, Prediction
from edyn_core.estimation.registry import ESTIMATORS, other
from edyn_core.estimation.result import Fit
from edyn_core.inference import groups
from edyn_core.inference.bands import Bands, summarise
from edyn_core.inference.bands import draws as draw_curves
from edyn_core.study import resampling
from edyn_core.study.links import to_query
from edyn_core.study.settings import Settings, Tab

LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class Analysis:
    """A fit and whatever else is asked for, each computed on first use."""

    settings: Settings
    name: str  # of the file
    fit: Fit
    # A job's replicates. The page passes those made so far, which may be too few to use.
    replicates: Callable[[resampling.Job], Floats] = resampling.run
    # What the properties below came across: jobs with their progress, and layers that failed.
    unfinished: list[tuple[resampling.Job, int]] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)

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
        return int(self.fit.data.counts.argmax()) if self.chosen is None else self.chosen

    @cached_property
    def truth(self) -> Mapping[str, Floats]:
        """The true curves of a simulated example, if they are asked for and still apply."""
        example = EXAMPLES.get(self.settings.dataset)
        if not (example and example.truth and self.settings.view.truth):
            return {}
        if self.fit.source.reading.replace(exclude=()) != _as_simulated(self.settings.dataset):
            self.obstacles.append("The true curves are not drawn: they hold only for the data as simulated.")
            return {}
        return example.truth(self.fit.t)

    @cached_property
    def overlay(self) -> Fit | None:
        """The other method's fit of the same window, if it is asked for and can be had."""
        if not self.settings.study.overlay:
            return None
        method = other(self.fit.model.method)
        model = self.settings.model.replace(method=method, k=self.settings.study.overlay_k, flip=())
        try:
            return fit_model(self.fit.source, model)
        except DataError as error:
            self.obstacles.append(f"The {method} method cannot be overlaid. {error}")
            return None

    @cached_property
    def bands(self) -> Bands | None:
        """None if they are off, not yet complete, or cannot be had."""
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
        return self.settings.study.bands == "simultaneous"

    @property
    def group(self) -> str | None:
        return self.settings.study.group or next(iter(self.fit.source.categories), None)

    @cached_property
    def comparison(self) -> groups.Comparison:
        if self.group is None:
            raise DataError(
                "These data have no column that sorts the subjects into a few groups. "
                "Add one, such as sex or item, or remove a filter on the Data tab."
            )
        return groups.compare(self.fit, self.group)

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
    def difference(self) -> Interval | None:
        """The first group's β less the second's; None until its replicates are complete."""
        if self.pair is None or not self.settings.study.contrast:
            return None
        contrast = (self.comparison, *self.pair)
        draws = self._complete(partial(groups.difference_draws, *contrast), self.comparison.by, *self.pair)
        if draws is None:
            return None
        return groups.summarise_difference(*contrast, draws, level=LEVEL, simultaneous=self.simultaneous)

    def next_job(self) -> resampling.Job | None:
        """The first resampling that the visible tab is waiting for."""
        if self.settings.view.tab == "groups":
            with suppress(DataError):  # the tab explains why it has no band; the others are still due
                _ = self.difference
        _ = self.bands
        return self.unfinished[0][0] if self.unfinished else None

    def _complete(self, draw: Callable[[range], Floats], *details: str) -> Floats | None:
        exact = Settings(self.settings.dataset, self.fit.source.reading, self.fit.model.replace(flip=()))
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
                name: getattr(model, name) for name in ESTIMATORS[model.method].settings
            }
        return settings.replace(**written)


@cache
def _as_simulated(example: str) -> Reading:
    return resolve(load(EXAMPLES[example].content(), EXAMPLES[example].file_name), Reading())
