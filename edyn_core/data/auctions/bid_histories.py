"""Bid histories: their columns and their groups."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.cache import cached
from edyn_core.data import filters
from edyn_core.data.cells.dates import DAY
from edyn_core.data.cells.durations import SECONDS, durations
from edyn_core.data.cells.labels import split_number
from edyn_core.data.cells.times import kind_of, read_times
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.derived import joined_name
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column, Groups, groups, natural_key
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table

_LONGEST = 31 * DAY  # rule of thumb: in seconds, of an auction whose times have no unit
_LATE_BID = 0.99  # the quantile of the times that must fit into it, which leaves room for a few errors
_ABSURD_LENGTH = 1e100  # seconds: arithmetic on shorter lengths is safe from overflow

# For each field of `BidColumns`, the usual names of its column, in lower case and without separators.
_PATTERNS = {
    "auction": r"(auction|listing|lot)(id|no|nr|number)?|item(id|no|number)",
    "bid": r"(proxy|max|maximum)?bid(amount|amt|value|price|usd)?|amount",
    "time": r"bid(time|date|timestamp|day|hour)\w*|timeofbid"
    r"|(time|days?|hours?|minutes?|seconds?|secs?)(left|remaining)\w*",
    "bidder": r"(bidder|buyer)(id|name|username)?",
    "opening_bid": r"(open|opening|start|starting|min|minimum)(bid|price)\w*|opening",
    "closing_price": r"(closing|close|final|winning|selling|sale|sold|end)(price|bid)\w*|price|soldfor",
    "duration": r"auctiontype|(auction|listing)?(duration|length)(in)?(days|hours|min\w*|sec\w*)?",
    "item": r"(item|product)(name|type|title)?|model|category",
}


@dataclass(frozen=True)
class BidColumns:
    """The name of the column in each role, or None."""

    auction: str | None = None
    bid: str | None = None
    time: str | None = None
    bidder: str | None = None
    opening_bid: str | None = None
    closing_price: str | None = None
    duration: str | None = None
    item: str | None = None


def bid_columns(table: Table) -> BidColumns:
    """Return the columns by their names; none at all unless the table is a bid history."""
    columns = _by_their_names(table.columns)
    telling_names = [name for name in (columns.bid, columns.bidder, columns.opening_bid) if name]
    speaks_of_bids = any("bid" in names.bare(name) for name in telling_names)
    if columns.bid and (columns.bidder or columns.opening_bid) and speaks_of_bids:
        return columns
    return BidColumns()


def named_columns(table: Table, taken: tuple[str, ...]) -> BidColumns:
    """Return the columns by their names, among those not taken, whether or not they make a bid history."""
    return _by_their_names(tuple(name for name in table.columns if name not in taken))


@lru_cache(16)
def _by_their_names(columns: tuple[str, ...]) -> BidColumns:
    """Return, for each role, the first column that has a usual name for it."""
    bare_names = {name: names.bare(name) for name in columns}

    def first_matching(pattern: str) -> str | None:
        return next((name for name, bare in bare_names.items() if re.fullmatch(pattern, bare)), None)

    return BidColumns(**{role: first_matching(pattern) for role, pattern in _PATTERNS.items()})


def lot_column(table: Table) -> str | None:
    """Return the column that names each auction. Beside that of a sale, it is that of its lots."""
    candidates = [name for name in table.columns if re.fullmatch(_PATTERNS["auction"], names.bare(name))]
    if len(candidates) < 2:
        return candidates[0] if candidates else None
    first, second, *_ = candidates
    sale = groups(table.data[first]).codes
    lot = groups(table.data[second]).codes
    n_pairs = len(pd.unique(sale * (lot.max() + 2) + lot))  # + 2, since the codes start at −1
    second_adds_nothing = n_pairs == len(pd.unique(sale))
    second_numbers_the_bids = n_pairs == table.n_rows
    if second_adds_nothing or second_numbers_the_bids:
        return first
    first_adds_nothing = n_pairs == len(pd.unique(lot))
    return second if first_adds_nothing else joined_name(first, second)


def is_bid_history(table: Table) -> bool:
    return bid_columns(table).bid is not None


def reads_bids(table: Table, reading: Reading) -> bool:
    """Return whether the rows are treated as bids, by the columns' names or because a replay is asked for."""
    return reading.shape == "long" and (bool(reading.replay) or is_bid_history(table))


def are_named_as_bids(subject: str, time: str, value: str, others: Iterable[str]) -> bool:
    """Return whether the columns in use are called as those of bids, in a table that is no usual history."""

    def says(name: str, *words: str) -> bool:
        return not set(words).isdisjoint(names.words(name))

    if says(value, "bids", "count", "number", "n", "live", "current"):  # a count, or a price already
        return False
    has_bidders = any(
        re.fullmatch(r"bidder\w*", names.bare(name)) for name in (time, value, *others) if name != subject
    )
    if not (has_bidders or says(subject, "auction", "auctionid", "lot", "listing", "tender")):
        return False
    if says(value, "bid", "offer"):
        return True
    return says(value, "price", "amount") and (has_bidders or says(time, "bid", "bids", "offer"))


def counts_down(table: Table, reading: Reading) -> bool:
    """Return whether the times are those left until the end."""
    if reading.origin != "end" or reading.end:
        return False
    time = reading.time or ""
    return read_times(table.data[time], time, reading).kind != "date"


def are_titles(n_values: int, n_auctions: int) -> bool:
    """Return whether a column has so many values that it names no groups. The limits are rules of thumb."""
    return n_values > max(n_auctions / 2, 3)


def largest_group(table: Table, subject: str, columns: list[str], where: filters.Where) -> filters.Where:
    """Return the values of `columns` that most auctions share, if the rows in `where` mix several."""
    levels = {name: groups(table.data[name]) for name in columns}
    usable = filters.matching(table, where)
    for column in levels.values():
        if len(column.names):
            usable &= column.codes >= 0
    auction = groups(table.data[subject]).codes
    is_first_of_auction = ~pd.Series(auction[usable]).duplicated().to_numpy()
    first_rows = np.flatnonzero(usable)[is_first_of_auction]

    mixed = {}
    for name, column in levels.items():
        n_values = len(np.unique(column.codes[first_rows]))
        if n_values > 1 and not are_titles(n_values, len(first_rows)):
            mixed[name] = column
    if not mixed:
        return ()
    counts = _count_combinations(mixed, first_rows)
    return max(counts, key=lambda conditions: counts[conditions])  # of equals, the first in natural order


@cached
def kinds(table: Table, subject: str, columns: tuple[str, ...]) -> dict[filters.Where, int]:
    """Return the number of auctions with each combination of the columns' values."""
    _, first_rows = np.unique(groups(table.data[subject]).codes, return_index=True)
    return _count_combinations({name: groups(table.data[name]) for name in columns}, first_rows)


def _count_combinations(columns: dict[str, Groups], rows: Ints) -> dict[filters.Where, int]:
    """Return how many of the rows have each combination of values, in natural order. Empty cells are none."""
    codes = [column.codes[rows] for column in columns.values()]
    combinations, counts = np.unique(codes, axis=1, return_counts=True)
    counted = {}
    for combination, count in zip(combinations.T, counts, strict=True):
        if (combination >= 0).all():
            conditions = tuple(
                (name, columns[name].names[code]) for name, code in zip(columns, combination, strict=True)
            )
            counted[conditions] = int(count)
    in_order = sorted(counted, key=lambda conditions: [natural_key(value) for _, value in conditions])
    return {conditions: counted[conditions] for conditions in in_order}


def bid_time_unit(times: Floats) -> TimeUnit | None:
    """Return the longest unit in which unlabelled bid times fit into an auction, or None."""
    known = times[np.isfinite(times)]
    late = np.quantile(known, _LATE_BID) if known.size else 0
    units: tuple[TimeUnit, ...] = ("days", "hours", "minutes", "seconds")
    return next((unit for unit in units if late * SECONDS[unit] <= _LONGEST), None)


def stated_lengths(column: Column, name: str, default: TimeUnit) -> Floats:
    """Return each row's length in seconds, from cells such as "7 day auction", "Days_7" or 7; else NaN."""
    if kind_of(column) == "duration":
        seconds = durations(column)[column.codes]
        return np.where(seconds > 0, seconds, np.nan)
    levels = groups(column)
    bare_unit = names.unit_in(name) or default
    level_seconds = [_seconds_in(text, bare_unit) for text in levels.names]
    return np.array([*level_seconds, np.nan])[levels.codes]  # the last is for the empty cells' code, −1


def _seconds_in(text: str, bare_unit: TimeUnit) -> float:
    """Return the length that a cell states, or NaN. A number that has no unit beside it is in `bare_unit`."""
    parts = split_number(text)
    if parts is None:
        return np.nan
    stem, number = parts
    unit = names.as_unit(stem) or names.unit_in(stem) or bare_unit
    seconds = float(number.replace(",", ".")) * SECONDS[unit]
    return seconds if 0 < seconds < _ABSURD_LENGTH else np.nan
