"""Which estimator suits a design."""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.model import Method

_DENSE = 20  # points a subject; the usual line between sparse and dense functional data
_COMPLETE = 0.9  # the share of subjects seen in both the first and the last quarter of the window


@dataclass(frozen=True)
class Suitable:
    method: Method
    reason: str  # completes "..., because"


@cached
def suitable(data: Observations, window: Window) -> Suitable:
    """The local method pools whoever is seen at each time, so it needs many points and everyone to stay."""
    if data.reading.hold:
        what = "the price on show" if data.reading.replay else "a value that holds"
        return Suitable("local", f"{what} is known at every moment")
    points = float(np.median(data.counts))
    if points < _DENSE:
        return Suitable("likelihood", f"they are sparse (typically {points:.0f} points a subject)")
    partial = partly_seen(data, window)
    if partial > 1 - _COMPLETE:
        return Suitable("likelihood", f"{partial:.0%} of the subjects enter late or drop out")
    return Suitable("local", f"they are dense (typically {points:.0f} points a subject) and complete")


def partly_seen(data: Observations, window: Window) -> float:
    """The share of the subjects that are not seen in the first quarter of the window, or not in the last."""
    quarter = (window[1] - window[0]) / 4
    first, last = data.time[data.offsets[:-1]], data.time[data.offsets[1:] - 1]
    return float(np.mean((first > window[0] + quarter) | (last < window[1] - quarter)))
