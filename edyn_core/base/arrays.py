"""Names for the array types used throughout, and a fixed sample of positions."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]


def sample_rows(count: int, most: int) -> Ints:
    """A fixed random sample of positions."""
    return np.sort(np.random.default_rng(0).choice(count, min(most, count), replace=False))


def rounded(values: Floats, spread: float, decimals: int) -> Floats:
    """To so many decimals of the spread, if there is any."""
    return values.round(decimals - int(np.floor(np.log10(spread)))) if spread > 0 else values
