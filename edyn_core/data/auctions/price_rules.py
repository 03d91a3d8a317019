"""By which rule the bids of a history set the price, as the bids themselves show."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints, Texts
from edyn_core.data.auctions.replay import prices_by, top_two
from edyn_core.data.reading import PriceRule

RULES: dict[PriceRule, str] = {
    "proxy": "eBay's rule for proxy bids",
    "highest": "the highest bid so far",
    "lowest": "the lowest bid so far",
}
# In Jank and Shmueli's eBay data half of the bids do not beat the leader's hidden maximum. So 20 in a
# row that do are no chance, and a twentieth leaves room for bids that crossed on the wire.
_FEWEST_STEPS = 20
_FEW = 0.05
_ITEM_NUMBER = re.compile(r"\d{10,12}")  # as eBay's are
_MOST_NAMES = 100  # of auctions, that are looked at: a limit on time
_SAME_PRICE = 1e-4  # relative: a rule of thumb


class Verdict(NamedTuple):
    rule: PriceRule
    reason: str  # the evidence for it, which completes "…, because"


_TOO_FEW_BIDS = Verdict("proxy", "there are too few bids to tell")


@dataclass(frozen=True)
class Bids:
    """An element for each bid, sorted by auction and then by time."""

    auction: Ints
    time: Floats
    bidder: Ints  # negative where unknown
    amount: Floats
    opening: Floats  # NaN where unknown
    closing: Floats  # NaN where unknown

    @property
    def is_last(self) -> Bools:
        """Whether each bid is the last of its auction."""
        return np.asarray(np.diff(self.auction, append=-1) != 0)

    def prices(self, rule: PriceRule) -> Floats:
        """Return the price after each bid, by that rule."""
        return prices_by(rule, self.auction, self.bidder, self.amount, self.opening)


def rule_shown(bids: Bids, auction_names: Texts) -> Verdict:
    """Return the rule that gives the closing prices, or else the one that the order of the bids suggests."""
    if not len(bids.amount):
        return _TOO_FEW_BIDS
    return _by_closing_prices(bids) or _by_order_of_bids(bids, auction_names)


def _by_closing_prices(bids: Bids) -> Verdict | None:
    """Return the rule that gives most closing prices, if it does clearly better than the highest bid.

    eBay's own histories show the winner's bid as the closing price, so that is no evidence against its rule.
    """
    closes = bids.is_last & np.isfinite(bids.closing)
    if not closes.any():
        return None
    hits = {
        rule: np.isclose(bids.prices(rule), bids.closing, rtol=_SAME_PRICE, atol=0)[closes] for rule in RULES
    }
    best = max(RULES, key=lambda rule: hits[rule].sum())
    hit_rate = hits[best].mean()
    if best != "highest" and hit_rate > 0.5 and _clearly_more(hits[best], hits["highest"]):
        return Verdict(best, f"that gives the closing price of {hit_rate:.0%} of the auctions")
    return None


def _by_order_of_bids(bids: Bids, auction_names: Texts) -> Verdict:
    """Return the rule that is suggested by how each bid compares with those before it."""
    # The order of bids at one moment says nothing, so a step leads to a strictly later bid.
    before = np.flatnonzero(~bids.is_last[:-1] & (np.diff(bids.time) > 0))
    next_bid = bids.amount[before + 1]
    beats_all = next_bid > bids.prices("highest")[before]
    undercuts_all = next_bid < bids.prices("lowest")[before]
    if _clearly_more(undercuts_all, beats_all):
        return Verdict("lowest", f"the bids fall: {undercuts_all.mean():.0%} are below all before them")
    if len(before) < _FEWEST_STEPS:
        return _TOO_FEW_BIDS

    share_beating = beats_all.mean()
    if share_beating > 1 - _FEW:
        # eBay lists a history by amount, and many exports keep only the bids that took the lead.
        if (bids.bidder >= 0).any() and _are_item_numbers(auction_names):
            return Verdict("proxy", "the auctions are named by eBay's item numbers")
        reason = f"{share_beating:.0%} of the bids beat all before them, which hidden maxima would not"
        return Verdict("highest", reason)

    _, second_highest = top_two(bids.auction, bids.bidder, bids.amount)
    share_too_low = (next_bid < second_highest[before]).mean()
    if share_too_low > 2 * _FEW:
        reason = f"{share_too_low:.0%} of the bids are below what eBay's rule would have accepted"
        return Verdict("highest", reason)
    reason = f"{1 - share_beating:.0%} of the bids do not beat the highest so far, as when that is hidden"
    return Verdict("proxy", reason)


def _are_item_numbers(auction_names: Texts) -> bool:
    """Return whether at least half of the auctions are named as eBay's are."""
    return bool(np.mean([bool(_ITEM_NUMBER.fullmatch(name)) for name in auction_names[:_MOST_NAMES]]) >= 0.5)


def _clearly_more(first: Bools, second: Bools) -> bool:
    """Return whether `first` is true more often than `second`, by McNemar's test at two standard errors."""
    n_discordant = (first != second).sum()
    return bool(first.sum() - second.sum() > 2 * np.sqrt(n_discordant))
