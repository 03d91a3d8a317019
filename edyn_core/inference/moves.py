"""How the mean moves: its established rises and falls, or else its cycle or its swings, and their trend."""

from typing import NamedTuple

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.estimation.design import sorted_by_mean, subsample
from edyn_core.estimation.plain import noise_bound, off_line, plain_levels
from edyn_core.estimation.sampling import sampling_of
from edyn_core.inference import spans
from edyn_core.inference.spread_carry import SpreadCarryFit
from edyn_core.uncertainty.linearisation import Linearisation
from edyn_core.uncertainty.simultaneous import simultaneous_tail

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


def moves(spread_carry: SpreadCarryFit, mean: Linearisation, risk: float) -> tuple[tuple[int, int], ...]:
    """Return the positions among the tested times between which the mean is established to move."""
    t, (first, last) = spread_carry.t, np.triu_indices(len(spread_carry.t))
    move = mean.map(lambda x: x[..., last] - x[..., first])
    half_width, size = move.half_width(simultaneous_tail(move, risk, spans.allowances(t))), np.abs(move.value)
    clear = size > np.maximum(half_width, 1e-9 * np.nanmax(np.abs(mean.value)))
    if spread_carry.plain_mean and all(note.kind != "cohorts" for note in spread_carry.warnings):
        clear &= _not_by_selection(spread_carry, move.value)
    minor = _MINOR * (np.nanmax(mean.value) - np.nanmin(mean.value))
    named = spans.best_spans(first, last, move.value, size - minor, clear, _MOST_MOVES)
    return tuple(_between_extremes(mean.value, int(first[i]), int(last[i]), minor) for i in named)


def _not_by_selection(spread_carry: SpreadCarryFit, move: Floats) -> Bools:
    """Return for each two times whether the subjects seen at both do not move the other way."""
    table, (first, last) = spread_carry.near.by_subject(), np.triu_indices(len(spread_carry.t))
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


def among_seen(spread_carry: SpreadCarryFit, mean: Linearisation) -> Floats:
    """Return the table's own mean where the model's, by counting leavers, is another; elsewhere NaN."""
    if sampling_of(spread_carry.seen).exact or spread_carry.seen.censored is not None:
        return np.nan * mean.value
    near = spread_carry.near
    plain = near.mean_with_errors()
    apart = np.abs(plain.value - mean.value) > 2 * plain.error + thresholds.MEAN_MISS * np.ptp(plain.value)
    return np.where(apart & (near.followed < thresholds.COMPLETE), plain.value, np.nan)


def swings(spread_carry: SpreadCarryFit) -> Swings | None:
    """Return the swings of a cycle, or of a mean that jumps about from visit to visit."""
    data = subsample(sorted_by_mean(spread_carry.seen))
    if spread_carry.cycle:
        period, low, high = spread_carry.cycle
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
    change = Linearisation.from_sandwich(
        np.diff(means), np.subtract(terms[1], terms[0], dtype=float)[:, None], len(data.subjects) - 1
    )
    # All subjects share the swings, so a trend must also exceed a share of those.
    trend = bool(abs(change.value.item()) > max(change.half_width().item(), _MINOR * (high - low)))
    middle = (means[0] + means[1]) / 2 if spread_carry.cycle else 0.0
    return Swings(middle + low, middle + high, means[0], means[1], trend)
