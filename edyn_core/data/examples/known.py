"""A simulated process whose dynamics are known: X(t) = μ(t) + Σ ξ_k a_k(t), with standard normal ξ.

Curves draw together for the first months and fan out afterwards.
"""

import numpy as np

from edyn_core.base.arrays import Floats


def true_mean(t: Floats) -> tuple[Floats, Floats]:
    """Return μ and μ'."""
    rise = np.tanh((t - 5) / 4)
    return 50 + 10 * rise, 2.5 * (1 - rise**2)


def true_loadings(t: Floats) -> tuple[Floats, Floats]:
    """Return a_k and a_k', each as times × k."""
    turn = np.tanh((t - 5) / 3)
    bump = np.exp(-(((t - 4) / 3.5) ** 2))
    a = [2.5 + 0.12 * (t - 5) ** 2, 2 * turn, 2 * bump]
    slope = [0.24 * (t - 5), 2 / 3 * (1 - turn**2), -4 * (t - 4) / 3.5**2 * bump]
    return np.stack(a, axis=-1), np.stack(slope, axis=-1)


def truth(t: Floats) -> dict[str, Floats]:
    """Return the curves that a fit estimates, by the paper's equations (7), (10) and (13)."""
    mean, mean_deriv = true_mean(t)
    a, slope = true_loadings(t)
    var_x = (a * a).sum(axis=-1)
    var_deriv = (slope * slope).sum(axis=-1)
    cov = (a * slope).sum(axis=-1)  # of X and X'
    explained = cov**2 / var_x
    return {
        "mean": mean,
        "mean_deriv": mean_deriv,
        "beta": cov / var_x,
        "r2": explained / var_deriv,
        "var_deriv": var_deriv,
        "var_drift": var_deriv - explained,
    }
