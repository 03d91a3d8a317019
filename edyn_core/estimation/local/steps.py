"""Automatic bandwidths for step-valued data.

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
from edyn_core.estimation.local.support import BandwidthRange
from edyn_core.estimation.model import WIDTH, Choice, Kernel, Model

# Rules of thumb.
SCALES = (0.1, 0.09, 0.08, 0.07, 0.06, 0.05)  # of the window, in the order in which they are tried
_DISTORTION = 0.09  # root mean square, of the logarithm of the standard deviation
_DERIV_FACTOR = 1.1  # the bandwidth of the covariance's derivative over that of the covariance
_HOW = "the length of the window, since steps have a speed only on a stated scale"


def stated_bandwidths(
    data: Observations, window: Window, kernel: Kernel, ranges: Mapping[str, BandwidthRange]
) -> dict[str, Choice]:
    """Return the bandwidths of the paper's estimator, at the largest scale that keeps the spread."""
    sums = pooled(data, window)
    for scale in SCALES:
        shares = {
            "h_mean": min(SCALES),
            "h_mean_deriv": max(SCALES),
            "h_cov": scale,
            "h_cov_deriv": _DERIV_FACTOR * scale,
        }
        chosen = stated(shares, window, kernel, ranges)
        model = Model(kernel=kernel).replace(**{field: choice.value for field, choice in chosen.items()})
        smoothed = smooth(sums, {field: smoother(sums.axis, model, field) for field in chosen})
        leading(smoothed.components, 1)  # refuses a covariance without components
        k = int(automatic_k(smoothed, data, "share", None).value)
        if true_to_spread(smoothed.components.first(k), sums):
            break
    return chosen


def stated(
    shares: Mapping[str, float], window: Window, kernel: Kernel, ranges: Mapping[str, BandwidthRange]
) -> dict[str, Choice]:
    """Return the bandwidths that are these shares of the window, or the least in their `ranges`."""
    length = float(np.ptp(window))
    chosen = {}
    for field, share in shares.items():
        low, high = ranges[field]
        h = max(share * WIDTH[kernel], low) * length
        chosen[field] = Choice(
            h, low * length, high * length, _HOW, criterion="", candidates=np.empty(0), scores=np.empty(0)
        )
    return chosen


def true_to_spread(components: Components, sums: NodeSums) -> bool:
    """Return whether the fitted spread is near that of the values, wherever the subjects differ."""
    axis = sums.axis
    count = np.maximum(sums.count, 1)
    exact = axis.scale**2 * (sums.squares / count - (sums.total / count) ** 2)
    fitted = np.interp(axis.nodes, axis.unit(components.t), components.var_x)
    differ = exact > VARIANCE_FLOOR * exact.max()
    log_sd_ratio = np.log(fitted[differ] / exact[differ]) / 2
    return bool(np.sqrt(np.mean(log_sd_ratio**2)) <= _DISTORTION)
