"""Cubic B-splines with evenly spaced knots on [0, 1], and a Matérn prior on their coefficients.

The Matérn process of order 7/2 has the correlation (1 + x + 2x²/5 + x³/15) exp(−x) at a distance of x
length scales ℓ (Rasmussen & Williams 2006, *Gaussian Processes for Machine Learning*, section 4.2).
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline

from edyn_core.base.arrays import Floats, Ints

DEGREE = 3
NODES = np.linspace(0, 1, 121)  # three for each spline of the largest basis
_REFERENCE_LENGTH = 0.1  # ℓ at smoothness 0, as a share of the window; a convention
_SMALLEST_VARIANCE = 1e-11  # keeps the precision matrix within what floating point can factor
# Between two knots, the four splines that are not zero are these polynomials, in 1, x, x² and x³.
_PIECES = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


def basis(size: int, u: Floats, derivative: int = 0) -> Floats:
    """Return the `size` splines, or a derivative of them, at the times u: len(u) × size."""
    knots = np.arange(-DEGREE, size + 1) / (size - DEGREE)
    return np.asarray(BSpline(knots, np.eye(size), DEGREE)(u, derivative))


def local_basis(size: int, u: Floats) -> tuple[Ints, Floats]:
    """Return the first spline that is not zero at each time, and the four values from it on: 4 × len(u)."""
    position = u * (size - DEGREE)
    first = np.clip(position.astype(np.intp), 0, size - DEGREE - 1)
    x = position - first
    return first, _PIECES @ np.stack([np.ones_like(x), x, x * x, x * x * x])


def curve(coefficients: Floats, u: Floats) -> Floats:
    """Return ``basis(len(coefficients), u) @ coefficients``, without forming the basis."""
    first, values = local_basis(len(coefficients), u)
    return np.asarray(sum(value * coefficients[first + j] for j, value in enumerate(values)))


@lru_cache(maxsize=256)
def roughness(size: int, smoothness: float) -> Floats:
    """Return the Matérn precision of a curve of variance 1. `smoothness` is log10 of (ℓ / 0.1)⁸."""
    x = np.abs(NODES[:, None] - NODES) / (_REFERENCE_LENGTH * 10 ** (smoothness / 8))
    correlation = (1 + x + 2 * x**2 / 5 + x**3 / 15) * np.exp(-x)
    projection = _projection(size)
    variances, directions = np.linalg.eigh(projection @ correlation @ projection.T)
    return np.asarray((directions / np.maximum(variances, _SMALLEST_VARIANCE)) @ directions.T)


@lru_cache(maxsize=64)
def _projection(size: int) -> Floats:
    """Return the matrix from a curve's values at the nodes to the coefficients of the nearest spline."""
    return np.asarray(np.linalg.pinv(basis(size, NODES)))


def log_evidence(prior: Floats, information: Floats, score: Floats) -> float:
    """Return the log marginal likelihood of coefficients m with this prior precision, up to a constant.

    Their log likelihood is taken to be mᵀ score − mᵀ information m / 2.
    """
    posterior = information + prior
    fitted = score @ np.linalg.solve(posterior, score)
    return float(fitted - np.linalg.slogdet(posterior).logabsdet + np.linalg.slogdet(prior).logabsdet) / 2


def most_evident(precisions: list[Floats], information: Floats, score: Floats) -> Floats:
    """Return the prior precision that has the greatest `log_evidence`."""
    return max(precisions, key=lambda prior: log_evidence(prior, information, score))


def smoothness_at(length: float) -> float:
    """Return the smoothness at which the prior of `roughness` has this length scale."""
    return float(8 * np.log10(length / _REFERENCE_LENGTH))
