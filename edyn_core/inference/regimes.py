"""The spans of time of which something can be said."""

import math
from dataclasses import dataclass

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.wording import round_step
from edyn_core.estimation.components import runs

_STEPS = 20  # a band's crossing of zero is seldom known more closely than a twentieth of the window


@dataclass(frozen=True)
class Regime:
    """A span from `start` to `end` in which β is surely below zero (`sign` −1) or above it (+1)."""

    start: float
    end: float
    sign: int


def regimes(t: Floats, signs: Floats) -> list[Regime]:
    """Return the regimes in order of time, given a band's `side_of_zero`."""
    unordered = [Regime(start, end, sign) for sign in (-1, 1) for start, end in round_spans(t, signs == sign)]
    return sorted(unordered, key=lambda regime: regime.start)


def round_spans(t: Floats, mask: Bools) -> list[tuple[float, float]]:
    """Return the runs of `mask`, shortened to round times, but for those that vanish or lie at an edge."""
    length = t[-1] - t[0]
    step = round_step(length, _STEPS)
    edge = 1.001 * thresholds.EDGE * length  # a span that ends just on the edge's border lies within it
    periods = []
    for start, end in runs(t, mask):
        first = start if start == t[0] else float(f"{math.ceil(start / step - 1e-6) * step:.15g}")
        last = end if end == t[-1] else float(f"{math.floor(end / step + 1e-6) * step:.15g}")
        if first < last and last > t[0] + edge and first < t[-1] - edge:
            periods.append((first, last))
    return periods


def covered(t: Floats, periods: list[tuple[float, float]]) -> Bools:
    """Return which of the times lie in any of the periods, ends included."""
    slack = 1e-9 * (t[-1] - t[0])
    mask = np.zeros(len(t), dtype=bool)
    for start, end in periods:
        mask |= (t >= start - slack) & (t <= end + slack)
    return mask


def inner(t: Floats, share: float = thresholds.EDGE) -> Bools:
    """Return which of the times are away from both edges."""
    margin = share * (t[-1] - t[0])
    return covered(t, [(t[0] + margin, t[-1] - margin)])
