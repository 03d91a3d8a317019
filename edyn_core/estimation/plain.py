"""What the table says with no model. Every curve and every stated number is compared with these figures."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import TINY, Bools, Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.design import first_and_last_times, subsample
from edyn_core.estimation.schedule import schedule_of
from edyn_core.estimation.trend import without_trend

# All are rules of thumb.
PERIOD_ROWS = 30  # an SD from so many values is known to 13%
MOST_PERIODS = 15  # more dots would hide a curve
NEARBY = 0.1  # of the visits: how many steps apart two may be and still show the speed between them
_MOST_STEPS = 24  # between visits, for which β is given: shorter steps would be mostly noise
_SEEN_WITHIN = 2  # typical gaps of a time: a subject with a row so near is still being followed


@dataclass(frozen=True, eq=False)
class PlainLevels:
    """The values at each visit or, where subjects have times of their own, in each of a few periods."""

    t: Floats  # the mean time of the rows
    count: Ints  # of subjects
    mean: Floats
    sd: Floats  # with the noise; about the trend within the occasion
    log_sd_error: Floats  # the standard error of log sd, which allows for the values' kurtosis
    followed: Floats  # the share of the subjects that attended, or had entered and not left
    occasion: Ints  # for each row, its position in `t`, or −1
    weight: Floats  # of each row: a subject counts once at an occasion, however often it is seen then
    at_visits: bool

    @property
    def representative(self) -> Bools:
        """Where so many are followed that no selection moves the figures."""
        return self.followed >= thresholds.COMPLETE

    @property
    def mean_error(self) -> Floats:
        return self.sd / np.sqrt(self.count)

    def averaged(self, by_row: Floats) -> Floats:
        """Return the mean at each occasion of something that is known for each row."""
        kept = self.occasion >= 0
        return np.bincount(self.occasion[kept], (self.weight * by_row)[kept]) / self.count


class PlainSteps(NamedTuple):
    """From one visit to a later one, among the subjects that were seen at both."""

    start: Floats
    end: Floats
    log_spread: Floats  # the change in log SD
    error: Floats  # its standard error
    representative: Bools

    @property
    def beta(self) -> Floats:
        return self.log_spread / (self.end - self.start)


@cached_for_any_name
def plain_levels(data: Observations) -> PlainLevels:
    """Return the mean and SD of the values at each occasion: a visit or, if there are none, a period."""
    schedule = schedule_of(data)
    occasion = schedule.visit if schedule else _periods(data.time)
    weight = _once_an_occasion(data, occasion)
    kept = occasion >= 0
    at, time, value = occasion[kept], data.time[kept], data.value[kept]
    count = np.bincount(at, weight[kept]).round().astype(np.intp)

    def mean_of(values: Floats) -> Floats:
        return np.bincount(at, weight[kept] * values) / count

    t = schedule.times if schedule else mean_of(time)
    mean = mean_of(value)
    deviation = without_trend(value - mean[at], time - t[at], at, weight[kept])
    variance = mean_of(deviation**2)
    kurtosis = mean_of((deviation**2 / np.maximum(variance, TINY)[at]) ** 2)
    present = count if schedule else followed(data, t)
    return PlainLevels(
        t=t,
        count=count,
        mean=mean,
        sd=np.sqrt(variance * count / np.maximum(count - 1, 1)),
        # var(log SD) ≈ (kurtosis − 1) / 4n, with the kurtosis taken to be at least the normal's 3.
        log_sd_error=np.sqrt(np.maximum(kurtosis - 1, 2) / count) / 2,
        followed=present / len(data.subjects),
        occasion=occasion,
        weight=weight,
        at_visits=schedule is not None,
    )


def mean_deviations(data: Observations, t: Floats, curve: Floats) -> Floats:
    """Return the mean at each occasion of Y − curve(T), for a curve that is straight between the times `t`.

    That is linear in the curve, so the rows are gone through once, and not at every move of a slider.
    """
    origin, means, weights = _averaging(data, tuple(t.tolist()))
    return means - weights @ (curve - origin)


@cached_for_any_name
def _averaging(data: Observations, t: tuple[float, ...]) -> tuple[float, Floats, Floats]:
    """Return an origin, each occasion's mean of Y less that, and the weights (occasions × t) of a curve."""
    plain = plain_levels(data)
    origin = float(data.value[0])  # sums of values far from 0 would lose the digits that differ
    means = plain.averaged(data.value - origin)
    kept = plain.occasion >= 0
    position = np.interp(data.time[kept], t, np.arange(len(t)))
    before = np.minimum(position.astype(np.intp), len(t) - 2)
    cell, cells = plain.occasion[kept] * len(t) + before, len(plain.t) * len(t)
    on_next = plain.weight[kept] * (position - before)
    sums = np.bincount(cell, plain.weight[kept] - on_next, cells) + np.bincount(cell + 1, on_next, cells)
    return origin, means, sums.reshape(-1, len(t)) / plain.count[:, None]


def _once_an_occasion(data: Observations, occasion: Ints) -> Floats:
    """Return for each row 1 over the number of rows that its subject has at its occasion."""
    starts_a_run = np.append(True, (np.diff(occasion) != 0) | (np.diff(data.owner) != 0))
    run = np.cumsum(starts_a_run)
    return np.asarray(1 / np.bincount(run)[run])


def _periods(time: Floats) -> Ints:
    """Return each row's period. Periods hold about as many rows each."""
    periods = int(np.clip(len(time) // PERIOD_ROWS, 1, MOST_PERIODS))
    edges = np.quantile(time, np.arange(1, periods) / periods)
    period = np.searchsorted(edges, time)
    renumbered = np.cumsum(np.bincount(period) > 0) - 1  # tied times can leave a period empty
    return np.asarray(renumbered[period])


def _slack(data: Observations) -> float:
    """Return how far from a subject's first and last row it still counts as being followed."""
    return _SEEN_WITHIN * float(np.mean(np.diff(data.time)[np.diff(data.owner) == 0]))


@cached_for_any_name
def exit_times(data: Observations) -> Floats:
    """Return for each subject the time after which it is no longer being followed."""
    _, last = first_and_last_times(data)
    return last + _slack(data)


@cached_for_any_name
def median_exit(data: Observations) -> float:
    """Return the time by which half of the subjects have left."""
    return float(np.median(exit_times(data)))


def followed(data: Observations, times: Floats) -> Ints:
    """Return how many subjects have neither left nor still to enter at each time."""
    slack = _slack(data)
    first, last = first_and_last_times(data)
    entered = np.searchsorted(np.sort(first), times + slack, side="right")
    left = np.searchsorted(np.sort(last), times - slack)
    return np.asarray(entered - left)


@cached_for_any_name
def plain_steps(data: Observations, most: int = _MOST_STEPS) -> PlainSteps | None:
    """Return at most so many steps from visit to visit, or None if subjects share no visits."""
    sample = subsample(data)
    schedule = schedule_of(sample)
    if schedule is None:
        return None
    table, times = schedule.table(sample), schedule.times
    stride = math.ceil((len(times) - 1) / most)
    steps = []
    for early in range(0, len(times) - stride, stride):
        late = early + stride
        pair = _paired(table, early, late)
        if pair is None:
            continue
        sd_before, sd_after = pair.std(axis=0, ddof=1)
        z_before, z_after = ((pair - pair.mean(axis=0)) / [sd_before, sd_after]).T
        error = np.std(z_after**2 - z_before**2) / 2 / np.sqrt(len(pair))  # by the delta method
        representative = len(pair) >= thresholds.COMPLETE * len(table)
        steps.append((times[early], times[late], np.log(sd_after / sd_before), error, representative))
    if not steps:
        return None
    return PlainSteps(*(np.array(column) for column in zip(*steps, strict=True)))


@cached_for_any_name
def noise_bound(data: Observations) -> Floats:
    """Return an upper bound on the noise variance at each visit.

    It is the variance of a value about the line through its two neighbours (Gasser, Sroka and
    Jennen-Steinmetz 1986). An end takes that of the visit beside it.
    """
    schedule = schedule_of(data)
    assert schedule
    variance = pd.DataFrame(off_line(schedule.times, schedule.table(data))).var().to_numpy()
    return np.pad(variance, 1, mode="edge")


def off_line(t: Floats, values: Floats) -> Floats:
    """Return each inner value less the line through its neighbours, scaled so that noise keeps its size."""
    before = (t[2:] - t[1:-1]) / (t[2:] - t[:-2])
    residuals = values[..., 1:-1] - before * values[..., :-2] - (1 - before) * values[..., 2:]
    return np.asarray(residuals / np.sqrt(1 + before**2 + (1 - before) ** 2))


def _paired(table: Floats, early: int, late: int) -> Floats | None:
    """Return two columns for the subjects seen at both, or None if they are too few or do not differ."""
    pair = table[:, [early, late]]
    pair = pair[np.isfinite(pair).all(axis=1)]
    if len(pair) < thresholds.SUBJECTS_ACROSS or not np.ptp(pair, axis=0).all():
        return None
    return pair


def nearby_r2(data: Observations, t: Floats, share: float = NEARBY) -> Floats:
    """Return at each time the highest plain R² of two visits around it, or NaN if there are none.

    They are at most two steps apart, or this `share` of all steps.
    """
    highest = np.full(len(t), np.nan)
    for start, end, r2 in _r2_of_pairs(data, share):
        spanned = (t >= start) & (t <= end)
        highest[spanned] = np.fmax(highest[spanned], r2)
    return highest


@cached_for_any_name
def _r2_of_pairs(data: Observations, share: float) -> Floats:
    """Return a row for each two nearby visits: their times, and corr(change, average)²."""
    sample = subsample(data)
    schedule = schedule_of(sample)
    if schedule is None:
        return np.empty((0, 3))
    table, times = schedule.table(sample), schedule.times
    stride = math.ceil((len(times) - 1) / _MOST_STEPS)
    widest = max(2, int(share * len(times)))
    rows = []
    for early in range(0, len(times) - 1, stride):
        for late in range(early + stride, min(early + widest + 1, len(times)), stride):
            pair = _paired(table, early, late)
            if pair is None:
                continue
            before, after = pair.T
            change, average = after - before, (before + after) / 2
            if np.ptp(change) and np.ptp(average):
                correlation = np.corrcoef(change, average)[0, 1]
                rows.append((times[early], times[late], correlation**2))
    return np.reshape(rows, (-1, 3))
