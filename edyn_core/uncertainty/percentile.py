"""Intervals from the replicates of a bootstrap.

Percentile intervals are too narrow in small samples, as z intervals are against t intervals, so the tails are
thinned to match: the expanded percentile interval of Hesterberg (2015), *The American Statistician* 69.
"""

import numpy as np
from scipy import special

from edyn_core.base.arrays import Floats
from edyn_core.base.options import check_level
from edyn_core.uncertainty.intervals import Interval, widened


def percentile_band(
    estimate: Floats, replicates: Floats, subjects: int, level: float, *, simultaneous: bool
) -> Interval:
    """Return a band that holds the estimate, given a replicate of it in each row. It is NaN where that is."""
    check_level(level)
    t = special.stdtrit(subjects - 1, (1 - level) / 2)
    tail = special.ndtr(t * np.sqrt(subjects / (subjects - 1)))
    lower, median, upper = np.quantile(replicates, [tail, 0.5, 1 - tail], axis=0, method="weibull")
    if simultaneous:
        # Stretch the band about the median until it covers whole replicates as often as it covered points.
        to_limit = np.where(replicates > median, upper - median, lower - median)
        needed = np.divide(replicates - median, to_limit, out=np.zeros_like(replicates), where=to_limit != 0)
        worst = needed.max(axis=1, where=np.isfinite(estimate), initial=1)
        stretch = np.quantile(worst, 1 - 2 * tail, method="weibull")
        lower, upper = median + stretch * (lower - median), median + stretch * (upper - median)
    return widened(Interval(estimate, lower, upper), estimate, estimate)
