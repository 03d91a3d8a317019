"""The observations of one new subject, typed or pasted as text."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data import censoring
from edyn_core.data.cells.bounds import bound
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError

_FORM = "Give a time and a value on each line, such as 120.5 and 180, with a point as the decimal mark."


class _Row(NamedTuple):
    line: int
    time: float
    value: float  # on the original scale
    side: int  # on which it is censored, as in `Observations.censored`


def read_pasted(text: str, *, like: Observations) -> Observations:
    """Return the text as a subject that is read as those of `like` are.

    Times are in the unit of `like`; values are on the original scale and are logged if `like` is.
    """
    rows = _rows(text, like)
    lines = np.array([row.line for row in rows])
    time = np.array([row.time for row in rows])
    value = np.array([row.value for row in rows])
    side = np.array([row.side for row in rows])
    if like.reading.log:
        value = _logarithms(value, lines)

    distinct_times, first_rows, tie = np.unique(time, return_index=True, return_inverse=True)
    keep_last = bool(like.reading.replay or like.reading.hold)  # as among the fitted subjects
    return replace(
        like,
        subjects=np.array(["New subject"], dtype=object),
        offsets=np.array([0, len(distinct_times)]),
        time=distinct_times,
        value=_one_value_per_time(value, tie, keep_last=keep_last),
        lines=lines[first_rows],
        screen=None,
        opening=None,
        carried=None,
        censored=censoring.marks(censoring.of_means(side, tie), like.reading),
        categories={},
        tallies=(),
        remarks=(),
        warnings=(),
        skewed=False,
    )


def _rows(text: str, like: Observations) -> list[_Row]:
    """Return a row for each line that is not blank. A first line without a digit holds column names."""
    lines = {number: line.strip() for number, line in enumerate(text.splitlines(), 1) if line.strip()}
    if lines and not re.search(r"\d", lines[min(lines)]):
        del lines[min(lines)]
    if not lines:
        raise DataError(f"There are no observations in the pasted text. {_FORM}")
    return [_row(number, line, like) for number, line in lines.items()]


def _row(number: int, line: str, like: Observations) -> _Row:
    refusal = f"Line {number} of the pasted text, {line!r:.40}, is not two numbers. {_FORM}"
    try:
        time_cell, value_cell = re.split(r"\s*[;,]\s*|\s+", line, maxsplit=1)
        time = float(time_cell)
        side, stated_limit = bound(value_cell)
        if not side:
            value = float(value_cell)
        elif stated_limit:
            value = float(stated_limit)
        else:
            value = _usual_limit(like, side)
    except ValueError:
        raise DataError(refusal) from None
    if not math.isfinite(time + value):
        raise DataError(refusal)
    return _Row(number, time, value, side)


def _usual_limit(like: Observations, side: int) -> float:
    """Return the fitted subjects' median limit on that side, on the original scale; NaN if they have none."""
    if like.censored is None or not (like.censored == side).any():
        return math.nan
    limit = np.median(like.value[like.censored == side])
    return float(np.exp(limit) if like.reading.log else limit)


def _logarithms(value: Floats, lines: Ints) -> Floats:
    if (value <= 0).any():
        raise DataError(
            f"The value on line {lines[value <= 0][0]} is not positive, and this analysis takes "
            "logarithms. Correct or remove it."
        )
    return np.log(value)


def _one_value_per_time(value: Floats, tie: Ints, *, keep_last: bool) -> Floats:
    """Return the last or the mean of the values at each distinct time, which `tie` numbers from 0."""
    if keep_last:
        last_rows = [np.flatnonzero(tie == i)[-1] for i in range(tie.max() + 1)]
        return value[last_rows]
    return np.bincount(tie, value) / np.bincount(tie)
