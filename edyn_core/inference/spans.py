"""Over which spans of time a curve changes: all pairs of a few times, tested at once.

Short spans must clear a higher bar, as in Dümbgen & Spokoiny (2001), *Annals of Statistics* 29, 124–152.
"""

import math
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import TINY, Bools, Floats, Ints
from edyn_core.base.thresholds import SPREAD_MISS, SUBJECTS_FOR_LIMIT
from edyn_core.base.wording import round_step
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.schedule import Schedule, schedule_of
from edyn_core.inference.time_pairs import TimePairs
from edyn_core.uncertainty.linearisation import Linearisation

_MOST_VISITS = 31  # that are taken as they are: a month of days
# Rules of thumb.
_STEPS = 25  # the most that the window is cut into, where there are more visits
_THIN = 1 / 3  # of the usual attendance: a first or last visit with less is none
_FEWEST_MAIN = 5  # visits for all, which outline a study by themselves
_IDLE = 1 / 3  # an idle end of a span has under this share of the pace of the rest
_SURE = 2.0  # standard errors, by which the rest must be faster


def times_to_test(
    data: Observations, gaps: list[Window], period: float | None, *, step_valued: bool
) -> Floats:
    """Return the visits if there are few. Otherwise round times, or the same phases of each cycle.

    A visit that hardly anyone attended is none. Values that are `step_valued` are known between visits too.
    """
    schedule = schedule_of(data)
    if schedule:
        visits, attendance = _well_attended(data, schedule)
        if not (period or step_valued):
            visits = _main_visits(visits, attendance)
    else:
        visits = np.unique(data.time)
    if len(visits) <= _MOST_VISITS:
        return visits
    first, last = visits[0], visits[-1]
    times = _same_phases(first, last, period) if period else _round_times(first, last, gaps)
    for start, end in gaps:
        times = times[(times <= start) | (times >= end)]
    if schedule and not step_valued:
        times = visits[np.abs(visits - times[:, None]).argmin(axis=1)]
    return np.unique(times.clip(first, last))


def _main_visits(visits: Floats, attendance: Ints) -> Floats:
    """Return the visits without those for a few, if such lie between regular visits for all.

    The few are seldom like the rest, so figures at their visits could not be held against the table.
    """
    is_main = attendance >= _THIN * attendance.max()
    main = visits[is_main]
    between = (visits >= main[0]) & (visits <= main[-1])
    if len(main) < _FEWEST_MAIN or is_main[between].mean() > 0.5:
        return visits
    far_from_main = np.abs(visits[:, None] - main).min(axis=1) >= np.median(np.diff(main))
    return np.asarray(visits[is_main | far_from_main])


def _same_phases(first: float, last: float, period: float) -> Floats:
    """Return evenly spaced times whose step is a whole fraction of the period, or a whole multiple."""
    cycles = (last - first) / period
    times_in_cycle = max(int(_MOST_VISITS / (cycles + 1)), 1)
    cycles_in_step = math.ceil(cycles / _MOST_VISITS)
    step = period / times_in_cycle * cycles_in_step
    return np.asarray(first + step * np.arange(int((last - first) / step + 1e-3) + 1))


def _round_times(first: float, last: float, gaps: list[Window]) -> Floats:
    """Return the ends of the study and of its gaps, and the round times that are not close to those."""
    step = round_step(last - first, _STEPS)
    ends = np.unique([first, last, *np.ravel(gaps)]).clip(first, last)
    multiples = range(math.ceil(first / step), math.floor(last / step) + 1)
    rounded = [float(f"{k * step:.15g}") for k in multiples]
    return np.union1d([t for t in rounded if np.abs(t - ends).min() > step / 3], ends)


def _well_attended(data: Observations, schedule: Schedule) -> tuple[Floats, Ints]:
    """Return the visits' times and attendance, less those at either end with a small part of the usual."""
    attendance = np.bincount(schedule.visit[schedule.visit >= 0])
    enough = np.flatnonzero(attendance >= min(_THIN * np.median(attendance), SUBJECTS_FOR_LIMIT))
    kept = slice(enough[0], enough[-1] + 1) if enough[-1] - enough[0] > 1 else slice(None)
    return schedule.round_times(data)[kept], attendance[kept]


def allowances(times: TimePairs) -> Floats:
    """Return for each pair of times what a multiscale test adds to its critical value.

    There are many more short spans than long ones, so each must pass a higher bar (Dümbgen & Spokoiny 2001).
    """
    shares = times.length / np.ptp(times.t)
    return np.asarray(np.sqrt(2 * np.log(np.e / np.maximum(shares, 1 / _STEPS))))


class _Selection(NamedTuple):
    """Spans that do not overlap, in order of time. Selections compare by their worth."""

    worth: float
    spans: list[int]


def best_spans(first: Ints, last: Ints, change: Floats, worth: Floats, clear: Bools, most: int) -> list[int]:
    """Return at most so many of the `clear` spans, which do not overlap and have the greatest total `worth`.

    Neighbours that go the same way are joined, if the whole is clear too.
    """
    joined: list[int] = []
    for span in _worthiest(first, last, worth, clear, most):
        if joined and change[span] * change[joined[-1]] > 0:
            whole = np.flatnonzero(clear & (first == first[joined[-1]]) & (last == last[span]))
            if len(whole) and change[whole[0]] * change[span] > 0:
                joined[-1] = int(whole[0])
                continue
        joined.append(span)
    return joined


def _worthiest(first: Ints, last: Ints, worth: Floats, clear: Bools, most: int) -> list[int]:
    """Return the best selection, by dynamic programming (weighted interval scheduling)."""
    # best[time][count] is the best selection of at most `count` spans that have ended by `time`.
    best = [[_Selection(0.0, [])] * (most + 1)]
    for time in range(1, int(last.max(initial=0)) + 1):
        by_now = list(best[time - 1])
        for span in np.flatnonzero(clear & (last == time) & (worth > 0)).tolist():
            for count in range(1, most + 1):
                before = best[first[span]][count - 1]
                with_span = _Selection(before.worth + worth[span], [*before.spans, span])
                by_now[count] = max(by_now[count], with_span)
        best.append(by_now)
    return best[-1][most].spans


class _Cuts(NamedTuple):
    """The ways to cut one end off a span, the longest cut first. The last three are positions of pairs."""

    at: Ints  # the position of the time at which the span is cut
    dropped: Ints
    kept: Ints
    beside: Ints  # the step of what is kept that lies next to the cut


def trimmed(span: int, times: TimePairs, change: Linearisation, clear: Bools) -> int:
    """Return the span less any end in which the curve does next to nothing, or goes the other way.

    Chance alone adds a little to a longer span, which would then date a change from before it began.
    `change` and `clear` have an entry for each of the pairs of times, and a span is a position among those.
    """
    position = times.position
    start, end = int(times.first[span]), int(times.last[span])
    sign = np.sign(change.value[span])
    forward = change.map(lambda x: sign * x)
    pace = forward.map(lambda x: x / np.maximum(times.length, TINY))
    established = forward.interval().lower > 0

    def best_cut(cuts: _Cuts, otherwise: int) -> int:
        faster = pace.map(lambda x: x[..., cuts.kept] - x[..., cuts.dropped])
        idle = ~clear[cuts.dropped] & (pace.value[cuts.dropped] < _IDLE * pace.value[cuts.kept])
        # A change that gathers pace slowly has no onset.
        abrupt = pace.value[cuts.beside] > pace.value[cuts.kept] / 2
        admissible = established[cuts.kept] & idle & abrupt & (faster.value > _SURE * faster.error)
        if admissible.any():
            return int(cuts.at[admissible.argmax()])
        dropped_change = np.where(established[cuts.kept], np.nan_to_num(forward.value[cuts.dropped]), 0)
        if dropped_change.min(initial=0) < -SPREAD_MISS:
            return int(cuts.at[dropped_change.argmin()])
        return otherwise

    at = np.arange(start + 1, end)
    off_end = _Cuts(at, dropped=position[at, end], kept=position[start, at], beside=position[at - 1, at])
    end = best_cut(off_end, otherwise=end)

    at = np.arange(end - 1, start, -1)
    off_start = _Cuts(at, dropped=position[start, at], kept=position[at, end], beside=position[at, at + 1])
    start = best_cut(off_start, otherwise=start)
    return int(position[start, end])
