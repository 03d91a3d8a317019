"""Values that hold until the next row, such as a price on show.

Rows come when a value changes, so they are no fair sample of it. But it is known at every moment.
"""

from dataclasses import replace

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations

_TIMES = 73  # about seven to the automatic bandwidth of the covariance
_FEWEST_TIMES = 15
_CELLS = 1_500_000  # subjects × times, beyond which there are fewer times, so that memory follows the rows


def values_at(data: Observations, times: Floats) -> Floats:
    """Subjects × increasing `times`. NaN before a subject's value is known."""
    return _values(data, _latest(data, times))


def _latest(data: Observations, times: Floats) -> Ints:
    """The position of each subject's last row up to each time, or −1."""
    size, slack = len(times) + 1, 1e-12 * np.abs(times).max()
    cell = data.owner * size + np.searchsorted(times + slack, data.time)
    seen = np.bincount(cell, minlength=len(data.subjects) * size).reshape(-1, size)[:, :-1].cumsum(axis=1)
    return np.where(seen > 0, data.offsets[:-1, None] + seen - 1, -1)


def _values(data: Observations, latest: Ints) -> Floats:
    return np.where(
        latest >= 0, data.value[latest], np.nan if data.opening is None else data.opening[:, None]
    )


def between(data: Observations, start: float, end: float) -> Observations:
    """The rows from `start` to `end`, after one at `start` for the value that each subject brings along."""
    latest = _latest(data, np.array([start]))
    brought, latest = _values(data, latest)[:, 0], latest[:, 0]
    needed = np.isfinite(brought) & ~((latest >= 0) & (data.time[latest] >= start))
    before = np.where(latest >= 0, latest + 1, data.offsets[:-1])[needed]
    longer = replace(
        data,
        offsets=data.offsets + np.append(0, needed.cumsum()),
        time=np.insert(data.time, before, start),
        value=np.insert(data.value, before, brought[needed]),
        lines=np.insert(data.lines, before, data.lines[np.maximum(latest, data.offsets[:-1])][needed]),
        carried=np.insert(~data.observed, before, True),
        censored=None,
    )
    return longer.keep((longer.time >= start) & (longer.time <= end + 1e-12 * abs(end)))


def until(data: Observations, start: float, now: float) -> Observations:
    """One subject's rows from `start`, and a last one that says that its value still holds `now`."""
    known = between(data, min(start, now), now)
    if known.time[-1] >= now:
        return known
    return replace(
        known,
        offsets=known.offsets + np.array([0, 1]),
        time=np.append(known.time, now),
        value=np.append(known.value, known.value[-1]),
        lines=np.append(known.lines, known.lines[-1]),
        carried=np.append(~known.observed, True),
    )


@cached
def at_even_times(data: Observations, window: tuple[float, float]) -> Observations:
    """What the estimators get. Every subject of `data` must be known by the end of the window."""
    count = int(np.clip(max(_CELLS, 2 * len(data.time)) // len(data.subjects), _FEWEST_TIMES, _TIMES))
    times = np.linspace(*window, count)
    values = values_at(data, times)
    known = np.isfinite(values)
    return replace(
        data,
        offsets=np.append(0, known.sum(axis=1).cumsum()),
        time=np.broadcast_to(times, known.shape)[known],
        value=values[known],
        lines=np.broadcast_to(np.intp(0), known.sum()),
        carried=None,
        censored=None,
    )
