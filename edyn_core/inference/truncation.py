"""Limits that a study puts on its values, and that would pass for a change in their spread."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note
from edyn_core.base.wording import number
from edyn_core.data.observations import Observations
from edyn_core.data.skew import is_long_tailed_from_zero

# Rules of thumb.
_PERIODS = 5  # into which the window is cut, to look for a pile in each
_PILE = 0.1  # of the values in a fifth of the window: censoring so many narrows a normal spread by 8%
_FEWEST_IN_PILE = 10
_INTERIOR = 0.2  # of the values must lie between the ends, or they say nothing of what is behind the scale
_LEAST_GAIN = 4.5  # in log-likelihood, for a cut-off: about 1% of normal samples reach it on either side
_SHARP = 2 / 3  # the range of the lowest 10% over that of the next 30%: 1/3 at a cut, above 1 in a tail
_CUT_RANGE = (-6, 4)  # standard deviations from the mean, between which a cut-off is looked for
_MOST_FIRSTS = 2000  # of the subjects are looked at, so that a slight lack of normality is no evidence
COARSE = Note(
    "Nearly all values lie at a limit, as those of a yes or no do. Their spread then only follows their "
    "mean, so nothing is said of it or of leads.",
    "coarse",
)


class _CutOff(NamedTuple):
    gain: float  # in log-likelihood, of a normal that is cut off below over a whole one
    limit: float


def with_piles_censored(data: Observations, outset: Floats) -> tuple[Observations, list[Note]]:
    """Return the data with the values at a crowded floor or ceiling censored, and a warning for each.

    Such values stand for any level beyond the limit, as in a tobit model. But a value that all subjects have
    at the `outset`, such as no eggs yet, is a true one. So are the zeros of counts with a long tail.
    """
    if is_long_tailed_from_zero(data.value):
        return data, []
    unit_time = (data.time - data.time.min()) / np.ptp(data.time)
    period = np.minimum(unit_time * _PERIODS, _PERIODS - 1).astype(int)
    distinct = np.unique(data.value)
    value = data.value.copy()
    censored = np.zeros(len(value), dtype=np.intp) if data.censored is None else data.censored.copy()
    notes = []
    for side, name, inward in (-1, "floor", distinct), (1, "ceiling", distinct[::-1]):
        end, next_to_end = inward[:2]
        pile = (data.value == end) & (censored == 0)
        counts = np.bincount(period, pile)
        crowded = (counts > _PILE * np.bincount(period)) & (counts >= _FEWEST_IN_PILE)
        if end in outset[:1] or not crowded.any():
            continue
        value[pile] = (end + next_to_end) / 2  # the others were rounded from beyond it
        censored[pile] = side
        text = (
            f"{pile.mean():.0%} of the values are {_shown(data, end)}, the {name} of their scale. That "
            "alone would change their spread, so the findings are about the levels behind the scale. "
            "The curves on show take the values as they are."
        )
        notes.append(Note(text, name))
    if not notes:
        return data, []
    return replace(data, value=value, censored=censored), notes


def too_coarse(data: Observations) -> bool:
    """Return whether nearly all values are at one limit or another, as those of a yes or no are."""
    interior = (data.value > data.value.min()) & (data.value < data.value.max())
    if data.censored is not None:
        interior &= data.censored == 0
    return bool(interior.mean() < _INTERIOR)


def entry_limit(data: Observations) -> tuple[int, float] | None:
    """Return the side and the place of a sharp cut-off in the subjects' first values that later values lack.

    The side is 1 if first values lie above the limit, and −1 if below it.
    """
    followed = np.flatnonzero(data.counts > 1)
    if len(followed) < thresholds.SUBJECTS_FOR_LIMIT:
        return None
    starts = data.offsets[followed[:: math.ceil(len(followed) / _MOST_FIRSTS)]]
    first, second = data.value[starts], data.value[starts + 1]
    for side in 1, -1:  # times the side, any limit is a lower one
        at_edge = side * first == (side * first).min()
        if at_edge.all() or (data.censored is not None and data.censored[starts][at_edge].any()):
            continue
        if (side * second).min() == (side * first).min() == (side * data.value).min():
            continue  # later values reach the edge too, and none passes it: it is the end of the scale
        least, low, middle = np.quantile(side * first, [0, 0.1, 0.4])
        if low - least > _SHARP * (middle - low):
            continue
        cut = _cut_off(side * first)
        # Skewed values have a sharp edge too, but at every visit, and not in logarithms.
        gain_in_logs = _cut_off(side * np.log(first)).gain if first.min() > 0 else cut.gain
        if min(cut.gain, gain_in_logs) > _LEAST_GAIN and _cut_off(side * second).gain < cut.gain / 2:
            return side, side * min(cut.limit, side * _extreme_first_value(data, side))
    return None


def _extreme_first_value(data: Observations, side: int) -> float:
    """Return the lowest of all subjects' first values for side 1, and the highest for −1."""
    first = data.value[data.offsets[:-1]]
    return float(first.min() if side > 0 else first.max())


def on_entry(data: Observations, side: int) -> Note:
    """Return the warning that there is a limit of entry on this side."""
    edge = _extreme_first_value(data, side)
    text = (
        f"No first value is {'below' if side > 0 else 'above'} {_shown(data, edge)}, and many are close "
        "to it, as if that was a condition of entry. Such a group spreads out and regresses to the mean by "
        "itself. The findings on spread and leads allow for that; the mean and the curves on show do not."
    )
    return Note(text, "entry")


def _cut_off(values: Floats) -> _CutOff:
    """Fit a normal distribution that is truncated just below the values."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 3:
        return _CutOff(gain=0.0, limit=0.0)
    limit = distinct[0]
    if counts.max() > 1:  # rounded values reach half a step further
        limit -= np.diff(distinct).min() / 2
    x = (values - limit) / values.std()
    mean, mean_square = x.mean(), (x**2).mean()

    def loss(z: float) -> float:
        """Return minus the log-likelihood per value at the best SD, if the cut is z SDs above the mean."""
        inverse_sd = (np.sqrt(z**2 * mean**2 + 4 * mean_square) - z * mean) / (2 * mean_square)
        return float(((inverse_sd * x + z) ** 2).mean() / 2 - np.log(inverse_sd) + special.log_ndtr(-z))

    best = optimize.minimize_scalar(loss, bounds=_CUT_RANGE, method="bounded")
    loss_of_whole_normal = 0.5  # since x has variance 1
    return _CutOff(gain=len(x) * (loss_of_whole_normal - float(best.fun)), limit=float(limit))


def _shown(data: Observations, value: float) -> str:
    return number(np.exp(value) if data.reading.log else value, 4)
