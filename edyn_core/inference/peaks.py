"""When each subject moves fastest: its fastest rise, or its fastest fall where the mean falls."""

import numpy as np
import pandas as pd

from edyn_core.base.arrays import TINY, Bools, Floats, Ints
from edyn_core.base.thresholds import LEVEL
from edyn_core.data.observations import Observations
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.own_paths import own_paths
from edyn_core.estimation.result import Fit
from edyn_core.estimation.scores import posterior
from edyn_core.uncertainty.intervals import Interval

COLUMNS = ["time", "time_lower", "time_upper", "speed", "speed_lower", "speed_upper"]
_DRAWS = 200  # of each subject's curve: the usual least for a 95% interval
_FEWEST_POINTS = 3  # with fewer, the subject's own points show no change of speed
# Two rules of thumb.
_PROMINENT = 0.9  # of its peak, at most, is the speed at either end; smoothing alone makes a smaller hump
_VAGUE = 0.5  # of the window: a longer interval places nothing

_BLOCK = 10_000  # subjects × times at a time: a limit on memory


def direction(fit: Fit) -> int:
    """Return 1 if the mean ends no lower than it starts, and −1 otherwise."""
    return 1 if fit.mean[-1] >= fit.mean[0] else -1


@one_blas_thread()
def peaks(fit: Fit, rows: Ints | None = None) -> pd.DataFrame:
    """Return the time and the speed of the peak of ``fit.subjects[rows]``, or of all; NaN if it has none."""
    if rows is None:
        rows = np.arange(len(fit.subjects))
    peaks_of = _peaks_of_steps if fit.sampling.step_valued else _peaks_of_samples
    blocks = np.array_split(rows, 1 + len(rows) * len(fit.t) // _BLOCK)
    table = np.vstack([peaks_of(fit, block) for block in blocks])
    return pd.DataFrame(table, pd.Index(fit.subjects[rows], name="subject"), COLUMNS)


def _table(time: Interval, speed: Interval, has_peak: Bools) -> Floats:
    """Return subjects × `COLUMNS`."""
    columns = [time.value, time.lower, time.upper, speed.value, speed.lower, speed.upper]
    return np.where(has_peak, columns, np.nan).T


def _peaks_of_samples(fit: Fit, rows: Ints) -> Floats:
    """Return the peaks of noisy samples, from draws of each curve given its points."""
    data = fit.readings.take(rows)
    sign = direction(fit)
    drawn_time, drawn_height = _summit(fit.t, sign * _drawn_speeds(fit, data))
    # Speeds flare at the ends, where they are least known. The interval is for a peak that lies inside.
    inside = (drawn_time > fit.t[0]) & (drawn_time < fit.t[-1])
    mostly_inside = inside.mean(axis=1) > 0.5
    counted = inside | ~mostly_inside[:, None]
    time = _median_and_limits(drawn_time, counted)
    speed = _median_and_limits(sign * drawn_height, counted)

    first_seen, last_seen = data.time[data.offsets[:-1]], data.time[data.offsets[1:] - 1]
    seen_around = (first_seen < time.value) & (time.value < last_seen) & (data.counts >= _FEWEST_POINTS)
    placed = time.upper - time.lower < _VAGUE * np.ptp(fit.t)
    return _table(time, speed, mostly_inside & _prominent(fit, rows) & seen_around & placed)


def _drawn_speeds(fit: Fit, data: Observations) -> Floats:
    """Return subjects × draws × times of the speed given the points, under the fit that judges forecasts."""
    _, estimate = fit.estimates()
    curves = estimate.components
    given = posterior(curves, estimate.noise_var, data, np.ones(len(data.time), dtype=bool))
    variances, axes = np.linalg.eigh(given.cov)
    root = (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ axes.mT
    normal = np.random.default_rng(0).standard_normal((_DRAWS // 2, curves.k))
    scores = given.mean[:, None] + np.vstack([normal, -normal]) @ root  # in antithetic pairs
    return np.asarray(curves.mean_deriv + scores @ curves.eigenfunction_derivs.T)


def _median_and_limits(draws: Floats, counted: Bools) -> Interval:
    """Return the quantiles of the `counted` draws in each row."""
    by_subject = pd.DataFrame(np.where(counted, draws, np.nan).T)
    median, lower, upper = by_subject.quantile([0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2]).to_numpy()
    return Interval(median, lower, upper)


def _prominent(fit: Fit, rows: Ints) -> Bools:
    """Return which subjects' fitted speed falls well below its peak toward both ends of the window."""
    speed = direction(fit) * fit.curves(rows).derivatives
    first, last = np.flatnonzero(fit.supported)[[0, -1]]
    top = speed[:, first : last + 1].max(axis=1)
    at_start, at_end = speed[:, : first + 1].min(axis=1), speed[:, last:].min(axis=1)
    return np.asarray((np.maximum(at_start, at_end) < _PROMINENT * top) & (top > 0))


def _peaks_of_steps(fit: Fit, rows: Ints) -> Floats:
    """Return the peaks of step functions. Those are known exactly, so at the stated scale their peak is."""
    sign = direction(fit)
    time, height = _summit(fit.t, sign * own_paths(fit, rows).derivatives)
    speed = sign * height
    has_peak = (time > fit.t[0]) & (time < fit.t[-1]) & (height > 0)
    return _table(Interval(time, time, time), Interval(speed, speed, speed), has_peak)


def _summit(t: Floats, curves: Floats) -> tuple[Floats, Floats]:
    """Return the time and height of each curve's maximum, by a parabola through the three highest points."""
    top = curves.argmax(axis=-1)
    middle = np.clip(top, 1, len(t) - 2)
    left, centre, right = (np.take_along_axis(curves, middle[..., None] + k, -1)[..., 0] for k in (-1, 0, 1))
    curvature = np.maximum(2 * (2 * centre - left - right), TINY)
    shift = np.where(top == middle, right - left, 0) / curvature  # a maximum at an end stays there
    return t[top] + shift * (t[1] - t[0]), curves.max(axis=-1) + shift * (right - left) / 4
