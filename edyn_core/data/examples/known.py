"""A simulated process whose dynamics are known: X(t) = μ(t) + Σ ξ_k a_k(t), with standard normal ξ.

Curves draw together for the first months and fan out afterwards. The two groups differ by a multiple
of a_1, which makes ξ_1 a mixture, still with mean 0 and variance 1.
"""

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats

_MONTHS = 12
_N_SUBJECTS = 300
_NOISE_SD = 0.4
_GROUP_SHIFT = 0.4


def _mean(t: Floats) -> tuple[Floats, Floats]:
    """μ and μ'."""
    rise = np.tanh((t - 5) / 4)
    return 50 + 10 * rise, 2.5 * (1 - rise**2)


def _loadings(t: Floats) -> tuple[Floats, Floats]:
    """a_k and a_k', time by k."""
    turn, bump = np.tanh((t - 5) / 3), np.exp(-(((t - 4) / 3.5) ** 2))
    a = [2.5 + 0.12 * (t - 5) ** 2, 2 * turn, 2 * bump]
    slope = [0.24 * (t - 5), 2 / 3 * (1 - turn**2), -4 * (t - 4) / 3.5**2 * bump]
    return np.stack(a, axis=-1), np.stack(slope, axis=-1)


def truth(t: Floats) -> dict[str, Floats]:
    """Equations (7), (10) and (13)."""
    mean, mean_deriv = _mean(t)
    a, slope = _loadings(t)
    var_x, var_deriv, cov = (a * a).sum(-1), (slope * slope).sum(-1), (a * slope).sum(-1)
    explained = cov**2 / var_x
    return {
        "mean": mean,
        "mean_deriv": mean_deriv,
        "beta": cov / var_x,
        "r2": explained / var_deriv,
        "var_deriv": var_deriv,
        "var_drift": var_deriv - explained,
    }


def simulate(rng: np.random.Generator) -> pd.DataFrame:
    treated = np.arange(_N_SUBJECTS) % 2 == 1
    scores = rng.standard_normal((_N_SUBJECTS, 3))
    scores[:, 0] = scores[:, 0] * np.sqrt(1 - _GROUP_SHIFT**2) + np.where(
        treated, _GROUP_SHIFT, -_GROUP_SHIFT
    )
    owner = np.repeat(np.arange(_N_SUBJECTS), rng.integers(8, 17, _N_SUBJECTS))
    t = rng.uniform(0, _MONTHS, len(owner)).round(3)
    t = t[np.lexsort((t, owner))]
    value = _mean(t)[0] + (_loadings(t)[0] * scores[owner]).sum(-1) + rng.normal(0, _NOISE_SD, len(t))
    frame = pd.DataFrame(
        {
            "subject": [f"S{i + 1:03}" for i in owner],
            "group": np.where(treated[owner], "treated", "control"),
            "months": t,
            "score": value.round(2),
        }
    )
    return frame.drop_duplicates(["subject", "months"])
