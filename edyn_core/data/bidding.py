"""The automatic choices for a bid history: its price rule, and the clock on which its auctions line up."""

from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data import filters
from edyn_core.data.auctions import bid_histories, lengths
from edyn_core.data.auctions.price_rules import Bids
from edyn_core.data.cells.dates import iso_moment
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import read_times
from edyn_core.data.detection.behaviour import Curves, Sample
from edyn_core.data.reading import Reading
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table

_LONGEST_SALE = 2  # times the typical time from an auction's first bid to its last


def sampled(table: Table, reading: Reading) -> tuple[Bids, Sample]:
    """The bids of the first auctions that the filter keeps, with times as the file has them."""
    assert reading.id and reading.time and reading.value
    sample = Sample.of(table, reading.id, filters.matching(table, reading.where or ()))

    def amounts(name: str | None) -> Floats:
        if name is None:
            return np.full(len(sample.rows), np.nan)
        return np.asarray(numbers(sample.column(name)).read(reading.decimal)[sample.column(name).codes])

    time = read_times(sample.column(reading.time), reading.time, reading).values
    found = Curves.of(
        sample.owner, -time if bid_histories.counts_down(table, reading) else time, amounts(reading.value)
    )
    bidder = groups(sample.column(reading.bidder)).codes if reading.bidder else np.full(len(time), -1)
    closing = reading.closing_price or bid_histories.bid_columns(table).closing_price
    fixed = (
        amounts(name)[found.order]
        for name in (reading.opening_bid, closing if closing != reading.value else None)
    )
    bids = Bids(found.owner, found.time, bidder[found.order], found.value, *fixed)
    return bids, Sample(table, sample.rows[found.order], found.owner)


def clock(table: Table, reading: Reading, time_is_open: bool) -> dict[str, Any]:
    """The origin, the unit and the scale of time. With `time_is_open`, the user has set none of them."""
    assert reading.time
    bids, sample = sampled(table, reading)
    times = read_times(table.data[reading.time], reading.time, reading)
    source = times.unit or bid_histories.bid_time_unit(times.values)
    absolute = times.kind == "date" or source is None
    chosen: dict[str, Any] = {"origin": "first" if absolute else "calendar", "time_unit": "hours"}
    if len(bids.time) < 2 or source is None:
        return chosen
    offsets = np.flatnonzero(np.diff(bids.auction, prepend=-1, append=-1))
    moments = bids.time * SECONDS[source]
    if reading.origin == "start" and reading.start:
        starts = read_times(sample.column(reading.start), reading.start, reading)
        seconds = moments - starts.values * SECONDS[starts.unit or source]
    elif absolute or reading.origin == "end":
        seconds = moments - np.repeat(moments[offsets[:-1]], np.diff(offsets))
    else:
        seconds = moments
    if not (np.isfinite(seconds).all() and seconds.max() > 0):
        return chosen
    chosen["time_unit"] = lengths.unit_for(seconds.max())
    if not time_is_open or reading.origin == "end":
        return chosen

    if reading.duration:
        stated = bid_histories.stated_lengths(sample.column(reading.duration), reading.duration, "days")[
            offsets[:-1]
        ]
        # A few usual durations are groups to choose from, and each is analysed on its own clock.
        if np.isfinite(stated).all():
            grouped = not bid_histories.are_titles(len(np.unique(stated)), len(stated))
            return chosen | {"rescale": not grouped and lengths.are_unequal(stated)}
    unstarted = absolute and reading.origin is None
    if unstarted and _held_together(moments, offsets, seconds):
        return chosen | {"origin": "calendar", "epoch": iso_moment(moments.min())}
    own = lengths.apparent(seconds, offsets)
    if not lengths.are_unequal(own):
        return chosen
    # Lined up at the close, the price before a late first bid is unknown without an opening bid.
    covered = reading.opening_bid or np.quantile(own, 0.1) >= lengths.CLOSING_STAGE * own.max()
    if unstarted and covered and lengths.end_in_a_rush(seconds, offsets):
        return chosen | {"origin": "end"}
    return chosen | {"rescale": True}


def _held_together(moments: Floats, offsets: Ints, since_first: Floats) -> bool:
    """Whether the auctions are the lots of one sale, which open and close at the same moments."""
    first, last = moments[offsets[:-1]], since_first[offsets[1:] - 1]
    whole = moments - moments.min()
    return bool(
        len(first) > 1
        and whole.max() <= _LONGEST_SALE * np.median(last)
        and np.std(first + last)
        < np.std(last)  # they end closer together on the calendar than on their own clocks
    )
