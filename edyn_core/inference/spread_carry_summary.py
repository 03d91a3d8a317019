"""A study in brief: how its mean moves, when its spread changes, and what becomes of a lead."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import TINY, Bools, Floats
from edyn_core.base.notes import Note
from edyn_core.estimation.levels.contract import Moments
from edyn_core.estimation.levels.fitting import FittedLevels
from edyn_core.inference import moves, spans
from edyn_core.inference.moves import Swings
from edyn_core.inference.spread_carry import CARRY, LOG_SD, LOG_SPREAD, Between, Pairs, SpreadCarryFit
from edyn_core.inference.time_pairs import TimePairs
from edyn_core.uncertainty.intervals import Interval, Size, around, size_at, transformed
from edyn_core.uncertainty.linearisation import Linearisation
from edyn_core.uncertainty.simultaneous import simultaneous_tail

_MOST_CHANGES = 4  # that fit in a sentence
_DIFFER = 0.25  # the standard error of a log spread at which its variance is two of its own errors from zero
_ROUGH = 1.5  # the variance of a change grows as the span to the power 1 under shocks, and 2 if smooth
# Rules of thumb.
_NEARLY_AS_PRECISE = 1.25  # times the least error of any long span
_PRECISE = 0.2  # the standard error of carry, over the larger of it and 1, at which a lead is worth following
_SHORT = 0.1  # of the window: the span over which roughness is judged
_LAGS = 2.0 ** np.arange(-4, 2.5, 0.5)  # the spans that are tried, as multiples of that; every second doubles
_STARTS = np.linspace(0.1, 0.9, 9)  # where each is laid, as shares of the room that it leaves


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
    pairs: Pairs  # for the `TimePairs` of `t`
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
    def of(cls, fit: SpreadCarryFit) -> Self:
        """Return the mean, the spread and the carry at the fit's times, and the established changes."""
        t = fit.t
        times = TimePairs.of(t)
        measures = fit.linearised(times.early, times.late)
        pairs = Pairs.of(measures)
        log_sd = measures[LOG_SD][~times.distinct]
        changes = _changes(fit, times, measures[LOG_SPREAD], pairs.spread)
        comparable_carry = _nan_unless(measures[CARRY], fit.comparable)
        noise = fit.levels.noise_var(t) if isinstance(fit.levels, FittedLevels) else np.zeros_like(t)

        mean = fit.mean()
        swings = moves.swings(fit)
        among_seen = moves.among_seen(fit, mean)
        # Where leavers set the mean apart from the table's, its moves rest on the model and must be surer.
        risk = thresholds.ASIDE_RISK if np.isfinite(among_seen).any() else thresholds.RISK
        return cls(
            t=t,
            mean=mean.value,
            moves=() if swings else moves.moves(fit, mean, risk),
            sd=_sd_with_limits_of_shape(log_sd),
            changes=(*_onset(fit, log_sd, changes), *changes),
            pairs=pairs,
            lead=lead_of(t, [comparable_carry]),
            warnings=fit.warnings,
            mean_error=mean.error,
            among_seen=among_seen,
            plain_mean=fit.plain_mean,
            period=fit.cycle.period if fit.cycle else None,
            swings=swings,
            noise_share=noise / (noise + np.exp(2 * log_sd.value)),
            mean_margins=times.change(mean).half_width(),
        )

    def mean_change(self, start: int, end: int) -> Size:
        """Return by how much the mean changed from one of the times to a later one."""
        assert self.mean_margins is not None
        times = TimePairs.of(self.t)
        changes = around(self.mean[times.last] - self.mean[times.first], self.mean_margins)
        return size_at(changes, times.position[start, end])

    def following(self, start: int) -> Pairs:
        """Return spread, correlation and carry from one of the times to itself and to each later one."""
        return self.pairs.among(TimePairs.of(self.t).first == start)

    def between(self, start: int, end: int) -> Between:
        return self.following(start).at(end - start)

    @property
    def steady_within(self) -> float:
        """The factor by which the spread can at most depart from its average."""
        value, lower, upper = np.log([self.sd.value, self.sd.lower, self.sd.upper])
        weights = np.nan_to_num(np.maximum(upper - lower, 1e-9) ** -2)
        average = np.nansum(weights * value) / weights.sum()
        return float(np.exp(np.nanmax([upper - average, average - lower])))


def _nan_unless(estimates: Linearisation, kept: Bools) -> Linearisation:
    """Return the estimates with NaN in the place of those that are not `kept`."""
    return estimates.map(lambda x: np.where(kept, x, np.nan))


def _changes(
    fit: SpreadCarryFit, times: TimePairs, log_spread: Linearisation, spread: Interval
) -> list[Change]:
    """Return the established changes. `spread` has the same sizes as factors, with their limits."""
    change = _nan_unless(log_spread, times.distinct & fit.comparable)
    tail = simultaneous_tail(change, fit.risk, spans.allowances(times))
    size = np.abs(change.value)
    clear = size > np.maximum(change.half_width(tail), thresholds.LEAST_CHANGE)
    best = spans.best_spans(times.first, times.last, change.value, size - change.error, clear, _MOST_CHANGES)
    trimmed = [spans.trimmed(span, times, change, clear) for span in best]
    return [
        Change(
            start=float(times.early[span]),
            end=float(times.late[span]),
            sign=int(np.sign(change.value[span])),
            spread=size_at(spread, span),
        )
        for span in trimmed
    ]


def _onset(fit: SpreadCarryFit, log_sd: Linearisation, later: list[Change]) -> list[Change]:
    """Return the change from a start at which all subjects are alike, if the study has such a start.

    The spread then grows without bound as soon as they differ.
    """
    t = fit.t
    differing = t[log_sd.error < _DIFFER]
    if t[0] not in fit.fixed or not len(differing):
        return []
    last_alike = t[np.isin(t, list(fit.fixed)).argmin() - 1]
    end = min([float(differing[0]), *(change.start for change in later)])
    return [Change(float(last_alike), end, sign=1, spread=Size(np.inf, np.inf, np.inf))]


@np.errstate(over="ignore")
def _sd_with_limits_of_shape(log_sd: Linearisation) -> Interval:
    """Return the SD with simultaneous limits, less the error that all times share.

    That error says nothing of a change.
    """
    known = np.isfinite(log_sd.value + log_sd.error)
    weights = np.maximum(log_sd.error[known], 1e-9) ** -2
    weights /= weights.sum()
    relative = log_sd.map(lambda x: x - (x[..., known] @ weights)[..., None])
    return transformed(around(log_sd.value, relative.half_width(simultaneous_tail(relative))), np.exp)


def lead_of(t: Floats, carries: list[Linearisation]) -> tuple[int, int] | None:
    """Return the longest span whose carry is known well in each group, or about as well as any long one's."""
    times = TimePairs.of(t)
    error = np.max([carry.error / np.maximum(np.abs(carry.value), 1) for carry in carries], axis=0)
    length = np.where(np.isfinite(error), times.length, 0)
    if not length.any():
        return None
    long = length >= length.max() / 2
    good = long & (error <= max(_PRECISE, _NEARLY_AS_PRECISE * float(error[long].min())))
    # Rounded, so that of equally long spans the earliest is taken.
    best = int(np.argmax(np.where(good, length / length.max(), 0).round(9)))
    return int(times.first[best]), int(times.last[best])


def shock_scale(fit: SpreadCarryFit, var_deriv: float) -> float | None:
    """Return the span over which the curves' slopes vary as much as a smooth fit's speed does.

    Return None unless the curves are established to move by shocks.
    """
    length = float(np.ptp(fit.t))
    lags = _SHORT * length * _LAGS
    early = fit.t[0] + _STARTS * (length - lags[:, None])  # lags × starts
    late = early + lags[:, None]

    def log2_variogram(moments: Moments) -> Floats:
        """Return for each lag log₂ var{X(t) − X(s)}, with the variance averaged over the starts."""
        variance = moments.early + moments.late - 2 * moments.both
        by_lag = variance.reshape(*variance.shape[:-1], *early.shape).mean(axis=-1)
        return np.asarray(np.log2(np.maximum(by_lag, TINY)))

    variogram = fit.levels.linearised(early.ravel(), late.ravel(), log2_variogram)
    short = int(np.abs(_LAGS - 1).argmin())
    twice_as_long = short + 2
    power = variogram.map(lambda x: x[..., twice_as_long] - x[..., short])
    curves_change = variogram.error[short] < 2 * _DIFFER / np.log(2)  # `_DIFFER`, for log₂ of a variance
    if not (power.interval().upper < _ROUGH and curves_change):
        return None
    excess = variogram.value - np.log2(var_deriv * lags**2 + TINY)
    return float(lags[np.abs(excess).argmin()])
