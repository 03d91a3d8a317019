"""The spans of time of which something can be said."""

import math
from dataclasses import dataclass

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.wording import round_step
from edyn_core.estimation.components import spans

_STEPS = 20  # a band's crossing of zero is seldom known more closely than a twentieth of the window


@dataclass(frozen=True)
class Regime:
    """A span from `start` to `end` in which β is surely below zero (`sign` −1) or above it (+1)."""

    start: float
    end: float
    sign: int


def regimes(t: Floats, signs: Floats) -> list[Regime]:
    """In order of time, from a band's `side_of_zero`."""
    found = [Regime(start, end, sign) for sign in (-1, 1) for start, end in round_spans(t, signs == sign)]
    return sorted(found, key=lambda regime: regime.start)


def round_spans(t: Floats, mask: Bools) -> list[tuple[float, float]]:
    """The runs of `mask`, shortened to round times. Those that vanish or lie at an edge are left out."""
    length = t[-1] - t[0]
    step, edge, found = round_step(length, _STEPS), 1.001 * thresholds.EDGE * length, []
    for start, end in spans(t, mask):
        first = start if start == t[0] else float(f"{math.ceil(start / step - 1e-6) * step:.15g}")
        last = end if end == t[-1] else float(f"{math.floor(end / step + 1e-6) * step:.15g}")
        if first < last and last > t[0] + edge and first < t[-1] - edge:
            found.append((first, last))
    return found


def covered(t: Floats, periods: list[tuple[float, float]]) -> Bools:
    slack, mask = 1e-9 * (t[-1] - t[0]), np.zeros(len(t), dtype=bool)
    for start, end in periods:
        mask |= (t >= start - slack) & (t <= end + slack)
    return mask


def inner(t: Floats, share: float = thresholds.EDGE) -> Bools:
    """The times away from both edges."""
    margin = share * (t[-1] - t[0])
    return covered(t, [(t[0] + margin, t[-1] - margin)])
