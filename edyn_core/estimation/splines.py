"""Cubic B-splines with evenly spaced knots on [0, 1], and a prior on their coefficients."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline

from edyn_core.base.arrays import Floats, Ints

DEGREE = 3
NODES = np.linspace(0, 1, 121)
_REFERENCE_LENGTH = 0.1  # ℓ at smoothness 0, as a share of the window
_SMALLEST_VARIANCE = 1e-11  # keeps the precision matrix within what floating point can factor


def basis(size: int, u: Floats, derivative: int = 0) -> Floats:
    """The `size` splines, or a derivative of them, at the times u: len(u) × size."""
    knots = np.arange(-DEGREE, size + 1) / (size - DEGREE)
    return np.asarray(BSpline(knots, np.eye(size), DEGREE)(u, derivative))


def local_basis(size: int, u: Floats) -> tuple[Ints, Floats]:
    """For each time, the first spline that is not zero there, and the four values from it on: 4 × len(u)."""
    position = u * (size - DEGREE)
    first = np.clip(position.astype(np.intp), 0, size - DEGREE - 1)
    x = position - first
    pieces = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
    return first, pieces @ np.stack([np.ones_like(x), x, x * x, x * x * x])


def curve(coefficients: Floats, u: Floats) -> Floats:
    """``basis(len(coefficients), u) @ coefficients``, without forming the basis."""
    first, values = local_basis(len(coefficients), u)
    return np.asarray(sum(value * coefficients[first + j] for j, value in enumerate(values)))


@lru_cache(maxsize=256)
def roughness(size: int, smoothness: float) -> Floats:
    """The Matérn precision of a curve of variance 1. `smoothness` is log10 of the weight (ℓ / 0.1)⁸."""
    x = np.abs(NODES[:, None] - NODES) / (_REFERENCE_LENGTH * 10 ** (smoothness / 8))
    correlation = (1 + x + 2 * x**2 / 5 + x**3 / 15) * np.exp(-x)
    projection = _projection(size)
    variances, directions = np.linalg.eigh(projection @ correlation @ projection.T)
    return np.asarray((directions / np.maximum(variances, _SMALLEST_VARIANCE)) @ directions.T)


@lru_cache(maxsize=64)
def _projection(size: int) -> Floats:
    """From a curve's values at the nodes to the coefficients of the nearest spline."""
    return np.asarray(np.linalg.pinv(basis(size, NODES)))


def most_evident(precisions: list[Floats], information: Floats, score: Floats) -> Floats:
    """The prior with the greatest evidence, if the log-likelihood is mᵀ score − mᵀ information m / 2."""

    def evidence(prior: Floats) -> float:
        posterior = information + prior
        fitted = score @ np.linalg.solve(posterior, score)
        return float(fitted - np.linalg.slogdet(posterior)[1] + np.linalg.slogdet(prior)[1])

    return max(precisions, key=evidence)
