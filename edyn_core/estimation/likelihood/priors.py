"""The roughness penalty, as the precision matrix of a Gaussian prior on spline coefficients.

The prior is a Matérn process of order 7/2, whose penalty is ∫ {(1 − ℓ²D²)² f}² up to a factor:
the fourth derivative, with weight ℓ⁸, and each lower one. Unlike a penalty on f'' alone it does not
flatten smooth curves, which matters when their derivatives are the aim.
"""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.splines import most_evident, roughness

# Rules of thumb.
_COMPONENT_VARIANCE = 0.3  # of one column of L, where the values have variance 1 about their mean
_MEAN_SMOOTHNESS = np.arange(-6.0, 9.0)  # the candidates: length scales from 0.02 of the window to all of it


@dataclass(frozen=True, eq=False)
class Penalty:
    """Precision matrices for the mean and for each column of L."""

    mean: Floats
    component: Floats

    def matrix(self, rank: int) -> Floats:
        """Return the precision of all coefficients, which has these blocks along its diagonal."""
        size = len(self.mean)
        columns = np.arange(rank + 1)
        whole = np.zeros((rank + 1, size, rank + 1, size))
        whole[columns, :, columns] = self.component
        whole[0, :, 0] = self.mean
        return whole.reshape((rank + 1) * size, -1)


def component_precision(size: int, smoothness: float) -> Floats:
    """Return P_L, the prior precision of one column of L."""
    return roughness(size, smoothness) / _COMPONENT_VARIANCE


def mean_precision(information: Floats, score: Floats, variance: float) -> Floats:
    """Return the prior on the mean that has the greatest marginal likelihood."""
    return most_evident([roughness(len(score), s) / variance for s in _MEAN_SMOOTHNESS], information, score)
