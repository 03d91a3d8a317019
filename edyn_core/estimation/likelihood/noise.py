"""Noise whose variance changes over time: log σ²(t) = h(t)ᵀγ, in splines h, with a Matérn prior on γ.

Taken as constant, noise that grows is explained as curves that spread. Noise that depends on a
subject's own level needs no term of its own: it adds its average at each time to the diagonal of
the covariance, and a Gaussian likelihood is consistent whenever the covariance is right.

Whether it changes is decided by a score test, which needs only the fit with constant noise. With U and I the
efficient score and information for γ there (joint.py), both divided by the dispersion, the log-likelihood is
about γᵀU − γᵀIγ / 2. Under a prior of precision P, its log marginal likelihood is

    ½ {Uᵀ(I + P)⁻¹U − log det(I + P) + log det P}

The first term is the score statistic, with a ridge. The test rejects by the Bayes factor that this gives
against constant noise, and not by a quantile of χ². For the score test itself, see Cook & Weisberg (1983),
"Diagnostics for heteroscedasticity in regression", *Biometrika* 70, 1–10.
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
from edyn_core.estimation.likelihood.standardisation import Standardisation
from edyn_core.estimation.splines import log_evidence, roughness

_MOST_STEPS = 8  # a limit on time
# The rest are rules of thumb.
_SIZE = 19  # splines: enough that what they miss of the curves does not pass for noise
_SMOOTHNESS = 3.0  # of the prior on log σ²(t): a length scale of a quarter of the window
_VARIANCES = (0.03, 0.1, 0.3, 1.0, 3.0)  # the candidates for that prior's variance
_CONSTANT = 1e-5  # a variance of that prior which leaves the noise as good as constant
_LEVEL_VARIANCE = 1e4  # so that the prior leaves the general level of the noise free
_REJECTING = 2.0  # the log Bayes factor from which the noise is taken to change
_CONVERGED = 0.1  # a step in log σ² that is small enough to stop at
_LONGEST_STEP = 2  # in log σ²
_RANGE = 3.5  # of log σ² either side of its middle, so that values which all agree do not get all the weight


@dataclass(frozen=True)
class ConstantNoiseScoreTest:
    """A score test of constant noise, against noise that changes smoothly."""

    log_bayes_factor: float  # in favour of a change
    prior_variance: float  # of log σ²(t): the candidate that the data favour
    dispersion: float  # by which heavy tails make the scores vary more than the information says

    @property
    def rejects(self) -> bool:
        return self.log_bayes_factor > _REJECTING


def precision(variance: float) -> Floats:
    """Return the precision of the prior on γ, under which log σ²(t) has this variance about its level."""
    return np.linalg.inv(variance * np.linalg.inv(roughness(NOISE_SPLINES, _SMOOTHNESS)) + _LEVEL_VARIANCE)


@cached_for_any_name
def score_test(data: Observations, scale: Standardisation) -> ConstantNoiseScoreTest:
    """Return the test of the module's docstring. `scale` has constant noise."""
    scores, information, _ = _linearised(data, scale, scale, pilot(data, scale, _SIZE).at)
    centred = scores - scores.mean(axis=0)
    dispersion = max(float((centred**2).sum() / np.trace(information)), 1.0)

    def evidence(variance: float) -> float:
        return log_evidence(precision(variance), information / dispersion, scores.sum(axis=0) / dispersion)

    best = max(_VARIANCES, key=evidence)
    return ConstantNoiseScoreTest(evidence(best) - evidence(_CONSTANT), best, dispersion)


@cached_for_any_name
def changing(data: Observations, constant: Standardisation) -> Standardisation:
    """Return the scale with γ at its posterior mode, by Fisher scoring on the profile likelihood."""
    at = pilot(data, constant, _SIZE).at
    test = score_test(data, constant)
    prior = test.dispersion * precision(test.prior_variance)
    scale = constant
    gamma = np.zeros(NOISE_SPLINES)
    for _ in range(_MOST_STEPS):
        scores, information, at = _linearised(data, constant, scale, at)
        step = np.linalg.solve(information + prior, scores.sum(axis=0) - prior @ gamma)
        longest = float(np.abs(step - step.mean()).max())
        gamma = gamma + step / max(1, longest / _LONGEST_STEP)
        middle = (gamma.max() + gamma.min()) / 2  # σ² itself carries the general level
        gamma = np.clip(gamma - middle, -_RANGE, _RANGE)
        scale = replace(constant, noise=tuple(gamma.tolist()))
        if longest < _CONVERGED:
            break
    return scale


def _linearised(
    data: Observations, constant: Standardisation, scale: Standardisation, start: Parameters
) -> tuple[Floats, Floats, Parameters]:
    """Return the subjects' scores for γ and the information, at the best Θ for this noise, and that Θ."""
    sample = subsample(data)
    penalty = pilot(data, constant, _SIZE).penalty(0.0)
    at = maximise(scale.sums(sample, _SIZE), penalty, start, ROUGH_TOLERANCE).at
    joint = Joint.of(sample, scale, at)
    prior = penalty.matrix(at.rank)
    # At the penalised maximum the scores for Θ add up to the pull of the penalty, which is no evidence on γ.
    of_theta = slice(len(prior))
    joint.scores[:, of_theta] -= joint.scores[:, of_theta].mean(axis=0)
    scores, information = joint.efficient(prior)
    return scores, information, at
