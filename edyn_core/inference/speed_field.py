"""The expected speed as a smooth function of time and level (the model of Verzelen, Tao & Müller 2012).

It is the straight line plus a spline surface, fitted to the slopes between a subject's own observations.
The error of such a slope is uncorrelated with that of the level midway between them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import TINY, Bools, Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.estimation.fitting import prepared
from edyn_core.estimation.influence import BETA, MEAN, MEAN_DERIV
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.estimation.splines import basis, most_evident, roughness
from edyn_core.uncertainty.intervals import around

LEVELS = 81  # enough to draw a smooth curve
# Rules of thumb.
_SPLINES = 8  # in either direction
_SMOOTHNESS = 3.0  # a length scale of a quarter of the range
_SHORTEST = 0.07  # of the window: a shorter chord is mostly noise
_LONGEST = 0.35  # of the window: a longer chord is no slope
_RANGE = (0.002, 0.998)  # the quantiles of all levels between which the grid runs
_PRESENT = (0.02, 0.98)  # the quantiles of the levels near a time, between which the speed is given
_NEAR = 0.1  # of the window: what counts as near
_FEWEST_CHORDS = 15  # near a time, to show those quantiles
_VARIANCES = 10.0 ** np.arange(-3, 3)  # of the surface, over that of the slopes: the candidates

_CRITICAL_VALUE = 2.8  # for 95% across the levels at one time, as of ten independent values


@dataclass(frozen=True, eq=False, kw_only=True)
class SpeedField:
    """Times run down the rows and levels across; NaN where no subject is."""

    t: Floats
    levels: Floats
    speed: Floats
    lower: Floats
    upper: Floats


class _Chords(NamedTuple):
    """The straight lines from observations to later ones of the same subject."""

    owner: Ints
    time: Floats  # midway
    duration: Floats
    level: Floats  # E(X | both ends), midway
    deviation: Floats  # of that level from the mean
    excess_slope: Floats  # over μ′ + β (x − μ)
    noise_var: Floats  # of either end


def speed_field(fit: Fit, rows: Observations) -> SpeedField:
    """Return the expected speed on a grid of times and levels, with a band."""
    chords = _chords(fit, rows)
    lowest, highest = np.quantile(chords.level if len(chords.level) else rows.value, _RANGE)
    levels = np.linspace(lowest, highest, LEVELS)
    present = _present(fit, chords, levels)
    if not present.any():
        speed, lower, upper = np.full((3, *present.shape), np.nan)
        return SpeedField(t=fit.t, levels=levels, speed=speed, lower=lower, upper=upper)

    line = fit.mean_deriv[:, None] + fit.slope[:, None] * (levels - fit.mean[:, None])
    surface, surface_variance = _surface(fit, chords, levels)
    half_width = _CRITICAL_VALUE * np.sqrt(surface_variance + _line_variance(fit, levels))
    band = around(np.where(present, line + surface, np.nan), half_width)
    return SpeedField(t=fit.t, levels=levels, speed=band.value, lower=band.lower, upper=band.upper)


def _chords(fit: Fit, rows: Observations) -> _Chords:
    first, second = _pairs(rows, fit)
    time = (rows.time[first] + rows.time[second]) / 2
    duration = rows.time[second] - rows.time[first]
    mean, beta, var_x = (np.interp(time, fit.t, curve) for curve in (fit.mean, fit.slope, fit.var_x))
    noise_var = np.zeros_like(time) if fit.sampling.step_valued else fit.noise_var * fit.relative_noise(time)
    observed = fit.deviations(rows)
    shrinkage = var_x / (var_x + noise_var / 2 + TINY)
    deviation = shrinkage * (observed[first] + observed[second]) / 2
    return _Chords(
        owner=rows.owner[first],
        time=time,
        duration=duration,
        level=mean + deviation,
        deviation=deviation,
        excess_slope=(observed[second] - observed[first]) / duration - beta * deviation,
        noise_var=noise_var,
    )


def _present(fit: Fit, chords: _Chords, levels: Floats) -> Bools:
    """Return times × levels: where there are subjects."""
    present = np.zeros((len(fit.t), len(levels)), dtype=bool)
    for i, time in enumerate(fit.t):
        nearby = chords.deviation[np.abs(chords.time - time) <= _NEAR * np.ptp(fit.t)]
        if len(nearby) >= _FEWEST_CHORDS:
            low, high = fit.mean[i] + np.quantile(nearby, _PRESENT)
            present[i] = (levels >= low) & (levels <= high)
    return present


def _surface(fit: Fit, chords: _Chords, levels: Floats) -> tuple[Floats, Floats]:
    """Return the departure from the straight line, and its variance, each as times × levels."""
    length = fit.t[-1] - fit.t[0]

    def tensor_basis(t: Floats, x: Floats) -> Floats:
        in_time = basis(_SPLINES, (t - fit.t[0]) / length)
        in_level = basis(_SPLINES, np.clip((x - levels[0]) / np.ptp(levels), 0, 1))
        return (in_time[:, :, None] * in_level[:, None]).reshape(len(t), -1)

    var_deriv = float(fit.var_deriv.mean())
    sd = np.sqrt(var_deriv + 2 * chords.noise_var / chords.duration**2)
    design = tensor_basis(chords.time, chords.level) / sd[:, None]
    # A chord is flatter than a tangent, by the square of its length. A second surface takes that up.
    design = np.hstack([design, design * (2 * chords.duration[:, None] / (_LONGEST * length)) ** 2])
    coefficients, covariance = _penalised(design, chords.excess_slope / sd, chords.owner, var_deriv)

    on_grid = tensor_basis(np.repeat(fit.t, LEVELS), np.tile(levels, len(fit.t)))
    shape = len(fit.t), LEVELS
    return (on_grid @ coefficients).reshape(shape), np.vecdot(on_grid @ covariance, on_grid).reshape(shape)


def _line_variance(fit: Fit, levels: Floats) -> Floats:
    """Return the variance of μ′ + β (x − μ). Where the surface is shrunk away, that is all the error."""
    influence = estimator_of(fit.model).influence(*prepared(fit.source, fit.model))
    terms = np.concatenate([influence.sandwich, influence.bias])
    # The line errs by a + b (x − μ).
    a = terms[:, MEAN_DERIV] - fit.slope * terms[:, MEAN]
    b = terms[:, BETA]
    var_a, cov_ab, var_b = (product.sum(axis=0)[:, None] for product in (a * a, a * b, b * b))
    deviation = levels - fit.mean[:, None]
    return np.asarray(var_a + 2 * cov_ab * deviation + var_b * deviation**2)


def _pairs(rows: Observations, fit: Fit) -> tuple[Ints, Ints]:
    """Return the two rows of each chord: any row, and its subject's next that is far enough away."""
    unit_time = (rows.time - fit.t[0]) / (fit.t[-1] - fit.t[0])
    key = 3 * rows.owner + unit_time  # one axis for all, on which subjects lie too far apart for a chord
    second = np.minimum(np.searchsorted(key, key + _SHORTEST), len(key) - 1)
    first = np.flatnonzero((key[second] - key >= _SHORTEST) & (key[second] - key <= _LONGEST))
    return first, second[first]


def _penalised(design: Floats, response: Floats, owner: Ints, unit: float) -> tuple[Floats, Floats]:
    """Return the first surface's coefficients and their covariance, under the prior with the most evidence.

    The covariance allows for a subject's chords going together.
    """
    in_one_direction = roughness(_SPLINES, _SMOOTHNESS)
    penalty = np.kron(np.eye(2), np.kron(in_one_direction, in_one_direction))
    gram, score = design.T @ design, design.T @ response
    prior = most_evident([penalty / (variance * unit) for variance in _VARIANCES], gram, score)
    inverse = np.linalg.inv(gram + prior)
    coefficients = inverse @ score
    residual = response - design @ coefficients
    subject_starts = np.flatnonzero(np.diff(owner, prepend=-1))
    scores = np.add.reduceat(design * residual[:, None], subject_starts)
    covariance = inverse @ (scores.T @ scores + prior) @ inverse
    first_surface = slice(_SPLINES**2)
    return coefficients[first_surface], covariance[first_surface, first_surface]
