"""The range of bandwidths that a design supports."""

from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.base.wording import duration, time_span
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.local.binning import NodeSums
from edyn_core.estimation.local.smoothing import KERNEL_RADIUS, Smoother
from edyn_core.estimation.local.stages import SURFACES, derivative_order
from edyn_core.estimation.model import WIDTH, Kernel, Model

NAMES = {
    "h_mean": "the mean",
    "h_mean_deriv": "the mean's derivative",
    "h_cov": "the covariance",
    "h_cov_deriv": "the covariance's derivative",
}
# Rules of thumb. A fit that is only just determined is wild, so a range starts this far above it.
_HEADROOM = {"gaussian": 1.5, "epanechnikov": 1.2}
_GAP_SHARE = 0.4  # of the widest gap between times: the least Gaussian bandwidth
_WIDEST = 0.6  # of the window: the largest Gaussian bandwidth
# The times at which a fit must be determined; fewer for a surface, as a limit on time.
_CURVE_GRID = np.linspace(0, 1, 201)
_SURFACE_GRID = np.linspace(0, 1, 51)


class BandwidthRange(NamedTuple):
    """The smallest and the largest sensible value of a bandwidth, as shares of the window."""

    low: float
    high: float


@cached
def bandwidth_range(sums: NodeSums, kernel: Kernel, field: str) -> BandwidthRange:
    """Return the bandwidths that are offered, from the least at which every local fit is determined."""
    grid = _SURFACE_GRID if field in SURFACES else _CURVE_GRID
    # With half a step more, the kernel about any time covers that about a time that was checked.
    step = grid[1] - grid[0]
    least = _HEADROOM[kernel] * _least_determined(sums, kernel, field, grid) + WIDTH[kernel] * step / 4
    gap = np.diff(sums.axis.nodes[sums.count > 0]).max()
    least = float(max(least, _GAP_SHARE * WIDTH[kernel] * gap))
    return BandwidthRange(least, max(_WIDEST * WIDTH[kernel], 3 * least))


def _least_determined(sums: NodeSums, kernel: Kernel, field: str, grid: Floats) -> float:
    """Return the least bandwidth that determines every local fit on the grid, to within 5%, by bisection."""

    def determined(h: float) -> bool:
        smoother = Smoother(sums.axis, grid, kernel, h, derivative_order(field))
        if field in SURFACES:
            fit = smoother.surface(sums.pair_count, sums.pair_count)
        else:
            fit = smoother.curve(sums.count, sums.count)
        return bool(fit.determined(margin=2).all())

    low, high = 1e-3, 4.0
    if not determined(high):
        what = "pairs of times" if field in SURFACES else "times"
        raise DataError(
            f"There are too few distinct {what} to estimate {NAMES[field]} across the window, whatever "
            "the bandwidth. Choose a window that the observations fill, with at least three times at "
            "which subjects are seen again."
        )
    while high > 1.05 * low:
        middle = (low * high) ** 0.5
        if determined(middle):
            high = middle
        else:
            low = middle
    return high


def require_support(data: Observations, sums: NodeSums, model: Model, field: str) -> None:
    """Refuse a bandwidth that left a local fit undetermined, unless it lies in its range."""
    axis, unit = sums.axis, data.labels.unit
    h = getattr(model, field)
    least = bandwidth_range(sums, model.kernel, field).low * axis.length
    if h >= 0.99 * least:  # a slider may round its lowest value
        return
    window_start, _ = axis.window
    edges = window_start + axis.length * np.concatenate([[0], axis.nodes[sums.count > 0], [1]])
    widest = int(np.diff(edges).argmax())
    start, end = edges[widest : widest + 2]
    if end - start > max(KERNEL_RADIUS[model.kernel] * h / 2, 2 * axis.resolution * axis.length):
        gap = time_span(unit, start, end, axis.length)
        cause = f"the gap between observations from {gap} is too wide for it"
    else:
        what = "pairs of times from one subject" if field in SURFACES else "distinct times"
        cause = f"in part of the window it reaches too few {what} (there is a gap in the design)"
    raise DataError(
        f"The bandwidth of {NAMES[field]}, {duration(unit, h)}, is too small: {cause}. "
        f"Raise it to {duration(unit, 1.005 * least)} or more, leave it automatic, or change the window."
    )
