"""Ways of observing subjects that would fake a finding: cohorts, visits when high, and one noisy visit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import TINY, Floats, Ints
from edyn_core.base.notes import Note
from edyn_core.base.wording import Clock, listed, number
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window, sorted_by_mean, subsample
from edyn_core.estimation.plain import plain_levels
from edyn_core.estimation.schedule import schedule_of
from edyn_core.estimation.splines import basis
from edyn_core.uncertainty.intervals import side_of_zero
from edyn_core.uncertainty.linearisation import Linearisation

# Rules of thumb for what is large enough to matter, once it is beyond chance.
_LATE_ENTRY = 0.2  # of the subjects enter after the first quarter of the study
_COHORT_GAP = 0.5  # standard deviations between early and late entrants, at one time
_PACED = 0.1  # the correlation of a subject's rank with the logarithm of its wait for the next visit
_NOISIER = 3.0  # times the variance that the visits beside it have to themselves
_LIKE_GAPS = 1.5  # a visit that is so much further off has more to itself for that reason alone
_WIDENING = (1 / 3, 2)  # a visit's extra variance over its extra noise, if the noise is what widens it
_MOST_NOISY = 1 / 4  # of the visits: more are a feature of the data
_FEWEST_VISITS = 4  # among which one can stand out
_TREND_SPLINES = 8  # for the trend that is taken out before each test
_MOST_NAMED = 3  # visits that fit in a sentence


class Cohorts(NamedTuple):
    """Subjects that enter later lie higher or lower, at the same time, than those that entered earlier."""

    adjusted: Observations  # as if all had entered together
    warning: Note


class _NoisyVisit(NamedTuple):
    sd: float
    sd_beside: float  # the larger of those at the visits before and after it


def cohorts(data: Observations, clock: Clock) -> Cohorts | None:
    """Test the time of entry as a covariate beside the trend (Mundlak 1978).

    With no such effect, the change within subjects and the trend across them are the same.
    """
    sample = subsample(sorted_by_mean(data))
    entry_time = _entry_time(sample)
    mean_wait = np.diff(sample.time)[np.diff(sample.owner) == 0].mean()
    late_from = sample.time.min() + max(np.ptp(sample.time) / 4, 2 * mean_wait)
    enters_late = entry_time[sample.offsets[:-1]] > late_from
    subjects = len(sample.subjects)
    if subjects < thresholds.SUBJECTS_FOR_CURVES or enters_late.mean() < _LATE_ENTRY:
        return None

    value = _detrended(sample.time, sample.value)
    delay = _detrended(sample.time, entry_time)
    if not _is_clear(delay, value, sample.owner):
        return None
    effect = _slope(delay, value)
    early_to_late = float(np.ptp(np.quantile(entry_time, [0.1, 0.9])))
    if abs(effect) * early_to_late < _COHORT_GAP * value.std():
        return None
    adjusted = replace(data, value=data.value - effect * (_entry_time(data) - entry_time.mean()))
    return Cohorts(adjusted, _on_cohorts(sample, "higher" if effect > 0 else "lower", clock))


def _on_cohorts(data: Observations, side: str, clock: Clock) -> Note:
    """Return the warning, which sets the change within subjects against the trend across them."""

    def rate(slope: float) -> str:
        return f"{number(100 * np.expm1(slope), 2)}%" if data.reading.log else number(slope, 2)

    within = _slope(_less_subject_mean(data, data.time), _less_subject_mean(data, data.value))
    across = _slope(data.time - data.time.mean(), data.value - data.value.mean())
    text = (
        f"Subjects that entered later lie {side} at the same time, as cohorts can. "
        f"While followed, they change by {rate(within)} {clock.per}; "
        f"the trend across them is {rate(across)}. "
        "The findings give the mean of those present, and the spread within cohorts. The curves on show "
        "blend the two."
    )
    return Note(text, "cohorts")


def paced_visits(data: Observations) -> Note | None:
    """Warn if the wait between two of a subject's visits depends on how high it stands at them."""
    sample = subsample(sorted_by_mean(data))
    earlier = np.flatnonzero(np.diff(sample.owner) == 0)  # the rows that another of their subject follows
    later = earlier + 1
    subjects = len(np.unique(sample.owner[later]))
    if subjects < thresholds.SUBJECTS_FOR_CURVES:
        return None
    schedule = schedule_of(sample)
    if schedule and (np.diff(schedule.visit)[earlier] == 1).mean() > thresholds.COMPLETE:
        return None  # the waits are the schedule's own

    plain = plain_levels(sample)
    sd = np.maximum(np.interp(sample.time, plain.t, plain.sd), TINY)
    standardised = _detrended(sample.time, sample.value) / sd
    rank = np.searchsorted(np.sort(standardised), standardised).astype(float)
    since = sample.time[earlier]
    height = _detrended(since, rank[later] + rank[earlier])
    log_wait = _detrended(since, np.log(np.maximum(sample.time[later] - since, TINY)))
    if not (height.std() > 0 and log_wait.std() > 1e-6):
        return None
    correlation = _slope(height / height.std(), log_wait / log_wait.std())
    if abs(correlation) < _PACED:
        return None
    # Subjects with the same timetable are one piece of evidence: a design may have set it for all of them.
    if not _is_clear(height, log_wait, _timetables(sample)[sample.owner[later]]):
        return None
    side = "high" if correlation < 0 else "low"
    text = (
        f"Subjects are seen more often when their values are {side}. The mean is then too {side} wherever "
        "visits are not routine, even as estimated for all, and a rise or fall may only reflect who came."
    )
    return Note(text, "paced visits")


def _timetables(data: Observations) -> Ints:
    """Return for each subject a number, which is the same for those seen at exactly the same times."""
    times = [own.tobytes() for own in np.split(data.time, data.offsets[1:-1])]
    numbers, _ = pd.factorize(np.array(times, dtype=object))
    return numbers


def noisy_visits(data: Observations, clock: Clock) -> tuple[list[Window], list[Note]]:
    """Return the span of each visit whose spread is wider only by what no visit beside it shares.

    A warning that names them comes second.
    """
    sample = subsample(sorted_by_mean(data))
    schedule = schedule_of(sample)
    if not schedule or len(schedule.times) < _FEWEST_VISITS:
        return [], []
    table = schedule.table(sample)
    spans, named = [], []
    for visit, time in enumerate(schedule.round_times(sample).tolist()):
        if noisy := _stands_out(table, schedule.times, visit):
            times = sample.time[schedule.visit == visit]
            spans.append((float(times.min()), float(times.max())))
            named.append(
                f"{clock.dated(time)} (SD {number(noisy.sd, 2)}, against {number(noisy.sd_beside, 2)})"
            )
    if not spans or len(spans) > _MOST_NOISY * len(schedule.times):
        return [], []
    if len(named) > _MOST_NAMED:
        named = [*named[:_MOST_NAMED], "at other visits"]
    text = (
        f"The values {listed(named)} scatter in a way that the "
        "visits beside them do not share, as with more noise. That would pass for a change in spread, so "
        "the findings on spread and leads leave them out."
    )
    return spans, [Note(text, "noisy visit")]


def _stands_out(table: Floats, times: Floats, visit: int) -> _NoisyVisit | None:
    """Return the SDs at and beside a visit that is noisy, or None if it is like the others.

    The table is subjects × visits. A visit's own variance is what two neighbours leave unexplained.
    """
    lags, peers = _lags_and_peers(visit, len(times))
    beside = [other for other in (visit - 1, visit + 1) if 0 <= other < len(times)]
    complete = _complete_cases(table, [visit, *beside])
    if not peers or len(complete) < thresholds.SUBJECTS_FOR_CURVES:
        return None
    variances = complete.var(axis=0)
    variance, variance_beside = variances[0], variances[1:].max()

    squares = _squared_residuals(table, visit, lags)
    usual_noise = np.max([_squared_residuals(table, peer, lags).mean() for peer in peers])
    extra_noise = squares.mean() - usual_noise
    influence = (squares[:, None] - squares.mean()) / len(squares)
    estimate = Linearisation.from_sandwich(np.array([extra_noise]), influence, df=len(complete) - 1)
    beyond_chance = estimate.interval(thresholds.ASIDE_RISK / 2).lower.item() > 0
    far_noisier = squares.mean() > _NOISIER * usual_noise
    gap, *peers_gaps = (np.abs(times[j + lags] - times[j]).min() for j in (visit, *peers))
    if not (beyond_chance and far_noisier and gap <= _LIKE_GAPS * max(peers_gaps)):
        return None
    least, most = _WIDENING
    if not least < (variance - variance_beside) / extra_noise < most:
        return None
    return _NoisyVisit(float(np.sqrt(variance)), float(np.sqrt(variance_beside)))


def _lags_and_peers(visit: int, visits: int) -> tuple[Ints, list[int]]:
    """Return the lags of the two neighbours that predict a visit, and the visits that it is compared with.

    At an end both neighbours are on one side, so its peers are predicted from that side too.
    """
    if visit == 0:
        lags = np.array([1, 2])
    elif visit == visits - 1:
        lags = np.array([-1, -2])
    else:
        lags = np.array([-1, 1])
    nearby = (visit - 2, visit - 1, visit + 1, visit + 2)
    return lags, [peer for peer in nearby if all(0 <= needed < visits for needed in (peer, *(peer + lags)))]


def _complete_cases(table: Floats, visits: list[int]) -> Floats:
    """Return the values at these visits, of the subjects that attended all of them."""
    values = table[:, visits]
    return np.asarray(values[np.isfinite(values).all(axis=1)])


def _squared_residuals(table: Floats, visit: int, lags: Ints) -> Floats:
    """Return the squared residuals of a visit's values on those at two others; NaN if too few have all."""
    values = _complete_cases(table, [visit, *(visit + lags)])
    if len(values) < thresholds.SUBJECTS_FOR_REFERENCE:
        return np.array([np.nan])
    values -= values.mean(axis=0)
    return _residuals(values[:, 0], regressors=values[:, 1:]) ** 2


def _residuals(response: Floats, regressors: Floats) -> Floats:
    coefficients, *_ = np.linalg.lstsq(regressors, response)
    return np.asarray(response - regressors @ coefficients)


def _entry_time(data: Observations) -> Floats:
    """Return for each row the time of its subject's first."""
    return data.time[data.offsets[:-1]][data.owner]


def _less_subject_mean(data: Observations, values: Floats) -> Floats:
    return np.asarray(values - (np.bincount(data.owner, values) / data.counts)[data.owner])


def _detrended(time: Floats, values: Floats) -> Floats:
    """Return the residuals from a spline whose knots are quantiles of the times."""
    ordered = np.sort(time)
    splines = basis(_TREND_SPLINES, np.searchsorted(ordered, time) / len(time))
    line = (time - ordered[0]) / (np.ptp(time) or 1)
    return _residuals(values, regressors=np.column_stack([splines, line]))


def _slope(x: Floats, y: Floats) -> float:
    """Return the slope of centred y on centred x."""
    return float(x @ y) / max(float(x @ x), TINY)


def _is_clear(x: Floats, y: Floats, cluster: Ints) -> bool:
    """Return whether that slope differs from zero, by the sandwich over independent clusters of rows."""
    slope = _slope(x, y)
    influence = np.bincount(cluster, x * (y - slope * x)) / max(float(x @ x), TINY)
    clusters = max(len(np.unique(cluster)), 2)
    estimate = Linearisation.from_sandwich(np.array([slope]), influence[:, None], df=clusters - 1)
    return bool(side_of_zero(estimate.interval(thresholds.ASIDE_RISK / 2)).any())
