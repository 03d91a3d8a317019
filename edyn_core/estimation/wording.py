"""Times and spans as they appear in messages."""

import math

import numpy as np

from edyn_core.data.observations import Observations


def moment(t: float, length: float) -> str:
    """A time to about a thousandth of `length`, so that calendar times stay distinct."""
    digits = 3 + max(0, math.ceil(math.log10(abs(t) / length))) if t and 0 < length < math.inf else 6
    rounded = float(f"{t:.{min(digits, 15)}g}")
    return np.format_float_positional(rounded + 0.0, trim="-") if 1e-6 < abs(t) < 1e15 else f"{rounded:g}"


def stretch(data: Observations, start: float, end: float, length: float | None = None) -> str:
    """Such as "96 to 168 hours"."""
    length = length or end - start
    return f"{moment(start, length)} to {moment(end, length)} {data.labels.unit}".rstrip()


def duration(data: Observations, length: float) -> str:
    """Such as "14.5 hours"."""
    return f"{moment(length, length)} {data.labels.unit}".rstrip()
