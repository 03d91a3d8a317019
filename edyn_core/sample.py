"""Which subjects and points a plot draws, so that its size does not grow with the data."""

import numpy as np

from edyn_core.arrays import Ints
from edyn_core.estimation.result import Fit

MOST_SUBJECTS = 200
MOST_POINTS = 3000


def subjects(fit: Fit, chosen: int | None) -> Ints:
    """A sample that stays the same as smoothing changes, plus the extreme subjects and the chosen one."""
    n = len(fit.subjects)
    if n <= MOST_SUBJECTS:
        return np.arange(n)
    leading = fit.scores[:, :3]
    always = [*leading.argmin(axis=0), *leading.argmax(axis=0), *drift_extremes(fit)]
    return np.union1d(_draw(n, MOST_SUBJECTS), always if chosen is None else [*always, chosen])


def drift_extremes(fit: Fit) -> list[int]:
    """For each of the first three components of Z, the subject with the largest absolute score."""
    return [int(row) for row in np.abs(fit.drift_scores[:, :3]).argmax(axis=0)]


def points(count: int) -> Ints:
    """Positions among `count` observations."""
    return np.arange(count) if count <= MOST_POINTS else np.sort(_draw(count, MOST_POINTS))


def _draw(count: int, size: int) -> Ints:
    return np.random.default_rng(0).choice(count, size, replace=False)
