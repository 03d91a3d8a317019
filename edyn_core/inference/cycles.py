"""A mean that repeats itself. Its swings are one finding, and only times in one phase can be compared."""

from typing import NamedTuple

import numpy as np
from scipy import special

from edyn_core.base import thresholds
from edyn_core.base.arrays import TINY, Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.design import subsample
from edyn_core.estimation.schedule import schedule_of
from edyn_core.estimation.splines import basis

# Rules of thumb, checked on the tuning half of benchmarks/real_panels.py.
_FEWEST_CYCLES = 2.5  # in the window
_FEWEST_POINTS = 4  # in each cycle
_EXPLAINED = 0.7  # of the mean's variance about its trend: a random walk's bumps seldom reach it
_VISIBLE = 0.15  # of the mean's range: the least swing worth a word
_WIDEST_GAP = 0.5  # of a period: across a wider gap, any wave can be made to fit
_KNOT_GAP = 1.5  # periods between the trend's knots, so that the trend cannot follow the cycle
_MOST_BINS = 96  # into which times that are not common are put
_BIN_ROWS = 8  # in each of them, on average
# Rules of thumb for the search.
_COUNT_STEP = 0.05  # between the numbers of cycles that are tried
_CANDIDATES = 3  # the strongest waves, which are tested
_IN_PHASE = 0.2  # of a cycle: the most that rounding the period may shift the phase, over the whole study
_PHASES = 49  # at which the waves' trough and peak are looked for
_MOST_PARTS = 12  # of a cycle, in each of which the means are averaged
_SWEEPS = 30  # of backfitting: what is still unsettled then changes slowly with time, and goes with the trend


class Cycle(NamedTuple):
    period: float
    low: float  # the trough of the average cycle
    high: float  # its peak


class _Means(NamedTuple):
    """The mean at each occasion."""

    time: Floats
    value: Floats
    rows: Floats  # on which each rests

    @property
    def length(self) -> float:
        return float(np.ptp(self.time))

    @property
    def step(self) -> float:
        """The usual time from one occasion to the next. It is an average, since months differ in length."""
        steps = np.diff(self.time)
        middle = np.sort(steps)[len(steps) // 2]
        return float(steps[np.rint(steps / middle) == 1].mean())

    @property
    def unit_time(self) -> Floats:
        """The times on a scale from 0 to 1."""
        return np.asarray((self.time - self.time[0]) / self.length)


@cached_for_any_name
def cycle_of(data: Observations) -> Cycle | None:
    """Return the cycle that two harmonics find in the means over time, beside a smooth trend."""
    means = _means_over_time(subsample(data))
    if len(means.time) <= _FEWEST_CYCLES * _FEWEST_POINTS or not np.ptp(means.value):
        return None
    for cycles in _strongest_waves(means):
        if cycle := _established_cycle(means, cycles):
            return cycle
    return None


def _strongest_waves(means: _Means) -> list[float]:
    """Return the numbers of cycles in the study at which the periodogram has its highest peaks.

    It is taken of the changes, since differencing takes out the trend, whatever its shape.
    """
    counts = np.arange(_FEWEST_CYCLES, means.length / means.step / _FEWEST_POINTS + _COUNT_STEP, _COUNT_STEP)
    changes = np.diff(means.value) - np.diff(means.value).mean()
    gain_of_differencing = np.sin(np.pi * counts * means.step / means.length)
    amplitude = (
        np.abs(np.exp(2j * np.pi * np.outer(counts, means.unit_time[1:])) @ changes) / gain_of_differencing
    )
    peaks = 1 + np.flatnonzero((amplitude[1:-1] > amplitude[:-2]) & (amplitude[1:-1] >= amplitude[2:]))
    highest = peaks[np.argsort(-amplitude[peaks])[:_CANDIDATES]]
    return [float(count) for count in counts[highest]]


def _established_cycle(means: _Means, cycles: float) -> Cycle | None:
    """Return the cycle that repeats about so many times, if it is beyond chance and plain to see."""
    steps_in_cycle = means.length / cycles / means.step
    if abs(steps_in_cycle / round(steps_in_cycle) - 1) * cycles < _IN_PHASE:
        cycles = means.length / round(steps_in_cycle) / means.step
    harmonics = 2 if steps_in_cycle > 2 * _FEWEST_POINTS - 1 else 1

    # Weighted least squares of the means on the waves, with the trend projected out of both.
    root_weight = np.sqrt(means.rows)
    splines = basis(max(int(cycles / _KNOT_GAP) + 3, 4), means.unit_time)
    trend = np.linalg.qr(splines * root_weight[:, None]).Q

    def detrended(columns: Floats) -> Floats:
        return np.asarray(columns - trend @ (trend.T @ columns))

    phase = cycles * means.unit_time
    waves = detrended(_waves(phase, harmonics) * root_weight[:, None])
    response = detrended(means.value * root_weight)
    coefficients, *_ = np.linalg.lstsq(waves, response)
    residuals = response - waves @ coefficients
    unexplained = float(residuals @ residuals) / max(float(response @ response), TINY)
    df = len(means.time) - trend.shape[1] - len(coefficients)
    p_value = special.betainc(df / 2, len(coefficients) / 2, min(unexplained, 1))  # of the F test

    shape = _waves(np.linspace(0, 1, _PHASES), harmonics) @ coefficients
    turns_of_mean = np.count_nonzero(np.diff(np.diff(means.value) > 0))
    if (
        unexplained < 1 - _EXPLAINED
        and p_value * len(means.time) < thresholds.ASIDE_RISK
        and np.ptp(shape) > _VISIBLE * np.ptp(means.value)
        and np.diff(means.unit_time).max() * cycles < _WIDEST_GAP
        and turns_of_mean >= cycles
    ):
        # Two harmonics overshoot a cycle with corners, such as a working week. Its own means do not.
        about_trend = _waves(phase, harmonics) @ coefficients + residuals / root_weight
        profile = _by_phase(about_trend, means.rows, phase, parts=min(round(steps_in_cycle), _MOST_PARTS))
        profile += np.average(means.value - about_trend, weights=means.rows)
        low, high = np.clip([profile.min(), profile.max()], means.value.min(), means.value.max())
        return Cycle(period=means.length / cycles, low=float(low), high=float(high))
    return None


def _by_phase(values: Floats, weights: Floats, phase: Floats, parts: int) -> Floats:
    """Return the weighted mean of the values in each part of the cycle that has any."""
    _, part = np.unique(np.rint(phase * parts) % parts, return_inverse=True)
    return np.asarray(np.bincount(part, weights * values) / np.bincount(part, weights))


def _waves(phase: Floats, harmonics: int) -> Floats:
    angles = 2 * np.pi * np.outer(phase, np.arange(1, harmonics + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


def _means_over_time(data: Observations) -> _Means:
    """Return the mean at each visit, or in each bin of time. Subjects' own levels are taken out first."""
    if schedule := schedule_of(data):
        occasion = schedule.visit
    else:
        bins = min(_MOST_BINS, len(data.time) // _BIN_ROWS + 1)
        unit_time = (data.time - data.time.min()) / np.ptp(data.time)
        occasion = np.minimum(unit_time * bins, bins - 1).astype(np.intp)
    kept = occasion >= 0
    time, value, owner = data.time[kept], data.value[kept], data.owner[kept]
    _, occasion, rows = np.unique(occasion[kept], return_inverse=True, return_counts=True)
    return _Means(
        time=np.bincount(occasion, time) / rows,
        value=_two_way_means(value, occasion, owner),
        rows=rows.astype(float),
    )


def _two_way_means(value: Floats, occasion: Ints, owner: Ints) -> Floats:
    """Return the occasions' effects in value = occasion + subject, by backfitting.

    The plain means would repeat wherever the attendance does, as when only the rich report every year.
    Where all attend, the two are the same.
    """
    rows_of_subject, rows_of_occasion = np.maximum(np.bincount(owner), 1), np.bincount(occasion)
    means = np.bincount(occasion, value) / rows_of_occasion
    for _ in range(_SWEEPS):
        levels = np.bincount(owner, value - means[occasion]) / rows_of_subject
        means = np.bincount(occasion, value - levels[owner]) / rows_of_occasion
    return means
