"""When a study looks at its subjects: its visits if it has any, and the span over which it shows speed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.design import Window, subsample
from edyn_core.estimation.trend import without_trend

_FEWEST_VISITS = 3  # that can show a change of speed
# Rules of thumb.
_MOST_VISITS = 400  # beyond which times are as good as free
_ON_SCHEDULE = 0.9  # the share of the rows that must belong to some visit
_SHARED_BY_CHANCE = 3  # subjects: two visits that chance would give so many seldom have none in common
_UNLINKED = 0.2  # the share of such neighbouring visits with none in common that tells of cohorts
_JITTER = 0.25  # of the distance to the next visit: the SD of a visit's times at which visits begin to merge
_UNEVEN = 0.15  # how far from the middle of the window the median time of an uneven design is
_EXTREME_MEDIAN = 0.02  # of the window: a median time nearer to an end bends time no further


@dataclass(frozen=True, eq=False)
class Schedule:
    """The visits of a study. A subject has at most one row at each."""

    times: Floats  # the mean time of each visit
    visit: Ints  # for each row, its position in `times`, or −1 if the row is off schedule

    def rows_at(self, data: Observations, time: float) -> Ints | None:
        """Return the rows of the visit at about that time, or None if there is none."""
        visit = int(np.abs(self.times - time).argmin())
        rows = np.flatnonzero(self.visit == visit)
        slack = 1e-9 * (self.times[-1] - self.times[0])
        return rows if data.time[rows].min() - slack <= time <= data.time[rows].max() + slack else None

    def jitter(self, data: Observations) -> Floats:
        """Return the standard deviation of each visit's times."""
        visit, time = self.visit[self.visit >= 0], data.time[self.visit >= 0]
        return np.sqrt(np.bincount(visit, (time - self.times[visit]) ** 2) / np.bincount(visit))

    def round_times(self, data: Observations) -> Floats:
        """Return the visits' times, each to the fewest digits that stay among its own: 2, and not 2.013."""
        rounded = self.times.copy()
        jitter = self.jitter(data)
        for visit in np.flatnonzero(jitter > 0):
            exact = self.times[visit]
            coarsest = -int(np.floor(np.log10(jitter[visit]))) - 2  # two digits coarser than the jitter
            candidates = (round(exact, digits) for digits in range(coarsest, coarsest + 5))
            rounded[visit] = next(time for time in candidates if abs(time - exact) <= jitter[visit] / 2)
        return np.clip(rounded, data.time.min(), data.time.max())

    def table(self, data: Observations) -> Floats:
        """Return the values as subjects × visits, with NaN where a subject was not seen.

        Where times are jittered, values are moved to the visit's mean time along the trend within it.
        """
        kept = self.visit >= 0
        visit = self.visit[kept]
        lag = data.time[kept] - self.times[visit]
        table = np.full((len(data.subjects), len(self.times)), np.nan)
        table[data.owner[kept], visit] = without_trend(data.value[kept], lag, visit)
        return table


@cached_for_any_name
def schedule_of(data: Observations) -> Schedule | None:
    """Return the visits, which may be jittered as real ones are, or None if subjects have their own times."""
    sample = subsample(data)
    if len(sample.subjects) < len(data.subjects) and schedule_of(sample) is None:
        return None
    times, position = np.unique(data.time, return_inverse=True)
    subjects = len(data.subjects)
    starts = _cluster_starts(data, times, position)
    if starts is not None:
        cluster = np.searchsorted(starts, position, side="right") - 1
        schedule = _attended(data, cluster)
        if schedule and _is_tight(data, schedule) and np.median(np.bincount(cluster)) >= subjects / 2:
            return schedule
    return _attended(data, position)


def has_separate_calendars(data: Observations) -> bool:
    """Return whether cohorts keep calendars that interleave, as the seasons of a field trial do.

    Neighbouring visits then often have no subject in common, though chance would give them several.
    """
    schedule = schedule_of(data)
    if schedule is None:
        return False
    visit = schedule.visit
    attends_next = (np.diff(data.owner) == 0) & (np.diff(visit) == 1) & (visit[:-1] >= 0)
    shared = np.bincount(visit[:-1][attends_next], minlength=len(schedule.times) - 1)
    attendance = np.bincount(visit[visit >= 0])
    by_chance = attendance[:-1] * attendance[1:] / len(data.subjects)
    return bool(np.mean((shared == 0) & (by_chance >= _SHARED_BY_CHANCE)) > _UNLINKED)


def _cluster_starts(data: Observations, times: Floats, position: Ints) -> Ints | None:
    """Cut the distinct `times` at their widest gaps until no subject is seen twice in one piece.

    Return the position at which each piece starts, or None if it takes far more pieces than anyone has rows.
    """
    again = np.flatnonzero(np.diff(data.owner) == 0) + 1
    latest_before = np.full(len(times), -1)  # among the subjects seen at a time, the latest previous time
    np.maximum.at(latest_before, position[again], position[again - 1])
    most = min(2 * int(data.counts.max()), _MOST_VISITS)
    starts = []
    pieces = [(0, len(times))]
    while pieces:
        first, stop = pieces.pop()
        if stop - first == 1 or latest_before[first:stop].max() < first:
            starts.append(first)
            continue
        if len(starts) + len(pieces) >= most:
            return None
        cut = first + 1 + int(np.diff(times[first:stop]).argmax())
        pieces += [(first, cut), (cut, stop)]
    return np.sort(starts)


def _attended(data: Observations, occasion: Ints) -> Schedule | None:
    """Return the occasions that enough subjects attended, provided that they hold nearly all rows."""
    attendance = np.bincount(occasion)
    attended = attendance >= min(thresholds.SUBJECTS_ACROSS, len(data.subjects))
    if not _FEWEST_VISITS <= attended.sum() <= _MOST_VISITS:
        return None
    if attendance[attended].sum() < _ON_SCHEDULE * len(occasion):
        return None
    one_time = np.zeros(len(attendance))
    one_time[occasion] = data.time  # offsets from it are exactly zero where all times agree
    times = one_time + np.bincount(occasion, data.time - one_time[occasion]) / attendance
    visit_of_occasion = np.where(attended, np.cumsum(attended) - 1, -1)
    return Schedule(times[attended], visit_of_occasion[occasion])


def _is_tight(data: Observations, schedule: Schedule) -> bool:
    return bool((schedule.jitter(data) < _JITTER * np.gradient(schedule.times)).all())


class Support(NamedTuple):
    """How near to the ends of the data a speed can be known. This is the one rule for all methods."""

    seen: Window  # outside it, a speed is extrapolated, so β and R² are masked
    firm: Window  # outside it, a speed rests on one side, so it is faded and sets no axis


@cached_for_any_name
def speed_support(data: Observations, window: Window, bandwidth: float = 0.0) -> Support:
    """Return the support of speeds. Neither span takes more than a tenth of the window from either end.

    A change is first seen midway between the first two times. It is firm beyond the outer twentieth of the
    times and, for steps, which have a speed only over a `bandwidth`, beyond that.
    """
    schedule = schedule_of(data)
    times = schedule.times if schedule else np.unique(data.time)
    ranks = np.arange(len(times))
    widest_margin = thresholds.FIRM * float(np.ptp(window))

    def without_ends(outer_ranks: float, least_margin: float) -> Window:
        start, end = np.interp([outer_ranks, ranks[-1] - outer_ranks], ranks, times)
        early, late = np.clip([start - times[0], times[-1] - end], least_margin, widest_margin)
        return float(times[0] + early), float(times[-1] - late)

    return Support(
        seen=without_ends(0.5, 0),
        firm=without_ends(max(thresholds.EDGE * ranks[-1], 0.5), min(bandwidth, widest_margin)),
    )


def on_grid(t: Floats, span: Window) -> Bools:
    """Return which of the evenly spaced times lie in the span, to the nearest step."""
    slack = (t[1] - t[0]) / 2
    start, end = span
    return np.asarray((t > start - slack) & (t < end + slack))


@dataclass(frozen=True)
class Warp:
    """Time from 0 to 1, bent to u = log(1 + a x) / log(1 + a). A positive a gives early times more room."""

    a: float = 0.0

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(np.log1p(self.a * x) / np.log1p(self.a)) if self.a else x

    def slope(self, x: Floats) -> Floats:
        """Return du/dx."""
        return np.asarray(self.a / (1 + self.a * x) / np.log1p(self.a)) if self.a else np.ones_like(x)

    @property
    def matters(self) -> bool:
        """Whether it moves the middle of the window far enough to be worth a trial."""
        return bool(abs(self(np.array(0.5)) - 0.5) > _UNEVEN)


@cached_for_any_name
def design_warp(data: Observations, window: Window) -> Warp:
    """Return the warp that puts the median time in the middle. Designs look often where they expect speed."""
    sample = subsample(data)
    schedule = schedule_of(sample)
    times = schedule.times if schedule else sample.time
    start, end = window
    median = float(np.clip((np.median(times) - start) / (end - start), _EXTREME_MEDIAN, 1 - _EXTREME_MEDIAN))
    return Warp((1 - 2 * median) / median**2)  # solves (1 + a · median)² = 1 + a
