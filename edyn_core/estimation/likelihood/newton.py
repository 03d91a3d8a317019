"""Maximising the penalised likelihood by damped Newton steps.

EM crawls when the noise is small or a component is weak; Newton's method needs few steps even then.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from edyn_core.base.arrays import Floats
from edyn_core.errors import DataError
from edyn_core.estimation.likelihood.objective import (
    Conditional,
    Curvature,
    Parameters,
    Terms,
    curvature,
    loss,
)
from edyn_core.estimation.likelihood.priors import Penalty
from edyn_core.estimation.likelihood.sums import SubjectSums

NOISE_FLOOR = 1e-6  # of the variance about the mean; noise-free data have an unbounded likelihood
_MOST_STEPS = 150
# A fit that needs more steps is crawling along a ridge, as under heavy tails. Where steps are dear, it is
# asked for ever less, because what it still gains is far below its standard errors.
_CRAWLING, _MANY_ROWS = 5, 10_000
_FORESEEN = 0.25  # by which a step's gain may differ from what it promised; the usual bound of a trust region
SAMPLE = 2000  # subjects: the curvature only steers, so a sample will do


@dataclass(frozen=True, eq=False)
class Optimum:
    at: Parameters
    value: float  # minus the penalised log-likelihood
    converged: bool


def maximise(
    sums: SubjectSums,
    penalty: Penalty,
    start: Parameters,
    tolerance: float,
    *,
    fixed_noise: bool = False,
    thrifty: bool = False,
) -> Optimum:
    """Stop when a step promises less than `tolerance` in log-likelihood.

    A `thrifty` search judges that by the curvature of the step before, if that step went as foreseen.
    """
    prior = np.zeros((start.theta.size + 1,) * 2)
    prior[:-1, :-1] = penalty.matrix(start.rank)
    sample = sums.sample(SAMPLE)
    tolerance *= len(sums.counts) / len(sample.counts)  # sampled curvature cannot resolve more

    def parameters(x: Floats) -> Parameters:
        return Parameters(x[:-1].reshape(-1, sums.size).T, float(np.exp(x[-1])))

    def objective(x: Floats) -> tuple[float, Floats, Conditional | None]:
        at = parameters(x)
        given = Conditional.of(sums, at) if sample is sums else None  # the curvature can then share it
        value, gradient = loss(sums, at, given)
        return value + float(x @ prior @ x) / 2, gradient + prior @ x, given

    floor = np.log(NOISE_FLOOR)
    x = np.append(start.theta.T, np.log(start.noise_var))
    value, gradient, given = objective(x)
    damping, gain, bend = 0.05, 0.0, None
    for count in range(_MOST_STEPS):
        if count > _CRAWLING and sums.counts.sum() > _MANY_ROWS:
            tolerance *= 1.5
        free = slice(-1 if fixed_noise or (x[-1] <= floor and gradient[-1] > 0) else None)
        if thrifty and bend and abs(gain - 1) < _FORESEEN:
            step, promised, raised = _damped_step(bend, gradient, free, damping)
            if promised * (1 + raised) < tolerance:
                return Optimum(parameters(x + step), value, True)
        if gain > 0 or bend is None:
            bend = curvature(sample, parameters(x), given)
            bend = Curvature(bend.observed + prior, bend.metric + prior)
            bend.metric[-1, -1] += 1
        step, promised, damping = _damped_step(bend, gradient, free, damping)
        if promised * (1 + damping) < tolerance:
            return Optimum(parameters(x + step), value, True)
        trial = x + step
        trial[-1] = max(trial[-1], floor)
        new_value, new_gradient, new_given = objective(trial)
        gain = (value - new_value) / promised
        if gain > 0:
            x, value, gradient, given = trial, new_value, new_gradient, new_given
        damping *= 0.25 if gain > 0.6 else 1 if gain > 0.25 else 4
    return Optimum(parameters(x), value, False)


def _damped_step(
    bend: Curvature, gradient: Floats, free: slice, damping: float
) -> tuple[Floats, float, float]:
    """Return the Levenberg–Marquardt step in the free parameters, the gain it promises, and the damping used.

    Rotating L changes nothing, so some damping is always needed.
    """
    damping, step = max(damping, 1e-3), np.zeros_like(gradient)
    while damping < 1e12:
        damped = bend.observed[free, free] + damping * bend.metric[free, free]
        factor, failed = linalg.lapack.dpotrf(damped.T, lower=True, clean=False, overwrite_a=True)
        if not failed:
            step[free] = -linalg.lapack.dpotrs(factor, gradient[free], lower=True)[0]
            step /= max(1, abs(step[-1]) / 2)
            return step, float(-gradient @ step - step @ bend.observed @ step / 2), damping
        damping *= 3
    raise DataError("The likelihood cannot be maximised for these data. Try the local method.")


def evidence(sums: SubjectSums, penalty: Penalty, optimum: Optimum) -> float:
    """Laplace's approximation to the log-likelihood with Θ integrated out."""
    prior = penalty.matrix(optimum.at.rank)
    posterior = Terms.of(sums, optimum.at).information + prior
    of_prior = np.linalg.slogdet(penalty.mean)[1] + optimum.at.rank * np.linalg.slogdet(penalty.component)[1]
    return float(-optimum.value - (np.linalg.slogdet(posterior)[1] - of_prior) / 2)
