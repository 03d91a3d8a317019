"""What the observation times allow, whichever method is used: the window, refusals and warnings."""

from dataclasses import replace

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats, Ints, sample_rows
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import Clock, duration, time_span
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.errors import DataError
from edyn_core.estimation.linalg import by_subject

Window = tuple[float, float]

_TIMES_NEEDED = 3  # a derivative comes from a local quadratic
_MAGNITUDE = 1e40  # variances of derivatives, and their products, must stay within floating point
_FEW_TIMES = 5  # fewer cannot even fix a cubic and leave a residual
# Rules of thumb. An end of the times is thin if fewer than a tenth of the subjects, within these bounds, are
# followed there. It is left in the window all the same if it is shorter than this share of the time range.
_FEWEST_FOLLOWED, _AMPLY_FOLLOWED = 2, 50
_THIN_END = 0.15
_GAP_RATIO = 2.5  # rule of thumb: a gap counts if it is so many times the third widest
_RARE = 200  # rule of thumb: one long record among so many changes little
_LEAST_SAMPLED, _SAMPLED_SUBJECTS, _SAMPLED_ROWS = 100, 3000, 40_000  # limits on time and memory


@cached_for_any_name
def supported_window(data: Observations) -> Window:
    """Return the range of the times, less any long end that few subjects with two or more points reach."""
    if not len(data.time):
        raise DataError("There are no observations to analyse. Check the columns and the filter.")
    start, end = float(data.time.min()), float(data.time.max())
    whole = (start, end)
    if start == end:
        raise DataError(
            f"Every observation has the same time, {start:g}. A derivative needs at least "
            f"{_TIMES_NEEDED} distinct times: check that the right column is chosen as the time."
        )
    first, last = _follow_up(data)
    enough = int(np.clip(len(first) // 10, _FEWEST_FOLLOWED, _AMPLY_FOLLOWED))
    if len(first) < 2 * enough:
        return whole
    followed = float(np.sort(first)[enough - 1]), float(np.sort(last)[-enough])
    start, end = _trimmed(whole, followed, _THIN_END)
    inside = data.time[(data.time >= start) & (data.time <= end)]
    return (start, end) if _distinct(inside, _TIMES_NEEDED) == _TIMES_NEEDED else whole


def clock_of(data: Observations, window: Window) -> Clock:
    """Return the clock that words the times of this window."""
    clock = data.labels.clock(*window)
    on_whole_units = clock.calendar and not (np.append(data.time, window) % 1).any()
    return replace(clock, whole=on_whole_units)


def order_by_mean(data: Observations) -> Ints:
    """Return the positions of the subjects in order of their mean value."""
    starts = data.offsets[:-1]
    terms = (data.value**2, data.value * data.time, data.time, data.value)  # all but the last break ties
    return np.lexsort([np.add.reduceat(term, starts) / data.counts for term in terms])


@cached_for_any_name
def sorted_by_mean(data: Observations) -> Observations:
    """Return the subjects in order of their mean value, so that no fold or sample depends on names."""
    return data.take(order_by_mean(data))


def jackknife_groups(subjects: int, most: int) -> list[Ints]:
    """Return at `most` so many groups of subjects, drawn at random.

    Groups dealt from sorted subjects would be alike, and the jackknife's error too small.
    """
    return np.array_split(np.random.default_rng(0).permutation(subjects), min(subjects, most))


@cached_for_any_name
def subsample(data: Observations) -> Observations:
    """Return a fixed sample of the subjects, and of very long records, for work that is done row by row."""
    n = len(data.subjects)
    most = min(_SAMPLED_SUBJECTS, max(_LEAST_SAMPLED, _SAMPLED_ROWS * n // len(data.time)))
    sample = data if n <= most else data.take(sample_rows(n, most))
    stride = len(sample.time) // _SAMPLED_ROWS
    if stride < 2:
        return sample
    in_long_record = np.repeat(sample.counts > _SAMPLED_ROWS // _LEAST_SAMPLED, sample.counts)
    on_stride = np.arange(len(sample.time)) % stride == 0
    return sample.keep(~in_long_record | on_stride)


def check_times(data: Observations, where: str, cure: str) -> None:
    """Refuse data with too few distinct times for a derivative."""
    times = _distinct(data.time, _TIMES_NEEDED)
    if times < _TIMES_NEEDED:
        raise DataError(
            f"There are only {times} distinct times{where}, and a derivative needs at least "
            f"{_TIMES_NEEDED}. {cure}"
        )


def check_design(data: Observations, window: Window, *, cut_to_window: bool) -> None:
    """Refuse rows that no method can fit. If they were cut to the window, a wider one may be the cure."""
    where = " in the window" if cut_to_window else ""
    widen = "widen the window, or " if cut_to_window else ""

    def refuse(cause: str, check: str) -> DataError:
        cure = f"{widen}check that {check}."
        return DataError(f"{cause}. {cure[0].upper()}{cure[1:]}")

    ids = "the subject column names whose curve each row belongs to"
    if len(data.subjects) == 1:
        raise refuse(f"There is only a single subject{where}, and dynamics come from comparing subjects", ids)
    first_times, _ = _follow_up(data)
    paired = len(first_times)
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
    _check_magnitudes(high - low, window)


def _check_magnitudes(value_range: float, window: Window) -> None:
    """Refuse values or times that floating point cannot compute with."""
    start, end = window
    for name, extent in ("values", value_range), ("times of the window", end - start):
        if not 1 / _MAGNITUDE < extent < _MAGNITUDE:
            raise DataError(f"The {name} span {extent:.3g}, too extreme to compute with. Use another unit.")
    if end - start < 1e-12 * abs(end):
        raise DataError("The times differ only in their last digits. Count them from the start of the study.")


@cached
def design_warnings(data: Observations, window: Window) -> tuple[Note, ...]:
    """Return warnings of where the estimates rest on little or nothing. `data` are the window's rows."""
    length = float(np.ptp(window))
    unit = data.labels.unit
    texts = {}
    first, last = _follow_up(data)
    if len(first) < thresholds.SUBJECTS_FOR_CURVES:
        texts["few subjects"] = (
            f"Only {len(first)} subjects have two or more observations, so β and R² are rough. "
            "Look at their bands before drawing conclusions."
        )

    times = np.unique(data.time)
    if len(times) < _FEW_TIMES:
        texts["few times"] = (
            f"There are only {len(times)} distinct times, so the curves between them, and their "
            "derivatives, rest on the smoothing more than on the data."
        )
    if gaps := wide_gaps(data, window):
        gap_start, gap_end = max(gaps, key=np.ptp)
        span = time_span(unit, gap_start, gap_end, length)
        if times[0] <= gap_start < times[-1]:
            texts["gap"] = (
                f"There is a gap with no observations from {span}. "
                "The curves there are interpolated, and no finding is dated inside it."
            )
        else:
            texts["empty end"] = (
                f"The window has no observations from {span}. "
                "The curves there are extrapolated, and no finding is dated there."
            )

    start, end = times[0], times[-1]  # a window may reach beyond the visits
    quarter = (end - start) / 4
    early, late = (first <= start + quarter).sum(), (last >= end - quarter).sum()
    if early >= thresholds.SUBJECTS_FOR_CURVES and late < thresholds.DROP_OUT * early:
        texts["drop-out"] = (
            f"Only {late:,} subjects are seen from {time_span(unit, end - quarter, end, length)}, against "
            f"{early:,} at the start. The likelihood method allows for leaving that earlier values "
            "foretell; otherwise late findings may only reflect who remains."
        )

    longest = float(np.sort(last - first)[-1 - len(first) // _RARE])
    if longest < thresholds.FRAGMENT * (end - start):
        texts["fragments"] = (
            f"Hardly any subject is followed for longer than {duration(unit, longest)}, so the covariance "
            "between times further apart is extrapolated. The components and R² depend on it; "
            "a shorter window is safer."
        )
    remedies = {"empty end": Remedy("Trim it", {"window": (float(start), float(end))})}
    return tuple(Note(text, kind, remedies.get(kind)) for kind, text in texts.items())


@cached_for_any_name
def observed_span(data: Observations, window: Window) -> Window:
    """Return the window less any end of it that is empty for a noticeable way."""
    return _trimmed(window, (float(data.time.min()), float(data.time.max())), thresholds.EDGE)


@cached_for_any_name
def wide_gaps(data: Observations, window: Window) -> list[Window]:
    """Return the long spans without an observation. Visits that are all far apart leave none."""
    start, end = window
    edges = np.concatenate([[start], np.unique(data.time), [end]])
    gaps = np.diff(edges)
    between_times = gaps[1:-1]
    third_widest = np.sort(between_times)[-3:].min()
    wide = gaps > thresholds.WIDE_GAP * (end - start)
    wide[1:-1] &= between_times > _GAP_RATIO * third_widest
    return [(float(edges[i]), float(edges[i + 1])) for i in np.flatnonzero(wide)]


@cached
def pair_counts(data: Observations, bins: int = 60) -> tuple[Floats, Floats]:
    """Return the design plot: the centres of `bins` equal spans, and the pairs (j ≠ l) in each two."""
    start, end = (float(data.time.min()), float(data.time.max())) if len(data.time) else (0.0, 1.0)
    # Dividing before subtracting keeps extreme times from overflowing.
    width = (end / bins - start / bins) or 1.0
    cell = np.minimum((data.time / width - start / width).astype(np.intp), bins - 1)
    visits = by_subject([np.ones(len(cell))], cell, data.offsets, bins)
    pairs = (visits.T @ visits).toarray() - np.diag(np.bincount(cell, minlength=bins))
    return width * (start / width + np.arange(bins, dtype=np.float64) + 0.5), pairs


def partly_seen(data: Observations, window: Window | None = None) -> float:
    """Return the share of the subjects that are not seen in the window's first quarter, or not in its last.

    By default the window is that from the first observation to the last.
    """
    start, end = window or (float(data.time.min()), float(data.time.max()))
    quarter = (end - start) / 4
    first, last = first_and_last_times(data)
    return float(np.mean((first > start + quarter) | (last < end - quarter)))


def first_and_last_times(data: Observations) -> tuple[Floats, Floats]:
    """Return the time of each subject's first observation, and that of its last."""
    return data.time[data.offsets[:-1]], data.time[data.offsets[1:] - 1]


def _trimmed(window: Window, inner: Window, least_share: float) -> Window:
    """Return the window with each end moved to that of `inner`, if that cuts off more than this share."""
    start, end = window
    inner_start, inner_end = inner
    slack = least_share * (end - start)
    if inner_start - start > slack:
        start = inner_start
    if end - inner_end > slack:
        end = inner_end
    return start, end


def _follow_up(data: Observations) -> tuple[Floats, Floats]:
    """Return the first and last time of each subject that was seen at two times or more."""
    first, last = first_and_last_times(data)
    return first[last > first], last[last > first]


def _distinct(values: Floats, limit: int) -> int:
    """Return the number of distinct values, counted no further than `limit`."""
    for count in range(limit):
        if not len(values):
            return count
        values = values[values != values[0]]
    return limit


def _one_curve(data: Observations) -> bool:
    """Return whether times are shared, and fix the value. Smoothing bias would then pass for variation."""
    for rows in slice(1000), slice(None):  # the first rows nearly always settle it
        order = np.argsort(data.time[rows])
        time, value = data.time[order], data.value[order]
        shared = time[1:] == time[:-1]
        if shared.mean() < 0.5 or (value[1:] != value[:-1])[shared].any():
            return False
    return True
