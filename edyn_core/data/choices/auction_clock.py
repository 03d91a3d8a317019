"""The clock on which the auctions of a bid history line up: its origin, its unit and its scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.auctions import bid_histories, lengths
from edyn_core.data.cells.dates import iso_moment
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.times import read_times
from edyn_core.data.choices.bids import sampled_bids
from edyn_core.data.detection.behaviour import Sample
from edyn_core.data.reading import Reading
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table

# Rules of thumb.
_LONGEST_SALE = 2  # times the typical time from an auction's first bid to its last
_SHORT_AUCTIONS = 0.1  # the quantile of the lengths that must still span the closing stage


@dataclass(frozen=True, eq=False)
class _BidTimes:
    """The times of some auctions' bids in seconds, sorted by auction and then by time."""

    offsets: Ints  # where each auction's bids start, and where the last one's end
    moments: Floats  # on the file's clock
    elapsed: Floats  # since the auction's start or, where that is unknown, its first bid


def auction_clock(table: Table, reading: Reading) -> dict[str, Any]:
    """Return the settings for the origin, the unit and the scale of time."""
    assert reading.time
    bids, sample = sampled_bids(table, reading)
    times = read_times(table.data[reading.time], reading.time, reading)
    file_unit = times.unit or bid_histories.bid_time_unit(times.values)
    is_absolute = times.kind == "date" or file_unit is None  # not counted from each auction's start
    settings: dict[str, Any] = {"origin": "first" if is_absolute else "calendar", "time_unit": "hours"}
    if len(bids.time) < 2 or file_unit is None:
        return settings

    bid_times = _bid_times(bids.time, sample, reading, file_unit, is_absolute)
    longest = bid_times.elapsed.max()
    if not (np.isfinite(bid_times.elapsed).all() and longest > 0):
        return settings
    settings["time_unit"] = lengths.unit_for(longest)
    if not _is_open(reading):
        return settings

    stated_lengths = _stated_lengths(sample, reading, bid_times.offsets)
    if stated_lengths is not None:
        # A few usual durations are groups to choose from, and each is analysed on its own clock.
        are_groups = not bid_histories.are_titles(len(np.unique(stated_lengths)), len(stated_lengths))
        return settings | {"rescale": not are_groups and lengths.are_unequal(stated_lengths)}
    starts_are_unknown = is_absolute and reading.origin is None
    return settings | _lined_up(bid_times, starts_are_unknown, has_opening_bids=bool(reading.opening_bid))


def _is_open(reading: Reading) -> bool:
    """Return whether the user has left the clock to us.

    A link of any release has its unit written out, so its clock is never chosen anew.
    """
    return reading.rescale is None and reading.time_unit is None and reading.origin in (None, "start")


def _bid_times(
    time: Floats, sample: Sample, reading: Reading, file_unit: TimeUnit, is_absolute: bool
) -> _BidTimes:
    offsets = np.flatnonzero(np.diff(sample.owner, prepend=-1, append=-1))
    moments = time * SECONDS[file_unit]
    if reading.origin == "start" and reading.start:
        starts = read_times(sample.column(reading.start), reading.start, reading)
        elapsed = moments - starts.values * SECONDS[starts.unit or file_unit]
    elif is_absolute or reading.origin == "end":
        first_bids = moments[offsets[:-1]]
        elapsed = moments - np.repeat(first_bids, np.diff(offsets))
    else:
        elapsed = moments
    return _BidTimes(offsets, moments, elapsed)


def _stated_lengths(sample: Sample, reading: Reading, offsets: Ints) -> Floats | None:
    """Return each auction's length in seconds, or None unless a column states them all."""
    if not reading.duration:
        return None
    by_bid = bid_histories.stated_lengths(sample.column(reading.duration), reading.duration, "days")
    by_auction = by_bid[offsets[:-1]]
    return by_auction if np.isfinite(by_auction).all() else None


def _lined_up(times: _BidTimes, starts_are_unknown: bool, *, has_opening_bids: bool) -> dict[str, Any]:
    """Return the settings that line up auctions whose lengths only their bids tell."""
    if starts_are_unknown and _are_lots_of_one_sale(times):
        return {"origin": "calendar", "epoch": iso_moment(times.moments.min())}
    apparent_lengths = lengths.apparent(times.elapsed, times.offsets)
    if not lengths.are_unequal(apparent_lengths):
        return {}
    # Lined up at the close, the price before a late first bid is unknown without an opening bid.
    short_length = np.quantile(apparent_lengths, _SHORT_AUCTIONS)
    prices_are_known = has_opening_bids or short_length >= lengths.CLOSING_STAGE * apparent_lengths.max()
    if starts_are_unknown and prices_are_known and lengths.end_in_a_rush(times.elapsed, times.offsets):
        return {"origin": "end"}
    return {"rescale": True}


def _are_lots_of_one_sale(times: _BidTimes) -> bool:
    """Return whether the auctions open and close at the same moments."""
    first_bids = times.moments[times.offsets[:-1]]
    if len(first_bids) < 2:
        return False
    bidding_lengths = lengths.at_last_bids(times.elapsed, times.offsets)
    is_short = np.ptp(times.moments) <= _LONGEST_SALE * np.median(bidding_lengths)
    # They end closer together on the calendar than on their own clocks.
    end_together = np.std(first_bids + bidding_lengths) < np.std(bidding_lengths)
    return bool(is_short and end_together)
