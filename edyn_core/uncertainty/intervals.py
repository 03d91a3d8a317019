"""Estimates with their limits.

All work is done on an `Interval`. The public results also hand out two views of one: a `Size` is a single
entry, and a `Band` is the limits without the value.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.brief import Brief


@dataclass(frozen=True, eq=False, repr=False)
class Interval(Brief):
    """An estimated `value` with its `lower` and `upper` limits, as arrays of one shape."""

    value: Floats
    lower: Floats
    upper: Floats


class Size(NamedTuple):
    """An estimate's `value`, with the `lower` and `upper` limits of its 95% interval. NaN if unknown."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, repr=False)
class Band(Brief):
    """The `lower` and `upper` limits at each time of a fit."""

    lower: Floats
    upper: Floats


_Limited = TypeVar("_Limited", Interval, Size)


def around(value: Floats, half_width: Floats) -> Interval:
    """Return the interval that reaches equally far to either side of the value."""
    return Interval(value, value - half_width, value + half_width)


def part(interval: Interval, index: Any) -> Interval:
    """Return the entries that a NumPy index selects."""
    return Interval(interval.value[index], interval.lower[index], interval.upper[index])


def size_at(interval: Interval, position: int) -> Size:
    """Return one entry of an interval with one axis."""
    return Size(
        float(interval.value[position]), float(interval.lower[position]), float(interval.upper[position])
    )


def stacked(intervals: Sequence[Interval]) -> Interval:
    """Return intervals of one shape as the rows of one."""
    return Interval(
        value=np.array([one.value for one in intervals]),
        lower=np.array([one.lower for one in intervals]),
        upper=np.array([one.upper for one in intervals]),
    )


def transformed(interval: _Limited, function: Callable[[Any], Any], *, decreasing: bool = False) -> _Limited:
    """Return the interval for a monotone function of the estimate. A decreasing one swaps the limits."""
    value, lower, upper = function(interval.value), function(interval.lower), function(interval.upper)
    if decreasing:
        lower, upper = upper, lower
    if isinstance(interval, Size):
        return Size(float(value), float(lower), float(upper))
    return Interval(value, lower, upper)


def widened(interval: Interval, lower: Floats, upper: Floats) -> Interval:
    """Return the narrowest interval that holds both this one and those limits."""
    return Interval(interval.value, np.minimum(interval.lower, lower), np.maximum(interval.upper, upper))


def side_of_zero(interval: Interval | Band) -> Floats:
    """Return −1 or 1 where the limits exclude zero, and 0 elsewhere."""
    return np.select([interval.lower > 0, interval.upper < 0], [1.0, -1.0], default=0.0)
