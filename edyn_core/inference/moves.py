"""How the mean moves: its established rises and falls, or else its cycle or its swings, and their trend."""

from typing import NamedTuple

import numpy as np
from scipy import special

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.estimation.design import sorted_by_mean, subsample
from edyn_core.estimation.levels.contract import Linear
from edyn_core.estimation.plain import noise_bound, off_line, plain_levels
from edyn_core.estimation.sampling import sampling_of
from edyn_core.inference import spans
from edyn_core.inference.tracking import Tracker

_MOST_MOVES = 3  # that fit in a sentence
_MINOR = 0.15  # of the mean's range: a smaller move is left out of its outline
_VISITS_FOR_SWINGS = 12  # among fewer, every turn can be seen at a glance
SWING_SPAN = 0.2  # of the study: over which a mean that swings is averaged, at either end


class Swings(NamedTuple):
    """A mean that goes up and down too often for an outline. All four figures are the table's own."""

    low: float
    high: float
    first: float  # the mean over the first cycle or, if there is no cycle, over the first `SWING_SPAN`
    last: float
    trend: bool  # whether those two are established to differ


def moves(tracker: Tracker, mean: Linear, risk: float) -> tuple[tuple[int, int], ...]:
    """Return the positions among the tested times between which the mean is established to move."""
    t, (first, last) = tracker.t, np.triu_indices(len(tracker.t))
    move = mean.map(lambda x: x[..., last] - x[..., first])
    reach, size = spans.simultaneous_reach(move, spans.allowances(t), risk), np.abs(move.value)
    clear = size > np.maximum(reach, 1e-9 * np.nanmax(np.abs(mean.value)))
    if tracker.plain_mean and all(note.kind != "cohorts" for note in tracker.warnings):
        clear &= _not_by_selection(tracker, move.value)
    minor = _MINOR * (np.nanmax(mean.value) - np.nanmin(mean.value))
    named = spans.best_spans(first, last, move.value, size - minor, clear, _MOST_MOVES)
    return tuple(_between_extremes(mean.value, int(first[i]), int(last[i]), minor) for i in named)


def _not_by_selection(tracker: Tracker, move: Floats) -> Bools:
    """Return for each two times whether the subjects seen at both do not move the other way."""
    table, (first, last) = tracker.near.by_subject(), np.triu_indices(len(tracker.t))
    seen, values = np.isfinite(table).astype(float), np.nan_to_num(table)
    own_moves = (seen.T @ values - values.T @ seen)[first, last]
    return np.asarray(own_moves * move >= 0)


def _between_extremes(mean: Floats, first: int, last: int, minor: float) -> tuple[int, int]:
    """A fall that first rises, or ends in a rebound, would hide that. So it is told from top to bottom."""
    rising = np.sign(mean[last] - mean[first]) * mean
    top = first + int(np.nanargmax(rising[first : last + 1]))
    last = top if rising[top] - rising[last] > minor else last
    bottom = first + int(np.nanargmin(rising[first : last + 1]))
    return bottom if rising[first] - rising[bottom] > minor else first, last


def among_seen(tracker: Tracker, mean: Linear) -> Floats:
    """Return the table's own mean where the model's, by counting leavers, is another; elsewhere NaN."""
    if sampling_of(tracker.seen).exact or tracker.seen.censored is not None:
        return np.nan * mean.value
    near = tracker.near
    plain = near.mean_with_errors()
    apart = np.abs(plain.value - mean.value) > 2 * plain.error + thresholds.MEAN_MISS * np.ptp(plain.value)
    return np.where(apart & (near.followed < thresholds.COMPLETE), plain.value, np.nan)


def swings(tracker: Tracker) -> Swings | None:
    """Return the swings of a cycle, or of a mean that jumps about from visit to visit."""
    data = subsample(sorted_by_mean(tracker.seen))
    if tracker.cycle:
        period, low, high = tracker.cycle
    else:
        plain = plain_levels(data)
        if not plain.at_visits or len(plain.t) < _VISITS_FOR_SWINGS or sampling_of(data).exact:
            return None
        jumps = np.mean(off_line(plain.t, plain.mean) ** 2)
        chance = np.where(plain.representative, noise_bound(data) / plain.count, plain.mean_error**2)
        if not jumps > max(4 * np.nanmean(chance), (_MINOR * np.ptp(plain.mean)) ** 2):
            return None
        period, low, high = SWING_SPAN * np.ptp(plain.t), float(plain.mean.min()), float(plain.mean.max())

    means, terms, length = [], [], period * (1 - 1e-3)
    for rows in data.time < data.time.min() + length, data.time > data.time.max() - length:
        means.append(float(data.value[rows].mean()))
        terms.append(np.bincount(data.owner, (data.value - means[-1]) * rows / rows.sum()))
    error = float(np.linalg.norm(terms[1] - terms[0]))
    reach = special.stdtrit(len(data.subjects) - 1, 1 - thresholds.RISK / 2) * error
    # All subjects share the swings, so a trend must also exceed a share of those.
    trend = bool(abs(means[1] - means[0]) > max(reach, _MINOR * (high - low)))
    middle = (means[0] + means[1]) / 2 if tracker.cycle else 0.0
    return Swings(middle + low, middle + high, means[0], means[1], trend)
