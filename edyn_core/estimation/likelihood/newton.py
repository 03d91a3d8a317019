"""Maximising the penalised likelihood by damped Newton steps.

EM crawls when the noise is small or a component is weak; Newton's method needs few steps even then.
The parameters x are Θ, column by column, and last s = log σ².
"""

from dataclasses import dataclass
from typing import NamedTuple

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
_MOST_STEPS = 150  # a limit on time
SAMPLE = 2000  # subjects, as a limit on time: the curvature only steers, so a sample will do
_FORESEEN = 0.25  # by which a step's gain may differ from what it promised; the usual bound of a trust region
# The rest are rules of thumb.
# A fit that needs more steps is crawling along a ridge, as under heavy tails. Where steps are dear, it is
# asked for ever less, because what it still gains is far below its standard errors.
_CRAWLING, _MANY_ROWS = 5, 10_000
_RELAXING = 1.5  # the factor on the tolerance at each such step
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.05, 1e-3, 1e12
_GOOD_GAIN, _POOR_GAIN = 0.6, 0.25  # shares of what a step promised
_LONGEST_NOISE_STEP = 2  # in log σ²

_LOG_NOISE = -1  # the place of s in x


@dataclass(frozen=True, eq=False)
class Optimum:
    at: Parameters
    value: float  # minus the penalised log-likelihood
    converged: bool


class _Point(NamedTuple):
    x: Floats
    value: float
    gradient: Floats
    given: Conditional | None  # of the scores, if the curvature can share it


class _Step(NamedTuple):
    change: Floats  # in x
    promised: float  # the gain in log-likelihood, by the quadratic approximation
    damping: float

    def is_negligible(self, tolerance: float) -> bool:
        """Return whether it promises little, and not merely because the damping has made it short."""
        return self.promised * (1 + self.damping) < tolerance


class _Objective:
    """Minus the penalised log-likelihood, as a function of x."""

    def __init__(self, sums: SubjectSums, penalty: Penalty, start: Parameters) -> None:
        self.sums = sums
        self.sample = sums.sample(SAMPLE)
        self.prior = np.zeros((start.theta.size + 1, start.theta.size + 1))
        self.prior[:_LOG_NOISE, :_LOG_NOISE] = penalty.matrix(start.rank)

    def parameters(self, x: Floats) -> Parameters:
        return Parameters(x[:_LOG_NOISE].reshape(-1, self.sums.size).T, float(np.exp(x[_LOG_NOISE])))

    def at(self, x: Floats) -> _Point:
        parameters = self.parameters(x)
        given = Conditional.of(self.sums, parameters) if self.sample is self.sums else None
        value, gradient = loss(self.sums, parameters, given)
        return _Point(x, value + float(x @ self.prior @ x) / 2, gradient + self.prior @ x, given)

    def curvature_at(self, point: _Point) -> Curvature:
        unpenalised = curvature(self.sample, self.parameters(point.x), point.given)
        metric = unpenalised.metric + self.prior
        metric[_LOG_NOISE, _LOG_NOISE] += 1  # s has no prior to keep its entry above zero
        return Curvature(unpenalised.observed + self.prior, metric)


def maximise(
    sums: SubjectSums,
    penalty: Penalty,
    start: Parameters,
    tolerance: float,
    *,
    fixed_noise: bool = False,
    thrifty: bool = False,
) -> Optimum:
    """Return the optimum, which is reached when a step promises less than `tolerance` in log-likelihood.

    A `thrifty` search judges that by the curvature of the step before, if that step went as foreseen.
    """
    objective = _Objective(sums, penalty, start)
    tolerance *= len(sums.counts) / len(objective.sample.counts)  # sampled curvature cannot resolve more
    point = objective.at(np.append(start.theta.T, np.log(start.noise_var)))
    hessian = objective.curvature_at(point)
    damping = _FIRST_DAMPING
    gain = 0.0  # of the step before, over what it promised
    for count in range(_MOST_STEPS):
        if count > _CRAWLING and sums.counts.sum() > _MANY_ROWS:
            tolerance *= _RELAXING
        free = _free_parameters(point, fixed_noise=fixed_noise)
        if thrifty and abs(gain - 1) < _FORESEEN:
            step = _damped_step(hessian, point.gradient, free, damping)
            if step.is_negligible(tolerance):
                return Optimum(objective.parameters(point.x + step.change), point.value, converged=True)
        if gain > 0:
            hessian = objective.curvature_at(point)
        step = _damped_step(hessian, point.gradient, free, damping)
        x = point.x + step.change
        if step.is_negligible(tolerance):
            return Optimum(objective.parameters(x), point.value, converged=True)

        x[_LOG_NOISE] = max(x[_LOG_NOISE], np.log(NOISE_FLOOR))
        trial = objective.at(x)
        gain = (point.value - trial.value) / step.promised
        if gain > 0:
            point = trial
        damping = _next_damping(step.damping, gain)
    return Optimum(objective.parameters(point.x), point.value, converged=False)


def _free_parameters(point: _Point, *, fixed_noise: bool) -> slice:
    """Return the part of x that may move: all of it, unless σ² is fixed or presses against its floor."""
    on_floor = point.x[_LOG_NOISE] <= np.log(NOISE_FLOOR) and point.gradient[_LOG_NOISE] > 0
    return slice(_LOG_NOISE) if fixed_noise or on_floor else slice(None)


def _next_damping(damping: float, gain: float) -> float:
    if gain > _GOOD_GAIN:
        return damping / 4
    if gain > _POOR_GAIN:
        return damping
    return damping * 4


def _damped_step(hessian: Curvature, gradient: Floats, free: slice, damping: float) -> _Step:
    """Return the Levenberg–Marquardt step in the free parameters, damped enough to lead downhill.

    Rotating L changes nothing, so some damping is always needed.
    """
    damping = max(damping, _LEAST_DAMPING)
    while damping < _MOST_DAMPING:
        damped = hessian.observed[free, free] + damping * hessian.metric[free, free]
        factor, failed = linalg.lapack.dpotrf(damped.T, lower=True, clean=False, overwrite_a=True)  # Cholesky
        if not failed:
            solution, _ = linalg.lapack.dpotrs(factor, gradient[free], lower=True)
            change = np.zeros_like(gradient)
            change[free] = -solution
            change /= max(1, abs(change[_LOG_NOISE]) / _LONGEST_NOISE_STEP)
            promised = float(-gradient @ change - change @ hessian.observed @ change / 2)
            return _Step(change, promised, damping)
        damping *= 3
    raise DataError("The likelihood cannot be maximised for these data. Try the local method.")


def evidence(sums: SubjectSums, penalty: Penalty, optimum: Optimum) -> float:
    """Return Laplace's approximation to the log-likelihood with Θ integrated out."""
    rank = optimum.at.rank
    posterior = Terms.of(sums, optimum.at).information + penalty.matrix(rank)
    of_prior = _log_det(penalty.mean) + rank * _log_det(penalty.component)
    return -optimum.value - (_log_det(posterior) - of_prior) / 2


def _log_det(matrix: Floats) -> float:
    return float(np.linalg.slogdet(matrix).logabsdet)
