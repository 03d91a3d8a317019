"""Automatic bandwidths, by cross-validation over subjects or by GCV."""

from dataclasses import dataclass

import numpy as np

from edyn_core.arrays import Floats
from edyn_core.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.local.binning import Axis, Binned
from edyn_core.estimation.local.smoothing import Smoother
from edyn_core.estimation.local.stages import pooled
from edyn_core.estimation.local.support import NAMES, WIDTH, bandwidth_range
from edyn_core.estimation.model import Choice, Kernel, Tuning

_FOLDS = 10
_NODES = 101
_CANDIDATES = 16
# Of the window. A wider fit is nearly one plane, which has two components and decides R² by itself.
_WIDEST = 0.3
# With n subjects the best bandwidth of a curve shrinks as n^(−1/5) and that of its slope as
# n^(−1/7); for a surface the powers are −1/6 and −1/8.
_SLOPE_POWER = {"h_mean": 1 / 5 - 1 / 7, "h_cov": 1 / 6 - 1 / 8}


@dataclass(frozen=True, eq=False)
class _Scatter:
    """The binned responses of one smoother, with the folds along the first axis."""

    axis: Axis
    count: Floats
    total: Floats
    squares: float  # over all folds

    def error(self, kernel: Kernel, h: float, tuning: Tuning) -> float:
        """The estimated mean squared error in predicting a response."""
        smoother = Smoother(self.axis, self.axis.nodes, kernel, h, order=0)
        smooth = smoother.curve if self.count.ndim == 2 else smoother.surface
        count, total = self.count.sum(axis=0), self.total.sum(axis=0)
        if tuning == "cv":
            fitted, spent = smooth(count - self.count, total - self.total).value, 0.0
        else:
            fit = smooth(count, total)
            fitted, spent = fit.value, min((count * fit.leverage).sum() / count.sum(), 0.999)
        residual = self.squares + (fitted * (self.count * fitted - 2 * self.total)).sum()
        return float(residual / count.sum() / (1 - spent) ** 2)


@cached(0.002)
def automatic_bandwidths(
    data: Observations, window: Window, kernel: Kernel, tuning: Tuning
) -> dict[str, Choice]:
    """All four. The covariance is tuned about the automatic mean, so none depends on a given one."""
    axis, n = Axis.of(data, window, _NODES), len(data.subjects)
    parts = min(_FOLDS, n) if tuning == "cv" else 1
    folds = [Binned.of(data.keep_subjects(np.arange(n) % parts == i), axis).sums() for i in range(parts)]

    count, total = np.array([fold.count for fold in folds]), np.array([fold.total for fold in folds])
    values = _Scatter(axis, count, total, float(len(data.time)))  # the values are standardised
    found = _tune("h_mean", values, data, kernel, tuning)

    smoother = Smoother(axis, axis.nodes, kernel, found["h_mean"].value / axis.length, order=0)
    mean = smoother.curve(count.sum(axis=0), total.sum(axis=0)).value
    node, share = axis.locate(data.time)
    squares = ((data.value - axis.level) / axis.scale - (1 - share) * mean[node] - share * mean[node + 1]) ** 2
    products = _Scatter(
        axis,
        np.array([fold.pair_count for fold in folds]),
        np.array([fold.raw_covariances(mean) for fold in folds]),
        float(np.square(np.add.reduceat(squares, data.offsets[:-1])).sum() - squares @ squares),
    )
    return found | _tune("h_cov", products, data, kernel, tuning)


def _tune(field: str, scatter: _Scatter, data: Observations, kernel: Kernel, tuning: Tuning) -> dict[str, Choice]:
    """The bandwidth `field`, and that of its derivative."""
    axis, slope_field = scatter.axis, f"{field}_deriv"
    sums, length = pooled(data, axis.window), axis.length
    low, high = bandwidth_range(sums, kernel, field)
    least = max(low, WIDTH[kernel] * axis.resolution)
    candidates = np.geomspace(least, max(_WIDEST * WIDTH[kernel], 1.5 * least), _CANDIDATES)
    errors = np.array([scatter.error(kernel, h, tuning) for h in candidates])
    best = np.flatnonzero(errors <= errors.min() + 1e-10 * abs(errors.min()))[-1]  # the smoothest of a tie
    errors *= axis.scale ** (2 if field == "h_mean" else 4)

    how = "cross-validation over subjects" if tuning == "cv" else "generalised cross-validation"
    criterion = f"{'held-out squared error' if tuning == 'cv' else 'GCV score'} of {NAMES[field]}"
    h = float(candidates[best])
    level = Choice(h * length, low * length, high * length, how, criterion, candidates * length, errors)

    low, high = bandwidth_range(sums, kernel, slope_field)
    factor = len(data.subjects) ** _SLOPE_POWER[field]
    how = f"{how}, widened {factor:.2f} times for a derivative"
    if factor * h < low:
        how = "the design, as the smallest that it supports"
    h = max(factor * h, low)
    slope = Choice(
        h * length, low * length, max(high, h) * length, how, criterion, factor * level.candidates, errors
    )
    return {field: level, slope_field: slope}
