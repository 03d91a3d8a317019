"""Limits that a study puts on its values, and that would pass for a change in their spread."""

from dataclasses import replace

import numpy as np
from scipy import optimize, special

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note
from edyn_core.base.wording import number
from edyn_core.data.observations import Observations
from edyn_core.data.skew import is_long_tailed_from_zero

_PERIODS = 5
_PILE = 0.1  # of the values in a fifth of the window: censoring so many narrows a normal spread by 8%
_FEWEST_IN_PILE = 10
_INTERIOR = 0.2  # of the values must lie between the ends, or they say nothing of what is behind the scale
_EVIDENCE = 4.5  # in log-likelihood, for a cut-off: about 1% of normal samples reach it on either side
_SHARP = 2 / 3  # the range of the lowest 10% over that of the next 30%: 1/3 at a cut, above 1 in a tail
_MOST_FIRSTS = 2000  # of the subjects are looked at, so that a slight lack of normality is no evidence
COARSE = Note(
    "Nearly all values lie at a limit, as those of a yes or no do. Their spread then only follows their "
    "mean, so nothing is said of it or of leads.",
    "coarse",
)


def with_piles_censored(data: Observations, outset: Floats) -> tuple[Observations, list[Note]]:
    """Values at a crowded floor or ceiling stand for any level beyond it, as in a tobit model.

    But a value that all subjects have at the `outset`, such as no eggs yet, is a true one. So are the
    zeros of counts with a long tail.
    """
    if is_long_tailed_from_zero(data.value):
        return data, []
    steps = np.unique(data.value)
    period = np.minimum((data.time - data.time.min()) / np.ptp(data.time) * _PERIODS, _PERIODS - 1).astype(
        int
    )
    value, notes = data.value.copy(), []
    censored = np.zeros(len(value), dtype=np.intp) if data.censored is None else data.censored.copy()
    for side, name, (end, beside) in (-1, "floor", steps[:2]), (1, "ceiling", steps[:-3:-1]):
        pile = (data.value == end) & (censored == 0)
        counts = np.bincount(period, pile)
        if (
            end not in outset[:1]
            and ((counts > _PILE * np.bincount(period)) & (counts >= _FEWEST_IN_PILE)).any()
        ):
            value[pile], censored[pile] = (end + beside) / 2, side  # the others were rounded from beyond it
            text = (
                f"{pile.mean():.0%} of the values are {_shown(data, end)}, the {name} of their scale. That "
                "alone would change their spread, so the findings are about the levels behind the scale. "
                "The curves on show take the values as they are."
            )
            notes.append(Note(text, name))
    return replace(data, value=value, censored=censored) if notes else data, notes


def too_coarse(data: Observations) -> bool:
    """Whether nearly all values are at one limit or another, as those of a yes or no are."""
    ends = (data.value == data.value.min()) | (data.value == data.value.max())
    return bool((~ends if data.censored is None else ~ends & (data.censored == 0)).mean() < _INTERIOR)


def entry_limit(data: Observations) -> tuple[int, float] | None:
    """The side and the place of a sharp cut-off in the subjects' first values, which later values lack."""
    followed = np.flatnonzero(data.counts > 1)
    if len(followed) < thresholds.SUBJECTS_FOR_LIMIT:
        return None
    starts = data.offsets[followed[:: -(-len(followed) // _MOST_FIRSTS)]]
    first, second = data.value[starts], data.value[starts + 1]
    for side in 1, -1:
        edge = side * first == (side * first).min()
        if edge.all() or (data.censored is not None and data.censored[starts][edge].any()):
            continue
        least, low, middle = np.quantile(side * first, [0, 0.1, 0.4])
        if low - least > _SHARP * (middle - low):
            continue
        gain, limit = _cut_off(side * first)
        # Skewed values have a sharp edge too, but at every visit, and not in logarithms.
        logs = _cut_off(side * np.log(first))[0] if first.min() > 0 else gain
        if min(gain, logs) > _EVIDENCE and _cut_off(side * second)[0] < gain / 2:
            return side, side * min(limit, float((side * data.value[data.offsets[:-1]]).min()))
    return None


def on_entry(data: Observations, side: int) -> Note:
    edge = side * (side * data.value[data.offsets[:-1]]).min()
    text = (
        f"No first value is {'below' if side > 0 else 'above'} {_shown(data, edge)}, and many are close "
        "to it, as if that was a condition of entry. Such a group spreads out and regresses to the mean by "
        "itself. The findings on spread and leads allow for that; the mean and the curves on show do not."
    )
    return Note(text, "entry")


def _cut_off(values: Floats) -> tuple[float, float]:
    """How much better a normal that is cut off below fits than a whole one, and where it is cut."""
    steps, counts = np.unique(values, return_counts=True)
    if len(steps) < 3:
        return 0.0, 0.0
    limit = steps[0] - np.diff(steps).min() / 2 * (
        counts.max() > 1
    )  # rounded values reach half a step further
    x = (values - limit) / values.std()

    def loss(z: float) -> float:
        """A subject's, at the best standard deviation, if the cut is so many of them above the mean."""
        precision = (np.sqrt(z**2 * x.mean() ** 2 + 4 * (x**2).mean()) - z * x.mean()) / (2 * (x**2).mean())
        return float(((precision * x + z) ** 2).mean() / 2 - np.log(precision) + special.log_ndtr(-z))

    best = optimize.minimize_scalar(loss, bounds=(-6, 4), method="bounded")
    return len(x) * (0.5 - float(best.fun)), float(limit)


def _shown(data: Observations, value: float) -> str:
    return number(np.exp(value) if data.reading.log else value, 4)
