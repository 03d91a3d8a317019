"""Do subjects gather or spread, and does a lead last? With G the covariance of the true levels:

    spread      = √{G(t, t) / G(s, s)}
    correlation = G(s, t) / √{G(s, s) G(t, t)}
    carry       = G(s, t) / G(s, s)

By (7) the spread is exp ∫β. So β says whether the group widens, and only carry whether a lead grows.
"""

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
from edyn_core.estimation.model import Model
from edyn_core.estimation.near import Near, near
from edyn_core.estimation.sampling import readings, sampling_of
from edyn_core.estimation.schedule import design_warp
from edyn_core.inference import designs, spans, truncation
from edyn_core.inference.cycles import Cycle, cycle_of
from edyn_core.uncertainty.intervals import Interval, Size, entry, part, transformed
from edyn_core.uncertainty.linearisation import Linearisation

_ROUNDING = 1e-12  # of the largest variance: what lies below is no variation
_IN_PHASE = 0.04  # of a cycle: under half a month of a year
_REACH = 0.1  # of a span: how near to its ends a subject must be seen to count as followed across it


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


LOG_SPREAD, ANGLE, CARRY, LOG_SD = range(4)


def measures(moments: Moments) -> Floats:
    """Each on the scale on which its error is nearest to normal. The angle is the correlation's arccos."""
    least = _ROUNDING * np.nanmax([moments.early, moments.late])
    early, late = (np.where(variance > least, variance, np.nan) for variance in (moments.early, moments.late))
    angle = np.arccos(np.clip(moments.both / np.sqrt(early * late), -1, 1))
    return np.stack([np.log(late / early) / 2, angle, moments.both / early, np.log(late) / 2], -2)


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
        return Between(entry(self.spread, pair), entry(self.correlation, pair), entry(self.carry, pair))


@dataclass(frozen=True, eq=False)
class SpreadCarryFit:
    """The levels of one study, and the times of which they may speak."""

    window: Window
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
    withheld: tuple[Bools, Bools] | None = None  # the spreads and carries, t × t, that the table contradicts
    warnings: tuple[Note, ...] = ()

    @classmethod
    def of(cls, inside: Observations, window: Window, model: Model, *, whole: bool = True) -> Self:
        """From the rows in the window, which hold each subject's first if they are `whole`.

        `model` is that of a smooth fit, which has found whether the noise changes and the design is uneven.
        """
        if sampling_of(inside).exact:
            exact, rows = ExactLevels(sorted_by_mean(inside)), readings(inside, window)
            cycle = cycle_of(sorted_by_mean(rows))
            t = spans.times_to_test(rows, [], cycle.period if cycle else None, exact=True)
            return cls(window, rows, exact, rows, exact, [], t, cycle)
        gaps, alike = wide_gaps(inside, window), _at_alike_visits(inside)
        cycle = cycle_of(sorted_by_mean(inside))
        t = spans.times_to_test(inside, gaps, cycle.period if cycle else None, exact=False)
        varied = inside.keep(~alike) if alike.any() else inside
        outset = inside.value[alike & (inside.time == inside.time.min())]
        fixed = dict(zip(inside.time[alike].tolist(), inside.value[alike].tolist(), strict=True))
        plain = Specification(model.noise == "changing", model.knots == "log", times=tuple(t.tolist()))
        as_seen = fitted_levels(varied, window, plain)
        spread_carry = cls(window, varied, as_seen, varied, as_seen, gaps, t, cycle, fixed)
        return spread_carry._allowing_for_design(plain, outset, whole)

    def _allowing_for_design(self, plain: Specification, outset: Floats, whole: bool) -> Self:
        """Return the same with levels that allow for whatever in the design would fake a finding."""
        data, warnings = truncation.with_piles_censored(self.seen, outset)
        if truncation.too_coarse(data):
            return replace(self, behind_limit=True, warnings=(truncation.COARSE,))
        if entry_limit := truncation.entry_limit(data) if whole and not len(outset) else None:
            warnings.append(truncation.on_entry(data, entry_limit[0]))
        behind_limit, clock = bool(warnings) or data.censored is not None, clock_of(data, self.window)
        if cohorts := designs.cohorts(data, clock):
            data = cohorts.adjusted
            warnings.append(cohorts.warning)
        warnings += filter(None, [designs.paced_visits(self.seen)])
        noisy, on_noise = ([], []) if behind_limit else designs.noisy_visits(data, clock)
        if noisy:
            data = data.keep(~_within_any(data.time, noisy))
        levels = self.as_seen
        if entry_limit or data is not self.seen:
            levels = fitted_levels(data, self.window, replace(plain, entry=entry_limit))
        return replace(
            self,
            data=data,
            levels=levels,
            noisy=tuple(noisy),
            behind_limit=behind_limit,
            plain_mean=cohorts is not None,
            warnings=(*warnings, *on_noise),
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

    def of_group(self, own: Observations) -> "SpreadCarryFit":
        """The same for the rows of some of the subjects, under the limits that were found among all."""
        data, seen = (
            rows.keep_subjects(pd.Index(rows.subjects).isin(own.subjects)) for rows in (self.data, self.seen)
        )
        if not (isinstance(self.levels, FittedLevels) and isinstance(self.as_seen, FittedLevels)):
            exact = ExactLevels(sorted_by_mean(own))
            return replace(self, data=data, levels=exact, seen=seen, as_seen=exact)
        levels = group_levels(data, self.levels)
        as_seen = levels if self.as_seen is self.levels else group_levels(seen, self.as_seen)
        # A stray early or late subject does not show where its group stood.
        few = min(thresholds.SUBJECTS_ACROSS, len(own.subjects))
        first = np.sort(own.time[own.offsets[:-1]])[few - 1]
        last, slack = np.sort(own.time[own.offsets[1:] - 1])[-few], thresholds.EDGE / 2 * np.ptp(self.window)
        unseen = [*wide_gaps(own, (first, last)), (-np.inf, first - slack), (last + slack, np.inf)]
        gaps = [*self.gaps, *unseen]
        return replace(self, data=data, levels=levels, seen=seen, as_seen=as_seen, gaps=gaps, withheld=None)

    @property
    def risk(self) -> float:
        """Of naming any false change."""
        return (
            thresholds.ENTRY_RISK if any(note.kind == "entry" for note in self.warnings) else thresholds.RISK
        )

    @property
    def near(self) -> Near:
        """The table's own values near the times `t`."""
        return near(subsample(sorted_by_mean(self.seen)), tuple(self.t.tolist()))

    @property
    def comparable(self) -> Bools:
        """Which pairs of times, in the order of `np.triu_indices`, are in the same phase of any cycle."""
        first, last = np.triu_indices(len(self.t))
        if self.cycle is None:
            return np.ones(len(first), dtype=bool)
        cycles = (self.t[last] - self.t[first]) / self.cycle.period
        return np.asarray(np.abs(cycles - cycles.round()) < _IN_PHASE)

    def mean(self) -> Linearisation:
        """At the times `t`."""
        fixed, seen = np.array([self.fixed.get(time, np.nan) for time in self.t.tolist()]), self._seen(self.t)
        if self.plain_mean:
            mean = self.near.mean_with_errors()
        else:
            mean = self.as_seen.linearised(self.t, self.t, lambda moments: moments.mean)
        mean = mean.map(lambda terms: np.where(seen, terms * np.isnan(fixed), np.nan))
        return replace(mean, value=np.where(np.isnan(fixed), mean.value, fixed))

    def has_spread(self, times: Floats) -> Bools:
        """Return at which times something may be said of the spread."""
        if any(note.kind == "coarse" for note in self.warnings):
            return np.zeros(len(times), dtype=bool)
        return self._seen(times) & ~np.isin(times, list(self.fixed)) & ~_within_any(times, self.noisy)

    def linearised(self, early: Floats, late: Floats) -> Linearisation:
        """The `measures` × the pairs of times. NaN where no subject was seen, or none at both times."""
        spread = self.has_spread(early) & self.has_spread(late)
        sd, lead = spread, spread & self._followed(early, late)
        if self.withheld:
            s, t = (np.abs(self.t - times[:, None]).argmin(axis=1) for times in (early, late))
            of_spread, of_carry = self.withheld
            sd, spread, lead = sd & ~of_spread[t, t], spread & ~of_spread[s, t], lead & ~of_carry[s, t]
        known = np.where([spread, lead, lead, sd], 1, np.nan)
        return self.levels.linearised(early, late, measures).map(lambda terms: terms * known)

    def between(self, start: float, end: float) -> Between:
        return Pairs.of(self.linearised(np.array([start]), np.array([end]))).at(0)

    def _seen(self, times: Floats) -> Bools:
        in_gap = [(start < times) & (times < end) for start, end in self.gaps]
        return np.asarray(~np.any([np.zeros(len(times), dtype=bool), *in_gap], axis=0))

    def _followed(self, early: Floats, late: Floats) -> Bools:
        some = slice(None, None, -(-len(self.data.subjects) // 5000))
        first, last = (
            self.data.time[self.data.offsets[:-1][some]],
            self.data.time[self.data.offsets[1:][some] - 1],
        )
        reach = _REACH * (late - early)
        across = (first[:, None] <= early + reach) & (last[:, None] >= late - reach)
        return np.asarray(across.sum(axis=0) >= thresholds.SUBJECTS_ACROSS)


def _within_any(times: Floats, periods: Sequence[Window]) -> Bools:
    inside = [(start <= times) & (times <= end) for start, end in periods]
    return np.asarray(np.any([np.zeros(len(times), dtype=bool), *inside], axis=0))


def _at_alike_visits(data: Observations) -> Bools:
    """The rows of the visits at which all subjects have one value, as at the baseline of a change."""
    few = subsample(sorted_by_mean(data))
    if len(few.time) < len(data.time) / 2 and not _at_alike_visits(few).any():  # far quicker to see
        return np.zeros(len(data.time), dtype=bool)
    _, first, visit, counts = np.unique(data.time, return_index=True, return_inverse=True, return_counts=True)
    differ = np.bincount(visit, data.value != data.value[first][visit]) > 0
    return np.asarray((~differ & (counts >= thresholds.SUBJECTS_TO_CHECK) & (differ.sum() > 1))[visit])
