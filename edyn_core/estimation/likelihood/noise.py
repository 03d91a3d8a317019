"""Noise whose variance changes over time.

Taken as constant, noise that grows is explained as curves that spread. Noise that depends on a
subject's own level needs no term of its own: it adds its average at each time to the diagonal of
the covariance, and a Gaussian likelihood is consistent whenever the covariance is right.
"""

from dataclasses import dataclass, replace

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.design import subsample
from edyn_core.estimation.likelihood.joint import NOISE_SPLINES, Joint
from edyn_core.estimation.likelihood.newton import maximise
from edyn_core.estimation.likelihood.objective import Parameters
from edyn_core.estimation.likelihood.stages import ROUGH_TOLERANCE, pilot
from edyn_core.estimation.likelihood.units import Units
from edyn_core.estimation.splines import roughness

_SIZE = 19  # splines: enough that what they miss of the curves does not pass for noise
_SMOOTHNESS = 3.0  # of the prior on log σ²(t): a length scale of a quarter of the window
_VARIANCES = (0.03, 0.1, 0.3, 1.0, 3.0)  # the candidates for that prior's variance
_CONSTANT = 1e-5  # a variance of that prior which leaves the noise as good as constant
_LEVEL_VARIANCE = 1e4  # so that the prior leaves the general level of the noise free
_CALLED_FOR = 2.0  # the log Bayes factor from which the noise is taken to change
_MOST_STEPS = 8
_CONVERGED = 0.1  # the largest step in log σ²
_RANGE = 3.5  # of log σ² either side of its middle, so that values which all agree do not get all the weight


@dataclass(frozen=True)
class Evidence:
    """For noise that changes, against constant noise."""

    log_factor: float
    variance: float  # of the prior that the data favour
    dispersion: float  # by which heavy tails make the scores vary more than the information says

    @property
    def called_for(self) -> bool:
        return self.log_factor > _CALLED_FOR


def precision(variance: float) -> Floats:
    """Of the prior on γ."""
    return np.linalg.inv(variance * np.linalg.inv(roughness(NOISE_SPLINES, _SMOOTHNESS)) + _LEVEL_VARIANCE)


@cached_for_any_name
def evidence(data: Observations, scale: Units) -> Evidence:
    """From the quadratic approximation to the log-likelihood of γ at constant noise."""
    scores, information, _ = _linearised(data, scale, scale, pilot(data, scale, _SIZE).at)
    score, centred = scores.sum(axis=0), scores - scores.mean(axis=0)
    dispersion = max(float((centred**2).sum() / np.trace(information)), 1.0)

    def log_evidence(variance: float) -> float:
        prior = precision(variance)
        posterior = information / dispersion + prior
        fitted = score @ np.linalg.solve(posterior, score) / dispersion**2
        return float(fitted - np.linalg.slogdet(posterior)[1] + np.linalg.slogdet(prior)[1]) / 2

    best = max(_VARIANCES, key=log_evidence)
    return Evidence(log_evidence(best) - log_evidence(_CONSTANT), best, dispersion)


@cached_for_any_name
def changing(data: Observations, even: Units) -> Units:
    """The units with γ at its posterior mode, by Fisher scoring on the profile likelihood."""
    scale = even
    at, found = pilot(data, even, _SIZE).at, evidence(data, even)
    prior, gamma = found.dispersion * precision(found.variance), np.zeros(NOISE_SPLINES)
    for _ in range(_MOST_STEPS):
        scores, information, at = _linearised(data, even, scale, at)
        step = np.linalg.solve(information + prior, scores.sum(axis=0) - prior @ gamma)
        longest = float(np.abs(step - step.mean()).max())
        gamma = gamma + step / max(1, longest / 2)
        gamma = np.clip(gamma - (gamma.max() + gamma.min()) / 2, -_RANGE, _RANGE)
        scale = replace(even, noise=tuple(gamma.tolist()))
        if longest < _CONVERGED:
            break
    return scale


def _linearised(
    data: Observations, even: Units, scale: Units, start: Parameters
) -> tuple[Floats, Floats, Parameters]:
    """The best Θ for this noise, and there the subjects' scores for γ and the information about it."""
    few, penalty = subsample(data), pilot(data, even, _SIZE).penalty(0.0)
    at = maximise(scale.sums(few, _SIZE), penalty, start, ROUGH_TOLERANCE).at
    joint, prior = Joint.of(few, scale, at), penalty.matrix(at.rank)
    # At the penalised maximum the scores for Θ add up to the pull of the penalty, which is no evidence on γ.
    joint.scores[:, : len(prior)] -= joint.scores[:, : len(prior)].mean(axis=0)
    return *joint.efficient(prior), at
