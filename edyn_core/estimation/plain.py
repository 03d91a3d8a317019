"""What the table says with no model. Every curve and every stated number is held against these figures."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.design import subsample
from edyn_core.estimation.schedule import schedule_of

PERIOD_ROWS, MOST_PERIODS = 30, 15  # an SD from 30 values is known to 13%; more dots would hide a curve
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
    schedule = schedule_of(data)
    occasion = schedule.visit if schedule else _periods(data.time)
    kept = occasion >= 0
    at, time, value = occasion[kept], data.time[kept], data.value[kept]
    cell = np.cumsum(np.append(True, (np.diff(occasion) != 0) | (np.diff(data.owner) != 0)))
    weight = 1 / np.bincount(cell)[cell]
    count = np.bincount(at, weight[kept]).round().astype(np.intp)

    def mean_of(values: Floats) -> Floats:
        return np.bincount(at, weight[kept] * values) / count

    t, mean = schedule.times if schedule else mean_of(time), mean_of(value)
    deviation, lag = value - mean[at], time - t[at]
    deviation -= lag * (mean_of(lag * deviation) / np.maximum(mean_of(lag**2), 1e-300))[at]
    variance = mean_of(deviation**2)
    kurtosis = mean_of((deviation**2 / np.maximum(variance, 1e-300)[at]) ** 2)
    return PlainLevels(
        t=t,
        count=count,
        mean=mean,
        sd=np.sqrt(variance * count / np.maximum(count - 1, 1)),
        log_sd_error=np.sqrt(np.maximum(kurtosis - 1, 2) / count) / 2,
        followed=(count if schedule else followed(data, t)) / len(data.subjects),
        occasion=occasion,
        weight=weight,
        at_visits=schedule is not None,
    )


def _periods(time: Floats) -> Ints:
    """Return each row's period. Periods hold about as many rows each."""
    periods = int(np.clip(len(time) // PERIOD_ROWS, 1, MOST_PERIODS))
    edges = np.quantile(time, np.arange(1, periods) / periods)
    period = np.searchsorted(edges, time)
    return np.asarray(np.cumsum(np.bincount(period) > 0)[period] - 1)


def _slack(data: Observations) -> float:
    return _SEEN_WITHIN * float(np.mean(np.diff(data.time)[np.diff(data.owner) == 0]))


@cached_for_any_name
def exit_times(data: Observations) -> Floats:
    """Return for each subject the time after which it is no longer being followed."""
    return data.time[data.offsets[1:] - 1] + _slack(data)


def followed(data: Observations, times: Floats) -> Ints:
    """Return how many subjects have neither left nor still to enter at each time."""
    slack = _slack(data)
    first, last = np.sort(data.time[data.offsets[:-1]]), np.sort(data.time[data.offsets[1:] - 1])
    entered, left = np.searchsorted(first, times + slack, side="right"), np.searchsorted(last, times - slack)
    return np.asarray(entered - left)


@cached_for_any_name
def plain_steps(data: Observations, most: int = _MOST_STEPS) -> PlainSteps | None:
    """Return at most so many steps from visit to visit, or None if subjects share no visits."""
    few = subsample(data)
    if not (schedule := schedule_of(few)):
        return None
    table, stride = schedule.table(few), -(-(len(schedule.times) - 1) // most)
    steps = []
    for i in range(0, len(schedule.times) - stride, stride):
        if (pair := paired(table, i, i + stride)) is None:
            continue
        before, after = pair.std(axis=0, ddof=1)
        squares = ((pair - pair.mean(axis=0)) / [before, after]) ** 2
        error = np.std(squares[:, 1] - squares[:, 0]) / 2 / np.sqrt(len(pair))  # by the delta method
        whole = len(pair) >= thresholds.COMPLETE * len(table)
        steps.append((*schedule.times[[i, i + stride]], np.log(after / before), error, whole))
    return PlainSteps(*map(np.array, zip(*steps, strict=True))) if steps else None


@cached_for_any_name
def noise_bound(data: Observations) -> Floats:
    """Return at each visit the noise variance at the most: that of a value about the line through its two
    neighbours (Gasser, Sroka and Jennen-Steinmetz 1986). An end takes that of the visit beside it.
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


def paired(table: Floats, early: int, late: int) -> Floats | None:
    """Return two columns for the subjects seen at both, or None if they are too few or do not differ."""
    pair = table[:, [early, late]]
    pair = pair[np.isfinite(pair).all(axis=1)]
    return pair if len(pair) >= thresholds.SUBJECTS_ACROSS and np.ptp(pair, axis=0).all() else None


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
    few = subsample(data)
    if not (schedule := schedule_of(few)):
        return np.empty((0, 3))
    table, visits = schedule.table(few), len(schedule.times)
    stride, widest = -(-(visits - 1) // _MOST_STEPS), max(2, int(share * visits))
    rows = []
    for early in range(0, visits - 1, stride):
        for late in range(early + stride, min(early + widest + 1, visits), stride):
            if (pair := paired(table, early, late)) is None:
                continue
            change, average = pair[:, 1] - pair[:, 0], pair.mean(axis=1)
            if np.ptp(change) and np.ptp(average):
                rows.append((*schedule.times[[early, late]], np.corrcoef(change, average)[0, 1] ** 2))
    return np.reshape(rows, (-1, 3))
