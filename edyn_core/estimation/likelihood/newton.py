"""Maximising the penalised likelihood by damped Newton steps.

EM crawls when the noise is small or a component is weak; Newton's method needs few steps even then.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from edyn_core.base.arrays import Floats
from edyn_core.errors import DataError
from edyn_core.estimation.likelihood.objective import Conditional, Parameters, Terms, curvature, loss
from edyn_core.estimation.likelihood.priors import Penalty
from edyn_core.estimation.likelihood.sums import SubjectSums

NOISE_FLOOR = 1e-6  # of the variance about the mean; noise-free data have an unbounded likelihood
_MOST_STEPS = 150
# A fit that needs more steps is crawling along a ridge, as under heavy tails. Where steps are dear, it is
# asked for ever less, because what it still gains is far below its standard errors.
_CRAWLING, _MANY_ROWS = 5, 10_000
SAMPLE = 2000  # subjects: the curvature only steers, so a sample will do


@dataclass(frozen=True, eq=False)
class Optimum:
    at: Parameters
    value: float  # minus the penalised log-likelihood
    converged: bool


def maximise(
    sums: SubjectSums, penalty: Penalty, start: Parameters, tolerance: float, *, fixed_noise: bool = False
) -> Optimum:
    """Stop when a step promises less than `tolerance` in log-likelihood."""
    prior = np.pad(penalty.matrix(start.rank), (0, 1))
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
    damping, moved = 0.05, True
    for count in range(_MOST_STEPS):
        if count > _CRAWLING and sums.counts.sum() > _MANY_ROWS:
            tolerance *= 1.5
        if moved:
            bend = curvature(sample, parameters(x), given)
            hessian, metric = bend.observed + prior, bend.metric + prior
            metric[-1, -1] += 1
        free = slice(-1 if fixed_noise or (x[-1] <= floor and gradient[-1] > 0) else None)
        step = np.zeros_like(x)
        step[free], damping = _damped_step(hessian[free, free], metric[free, free], gradient[free], damping)
        step /= max(1, abs(step[-1]) / 2)
        promised = float(-gradient @ step - step @ hessian @ step / 2)
        if promised * (1 + damping) < tolerance:
            return Optimum(parameters(x + step), value, True)
        trial = x + step
        trial[-1] = max(trial[-1], floor)
        new_value, new_gradient, new_given = objective(trial)
        gain = (value - new_value) / promised
        moved = gain > 0
        if moved:
            x, value, gradient, given = trial, new_value, new_gradient, new_given
        damping *= 0.25 if gain > 0.6 else 1 if gain > 0.25 else 4
    return Optimum(parameters(x), value, False)


def _damped_step(hessian: Floats, metric: Floats, gradient: Floats, damping: float) -> tuple[Floats, float]:
    """Levenberg–Marquardt. Rotating L changes nothing, so some damping is always needed."""
    damping = max(damping, 1e-3)
    while damping < 1e12:
        factor, failed = linalg.lapack.dpotrf(hessian + damping * metric, lower=True, clean=False)
        if not failed:
            return -linalg.cho_solve((factor, True), gradient, check_finite=False), damping
        damping *= 3
    raise DataError("The likelihood cannot be maximised for these data. Try the local method.")


def evidence(sums: SubjectSums, penalty: Penalty, optimum: Optimum) -> float:
    """Laplace's approximation to the log-likelihood with Θ integrated out."""
    prior = penalty.matrix(optimum.at.rank)
    posterior = Terms.of(sums, optimum.at).information + prior
    return float(-optimum.value - (np.linalg.slogdet(posterior)[1] - np.linalg.slogdet(prior)[1]) / 2)
