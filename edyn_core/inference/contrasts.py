"""How groups differ in their mean, its change, the change of their spread, and how long a lead lasts.

Each group's levels are estimated as those of all subjects are. Every pair of groups is then compared at all
times, or over all spans, at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.estimation.components import runs
from edyn_core.estimation.sampling import sampling_of
from edyn_core.inference import spans
from edyn_core.inference.moves import among_seen
from edyn_core.inference.spread_carry import CARRY, LOG_SD, LOG_SPREAD, SpreadCarryFit
from edyn_core.inference.spread_carry_summary import lead_of
from edyn_core.inference.time_pairs import TimePairs
from edyn_core.uncertainty.intervals import Interval, part, size_at, transformed
from edyn_core.uncertainty.linearisation import Linearisation
from edyn_core.uncertainty.simultaneous import simultaneous_differences

Pair = tuple[str, str]
# Most users come for the means, and a trial asks above all how they changed. So those get most of the risk.
_SHARES = {"mean": 0.3, "change": 0.4, "spread": 0.1, "carry": 0.1, "peak": 0.1}
RISKS = {what: share * thresholds.RISK for what, share in _SHARES.items()}


class GroupDifference(NamedTuple):
    """Group `a` against group `b`. The interval holds at once with those of all other differences.

    - A `"mean"` is a − b at `time`, where it is largest; it is established from `start` to `end`. Where
      `time` is NaN, only its average over that span is established, and that is given.
    - A `"change"` is the change in a's mean from `start` to `end`, less that in b's.
    - A `"spread"` is a's factor from `start` to `end`, over b's.
    - A `"carry"` is a's less b's.
    """

    a: str
    b: str
    what: Literal["mean", "change", "spread", "carry"]
    value: float
    lower: float
    upper: float
    start: float
    end: float
    time: float


@dataclass(frozen=True, eq=False)
class Contrasts:
    """The curves of each group, by its name, and the differences between groups that are established."""

    t: Floats
    differences: tuple[GroupDifference, ...]
    means: Mapping[str, Floats]
    among_seen: bool  # the means are the table's own, of the subjects seen at each time
    seen_means: Mapping[str, Floats]  # the table's own where the model's, by counting leavers, are others
    gaps: Mapping[Pair, Interval]  # between means, with simultaneous limits
    sd: Mapping[str, Interval]  # with pointwise limits
    lead: int | None  # the position of the time from which `carry` follows a lead
    carry: Mapping[str, Interval]  # with pointwise limits

    @classmethod
    def of(cls, groups: Mapping[str, SpreadCarryFit]) -> Self:
        """Return the groups' curves, and their established differences in mean, spread and carry."""
        any_group = next(iter(groups.values()))
        t = any_group.t
        times = TimePairs.of(t)
        tested = times.distinct & any_group.comparable
        means, log_spreads, carries, sd = {}, {}, {}, {}
        for name, group in groups.items():
            measures = group.linearised(times.early, times.late)
            means[name] = group.mean()
            log_spreads[name] = measures[LOG_SPREAD]
            carries[name] = measures[CARRY]
            sd[name] = transformed(measures[LOG_SD][~times.distinct].interval(), np.exp)

        gaps, in_means = _differences_in_mean(t, means)
        in_means += _differences_in_change(t, means)
        differences = [difference for difference in in_means if _borne_out(difference, t, groups)]
        differences += _differences_over_spans("spread", times, log_spreads, tested)

        lead_start = None
        carry_from_lead = {}
        if lead := lead_of(t, list(carries.values())):
            lead_start, _ = lead
            from_lead = times.first == lead_start
            carry_from_lead = {name: carry[from_lead].interval() for name, carry in carries.items()}
            differences += _differences_over_spans("carry", times, carries, tested & from_lead)
        return cls(
            t=t,
            differences=tuple(differences),
            means={name: mean.value for name, mean in means.items()},
            among_seen=any(group.plain_mean for group in groups.values()),
            seen_means={name: among_seen(groups[name], mean) for name, mean in means.items()},
            gaps=gaps,
            sd=sd,
            lead=lead_start,
            carry=carry_from_lead,
        )


def _surest(gap: Interval, least: float) -> int | None:
    """Return the position of the gap above `least` whose limits lie furthest from zero, if any exclude it."""
    margin = np.where(np.abs(gap.value) > least, np.nan_to_num(np.maximum(gap.lower, -gap.upper)), 0)
    return int(margin.argmax()) if margin.max() > 0 else None


def _differences_over_spans(
    what: Literal["spread", "carry"], times: TimePairs, groups: Mapping[str, Linearisation], tested: Bools
) -> list[GroupDifference]:
    """Return each pair's surest difference in log spread or in carry, over the `tested` pairs of times."""
    starts, ends = times.early[tested].tolist(), times.late[tested].tolist()
    least = thresholds.LEAST_CHANGE if what == "spread" else thresholds.LEAST_LEAD_CHANGE
    estimates = {name: measure[tested] for name, measure in groups.items()}
    gaps = simultaneous_differences(estimates, RISKS[what], spans.allowances(times)[tested])
    differences = []
    for (a, b), gap in gaps.items():
        span = _surest(gap, least)
        if span is None:
            continue
        size = size_at(gap, span)
        if what == "spread":
            size = transformed(size, np.exp)
        differences.append(
            GroupDifference(a, b, what, *size, start=starts[span], end=ends[span], time=ends[span])
        )
    return differences


def _differences_in_change(t: Floats, means: Mapping[str, Linearisation]) -> list[GroupDifference]:
    """Compare the changes since every group was first seen. Subjects are then their own controls."""
    common = np.flatnonzero(_known_in_all(means))
    if len(common) < 2:
        return []
    first = common[0]
    later = np.arange(first + 1, len(t))
    changes = {name: mean.map(lambda x: x[..., later] - x[..., [first]]) for name, mean in means.items()}
    differences = []
    for (a, b), gap in simultaneous_differences(changes, RISKS["change"]).items():
        surest = _surest(gap, least=0)
        if surest is not None:
            start, end = float(t[first]), float(t[later[surest]])
            differences.append(GroupDifference(a, b, "change", *size_at(gap, surest), start, end, time=end))
    return differences


def _known_in_all(means: Mapping[str, Linearisation]) -> Bools:
    """Return at which times every group has a mean."""
    return np.asarray(np.isfinite([mean.value for mean in means.values()]).all(axis=0))


def _differences_in_mean(
    t: Floats, means: Mapping[str, Linearisation]
) -> tuple[dict[Pair, Interval], list[GroupDifference]]:
    """Return the gaps at each time, and those established. A steady gap shows sooner in its average."""
    common = _known_in_all(means)

    def with_average(x: Floats) -> Floats:
        return np.concatenate([x, x[..., common].sum(axis=-1, keepdims=True) / max(common.sum(), 1)], axis=-1)

    extended = {name: mean.map(with_average) for name, mean in means.items()}
    gaps, differences = {}, []
    for pair, gap in simultaneous_differences(extended, RISKS["mean"]).items():
        gaps[pair] = part(gap, slice(len(t)))
        average = size_at(gap, len(t))
        dated = _dated_gaps(pair, t, gaps[pair])
        if not dated and average.lower * average.upper > 0:
            start, end = t[common][[0, -1]].tolist()
            dated = [GroupDifference(*pair, "mean", *average, start, end, time=np.nan)]
        differences += dated
    return gaps, differences


def _borne_out(difference: GroupDifference, t: Floats, groups: Mapping[str, SpreadCarryFit]) -> bool:
    """Return whether the table's own means differ in the same direction."""
    if sampling_of(groups[difference.a].seen).step_valued:
        return True
    gap = groups[difference.a].near.mean - groups[difference.b].near.mean
    start, end = np.searchsorted(t, [difference.start, difference.end])
    if difference.what == "change":
        # At a visit where all subjects have one value there are no rows, and no gap.
        gap_at_start = 0 if difference.start in groups[difference.a].fixed else gap[start]
        return bool((gap[end] - gap_at_start) * difference.value > 0)
    return bool(gap[start : end + 1].mean() * difference.value > 0)


def _dated_gaps(pair: Pair, t: Floats, gap: Interval) -> list[GroupDifference]:
    """Return the largest established gap in each direction, since means can cross."""
    differences = []
    for clear in gap.lower > 0, gap.upper < 0:
        if clear.any():
            largest = int(np.where(clear, np.abs(gap.value), -1).argmax())
            start, end = next((start, end) for start, end in runs(t, clear) if start <= t[largest] <= end)
            differences.append(
                GroupDifference(*pair, "mean", *size_at(gap, largest), start, end, float(t[largest]))
            )
    return differences
