"""What the observation times allow, whichever method is used: the window, refusals and warnings."""

from dataclasses import replace

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats, Ints, sample_rows
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note
from edyn_core.base.wording import Clock, duration, stretch
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.errors import DataError
from edyn_core.estimation.linalg import by_subject

Window = tuple[float, float]

_TIMES_NEEDED = 3  # a derivative comes from a local quadratic
_MAGNITUDE = 1e40  # variances of derivatives, and their products, must stay within floating point
_THIN_END = 0.15  # of the time range: a shorter stretch with few subjects is left in the window
_FEW_TIMES = 5  # fewer cannot even fix a cubic and leave a residual
_LEAST_SAMPLED, _SAMPLED_SUBJECTS, _SAMPLED_ROWS = 100, 3000, 40_000  # limits on time and memory


@cached_for_any_name
def supported_window(data: Observations) -> Window:
    """The range of the times, less any long end that few subjects with two or more points reach."""
    if not len(data.time):
        raise DataError("There are no observations to analyse. Check the columns and the filter.")
    whole = start, end = float(data.time.min()), float(data.time.max())
    if start == end:
        raise DataError(
            f"Every observation has the same time, {start:g}. A derivative needs at least "
            f"{_TIMES_NEEDED} distinct times: check that the right column is chosen as the time."
        )
    first, last = _follow_up(data)
    enough = int(np.clip(len(first) // 10, 2, 50))
    if len(first) < 2 * enough:
        return whole
    entry, leaving = float(np.sort(first)[enough - 1]), float(np.sort(last)[-enough])
    slack = _THIN_END * (end - start)
    start, end = entry if entry - start > slack else start, leaving if end - leaving > slack else end
    inside = data.time[(data.time >= start) & (data.time <= end)]
    return (start, end) if _distinct(inside, _TIMES_NEEDED) == _TIMES_NEEDED else whole


def clock_of(data: Observations, window: Window) -> Clock:
    clock = data.labels.clock(*window)
    return replace(clock, whole=clock.calendar and not (np.append(data.time, window) % 1).any())


def order_by_mean(data: Observations) -> Ints:
    starts = data.offsets[:-1]
    terms = (data.value**2, data.value * data.time, data.time, data.value)  # all but the last break ties
    return np.lexsort([np.add.reduceat(term, starts) / data.counts for term in terms])


@cached_for_any_name
def sorted_by_mean(data: Observations) -> Observations:
    """The subjects in order of their mean value, so that no fold or sample depends on their names."""
    return data.take(order_by_mean(data))


def jackknife_groups(subjects: int, most: int) -> list[Ints]:
    """At random: groups dealt from sorted subjects would be alike, and the jackknife's error too small."""
    return np.array_split(np.random.default_rng(0).permutation(subjects), min(subjects, most))


@cached_for_any_name
def subsample(data: Observations) -> Observations:
    """A fixed sample of the subjects, and of very long records, for work done observation by observation."""
    n = len(data.subjects)
    most = min(_SAMPLED_SUBJECTS, max(_LEAST_SAMPLED, _SAMPLED_ROWS * n // len(data.time)))
    few = data if n <= most else data.take(sample_rows(n, most))
    if (stride := len(few.time) // _SAMPLED_ROWS) < 2:
        return few
    long = np.repeat(few.counts > _SAMPLED_ROWS // _LEAST_SAMPLED, few.counts)
    return few.keep(~long | (np.arange(len(long)) % stride == 0))


def check_times(data: Observations, where: str, cure: str) -> None:
    if (times := _distinct(data.time, _TIMES_NEEDED)) < _TIMES_NEEDED:
        raise DataError(
            f"There are only {times} distinct times{where}, and a derivative needs at least "
            f"{_TIMES_NEEDED}. {cure}"
        )


def check_design(data: Observations, window: Window, where: str, widen: str) -> None:
    def refuse(cause: str, check: str) -> DataError:
        cure = f"{widen}check that {check}."
        return DataError(f"{cause}. {cure[0].upper()}{cure[1:]}")

    ids = "the subject column names whose curve each row belongs to"
    if len(data.subjects) == 1:
        raise refuse(f"There is only a single subject{where}, and dynamics come from comparing subjects", ids)
    paired = len(_follow_up(data)[0])
    if paired < 2:
        who = "Only one subject has" if paired else "No subject has"
        raise refuse(f"{who} two or more observations{where}, so change over time cannot be compared", ids)
    check_times(data, where, f"{widen}check that the right column is chosen as the time.".capitalize())
    low, high = float(data.value.min()), float(data.value.max())
    if high - low <= 1e-14 * abs(high) < np.inf:
        raise refuse(
            f"The values are constant{where}, so there is no variation to analyse",
            "the right column is chosen as the value",
        )
    if _one_curve(data):
        raise refuse(f"Every subject has the same curve{where}, so there is no variation to analyse", ids)
    for name, extent in ("values", high - low), ("times of the window", window[1] - window[0]):
        if not 1 / _MAGNITUDE < extent < _MAGNITUDE:
            raise DataError(f"The {name} span {extent:.3g}, too extreme to compute with. Use another unit.")
    if window[1] - window[0] < 1e-12 * abs(window[1]):
        raise DataError("The times differ only in their last digits. Count them from the start of the study.")


@cached
def design_warnings(data: Observations, window: Window) -> tuple[Note, ...]:
    """Where the estimates rest on little or nothing. `data` holds the rows in the window."""
    start, end = window
    length, unit, found = end - start, data.labels.unit, {}
    first, last = _follow_up(data)
    if len(first) < thresholds.SUBJECTS_FOR_CURVES:
        found["few subjects"] = (
            f"Only {len(first)} subjects have two or more observations, so β and R² are rough. "
            "Look at their bands before drawing conclusions."
        )

    times = np.unique(data.time)
    if len(times) < _FEW_TIMES:
        found["few times"] = (
            f"There are only {len(times)} distinct times, so the curves between them, and their "
            "derivatives, rest on the smoothing more than on the data."
        )
    if gaps := wide_gaps(data, window):
        gap = max(gaps, key=lambda ends: ends[1] - ends[0])
        found["gap"] = (
            f"There is a gap with no observations from {stretch(unit, *gap, length)}. The curves there are "
            f"{'inter' if times[0] <= gap[0] < times[-1] else 'extra'}polated, and no finding is dated "
            "inside it."
        )

    quarter, end = (times[-1] - times[0]) / 4, times[-1]  # a window may reach beyond the visits
    early, late = (first <= times[0] + quarter).sum(), (last >= end - quarter).sum()
    if early >= thresholds.SUBJECTS_FOR_CURVES and late < thresholds.DROP_OUT * early:
        found["drop-out"] = (
            f"Only {late:,} subjects are seen from {stretch(unit, end - quarter, end, length)}, against "
            f"{early:,} at the start. The likelihood method allows for leaving that earlier values "
            "foretell; otherwise late findings may only reflect who remains."
        )

    longest = float(np.sort(last - first)[-1 - len(first) // 200])  # a rare long record changes little
    if longest < thresholds.FRAGMENT * (times[-1] - times[0]):
        found["fragments"] = (
            f"Hardly any subject is followed for longer than {duration(unit, longest)}, so the covariance "
            "between times further apart is extrapolated. The components and R² depend on it; "
            "a shorter window is safer."
        )
    return tuple(Note(text, kind) for kind, text in found.items())


def observed_span(data: Observations, window: Window) -> Window:
    """Return the window less any end of it that is empty for a noticeable way."""
    (start, end), first, last = window, float(data.time.min()), float(data.time.max())
    slack = thresholds.EDGE * (end - start)
    return first if first - start > slack else start, last if end - last > slack else end


@cached_for_any_name
def wide_gaps(data: Observations, window: Window) -> list[Window]:
    """The long spans without an observation. Visits that are all far apart leave none."""
    edges = np.concatenate([window[:1], np.unique(data.time), window[1:]])
    gaps = np.diff(edges)
    gaps[1:-1] *= gaps[1:-1] > 2.5 * np.sort(gaps[1:-1])[-3:][0]
    wide = np.flatnonzero(gaps > thresholds.WIDE_GAP * (window[1] - window[0]))
    return [(float(edges[i]), float(edges[i + 1])) for i in wide]


@cached
def pair_counts(data: Observations, bins: int = 60) -> tuple[Floats, Floats]:
    """The design plot: the centres of `bins` equal spans of time, and the pairs (j ≠ l) in each two."""
    start, end = (float(data.time.min()), float(data.time.max())) if len(data.time) else (0.0, 1.0)
    width = (end / bins - start / bins) or 1.0
    cell = np.minimum((data.time / width - start / width).astype(np.intp), bins - 1)
    visits = by_subject([np.ones(len(cell))], cell, data.offsets, bins)
    pairs = (visits.T @ visits).toarray() - np.diag(np.bincount(cell, minlength=bins))
    return width * (start / width + np.arange(bins, dtype=np.float64) + 0.5), pairs


def partly_seen(data: Observations, window: Window | None = None) -> float:
    """The share of the subjects that are not seen in the first quarter of the window, or not in the last.

    By default the window is that from the first observation to the last.
    """
    window = window or (float(data.time.min()), float(data.time.max()))
    quarter = (window[1] - window[0]) / 4
    first, last = data.time[data.offsets[:-1]], data.time[data.offsets[1:] - 1]
    return float(np.mean((first > window[0] + quarter) | (last < window[1] - quarter)))


def _follow_up(data: Observations) -> tuple[Floats, Floats]:
    """The first and last time of each subject that was seen at two times or more."""
    first, last = data.time[data.offsets[:-1]], data.time[data.offsets[1:] - 1]
    return first[last > first], last[last > first]


def _distinct(values: Floats, limit: int) -> int:
    """The number of distinct values, counted no further than `limit`."""
    for count in range(limit):
        if not len(values):
            return count
        values = values[values != values[0]]
    return limit


def _one_curve(data: Observations) -> bool:
    """Whether times are shared, and fix the value. Smoothing bias would then pass for variation."""
    for rows in slice(1000), slice(None):  # the first rows nearly always settle it
        order = np.argsort(data.time[rows])
        time, value = data.time[order], data.value[order]
        shared = time[1:] == time[:-1]
        if shared.mean() < 0.5 or (value[1:] != value[:-1])[shared].any():
            return False
    return True
