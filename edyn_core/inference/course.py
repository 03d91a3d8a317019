"""The course of a study: how its mean moves, when its spread changes, and what becomes of a lead."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note
from edyn_core.estimation.agreement import spread_misses
from edyn_core.estimation.levels.contract import Linear, Moments
from edyn_core.estimation.plain import plain_levels
from edyn_core.inference import spans
from edyn_core.inference.tracking import CARRY, LOG_SD, LOG_SPREAD, Between, Size, Tracker, sizes

_MOST_CHANGES, _MOST_MOVES = 4, 3  # that fit in a sentence
_MINOR = 0.15  # of the mean's range: a smaller move is left out of its outline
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
class Course:
    t: Floats
    mean: Floats
    moves: tuple[tuple[int, int], ...]  # positions in `t` between which the mean is established to move
    sd: Floats  # its value and limits; these are simultaneous, and for its shape alone
    changes: tuple[Change, ...]
    pairs: Floats  # the `sizes` of each two times, in the order of `np.triu_indices`
    lead: tuple[int, int] | None  # the positions between which a lead is best followed
    warnings: tuple[Note, ...] = ()
    sd_missed: tuple[float, ...] = ()  # the times at which `sd` contradicts the table

    @classmethod
    def of(cls, tracker: Tracker) -> Self:
        t, (first, last) = tracker.t, np.triu_indices(len(tracker.t))
        found, allowance = (
            tracker.linear(t[first], t[last]),
            spans.scale_allowance((t[last] - t[first]) / np.ptp(t)),
        )
        pairs, spread = sizes(found), found[LOG_SPREAD].map(lambda x: np.where(first < last, x, np.nan))
        size = np.abs(spread.value)
        clear = size > np.maximum(
            spans.simultaneous_reach(spread, allowance, tracker.risk), thresholds.LEAST_CHANGE
        )
        changes = [
            Change(
                float(t[first[i]]),
                float(t[last[i]]),
                int(np.sign(spread.value[i])),
                Size(*pairs[0, :, i].tolist()),
            )
            for i in spans.best_spans(first, last, spread.value, size - spread.error, clear, _MOST_CHANGES)
        ]
        log_sd = found[LOG_SD][first == last]
        mean = tracker.mean()
        move = mean.map(lambda x: x[..., last] - x[..., first])
        clear = np.abs(move.value) > np.maximum(
            spans.simultaneous_reach(move, allowance), 1e-9 * np.abs(mean.value).max()
        )
        worth = np.abs(move.value) - _MINOR * np.ptp(mean.value)
        moves = spans.best_spans(first, last, move.value, worth, clear, _MOST_MOVES)
        return cls(
            t=t,
            mean=mean.value,
            moves=tuple((int(first[i]), int(last[i])) for i in moves),
            sd=_shape(log_sd),
            changes=(*_onset(tracker, log_sd, changes), *changes),
            pairs=pairs,
            lead=lead_of(t, [found[CARRY]]),
            sd_missed=tuple(_sd_missed(tracker).tolist()),
            warnings=tracker.warnings,
        )

    def following(self, start: int) -> Floats:
        """The `sizes` from one of the times to itself and each later one."""
        return np.asarray(self.pairs[..., np.triu_indices(len(self.t))[0] == start])

    def between(self, start: int, end: int) -> Between:
        return Between(*(Size(*size) for size in self.following(start)[..., end - start].tolist()))

    @property
    def steady_within(self) -> float:
        """The factor by which the spread can at most depart from its average."""
        value, lower, upper = np.log(self.sd)
        weights = np.nan_to_num(np.maximum(upper - lower, 1e-9) ** -2)
        average = np.nansum(weights * value) / weights.sum()
        return float(np.exp(np.nanmax([upper - average, average - lower])))


def _sd_missed(tracker: Tracker) -> Floats:
    if tracker.warnings or tracker.data.censored is not None:  # the levels then lie behind the values
        return np.empty(0)
    plain = plain_levels(tracker.data)
    sd = np.exp(tracker.linear(plain.t, plain.t)[LOG_SD].value)
    return plain.t[spread_misses(plain, sd, tracker.levels.noise_var(plain.t))]


def _onset(tracker: Tracker, log_sd: Linear, later: list[Change]) -> list[Change]:
    """From a start at which all subjects are alike, the spread grows without bound as soon as they differ."""
    t, differ = tracker.t, np.flatnonzero(log_sd.error < _DIFFER)
    if t[0] not in tracker.fixed or not len(differ):
        return []
    start = t[np.isin(t, list(tracker.fixed)).argmin() - 1]
    return [
        Change(
            float(start), min([float(t[differ[0]])] + [one.start for one in later]), 1, Size(*[np.inf] * 3)
        )
    ]


def _shape(log_sd: Linear) -> Floats:
    """The error that all times share says nothing of a change, so it is taken out."""
    known = np.isfinite(log_sd.value + log_sd.error)
    weights = np.maximum(log_sd.error[known], 1e-9) ** -2
    weights /= weights.sum()
    relative = log_sd.map(lambda x: x - (x[..., known] @ weights)[..., None])
    return np.asarray(np.exp(log_sd.value + np.outer([0, -1, 1], spans.simultaneous_reach(relative))))


def lead_of(t: Floats, carries: list[Linear]) -> tuple[int, int] | None:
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


def shock_scale(tracker: Tracker, var_deriv: float) -> float | None:
    """If curves move by shocks, the span over which their slopes vary as much as a smooth fit's speed."""
    start, length = tracker.t[0], float(np.ptp(tracker.t))
    lags = _SHORT * length * 2.0 ** np.arange(-4, 2.5, 0.5)
    early = start + np.linspace(0.1, 0.9, 9) * (length - lags[:, None])

    def changes(moments: Moments) -> Floats:
        each = moments.early + moments.late - 2 * moments.both
        return np.asarray(
            np.log2(np.maximum(each.reshape(*each.shape[:-1], *early.shape).mean(axis=-1), 1e-300))
        )

    found = tracker.levels.linear(early.ravel(), (early + lags[:, None]).ravel(), changes)
    short = int(np.abs(lags - _SHORT * length).argmin())
    power = found.map(lambda x: x[..., short + 2] - x[..., short])  # two lags on, the span is twice as long
    if not (power.interval[2] < _ROUGH and found.error[short] < 2 * _DIFFER / np.log(2)):
        return None
    excess = found.value - np.log2(var_deriv * lags**2 + 1e-300)
    return float(lags[np.abs(excess).argmin()])
