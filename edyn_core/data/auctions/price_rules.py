"""By which rule the bids of a history set the price, as the bids themselves show."""

import re
from dataclasses import dataclass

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
_FEWEST_STEPS, _FEW = 20, 0.05
_ITEM_NUMBER = re.compile(r"\d{10,12}")
_SAME = 1e-4  # relative


@dataclass(frozen=True)
class Bids:
    """Sorted by auction and then by time."""

    auction: Ints
    time: Floats
    bidder: Ints  # negative where unknown
    amount: Floats
    opening: Floats  # NaN where unknown
    closing: Floats

    def prices(self, rule: PriceRule) -> Floats:
        return prices_by(rule, self.auction, self.bidder, self.amount, self.opening)


def rule_shown(bids: Bids, auctions: Texts) -> tuple[PriceRule, str]:
    """The rule, and the evidence for it, which completes "…, because"."""
    if not len(bids.amount):
        return "proxy", "there are too few bids to tell"
    last = np.diff(bids.auction, append=-1) != 0
    if (known := last & np.isfinite(bids.closing)).any():
        hits = {rule: np.isclose(bids.prices(rule), bids.closing, _SAME, 0)[known] for rule in RULES}
        best = max(RULES, key=lambda rule: hits[rule].sum())
        # eBay's own histories show the winner's bid as the closing price, so that is no evidence against it.
        if best != "highest" and hits[best].mean() > 0.5 and _clearly_more(hits[best], hits["highest"]):
            return best, f"that gives the closing price of {hits[best].mean():.0%} of the auctions"

    later = ~last[:-1] & (np.diff(bids.time) > 0)  # the order of bids at one moment says nothing
    amount, steps = bids.amount[1:][later], int(later.sum())
    above, below = amount > bids.prices("highest")[:-1][later], amount < bids.prices("lowest")[:-1][later]
    if _clearly_more(below, above):
        return "lowest", f"the bids fall: {below.mean():.0%} are below all before them"
    if steps < _FEWEST_STEPS:
        return "proxy", "there are too few bids to tell"
    if above.mean() > 1 - _FEW:
        # eBay lists a history by amount, and many exports keep only the bids that took the lead.
        numbered = np.mean([bool(_ITEM_NUMBER.fullmatch(name)) for name in auctions[:100]])
        if (bids.bidder >= 0).any() and numbered >= 0.5:
            return "proxy", "the auctions are named by eBay's item numbers"
        return (
            "highest",
            f"{above.mean():.0%} of the bids beat all before them, which hidden maxima would not",
        )
    second_best = top_two(bids.auction, bids.bidder, bids.amount)[1][:-1][later]
    if (refused := (amount < second_best).mean()) > 2 * _FEW:
        return "highest", f"{refused:.0%} of the bids are below what eBay's rule would have accepted"
    return (
        "proxy",
        f"{1 - above.mean():.0%} of the bids do not beat the highest so far, as when that is hidden",
    )


def _clearly_more(one: Bools, other: Bools) -> bool:
    """McNemar's test, at two standard errors."""
    return bool(one.sum() - other.sum() > 2 * np.sqrt((one != other).sum()))
