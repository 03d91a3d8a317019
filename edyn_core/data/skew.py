"""Where values lie among the others of their period, by measures that a few outliers cannot move."""

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats

_PERIOD_POINTS, _MOST_PERIODS = 40, 30
_MOST_ROWS = 50_000
_MAD_TO_SD = 1.4826
_SKEWED = 0.45  # that of a lognormal whose 95th percentile is seven times its 5th
_FEW_ZEROS = 0.05  # so that they lie below the lowest percentile that is looked at
_FEW_STEPS = 10  # a scale with no more has no tail
_CURED = 0.2  # how much of it logarithms must take away


def standardised(time: Floats, value: Floats) -> Floats:
    """Distances from the period's median, in robust standard deviations. 0 where most values are equal."""
    count = int(np.clip(len(time) // _PERIOD_POINTS, 1, _MOST_PERIODS))
    period = np.searchsorted(np.quantile(time, np.arange(1, count) / count), time, side="right")
    distance = value - pd.Series(value).groupby(period).transform("median").to_numpy()
    spread = _MAD_TO_SD * pd.Series(np.abs(distance)).groupby(period).transform("median").to_numpy()
    return np.asarray(distance / np.where(spread > 0, spread, np.inf))


def calls_for_logs(time: Floats, value: Floats) -> bool:
    """Whether the values are nearly all positive, plainly skewed, and much less so as logarithms."""
    if len(value) < _PERIOD_POINTS or (value <= 0).mean() > _FEW_ZEROS:
        return False
    some = slice(None, None, -(-len(value) // _MOST_ROWS))
    plain = _skewness(standardised(time[some], value[some]))
    return (
        plain > _SKEWED
        and abs(_skewness(standardised(time[some], floored_logs(value)[some]))) < plain - _CURED
    )


def is_long_tailed_from_zero(value: Floats) -> bool:
    """Whether many values are zero and the rest have a longer tail than an exponential, as counts often do.

    What a floor leaves of normal values has a shorter one. The largest are capped, so that no error decides.
    """
    positive = value[value > 0]
    if value.min() < 0 or (value == 0).mean() <= _FEW_ZEROS or len(positive) < _PERIOD_POINTS:
        return False
    excess = np.minimum(positive, np.quantile(positive, 0.99)) - positive.min()
    return bool(excess.std() > excess.mean() > 0 and len(np.unique(positive)) > _FEW_STEPS)


def floored_logs(value: Floats) -> Floats:
    """A value that is not positive counts as half of the smallest that is."""
    return np.asarray(np.log(np.maximum(value, value[value > 0].min() / 2)))


def _skewness(values: Floats) -> float:
    """From the 5th, 50th and 95th percentiles; between −1 and 1."""
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    return float((high + low - 2 * middle) / (high - low)) if high > low else 0.0
