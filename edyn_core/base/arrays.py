"""Names for the array types used throughout, a guard against 0, and a few small helpers for arrays."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]

TINY = 1e-300  # near the least positive float: it only keeps 0 out of a divisor or a logarithm


def sample_rows(count: int, most: int) -> Ints:
    """Return at most so many of `count` positions, in order: at random, but the same every time."""
    return np.sort(np.random.default_rng(0).choice(count, min(most, count), replace=False))


def distinct_if_few(values: Floats, most: int) -> Floats | None:
    """Return the distinct values, or None if there are more than `most`."""
    if len(pd.unique(values[: 2 * most])) > most:  # the first rows nearly always settle it
        return None
    distinct = pd.unique(values)
    return distinct if len(distinct) <= most else None


def rounded(values: Floats, spread: float, decimals: int) -> Floats:
    """Return the values rounded to so many decimals of their spread, or as they are if they have none."""
    if spread > 0:
        return values.round(decimals - int(np.floor(np.log10(spread))))
    return values
