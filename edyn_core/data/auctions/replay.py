"""From bids to the price on show."""

import math

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.reading import PriceRule

_BELOW = np.array([1, 5, 25, 100, 250, 500, 1000, 2500, 5000])
_STEPS = np.array([0.05, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100])


def increment(price: Floats | float) -> Floats:
    """The least amount, in dollars, by which a bid must beat `price`."""
    return np.asarray(_STEPS[np.searchsorted(_BELOW, price, side="right")])


def prices_by(rule: PriceRule, auction: Ints, bidder: Ints, bid: Floats, opening: Floats) -> Floats:
    """The price after each bid, for bids sorted by auction and then by time."""
    if rule == "proxy":
        return live_prices(auction, bidder, bid, opening)
    so_far = pd.Series(bid).groupby(auction)
    return np.array(so_far.cummin() if rule == "lowest" else so_far.cummax(), dtype=np.float64)


def live_prices(auction: Ints, bidder: Ints, bid: Floats, opening: Floats) -> Floats:
    """The price after each of eBay's proxy bids, which is a bidder's maximum.

    With one bidder it is the opening bid. With more it is the second-highest bidder's maximum plus one
    increment, capped at the highest maximum, and never below the opening bid. Both maxima only rise, so
    the price never falls. A negative `bidder` is unknown, and counts as new.
    """
    highest, second = top_two(auction, bidder, bid)
    contested = np.round(np.minimum(second + increment(second), highest), 8)
    return np.where(np.isfinite(second), np.fmax(contested, opening), opening)


def top_two(auction: Ints, bidder: Ints, bid: Floats) -> tuple[Floats, Floats]:
    """After each bid, the highest maximum and the highest among all other bidders."""
    highest, second = [], []
    current, leader, best, next_best = -1, -1, -math.inf, -math.inf
    for lot, who, amount in zip(auction.tolist(), bidder.tolist(), bid.tolist(), strict=True):
        if lot != current:
            current, leader, best, next_best = lot, -1, -math.inf, -math.inf
        if who == leader and who >= 0:
            best = max(best, amount)
        elif amount > best:
            leader, best, next_best = who, amount, best
        elif amount > next_best:
            next_best = amount
        highest.append(best)
        second.append(next_best)
    return np.array(highest), np.array(second)
