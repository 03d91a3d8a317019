"""The expected speed as a smooth function of time and level (the model of Verzelen, Tao & Müller 2012).

It is the straight line plus a spline surface, fitted to the slopes between a subject's own observations.
The error of such a slope is uncorrelated with that of the level midway between them.
"""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.estimation.fitting import prepared
from edyn_core.estimation.influence import BETA, MEAN, MEAN_DERIV
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.estimation.splines import basis, most_evident, roughness

LEVELS = 81  # enough to draw a smooth curve
_SPLINES, _SMOOTHNESS = 8, 3.0  # in either direction; a length scale of a quarter of the range
_SHORTEST, _LONGEST = 0.07, 0.35  # of the window: below, a pair is mostly noise; above, it is no slope
# The speed is given between these quantiles of the levels within 10% of a time, if 15 pairs show them.
_PRESENT, _NEAR, _FEWEST_PAIRS = (0.02, 0.98), 0.1, 15
_VARIANCES = 10.0 ** np.arange(-3, 3)  # of the surface, over that of the slopes: the candidates
_REACH = 2.8  # standard errors: for 95% across the levels at one time, as of ten independent values


@dataclass(frozen=True, eq=False, kw_only=True)
class SpeedField:
    """Times run down the rows and levels across; NaN where no subject is."""

    t: Floats
    levels: Floats
    speed: Floats
    lower: Floats
    upper: Floats


def speed_field(fit: Fit, rows: Observations) -> SpeedField:
    length, (first, second) = fit.t[-1] - fit.t[0], _pairs(rows, fit)
    gap, time = rows.time[second] - rows.time[first], (rows.time[first] + rows.time[second]) / 2
    mean, beta, var_x = (np.interp(time, fit.t, curve) for curve in (fit.mean, fit.slope, fit.var_x))
    noise = 0 * time if fit.sampling.exact else fit.noise_var * fit.relative_noise(time)
    deviation = fit.deviations(rows)
    shrinkage = var_x / (var_x + noise / 2 + 1e-300)
    above = shrinkage * (deviation[first] + deviation[second]) / 2  # E(X − μ | both)
    slope = (deviation[second] - deviation[first]) / gap - beta * above

    low, high = np.quantile(mean + above if len(time) else rows.value, [0.002, 0.998])
    levels = np.linspace(low, high, LEVELS)
    line = fit.mean_deriv[:, None] + fit.slope[:, None] * (levels - fit.mean[:, None])
    present = np.zeros(line.shape, dtype=bool)
    for i, now in enumerate(fit.t):
        if len(near := above[np.abs(time - now) <= _NEAR * length]) >= _FEWEST_PAIRS:
            low, high = fit.mean[i] + np.quantile(near, _PRESENT)
            present[i] = (levels >= low) & (levels <= high)
    if not present.any():
        return SpeedField(
            t=fit.t, levels=levels, speed=np.nan * line, lower=np.nan * line, upper=np.nan * line
        )

    def surface(t: Floats, x: Floats) -> Floats:
        across = basis(_SPLINES, np.clip((x - levels[0]) / np.ptp(levels), 0, 1))
        return (basis(_SPLINES, (t - fit.t[0]) / length)[:, :, None] * across[:, None]).reshape(len(t), -1)

    sd = np.sqrt(float(fit.var_deriv.mean()) + 2 * noise / gap**2)
    # A chord is flatter than a tangent, by the square of its length. A second surface takes that up.
    design = surface(time, mean + above) / sd[:, None]
    design = np.hstack([design, design * (2 * gap[:, None] / (_LONGEST * length)) ** 2])
    coefficients, covariance = _penalised(design, slope / sd, rows.owner[first], float(fit.var_deriv.mean()))
    on_grid = surface(np.repeat(fit.t, LEVELS), np.tile(levels, len(fit.t)))
    speed = np.where(present, line + (on_grid @ coefficients).reshape(line.shape), np.nan)
    variance = np.vecdot(on_grid @ covariance, on_grid).reshape(line.shape)
    reach = _REACH * np.sqrt(variance + _line_variance(fit, levels))
    return SpeedField(t=fit.t, levels=levels, speed=speed, lower=speed - reach, upper=speed + reach)


def _line_variance(fit: Fit, levels: Floats) -> Floats:
    """Of μ′ + β (x − μ). Where the surface is shrunk away, the line's error is all there is."""
    own = estimator_of(fit.model).influence(*prepared(fit.source, fit.model))
    terms = np.concatenate([own.sandwich, own.bias])
    beta, mean, mean_deriv = terms[:, BETA], terms[:, MEAN], terms[:, MEAN_DERIV]
    at_mean, above = mean_deriv - fit.slope * mean, levels - fit.mean[:, None]
    aa, ab, bb = (
        (one * other).sum(axis=0)[:, None]
        for one, other in ((at_mean, at_mean), (at_mean, beta), (beta, beta))
    )
    return np.asarray(aa + 2 * ab * above + bb * above**2)


def _pairs(rows: Observations, fit: Fit) -> tuple[Ints, Ints]:
    """Each observation with its subject's next that is far enough away."""
    u = (rows.time - fit.t[0]) / (fit.t[-1] - fit.t[0])
    key = 3 * rows.owner + u
    second = np.minimum(np.searchsorted(key, key + _SHORTEST), len(key) - 1)
    first = np.flatnonzero((key[second] - key >= _SHORTEST) & (key[second] - key <= _LONGEST))
    return first, second[first]


def _penalised(design: Floats, response: Floats, owner: Ints, unit: float) -> tuple[Floats, Floats]:
    """Under the prior with the most evidence. The covariance allows for a subject's pairs going together."""
    shape = np.kron(np.eye(2), np.kron(*[roughness(_SPLINES, _SMOOTHNESS)] * 2))
    gram, score = design.T @ design, design.T @ response
    prior = most_evident([shape / (variance * unit) for variance in _VARIANCES], gram, score)
    inverse = np.linalg.inv(gram + prior)
    coefficients = inverse @ score
    scores = np.add.reduceat(
        design * (response - design @ coefficients)[:, None], np.flatnonzero(np.diff(owner, prepend=-1))
    )
    own = slice(_SPLINES**2)
    return coefficients[own], (inverse @ (scores.T @ scores + prior) @ inverse)[own, own]
