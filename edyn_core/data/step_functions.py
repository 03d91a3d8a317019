"""Step-valued data, whose values hold until the next row, as a price on show does.

Rows come when a value changes, so they are no fair sample of it. But it is known at every moment.
"""

from dataclasses import replace

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations

_TIMES = 73  # about seven to the automatic bandwidth of the covariance
_FEWEST_TIMES = 15  # rule of thumb
_CELLS = 1_500_000  # subjects × times, beyond which there are fewer times, so that memory follows the rows
_ROUNDING = 1e-12  # relative: a row that is no more than this after a time counts as at it


def values_at(data: Observations, times: Floats) -> Floats:
    """Return the values as subjects × increasing `times`, with NaN before a subject's value is known."""
    return _values_of(data, _latest_rows(data, times))


def _latest_rows(data: Observations, times: Floats) -> Ints:
    """Return, as subjects × times, the position of each subject's last row up to each time, or −1."""
    n_bins = len(times) + 1  # the last is for the rows after all times
    slack = _ROUNDING * np.abs(times).max()
    cell = data.owner * n_bins + np.searchsorted(times + slack, data.time)
    n_so_far = np.bincount(cell, minlength=len(data.subjects) * n_bins).reshape(-1, n_bins)
    n_so_far = n_so_far[:, :-1].cumsum(axis=1)
    return np.where(n_so_far > 0, data.offsets[:-1, None] + n_so_far - 1, -1)


def _values_of(data: Observations, latest_rows: Ints) -> Floats:
    before_first_row = np.nan if data.opening is None else data.opening[:, None]
    return np.where(latest_rows >= 0, data.value[latest_rows], before_first_row)


def between(data: Observations, start: float, end: float) -> Observations:
    """Return the rows from `start` to `end`, after one at `start` for the value carried into them."""
    latest_rows = _latest_rows(data, np.array([start]))
    value_at_start = _values_of(data, latest_rows).ravel()
    latest_row = latest_rows.ravel()
    first_row = data.offsets[:-1]
    has_begun = latest_row >= 0
    has_row_at_start = has_begun & (data.time[latest_row] >= start)
    needs_row = np.isfinite(value_at_start) & ~has_row_at_start

    insert_at = np.where(has_begun, latest_row + 1, first_row)[needs_row]
    source_row = np.where(has_begun, latest_row, first_row)[needs_row]
    longer = replace(
        data,
        offsets=data.offsets + np.append(0, needs_row.cumsum()),
        time=np.insert(data.time, insert_at, start),
        value=np.insert(data.value, insert_at, value_at_start[needs_row]),
        lines=np.insert(data.lines, insert_at, data.lines[source_row]),
        carried=np.insert(~data.observed, insert_at, True),
        censored=None,
    )
    return longer.keep((longer.time >= start) & (longer.time <= end + _ROUNDING * abs(end)))


def until(data: Observations, start: float, now: float) -> Observations:
    """Return one subject's rows from `start`, and a last one that says that its value still holds `now`."""
    so_far = between(data, min(start, now), now)
    if so_far.time[-1] >= now:
        return so_far
    return replace(
        so_far,
        offsets=so_far.offsets + np.array([0, 1]),
        time=np.append(so_far.time, now),
        value=np.append(so_far.value, so_far.value[-1]),
        lines=np.append(so_far.lines, so_far.lines[-1]),
        carried=np.append(~so_far.observed, True),
    )


@cached
def at_even_times(data: Observations, window: tuple[float, float]) -> Observations:
    """Return the values at evenly spaced times, which is what the estimators get.

    Every subject of `data` must be known by the end of the window.
    """
    most_cells = max(_CELLS, 2 * len(data.time))
    n_times = int(np.clip(most_cells // len(data.subjects), _FEWEST_TIMES, _TIMES))
    times = np.linspace(*window, n_times)
    values = values_at(data, times)
    known = np.isfinite(values)
    return replace(
        data,
        offsets=np.append(0, known.sum(axis=1).cumsum()),
        time=np.broadcast_to(times, known.shape)[known],
        value=values[known],
        lines=np.broadcast_to(np.intp(0), known.sum()),  # these stand on no line of the file
        carried=None,
        censored=None,
    )
