"""Simulated auctions of each price rule, analysed with nothing set: ``python -m benchmarks.auctions``.

The fitted mean and spread of the log price are compared with those of the price on show.
"""

from itertools import product

import numpy as np
import pandas as pd

import edyn_core as edyn
from benchmarks.report import heading, row
from edyn_core.data.auctions.replay import increment

RULES = ("proxy", "highest", "lowest")
LENGTHS = {"10 minutes": 600, "2 hours": 7200, "1 day": 86_400, "7 days": 604_800}
CLOCKS = ("start column", "dates alone", "elapsed")
_EXTENSION = 0.02  # of the length: a bid so near the close moves it to so long after that bid
_TARGET = 0.1


def simulate(
    rule: str, length: float, *, soft: bool = False, n: int = 80, seed: int = 0, unequal: bool = False
) -> pd.DataFrame:
    """A row a bid, with the `seconds` since the start and the price `shown` after it."""
    rng, rows = np.random.default_rng(seed), []
    for auction in range(n):
        worth = 200 * np.exp(0.15 * rng.standard_normal())
        opening = round(worth * (rng.uniform(1.3, 2) if rule == "lowest" else rng.uniform(0.1, 0.6)), 2)
        close = length * (rng.uniform(0.3, 1) if unequal else 1)
        times = list(np.sort(close * rng.beta(0.9, 0.55, rng.integers(10, 25))))
        while soft and close - times[-1] < _EXTENSION * length and rng.random() < 0.7:
            close = times[-1] + _EXTENSION * length
            times.append(rng.uniform(times[-1], close))
        shown, best, second = opening, -np.inf, -np.inf
        for k, time in enumerate(times):
            step = (worth - shown) * min(rng.exponential(1.5 / (len(times) - k + 1)), 1)
            if rule == "proxy":
                bid = round(shown + max(2 * step, float(increment(shown))), 2)
                second, best = sorted([second, best, bid])[1:]
                shown = min(second + float(increment(second)), best) if k else opening
            else:
                shown = bid = round(shown + (max(step, 0.1) if rule == "highest" else min(step, -0.1)), 2)
            rows.append((f"a{auction}", f"b{rng.integers(10**6)}", bid, opening, time, shown))
    return pd.DataFrame(rows, columns=["auction", "bidder", "bid", "opening bid", "seconds", "shown"])


def as_exported(bids: pd.DataFrame, clock: str) -> pd.DataFrame:
    table = bids.drop(columns=["seconds", "shown"])
    if clock == "elapsed":
        return table.assign(**{"bid time (s)": bids["seconds"]})
    start = pd.Timestamp("2024-03-01") + pd.to_timedelta(31 * pd.factorize(bids["auction"])[0], "h")
    table["bid time"] = start + pd.to_timedelta(bids["seconds"].to_numpy(), "s")
    return table.assign(**{"start time": start}) if clock == "start column" else table


def errors(bids: pd.DataFrame, clock: str) -> tuple[str | None, float, float]:
    """The rule chosen; the RMS error of the log spread; that of the mean, in spreads."""
    fit = edyn.analyse(as_exported(bids, clock)).fit
    data, prices = fit.source, []
    for i, name in enumerate(data.subjects):
        own, rows = bids[bids["auction"] == name], slice(*data.offsets[i : i + 2])
        # Whichever clock was chosen, it is a straight line in the auction's own.
        line = np.polyfit(data.time[rows], bids["seconds"].to_numpy()[data.lines[rows] - 1], 1)
        seen = np.searchsorted(own["seconds"], np.polyval(line, fit.t) + 1e-6)
        prices.append(np.log(np.append(own["opening bid"].iloc[0], own["shown"])[seen]))
    mean, spread = np.mean(prices, axis=0), np.std(prices, axis=0, ddof=1)
    gaps = np.log(fit.var_x) / 2 - np.log(spread), (fit.mean - mean) / spread
    return data.reading.price_rule, *(float(np.sqrt(np.mean(gap**2))) for gap in gaps)


def main() -> None:
    heading("Rule", "Length", "Close", "Times", "Rule chosen", "Spread", "Mean", "")
    designs = [*product(RULES, LENGTHS, ("hard", "soft")), *product(RULES, ["1 day"], ["unequal"])]
    for seed, (rule, length, close) in enumerate(designs):
        bids = simulate(rule, LENGTHS[length], soft=close == "soft", unequal=close == "unequal", seed=seed)
        clock = CLOCKS[seed % len(CLOCKS)]
        chosen, spread, mean = errors(bids, clock)
        met = chosen == rule and max(spread, mean) <= _TARGET
        row(rule, length, close, clock, str(chosen), f"{spread:.3f}", f"{mean:.3f}", "" if met else "missed")


if __name__ == "__main__":
    main()
