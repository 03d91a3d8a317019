"""Where fitted curves contradict the plain figures of the table, by more than chance and noise allow."""

import numpy as np
from scipy import integrate, special

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.plain import (
    NEARBY,
    PlainSteps,
    mean_deviations,
    nearby_r2,
    noise_bound,
    plain_levels,
)

_MOST_LOG_SPREAD = 20  # keeps the exponential of ∫β finite


def critical_value(comparisons: int) -> float:
    """Return the standard errors that any of so many comparisons passes only at the aside risk."""
    return float(-special.ndtri(thresholds.ASIDE_RISK / 2 / max(comparisons, 1)))


def selection_limits(share: Floats) -> tuple[Floats, Floats]:
    """Return the most that keeping a share of normal values can move their mean, in SDs, and their log SD.

    That is when the highest are kept, which leaves a truncated normal.
    """
    share = np.clip(share, 1e-3, 1 - 1e-9)
    cut = -special.ndtri(share)
    shift = np.exp(-(cut**2) / 2) / np.sqrt(2 * np.pi) / share
    return shift, -np.log(1 + cut * shift - shift**2) / 2


def mean_misses(fit: Components, noise_var: float, data: Observations) -> Bools:
    """Return at which of the table's occasions the mean is not that of the values.

    The fit and the table share their subjects, so chance parts them only by the noise, and by which subjects
    happened to be seen. A gap that is under half a standard error, or too small to see, is no miss.
    """
    plain = plain_levels(data)
    gap = np.abs(mean_deviations(data, fit.t, fit.mean))
    unseen = 1 - plain.count / len(data.subjects) if plain.at_visits else 1.0
    noise = np.minimum(noise_var * fit.relative_noise(plain.t), plain.sd**2)
    chance = np.sqrt((noise + unseen * plain.sd**2) / plain.count)
    visible = np.maximum(plain.mean_error / 2, thresholds.MEAN_MISS * np.ptp(plain.mean))
    allowed = np.maximum(critical_value(len(gap)) * chance, visible)
    if plain.at_visits:
        mean_shift, _ = selection_limits(plain.followed)
        allowed += mean_shift * plain.sd
    return plain.representative & (gap > allowed)


def sd_misses(fit: Components, data: Observations) -> Bools:
    """Return at which visits the spread is above that of the values, or below it though noise is small."""
    plain = plain_levels(data)
    if plain.followed.mean() < thresholds.DROP_OUT:  # a table of subjects × visits would be mostly empty
        return np.zeros(len(plain.t), dtype=bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.sqrt(np.interp(plain.t, fit.t, fit.var_x)) / plain.sd
    quiet = noise_bound(data) < thresholds.FAINT * plain.sd**2
    too_wide, too_narrow = factor > 1 + thresholds.SPREAD_MISS, factor < 1 - thresholds.SPREAD_MISS
    return np.asarray((plain.followed == 1) & (plain.sd > 0) & (too_wide | (too_narrow & quiet)))


def log_spread(fit: Components, start: Floats, end: Floats) -> Floats:
    """Return the change in log SD that β implies from each start to its end: ∫β, by equation (7)."""
    integral = integrate.cumulative_trapezoid(fit.slope, fit.t, initial=0)
    return np.asarray(np.interp(end, fit.t, integral) - np.interp(start, fit.t, integral))


def beta_misses(fit: Components, noise_var: float, steps: PlainSteps) -> Bools:
    """Return over which steps β implies another change in the spread than the values show."""
    noise_before, noise_after = (noise_var * fit.relative_noise(time) for time in (steps.start, steps.end))
    before = np.interp(steps.start, fit.t, fit.var_x)
    change = np.clip(log_spread(fit, steps.start, steps.end), -_MOST_LOG_SPREAD, _MOST_LOG_SPREAD)
    after = before * np.exp(2 * change)
    with np.errstate(divide="ignore", invalid="ignore"):
        expected = np.log((after + noise_after) / (before + noise_before)) / 2
    allowed = critical_value(len(expected)) * steps.error + thresholds.SPREAD_MISS
    return steps.representative & (np.abs(expected - steps.log_spread) > allowed)


def r2_misses(fit: Components, data: Observations, share: float = NEARBY) -> Bools:
    """Return at which times of the fit R² is far above what any two nearby visits give."""
    return np.asarray(fit.r2 > nearby_r2(data, fit.t, share) + thresholds.R2_MISS)
