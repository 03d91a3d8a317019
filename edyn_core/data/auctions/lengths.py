"""How long auctions last, and how those of unequal length are lined up. Times are in seconds."""

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.data.cells.dates import DAY
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.tables.names import TimeUnit

CLOSING_STAGE = 3 / 7  # of an auction: the paper studies the last three days of seven
_NEAR = 0.1  # of the length: auctions that end so close together are at one stage throughout
_SILENT_GAPS = 3  # bids at random times leave so long a silence, in mean gaps, once in twenty
_UNEQUAL = 0.25  # of the auctions: five times what chance silences give
_FEWEST = 5  # auctions, to judge by
_RUSH = 0.35  # the last gap over the mean gap: half of the median for bids at random times
_UNITS: tuple[TimeUnit, ...] = ("days", "hours", "minutes", "seconds")


def common_length(last: Floats) -> float:
    """From each auction's last bid: the next whole day, hour or minute, if the bids come close to it."""
    latest = float(last.max())
    room = (
        min(latest - float(np.quantile(last, 0.25)), _NEAR * latest)
        if len(last) >= _FEWEST
        else _NEAR * latest
    )
    rounded = (np.ceil(latest / SECONDS[unit] - 1e-6) * SECONDS[unit] for unit in _UNITS)
    return next((float(length) for length in rounded if length - latest <= room), latest)


def from_first_bids(left: Floats) -> float:
    """From the time left at each auction's first bid: one of eBay's durations, if that fits."""
    most = float(left.max())
    usual = (days * DAY for days in (1, 3, 5, 7, 10) if (1 - 3 * _NEAR) * days <= most / DAY <= days + 1e-3)
    return float(next(usual, common_length(left)))


def apparent(seconds: Floats, offsets: Ints) -> Floats:
    """Each auction's length, for want of a column that states it.

    Bidding may stop long before the end. So a shorter length counts only if it is whole days and a tenth
    of the auctions have their last bid in the hour before it, or if many auctions plainly ended early.
    """
    last = seconds[offsets[1:] - 1]
    longest = common_length(last)
    days = np.maximum(np.ceil(last / DAY - 1e-3), 1) * DAY
    closing, counts = np.unique(days[days - last < SECONDS["hours"]], return_counts=True)
    usual = closing[(counts >= max(len(last) / 10, 3)) & (closing < (1 - _NEAR) * longest)]
    lengths = np.append(usual, longest)
    given = lengths[np.minimum(np.searchsorted(lengths, last - 1e-3 * DAY), len(usual))]
    if len(last) >= _FEWEST and _ended_before(seconds, offsets, given).mean() > _UNEQUAL:
        return np.where(last > 0, last, longest)
    return np.asarray(given)


def _ended_before(seconds: Floats, offsets: Ints, end: Floats) -> Bools:
    """Whether each auction falls silent for longer than its own pace of bidding explains."""
    silence = end - seconds[offsets[1:] - 1]
    return np.asarray((silence > _NEAR * end) & (silence > _SILENT_GAPS * _mean_gaps(seconds, offsets)))


def _mean_gaps(seconds: Floats, offsets: Ints) -> Floats:
    """Infinite for a single bid."""
    gaps = np.diff(offsets) - 1
    return np.where(
        gaps > 0, (seconds[offsets[1:] - 1] - seconds[offsets[:-1]]) / np.maximum(gaps, 1), np.inf
    )


def are_unequal(lengths: Floats) -> bool:
    return bool(np.quantile(lengths, _NEAR) < (1 - _NEAR) * lengths.max())


def end_in_a_rush(seconds: Floats, offsets: Ints) -> bool:
    """Whether bids crowd before each auction's last, which then marks a deadline."""
    mean = _mean_gaps(seconds, offsets)
    ends = offsets[1:][judged := np.isfinite(mean) & (mean > 0)]
    return bool(judged.any() and np.median((seconds[ends - 1] - seconds[ends - 2]) / mean[judged]) < _RUSH)


def closing_stage(time: Floats, length: float) -> tuple[float, float]:
    """The automatic window: the last part of the auctions, or of the bidding if that is over by then."""
    if np.mean(time > (1 - CLOSING_STAGE) * length) < _NEAR and (late := float(np.quantile(time, 0.95))) > 0:
        length = late
    return 4 * length / 7, length


def unit_for(length: float) -> TimeUnit:
    """Hours, unless there would be fewer than three."""
    return next((unit for unit in _UNITS[1:] if length >= 3 * SECONDS[unit]), "seconds")


def spoken_unit(length: float) -> TimeUnit:
    return "days" if length >= DAY and length % DAY == 0 else unit_for(length)
