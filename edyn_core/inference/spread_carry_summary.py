"""The course of a study: how its mean moves, when its spread changes, and what becomes of a lead."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note
from edyn_core.estimation.levels.contract import Moments
from edyn_core.estimation.levels.fitting import FittedLevels
from edyn_core.inference import moves, spans
from edyn_core.inference.moves import Swings
from edyn_core.inference.spread_carry import CARRY, LOG_SD, LOG_SPREAD, Between, Pairs, SpreadCarryFit
from edyn_core.uncertainty.intervals import Interval, Size, around, entry, transformed
from edyn_core.uncertainty.linearisation import Linearisation
from edyn_core.uncertainty.simultaneous import simultaneous_tail

_MOST_CHANGES = 4  # that fit in a sentence
_PRECISE = 0.2  # the standard error of carry, over the larger of it and 1, at which a lead is worth following
_DIFFER = 0.25  # the standard error of a log spread at which its variance is two of its own errors from zero
_SHORT = 0.1  # of the window: the span over which roughness is judged
_ROUGH = 1.5  # the variance of a change grows as the span to the power 1 under shocks, and 2 if smooth


class Change(NamedTuple):
    """From `start` to `end` the subjects gather (`sign` −1) or spread (+1), by the factor `spread`."""

    start: float
    end: float
    sign: int
    spread: Size


@dataclass(frozen=True, eq=False)
class SpreadCarrySummary:
    t: Floats
    mean: Floats
    moves: tuple[tuple[int, int], ...]  # positions in `t` between which the mean is established to move
    sd: Interval  # its limits are simultaneous, and for its shape alone
    changes: tuple[Change, ...]
    pairs: Pairs  # of each two times, in the order of `np.triu_indices`
    lead: tuple[int, int] | None  # the positions between which a lead is best followed
    warnings: tuple[Note, ...] = ()
    mean_error: Floats | None = None  # the standard error of `mean`
    among_seen: Floats | None = None  # the table's own mean, where the model's differs by counting leavers
    plain_mean: bool = False  # the mean is the table's own throughout
    period: float | None = None  # of a cycle
    swings: Swings | None = None  # in the place of `moves`
    noise_share: Floats | None = None  # of the variance of the values
    sd_missed: tuple[float, ...] = ()  # the times at which `sd` is withheld, because it contradicts the table
    spread_is_whole: bool = True  # no change was withheld, so that finding none means something
    guard: str = ""  # "refitted" or "overruled", if the first fit contradicted the table
    mean_margins: Floats | None = None  # half the 95% interval of the mean's change between each two times

    @classmethod
    def of(cls, spread_carry: SpreadCarryFit) -> Self:
        t, (first, last) = spread_carry.t, np.triu_indices(len(spread_carry.t))
        found, comparable = spread_carry.linearised(t[first], t[last]), spread_carry.comparable
        pairs, log_sd, mean = Pairs.of(found), found[LOG_SD][first == last], spread_carry.mean()
        changes, swings = _changes(spread_carry, found[LOG_SPREAD], pairs.spread), moves.swings(spread_carry)
        among_seen = moves.among_seen(spread_carry, mean)
        # Where leavers set the mean apart from the table's, its moves rest on the model and must be surer.
        risk = thresholds.ASIDE_RISK if np.isfinite(among_seen).any() else thresholds.RISK
        noise = spread_carry.levels.noise_var(t) if isinstance(spread_carry.levels, FittedLevels) else 0 * t
        return cls(
            t=t,
            mean=mean.value,
            moves=() if swings else moves.moves(spread_carry, mean, risk),
            sd=_shape(log_sd),
            changes=(*_onset(spread_carry, log_sd, changes), *changes),
            pairs=pairs,
            lead=lead_of(t, [found[CARRY].map(lambda x: np.where(comparable, x, np.nan))]),
            warnings=spread_carry.warnings,
            mean_error=mean.error,
            among_seen=among_seen,
            plain_mean=spread_carry.plain_mean,
            period=spread_carry.cycle.period if spread_carry.cycle else None,
            swings=swings,
            noise_share=noise / (noise + np.exp(2 * log_sd.value)),
            mean_margins=mean.map(lambda x: x[..., last] - x[..., first]).half_width(),
        )

    def mean_change(self, start: int, end: int) -> Size:
        """Return by how much the mean changed from one of the times to a later one."""
        assert self.mean_margins is not None
        first, last = np.triu_indices(len(self.t))
        margin = self.mean_margins[(first == start) & (last == end)].item()
        change = float(self.mean[end] - self.mean[start])
        return Size(change, change - margin, change + margin)

    def following(self, start: int) -> Pairs:
        """Return spread, correlation and carry from one of the times to itself and to each later one."""
        first, _ = np.triu_indices(len(self.t))
        return self.pairs.among(first == start)

    def between(self, start: int, end: int) -> Between:
        return self.following(start).at(end - start)

    @property
    def steady_within(self) -> float:
        """The factor by which the spread can at most depart from its average."""
        value, lower, upper = np.log([self.sd.value, self.sd.lower, self.sd.upper])
        weights = np.nan_to_num(np.maximum(upper - lower, 1e-9) ** -2)
        average = np.nansum(weights * value) / weights.sum()
        return float(np.exp(np.nanmax([upper - average, average - lower])))


def _changes(spread_carry: SpreadCarryFit, log_spread: Linearisation, spread: Interval) -> list[Change]:
    """Return the established changes. `spread` holds the same sizes as factors, with their limits."""
    t, (first, last) = spread_carry.t, np.triu_indices(len(spread_carry.t))
    tested = (first < last) & spread_carry.comparable
    change = log_spread.map(lambda x: np.where(tested, x, np.nan))
    tail = simultaneous_tail(change, spread_carry.risk, spans.allowances(t))
    size = np.abs(change.value)
    clear = size > np.maximum(change.half_width(tail), thresholds.LEAST_CHANGE)
    named = spans.best_spans(first, last, change.value, size - change.error, clear, _MOST_CHANGES)
    return [
        Change(float(t[first[i]]), float(t[last[i]]), int(np.sign(change.value[i])), entry(spread, i))
        for i in (spans.trimmed(span, t, change, clear) for span in named)
    ]


def _onset(spread_carry: SpreadCarryFit, log_sd: Linearisation, later: list[Change]) -> list[Change]:
    """From a start at which all subjects are alike, the spread grows without bound as soon as they differ."""
    t, differ = spread_carry.t, np.flatnonzero(log_sd.error < _DIFFER)
    if t[0] not in spread_carry.fixed or not len(differ):
        return []
    start = t[np.isin(t, list(spread_carry.fixed)).argmin() - 1]
    return [
        Change(
            float(start), min([float(t[differ[0]])] + [one.start for one in later]), 1, Size(*[np.inf] * 3)
        )
    ]


@np.errstate(over="ignore")
def _shape(log_sd: Linearisation) -> Interval:
    """The error that all times share says nothing of a change, so it is taken out."""
    known = np.isfinite(log_sd.value + log_sd.error)
    weights = np.maximum(log_sd.error[known], 1e-9) ** -2
    weights /= weights.sum()
    relative = log_sd.map(lambda x: x - (x[..., known] @ weights)[..., None])
    return transformed(around(log_sd.value, relative.half_width(simultaneous_tail(relative))), np.exp)


def lead_of(t: Floats, carries: list[Linearisation]) -> tuple[int, int] | None:
    """The longest span whose carry is known well in each group, or about as well as any long one's."""
    first, last = np.triu_indices(len(t))
    error = np.max([carry.error / np.maximum(np.abs(carry.value), 1) for carry in carries], axis=0)
    length = np.where(np.isfinite(error), t[last] - t[first], 0)
    if not length.any():
        return None
    long = length >= length.max() / 2
    good = long & (error <= max(_PRECISE, 1.25 * float(error[long].min())))
    best = int(np.argmax(np.where(good, length / length.max(), 0).round(9)))
    return int(first[best]), int(last[best])


def shock_scale(spread_carry: SpreadCarryFit, var_deriv: float) -> float | None:
    """If curves move by shocks, the span over which their slopes vary as much as a smooth fit's speed."""
    start, length = spread_carry.t[0], float(np.ptp(spread_carry.t))
    lags = _SHORT * length * 2.0 ** np.arange(-4, 2.5, 0.5)
    early = start + np.linspace(0.1, 0.9, 9) * (length - lags[:, None])

    def changes(moments: Moments) -> Floats:
        each = moments.early + moments.late - 2 * moments.both
        return np.asarray(
            np.log2(np.maximum(each.reshape(*each.shape[:-1], *early.shape).mean(axis=-1), 1e-300))
        )

    found = spread_carry.levels.linearised(early.ravel(), (early + lags[:, None]).ravel(), changes)
    short = int(np.abs(lags - _SHORT * length).argmin())
    power = found.map(lambda x: x[..., short + 2] - x[..., short])  # two lags on, the span is twice as long
    if not (power.interval().upper < _ROUGH and found.error[short] < 2 * _DIFFER / np.log(2)):
        return None
    excess = found.value - np.log2(var_deriv * lags**2 + 1e-300)
    return float(lags[np.abs(excess).argmin()])
