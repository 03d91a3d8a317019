"""Is the expected speed a straight line in the level?

The expected speed f(t, x) is the velocity at which the quantiles of X(t) move. So it is linear in x just
if the distribution of X(t) keeps its shape, and only shifts and stretches. The test asks whether skewness
and kurtosis change over time. Noise does not bend it, as it would a regression on a noisy level, and the
curves need not be Gaussian.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy import special

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window, sorted_by_mean, subsample
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.result import Fit
from edyn_core.estimation.sampling import readings
from edyn_core.inference.reference import reference_model
from edyn_core.inference.speed_field import SpeedField, speed_field

_DEGREE = 3  # of the polynomial in time by which the shape may change: a rise, a fall or a turn


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Linearity(SpeedField):
    """Whether the expected speed is a straight line in the level.

    Attributes
    ----------
    p_value : float
        Of the test of the straight line. NaN if the subjects have too few points.
    t, levels : ndarray
        The times and levels at which the speed is estimated.
    speed, lower, upper : ndarray
        The expected speed and its band, times × levels. NaN where no subject is.
    """

    p_value: float
    p_value_of_logs: float = np.nan  # if the line is rejected and the values have logarithms

    def __repr__(self) -> str:
        return (
            f"<Linearity: p = {self.p_value:.2g}, speed at {len(self.t)} times × {len(self.levels)} levels>"
        )


@cached
@one_blas_thread()
def linearity(data: Observations, window: Window, grid_size: int) -> Linearity:
    model = reference_model(data, window, grid_size)
    fit = fit_model(data, model)
    found = Linearity(**vars(speed_field(fit, _rows(fit))), p_value=_p_value(fit))
    if found.p_value < thresholds.RISK and not data.reading.log and data.value.min() > 0:
        opening = None if data.opening is None else np.log(np.where(data.opening > 0, data.opening, np.nan))
        logged = replace(data, value=np.log(data.value), opening=opening)
        return replace(found, p_value_of_logs=_p_value(fit_model(logged, model)))
    return found


def _rows(fit: Fit) -> Observations:
    return subsample(sorted_by_mean(readings(fit.data, fit.window)))


def _p_value(fit: Fit) -> float:
    """A score test from each subject's own contrasts over time, standardised by their spread among subjects.

    Where a share r of the variance is signal, the third and fourth Hermite polynomials of a standardised
    observation have the means r^(3/2) × skewness and r² × kurtosis, and the noise adds its own alike. They
    are orthogonal to the mean and the variance, so errors in those hardly matter.
    """
    rows = _rows(fit)
    if (rows.counts >= thresholds.POINTS_FOR_LINEARITY).sum() < thresholds.SUBJECTS_FOR_LIMIT:
        return np.nan
    starts, (deviation, variance, signal) = rows.offsets[:-1], _standards(fit, rows)
    trend = legendre.legvander(2 * (rows.time - fit.t[0]) / (fit.t[-1] - fit.t[0]) - 1, _DEGREE)[:, 1:]

    def within(columns: Floats) -> Floats:
        return columns - np.repeat(
            np.add.reduceat(columns, starts) / rows.counts[:, None], rows.counts, axis=0
        )

    scores = []
    for order in 3, 4:
        shape = hermite_e.hermeval(deviation / np.sqrt(variance), np.eye(5)[order])[:, None]
        steady = within(np.column_stack([signal, 1 - signal]) ** (order / 2))
        both = within(np.hstack([shape, signal[:, None] ** (order / 2) * trend]))
        both = both - steady @ np.linalg.solve(steady.T @ steady + 1e-6 * np.eye(2), steady.T @ both)
        scores.append(np.add.reduceat(both[:, :1] * both[:, 1:], starts))
    each = np.hstack(scores)
    solution, _, df, _ = np.linalg.lstsq(each, np.ones(len(each)))
    return float(special.chdtrc(df, each.sum(axis=0) @ solution)) if df else np.nan


def _standards(fit: Fit, rows: Observations) -> tuple[Floats, Floats, Floats]:
    """For each row: its deviation from the mean, the variance of that, and the share that is signal."""
    if fit.sampling.exact:  # known exactly at each time
        _, time, counts = np.unique(rows.time, return_inverse=True, return_counts=True)
        deviation = rows.value - (np.bincount(time, rows.value) / counts)[time]
        variance = np.bincount(time, deviation**2) / counts
        return deviation, np.maximum(variance, 1e-12 * variance.max())[time], np.ones(len(time))
    signal = np.interp(rows.time, fit.t, fit.var_x)
    variance = signal + fit.noise_var * fit.relative_noise(rows.time)
    return fit.deviations(rows), variance, signal / variance
