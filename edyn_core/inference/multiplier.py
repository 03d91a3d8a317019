"""Simultaneous bands from the subjects' influence, with no refits: a Gaussian multiplier bootstrap."""

import numpy as np
from scipy import special

from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.cache import cached
from edyn_core.estimation.influence import Influence

DRAWS = 2000  # the critical value is then known to about 1%
_DRIFT = 2  # its row among the banded curves
_MOST_FACTOR = 3.0  # by which the upper limit of √V is stretched; near V = 0 the factor has no bound


@cached
def seeded_normals(columns: int) -> Floats:
    """Return `DRAWS` rows of standard normal numbers, which are the same at every call."""
    return np.random.default_rng(0).standard_normal((DRAWS, columns))


def errors(influence: Influence) -> Floats:
    """With few subjects the sandwich is erratic and tends to be small, so the model's variance is a floor."""
    sampling = np.maximum(np.einsum("i...,i...", influence.subjects, influence.subjects), influence.expected)
    return np.asarray(np.sqrt(sampling + (influence.bias**2).sum(axis=0)))


def limits(influence: Influence, defined: Bools, level: float) -> Floats:
    """Curves × 2 × grid. A band covers its curve at all the `defined` times at once."""
    error = errors(influence)
    normal = seeded_normals(int(defined.sum()))
    critical = np.empty(len(error))
    for curve in range(len(error)):
        rows = np.concatenate([influence.subjects[:, curve, defined], influence.bias[:, curve, defined]])
        critical[curve] = _critical(rows, normal, level)
    reach = -special.stdtrit(influence.df, special.ndtr(-critical))[:, None] * error
    return np.stack([influence.curves - reach, influence.curves + reach], axis=1)


def banded_limits(influence: Influence, defined: Bools, level: float) -> Floats:
    """Of the `banded` curves. A standard deviation errs by a factor, so √V's band reaches further up."""
    found, drift = limits(influence, defined, level), influence.curves[_DRIFT]
    ratio = (found[_DRIFT, 1] - drift) / np.maximum(drift, 1e-300)
    found[_DRIFT, 1] = np.maximum(found[_DRIFT, 1], drift * np.exp(np.minimum(ratio, np.log(_MOST_FACTOR))))
    return found


def _critical(rows: Floats, normal: Floats, level: float) -> float:
    """The quantile of the largest standardised value of Σ ξ_i rows_i, drawn by its correlation matrix."""
    rows = rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-150)
    values, vectors = np.linalg.eigh(rows.T @ rows)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return float(np.quantile(np.abs(normal @ root).max(axis=1), level))
