"""The basis size and smoothness with the greatest evidence (marginal likelihood)."""

from dataclasses import dataclass, field

import numpy as np

from edyn_core.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.likelihood.newton import evidence, maximise
from edyn_core.estimation.likelihood.objective import Parameters
from edyn_core.estimation.likelihood.stages import ROUGH_TOLERANCE, Pilot, pilot
from edyn_core.estimation.model import Choice

SIZES = (8, 12, 17, 24, 34)
_STEP = 1.5
_SMOOTHNESS = _STEP * np.arange(-4, 6)
_WORTHWHILE = 3.0  # the gain in log evidence that a larger basis must bring
_MOST_COEFFICIENTS = 12_000_000  # subjects × splines; the sums take 40 bytes for each
_HOW = "the marginal likelihood"
_CRITERION = "log marginal likelihood below the best"


def largest_size(data: Observations) -> int:
    return int(np.clip(_MOST_COEFFICIENTS // len(data.subjects), SIZES[0], 40))


@dataclass
class _Profile:
    """The evidence along the smoothness at one basis size. Each fit starts from the nearest one made."""

    pilot: Pilot
    evidence: dict[float, float] = field(default_factory=dict)
    optima: dict[float, Parameters] = field(default_factory=dict)

    def at(self, smoothness: float) -> float:
        if smoothness not in self.evidence:
            nearest = min(self.optima, key=lambda other: abs(other - smoothness), default=None)
            start = self.pilot.at if nearest is None else self.optima[nearest]
            penalty = self.pilot.penalty(smoothness)
            optimum = maximise(self.pilot.sums, penalty, start, ROUGH_TOLERANCE)
            self.optima[smoothness] = optimum.at
            self.evidence[smoothness] = evidence(self.pilot.sums, penalty, optimum)
        return self.evidence[smoothness]

    def climb(self, smoothness: float) -> float:
        """The candidate at the top of the hill on which `smoothness` lies."""
        while True:
            near = [s for s in (smoothness, smoothness - _STEP, smoothness + _STEP) if s in _SMOOTHNESS]
            if (best := max(near, key=self.at)) == smoothness:
                return best
            smoothness = best


@cached(0.002)
def tune(data: Observations, window: Window) -> dict[str, Choice]:
    sizes, heights, best, top = [], [], 0, 0.0
    profiles: list[_Profile] = []
    for size in SIZES:
        # A sharp feature can escape one size and be caught by the next, so stop only after two.
        if size > largest_size(data) or len(sizes) - best > (2 if best == 0 else 1):
            break
        profiles.append(_Profile(pilot(data, window, size)))
        top = profiles[-1].climb(top)
        sizes.append(size)
        heights.append(profiles[-1].at(top))
        if heights[-1] > heights[best] + _WORTHWHILE:
            best = len(sizes) - 1

    profile = profiles[best]
    for smoothness in sorted(_SMOOTHNESS.tolist(), key=lambda s: abs(s - top)):
        profile.at(smoothness)
    curve = np.array([profile.at(s) for s in _SMOOTHNESS.tolist()])
    peak = int(curve.argmax())
    value = _SMOOTHNESS[peak]
    if 0 < peak < len(curve) - 1:  # the vertex of the parabola through the best three
        left, middle, right = curve[peak - 1 : peak + 2]
        value += _STEP * (right - left) / (2 * (2 * middle - left - right))
    low, high = _SMOOTHNESS[[0, -1]].tolist()
    return {
        "smoothness": Choice(
            round(float(value), 1) + 0.0, low, high, _HOW, _CRITERION, _SMOOTHNESS, curve.max() - curve
        ),
        "basis_size": Choice(
            sizes[best], 4, largest_size(data), _HOW, _CRITERION, np.array(sizes, float), np.max(heights) - heights
        ),
    }
