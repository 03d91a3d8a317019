"""How long auctions last, and how those of unequal length are lined up. Times are in seconds."""

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.data.cells.dates import DAY
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.tables.names import TimeUnit

CLOSING_STAGE = 3 / 7  # of an auction: the paper studies the last three days of seven
_SILENT_GAPS = 3  # bids at random times leave so long a silence, in mean gaps, once in twenty
_MANY_ENDED_EARLY = 0.25  # of the auctions: five times what chance silences give
_RUSH = 0.35  # the last gap over the mean gap: half of the median for bids at random times
_EBAY_DAYS = (1, 3, 5, 7, 10)  # the durations that eBay offers
_ROUNDING = 1e-6  # of a unit: a bid that is no later than this after a whole number of them is at it
# Rules of thumb.
_NEAR = 0.1  # of the length: auctions that end so close together are at one stage throughout
_FEW = 0.1  # a share of the auctions, or of the bids
_FEWEST_AUCTIONS = 5  # to judge by
_FEWEST_OF_ONE_LENGTH = 3  # auctions
_LATE_FIRST_BID = 3 * _NEAR  # of the length: by then some auction has had a bid
_GRACE_DAYS = 1e-3  # a bid may be recorded so long after the end: a minute and a half
_END_OF_BIDDING = 0.95  # the quantile of the bids' times
_FEWEST_UNITS = 3  # that a length must span, for a unit to be handy


def at_last_bids(seconds: Floats, offsets: Ints) -> Floats:
    """Return the time of each auction's last bid. Auction i has the bids `offsets[i]:offsets[i + 1]`."""
    return seconds[offsets[1:] - 1]


def common_length(last_bids: Floats) -> float:
    """Return the next whole day, hour or minute if the last bids come close to it, or else the latest bid."""
    latest = float(last_bids.max())
    room = _NEAR * latest
    if len(last_bids) >= _FEWEST_AUCTIONS:
        lower_quartile = float(np.quantile(last_bids, 0.25))
        room = min(room, latest - lower_quartile)
    units: tuple[TimeUnit, ...] = ("days", "hours", "minutes", "seconds")
    for unit in units:
        rounded_up = float(np.ceil(latest / SECONDS[unit] - _ROUNDING) * SECONDS[unit])
        if rounded_up - latest <= room:
            return rounded_up
    return latest


def from_first_bids(seconds_left: Floats) -> float:
    """Return a common length from the time left at each auction's first bid: one of eBay's, if that fits."""
    most_days_left = float(seconds_left.max()) / DAY
    for days in _EBAY_DAYS:
        if (1 - _LATE_FIRST_BID) * days <= most_days_left <= days + _GRACE_DAYS:
            return float(days * DAY)
    return common_length(seconds_left)


def apparent(seconds: Floats, offsets: Ints) -> Floats:
    """Return each auction's length, for want of a column that states it.

    Bidding may stop long before the end. So a shorter length counts only if it is whole days and a tenth
    of the auctions have their last bid in the hour before it, or if many auctions plainly ended early.
    """
    last_bids = at_last_bids(seconds, offsets)
    longest = common_length(last_bids)
    shorter = _usual_shorter_lengths(last_bids, longest)
    # Each auction gets the shortest of the lengths that has room for its last bid.
    lengths = np.append(shorter, longest)[np.searchsorted(shorter, last_bids - _GRACE_DAYS * DAY)]
    enough_to_judge = len(last_bids) >= _FEWEST_AUCTIONS
    if enough_to_judge and _ended_before(seconds, offsets, lengths).mean() > _MANY_ENDED_EARLY:
        return np.where(last_bids > 0, last_bids, longest)
    return np.asarray(lengths)


def _usual_shorter_lengths(last_bids: Floats, longest: float) -> Floats:
    """Return the lengths in whole days, well below the longest, in whose last hour enough auctions end."""
    next_whole_day = np.maximum(np.ceil(last_bids / DAY - _GRACE_DAYS), 1) * DAY
    in_last_hour = next_whole_day - last_bids < SECONDS["hours"]
    lengths, counts = np.unique(next_whole_day[in_last_hour], return_counts=True)
    is_usual = (counts / len(last_bids) >= _FEW) & (counts >= _FEWEST_OF_ONE_LENGTH)
    return np.asarray(lengths[is_usual & (lengths < (1 - _NEAR) * longest)])


def _ended_before(seconds: Floats, offsets: Ints, end: Floats) -> Bools:
    """Return whether each auction falls silent for longer than its own pace of bidding explains."""
    silence = end - at_last_bids(seconds, offsets)
    return np.asarray((silence > _NEAR * end) & (silence > _SILENT_GAPS * _mean_gaps(seconds, offsets)))


def _mean_gaps(seconds: Floats, offsets: Ints) -> Floats:
    """Return the mean time between each auction's bids, which is infinite for a single bid."""
    n_gaps = np.diff(offsets) - 1
    bidding_length = at_last_bids(seconds, offsets) - seconds[offsets[:-1]]
    return np.where(n_gaps > 0, bidding_length / np.maximum(n_gaps, 1), np.inf)


def are_unequal(lengths: Floats) -> bool:
    """Return whether more than a few auctions are well short of the longest."""
    return bool(np.quantile(lengths, _FEW) < (1 - _NEAR) * lengths.max())


def end_in_a_rush(seconds: Floats, offsets: Ints) -> bool:
    """Return whether bids crowd before each auction's last, which then marks a deadline."""
    mean_gaps = _mean_gaps(seconds, offsets)
    has_gaps = np.isfinite(mean_gaps) & (mean_gaps > 0)
    if not has_gaps.any():
        return False
    last_rows = offsets[1:][has_gaps] - 1
    last_gaps = seconds[last_rows] - seconds[last_rows - 1]
    return bool(np.median(last_gaps / mean_gaps[has_gaps]) < _RUSH)


def closing_stage(time: Floats, length: float) -> tuple[float, float]:
    """Return the automatic window: the auctions' last part, or the bidding's if it is over by then."""
    end = length
    if np.mean(time > (1 - CLOSING_STAGE) * length) < _FEW:
        end_of_bidding = float(np.quantile(time, _END_OF_BIDDING))
        if end_of_bidding > 0:
            end = end_of_bidding
    start = 4 * end / 7  # (1 − CLOSING_STAGE) × end, in the order that makes exactly 96 of 168
    return start, end


def unit_for(length: float) -> TimeUnit:
    """Return hours, or a shorter unit if there would be fewer than three."""
    units: tuple[TimeUnit, ...] = ("hours", "minutes")
    return next((unit for unit in units if length >= _FEWEST_UNITS * SECONDS[unit]), "seconds")


def spoken_unit(length: float) -> TimeUnit:
    """Return the unit in which a sentence gives this length."""
    return "days" if length >= DAY and length % DAY == 0 else unit_for(length)
