"""How far each observation lies from what the rest of its subject predicts."""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.scores import at_observations, posterior

SUSPECT = 4.0  # standard deviations: normal noise goes beyond once in 16,000
_MOST_PASSES = 30  # a limit on time
_MANY_POINTS = 50  # rule of thumb: among so many, an outlier hardly moves the prediction of another
_BLOCK = 8192  # subjects at a time: a limit on memory


@dataclass(frozen=True, eq=False)
class Residuals:
    value: Floats  # Y less its prediction from the subject's other observations, without the suspects
    sd: Floats
    suspect: Bools


def residuals(components: Components, noise_var: float, data: Observations) -> Residuals:
    """Return the leave-one-out residuals.

    An outlier spoils the predictions of its neighbours. So each subject's worst is taken out first.
    """
    size = len(data.time)
    value, sd, suspect = np.empty(size), np.empty(size), np.zeros(size, dtype=bool)
    for first in range(0, len(data.subjects), _BLOCK):
        subjects = np.arange(first, min(first + _BLOCK, len(data.subjects)))
        for _ in range(_MOST_PASSES):
            block, rows = data.take(subjects), data.positions(subjects)
            used = ~suspect[rows]
            value[rows], sd[rows] = _left_out(components, noise_var, block, used)
            distance = np.where(used, np.abs(value[rows]) / sd[rows], 0)
            worst = np.maximum.reduceat(distance, block.offsets[:-1])
            # Of a long record, all that are half as far off as its worst go in one pass.
            cutoff = np.maximum(np.where(block.counts > _MANY_POINTS, worst / 2, worst), SUSPECT)
            suspect[rows] |= distance >= np.repeat(cutoff, block.counts)
            subjects = subjects[worst >= SUSPECT]
            if not len(subjects):
                break
    return Residuals(value, sd, suspect)


def _left_out(
    components: Components, noise_var: float, data: Observations, used: Bools
) -> tuple[Floats, Floats]:
    """Return each row's residual from the subject's other `used` rows, and its standard deviation.

    An observation that was used, and has leverage q, has the residual r / (1 − q) without itself.
    """
    mean, variance = at_observations(components, posterior(components, noise_var, data, used), data)
    residual = components.deviations(data) - mean
    noise = noise_var * components.relative_noise(data.time)
    one_less_leverage = np.where(used, np.maximum(1 - variance / noise, 1e-12), 1)
    return residual / one_less_leverage, np.sqrt(np.where(used, noise / one_less_leverage, noise + variance))
