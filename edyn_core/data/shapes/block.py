"""Several columns of values as one block of rows × columns, whose filled cells become a long table's rows."""

import numpy as np

from edyn_core.base.arrays import Bools, Ints
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import Column, is_missing


def side_by_side(columns: list[Column]) -> Column:
    """Return the columns as one, whose codes are rows × columns. Too many values are refused beforehand."""
    n_rows = len(columns[0].codes)
    if n_rows * len(columns) > limits.max_rows():
        filled = sum(int(np.count_nonzero(_is_filled(column))) for column in columns)
        limits.check_shape(filled, rows_are="measurements")
    # Numbers, dates and durations can stand beside each other, or beside text, only as text.
    kinds = {"f" if column.cells.dtype.kind in "biuf" else column.cells.dtype.kind for column in columns}
    if len(kinds) > 1:
        columns = [_as_text(column) for column in columns]
    cells = np.concatenate([column.cells for column in columns])
    first_cells = np.cumsum([0] + [len(column.cells) for column in columns[:-1]])
    codes = np.column_stack([column.codes for column in columns]) + first_cells
    coded = None
    if any(column.coded is not None for column in columns):
        coded = np.concatenate([numbers(column).read(None) for column in columns])
    return Column(cells, codes, coded)


def _as_text(column: Column) -> Column:
    return column if column.is_text else Column.of(column.texts(slice(None)))


def _is_filled(column: Column) -> Bools:
    """Return whether each row has a cell, by a test that keeps nothing in memory."""
    cells = column.cells
    # Only NaN and NaT differ from themselves.
    is_empty = [is_missing(cell) for cell in cells.tolist()] if column.is_text else cells != cells
    return np.asarray(~np.asarray(is_empty, dtype=bool)[column.codes])


def filled_cells(block: Column) -> tuple[Ints, Ints]:
    """Return the row and the column of each cell of a block that is not empty."""
    row, column = np.nonzero(~numbers(block).empty[block.codes])
    limits.check_shape(len(row), rows_are="measurements")
    return row, column


def at_rows(column: Column, *index: Ints) -> Column:
    """Return a column at some rows, or a block at some rows and columns. The cells are shared, not copied."""
    return Column(column.cells, column.codes[index], column.coded)
