"""Cubic B-splines with evenly spaced knots on [0, 1]."""

import numpy as np
from scipy.interpolate import BSpline

from edyn_core.base.arrays import Floats, Ints

DEGREE = 3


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
