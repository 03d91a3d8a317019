"""One guard for every finding: before a number is said, it is held against the table's own.

The model's figure is first put on the table's terms, by adding the noise back. It may then differ by chance,
by what drop-out can do at the most, and by a little that nobody would notice. What differs by more is
fitted again more flexibly, and failing that is replaced by the plain figure or left unsaid.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.notes import Note
from edyn_core.base.wording import Clock
from edyn_core.errors import DataError
from edyn_core.estimation.agreement import critical_value, selection_limits
from edyn_core.estimation.design import sorted_by_mean, subsample
from edyn_core.estimation.levels.fitting import FittedLevels
from edyn_core.estimation.plain import plain_levels
from edyn_core.estimation.schedule import schedule_of
from edyn_core.inference.spread_carry import SpreadCarryFit
from edyn_core.inference.spread_carry_summary import SpreadCarrySummary

_SLACK = 0.05  # rule of thumb: in the log spread, and as a share of carry


@dataclass(frozen=True, eq=False)
class Misses:
    """Where a fit of the levels contradicts the table, by the tested times or by each two of them."""

    mean: Bools
    sd: Bools
    spread: Bools
    carry: Bools

    @classmethod
    def of(cls, spread_carry: SpreadCarryFit) -> Self:
        nowhere = np.zeros(len(spread_carry.t), dtype=bool)
        no_pair, mean = np.outer(nowhere, nowhere), mean_misses(spread_carry)
        if spread_carry.behind_limit or not isinstance(
            spread_carry.levels, FittedLevels
        ):  # it has no counterpart
            return cls(mean, nowhere, no_pair, no_pair)
        # A model whose mean is wrong has misjudged who leaves, so it gets no allowance for them.
        lenient = not mean.any()
        return cls(
            mean,
            _sd_misses(spread_carry, spread_carry.levels, lenient),
            *_pair_misses(spread_carry, spread_carry.levels, lenient),
        )

    def among_stated(self, summary: SpreadCarrySummary) -> tuple[int, int, int, int]:
        """Return how many of the course's means, SDs, changes and leads are contradicted."""
        spans = [tuple(np.searchsorted(summary.t, [one.start, one.end])) for one in summary.changes]
        changes = sum(bool(self.spread[span]) for span in spans)
        return (
            int(self.mean.sum()),
            int(self.sd.sum()),
            changes,
            int(bool(summary.lead and self.carry[summary.lead])),
        )


def guarded(spread_carry: SpreadCarryFit, clock: Clock) -> tuple[SpreadCarryFit, SpreadCarrySummary]:
    """Return the tracker whose numbers may be said, and its course."""
    summary, misses = SpreadCarrySummary.of(spread_carry), Misses.of(spread_carry)
    if not any(counts := misses.among_stated(summary)):
        return spread_carry, summary
    with suppress(DataError):
        flexible = spread_carry.refitted()
        again, its_misses = SpreadCarrySummary.of(flexible), Misses.of(flexible)
        if sum(its_counts := its_misses.among_stated(again)) < sum(counts):
            spread_carry, summary, misses, counts = flexible, again, its_misses, its_counts
    if not any(counts):
        return spread_carry, replace(summary, guard="refitted")
    warning = _warning(counts, spread_carry.t[misses.sd], clock)
    spread_carry = replace(
        _overruled(spread_carry, misses, misses.mean), warnings=(*spread_carry.warnings, warning)
    )
    summary = SpreadCarrySummary.of(spread_carry)
    missed, whole = tuple(spread_carry.t[misses.sd].tolist()), not (counts[1] or counts[2])
    return spread_carry, replace(summary, sd_missed=missed, spread_is_whole=whole, guard="overruled")


def guarded_groups(groups: Mapping[str, SpreadCarryFit]) -> dict[str, SpreadCarryFit]:
    """Return the groups' trackers. If one takes the table's mean, all do: only like is compared with like."""
    misses = {name: Misses.of(spread_carry) for name, spread_carry in groups.items()}
    of_any_mean = np.any([one.mean for one in misses.values()], axis=0)
    return {
        name: _overruled(spread_carry, misses[name], of_any_mean) for name, spread_carry in groups.items()
    }


def _overruled(spread_carry: SpreadCarryFit, misses: Misses, mean: Bools) -> SpreadCarryFit:
    at_either = misses.sd | misses.sd[:, None]
    withheld = misses.spread | at_either, misses.carry | at_either
    return replace(spread_carry, plain_mean=spread_carry.plain_mean or bool(mean.any()), withheld=withheld)


def _warning(counts: tuple[int, int, int, int], times: Floats, clock: Clock) -> Note:
    means, sds, changes, leads = counts
    parts = []
    if means:
        parts.append("the mean, so the table's own is given")
    if sds:
        when = clock.dated(times[0]) if sds == 1 else f"at {sds} times {clock.from_to(times[0], times[-1])}"
        parts.append(f"the spread {when}, of which nothing is said")
    if changes:
        parts.append("a change in spread, which is left out")
    if leads:
        parts.append("the longest lead, which is left out")
    return Note(f"The model behind the findings contradicts the table on {'; and on '.join(parts)}.", "guard")


def mean_misses(spread_carry: SpreadCarryFit) -> Bools:
    levels, t = spread_carry.as_seen, spread_carry.t
    if (
        spread_carry.plain_mean
        or spread_carry.seen.censored is not None
        or not isinstance(levels, FittedLevels)
    ):
        return np.zeros(len(t), dtype=bool)
    near, stated = spread_carry.near, spread_carry.mean()
    data, plain = near.data, near.mean_with_errors()
    gap = np.abs(near.smoothed(data.value - levels.mean_at(data.time)))
    shift, narrowing = selection_limits(near.followed)
    # At a visit, model and table share their subjects: they differ only through the noise and the absent.
    absent = np.where(near.at_visit, 1 - near.followed, 1)
    noise = np.minimum(levels.noise_var(t) / near.subjects, plain.error**2)
    error = np.sqrt(absent * plain.error**2 + (1 - absent) * noise)
    if levels.is_of_sample:
        error = np.maximum(plain.error, stated.error)
    allowed = critical_value(len(t)) * error
    allowed += shift * near.sd * np.exp(narrowing) + thresholds.MEAN_MISS * np.ptp(plain.value)
    slack = 1e-3 * np.ptp(data.value)
    beyond = (stated.value < data.value.min() - slack) | (stated.value > data.value.max() + slack)
    return np.asarray(
        np.isfinite(stated.value) & ~np.isin(t, list(spread_carry.fixed)) & ((gap > allowed) | beyond)
    )


def _sd_misses(spread_carry: SpreadCarryFit, levels: FittedLevels, lenient: bool) -> Bools:
    """Each tested time is judged by the visit or the period that is nearest to it."""
    data = subsample(sorted_by_mean(spread_carry.seen))
    plain = plain_levels(data)
    fitted = plain.averaged(levels.variance_at(data.time) + levels.noise_var(data.time))
    with np.errstate(divide="ignore"):
        gap = np.abs(np.log(fitted / plain.sd**2)) / 2
    allowed = np.maximum(critical_value(len(gap)) * plain.log_sd_error, thresholds.SPREAD_MISS)
    if lenient:
        allowed += selection_limits(plain.followed)[1]
    missed = (gap > allowed) & (plain.sd > 0)
    return np.asarray(
        missed[np.abs(plain.t - spread_carry.t[:, None]).argmin(axis=1)]
        & spread_carry.has_spread(spread_carry.t)
    )


def _pair_misses(spread_carry: SpreadCarryFit, levels: FittedLevels, lenient: bool) -> tuple[Bools, Bools]:
    """Hold spread and carry against those of the subjects seen at both times, if they are nearly all."""
    data, t = subsample(sorted_by_mean(spread_carry.data)), spread_carry.t
    spread, carry = np.zeros((2, len(t), len(t)), dtype=bool)
    if not (schedule := schedule_of(data)):
        return spread, carry
    values = np.full((len(data.subjects), len(t)), np.nan)
    for j, time in enumerate(t.tolist()):
        if (rows := schedule.rows_at(data, time)) is not None:
            values[data.owner[rows], j] = data.value[rows] - levels.mean_at(data.time[rows])
    covariance = levels.covariance(t) + np.diag(levels.noise_var(t))
    critical = critical_value(1) * (1 + levels.is_of_sample)
    fewest = thresholds.COMPLETE * len(values) if lenient else thresholds.SUBJECTS_ACROSS
    for early in range(len(t) - 1):
        both = np.isfinite(values[:, early, None] + values)
        judged = np.flatnonzero((both.sum(axis=0) >= fewest) & (np.arange(len(t)) > early))
        n = both[:, judged].sum(axis=0)
        x, y = (np.where(both[:, judged], own, 0) for own in (values[:, early, None], values[:, judged]))
        x, y = ((own - own.sum(axis=0) / n) * both[:, judged] for own in (x, y))
        with np.errstate(divide="ignore", invalid="ignore"):
            xx, yy = (x**2).sum(axis=0), (y**2).sum(axis=0)
            log_spread, error = np.log(yy / xx) / 2, np.linalg.norm(y**2 / yy - x**2 / xx, axis=0) / 2
            fitted = np.log(covariance.diagonal()[judged] / covariance[early, early]) / 2
            spread[early, judged] = np.abs(fitted - log_spread) > critical * error + _SLACK
            slope = (x * y).sum(axis=0) / xx
            error = np.linalg.norm(x * (y - slope * x), axis=0) / xx * np.sqrt(n / (n - 2))
            fitted = covariance[early, judged] / covariance[early, early]
            carry[early, judged] = np.abs(fitted - slope) > critical * error + _SLACK * np.maximum(
                np.abs(slope), 1
            )
    return spread, carry
