"""Values that are known only to lie beyond a limit. Each stands at its limit, with a mark for the side."""

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.base.notes import Note
from edyn_core.base.wording import counted, number, quoted
from edyn_core.data.cells.bounds import names_limit
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Rows
from edyn_core.data.tables import names
from edyn_core.data.tables.table import Table

_BELOW, _ABOVE = -1, 1  # the marks, as in `Observations.censored`


def put_at_limits(rows: Rows, table: Table, name: str, reading: Reading) -> list[Note]:
    """Give the censored rows their limit as their value, and return notes on how many there are."""
    column = table.data[name]
    cells = numbers(column)
    if cells.limits is None or cells.side is None or not np.isfinite(rows.value).any():
        return []
    codes = column.codes[rows.index]
    rows.censored = cells.side[codes]
    limits = cells.limits.read(reading.decimal)[codes]
    notes = []
    for side in (_BELOW, _ABOVE):
        is_censored = rows.censored == side
        if not is_censored.any():
            continue
        text = _how_many(rows, table, name, reading, side, is_censored)
        lacks_limit = is_censored & np.isnan(limits)
        if lacks_limit.any():
            inferred, source = _inferred_limit(rows, table, reading, side, lacks_limit, limits[is_censored])
            limits[lacks_limit] = inferred
            example = quoted(column.text(rows.index[lacks_limit.argmax()]))
            text += (
                f" {example} gives no limit, so {source} is used. Empty any such cell that means 'not done'."
            )
        notes.append(Note(text, "censored"))
    rows.value = np.where(rows.censored != 0, limits, rows.value)
    return notes


def _how_many(rows: Rows, table: Table, name: str, reading: Reading, side: int, is_censored: Bools) -> str:
    """Return two sentences: how many values are censored on one side, and what is done with them."""
    count = int(is_censored.sum())
    verb = "is" if count == 1 else "are"
    beyond = "below" if side == _BELOW else "above"
    first = rows.index[is_censored.argmax()]
    example = f"{quoted(table.data[name].text(first))} on line {table.lines[first]}"
    use = "The limit stands in for them." if _is_step_valued(reading) else "They count as censored."
    return (
        f"{counted(count, 'value')} ({is_censored.mean():.0%}) {verb} {beyond} a limit, "
        f"such as {example}. {use}"
    )


def _inferred_limit(
    rows: Rows, table: Table, reading: Reading, side: int, lacks_limit: Bools, stated_limits: Floats
) -> tuple[Floats | float, str]:
    """Return the limit of the rows that lack one, and where it comes from.

    That is a column of limits; else the limit that other cells state; else the most extreme value measured.
    """
    for name, column in table.data.items():
        if names_limit(names.bare(name), side):
            limits = numbers(column).read(reading.decimal)[column.codes[rows.index]]
            if np.isfinite(limits).any():
                return np.nan_to_num(limits[lacks_limit], nan=_commonest(limits)), f"column {quoted(name)}"
    if np.isfinite(stated_limits).any():
        limit = _commonest(stated_limits)
        return limit, f"that of the other cells, {number(limit, digits=6)},"
    measured = rows.value[np.isfinite(rows.value)]
    if measured.min() == 0 < measured.max():  # a zero, as before a dose, is no measured concentration
        measured = measured[measured > 0]
    if side == _BELOW:
        return float(measured.min()), f"the smallest value measured, {number(measured.min(), digits=6)},"
    return float(measured.max()), f"the largest value measured, {number(measured.max(), digits=6)},"


def _commonest(values: Floats) -> float:
    """Return the commonest of the finite values."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return float(distinct[counts.argmax()])


def of_means(censored: Ints, group: Ints) -> Ints:
    """Return the mark of each group's mean, which is 0 if it has terms that are censored on both sides.

    A mean with a term that is at most its limit is itself at most the mean as computed.
    """
    has_term_below = np.bincount(group, censored == _BELOW) > 0
    has_term_above = np.bincount(group, censored == _ABOVE) > 0
    return has_term_above.astype(np.intp) - has_term_below.astype(np.intp)


def marks(censored: Ints | None, reading: Reading) -> Ints | None:
    """Return the marks as `Observations.censored` has them, which is None if nothing counts as censored.

    The value of a step function is never a noisy sample beyond a limit.
    """
    if censored is None or _is_step_valued(reading) or not censored.any():
        return None
    return censored


def _is_step_valued(reading: Reading) -> bool:
    return bool(reading.hold or reading.replay)
