"""Ways of observing subjects that would fake a finding: cohorts, visits when high, and one noisy visit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.notes import Note
from edyn_core.base.wording import Clock, listed, number
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window, sorted_by_mean, subsample
from edyn_core.estimation.plain import plain_levels
from edyn_core.estimation.schedule import schedule_of
from edyn_core.estimation.splines import basis

# Rules of thumb for what is large enough to matter, once it is beyond chance.
_LATE_ENTRY = 0.2  # of the subjects enter after the first quarter of the study
_COHORT_GAP = 0.5  # standard deviations between early and late entrants, at one time
_PACED = 0.1  # the correlation of a subject's rank with the logarithm of its wait for the next visit
_NOISIER = 3.0  # times the variance that the visits beside it have to themselves
_LIKE_GAPS = 1.5  # a visit that is so much further off has more to itself for that reason alone
_TREND_SPLINES = 8


class Cohorts(NamedTuple):
    """Subjects that enter later lie higher or lower, at the same time, than those that entered earlier."""

    adjusted: Observations  # as if all had entered together
    warning: Note


def cohorts(data: Observations, clock: Clock) -> Cohorts | None:
    """Test the time of entry as a covariate beside the trend (Mundlak 1978).

    With no such effect, the change within subjects and the trend across them are the same.
    """
    few = subsample(sorted_by_mean(data))
    entry, (start, end) = _entry(few), (few.time.min(), few.time.max())
    gap = np.diff(few.time)[np.diff(few.owner) == 0].mean()
    late = entry[few.offsets[:-1]] > start + max((end - start) / 4, 2 * gap)
    if len(late) < thresholds.SUBJECTS_FOR_CURVES or late.mean() < _LATE_ENTRY:
        return None
    value, delay = _detrended(few.time, few.value), _detrended(few.time, entry)
    effect, error = _slope(delay, value, few.owner)
    reach = float(np.ptp(np.quantile(entry, [0.1, 0.9])))
    if abs(effect) < _critical(len(late)) * error or abs(effect) * reach < _COHORT_GAP * value.std():
        return None
    within = _slope(_own_deviations(few, few.time), _own_deviations(few, few.value), few.owner)[0]
    across = _slope(few.time - few.time.mean(), few.value - few.value.mean(), few.owner)[0]
    rates = [
        f"{number(100 * np.expm1(x), 2)}%" if data.reading.log else number(x, 2) for x in (within, across)
    ]
    text = (
        f"Subjects that entered later lie {'higher' if effect > 0 else 'lower'} at the same time, as cohorts "
        f"can. While followed, they change by {rates[0]} {clock.per}; the trend across them is {rates[1]}. "
        "The findings give the mean across subjects, and the spread within cohorts. The curves on show "
        "blend the two."
    )
    adjusted = replace(data, value=data.value - effect * (_entry(data) - entry.mean()))
    return Cohorts(adjusted, Note(text, "cohorts"))


def paced_visits(data: Observations) -> Note | None:
    """Warn if the wait between two of a subject's visits depends on how high it stands at them."""
    few = subsample(sorted_by_mean(data))
    later = np.flatnonzero(np.diff(few.owner) == 0) + 1
    subjects = len(np.unique(few.owner[later]))
    if subjects < thresholds.SUBJECTS_FOR_CURVES:
        return None
    schedule = schedule_of(few)
    if schedule and (np.diff(schedule.visit)[later - 1] == 1).mean() > thresholds.COMPLETE:
        return None  # the waits are the schedule's own
    plain, deviation = plain_levels(few), _detrended(few.time, few.value)
    standardised = deviation / np.maximum(np.interp(few.time, plain.t, plain.sd), 1e-300)
    rank = np.searchsorted(np.sort(standardised), standardised).astype(float)
    since, wait = few.time[later - 1], np.log(np.maximum(np.diff(few.time)[later - 1], 1e-300))
    height, wait = _detrended(since, rank[later] + rank[later - 1]), _detrended(since, wait)
    if not (height.std() and wait.std() > 1e-6):
        return None
    correlation, error = _slope(height / height.std(), wait / wait.std(), few.owner[later])
    if abs(correlation) < max(_critical(subjects) * error, _PACED):
        return None
    side = "high" if correlation < 0 else "low"
    text = (
        f"Subjects are seen more often when their values are {side}. The mean is then too {side} wherever "
        "visits are not routine, and a rise or fall may only reflect who came."
    )
    return Note(text, "paced visits")


def noisy_visits(data: Observations, clock: Clock) -> tuple[list[Window], list[Note]]:
    """Return the span of each visit whose spread is wider only by what no visit beside it shares."""
    few = subsample(sorted_by_mean(data))
    if not (schedule := schedule_of(few)) or len(schedule.times) < 4:
        return [], []
    table, spans, named = schedule.table(few), [], []
    for visit, time in enumerate(schedule.round_times(few).tolist()):
        if sds := _stands_out(table, schedule.times, visit):
            own = few.time[schedule.visit == visit]
            spans.append((float(own.min()), float(own.max())))
            named.append(f"{clock.dated(time)} (SD {number(sds[0], 2)}, against {number(sds[1], 2)})")
    if not spans or len(spans) > len(schedule.times) / 4:  # that many are a feature of the data
        return [], []
    text = (
        f"The values {listed(named[:3] + ['at other visits'] * bool(named[3:]))} scatter in a way that the "
        "visits beside them do not share, as with more noise. That would pass for a change in spread, so "
        "the findings on spread and leads leave them out."
    )
    return spans, [Note(text, "noisy visit")]


def _stands_out(table: Floats, times: Floats, visit: int) -> tuple[float, float] | None:
    """Return the SD at a noisy visit and the larger one beside it, or None if it is like the others.

    A visit's own variance is what two neighbours leave unexplained. At an end both are on one side, so the
    visits that it is compared with are predicted from that side too.
    """
    last = len(times) - 1
    lags = np.array([1, 2] if visit == 0 else [-1, -2] if visit == last else [-1, 1])
    others = [
        j
        for j in range(visit - 2, visit + 3)
        if j != visit and 0 <= min(j, *(j + lags)) <= max(j, *(j + lags)) <= last
    ]
    beside = [j for j in (visit - 1, visit + 1) if 0 <= j <= last]
    block = table[:, [visit, *beside]]
    block = block[np.isfinite(block).all(axis=1)]
    if not others or len(block) < thresholds.SUBJECTS_FOR_CURVES:
        return None
    variances = block.var(axis=0)
    excess = variances[0] - variances[1:].max()
    own, usual = _unshared(table, visit, lags), np.max([_unshared(table, j, lags).mean() for j in others])
    beyond_chance = own.mean() - usual > _critical(len(block)) * own.std() / np.sqrt(len(own))
    gaps = [np.abs(times[j + lags] - times[j]).min() for j in (visit, *others)]
    if not (beyond_chance and own.mean() > _NOISIER * usual and gaps[0] <= _LIKE_GAPS * max(gaps[1:])):
        return None
    if not 1 / 3 < excess / (own.mean() - usual) < 2:  # the noise must be what widens the spread
        return None
    return float(np.sqrt(variances[0])), float(np.sqrt(variances[1:].max()))


def _unshared(table: Floats, visit: int, lags: Ints) -> Floats:
    """Return the squared residuals of a visit's values on those at two others; NaN if too few have all."""
    three = table[:, [visit, *(visit + lags)]]
    three = three[np.isfinite(three).all(axis=1)]
    if len(three) < thresholds.SUBJECTS_TO_CHECK:
        return np.array([np.nan])
    three -= three.mean(axis=0)
    return np.asarray((three[:, 0] - three[:, 1:] @ np.linalg.lstsq(three[:, 1:], three[:, 0])[0]) ** 2)


def _entry(data: Observations) -> Floats:
    """Return for each row the time of its subject's first."""
    return data.time[data.offsets[:-1]][data.owner]


def _own_deviations(data: Observations, values: Floats) -> Floats:
    return np.asarray(values - (np.bincount(data.owner, values) / data.counts)[data.owner])


def _detrended(time: Floats, values: Floats) -> Floats:
    """Return the residuals from a spline whose knots are quantiles of the times."""
    ordered = np.sort(time)
    b = basis(_TREND_SPLINES, np.searchsorted(ordered, time) / len(time))
    b = np.column_stack([b, (time - ordered[0]) / (np.ptp(time) or 1)])
    return np.asarray(values - b @ np.linalg.lstsq(b, values)[0])


def _slope(x: Floats, y: Floats, owner: Ints) -> tuple[float, float]:
    """Return the slope of centred y on centred x, and its standard error with subjects as the units."""
    squares = max(float(x @ x), 1e-300)
    slope = float(x @ y) / squares
    return slope, float(np.linalg.norm(np.bincount(owner, x * (y - slope * x)))) / squares


def _critical(subjects: int) -> float:
    return float(-special.stdtrit(subjects - 1, thresholds.ASIDE_RISK / 2))
