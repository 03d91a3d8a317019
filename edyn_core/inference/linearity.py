"""Is the expected speed a straight line in the level?

The expected speed f(t, x) is the velocity at which the quantiles of X(t) move. So it is linear in x just
if the distribution of X(t) keeps its shape, and only shifts and stretches. The test asks whether skewness
and kurtosis change over time. Noise does not bend it, as it would a regression on a noisy level, and the
curves need not be Gaussian. The model is that of Verzelen, Tao & Müller (2012); the test is edyn's own.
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
_RIDGE = 1e-6  # keeps a regression solvable where the share of signal does not change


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
    """Return the test and the expected speed. If the line is rejected, logarithms are tested too."""
    model = reference_model(data, window, grid_size)
    fit = fit_model(data, model)
    result = Linearity(**vars(speed_field(fit, _rows(fit))), p_value=_p_value(fit))
    if result.p_value < thresholds.RISK and not data.reading.log and data.value.min() > 0:
        opening = None if data.opening is None else np.log(np.where(data.opening > 0, data.opening, np.nan))
        logged = replace(data, value=np.log(data.value), opening=opening)
        return replace(result, p_value_of_logs=_p_value(fit_model(logged, model)))
    return result


def _rows(fit: Fit) -> Observations:
    return subsample(sorted_by_mean(readings(fit.data, fit.window)))


def _p_value(fit: Fit) -> float:
    """Return the p-value of a score test that skewness and kurtosis do not change over time.

    The scores are each subject's own contrasts over time, standardised by their spread among subjects.
    Where a share r of the variance is signal, the third and fourth Hermite polynomials of a standardised
    observation have the means r^(3/2) × skewness and r² × kurtosis, and the noise adds its own alike. They
    are orthogonal to the mean and the variance, so errors in those hardly matter.
    """
    rows = _rows(fit)
    if (rows.counts >= thresholds.POINTS_FOR_LINEARITY).sum() < thresholds.SUBJECTS_FOR_LIMIT:
        return np.nan
    starts = rows.offsets[:-1]
    standardised, signal = _standardised(fit, rows)
    trend = legendre.legvander(2 * (rows.time - fit.t[0]) / (fit.t[-1] - fit.t[0]) - 1, _DEGREE)[:, 1:]

    def less_subject_mean(columns: Floats) -> Floats:
        means = np.add.reduceat(columns, starts) / rows.counts[:, None]
        return columns - np.repeat(means, rows.counts, axis=0)

    def scores_of(order: int) -> Floats:
        """Return subjects × trends: the products of a Hermite polynomial with each trend in time."""
        hermite = hermite_e.HermiteE.basis(order)(standardised)
        columns = less_subject_mean(np.column_stack([hermite, signal[:, None] ** (order / 2) * trend]))
        # Project out what a steady shape of the signal, and one of the noise, would give.
        steady = less_subject_mean(np.column_stack([signal, 1 - signal]) ** (order / 2))
        columns -= steady @ np.linalg.solve(steady.T @ steady + _RIDGE * np.eye(2), steady.T @ columns)
        shape, trends = columns[:, :1], columns[:, 1:]
        return np.asarray(np.add.reduceat(shape * trends, starts))

    # With S the scores, the statistic is 1ᵀS (SᵀS)⁻¹ Sᵀ1, and its degrees of freedom are the rank of S.
    scores = np.hstack([scores_of(3), scores_of(4)])
    solution, _, rank, _ = np.linalg.lstsq(scores, np.ones(len(scores)))
    return float(special.chdtrc(rank, scores.sum(axis=0) @ solution)) if rank else np.nan


def _standardised(fit: Fit, rows: Observations) -> tuple[Floats, Floats]:
    """Return each row's deviation from the mean in SDs, and the share of its variance that is signal."""
    if fit.sampling.step_valued:  # known exactly at each time
        _, time, counts = np.unique(rows.time, return_inverse=True, return_counts=True)
        deviation = rows.value - (np.bincount(time, rows.value) / counts)[time]
        variance = np.bincount(time, deviation**2) / counts
        variance = np.maximum(variance, 1e-12 * variance.max())
        return deviation / np.sqrt(variance[time]), np.ones(len(time))
    signal = np.interp(rows.time, fit.t, fit.var_x)
    variance = signal + fit.noise_var * fit.relative_noise(rows.time)
    return fit.deviations(rows) / np.sqrt(variance), signal / variance
