"""The curves that get bands, and how small changes in the moments move them."""

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.components import Components

BETA, CORRELATION, DRIFT_SD, MEAN, MEAN_DERIV = range(5)  # the rows of `banded`


def banded(fit: Components) -> Floats:
    """Return the five curves that get bands: β, the correlation of X and X', √V, μ and μ'.

    R² travels as the signed correlation, so that its band can reach zero.
    """
    sd_ratio = np.sqrt(fit.var_x / np.where(fit.var_deriv > 0, fit.var_deriv, np.inf))
    return np.array([fit.slope, fit.slope * sd_ratio, np.sqrt(fit.var_drift), fit.mean, fit.mean_deriv])


def changes(
    fit: Components, var_x: Floats, cov: Floats, var_deriv: Floats, mean: Floats, mean_deriv: Floats
) -> Floats:
    """Return the changes in `banded` that follow from small ones in var X, cov(X, X'), var X', μ and μ'.

    They are the differentials of equations (7), (13) and (10).
    """
    beta, correlation, drift_sd = banded(fit)[[BETA, CORRELATION, DRIFT_SD]]
    x, dx = _above_zero(fit.var_x), _above_zero(fit.var_deriv)
    of_beta = (cov - beta * var_x) / x
    of_correlation = cov / np.sqrt(x * dx) - correlation * (var_x / x + var_deriv / dx) / 2
    of_var_drift = var_deriv - 2 * beta * cov + beta**2 * var_x
    of_drift_sd = of_var_drift / (2 * np.maximum(drift_sd, 1e-6 * np.sqrt(dx)))
    return np.stack([of_beta, of_correlation, of_drift_sd, mean, mean_deriv], axis=-2)


def _above_zero(variance: Floats) -> Floats:
    return np.asarray(np.maximum(variance, 1e-12 * variance.max() + 1e-150))
