"""Automatic bandwidths for values that hold, and so move in steps.

Steps have no speed of their own, and no noise, so cross-validation always takes the smallest
bandwidth. Speed is measured on a stated scale instead: a tenth of the window, or less if that would
distort the spread of the values, which is known exactly.
"""

from collections.abc import Mapping

import numpy as np

from edyn_core.data.observations import Observations
from edyn_core.estimation.components import VARIANCE_FLOOR, Components
from edyn_core.estimation.design import Window
from edyn_core.estimation.local.binning import NodeSums
from edyn_core.estimation.local.rank import automatic_k
from edyn_core.estimation.local.stages import leading, pooled, smooth, smoother
from edyn_core.estimation.model import WIDTH, Choice, Kernel, Model

SCALES = (0.1, 0.09, 0.08, 0.07, 0.06, 0.05)  # of the window
_DISTORTION = 0.09  # root mean square, of the logarithm of the standard deviation
_HOW = "the length of the window, since steps have a speed only on a stated scale"


def stated_bandwidths(
    data: Observations, window: Window, kernel: Kernel, ranges: Mapping[str, tuple[float, float]]
) -> dict[str, Choice]:
    """Return those for the paper's estimator."""
    sums = pooled(data, window)
    for scale in SCALES:
        shares = {"h_mean": SCALES[-1], "h_mean_deriv": SCALES[0], "h_cov": scale, "h_cov_deriv": 1.1 * scale}
        chosen = stated(shares, window, kernel, ranges)
        model = Model(kernel=kernel).replace(**{field: choice.value for field, choice in chosen.items()})
        smoothed = smooth(sums, {field: smoother(sums.axis, model, field) for field in chosen})
        leading(smoothed.components, 1)  # refuses a covariance without components
        k = int(automatic_k(smoothed, data, "share", None).value)
        if true_to_spread(smoothed.components.first(k), sums):
            break
    return chosen


def stated(
    shares: Mapping[str, float], window: Window, kernel: Kernel, ranges: Mapping[str, tuple[float, float]]
) -> dict[str, Choice]:
    """Return the bandwidths that are these shares of the window, or the least in their `ranges`."""
    length, chosen = window[1] - window[0], {}
    for field, share in shares.items():
        low, high = ranges[field]
        h = max(share * WIDTH[kernel], low) * length
        chosen[field] = Choice(h, low * length, high * length, _HOW, "", np.empty(0), np.empty(0))
    return chosen


def true_to_spread(components: Components, sums: NodeSums) -> bool:
    axis, count = sums.axis, np.maximum(sums.count, 1)
    exact = axis.scale**2 * (sums.squares / count - (sums.total / count) ** 2)
    fitted = np.interp(axis.nodes, axis.unit(components.t), components.var_x)
    differ = exact > VARIANCE_FLOOR * exact.max()
    return bool(np.sqrt(np.mean(np.log(fitted[differ] / exact[differ]) ** 2)) / 2 <= _DISTORTION)
