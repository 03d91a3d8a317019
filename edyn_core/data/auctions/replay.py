"""From bids to the price on show."""

import math

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.reading import PriceRule

# eBay's table, in dollars: the first increment is for prices below the first limit, and so on.
_PRICE_LIMITS = np.array([1, 5, 25, 100, 250, 500, 1000, 2500, 5000])
_INCREMENTS = np.array([0.05, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100])


def increment(price: Floats | float) -> Floats:
    """Return the least amount, in dollars, by which a bid must beat `price`."""
    return np.asarray(_INCREMENTS[np.searchsorted(_PRICE_LIMITS, price, side="right")])


def prices_by(rule: PriceRule, auction: Ints, bidder: Ints, bid: Floats, opening: Floats) -> Floats:
    """Return the price after each bid, for bids sorted by auction and then by time."""
    if rule == "proxy":
        return live_prices(auction, bidder, bid, opening)
    by_auction = pd.Series(bid).groupby(auction)
    best_so_far = by_auction.cummin() if rule == "lowest" else by_auction.cummax()
    return np.array(best_so_far, dtype=np.float64)


def live_prices(auction: Ints, bidder: Ints, bid: Floats, opening: Floats) -> Floats:
    """Return the price after each of eBay's proxy bids, which is a bidder's maximum.

    With one bidder it is the opening bid. With more it is the second-highest bidder's maximum plus one
    increment, capped at the highest maximum, and never below the opening bid. Both maxima only rise, so
    the price never falls. A negative `bidder` is unknown, and counts as new.
    """
    highest, second = top_two(auction, bidder, bid)
    contested_price = np.minimum(second + increment(second), highest)
    contested_price = np.round(contested_price, 8)  # undoes the rounding error of the sum
    has_two_bidders = np.isfinite(second)
    return np.where(has_two_bidders, np.fmax(contested_price, opening), opening)


def top_two(auction: Ints, bidder: Ints, bid: Floats) -> tuple[Floats, Floats]:
    """Return, after each bid, the highest maximum and the highest among all other bidders, or −∞."""
    highest, second = [], []
    current_auction = leader = -1
    best = next_best = -math.inf
    for its_auction, its_bidder, amount in zip(auction.tolist(), bidder.tolist(), bid.tolist(), strict=True):
        if its_auction != current_auction:
            current_auction = its_auction
            leader = -1
            best = next_best = -math.inf
        if its_bidder == leader and its_bidder >= 0:
            best = max(best, amount)
        elif amount > best:
            leader = its_bidder
            next_best = best
            best = amount
        elif amount > next_best:
            next_best = amount
        highest.append(best)
        second.append(next_best)
    return np.array(highest), np.array(second)
