"""How far each subject moves the estimated curves, to first order."""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Floats, Texts
from edyn_core.estimation.components import Components


@dataclass(frozen=True, eq=False)
class Influence:
    """The last two axes of each array are those of `curves`: a row a curve, a column a time."""

    curves: Floats
    names: Texts
    subjects: Floats  # a row a name; the sum of squares is the sandwich variance
    expected: Floats  # what that variance would be if the model were true
    bias: Floats  # rows whose sum of squares is the mean squared bias from smoothing
    df: int  # degrees of freedom of that variance


def hull(one: Floats, other: Floats) -> Floats:
    """The narrowest limits that hold both."""
    return np.stack([np.minimum(one, other)[:, 0], np.maximum(one, other)[:, 1]], axis=1)


def banded(fit: Components) -> Floats:
    """The five curves that get bands: β, the correlation of X and X', √V, μ and μ'.

    R² travels as the signed correlation, so that its band can reach zero.
    """
    spread = np.sqrt(fit.var_x / np.where(fit.var_deriv > 0, fit.var_deriv, np.inf))
    return np.array([fit.slope, fit.slope * spread, np.sqrt(fit.var_drift), fit.mean, fit.mean_deriv])


def changes(
    fit: Components, var_x: Floats, cov: Floats, var_deriv: Floats, mean: Floats, mean_deriv: Floats
) -> Floats:
    """The changes in `banded` that follow from small ones in var X, cov(X, X'), var X', μ and μ'."""
    beta, correlation, drift_sd = banded(fit)[:3]
    x, dx = (np.maximum(variance, 1e-12 * variance.max() + 1e-150) for variance in (fit.var_x, fit.var_deriv))
    return np.stack(
        [
            (cov - beta * var_x) / x,  # equation (7)
            cov / np.sqrt(x * dx) - correlation * (var_x / x + var_deriv / dx) / 2,  # (13)
            (var_deriv - 2 * beta * cov + beta**2 * var_x)
            / (2 * np.maximum(drift_sd, 1e-6 * np.sqrt(dx))),  # (10)
            mean,
            mean_deriv,
        ],
        axis=-2,
    )
