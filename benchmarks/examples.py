"""How the two built-in examples were simulated."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from edyn_core.data.auctions.replay import increment, live_prices
from edyn_core.data.examples.known import true_loadings, true_mean

_DAYS = 7
_N_AUCTIONS = 200
_WORTH = 220
_OPENING_BIDS = {0.99: 0.25, 9.99: 0.2, 25: 0.15, 50: 0.15, 100: 0.15, 150: 0.1}  # and their shares
_MONTHS = 12
_N_SUBJECTS = 300
_NOISE_SD = 0.4
_GROUP_SHIFT = 0.4


def auctions(rng: np.random.Generator) -> pd.DataFrame:
    """Seven-day auctions of one item, under eBay's proxy bidding.

    Bidders arrive early, midway or at the last moment. Early ones hope for a bargain, and late ones bid
    what the item is worth to them, so prices that start far apart end close together.
    """
    rows = []
    for auction in range(1, _N_AUCTIONS + 1):
        opening = float(rng.choice(list(_OPENING_BIDS), p=list(_OPENING_BIDS.values())))
        rows += [(f"A{auction:03}", *bid, opening) for bid in _bids(opening, rng)]
    return pd.DataFrame(rows, columns=["auction", "bid", "bid time (days)", "bidder", "opening bid"])


def _arrivals(rng: np.random.Generator) -> list[float]:
    early, steady, last_day, snipers = rng.poisson([4, 30, 8, 3])
    times = [
        rng.exponential(0.6, early),
        _DAYS * rng.beta(1.5, 1, steady),
        _DAYS - rng.exponential(0.35, last_day),
        _DAYS - rng.exponential(0.003, snipers + 1),
    ]
    return sorted({round(float(time), 5) for time in np.concatenate(times) if 0 < time < _DAYS - 1e-5})


def _bids(opening: float, rng: np.random.Generator) -> Iterator[tuple[float, float, str]]:
    """The accepted bids of one auction: amount, time and bidder."""
    worth = _WORTH * rng.lognormal(0, 0.12)
    bargain, surge = rng.lognormal(-1.1, 0.55), rng.normal(0, 0.15)
    amounts: list[float] = []
    bidders: list[int] = []
    least = opening
    for time in _arrivals(rng):
        stage = time / _DAYS
        # The share of the item's worth that is on offer grows to one as the end nears.
        log_share = np.log(min(bargain, 0.9)) * 2.2 * (1 - stage**1.5) + surge * np.sin(np.pi * stage**4) ** 2
        amount = float(np.round(worth * np.exp(min(log_share, 0)) * rng.lognormal(0, 0.05) * 2) / 2)
        if not amounts and stage > 0.5:
            amount = max(amount, opening)
        if amount < least:
            continue
        returning = bidders and rng.random() < 0.35
        bidders.append(int(rng.choice(bidders)) if returning else max(bidders, default=0) + 1)
        amounts.append(amount)
        n = len(amounts)
        price = live_prices(np.zeros(n, np.intp), np.array(bidders), np.array(amounts), np.full(n, opening))[
            -1
        ]
        least = price + float(increment(price))
        yield amount, time, f"bidder {bidders[-1]}"


def known(rng: np.random.Generator) -> pd.DataFrame:
    """The groups differ by a multiple of a_1, which makes ξ_1 a mixture, with mean 0 and variance 1."""
    treated = np.arange(_N_SUBJECTS) % 2 == 1
    scores = rng.standard_normal((_N_SUBJECTS, 3))
    scores[:, 0] = scores[:, 0] * np.sqrt(1 - _GROUP_SHIFT**2) + np.where(
        treated, _GROUP_SHIFT, -_GROUP_SHIFT
    )
    owner = np.repeat(np.arange(_N_SUBJECTS), rng.integers(8, 17, _N_SUBJECTS))
    t = rng.uniform(0, _MONTHS, len(owner)).round(3)
    t = t[np.lexsort((t, owner))]
    value = true_mean(t)[0] + (true_loadings(t)[0] * scores[owner]).sum(-1) + rng.normal(0, _NOISE_SD, len(t))
    frame = pd.DataFrame(
        {
            "subject": [f"S{i + 1:03}" for i in owner],
            "group": np.where(treated[owner], "treated", "control"),
            "months": t,
            "score": value.round(2),
        }
    )
    return frame.drop_duplicates(["subject", "months"])
