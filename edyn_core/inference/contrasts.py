"""How groups differ in their mean, its change, the change of their spread, and how long a lead lasts.

Each group's levels are estimated as those of all subjects are. Every pair of groups is then compared at all
times, or over all spans, at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, NamedTuple, Self

import numpy as np
from scipy import special

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.estimation.components import spans as runs
from edyn_core.estimation.levels.contract import Linear
from edyn_core.estimation.sampling import sampling_of
from edyn_core.inference import spans
from edyn_core.inference.course import lead_of
from edyn_core.inference.moves import among_seen
from edyn_core.inference.tracking import CARRY, LOG_SD, LOG_SPREAD, Tracker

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
    """Curves are by group, and have their value and pointwise limits along their first axis."""

    t: Floats
    differences: tuple[GroupDifference, ...]
    means: Mapping[str, Floats]  # without limits
    among_seen: bool  # the means are the table's own, of the subjects seen at each time
    seen_means: Mapping[str, Floats]  # the table's own where the model's, by counting leavers, are others
    gaps: Mapping[Pair, Floats]  # between means, with simultaneous limits
    sd: Mapping[str, Floats]
    lead: int | None  # the position of the time from which `carry` follows a lead
    carry: Mapping[str, Floats]

    @classmethod
    def of(cls, groups: Mapping[str, Tracker]) -> Self:
        t = next(iter(groups.values())).t
        first, last = np.triu_indices(len(t))
        found = {name: tracker.linear(t[first], t[last]) for name, tracker in groups.items()}
        means = {name: tracker.mean() for name, tracker in groups.items()}
        gaps, differences = _of_means(t, means)
        differences = [one for one in differences + _of_changes(t, means) if _borne_out(one, t, groups)]

        apart, allowance = (first < last) & next(iter(groups.values())).comparable, spans.allowances(t)
        spreads = _compared(
            {name: one[LOG_SPREAD][apart] for name, one in found.items()}, RISKS["spread"], allowance[apart]
        )
        for pair, gap in spreads.items():
            if (i := _surest(gap, thresholds.LEAST_CHANGE)) is not None:
                start, end = float(t[first[apart][i]]), float(t[last[apart][i]])
                value, lower, upper = np.exp(gap[:, i]).tolist()
                differences.append(GroupDifference(*pair, "spread", value, lower, upper, start, end, end))

        lead, carry = lead_of(t, [one[CARRY] for one in found.values()]), {}
        if lead:
            onward, later = first == lead[0], apart & (first == lead[0])
            carry = {name: one[CARRY][onward].interval for name, one in found.items()}
            carries = _compared(
                {name: one[CARRY][later] for name, one in found.items()}, RISKS["carry"], allowance[later]
            )
            for pair, gap in carries.items():
                if (i := _surest(gap, thresholds.LEAST_LEAD_CHANGE)) is not None:
                    start, end = float(t[lead[0]]), float(t[last[later][i]])
                    value, lower, upper = gap[:, i].tolist()
                    differences.append(GroupDifference(*pair, "carry", value, lower, upper, start, end, end))
        sd = {name: np.exp(one[LOG_SD][first == last].interval) for name, one in found.items()}
        values = {name: mean.value for name, mean in means.items()}
        plain = any(tracker.plain_mean for tracker in groups.values())
        seen = {name: among_seen(groups[name], mean) for name, mean in means.items()}
        return cls(t, tuple(differences), values, plain, seen, gaps, sd, lead[0] if lead else None, carry)


def _compared(
    groups: Mapping[str, Linear], risk: float, allowance: Floats | float = 0.0
) -> dict[Pair, Floats]:
    """Each pair's differences, with limits that hold for all at once: Welch's, at a bootstrap's level."""
    rng, pairs = np.random.default_rng(0), list(combinations(groups, 2))
    draws = {name: spans.error_draws(one, rng) for name, one in groups.items()}
    variances = {name: one.error**2 + 1e-300 for name, one in groups.items()}
    standardised = ((draws[a] - draws[b]) / np.sqrt(variances[a] + variances[b]) for a, b in pairs)
    tail, found = spans.shared_tail(standardised, allowance, risk), {}
    for a, b in pairs:
        total = variances[a] + variances[b]
        df = 1 / sum((variances[name] / total) ** 2 / groups[name].df for name in (a, b))
        reach = -special.stdtrit(df, tail) * np.sqrt(total)
        found[a, b] = groups[a].value - groups[b].value + np.outer([0, -1, 1], reach)
    return found


def _surest(gap: Floats, least: float) -> int | None:
    """The difference whose limits lie furthest from zero, if any leave it out."""
    margin = np.nan_to_num(np.maximum(gap[1], -gap[2])) * (np.abs(gap[0]) > least)
    return int(margin.argmax()) if margin.max() > 0 else None


def _of_changes(t: Floats, means: Mapping[str, Linear]) -> list[GroupDifference]:
    """Compare the changes since every group was first seen. Subjects are then their own controls."""
    common = np.flatnonzero(np.isfinite([mean.value for mean in means.values()]).all(axis=0))
    if len(common) < 2:
        return []
    start, later = common[0], np.arange(common[0] + 1, len(t))
    changes = {name: mean.map(lambda x: x[..., later] - x[..., [start]]) for name, mean in means.items()}
    found = []
    for pair, gap in _compared(changes, RISKS["change"]).items():
        if (i := _surest(gap, 0)) is not None:
            (value, lower, upper), end = gap[:, i].tolist(), float(t[later[i]])
            found.append(GroupDifference(*pair, "change", value, lower, upper, float(t[start]), end, end))
    return found


def _of_means(t: Floats, means: Mapping[str, Linear]) -> tuple[dict[Pair, Floats], list[GroupDifference]]:
    """Return the gaps at each time, and those established. A steady gap shows sooner in its average."""
    common = np.isfinite([mean.value for mean in means.values()]).all(axis=0)

    def with_average(x: Floats) -> Floats:
        return np.concatenate([x, x[..., common].sum(axis=-1, keepdims=True) / max(common.sum(), 1)], axis=-1)

    gaps, found = _compared({name: mean.map(with_average) for name, mean in means.items()}, RISKS["mean"]), []
    for pair, gap in gaps.items():
        dated, (value, lower, upper) = _dated_gaps(pair, t, gap[:, :-1]), gap[:, -1].tolist()
        if not dated and lower * upper > 0:
            start, end = t[common][[0, -1]].tolist()
            dated = [GroupDifference(*pair, "mean", value, lower, upper, start, end, np.nan)]
        found += dated
    return {pair: gap[:, :-1] for pair, gap in gaps.items()}, found


def _borne_out(difference: GroupDifference, t: Floats, groups: Mapping[str, Tracker]) -> bool:
    """Whether the table's own means differ in the same direction."""
    if sampling_of(groups[difference.a].seen).exact:
        return True
    gap = groups[difference.a].near.mean - groups[difference.b].near.mean
    start, end = np.searchsorted(t, [difference.start, difference.end])
    if difference.what == "change":
        fixed = difference.start in groups[difference.a].fixed  # then there are no rows, and no gap
        return bool((gap[end] - (0 if fixed else gap[start])) * difference.value > 0)
    return bool(gap[start : end + 1].mean() * difference.value > 0)


def _dated_gaps(pair: Pair, t: Floats, gap: Floats) -> list[GroupDifference]:
    """One for each direction, since means can cross."""
    found = []
    for clear in gap[1] > 0, gap[2] < 0:
        if clear.any():
            i = int(np.where(clear, np.abs(gap[0]), -1).argmax())
            start, end = next(run for run in runs(t, clear) if run[0] <= t[i] <= run[1])
            value, lower, upper = gap[:, i].tolist()
            found.append(GroupDifference(*pair, "mean", value, lower, upper, start, end, float(t[i])))
    return found
