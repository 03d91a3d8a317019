"""Maximising the penalised likelihood by damped Fisher scoring, while the data choose the priors.

The parameters x are those of the process and then those of the mean. With P the prior's precision, and H the
information with the curvature that it misses,

    penalised loss = loss + (x − centre)ᵀ P (x − centre) / 2
    step = (H + P + damping · metric)⁻¹ {score − P (x − centre)}

The damping falls after a step that gains what it promised, and rises otherwise (Marquardt 1963).
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.levels.censoring import propagated
from edyn_core.estimation.levels.innovations import Batch, Innovations
from edyn_core.estimation.levels.process import COMPONENTS, Layout, Process
from edyn_core.estimation.splines import log_evidence

_TOLERANCE = 0.25  # in log-likelihood; shared among dozens of parameters, it is a tenth of a standard error
_MOST_STEPS, _MOST_TRIALS = 40, 12  # limits on time; the second is for one step
# The rest are rules of thumb.
_RELAXING = 1.6  # of the tolerance, at each step after the tuning: only weak components still trade places
_TUNING = range(2, 10)  # the steps at which the priors of the process are renewed
_MEAN_TUNING = (0, 2, 5)  # and that of the mean
_SETTLED = 0.2  # the largest change in the logarithm of a variance that matters
_MOST_FACTOR = 4  # by which a prior variance may change in one step
_FIRST_DAMPING = 0.01
_LIGHT_DAMPING = 0.02  # under more, a step may promise little only because it is short
_GOOD_GAIN, _POOR_GAIN = 0.6, 0.2  # shares of what a step promised


@dataclass(frozen=True, eq=False)
class Optimum:
    process: Process
    mean: Floats
    scores: Floats  # subjects × parameters, with those of the mean last
    information: Floats
    prior: Floats


class _Derivatives(NamedTuple):
    scores: Floats
    information: Floats
    hessian: Floats  # H


@dataclass(eq=False)
class _Search:
    """Where the search stands."""

    x: Floats
    parts: list[Innovations]  # the likelihood at x, batch by batch
    centre: Floats
    prior: Floats  # P
    damping: float = _FIRST_DAMPING

    def advance(self, derivatives: _Derivatives, tolerance: float) -> bool:
        """Take one step, damped until it gains. Return whether none promises as much as the `tolerance`."""
        size = len(self.parts[0].process.theta)
        gradient = derivatives.scores.sum(axis=0) - self.prior @ (self.x - self.centre)
        hessian = derivatives.hessian + self.prior
        # The mean's block is damped as a whole: its diagonal alone is so large that it would never move.
        metric = _block_diagonal(hessian.diagonal()[:size], hessian[size:, size:])
        loss = self._penalised_loss(self.x, self.parts)
        for refused in range(_MOST_TRIALS):
            step = np.linalg.solve(hessian + self.damping * metric, gradient)
            promised = float(gradient @ step - step @ hessian @ step / 2)
            if promised < tolerance and (self.damping < _LIGHT_DAMPING or refused > 0):
                return True
            trial = self.x + step
            gain = -1.0  # stays so if the covariance there cannot be factored
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                process = Process(self.parts[0].process.layout, trial[:size])
                parts = [Innovations(part.batch, process, trial[size:]) for part in self.parts]
                gain = (loss - self._penalised_loss(trial, parts)) / promised
            self.damping = _next_damping(self.damping, gain)
            if gain > 0:
                self.x, self.parts = trial, parts
                break
        return False

    def _penalised_loss(self, x: Floats, parts: list[Innovations]) -> float:
        offset = x - self.centre
        return sum(part.loss for part in parts) + float(offset @ self.prior @ offset) / 2


def maximise(
    batches: list[Batch], process: Process, mean: Floats, centre: Floats, mean_priors: list[Floats]
) -> Optimum:
    """Return the optimum that is reached from this process and mean, under priors about `centre`.

    The mean's prior is one of `mean_priors`, which run from rough to smooth.
    """
    layout = process.layout
    of_mean = slice(len(process.theta), None)
    variances = np.array([block.variance for block in layout.blocks])
    search = _Search(
        x=np.append(process.theta, mean),
        parts=[Innovations(batch, process, mean) for batch in batches],
        centre=centre,
        prior=np.zeros((len(centre), len(centre))),
    )
    for count in range(_MOST_STEPS):
        search.parts = [propagated(propagated(part)) for part in search.parts]
        derivatives = _derivatives(search.parts, layout)
        offset = search.x - centre

        if count in _MEAN_TUNING:
            mean_priors = _up_to_most_evident(mean_priors, derivatives, offset, of_mean)
        change = 0.0
        if count in _TUNING:
            variances, change = _renewed(layout, variances, offset, derivatives.hessian + search.prior)
        search.prior = _block_diagonal(1 / layout.by_parameter(variances), mean_priors[-1])

        optimum = Optimum(
            process=search.parts[0].process,
            mean=search.x[of_mean],
            scores=derivatives.scores,
            information=derivatives.information,
            prior=search.prior,
        )
        if search.advance(derivatives, _tolerance(count, change)):
            break
    return optimum


def _block_diagonal(of_process: Floats, of_mean: Floats) -> Floats:
    """Return the matrix that has this diagonal for the process, and this whole block for the mean."""
    size = len(of_process)
    matrix = np.diag(np.append(of_process, np.zeros(len(of_mean))))
    matrix[size:, size:] = of_mean
    return matrix


def _tolerance(count: int, change_in_priors: float) -> float:
    """Return the promised gain below which the search ends. It cannot end before the priors have settled."""
    if count > _TUNING.start and change_in_priors < _SETTLED:
        return _TOLERANCE * _RELAXING ** max(count - _TUNING.stop, 0)
    return -np.inf


def _next_damping(damping: float, gain: float) -> float:
    if gain > _GOOD_GAIN:
        return damping / 5
    if gain > _POOR_GAIN:
        return damping
    return max(5 * damping, 1e-4)


def _derivatives(parts: list[Innovations], layout: Layout) -> _Derivatives:
    """Return the derivatives of all batches together.

    The information about a component vanishes with it, so steps also take the curvature that remains.
    """
    batches = [part.linearised() for part in parts]
    information = np.sum([batch.information for batch in batches], axis=0)
    values, vectors = np.linalg.eigh(np.sum([batch.hessian_excess for batch in batches], axis=0))
    positive_bend = (vectors * np.maximum(values, 0)) @ vectors.T
    hessian = information.copy()
    for name in COMPONENTS:
        hessian[layout.places[name], layout.places[name]] += positive_bend
    return _Derivatives(np.vstack([batch.scores for batch in batches]), information, hessian)


def _up_to_most_evident(
    mean_priors: list[Floats], derivatives: _Derivatives, offset: Floats, of_mean: slice
) -> list[Floats]:
    """Return the mean's priors, ending with the one that has the greatest marginal likelihood.

    No smoother one may be taken later: the covariance would take up the misfit, and then vouch for it.
    """
    information = derivatives.information[of_mean, of_mean]
    score_at_centre = derivatives.scores.sum(axis=0)[of_mean] + information @ offset[of_mean]
    evidence = [log_evidence(prior, information, score_at_centre) for prior in mean_priors]
    return mean_priors[: evidence.index(max(evidence)) + 1]


def _renewed(layout: Layout, variances: Floats, offset: Floats, precision: Floats) -> tuple[Floats, float]:
    """Return the blocks' new prior variances, and the largest change in their logarithms that matters.

    This is MacKay's (1992) update toward the greatest marginal likelihood: |θ|² over the block's degrees of
    freedom.
    """
    posterior_var = np.linalg.inv(precision).diagonal()
    renewed = variances.copy()
    change = 0.0
    for j, (block, span) in enumerate(zip(layout.blocks, layout.spans, strict=True)):
        if block.least is None:
            continue
        df = max(float((1 - posterior_var[span] / variances[j]).sum()), 1e-9)
        lowest, highest = max(block.least, variances[j] / _MOST_FACTOR), _MOST_FACTOR * variances[j]
        renewed[j] = np.clip(offset[span] @ offset[span] / df, lowest, highest)
        change = max(change, abs(np.log(renewed[j] / variances[j])) * min(df, 1))
    return renewed, change
