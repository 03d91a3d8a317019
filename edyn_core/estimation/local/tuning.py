"""Automatic bandwidths."""

import numpy as np

from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.local.stages import pooled
from edyn_core.estimation.local.support import WIDTH, bandwidth_range
from edyn_core.estimation.model import BANDWIDTHS, Choice, Kernel, Tuning


def automatic_bandwidths(
    data: Observations, window: Window, kernel: Kernel, tuning: Tuning
) -> dict[str, Choice]:
    sums, found = pooled(data, window), {}
    for field, share in zip(BANDWIDTHS, (0.05, 0.08, 0.1, 0.12), strict=True):
        low, high = bandwidth_range(sums, kernel, field)
        h = np.array([max(share * WIDTH[kernel], low), low, high]) * sums.axis.length
        found[field] = Choice(*h.tolist(), "a rule of thumb", "", np.empty(0), np.empty(0))
    return found
