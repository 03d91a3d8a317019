"""The straight line through the values of one occasion, whose rows need not be at exactly one time.

With a row's lag d = its time − the occasion's mean time, and its weight w, the least-squares slope is

    Σ w d y / Σ w d²

Left in, that trend would pass for spread. Occasions are numbered from 0, and all are fitted at once.
"""

import numpy as np

from edyn_core.base.arrays import TINY, Floats, Ints


def slope_weights(lag: Floats, occasion: Ints, weight: Floats | float = 1.0) -> Floats:
    """Return each row's w d / Σ w d², by which its value counts in the slope of its occasion."""
    sum_of_squares = np.bincount(occasion, weight * lag**2)
    return np.asarray(weight * lag / np.maximum(sum_of_squares, TINY)[occasion])


def without_trend(values: Floats, lag: Floats, occasion: Ints, weight: Floats | float = 1.0) -> Floats:
    """Return the values, each moved along the line of its occasion to the occasion's mean time."""
    slopes = np.bincount(occasion, slope_weights(lag, occasion, weight) * values)
    return np.asarray(values - lag * slopes[occasion])
