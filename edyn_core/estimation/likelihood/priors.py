"""The roughness penalty, as the precision matrix of a Gaussian prior on spline coefficients.

The prior is a Matérn process of order 7/2, whose penalty is ∫ {(1 − ℓ²D²)² f}² up to a factor:
the fourth derivative, with weight ℓ⁸, and each lower one. Unlike a penalty on f'' alone it does not
flatten smooth curves, which matters when their derivatives are the aim.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg

from edyn_core.base.arrays import Floats
from edyn_core.estimation.likelihood.splines import basis

_NODES = np.linspace(0, 1, 121)
_REFERENCE_LENGTH = 0.1  # ℓ at smoothness 0, as a share of the window
_COMPONENT_VARIANCE = 0.3  # of one column of L, where the values have variance 1 about their mean
_SMALLEST_VARIANCE = 1e-11  # keeps the precision matrix within what floating point can factor
_MEAN_SMOOTHNESS = np.arange(-6.0, 9.0)


@dataclass(frozen=True, eq=False)
class Penalty:
    """Precision matrices for the mean and for each column of L."""

    mean: Floats
    component: Floats

    def matrix(self, rank: int) -> Floats:
        return np.asarray(linalg.block_diag(self.mean, *[self.component] * rank))


@lru_cache(maxsize=256)
def roughness(size: int, smoothness: float) -> Floats:
    """The precision of a curve of variance 1. `smoothness` is log10 of the weight (ℓ / 0.1)⁸."""
    x = np.abs(_NODES[:, None] - _NODES) / (_REFERENCE_LENGTH * 10 ** (smoothness / 8))
    correlation = (1 + x + 2 * x**2 / 5 + x**3 / 15) * np.exp(-x)
    projection = _projection(size)
    variances, directions = np.linalg.eigh(projection @ correlation @ projection.T)
    return np.asarray((directions / np.maximum(variances, _SMALLEST_VARIANCE)) @ directions.T)


def component_precision(size: int, smoothness: float) -> Floats:
    return roughness(size, smoothness) / _COMPONENT_VARIANCE


def mean_precision(information: Floats, score: Floats, variance: float) -> Floats:
    """The prior with the greatest evidence, if the log-likelihood is mᵀ score − mᵀ information m / 2."""

    def evidence(prior: Floats) -> float:
        posterior = information + prior
        fitted = score @ np.linalg.solve(posterior, score)
        return float(fitted - np.linalg.slogdet(posterior)[1] + np.linalg.slogdet(prior)[1])

    return max((roughness(len(score), s) / variance for s in _MEAN_SMOOTHNESS), key=evidence)


@lru_cache(maxsize=64)
def _projection(size: int) -> Floats:
    """From a curve's values at the nodes to the coefficients of the nearest spline."""
    return np.asarray(np.linalg.pinv(basis(size, _NODES)))
