"""When each subject moves fastest: its fastest rise, or its fastest fall where the mean falls."""

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.thresholds import LEVEL
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.own_paths import own_paths
from edyn_core.estimation.result import Fit
from edyn_core.estimation.scores import posterior

COLUMNS = [f"{name}{end}" for name in ("time", "speed") for end in ("", "_lower", "_upper")]
_DRAWS = 200  # of each subject's curve: the usual least for a 95% interval
_FEWEST_POINTS = 3  # with fewer, the subject's own points show no change of speed
_PROMINENT = 0.9  # of its peak, at most, is the speed at either end; smoothing alone makes a smaller hump
_VAGUE = 0.5  # of the window: a longer interval places nothing
_BLOCK = 10_000  # subjects × times at a time: a limit on memory


def direction(fit: Fit) -> int:
    return 1 if fit.mean[-1] >= fit.mean[0] else -1


@one_blas_thread()
def peaks(fit: Fit, rows: Ints | None = None) -> pd.DataFrame:
    """Of ``fit.subjects[rows]``, or of all."""
    rows = np.arange(len(fit.subjects)) if rows is None else rows
    find = _of_steps if fit.sampling.exact else _of_samples
    found = [find(fit, block) for block in np.array_split(rows, 1 + len(rows) * len(fit.t) // _BLOCK)]
    return pd.DataFrame(np.vstack(found), pd.Index(fit.subjects[rows], name="subject"), COLUMNS)


def _of_samples(fit: Fit, rows: Ints) -> Floats:
    """From draws of each curve given its points, under the fit that judges forecasts."""
    estimate, data, way = fit.estimates()[1], fit.readings.take(rows), direction(fit)
    curves = estimate.components
    given = posterior(curves, estimate.noise_var, data, np.ones(len(data.time), dtype=bool))
    variances, axes = np.linalg.eigh(given.cov)
    root = (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ axes.mT
    normal = np.random.default_rng(0).standard_normal((_DRAWS // 2, curves.k))
    scores = given.mean[:, None] + np.vstack([normal, -normal]) @ root
    time, speed = _summit(fit.t, way * (curves.mean_deriv + scores @ curves.eigenfunction_derivs.T))
    # Speeds flare at the ends, where they are least known. The interval is for a peak that lies inside.
    within = (time > fit.t[0]) & (time < fit.t[-1])
    inside, shares = within.mean(axis=1) > 0.5, [0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2]
    kept = np.where(within | ~inside[:, None], 1, np.nan)
    time, speed = (
        pd.DataFrame((draws * kept).T).quantile(shares).to_numpy() for draws in (time, way * speed)
    )
    own = way * fit.curves(rows).derivatives
    first, last = np.flatnonzero(fit.supported)[[0, -1]]
    top, at_ends = own[:, first : last + 1].max(axis=1), [own[:, : first + 1], own[:, last:]]
    inside &= (np.max([end.min(axis=1) for end in at_ends], axis=0) < _PROMINENT * top) & (top > 0)
    around = (data.time[data.offsets[:-1]] < time[0]) & (time[0] < data.time[data.offsets[1:] - 1])
    placed = around & (data.counts >= _FEWEST_POINTS) & (time[2] - time[1] < _VAGUE * np.ptp(fit.t))
    return np.where(inside & placed, np.vstack([time, speed]), np.nan).T


def _of_steps(fit: Fit, rows: Ints) -> Floats:
    """Values that hold are known exactly, so at the stated scale their peak is too."""
    way = direction(fit)
    time, speed = _summit(fit.t, way * own_paths(fit, rows).derivatives)
    inside = (time > fit.t[0]) & (time < fit.t[-1]) & (speed > 0)
    return np.where(inside, np.repeat([time, way * speed], 3, axis=0), np.nan).T


def _summit(t: Floats, curves: Floats) -> tuple[Floats, Floats]:
    """The time and height of each curve's maximum, by a parabola through the three highest points."""
    top = curves.argmax(axis=-1)
    middle = np.clip(top, 1, len(t) - 2)
    left, centre, right = (np.take_along_axis(curves, middle[..., None] + k, -1)[..., 0] for k in (-1, 0, 1))
    shift = (top == middle) * (right - left) / np.maximum(2 * (2 * centre - left - right), 1e-300)
    return t[top] + shift * (t[1] - t[0]), curves.max(axis=-1) + shift * (right - left) / 4
