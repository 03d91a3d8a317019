"""Maximising the penalised likelihood by damped Fisher scoring, while the data choose the priors."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from edyn_core.base.arrays import Floats
from edyn_core.estimation.levels.censoring import propagated
from edyn_core.estimation.levels.innovations import Batch, Innovations
from edyn_core.estimation.levels.process import COMPONENTS, Layout, Process
from edyn_core.estimation.splines import most_evident

_TOLERANCE = 0.25  # in log-likelihood; shared among dozens of parameters, it is a tenth of a standard error
_MOST_STEPS = 40
_RELAXING = 1.6  # of the tolerance, at each step after the tuning: only weak components still trade places
_TUNING = range(2, 10)  # the steps at which the priors are renewed
_SETTLED = 0.2  # the largest change in the logarithm of a variance that matters


@dataclass(frozen=True, eq=False)
class Optimum:
    process: Process
    mean: Floats
    scores: Floats  # subjects × parameters, with those of the mean last
    information: Floats
    prior: Floats


def maximise(
    batches: list[Batch], process: Process, mean: Floats, centre: Floats, mean_priors: list[Floats]
) -> Optimum:
    """From this process and mean, under priors about `centre`. The mean's is one of `mean_priors`,
    which run from rough to smooth.
    """
    layout, size = process.layout, len(process.theta)
    x = np.append(process.theta, mean)
    variances, damping = np.array([block.variance for block in layout.blocks]), 0.01

    def at(point: Floats, parts: list[Batch]) -> list[Innovations]:
        trial = Process(layout, point[:size])
        return [Innovations(batch, trial, point[size:]) for batch in parts]

    def loss(point: Floats, parts: list[Innovations]) -> float:
        return sum(part.loss for part in parts) + float((point - centre) @ prior @ (point - centre)) / 2

    now, prior = at(x, batches), np.zeros((len(x), len(x)))
    for count in range(_MOST_STEPS):
        now = [propagated(propagated(part)) for part in now]
        scores, information, hessian = _derivatives(now, layout)
        score, moved = scores.sum(axis=0), 0.0
        if count in (0, 2, 5):
            own = information[size:, size:]
            of_mean = most_evident(mean_priors, own, score[size:] + own @ (x - centre)[size:])
            # Never smoother than before: the covariance would take up the misfit, and then vouch for it.
            mean_priors = mean_priors[: 1 + [one is of_mean for one in mean_priors].index(True)]
        if count in _TUNING:
            variances, moved = _renewed(layout, variances, x - centre, hessian + prior)
        prior = linalg.block_diag(np.diag(1 / layout.each(variances)), of_mean)
        optimum = Optimum(now[0].process, x[size:], scores, information, prior)
        gradient, hessian, value = score - prior @ (x - centre), hessian + prior, loss(x, now)
        # The mean's block is damped as a whole: its diagonal alone is so large that it would never move.
        metric = linalg.block_diag(np.diag(hessian.diagonal()[:size]), hessian[size:, size:])
        for refused in range(12):
            step = np.linalg.solve(hessian + damping * metric, gradient)
            promised, gain = float(gradient @ step - step @ hessian @ step / 2), -1.0
            if (
                promised < _TOLERANCE * _RELAXING ** max(count - _TUNING.stop, 0)
                and moved < _SETTLED
                and count > _TUNING.start
                and (damping < 0.02 or refused)
            ):
                return optimum
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                trial = at(x + step, [part.batch for part in now])
                gain = (value - loss(x + step, trial)) / promised
            damping = damping / 5 if gain > 0.6 else damping if gain > 0.2 else max(5 * damping, 1e-4)
            if gain > 0:
                x, now = x + step, trial
                break
    return optimum


def _derivatives(parts: list[Innovations], layout: Layout) -> tuple[Floats, Floats, Floats]:
    """The information about a component vanishes with it, so steps also take the curvature that remains."""
    scores, informations, bends = zip(*(part.linearised() for part in parts), strict=True)
    information, (values, vectors) = np.sum(informations, axis=0), np.linalg.eigh(np.sum(bends, axis=0))
    hessian = information.copy()
    for name in COMPONENTS:
        hessian[layout.places[name], layout.places[name]] += (vectors * np.maximum(values, 0)) @ vectors.T
    return np.vstack(scores), information, hessian


def _renewed(layout: Layout, variances: Floats, offset: Floats, precision: Floats) -> tuple[Floats, float]:
    """MacKay's update toward the greatest marginal likelihood: |θ|² over a block's degrees of freedom."""
    posterior, found, moved = np.linalg.inv(precision).diagonal(), variances.copy(), 0.0
    for j, (block, span) in enumerate(zip(layout.blocks, layout.spans, strict=True)):
        if block.least is not None:
            df = max(float((1 - posterior[span] / variances[j]).sum()), 1e-9)
            found[j] = np.clip(
                offset[span] @ offset[span] / df, max(block.least, variances[j] / 4), 4 * variances[j]
            )
            moved = max(moved, abs(np.log(found[j] / variances[j])) * min(df, 1))
    return found, moved
