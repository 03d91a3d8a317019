"""One guard for every finding: before a number is said, it is compared with the table's own.

The model's figure is first put on the table's terms, by adding the noise back. It may then differ by chance,
by what drop-out can do at the most, and by a little that nobody would notice. What differs by more is
fitted again more flexibly, and failing that is replaced by the plain figure or left unsaid.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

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
from edyn_core.inference.spread_carry import SpreadCarryFit, Withheld
from edyn_core.inference.spread_carry_summary import SpreadCarrySummary

_SLACK = 0.05  # rule of thumb: in the log spread, and as a share of carry
_RANGE_SLACK = 1e-3  # rule of thumb: of the range of the values, by which a mean may lie beyond it


class MissCounts(NamedTuple):
    """How many of the figures in a summary the table contradicts."""

    means: int
    sds: int
    changes: int
    leads: int


@dataclass(frozen=True, eq=False)
class Misses:
    """Where a fit of the levels contradicts the table."""

    mean: Bools  # at each tested time
    sd: Bools
    spread: Bools  # earlier time × later time
    carry: Bools

    @classmethod
    def of(cls, fit: SpreadCarryFit) -> Self:
        mean = _mean_misses(fit)
        # Levels behind a limit have no counterpart in the table, and exact ones are the table's own.
        if fit.behind_limit or not isinstance(fit.levels, FittedLevels):
            no_pair = np.zeros((len(fit.t), len(fit.t)), dtype=bool)
            return cls(mean, sd=_beyond_any_selection(fit), spread=no_pair, carry=no_pair)
        # A model whose mean is wrong has misjudged who leaves, so it gets no allowance for them.
        lenient = not mean.any()
        sd = _sd_misses(fit, fit.levels, lenient)
        spread, carry = _pair_misses(fit, fit.levels, lenient)
        return cls(mean, sd, spread, carry)

    def among_stated(self, fit: SpreadCarryFit) -> MissCounts:
        """Return how many of the misses the fit's summary would state."""
        changes = leads = 0
        if self.spread.any() or self.carry.any():  # only then is it worth the time that a summary takes
            summary = SpreadCarrySummary.of(fit)
            spans = [np.searchsorted(summary.t, [change.start, change.end]) for change in summary.changes]
            changes = sum(bool(self.spread[first, last]) for first, last in spans)
            leads = int(self.carry[summary.lead]) if summary.lead else 0
        return MissCounts(means=int(self.mean.sum()), sds=int(self.sd.sum()), changes=changes, leads=leads)


class _Judged(NamedTuple):
    """A fit, with what the table contradicts of it."""

    fit: SpreadCarryFit
    misses: Misses
    counts: MissCounts


def _judged(fit: SpreadCarryFit) -> _Judged:
    misses = Misses.of(fit)
    return _Judged(fit, misses, misses.among_stated(fit))


def guarded(spread_carry: SpreadCarryFit, clock: Clock) -> tuple[SpreadCarryFit, SpreadCarrySummary]:
    """Return the fit whose numbers may be said, and its summary."""
    best = _judged(spread_carry)
    if not any(best.counts):
        return best.fit, SpreadCarrySummary.of(best.fit)

    with suppress(DataError):
        flexible = _judged(spread_carry.refitted())
        if sum(flexible.counts) < sum(best.counts):
            best = flexible
    if not any(best.counts):
        return best.fit, replace(SpreadCarrySummary.of(best.fit), guard="refitted")

    sd_missed = best.fit.t[best.misses.sd]
    overruled = _overruled(best.fit, best.misses, mean_missed=bool(best.misses.mean.any()))
    overruled = replace(overruled, warnings=(*overruled.warnings, _warning(best.counts, sd_missed, clock)))
    summary = replace(
        SpreadCarrySummary.of(overruled),
        sd_missed=tuple(sd_missed.tolist()),
        spread_is_whole=not (best.counts.sds or best.counts.changes),
        guard="overruled",
    )
    return overruled, summary


def guarded_groups(groups: Mapping[str, SpreadCarryFit]) -> dict[str, SpreadCarryFit]:
    """Return the groups' fits less what the table contradicts.

    If one takes the table's mean, all do: only like is compared with like.
    """
    misses = {name: Misses.of(fit) for name, fit in groups.items()}
    any_mean_missed = any(of_group.mean.any() for of_group in misses.values())
    return {name: _overruled(fit, misses[name], mean_missed=any_mean_missed) for name, fit in groups.items()}


def _overruled(fit: SpreadCarryFit, misses: Misses, *, mean_missed: bool) -> SpreadCarryFit:
    """Return the fit with the table's mean if its own was missed, and with its other misses withheld."""
    sd_at_either = misses.sd | misses.sd[:, None]
    withheld = Withheld(spread=misses.spread | sd_at_either, carry=misses.carry | sd_at_either)
    return replace(fit, plain_mean=fit.plain_mean or mean_missed, withheld=withheld)


def _warning(counts: MissCounts, sd_missed: Floats, clock: Clock) -> Note:
    parts = []
    if counts.means:
        parts.append("the mean, so the table's own is given")
    if counts.sds:
        first, last = sd_missed[0], sd_missed[-1]
        when = (
            clock.dated(first) if counts.sds == 1 else f"at {counts.sds} times {clock.from_to(first, last)}"
        )
        parts.append(f"the spread {when}, of which nothing is said")
    if counts.changes:
        parts.append("a change in spread, which is left out")
    if counts.leads:
        parts.append("the longest lead, which is left out")
    return Note(f"The model behind the findings contradicts the table on {'; and on '.join(parts)}.", "guard")


def _mean_misses(fit: SpreadCarryFit) -> Bools:
    """Return at which tested times the model's mean is too far from the table's, or beyond all values."""
    levels, t = fit.as_seen, fit.t
    if fit.plain_mean or fit.seen.censored is not None or not isinstance(levels, FittedLevels):
        return np.zeros(len(t), dtype=bool)
    near, stated = fit.near, fit.mean()
    data, plain = near.data, near.mean_with_errors()
    gap = np.abs(near.smoothed(data.value - levels.mean_at(data.time)))

    if levels.is_of_sample:
        error = np.maximum(plain.error, stated.error)
    else:
        # At a visit, model and table share their subjects: they differ only through noise and the absent.
        absent = np.where(near.at_visit, 1 - near.followed, 1)
        noise = np.minimum(levels.noise_var(t) / near.subjects, plain.error**2)
        error = np.sqrt(absent * plain.error**2 + (1 - absent) * noise)
    shift, narrowing = selection_limits(near.followed)
    by_chance = critical_value(len(t)) * error
    by_drop_out = shift * near.sd * np.exp(narrowing)
    unnoticeable = thresholds.MEAN_MISS * np.ptp(plain.value)
    too_far = gap > by_chance + by_drop_out + unnoticeable

    slack = _RANGE_SLACK * np.ptp(data.value)
    beyond_values = (stated.value < data.value.min() - slack) | (stated.value > data.value.max() + slack)
    estimated = np.isfinite(stated.value) & ~np.isin(t, list(fit.fixed))
    return np.asarray(estimated & (too_far | beyond_values))


def _sd_misses(fit: SpreadCarryFit, levels: FittedLevels, lenient: bool) -> Bools:
    """Return at which tested times the model's SD is too far from that of the nearest visit or period."""
    data = subsample(sorted_by_mean(fit.seen))
    plain = plain_levels(data)
    fitted_variance = plain.averaged(levels.variance_at(data.time) + levels.noise_var(data.time))
    with np.errstate(divide="ignore"):
        gap = np.abs(np.log(fitted_variance / plain.sd**2)) / 2
    allowed = np.maximum(critical_value(len(gap)) * plain.log_sd_error, thresholds.SPREAD_MISS)
    if lenient:
        _, narrowing = selection_limits(plain.followed)
        allowed += narrowing
    missed = (gap > allowed) & (plain.sd > 0)
    nearest = np.abs(plain.t - fit.t[:, None]).argmin(axis=1)
    return np.asarray(missed[nearest] & fit.has_spread(fit.t))


def _beyond_any_selection(fit: SpreadCarryFit) -> Bools:
    """Return at which tested times the SD behind a condition of entry is more than any condition explains.

    Even one that admits a thousandth of those who apply leaves them a quarter of their spread.
    """
    if not (fit.warns_of("entry") and fit.data.censored is None and isinstance(fit.levels, FittedLevels)):
        return np.zeros(len(fit.t), dtype=bool)
    _, narrowing = selection_limits(np.zeros(1))
    too_wide = np.sqrt(fit.levels.variance_at(fit.t)) > fit.near.sd * np.exp(narrowing)
    return np.asarray(too_wide & fit.has_spread(fit.t))


def _pair_misses(fit: SpreadCarryFit, levels: FittedLevels, lenient: bool) -> tuple[Bools, Bools]:
    """Return where spread, and where carry, is too far from that of the subjects seen at both times.

    A `lenient` comparison is made only where those subjects are nearly all.
    """
    data, t = subsample(sorted_by_mean(fit.data)), fit.t
    spread_missed = np.zeros((len(t), len(t)), dtype=bool)
    carry_missed = np.zeros_like(spread_missed)
    schedule = schedule_of(data)
    if not schedule:
        return spread_missed, carry_missed
    deviations = np.full((len(data.subjects), len(t)), np.nan)
    for column, time in enumerate(t.tolist()):
        rows = schedule.rows_at(data, time)
        if rows is not None:
            deviations[data.owner[rows], column] = data.value[rows] - levels.mean_at(data.time[rows])

    covariance = levels.covariance(t) + np.diag(levels.noise_var(t))
    errors_allowed = 2 * critical_value(1) if levels.is_of_sample else critical_value(1)
    fewest = thresholds.COMPLETE * len(deviations) if lenient else thresholds.SUBJECTS_ACROSS
    for early in range(len(t) - 1):
        seen_at_both = np.isfinite(deviations[:, [early]] + deviations).sum(axis=0)
        late = np.flatnonzero((seen_at_both >= fewest) & (np.arange(len(t)) > early))
        with np.errstate(divide="ignore", invalid="ignore"):
            plain = _plain_pairs(deviations[:, [early]], deviations[:, late])
            log_spread = np.log(covariance.diagonal()[late] / covariance[early, early]) / 2
            allowed = errors_allowed * plain.log_spread_error + _SLACK
            spread_missed[early, late] = np.abs(log_spread - plain.log_spread) > allowed

            carry = covariance[early, late] / covariance[early, early]
            allowed = errors_allowed * plain.carry_error + _SLACK * np.maximum(np.abs(plain.carry), 1)
            carry_missed[early, late] = np.abs(carry - plain.carry) > allowed
    return spread_missed, carry_missed


class _PlainPairs(NamedTuple):
    """The table's own figures from one time to each of some later ones, with sandwich standard errors."""

    log_spread: Floats
    log_spread_error: Floats
    carry: Floats  # the slope of the later values on the earlier
    carry_error: Floats


def _plain_pairs(early: Floats, late: Floats) -> _PlainPairs:
    """Return the figures from the one column of `early` to each of `late`, among subjects that have both."""
    both = np.isfinite(early + late)
    n = both.sum(axis=0)

    def centred(values: Floats) -> Floats:
        mean = np.where(both, values, 0).sum(axis=0) / n
        return np.where(both, values - mean, 0)

    x, y = centred(early), centred(late)
    xx, yy = (x**2).sum(axis=0), (y**2).sum(axis=0)
    slope = (x * y).sum(axis=0) / xx
    return _PlainPairs(
        log_spread=np.log(yy / xx) / 2,
        log_spread_error=np.linalg.norm(y**2 / yy - x**2 / xx, axis=0) / 2,
        carry=slope,
        carry_error=np.linalg.norm(x * (y - slope * x), axis=0) / xx * np.sqrt(n / (n - 2)),
    )
