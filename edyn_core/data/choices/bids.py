"""Whether the rows are bids, and by which rule they set the price."""

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import quoted
from edyn_core.data import filters
from edyn_core.data.auctions import bid_histories
from edyn_core.data.auctions.price_rules import RULES, Bids, rule_shown
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import read_times
from edyn_core.data.choices.filling import fill_open
from edyn_core.data.choices.roles import main_columns
from edyn_core.data.detection.behaviour import Curves, Sample
from edyn_core.data.detection.bids import bidding_in
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.long import as_long
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError


def choose_replay(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Turn on the replay and logarithms if the values are bids, and name the columns that a replay needs."""
    if reading.shape != "long":
        return fill_open(reading, replay=False, log=False)
    columns = bid_histories.bid_columns(table)
    if columns.bid:
        are_bids = reading.value == columns.bid
    elif named_columns := _columns_if_named_as_bids(table, reading):
        are_bids = True
        columns = named_columns
    else:
        are_bids = False
        if reading.replay is None:
            remarks += _offer_to_read_as_bids(table, reading)

    reading = fill_open(reading, replay=are_bids, log=are_bids)
    if not bid_histories.reads_bids(table, reading):
        return reading
    reading = fill_open(
        reading, bidder=columns.bidder, opening_bid=columns.opening_bid, duration=columns.duration
    )
    if reading.settle and columns.closing_price != reading.value:
        reading = fill_open(reading, closing_price=columns.closing_price)
    return reading


def _columns_if_named_as_bids(table: Table, reading: Reading) -> bid_histories.BidColumns | None:
    """Return the other columns of a table that is no usual bid history, if those in use sound like one's."""
    if reading.replay is False or not (reading.id and reading.time and reading.value):
        return None
    if not bid_histories.are_named_as_bids(reading.id, reading.time, reading.value, table.columns):
        return None
    return bid_histories.named_columns(table, (reading.id, reading.time, reading.value))


def _offer_to_read_as_bids(table: Table, reading: Reading) -> list[Note]:
    """Return a warning with that offer if a column behaves as bids do."""
    long, _ = as_long(table, reading)
    subject, time = reading.id, reading.time
    if not (subject and time and subject in long.data and time in long.data):
        return []
    bidding = bidding_in(Sample.of(long, subject), subject, time)
    if bidding is None:
        return []
    text = (
        f"These look like bids: {quoted(bidding.amount)} runs one way within each {quoted(subject)}, at "
        "times of its own. If they are, the price on show is the better thing to analyse (replay)."
    )
    changes = {"id": subject, "time": time, "value": bidding.amount, "window": None}
    return [Note(text, "bids", Remedy("Read them as bids", changes | bidding.settings))]


def choose_price_rule(
    table: Table, reading: Reading, remarks: list[str], *, replay_asked_for: bool
) -> Reading:
    """Choose the rule that the bids show.

    A replay of rising bids that the user has asked for without a rule is by eBay's, which old links and
    programs meant. Falling bids get the lowest all the same, with a warning.
    """
    if not reading.replay:
        return reading.replace(price_rule=None)
    long, long_reading = as_long(table, reading)
    main_columns(long, long_reading)  # raises while one of them is missing
    allows_proxy = bool(reading.bidder or reading.opening_bid)
    if reading.price_rule is None:
        bids, _ = sampled_bids(long, long_reading)
        auction_names = groups(long.data[long_reading.id or ""]).names
        rule, reason = rule_shown(bids, auction_names)
        if rule == "highest" and replay_asked_for and allows_proxy:
            text = f"The price is set by {RULES['proxy']}, but it may rather be {RULES[rule]}: {reason}."
            remarks.append(Note(text, "old rule", Remedy("Use the highest bid", {"price_rule": rule})))
            return reading.replace(price_rule="proxy")
        if rule == "proxy" and not (replay_asked_for or allows_proxy):
            rule = "highest"
            reason = "no column holds the bidders or the opening bids"
        text = f"The price is set by {RULES[rule]}, because {reason}."
        if rule == "lowest" and replay_asked_for and allows_proxy:  # eBay's rule makes nonsense of these
            text += " Links and scripts from before version 0.3 used eBay's rule, and gave other prices."
            remarks.append(Note(text, "new rule", Remedy("Use eBay's rule", {"price_rule": "proxy"})))
        else:
            remarks.append(Note(text, "price rule"))
        reading = reading.replace(price_rule=rule)
    if reading.price_rule == "proxy" and not allows_proxy:
        raise DataError(
            "Replaying proxy bids needs a column of bidders or of opening bids, and none was found. Name the "
            "columns 'bidder' and 'opening bid', choose another price rule, or turn the replay off."
        )
    return reading


def sampled_bids(table: Table, reading: Reading) -> tuple[Bids, Sample]:
    """Return the bids of the first auctions that the filter keeps, and their rows in the same order.

    Times are as the file has them, but a time left is negated, so that time always runs forwards.
    """
    assert reading.id and reading.time and reading.value
    sample = Sample.of(table, reading.id, filters.matching(table, reading.where or ()))

    def amounts(name: str | None) -> Floats:
        if name is None:
            return np.full(len(sample.rows), np.nan)
        column = sample.column(name)
        return np.asarray(numbers(column).read(reading.decimal)[column.codes])

    time = read_times(sample.column(reading.time), reading.time, reading).values
    if bid_histories.counts_down(table, reading):
        time = -time
    bidder = groups(sample.column(reading.bidder)).codes if reading.bidder else np.full(len(time), -1)
    closing_column = reading.closing_price or bid_histories.bid_columns(table).closing_price
    if closing_column == reading.value:
        closing_column = None

    curves = Curves.of(sample.owner, time, amounts(reading.value))
    bids = Bids(
        auction=curves.owner,
        time=curves.time,
        bidder=bidder[curves.order],
        amount=curves.value,
        opening=amounts(reading.opening_bid)[curves.order],
        closing=amounts(closing_column)[curves.order],
    )
    return bids, Sample(table, sample.rows[curves.order], curves.owner)
