"""How the mean moves: its established rises and falls, or else its cycle or its swings, and their trend."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import sorted_by_mean, subsample
from edyn_core.estimation.plain import noise_bound, off_line, plain_levels
from edyn_core.estimation.sampling import sampling_of
from edyn_core.estimation.schedule import has_separate_calendars, schedule_of
from edyn_core.inference import spans
from edyn_core.inference.spread_carry import SpreadCarryFit
from edyn_core.inference.time_pairs import TimePairs
from edyn_core.uncertainty.linearisation import Linearisation
from edyn_core.uncertainty.simultaneous import simultaneous_tail

_MOST_MOVES = 3  # that fit in a sentence
# Rules of thumb.
_MINOR = 0.15  # of the mean's range: a smaller move is left out of its outline
_VISITS_FOR_SWINGS = 12  # among fewer, every turn can be seen at a glance
_SURE = 2  # standard errors, beyond which a gap or a jump is no chance
_SWING_SPAN = 0.2  # of the study: over which a mean that swings is averaged, at either end


class Trend(NamedTuple):
    """The means over a first and a last period, and whether they are established to differ."""

    first: float
    last: float
    clear: bool


class Swings(NamedTuple):
    """A mean that goes up and down too often for an outline. No figure is the model's."""

    low: float
    high: float
    first: float  # the mean over the first cycle or, if there is no cycle, over the first `_SWING_SPAN`
    last: float
    trend: bool  # whether those two are established to differ
    of_all: bool = True  # whether `low` and `high` are those of all subjects, and not of a few
    stayers: Trend | None = None  # of those seen in both periods, if the trend of all would mislead


def moves(spread_carry: SpreadCarryFit, mean: Linearisation, risk: float) -> tuple[tuple[int, int], ...]:
    """Return the positions among the tested times between which the mean is established to move."""
    times = TimePairs.of(spread_carry.t)
    move = times.change(mean)
    size = np.abs(move.value)
    half_width = move.half_width(simultaneous_tail(move, risk, spans.allowances(times)))
    rounding = 1e-9 * np.nanmax(np.abs(mean.value))
    clear = size > np.maximum(half_width, rounding)
    if spread_carry.plain_mean and not spread_carry.warns_of("cohorts"):
        clear &= _not_by_selection(spread_carry, times, move.value)
    minor = _MINOR * (np.nanmax(mean.value) - np.nanmin(mean.value))
    named = spans.best_spans(times.first, times.last, move.value, size - minor, clear, _MOST_MOVES)
    return tuple(_between_extremes(mean.value, int(times.first[i]), int(times.last[i]), minor) for i in named)


def _not_by_selection(spread_carry: SpreadCarryFit, times: TimePairs, move: Floats) -> Bools:
    """Return for each two times whether the subjects seen at both do not move the other way."""
    table = spread_carry.near.by_subject()
    seen, values = np.isfinite(table).astype(float), np.nan_to_num(table)
    total_move_of_seen = (seen.T @ values - values.T @ seen)[times.first, times.last]
    return np.asarray(total_move_of_seen * move >= 0)


def _between_extremes(mean: Floats, first: int, last: int, minor: float) -> tuple[int, int]:
    """Return the ends of a move, each replaced by the mean's extreme if that lies well beyond it.

    A fall that first rises, or ends in a rebound, would hide that. So it is told from top to bottom.
    """
    rising = np.sign(mean[last] - mean[first]) * mean
    top = first + int(np.nanargmax(rising[first : last + 1]))
    if rising[top] - rising[last] > minor:
        last = top
    bottom = first + int(np.nanargmin(rising[first : last + 1]))
    if rising[first] - rising[bottom] > minor:
        first = bottom
    return first, last


def among_seen(spread_carry: SpreadCarryFit, mean: Linearisation) -> Floats:
    """Return the table's own mean where the model's, by counting leavers, is another; elsewhere NaN."""
    if sampling_of(spread_carry.seen).step_valued or spread_carry.seen.censored is not None:
        return np.full_like(mean.value, np.nan)
    near = spread_carry.near
    plain = near.mean_with_errors()
    allowed = _SURE * plain.error + thresholds.MEAN_MISS * np.ptp(plain.value)
    apart = np.abs(plain.value - mean.value) > allowed
    return np.where(apart & (near.followed < thresholds.COMPLETE), plain.value, np.nan)


def swings(spread_carry: SpreadCarryFit) -> Swings | None:
    """Return the swings of a cycle, or of a mean that jumps about from visit to visit."""
    data = subsample(sorted_by_mean(spread_carry.inside))
    if cycle := spread_carry.cycle:
        of_all = not spread_carry.warns_of("paced visits") and _attends_every_phase(data, cycle.period)
        found = _with_trend(data, cycle.period, cycle.low, cycle.high)
        return found._replace(of_all=of_all and not found.stayers)
    if not _jumps_about(subsample(sorted_by_mean(spread_carry.seen))):
        return None
    plain = plain_levels(data)
    return _with_trend(data, _SWING_SPAN * np.ptp(plain.t), float(plain.mean.min()), float(plain.mean.max()))


def _jumps_about(data: Observations) -> bool:
    """Return whether the mean jumps from visit to visit, beyond chance and by enough to matter."""
    plain = plain_levels(data)
    if not plain.at_visits or len(plain.t) < _VISITS_FOR_SWINGS or sampling_of(data).step_valued:
        return False
    if has_separate_calendars(data):  # the jumps would be from one cohort to another
        return False
    in_table = float(np.mean(off_line(plain.t, plain.mean) ** 2))
    squared_jump = min(in_table, _squared_jump_of_same_subjects(data))
    by_chance = np.where(plain.representative, noise_bound(data) / plain.count, plain.mean_error**2)
    return bool(squared_jump > max(_SURE**2 * np.nanmean(by_chance), (_MINOR * np.ptp(plain.mean)) ** 2))


def _attends_every_phase(data: Observations, period: float) -> bool:
    """Return whether, in the usual cycle, the thinnest visit has at least half as many as the fullest."""
    plain = plain_levels(data)
    by_cycle = pd.Series(plain.count).groupby((plain.t - plain.t[0]) // period)
    return bool(not plain.at_visits or (by_cycle.min() / by_cycle.max()).median() >= 0.5)


def _squared_jump_of_same_subjects(data: Observations) -> float:
    """Return how far the mean lies off the line through its neighbours, among those seen at all three visits.

    The table's means also jump where other subjects attend. It is infinite if no subject can tell.
    """
    schedule = schedule_of(data)
    assert schedule
    jumps = pd.DataFrame(off_line(schedule.times, schedule.table(data))).mean().dropna()
    return float((jumps**2).mean()) if len(jumps) else np.inf


def _with_trend(data: Observations, period: float, low: float, high: float) -> Swings:
    """Return swings between `low` and `high`, with the means over the first and the last `period`.

    Who left or entered can make a trend between those, or hide one. The subjects seen in both can tell.
    """
    length = period * (1 - 1e-3)  # a visit one whole period on belongs to the next
    early, late = data.time < data.time.min() + length, data.time > data.time.max() - length
    seen = _trend(data, early, late, extent=high - low)
    found = Swings(low, high, *seen)
    stayed = (np.bincount(data.owner, early) > 0) & (np.bincount(data.owner, late) > 0)
    if stayed.all() or stayed.sum() < thresholds.SUBJECTS_ACROSS:
        return found
    theirs, extent = stayed[data.owner], float(np.ptp(plain_levels(data.keep_subjects(stayed)).mean))
    stayers = _trend(data, early & theirs, late & theirs, extent=extent)
    within = stayers.last - stayers.first
    selected = abs(seen.last - seen.first - within) > min(abs(within), _MINOR * (high - low))
    beyond_chance = _trend(data, early & theirs, late & theirs, extent=0).clear
    misleads = (selected or not beyond_chance) if seen.clear else stayers.clear
    return found._replace(stayers=stayers) if misleads else found


def _trend(data: Observations, early: Bools, late: Bools, *, extent: float) -> Trend:
    """Return the trend from the `early` rows to the `late` ones, beneath swings of this `extent`."""

    def mean_and_influence(rows: Bools) -> tuple[float, Floats]:
        """Return the mean of these rows, in which a subject counts once however often it is seen."""
        counts = np.bincount(data.owner, rows)
        weights = np.where(rows, 1 / np.maximum(counts, 1)[data.owner], 0) / np.count_nonzero(counts)
        mean = float(weights @ data.value)
        return mean, np.asarray(np.bincount(data.owner, weights * (data.value - mean)))

    first, influence_on_first = mean_and_influence(early)
    last, influence_on_last = mean_and_influence(late)
    df = max(len(np.unique(data.owner[early | late])) - 1, 1)
    change = Linearisation.from_sandwich(
        np.array([last - first]), (influence_on_last - influence_on_first)[:, None], df
    )
    # All subjects share the swings, so a trend must also exceed a share of those.
    return Trend(
        first, last, clear=bool(abs(last - first) > max(change.half_width().item(), _MINOR * extent))
    )
