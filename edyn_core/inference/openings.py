"""Auctions that still stand at a token opening bid."""

import numpy as np

from edyn_core.base.arrays import Bools
from edyn_core.data.observations import Observations
from edyn_core.data.step_functions import values_at
from edyn_core.estimation.design import Window
from edyn_core.estimation.sampling import sampling_of

# Rules of thumb, set on the nine groups of the public eBay auctions.
_TIMES = 25  # at which the prices are looked at
_TOKEN = 0.02  # of the median price
_RARE = 0.05  # of the auctions; where there are more, token prices are how this market starts
_WEIGHTY = 0.25  # of all the variation


def outweighing(data: Observations, window: Window) -> Bools:
    """Return which auctions stand at a token opening bid that outweighs the prices of the others.

    In logarithms $0.01 is as far from $1 as $1 is from $100, so one such auction can set the spread.
    """
    if data.opening is None or not data.reading.log or sampling_of(data).direction < 0:
        return np.zeros(len(data.subjects), dtype=bool)
    prices = values_at(data, np.linspace(*window, _TIMES))
    prices = prices[:, np.isfinite(prices).any(axis=0)]
    gaps = np.nan_to_num(prices - np.nanmedian(prices, axis=0))
    token = (prices <= data.opening[:, None]) & (gaps < np.log(_TOKEN))
    rare = token.sum(axis=0) <= max(_RARE * len(prices), 1)
    weighty = np.where(token, gaps**2, 0).sum(axis=0) > _WEIGHTY * (gaps**2).sum(axis=0)
    return np.asarray(token[:, rare & weighty].any(axis=1))
