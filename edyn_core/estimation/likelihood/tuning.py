"""The basis size and smoothness with the greatest evidence (marginal likelihood).

Curves that move in jumps, as prices do, have no derivative. Their evidence rises for as long as
the fit may get rougher, and β drowns in noise. For them the smoothness is instead the least at
which β can be measured.
"""

from dataclasses import dataclass, field

import numpy as np

from edyn_core.base import ahead
from edyn_core.base.arrays import TINY
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.likelihood.newton import evidence, maximise
from edyn_core.estimation.likelihood.objective import (
    Parameters,
    Terms,
)
from edyn_core.estimation.likelihood.stages import IN_USE, ROUGH_TOLERANCE, Pilot, pilot, pilot_rows
from edyn_core.estimation.likelihood.standardisation import Standardisation
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import Choice, at_end
from edyn_core.estimation.splines import basis

# The numbers here are rules of thumb, unless they say otherwise.
SIZES = (10, 14, 19, 26, 36)  # the candidates, each about 1.4 times the one before
_ALWAYS_TRIED = 3  # of the sizes, since the smallest two can both miss a sharp feature
_LEAST_SIZE, _MOST_SIZE = 4, 40  # that `Model` admits
STEP = 1.5  # between neighbouring smoothnesses: it stretches the penalty's length scale about 1.5 times
_SMOOTHNESS = np.arange(-4 * STEP, 6 * STEP, STEP, dtype=np.float64)
_RANGE = (float(_SMOOTHNESS.min()), float(_SMOOTHNESS.max()))
_WORTHWHILE = 3.0  # the gain in log evidence that a larger basis, or uneven knots, must bring
_HOPELESS = 20.0  # below the best log evidence: a Bayes factor of 5 × 10⁸ against
_MOST_COEFFICIENTS = 12_000_000  # a limit on memory, of subjects × splines; the sums take 40 bytes for each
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
    """Return the largest number of splines that memory allows for so many subjects."""
    return int(np.clip(_MOST_COEFFICIENTS // len(data.subjects), min(SIZES), _MOST_SIZE))


@dataclass
class _Profile:
    """Fits along the smoothness at one basis size. Each starts from the nearest one made."""

    pilot: Pilot
    log_evidences: dict[float, float] = field(default_factory=dict)
    optima: dict[float, Parameters] = field(default_factory=dict)

    def copy(self) -> "_Profile":
        return _Profile(self.pilot, dict(self.log_evidences), dict(self.optima))

    def evidence(self, smoothness: float) -> float:
        """Return the log evidence at this smoothness, fitting only if it is new."""
        if smoothness not in self.log_evidences:
            nearest = min(self.optima, key=lambda other: abs(other - smoothness), default=None)
            start = self.pilot.at if nearest is None else self.optima[nearest]
            penalty = self.pilot.penalty(smoothness)
            optimum = maximise(self.pilot.sums, penalty, start, ROUGH_TOLERANCE, thrifty=True)
            self.optima[smoothness] = optimum.at
            self.log_evidences[smoothness] = evidence(self.pilot.sums, penalty, optimum)
        return self.log_evidences[smoothness]

    def climb(self, smoothness: float) -> float:
        """Return the candidate at the top of the hill on which `smoothness` lies."""
        while True:
            near = [s for s in (smoothness, smoothness - STEP, smoothness + STEP) if s in _SMOOTHNESS]
            best = max(near, key=self.evidence)
            if best == smoothness:
                return best
            smoothness = best

    def outwards(self, smoothness: float) -> None:
        """Fit at every candidate, the nearest to `smoothness` first."""
        for other in sorted(_SMOOTHNESS.tolist(), key=lambda s: abs(s - smoothness)):
            self.evidence(other)

    def descend(self, top: float) -> None:
        """Go down both sides of the hill, as far as another hill could lie beyond."""
        for side in _SMOOTHNESS[top >= _SMOOTHNESS][::-1], _SMOOTHNESS[top <= _SMOOTHNESS]:
            for smoothness in side.tolist():
                if self.evidence(smoothness) < max(self.log_evidences.values()) - _HOPELESS:
                    break

    def jagged(self, top: float) -> bool:
        """Return whether the curves move in jumps, given the smoothness that is best for them.

        A sharp feature needs fine detail in a few components; jumps at any time need it in all.
        """
        sums, at = self.pilot.sums, self.optima[top]
        weakest = np.linalg.eigvalsh(at.loadings.T @ Terms.of(sums, at).mean_information @ at.loadings).min()
        return bool(top <= _JAGGED and weakest > IN_USE * len(sums.counts))

    def relative_error(self, smoothness: float) -> float:
        """Return the standard error of β over its size, by the sandwich, which needs no normality."""
        sums, at = self.pilot.sums, self.optima[smoothness]
        u = np.linspace(0.05, 0.95, 91)  # the window without its ends
        b, db = basis(sums.size, u), basis(sums.size, u, 1)
        x, dx = b @ at.without_mean, db @ at.without_mean
        var_x = (x * x).sum(1) + 1e-3 * at.noise_var
        beta = (x * dx).sum(1) / var_x  # equation (7)
        # ∂β/∂Θ[a, k] = {x_k b'_a + (x'_k − 2β x_k) b_a} / var X
        numerator = x[:, :, None] * db[:, None] + (dx - 2 * beta[:, None] * x)[:, :, None] * b[:, None]
        jacobian = numerator.reshape(len(u), -1).T / var_x

        terms = Terms.of(sums, at)
        posterior = terms.information + self.pilot.penalty(smoothness).matrix(at.rank)
        scores = terms.subject_scores
        influence = (scores - scores.mean(0)) @ np.linalg.solve(posterior, jacobian)
        weights = np.minimum(var_x, np.median(var_x))  # β means little where the subjects hardly differ
        return float(np.sqrt(weights @ (influence**2).sum(0) / max(weights @ beta**2, TINY)))


@cached_for_any_name
def tune(data: Observations, scale: Standardisation) -> Tuning:
    """Return the basis size and the smoothness. Larger bases are tried for as long as they gain."""
    profiles: list[_Profile] = []
    log_evidences: list[float] = []
    top = 0.0  # the best smoothness at the latest size
    jagged = False
    for size in SIZES:
        if jagged or size > largest_size(data) or _has_stopped_gaining(log_evidences):
            break
        profile = _new_profile(data, scale, size)
        top = profile.climb(top)
        profiles.append(profile)
        log_evidences.append(profile.evidence(top))
        jagged = size >= _JAGGED_SIZE and profile.jagged(top)

    if jagged:
        smoothness = _measurable(profiles[-1], top)
        log_evidences = [profile.evidence(smoothness.value) for profile in profiles]
    else:
        smoothness = _most_evident(profiles[_best(log_evidences)], top)
    basis_size = Choice(
        value=SIZES[_best(log_evidences)],
        low=_LEAST_SIZE,
        high=largest_size(data),
        how=_FEWEST,
        criterion=_LOSS,
        candidates=np.array(SIZES[: len(log_evidences)], float),
        scores=np.max(log_evidences) - log_evidences,
    )
    return Tuning(smoothness, basis_size, jagged)


def _has_stopped_gaining(log_evidences: list[float]) -> bool:
    return len(log_evidences) >= _ALWAYS_TRIED and _best(log_evidences) < len(log_evidences) - 1


def _new_profile(data: Observations, scale: Standardisation, size: int) -> _Profile:
    if size == _JAGGED_SIZE and scale.warp.a:  # `prefers` has compared the knots, so its fits are at hand
        return _profile_to_its_top(data, scale, size).copy()
    return _Profile(pilot(data, scale, size))


@cached_for_any_name
def prefers(data: Observations, scale: Standardisation, other: Standardisation) -> bool:
    """Return whether the `other` knots and noise have clearly the greater evidence."""
    if ahead.is_worthwhile(len(data.time)):
        ahead.begin(_best_log_evidence, data, scale)
    return _best_log_evidence(data, other) > _best_log_evidence(data, scale) + _WORTHWHILE


@cached
@one_blas_thread()
def _best_log_evidence(data: Observations, scale: Standardisation) -> float:
    """Return the log evidence for these knots and this noise, at the smoothness that suits them."""
    size = min(_JAGGED_SIZE, largest_size(data))
    best = max(_profile_to_its_top(data, scale, size).log_evidences.values())
    # The sums are of rows divided by the size of their noise, which the likelihood must pay for.
    log_jacobian = float(np.log(scale.noise_shape(scale.times(pilot_rows(data)))).sum()) / 2
    return best - log_jacobian


@cached_for_any_name
def _profile_to_its_top(data: Observations, scale: Standardisation, size: int) -> _Profile:
    profile = _Profile(pilot(data, scale, size))
    profile.climb(0.0)
    return profile


def _best(log_evidences: list[float]) -> int:
    """Return the position of the smallest basis on which no other improves enough."""
    return int(np.argmax(np.array(log_evidences) >= max(log_evidences) - _WORTHWHILE))


def _most_evident(profile: _Profile, top: float) -> Choice:
    """Return the smoothness with the greatest evidence."""
    profile.descend(profile.climb(top))
    tried = np.array(sorted(profile.log_evidences))
    curve = np.array([profile.log_evidences[s] for s in tried])
    peak = int(curve.argmax())
    value = tried[peak]
    if 0 < peak < len(curve) - 1:  # the vertex of the parabola through the best three
        left, middle, right = curve[peak - 1 : peak + 2]
        value += STEP * (right - left) / (2 * (2 * middle - left - right))
    how = _EVIDENCE + at_end(value, _SMOOTHNESS)
    return Choice(_tenths(value), *_RANGE, how, _LOSS, candidates=tried, scores=curve.max() - curve)


def _measurable(profile: _Profile, top: float) -> Choice:
    """Return the least smoothness at which β can be measured."""
    profile.outwards(top)
    errors = np.array([profile.relative_error(s) for s in _SMOOTHNESS])
    # Wiggles inflate β as well as its error, so all smoother fits must be precise enough too.
    worst = np.maximum.accumulate(np.where(_SMOOTHNESS <= _MOST_FORCED, errors, 0)[::-1])
    value = np.clip(np.interp(_PRECISION, worst, _SMOOTHNESS[::-1]), top, _MOST_FORCED)
    how = f"holding the standard error of β to {_PRECISION:.0%} of its size"
    return Choice(_tenths(value), *_RANGE, how, "standard error of β over its size", _SMOOTHNESS, errors)


def _tenths(value: float) -> float:
    return round(float(value), 1) + 0.0  # never −0.0
