"""Where values lie among the others of their period, by measures that a few outliers cannot move."""

import math

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints

_MAD_TO_SD = 1.4826  # for a normal distribution
_SKEWED = 0.45  # the skewness of a lognormal whose 95th percentile is seven times its 5th
_FEW_ZEROS = 0.05  # so that they lie below the lowest percentile that is looked at
_MOST_ROWS = 50_000  # from which the skewness is computed: a limit on time
# Rules of thumb.
_PERIOD_POINTS = 40  # the values that a period needs
_MOST_PERIODS = 30
_FEW_STEPS = 10  # a scale with no more has no tail
_CURED = 0.2  # how much of the skewness logarithms must take away
_CAP = 0.99  # the quantile at which a tail is capped


def standardised(time: Floats, value: Floats) -> Floats:
    """Return the distances from the period's median, in robust SDs; 0 where most values are equal."""
    n_periods = int(np.clip(len(time) // _PERIOD_POINTS, 1, _MOST_PERIODS))
    boundaries = np.quantile(time, np.arange(1, n_periods) / n_periods)
    period = np.searchsorted(boundaries, time, side="right")
    distance = value - _median_of_period(value, period)
    robust_sd = _MAD_TO_SD * _median_of_period(np.abs(distance), period)
    return np.asarray(distance / np.where(robust_sd > 0, robust_sd, np.inf))


def _median_of_period(values: Floats, period: Ints) -> Floats:
    """Return, for each value, the median of all those in its period."""
    return np.asarray(pd.Series(values).groupby(period).transform("median"))


def calls_for_logs(time: Floats, value: Floats) -> bool:
    """Return whether the values are nearly all positive, plainly skewed, and much less so as logarithms."""
    if len(value) < _PERIOD_POINTS or (value <= 0).mean() > _FEW_ZEROS:
        return False
    thinned = slice(None, None, math.ceil(len(value) / _MOST_ROWS))
    skewness = _skewness(standardised(time[thinned], value[thinned]))
    if not skewness > _SKEWED:
        return False
    skewness_of_logs = _skewness(standardised(time[thinned], floored_logs(value)[thinned]))
    return abs(skewness_of_logs) < skewness - _CURED


def is_long_tailed_from_zero(value: Floats) -> bool:
    """Return whether many values are zero and the rest have a longer tail than an exponential, as counts do.

    What a floor leaves of normal values has a shorter one. The largest are capped, so that no error decides.
    """
    positive = value[value > 0]
    if value.min() < 0 or (value == 0).mean() <= _FEW_ZEROS or len(positive) < _PERIOD_POINTS:
        return False
    excess = np.minimum(positive, np.quantile(positive, _CAP)) - positive.min()
    has_long_tail = excess.std() > excess.mean() > 0  # an exponential's SD equals its mean
    return bool(has_long_tail and len(np.unique(positive)) > _FEW_STEPS)


def floored_logs(value: Floats) -> Floats:
    """Return the logarithms. A value that is not positive counts as half of the smallest that is."""
    return np.asarray(np.log(np.maximum(value, value[value > 0].min() / 2)))


def _skewness(values: Floats) -> float:
    """Return the quantile skewness from the 5th, 50th and 95th percentiles, which is between −1 and 1."""
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    return float((high + low - 2 * middle) / (high - low)) if high > low else 0.0
