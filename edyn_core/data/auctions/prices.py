"""From the rows of a bid history to the prices on show."""

from dataclasses import dataclass, field

import numpy as np

from edyn_core.base.arrays import Floats, Texts
from edyn_core.base.notes import Note
from edyn_core.base.thresholds import MANY_ROWS_LOST
from edyn_core.base.wording import counted, number, quoted, quoted_list
from edyn_core.data.auctions.price_rules import RULES
from edyn_core.data.auctions.replay import increment, prices_by
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Rows
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table

_CENT = 0.011
_ROUNDING = 0.005  # of a price in any currency
_UNLIKE = 10  # a ratio of prices that bidding for one kind of item does not give
_MOSTLY = 0.5  # if more auctions than this close above every bid, the column is something else


@dataclass
class Account:
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def replay(rows: Rows, table: Table, reading: Reading, names: Texts) -> Account:
    """Replace the sorted rows' bids by prices."""
    bidder = (
        groups(table.data[reading.bidder]).codes[rows.index]
        if reading.bidder
        else np.full(len(rows.index), -1)
    )
    bids, account, rule = rows.value, Account(), reading.price_rule or "proxy"
    opening = rows.spread(_by_auction(rows, table, reading, reading.opening_bid))
    rows.value = prices_by(rule, rows.owner, bidder, bids, opening)
    account.remarks.append(f"The bids were replayed to the live price, by {RULES[rule]}.")
    if rule == "proxy" and not reading.bidder:
        account.remarks.append("No column names the bidders, so each bid counts as a new bidder's.")
    if reading.settle and reading.closing_price:
        _settle(rows, bids, _by_auction(rows, table, reading, reading.closing_price), names, reading, account)
    reason = "dropped: with one bidder and no opening bid, the price is unknown"
    if (unpriced := np.isnan(rows.value[rows.offsets[1:] - 1])).mean() > MANY_ROWS_LOST:
        account.warnings.append(
            f"{unpriced.mean():.0%} of the auctions had one bidder, and are left out: without an opening "
            "bid, eBay's rule gives them no price. The price rule 'highest' keeps them."
        )
    rows.drop(np.isnan(rows.value), reason, "Turn the replay off.")
    return account


def opening_prices(rows: Rows, table: Table, reading: Reading) -> Floats:
    """What each auction shows before its first bid, on the scale of the rows' values."""
    opening = _by_auction(rows, table, reading, reading.opening_bid)
    if reading.log:
        opening = np.log(np.where(opening > 0, opening, np.nan))
    further = np.maximum if reading.price_rule == "lowest" else np.minimum
    return np.asarray(further(opening, rows.value[rows.offsets[:-1]]))


def unlike_items(rows: Rows) -> list[Note]:
    """For sorted rows of prices."""
    low, high = np.quantile(rows.value[rows.offsets[1:] - 1], [0.1, 0.9])
    if not 0 < _UNLIKE * low < high:
        return []
    text = (
        f"The auctions seem to be of very different items: a tenth end at {number(low)} or less, and a tenth "
        f"at {number(high)} or more. The gaps between them then reflect the items more than the bidding. "
        "If a column names the kind of item, keep one kind with a filter."
    )
    return [Note(text, "unlike items")]


def _by_auction(rows: Rows, table: Table, reading: Reading, name: str | None) -> Floats:
    if name is None:
        return np.full(len(rows.offsets) - 1, np.nan)
    column = table.data[name]
    return rows.first_known(numbers(column).read(reading.decimal)[column.codes[rows.index]])


def _settle(
    rows: Rows, bids: Floats, closing: Floats, names: Texts, reading: Reading, account: Account
) -> None:
    """A reserve or Buy It Now lifts the price to the closing price, at the first bid that reaches it."""
    starts, name = rows.offsets[:-1], quoted(reading.closing_price or "")
    sign = -1 if reading.price_rule == "lowest" else 1  # a falling auction is a rising one of negative prices
    bids, prices, closing = sign * bids, sign * rows.value, sign * np.where(closing > 0, closing, np.nan)
    top, replayed = np.maximum.reduceat(bids, starts), prices[rows.offsets[1:] - 1]
    if reading.price_rule == "proxy":
        slack, above_top, below_replay = np.full(len(top), _CENT), increment(top), increment(replayed)
    else:
        slack = above_top = below_replay = _ROUNDING * np.abs(top)
    lost = closing > top + above_top
    differs = np.abs(closing - replayed) > slack
    if lost.mean() > _MOSTLY or (closing < replayed - below_replay).mean() > _MOSTLY:
        account.warnings.append(f"Most bid histories do not agree with {name}, so that column was not used.")
        return
    price = rows.spread(np.where(differs & ~lost, closing, np.nan))
    reached = np.cumsum(bids >= np.minimum(price, rows.spread(top)) - rows.spread(slack))
    earlier = np.repeat(np.append(0, reached)[starts], np.diff(rows.offsets))
    rows.value = sign * np.where((reached > earlier) | (prices > price), price, prices)
    beyond = "above" if sign > 0 else "below"
    if corrected := int((differs & ~lost).sum()):
        account.remarks.append(
            f"The replay of {counted(corrected, 'auction')} did not end on {name}, as with a reserve or "
            "Buy It Now. There the closing price is used from the first bid that reached it."
        )
    if lost.any():
        which = quoted_list(names[rows.owner[starts[lost]]].tolist(), 5)
        account.warnings.append(
            f"Set aside, with bids missing (the closing price is {beyond} every bid): {which}."
        )
        rows.drop(
            np.repeat(lost, np.diff(rows.offsets)),
            f"set aside: the auction closed {beyond} every bid in the file",
        )
