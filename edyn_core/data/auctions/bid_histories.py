"""Bid histories: their columns and their groups."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.data import filters
from edyn_core.data.cells.dates import DAY
from edyn_core.data.cells.durations import SECONDS, durations
from edyn_core.data.cells.labels import split_number
from edyn_core.data.cells.times import kind_of, read_times
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.derived import joined_name
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column, groups, natural_key
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table

_LONGEST = 31 * DAY  # in seconds, of an auction whose times have no unit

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


def named_columns(table: Table, taken: tuple[str, ...]) -> BidColumns:
    """Among those not taken, whether or not they make the table a bid history."""
    return _named(tuple(name for name in table.columns if name not in taken))


@lru_cache(16)
def _named(columns: tuple[str, ...]) -> BidColumns:
    plain = {name: names.bare(name) for name in columns}
    return BidColumns(
        **{
            part: next((name for name in plain if re.fullmatch(pattern, plain[name])), None)
            for part, pattern in _PATTERNS.items()
        }
    )


def _bid_columns(columns: tuple[str, ...]) -> BidColumns:
    found = _named(columns)
    about_bids = any(
        "bid" in names.bare(name) for name in (found.bid, found.bidder, found.opening_bid) if name
    )
    return found if found.bid and (found.bidder or found.opening_bid) and about_bids else BidColumns()


def lot_column(table: Table) -> str | None:
    """Return the column that names each auction. Beside that of a sale, it is that of its lots."""
    named = [name for name in table.columns if re.fullmatch(_PATTERNS["auction"], names.bare(name))]
    if len(named) < 2:
        return next(iter(named), None)
    sale, lot = (groups(table.data[name]).codes for name in named[:2])
    n_sales, n_lots, n_pairs = (len(pd.unique(codes)) for codes in (sale, lot, sale * (lot.max() + 2) + lot))
    if n_pairs == n_sales or n_pairs == table.n_rows:
        return named[0]
    return named[1] if n_pairs == n_lots else joined_name(*named[:2])


def is_bid_history(table: Table) -> bool:
    return bid_columns(table).bid is not None


def reads_bids(table: Table, reading: Reading) -> bool:
    """Whether the rows are treated as bids, be it by the columns' names or because a replay is asked for."""
    return reading.shape == "long" and (bool(reading.replay) or is_bid_history(table))


def names_bids(subject: str, time: str, value: str, others: Iterable[str]) -> bool:
    """Whether the columns in use are called as those of bids are, although the table is no usual history."""
    said = {name: set(names.words(name)) for name in (subject, time, value, *others)}
    of_bids = {name for name, words in said.items() if words & {"bid", "bids", "offer"}}
    bidder = any(re.fullmatch(r"bidder\w*", names.bare(name)) for name in said if name != subject)
    auction = not said[subject].isdisjoint(("auction", "auctionid", "lot", "listing", "tender"))
    paid = value in of_bids or (bool(said[value] & {"price", "amount"}) and (bidder or time in of_bids))
    return (
        paid and (auction or bidder) and not said[value] & {"bids", "count", "number", "n", "live", "current"}
    )


def counts_down(table: Table, reading: Reading) -> bool:
    """Whether the times are those left until the end."""
    return (
        reading.origin == "end"
        and not reading.end
        and read_times(table.data[reading.time or ""], reading.time or "", reading).kind != "date"
    )


def are_titles(n_values: int, n_auctions: int) -> bool:
    """A column with a different value for nearly every auction names no groups."""
    return n_values > max(n_auctions / 2, 3)


def largest_group(table: Table, subject: str, columns: list[str], where: filters.Where) -> filters.Where:
    """The values of `columns` that most auctions share. Empty unless the rows in `where` mix several."""
    rows = filters.matching(table, where)
    found = {name: groups(table.data[name]) for name in columns}
    for column in found.values():
        rows &= (column.codes >= 0) | (len(column.names) == 0)
    owner = groups(table.data[subject]).codes
    firsts = np.flatnonzero(rows)[~pd.Series(owner[rows]).duplicated().to_numpy()]
    sizes = {name: len(np.unique(found[name].codes[firsts])) for name in found}
    mixed = [name for name, size in sizes.items() if size > 1 and not are_titles(size, len(firsts))]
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
    return next((unit for unit in units if late * SECONDS[unit] <= _LONGEST), None)


def stated_lengths(column: Column, name: str, default: TimeUnit) -> Floats:
    """Each row's length in seconds, from cells such as "7 day auction", "Days_7" or 7."""
    if kind_of(column) == "duration":
        seconds_of = durations(column)[column.codes]
        return np.where(seconds_of > 0, seconds_of, np.nan)
    found = groups(column)

    def seconds(text: str) -> float:
        stem, number = split_number(text) or ("", "nan")
        unit = names.as_unit(stem) or names.unit_in(stem) or names.unit_in(name) or default
        length = float(number.replace(",", ".")) * SECONDS[unit]
        return length if 0 < length < 1e100 else np.nan

    return np.array([*map(seconds, found.names), np.nan])[found.codes]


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
