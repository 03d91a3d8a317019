"""The basis size and smoothness with the greatest evidence (marginal likelihood).

Curves that move in jumps, as prices do, have no derivative. Their evidence rises for as long as
the fit may get rougher, and β drowns in noise. For them the smoothness is instead the least at
which β can be measured.
"""

from dataclasses import dataclass, field

import numpy as np

from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.likelihood.newton import evidence, maximise
from edyn_core.estimation.likelihood.objective import (
    Parameters,
    Terms,
)
from edyn_core.estimation.likelihood.stages import IN_USE, ROUGH_TOLERANCE, Pilot, pilot, pilot_rows
from edyn_core.estimation.likelihood.units import Units
from edyn_core.estimation.model import Choice, at_end
from edyn_core.estimation.splines import basis

SIZES = (10, 14, 19, 26, 36)
STEP = 1.5  # between neighbouring smoothnesses: it stretches the penalty's length scale about 1.5 times
_SMOOTHNESS = np.arange(-4 * STEP, 6 * STEP, STEP, dtype=np.float64)
_WORTHWHILE = 3.0  # the gain in log evidence that a larger basis, or uneven knots, must bring
_HOPELESS = 20.0  # below the best log evidence: a Bayes factor of 5 × 10⁸ against
_MOST_COEFFICIENTS = 12_000_000  # subjects × splines; the sums take 40 bytes for each
_JAGGED = -3.0  # a smoothness at which curves forget their past within a sixth of the window
_JAGGED_SIZE = 19  # the first basis that is fine enough to show it
_MOST_FORCED = 4.5  # a β near zero is never measured to a share of itself, however smooth
_PRECISION = 0.25  # the standard error of β over its size
_EVIDENCE = "the marginal likelihood"
_FEWEST = f"{_EVIDENCE}: the fewest that come within {_WORTHWHILE:g} of the best"
_LOSS = "log marginal likelihood below the best"


@dataclass(frozen=True, eq=False)
class Tuning:
    smoothness: Choice
    basis_size: Choice
    jagged: bool


def largest_size(data: Observations) -> int:
    return int(np.clip(_MOST_COEFFICIENTS // len(data.subjects), SIZES[0], 40))


@dataclass
class _Profile:
    """Fits along the smoothness at one basis size. Each starts from the nearest one made."""

    pilot: Pilot
    heights: dict[float, float] = field(default_factory=dict)
    optima: dict[float, Parameters] = field(default_factory=dict)

    def copy(self) -> "_Profile":
        return _Profile(self.pilot, dict(self.heights), dict(self.optima))

    def evidence(self, smoothness: float) -> float:
        if smoothness not in self.heights:
            nearest = min(self.optima, key=lambda other: abs(other - smoothness), default=None)
            start = self.pilot.at if nearest is None else self.optima[nearest]
            penalty = self.pilot.penalty(smoothness)
            optimum = maximise(self.pilot.sums, penalty, start, ROUGH_TOLERANCE, thrifty=True)
            self.optima[smoothness] = optimum.at
            self.heights[smoothness] = evidence(self.pilot.sums, penalty, optimum)
        return self.heights[smoothness]

    def climb(self, smoothness: float) -> float:
        """The candidate at the top of the hill on which `smoothness` lies."""
        while True:
            near = [s for s in (smoothness, smoothness - STEP, smoothness + STEP) if s in _SMOOTHNESS]
            if (best := max(near, key=self.evidence)) == smoothness:
                return best
            smoothness = best

    def outwards(self, smoothness: float) -> None:
        for other in sorted(_SMOOTHNESS.tolist(), key=lambda s: abs(s - smoothness)):
            self.evidence(other)

    def descend(self, top: float) -> None:
        """Go down both sides of the hill, as far as another hill could lie beyond."""
        for side in _SMOOTHNESS[top >= _SMOOTHNESS][::-1], _SMOOTHNESS[top <= _SMOOTHNESS]:
            for smoothness in side.tolist():
                if self.evidence(smoothness) < max(self.heights.values()) - _HOPELESS:
                    break

    def jagged(self, top: float) -> bool:
        """A sharp feature needs fine detail in a few components; jumps at any time need it in all."""
        sums, at = self.pilot.sums, self.optima[top]
        loadings = at.theta[:, 1:]
        weakest = np.linalg.eigvalsh(loadings.T @ Terms.of(sums, at).mean_information @ loadings)[0]
        return bool(top <= _JAGGED and weakest > IN_USE * len(sums.counts))

    def relative_error(self, smoothness: float) -> float:
        """The standard error of β over its size, from each subject's influence, which needs no normality."""
        sums, at, u = self.pilot.sums, self.optima[smoothness], np.linspace(0.05, 0.95, 91)
        b, db = basis(sums.size, u), basis(sums.size, u, 1)
        loadings = at.theta * (np.arange(at.rank + 1) > 0)
        x, dx = b @ loadings, db @ loadings
        var_x = (x * x).sum(1) + 1e-3 * at.noise_var
        beta = (x * dx).sum(1) / var_x  # equation (7)
        jacobian = x[:, :, None] * db[:, None] + (dx - 2 * beta[:, None] * x)[:, :, None] * b[:, None]
        posterior = Terms.of(sums, at).information + self.pilot.penalty(smoothness).matrix(at.rank)
        scores = Terms.of(sums, at).subject_scores
        influence = (scores - scores.mean(0)) @ np.linalg.solve(
            posterior, jacobian.reshape(len(u), -1).T / var_x
        )
        weights = np.minimum(var_x, np.median(var_x))  # β means little where the subjects hardly differ
        return float(np.sqrt(weights @ (influence**2).sum(0) / max(weights @ beta**2, 1e-300)))


@cached_for_any_name
def tune(data: Observations, scale: Units) -> Tuning:
    profiles: list[_Profile] = []
    heights: list[float] = []
    top, jagged = 0.0, False
    for size in SIZES:
        # The smallest sizes can both miss a sharp feature, so three are always tried.
        if jagged or size > largest_size(data) or (len(heights) > 2 and _best(heights) < len(heights) - 1):
            break
        compared = size == _JAGGED_SIZE and scale.warp.a  # as by `prefers`, whose fits are then at hand
        profiles.append(
            _climbed(data, scale, size).copy() if compared else _Profile(pilot(data, scale, size))
        )
        top = profiles[-1].climb(top)
        heights.append(profiles[-1].evidence(top))
        jagged = size >= _JAGGED_SIZE and profiles[-1].jagged(top)
    if jagged:
        smoothness = _measurable(profiles[-1], top)
        heights = [profile.evidence(smoothness.value) for profile in profiles]
    else:
        smoothness = _most_evident(profiles[_best(heights)], top)
    sizes, losses = np.array(SIZES[: len(heights)], float), np.max(heights) - heights
    size_choice = Choice(SIZES[_best(heights)], 4, largest_size(data), _FEWEST, _LOSS, sizes, losses)
    return Tuning(smoothness, size_choice, jagged)


@cached_for_any_name
def prefers(data: Observations, scale: Units, other: Units) -> bool:
    """Whether the `other` knots and noise have clearly the greater evidence."""
    size, rows = min(_JAGGED_SIZE, largest_size(data)), pilot_rows(data)

    def height(units: Units) -> float:
        # The sums are of rows divided by the size of their noise, which the likelihood must pay for.
        return (
            max(_climbed(data, units, size).heights.values())
            - float(np.log(units.noise_shape(units.times(rows))).sum()) / 2
        )

    return height(other) > height(scale) + _WORTHWHILE


@cached_for_any_name
def _climbed(data: Observations, scale: Units, size: int) -> _Profile:
    profile = _Profile(pilot(data, scale, size))
    profile.climb(0.0)
    return profile


def _best(heights: list[float]) -> int:
    """The smallest basis on which no other improves enough."""
    return int(np.argmax(np.array(heights) >= max(heights) - _WORTHWHILE))


def _most_evident(profile: _Profile, top: float) -> Choice:
    profile.descend(profile.climb(top))
    tried = np.array(sorted(profile.heights))
    curve = np.array([profile.heights[s] for s in tried])
    peak = int(curve.argmax())
    value = tried[peak]
    if 0 < peak < len(curve) - 1:  # the vertex of the parabola through the best three
        left, middle, right = curve[peak - 1 : peak + 2]
        value += STEP * (right - left) / (2 * (2 * middle - left - right))
    return Choice(
        _tenths(value),
        *_range(),
        _EVIDENCE + at_end(value, _SMOOTHNESS),
        _LOSS,
        tried,
        curve.max() - curve,
    )


def _measurable(profile: _Profile, top: float) -> Choice:
    profile.outwards(top)
    errors = np.array([profile.relative_error(s) for s in _SMOOTHNESS])
    # Wiggles inflate β as well as its error, so all smoother fits must be precise enough too.
    worst = np.maximum.accumulate(np.where(_SMOOTHNESS <= _MOST_FORCED, errors, 0)[::-1])
    value = np.clip(np.interp(_PRECISION, worst, _SMOOTHNESS[::-1]), top, _MOST_FORCED)
    how = f"holding the standard error of β to {_PRECISION:.0%} of its size"
    return Choice(_tenths(value), *_range(), how, "standard error of β over its size", _SMOOTHNESS, errors)


def _range() -> tuple[float, float]:
    return float(_SMOOTHNESS[0]), float(_SMOOTHNESS[-1])


def _tenths(value: float) -> float:
    return round(float(value), 1) + 0.0  # never −0.0
