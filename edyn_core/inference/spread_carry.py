"""Do subjects gather or spread, and does a lead last? With G the covariance of the true levels:

    spread      = √{G(t, t) / G(s, s)}
    correlation = G(s, t) / √{G(s, s) G(t, t)}
    carry       = G(s, t) / G(s, s)

By (7) the spread is exp ∫β. So β says whether the group widens, and only carry whether a lead grows.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.notes import Note
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window, clock_of, sorted_by_mean, subsample, wide_gaps
from edyn_core.estimation.levels.contract import Levels, Moments
from edyn_core.estimation.levels.exact import ExactLevels
from edyn_core.estimation.levels.fitting import FittedLevels, Specification, fitted_levels, group_levels
from edyn_core.estimation.near import Near, near
from edyn_core.estimation.sampling import readings, sampling_of
from edyn_core.estimation.schedule import design_warp, schedule_of
from edyn_core.inference import designs, spans, truncation
from edyn_core.inference.cycles import Cycle, cycle_of
from edyn_core.inference.time_pairs import TimePairs
from edyn_core.uncertainty.intervals import Interval, Size, part, size_at, transformed
from edyn_core.uncertainty.linearisation import Linearisation

_ROUNDING = 1e-12  # of the largest variance: what lies below is no variation
_IN_PHASE = 0.04  # of a cycle: under half a month of a year
_NEAR_END = 0.1  # rule of thumb: of a span; a subject seen so near to both its ends is followed across it
_MOST_COUNTED = 5000  # subjects, among whom those that are followed are counted: a limit on memory


class Between(NamedTuple):
    """What becomes of the differences between subjects from one time to a later one.

    Attributes
    ----------
    spread : Size
        How many times as wide the group has become.
    correlation : Size
        How well subjects keep their places.
    carry : Size
        The share of a lead that is expected to be left.
    """

    spread: Size
    correlation: Size
    carry: Size


class SmoothChoices(NamedTuple):
    """The settings by which a smooth fit says whether the noise changes and the design is uneven."""

    noise: str | None
    knots: str | None


class Withheld(NamedTuple):
    """The figures that the table contradicts, by earlier time × later time."""

    spread: Bools
    carry: Bools


LOG_SPREAD, ANGLE, CARRY, LOG_SD = range(4)  # the rows of `measures`


def measures(moments: Moments) -> Floats:
    """Return spread, correlation, carry and the later SD, each on the scale where its error is most normal.

    For the correlation that is its arccos, the angle.
    """
    least = _ROUNDING * np.nanmax([moments.early, moments.late])
    early = np.where(moments.early > least, moments.early, np.nan)
    late = np.where(moments.late > least, moments.late, np.nan)
    log_spread = np.log(late / early) / 2
    angle = np.arccos(np.clip(moments.both / np.sqrt(early * late), -1, 1))
    carry = moments.both / early
    log_sd = np.log(late) / 2
    return np.stack([log_spread, angle, carry, log_sd], axis=-2)


@dataclass(frozen=True, eq=False)
class Pairs:
    """The fields of `Between`, with pointwise limits, for many pairs of times."""

    spread: Interval
    correlation: Interval
    carry: Interval

    @classmethod
    @np.errstate(over="ignore")  # a spread of which nothing is known has no upper limit
    def of(cls, estimates: Linearisation) -> Self:
        """Return the `measures` on their own scales."""
        angle = estimates[ANGLE].interval()
        return cls(
            spread=transformed(estimates[LOG_SPREAD].interval(), np.exp),
            correlation=transformed(angle, lambda x: np.cos(np.clip(x, 0, np.pi)), decreasing=True),
            carry=estimates[CARRY].interval(),
        )

    def among(self, chosen: Bools) -> "Pairs":
        return Pairs(part(self.spread, chosen), part(self.correlation, chosen), part(self.carry, chosen))

    def at(self, pair: int) -> Between:
        return Between(size_at(self.spread, pair), size_at(self.correlation, pair), size_at(self.carry, pair))


@dataclass(frozen=True, eq=False)
class SpreadCarryFit:
    """The levels of one study, and the times of which they may speak."""

    window: Window
    inside: Observations  # the rows in the window, with the visits at which all have one value
    data: Observations  # behind `levels`
    levels: Levels
    seen: Observations  # behind `as_seen`
    as_seen: Levels  # the same levels, with no allowance for limits, cohorts or a noisy visit
    gaps: list[Window]  # in which nothing was observed
    t: Floats  # the times between which spans are tested
    cycle: Cycle | None
    fixed: Mapping[float, float] = field(default_factory=dict)  # visits at which all have one value, and it
    noisy: tuple[Window, ...] = ()  # the first and last time of each visit that is far noisier than the rest
    behind_limit: bool = False  # the levels are those behind a limit of entry or of the scale
    plain_mean: bool = False  # the mean is the table's own, and not the model's
    withheld: Withheld | None = None
    warnings: tuple[Note, ...] = ()

    @classmethod
    def of(
        cls, inside: Observations, window: Window, smooth: SmoothChoices, *, from_entry: bool = True
    ) -> Self:
        """Fit the levels to the rows in the window. With `from_entry`, those include each subject's first."""
        if sampling_of(inside).step_valued:
            return cls._of_steps(inside, window)
        gaps = wide_gaps(inside, window)
        cycle = cycle_of(sorted_by_mean(inside))
        t = spans.times_to_test(inside, gaps, cycle.period if cycle else None, step_valued=False)

        alike = _at_alike_visits(inside)
        varied = inside.keep(~alike) if alike.any() else inside
        fixed = dict(zip(inside.time[alike].tolist(), inside.value[alike].tolist(), strict=True))
        outset = inside.value[alike & (inside.time == inside.time.min())]

        plain = Specification(
            changing_noise=smooth.noise == "changing", log_time=smooth.knots == "log", times=tuple(t.tolist())
        )
        levels = fitted_levels(varied, window, plain)
        fit = cls(
            window,
            inside=inside,
            data=varied,
            levels=levels,
            seen=varied,
            as_seen=levels,
            gaps=gaps,
            t=t,
            cycle=cycle,
            fixed=fixed,
        )
        return fit._allowing_for_design(plain, outset, from_entry)

    @classmethod
    def _of_steps(cls, inside: Observations, window: Window) -> Self:
        """Return the levels of step functions, which are known exactly."""
        levels = ExactLevels(sorted_by_mean(inside))
        rows = readings(inside, window)
        cycle = cycle_of(sorted_by_mean(rows))
        t = spans.times_to_test(rows, [], cycle.period if cycle else None, step_valued=True)
        return cls(
            window,
            inside=rows,
            data=rows,
            levels=levels,
            seen=rows,
            as_seen=levels,
            gaps=[],
            t=t,
            cycle=cycle,
        )

    def _allowing_for_design(self, plain: Specification, outset: Floats, from_entry: bool) -> Self:
        """Return the same with levels that allow for whatever in the design would fake a finding."""
        data, warnings = truncation.with_piles_censored(self.seen, outset)
        if truncation.too_coarse(data):
            return replace(self, behind_limit=True, warnings=(truncation.COARSE,))
        entry_limit = truncation.entry_limit(data) if from_entry and not len(outset) else None
        if entry_limit:
            side, _ = entry_limit
            warnings.append(truncation.on_entry(data, side))
        behind_limit = bool(warnings) or data.censored is not None

        clock = clock_of(data, self.window)
        if cohorts := designs.cohorts(data, clock):
            data = cohorts.adjusted
            warnings.append(cohorts.warning)
        if on_pace := designs.paced_visits(self.seen):
            warnings.append(on_pace)
        noisy: list[Window] = []
        if not behind_limit:
            noisy, on_noise = designs.noisy_visits(data, clock)
            warnings += on_noise
        if noisy:
            data = data.keep(~_within_any(data.time, noisy))

        levels = self.as_seen
        if entry_limit or data is not self.seen:
            levels = fitted_levels(data, self.window, replace(plain, entry_limit=entry_limit))
        return replace(
            self,
            data=data,
            levels=levels,
            noisy=tuple(noisy),
            behind_limit=behind_limit,
            plain_mean=cohorts is not None,
            warnings=tuple(warnings),
        )

    def refitted(self) -> "SpreadCarryFit":
        """Return the same with the most flexible model of the levels."""

        def flexible(data: Observations, levels: Levels) -> Levels:
            assert isinstance(levels, FittedLevels)
            uneven = design_warp(data, self.window).matters
            loose = replace(levels.specification, changing_noise=True, log_time=uneven, flexible=True)
            return fitted_levels(data, self.window, loose)

        return replace(
            self, levels=flexible(self.data, self.levels), as_seen=flexible(self.seen, self.as_seen)
        )

    def of_group(self, group: Observations) -> "SpreadCarryFit":
        """Return the same for the rows of some subjects, under the limits that were found among all."""
        data = self.data.keep_subjects(pd.Index(self.data.subjects).isin(group.subjects))
        seen = self.seen.keep_subjects(pd.Index(self.seen.subjects).isin(group.subjects))
        if not (isinstance(self.levels, FittedLevels) and isinstance(self.as_seen, FittedLevels)):
            exact = ExactLevels(sorted_by_mean(group))
            return replace(self, inside=seen, data=data, levels=exact, seen=seen, as_seen=exact)
        levels = group_levels(data, self.levels)
        as_seen = levels if self.as_seen is self.levels else group_levels(seen, self.as_seen)
        gaps = [*self.gaps, *_unseen_periods(group, self.window)]
        return replace(
            self, inside=group, data=data, levels=levels, seen=seen, as_seen=as_seen, gaps=gaps, withheld=None
        )

    def warns_of(self, kind: str) -> bool:
        return any(note.kind == kind for note in self.warnings)

    @property
    def risk(self) -> float:
        """The accepted chance of naming any false change."""
        return thresholds.ENTRY_RISK if self.warns_of("entry") else thresholds.RISK

    @property
    def near(self) -> Near:
        """The table's own values near the times `t`."""
        return near(subsample(sorted_by_mean(self.seen)), tuple(self.t.tolist()))

    @property
    def comparable(self) -> Bools:
        """Which of the `TimePairs` of `t` are in the same phase of any cycle."""
        length = TimePairs.of(self.t).length
        if self.cycle is None:
            return np.ones(len(length), dtype=bool)
        cycles = length / self.cycle.period
        return np.asarray(np.abs(cycles - cycles.round()) < _IN_PHASE)

    def mean(self) -> Linearisation:
        """Return the mean at the times `t`. It is NaN in a gap, and has no error where all have one value."""
        if self.plain_mean:
            mean = self.near.mean_with_errors()
        else:
            mean = self.as_seen.linearised(self.t, self.t, lambda moments: moments.mean)
        fixed_value = np.array([self.fixed.get(time, np.nan) for time in self.t.tolist()])
        estimated = np.isnan(fixed_value)
        # A factor, so that an error that is unknown stays so.
        factor = np.select([self._in_gap(self.t), estimated], [np.nan, 1.0], default=0.0)
        mean = mean.map(lambda terms: terms * factor)
        return replace(mean, value=np.where(estimated, mean.value, fixed_value))

    def has_spread(self, times: Floats) -> Bools:
        """Return at which times something may be said of the spread."""
        if self.warns_of("coarse"):
            return np.zeros(len(times), dtype=bool)
        return ~self._in_gap(times) & ~np.isin(times, list(self.fixed)) & ~_within_any(times, self.noisy)

    def linearised(self, early: Floats, late: Floats) -> Linearisation:
        """Return `measures` × pairs of times; NaN where no subject was seen, or none at both times."""
        sd_known = spread_known = self.has_spread(early) & self.has_spread(late)
        carry_known = spread_known & self._followed(early, late)
        if self.withheld:
            s = np.abs(self.t - early[:, None]).argmin(axis=1)
            t = np.abs(self.t - late[:, None]).argmin(axis=1)
            sd_known = sd_known & ~self.withheld.spread[t, t]
            spread_known = spread_known & ~self.withheld.spread[s, t]
            carry_known = carry_known & ~self.withheld.carry[s, t]
        known = np.array([spread_known, carry_known, carry_known, sd_known])  # the angle goes with carry
        return self.levels.linearised(early, late, measures).map(lambda terms: np.where(known, terms, np.nan))

    def between(self, start: float, end: float) -> Between:
        return Pairs.of(self.linearised(np.array([start]), np.array([end]))).at(0)

    def _in_gap(self, times: Floats) -> Bools:
        return _within_any(times, self.gaps, inclusive=False)

    def _followed(self, early: Floats, late: Floats) -> Bools:
        """Return across which pairs of times enough subjects were followed."""
        stride = math.ceil(len(self.data.subjects) / _MOST_COUNTED)
        first_seen = self.data.time[self.data.offsets[:-1][::stride]]
        last_seen = self.data.time[self.data.offsets[1:][::stride] - 1]
        slack = _NEAR_END * (late - early)
        across = (first_seen[:, None] <= early + slack) & (last_seen[:, None] >= late - slack)
        return np.asarray(across.sum(axis=0) >= thresholds.SUBJECTS_ACROSS)


def _within_any(times: Floats, periods: Sequence[Window], *, inclusive: bool = True) -> Bools:
    inside = np.zeros(len(times), dtype=bool)
    for start, end in periods:
        if inclusive:
            inside |= (start <= times) & (times <= end)
        else:
            inside |= (start < times) & (times < end)
    return inside


def _unseen_periods(group: Observations, window: Window) -> list[Window]:
    """Return a group's own gaps, and the periods before and after it was seen."""
    # A stray early or late subject does not show where its group stood.
    enough = min(thresholds.SUBJECTS_ACROSS, len(group.subjects))
    first = np.sort(group.time[group.offsets[:-1]])[enough - 1]
    last = np.sort(group.time[group.offsets[1:] - 1])[-enough]
    slack = thresholds.EDGE / 2 * np.ptp(window)
    if (schedule := schedule_of(group)) and len(schedule.times) > 1:
        slack = min(slack, np.diff(schedule.times).min() / 2)  # the next visit is one that it did not attend
    return [*wide_gaps(group, (first, last)), (-np.inf, first - slack), (last + slack, np.inf)]


def _at_alike_visits(data: Observations) -> Bools:
    """Return the rows of the visits at which all subjects have one value, as at the baseline of a change."""
    sample = subsample(sorted_by_mean(data))
    if len(sample.time) < len(data.time) / 2 and not _at_alike_visits(sample).any():  # far quicker to see
        return np.zeros(len(data.time), dtype=bool)
    _, first, visit, counts = np.unique(data.time, return_index=True, return_inverse=True, return_counts=True)
    varies = np.bincount(visit, data.value != data.value[first][visit]) > 0
    if varies.sum() < 2:  # no spread would be left to follow
        return np.zeros(len(data.time), dtype=bool)
    alike = ~varies & (counts >= thresholds.SUBJECTS_FOR_REFERENCE)
    return np.asarray(alike[visit])
