"""Step-valued data as whole paths. Each is known at every moment, so it can be smoothed by itself."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edyn_core.base.arrays import TINY, Bools, Floats
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components, trapezoid_weights
from edyn_core.estimation.model import Kernel, Model


class LocalLine(NamedTuple):
    """The weights, times × nodes, that give a path's local line at each time from its values at the nodes."""

    level: Floats
    slope: Floats

    @classmethod
    def of(
        cls, nodes: Floats, times: Floats, kernel: Kernel, bandwidth: float, counts: Floats | int = 1
    ) -> Self:
        """Return the weights of the least-squares line, in which each node counts `counts` times.

        The slope is an average of the path's own increments, so it never goes against all of them.
        """
        distance = nodes - times[:, None]
        squares = (distance / bandwidth) ** 2
        # No weight is quite zero, so that the line is determined at any bandwidth.
        if kernel == "gaussian":
            weights = np.exp(-np.minimum(squares, 200) / 2)
        else:
            weights = np.maximum(1 - squares, 1e-40)
        weights = weights * counts
        weights /= weights.sum(axis=1, keepdims=True)
        centre = np.vecdot(weights, distance)[:, None]
        slope = weights * (distance - centre)
        slope /= np.vecdot(slope, distance - centre)[:, None]
        return cls(level=weights - centre * slope, slope=slope)


@dataclass(frozen=True, eq=False)
class Paths:
    nodes: Floats  # evenly spaced times
    values: Floats  # subjects × nodes, with no gaps
    known: Bools  # False before a subject's first value


@cached
def paths_of(readings: Observations) -> Paths:
    """Return the paths of values that were read off at even times.

    Going back from its first value, a subject that enters late follows the regression of the steps on the
    level among those that were there, plus the residuals of one of them, its donor. So β and V at each time
    are those of the subjects that were there, and no entry is a jump.
    """
    nodes, node_of_row = np.unique(readings.time, return_inverse=True)
    values = np.full((len(readings.subjects), len(nodes)), np.nan)
    values[readings.owner, node_of_row] = readings.value
    known = np.isfinite(values)
    donor = np.arange(len(values))
    dealt = 0
    for j in np.flatnonzero(~known.all(axis=0))[::-1]:
        present, late = np.flatnonzero(known[:, j]), ~known[:, j]
        level = values[:, j + 1] - values[present, j + 1].mean()
        step = np.where(late, 0, values[:, j + 1] - values[:, j])
        sum_of_squares = max(float(level[present] @ level[present]), TINY)
        predicted = level * (level[present] @ step[present]) / sum_of_squares
        residual = step - predicted

        # Donors are dealt in turn, in an order that depends on no name, and kept while they are there.
        by_value = present[np.lexsort(values[present, j:].T)]
        deck = by_value[np.random.default_rng(0).permutation(len(present))]
        needy = np.flatnonzero(~known[donor, j])
        needy = needy[np.argsort(values[needy, j + 1], kind="stable")]
        donor[needy] = deck[(dealt + np.arange(len(needy))) % len(deck)]
        dealt += len(needy)
        values[late, j] = (values[:, j + 1] - predicted - residual[donor])[late]
    return Paths(nodes, values, known)


def score_weights(fit: Components, model: Model, nodes: Floats) -> Floats:
    """Return the matrix, nodes × K, that takes a centred path to the scores of that path once smoothed."""
    assert model.h_cov is not None
    smoothing = LocalLine.of(nodes, fit.t, model.kernel, model.h_cov).level
    return np.asarray(smoothing.T @ (trapezoid_weights(fit.t)[:, None] * fit.eigenfunctions))


def path_scores(fit: Components, model: Model, readings: Observations) -> Floats:
    """Return the scores of each subject's smoothed path: subjects × K."""
    paths = paths_of(readings)
    mean = paths.values.mean(axis=0, where=paths.known)
    return np.asarray((paths.values - mean) @ score_weights(fit, model, paths.nodes))
