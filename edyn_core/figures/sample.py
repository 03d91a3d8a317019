"""Which subjects and points a plot draws, so that its size does not grow with the data."""

import numpy as np

from edyn_core.base.arrays import Ints, sample_rows
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.result import Fit

# Limits on the time to send and draw a plot.
MOST_SUBJECTS = 200
MOST_POINTS = 3000
# Rules of thumb.
MOST_CURVES = 60  # in a small plot, more would be a blot
_EXTREMES = 2  # subjects of each kind: high, low and scattered
_PERIODS = 30  # into which time is cut, to compare a value with those of about the same time


def subjects(fit: Fit, *also: int | None, most: int = MOST_SUBJECTS) -> Ints:
    """Return the rows of a sample that smoothing does not change, with the extremes and the rows given."""
    given = np.array([row for row in also if row is not None], dtype=np.intp)
    return np.union1d(with_extremes(fit.data, most), given)


@cached
def with_extremes(data: Observations, most: int) -> Ints:
    """Return the rows of a fixed sample of the subjects, and of the extreme ones.

    Extreme are those whose observations lie highest, lowest and most scattered among their period's.
    """
    n, owner = len(data.subjects), data.owner
    if n <= most:
        return np.arange(n)
    period = ((data.time - data.time.min()) / (np.ptp(data.time) or 1) * _PERIODS).astype(np.intp)
    period_mean = np.bincount(period, data.value) / np.maximum(np.bincount(period), 1)
    deviation = data.value - period_mean[period]
    level = np.bincount(owner, deviation) / data.counts
    scatter = np.bincount(owner, (deviation - level[owner]) ** 2) / data.counts
    extremes = [np.argsort(key)[-_EXTREMES:] for key in (level, -level, scatter)]
    return np.union1d(sample_rows(n, most), extremes)


def drift_extremes(fit: Fit) -> list[int]:
    """Return for each of Z's first three components the subject, not yet marked, with the largest score."""
    rows: list[int] = []
    for scores in np.abs(fit.drift_scores[:, : min(3, len(fit.subjects))]).T:
        scores[rows] = -1
        rows.append(int(scores.argmax()))
    return rows


def points(count: int) -> Ints:
    """Return the positions of those to draw among `count` observations."""
    return sample_rows(count, MOST_POINTS)


def remark(fit: Fit, shown: int) -> str:
    """Return what to add to a caption when not every subject is drawn."""
    total = len(fit.subjects)
    if shown >= total:
        return ""
    return f" Drawn: a fixed sample of {shown} of {total:,} subjects, with the extremes."
