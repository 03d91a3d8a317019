"""A mean that repeats itself. Its swings are one finding, and only times in one phase can be compared."""

from typing import NamedTuple

import numpy as np
from scipy import special

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.design import subsample
from edyn_core.estimation.schedule import schedule_of
from edyn_core.estimation.splines import basis

# Rules of thumb, checked on the tuning half of benchmarks/real_panels.py.
_FEWEST_CYCLES, _FEWEST_POINTS = 2.5, 4  # in the window; in each cycle
_EXPLAINED = 0.7  # of the mean's variance about its trend: a random walk's bumps seldom reach it
_VISIBLE = 0.15  # of the mean's range: the least swing worth a word
_WIDEST_GAP = 0.5  # of a period: across a wider gap, any wave can be made to fit
_KNOT_GAP = 1.5  # periods between the trend's knots, so that the trend cannot follow the cycle
_BINS, _BIN_ROWS = 96, 8  # for times that are not common


class Cycle(NamedTuple):
    period: float
    low: float  # the trough of the average cycle, less the trend
    high: float  # its peak


@cached_for_any_name
def cycle_of(data: Observations) -> Cycle | None:
    """Return the cycle that two harmonics find in the means over time, beside a smooth trend."""
    time, mean, weight = _means_over_time(subsample(data))
    if len(time) <= _FEWEST_CYCLES * _FEWEST_POINTS or not np.ptp(mean):
        return None
    length, step = float(np.ptp(time)), float(np.median(np.diff(time)))
    x, root = (time - time[0]) / length, np.sqrt(weight)

    def trend(cycles: float) -> Floats:
        return np.asarray(np.linalg.qr(basis(max(int(cycles / _KNOT_GAP) + 3, 4), x) * root[:, None])[0])

    # The strongest wave in the changes: differencing takes out the trend, whatever its shape.
    counts = np.arange(_FEWEST_CYCLES, length / step / _FEWEST_POINTS + 0.05, 0.05)
    if not len(counts):
        return None
    changes = np.diff(mean) - np.diff(mean).mean()
    power = np.abs(np.exp(2j * np.pi * np.outer(counts, x[1:])) @ changes) / np.sin(
        np.pi * counts * step / length
    )
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    for cycles in counts[peaks[np.argsort(-power[peaks])[:3]]].tolist():
        steps = length / cycles / step
        if abs(steps / round(steps) - 1) * cycles < 0.2:  # over the study, whole steps stay in phase
            cycles = length / round(steps) / step
        harmonics = 2 if steps > 2 * _FEWEST_POINTS - 1 else 1
        waves, smooth = _waves(cycles * x, harmonics) * root[:, None], trend(cycles)
        waves, rest = (part - smooth @ (smooth.T @ part) for part in (waves, mean * root))
        sizes = np.linalg.lstsq(waves, rest)[0]
        unexplained = float(np.sum((rest - waves @ sizes) ** 2) / max(float(rest @ rest), 1e-300))
        df = len(time) - smooth.shape[1] - len(sizes)
        chance = special.betainc(df / 2, len(sizes) / 2, min(unexplained, 1))  # of the F test
        shape = _waves(np.linspace(0, 1, 49), harmonics) @ sizes
        if (
            unexplained < 1 - _EXPLAINED
            and chance * len(time) < thresholds.ASIDE_RISK
            and np.ptp(shape) > _VISIBLE * np.ptp(mean)
            and np.diff(x).max() * cycles < _WIDEST_GAP
            and np.count_nonzero(np.diff(np.diff(mean) > 0)) >= cycles  # the mean itself turns
        ):
            return Cycle(length / cycles, float(shape.min()), float(shape.max()))
    return None


def _waves(phase: Floats, harmonics: int) -> Floats:
    angles = 2 * np.pi * np.outer(phase, np.arange(1, harmonics + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


def _means_over_time(data: Observations) -> tuple[Floats, Floats, Floats]:
    """Return the times, the means and the numbers of rows. Subjects' own levels are taken out first."""
    if schedule := schedule_of(data):
        occasion = schedule.visit
    else:
        bins = min(_BINS, len(data.time) // _BIN_ROWS + 1)
        occasion = np.minimum((data.time - data.time.min()) / np.ptp(data.time) * bins, bins - 1).astype(
            np.intp
        )
    kept, owner = occasion >= 0, data.owner
    _, at, rows = np.unique(occasion[kept], return_inverse=True, return_counts=True)
    mean = np.bincount(at, data.value[kept]) / rows
    level = np.bincount(owner[kept], data.value[kept] - mean[at], len(data.subjects)) / data.counts
    mean = np.bincount(at, (data.value - level[owner])[kept]) / rows
    return np.bincount(at, data.time[kept]) / rows, mean, rows.astype(float)
