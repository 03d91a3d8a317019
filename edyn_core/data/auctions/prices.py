"""From the rows of a bid history to the prices on show."""

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Texts
from edyn_core.base.notes import Note
from edyn_core.base.thresholds import MANY_ROWS_LOST
from edyn_core.base.wording import counted, number, quoted, quoted_list
from edyn_core.data.auctions.price_rules import RULES
from edyn_core.data.auctions.replay import increment, prices_by
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Account, Rows
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table

_CENT = 0.011  # a cent, with room for the rounding of floats
# Rules of thumb.
_ROUNDING = 0.005  # of a price in any currency
_UNLIKE = 10  # a ratio of prices that bidding for one kind of item does not give
_MOSTLY = 0.5  # if more auctions than this disagree with their closing price, the column is something else
_MOST_LISTED = 5  # auctions, in a warning


def replay(rows: Rows, table: Table, reading: Reading, auction_names: Texts, account: Account) -> None:
    """Replace the sorted rows' bids by prices, and say so in the account."""
    rule = reading.price_rule or "proxy"
    if reading.bidder:
        bidder = groups(table.data[reading.bidder]).codes[rows.index]
    else:
        bidder = np.full(len(rows.index), -1)
    bids = rows.value
    opening = rows.repeat(_by_auction(rows, table, reading, reading.opening_bid))
    rows.value = prices_by(rule, rows.owner, bidder, bids, opening)
    account.remarks.append(f"The bids were replayed to the live price, by {RULES[rule]}.")
    if rule == "proxy" and not reading.bidder:
        account.remarks.append("No column names the bidders, so each bid counts as a new bidder's.")
    if reading.settle and reading.closing_price:
        closing = _by_auction(rows, table, reading, reading.closing_price)
        _settle(rows, bids, closing, auction_names, reading, account)
    _drop_unpriced(rows, account)


def opening_prices(rows: Rows, table: Table, reading: Reading) -> Floats:
    """Return what each auction shows before its first bid, on the scale of the rows' values."""
    opening = _by_auction(rows, table, reading, reading.opening_bid)
    if reading.log:
        opening = np.log(np.where(opening > 0, opening, np.nan))
    # The first bid must not move the price backwards.
    first_prices = rows.at_first(rows.value)
    if reading.price_rule == "lowest":
        return np.maximum(opening, first_prices)
    return np.minimum(opening, first_prices)


def unlike_items(rows: Rows) -> list[Note]:
    """Return a warning if the auctions in the sorted rows end at very different prices."""
    low, high = np.quantile(rows.at_last(rows.value), [0.1, 0.9])
    if not 0 < _UNLIKE * low < high:
        return []
    text = (
        f"The auctions seem to be of very different items: a tenth end at {number(low)} or less, and a tenth "
        f"at {number(high)} or more. The gaps between them then reflect the items more than the bidding. "
        "If a column names the kind of item, keep one kind with a filter."
    )
    return [Note(text, "unlike items")]


def _by_auction(rows: Rows, table: Table, reading: Reading, name: str | None) -> Floats:
    """Return each auction's first number in a column, or NaN."""
    if name is None:
        return np.full(rows.n_subjects, np.nan)
    column = table.data[name]
    return rows.first_known(numbers(column).read(reading.decimal)[column.codes[rows.index]])


def _drop_unpriced(rows: Rows, account: Account) -> None:
    share_never_priced = np.isnan(rows.at_last(rows.value)).mean()
    if share_never_priced > MANY_ROWS_LOST:
        text = (
            f"{share_never_priced:.0%} of the auctions had one bidder, and are left out: without an opening "
            "bid, eBay's rule gives them no price. The price rule 'highest' keeps them."
        )
        account.warnings.append(Note(text, "closing prices"))
    reason = "dropped: with one bidder and no opening bid, the price is unknown"
    rows.drop(np.isnan(rows.value), reason, "Turn the replay off.")


def _settle(
    rows: Rows, bids: Floats, closing: Floats, auction_names: Texts, reading: Reading, account: Account
) -> None:
    """Make each auction end on its closing price, and set aside those whose bids cannot.

    A reserve or Buy It Now lifts the price to the closing price, at the first bid that reaches it.
    """
    column = quoted(reading.closing_price or "")
    sign = -1 if reading.price_rule == "lowest" else 1  # a falling auction is a rising one of negative prices
    bids = sign * bids
    prices = sign * rows.value
    closing = sign * np.where(closing > 0, closing, np.nan)
    top_bid = np.maximum.reduceat(bids, rows.offsets[:-1])
    last_price = rows.at_last(prices)
    if reading.price_rule == "proxy":
        tolerance = np.full(len(top_bid), _CENT)
        lacks_bids = closing > top_bid + increment(top_bid)
        closes_too_low = closing < last_price - increment(last_price)
    else:
        tolerance = _ROUNDING * np.abs(top_bid)
        lacks_bids = closing > top_bid + tolerance
        closes_too_low = closing < last_price - tolerance
    if lacks_bids.mean() > _MOSTLY or closes_too_low.mean() > _MOSTLY:
        text = f"Most bid histories do not agree with {column}, so that column was not used."
        account.warnings.append(Note(text, "closing prices"))
        return

    is_corrected = (np.abs(closing - last_price) > tolerance) & ~lacks_bids
    final_price = np.where(is_corrected, closing, np.nan)  # no comparison with NaN is true
    reaches_it = bids >= rows.repeat(np.minimum(final_price, top_bid) - tolerance)
    final_by_row = rows.repeat(final_price)
    is_final = _from_first_on(rows, reaches_it) | (prices > final_by_row)
    rows.value = sign * np.where(is_final, final_by_row, prices)
    if is_corrected.any():
        account.remarks.append(
            f"The replay of {counted(int(is_corrected.sum()), 'auction')} did not end on {column}, as with a "
            "reserve or Buy It Now. There the closing price is used from the first bid that reached it."
        )
    if lacks_bids.any():
        _set_aside(rows, lacks_bids, auction_names, "above" if sign > 0 else "below", account)


def _from_first_on(rows: Rows, marked: Bools) -> Bools:
    """Return whether each row is marked, or comes after a marked row of its auction."""
    n_up_to_here = np.cumsum(marked)
    n_in_earlier_auctions = rows.at_first(np.append(0, n_up_to_here))
    return np.asarray(n_up_to_here > rows.repeat(n_in_earlier_auctions))


def _set_aside(rows: Rows, lacks_bids: Bools, auction_names: Texts, beyond: str, account: Account) -> None:
    """Drop the auctions that closed `beyond` every bid, which is "above" or "below"."""
    listed = quoted_list(auction_names[rows.at_first(rows.owner)[lacks_bids]].tolist(), _MOST_LISTED)
    text = f"Set aside, with bids missing (the closing price is {beyond} every bid): {listed}."
    account.warnings.append(Note(text, "closing prices"))
    rows.drop(rows.repeat(lacks_bids), f"set aside: the auction closed {beyond} every bid in the file")
