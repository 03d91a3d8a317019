"""Bid histories: their columns, their groups and their lengths."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.cache import cached
from edyn_core.data import filters
from edyn_core.data.cells.dates import DAY
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.labels import split_number
from edyn_core.data.reading import Reading
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups, natural_key
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table

LONGEST = 31 * DAY  # of any auction, in seconds

_PATTERNS = {
    "auction": r"(auction|listing|lot)(id|no|nr|number)?|item(id|no|number)",
    "bid": r"(proxy|max|maximum)?bid(amount|amt|value|price|usd)?|amount",
    "time": r"bid(time|date|timestamp|day|hour)\w*|timeofbid"
    r"|(time|days?|hours?|minutes?|seconds?|secs?)(left|remaining)\w*",
    "bidder": r"(bidder|buyer)(id|name|username)?",
    "opening_bid": r"(open|opening|start|starting|min|minimum)(bid|price)\w*|opening",
    "closing_price": r"(closing|close|final|winning|selling|sale|sold|end)(price|bid)\w*|price|soldfor",
    "duration": r"auctiontype|(auction|listing)?(duration|length)(in)?(days|hours)?",
    "item": r"(item|product)(name|type|title)?|model|category",
}


@dataclass(frozen=True)
class BidColumns:
    auction: str | None = None
    bid: str | None = None
    time: str | None = None
    bidder: str | None = None
    opening_bid: str | None = None
    closing_price: str | None = None
    duration: str | None = None
    item: str | None = None


def bid_columns(table: Table) -> BidColumns:
    """The columns by their names; none at all unless the table is a bid history."""
    return _bid_columns(table.columns)


@lru_cache(16)
def _bid_columns(columns: tuple[str, ...]) -> BidColumns:
    plain = {name: names.bare(name) for name in columns}
    found = BidColumns(
        **{
            part: next((name for name in plain if re.fullmatch(pattern, plain[name])), None)
            for part, pattern in _PATTERNS.items()
        }
    )
    about_bids = any("bid" in plain[name] for name in (found.bid, found.bidder, found.opening_bid) if name)
    return found if found.bid and (found.bidder or found.opening_bid) and about_bids else BidColumns()


def is_bid_history(table: Table) -> bool:
    return bid_columns(table).bid is not None


def reads_bids(table: Table, reading: Reading) -> bool:
    """Whether the rows are treated as bids, be it by the columns' names or because a replay is asked for."""
    return reading.shape == "long" and (bool(reading.replay) or is_bid_history(table))


def largest_group(table: Table, subject: str, columns: list[str], where: filters.Where) -> filters.Where:
    """The values of `columns` that most auctions share. Empty unless the rows in `where` mix several."""
    rows = filters.matching(table, where)
    found = {name: groups(table.data[name]) for name in columns}
    for column in found.values():
        rows &= (column.codes >= 0) | (len(column.names) == 0)
    owner = groups(table.data[subject]).codes
    firsts = np.flatnonzero(rows)[~pd.Series(owner[rows]).duplicated().to_numpy()]
    # A column with a different value for nearly every auction is a title, not a group.
    mixed = [
        name for name in found if 1 < len(np.unique(found[name].codes[firsts])) <= max(len(firsts) / 2, 3)
    ]
    if not mixed:
        return ()
    kinds, counts = np.unique([found[name].codes[firsts] for name in mixed], axis=1, return_counts=True)
    largest = [
        tuple((name, found[name].names[code]) for name, code in zip(mixed, kind, strict=True))
        for kind in kinds.T[counts == counts.max()]
    ]
    return min(largest, key=lambda pairs: [natural_key(value) for _, value in pairs])


def bid_time_unit(times: Floats) -> TimeUnit | None:
    """The longest unit in which unlabelled bid times fit into an auction."""
    known = times[np.isfinite(times)]
    late = np.quantile(known, 0.99) if known.size else 0
    units: tuple[TimeUnit, ...] = ("days", "hours", "minutes", "seconds")
    return next((unit for unit in units if late * SECONDS[unit] <= LONGEST), None)


def stated_lengths(table: Table, name: str, default: TimeUnit) -> Floats:
    """Each row's length in seconds, from cells such as "7 day auction", "Days_7" or 7."""
    found = groups(table.data[name])

    def seconds(text: str) -> float:
        stem, number = split_number(text) or ("", "nan")
        unit = names.as_unit(stem) or names.unit_in(stem) or names.unit_in(name) or default
        length = float(number.replace(",", ".")) * SECONDS[unit]
        return length if 0 < length < 1e100 else np.nan

    return np.array([*map(seconds, found.names), np.nan])[found.codes]


def usual_length(longest_left: float) -> float:
    """The shortest of eBay's durations that has room for so many seconds."""
    days = int(np.ceil(longest_left / DAY - 1e-3))
    return float(DAY * next((usual for usual in (1, 3, 5, 7, 10) if usual >= days), days))


def apparent_lengths(seconds: Floats, offsets: Ints) -> Floats:
    """Each auction's length in whole days, as seconds, for want of a column that states it.

    Bidding may stop days before the end, so a shorter length counts only if a tenth of the auctions
    have their last bid in the hour before it.
    """
    last = seconds[offsets[1:] - 1]
    days = np.maximum(np.ceil(last / DAY - 1e-3), 1) * DAY
    closing, counts = np.unique(days[days - last < 3600], return_counts=True)
    lengths = np.union1d(closing[counts >= max(len(last) / 10, 3)], days.max())
    return np.asarray(lengths[np.searchsorted(lengths, days)])


@cached
def kinds(table: Table, subject: str, columns: tuple[str, ...]) -> dict[filters.Where, int]:
    """The number of auctions with each combination of the columns' values."""
    found = [groups(table.data[name]) for name in columns]
    firsts = np.unique(groups(table.data[subject]).codes, return_index=True)[1]
    combinations, counts = np.unique([column.codes[firsts] for column in found], axis=1, return_counts=True)
    named = {
        tuple(
            (name, column.names[code]) for name, column, code in zip(columns, found, codes, strict=True)
        ): int(count)
        for codes, count in zip(combinations.T, counts, strict=True)
        if (codes >= 0).all()
    }
    return dict(sorted(named.items(), key=lambda kind: [natural_key(value) for _, value in kind[0]]))
