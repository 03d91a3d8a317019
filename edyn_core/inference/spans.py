"""Over which spans of time a curve changes: all pairs of a few times, tested at once."""

import math

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.base.thresholds import SPREAD_MISS, SUBJECTS_FOR_LIMIT
from edyn_core.base.wording import round_step
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.schedule import Schedule, schedule_of
from edyn_core.uncertainty.linearisation import Linearisation

_MOST_VISITS = 31  # that are taken as they are: a month of days
_THIN = 1 / 3  # rule of thumb
_IDLE, _SURE = 1 / 3, 2.0  # an idle end has under this share of the pace of the rest, by so many errors
_STEPS = 25  # otherwise, the most that the window is cut into


def times_to_test(data: Observations, gaps: list[Window], period: float | None, *, exact: bool) -> Floats:
    """Return the visits if there are few. Otherwise round times, or the same phases of each cycle.

    A visit that hardly anyone attended is none. Values that are `exact` are known between visits too.
    """
    schedule = schedule_of(data)
    visits = _well_attended(data, schedule) if schedule else np.unique(data.time)
    first, last = visits[[0, -1]]
    if len(visits) <= _MOST_VISITS:
        return visits
    if period:
        cycles = (last - first) / period
        step = period / max(int(_MOST_VISITS / (cycles + 1)), 1) * math.ceil(cycles / _MOST_VISITS)
        times = first + step * np.arange(int((last - first) / step + 1e-3) + 1)
    else:
        step, ends = (
            round_step(last - first, _STEPS),
            np.unique([first, last, *np.ravel(gaps)]).clip(first, last),
        )
        multiples = range(math.ceil(first / step), math.floor(last / step) + 1)
        rounded = [float(f"{k * step:.15g}") for k in multiples]
        times = np.union1d([t for t in rounded if np.abs(t - ends).min() > step / 3], ends)
    times = times[[not any(start < t < end for start, end in gaps) for t in times]]
    if schedule and not exact:
        times = visits[np.abs(visits - times[:, None]).argmin(axis=1)]
    return np.unique(times.clip(first, last))


def _well_attended(data: Observations, schedule: Schedule) -> Floats:
    """Return the times of the visits, less those at either end that have a small part of the usual number."""
    attendance = np.bincount(schedule.visit[schedule.visit >= 0])
    enough = np.flatnonzero(attendance >= min(_THIN * np.median(attendance), SUBJECTS_FOR_LIMIT))
    times = schedule.round_times(data)
    return times[enough[0] : enough[-1] + 1] if enough[-1] - enough[0] > 1 else times


def allowances(t: Floats) -> Floats:
    """For each two times, in the order of `np.triu_indices`. There are many more short spans than long ones,
    so each must pass a higher bar (Dümbgen & Spokoiny 2001).
    """
    first, last = np.triu_indices(len(t))
    shares = (t[last] - t[first]) / np.ptp(t)
    return np.asarray(np.sqrt(2 * np.log(np.e / np.maximum(shares, 1 / _STEPS))))


def best_spans(first: Ints, last: Ints, change: Floats, worth: Floats, clear: Bools, most: int) -> list[int]:
    """Of the `clear` spans, at most so many that do not overlap and have the greatest total `worth`.

    Neighbours that go the same way are joined, if the whole is clear too.
    """
    best: list[list[tuple[float, list[int]]]] = [[(0.0, [])] * (most + 1)]  # by the last time and the number
    for time in range(1, int(last.max(initial=0)) + 1):
        row = list(best[-1])
        for span in np.flatnonzero(clear & (last == time) & (worth > 0)).tolist():
            for count, (total, spans) in enumerate(best[first[span]][:-1], 1):
                row[count] = max(row[count], (total + worth[span], [*spans, span]))
        best.append(row)
    found: list[int] = []
    for span in best[-1][-1][1]:
        if found and change[span] * change[found[-1]] > 0:
            whole = np.flatnonzero(clear & (first == first[found[-1]]) & (last == last[span]))
            if len(whole) and change[whole[0]] * change[span] > 0:
                found[-1] = int(whole[0])
                continue
        found.append(span)
    return found


def trimmed(span: int, t: Floats, change: Linearisation, clear: Bools) -> int:
    """Return the span less any end in which the curve does next to nothing, or goes the other way.

    Chance alone adds a little to a longer span, which would then date a change from before it began.
    `change` and `clear` are for each two times, in the order of `np.triu_indices`.
    """
    first, last = np.triu_indices(len(t))
    position = np.zeros((len(t), len(t)), dtype=np.intp)
    position[first, last] = np.arange(len(first))
    start, end, sign = int(first[span]), int(last[span]), np.sign(change.value[span])
    forward = change.map(lambda x: sign * x)
    pace = forward.map(lambda x: x / np.maximum(t[last] - t[first], 1e-300))
    least = forward.interval().lower
    for from_start in False, True:
        cuts = np.arange(end - 1, start, -1) if from_start else np.arange(start + 1, end)  # the longest first
        before, after = position[start, cuts], position[cuts, end]
        dropped, kept = (before, after) if from_start else (after, before)
        faster = _difference(pace, kept, dropped)
        idle = ~clear[dropped] & (pace.value[dropped] < _IDLE * pace.value[kept])
        beside = position[cuts, cuts + 1] if from_start else position[cuts - 1, cuts]
        idle &= pace.value[beside] > pace.value[kept] / 2  # a change that gathers pace slowly has no onset
        turning = np.where(least[kept] > 0, np.nan_to_num(forward.value[dropped]), 0)
        if len(admissible := cuts[(least[kept] > 0) & idle & (faster.value > _SURE * faster.error)]):
            cut = int(admissible[0])
        elif turning.min(initial=0) < -SPREAD_MISS:
            cut = int(cuts[turning.argmin()])
        else:
            continue
        start, end = (cut, end) if from_start else (start, cut)
    return int(position[start, end])


def _difference(estimates: Linearisation, these: Ints, those: Ints) -> Linearisation:
    return estimates.map(lambda x: x[..., these] - x[..., those])
