"""Wide tables: a row a subject, a column a time."""

import re
from dataclasses import dataclass, replace

import numpy as np

from edyn_core.base.arrays import Ints
from edyn_core.base.cache import cached
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.cells.times import kind_of
from edyn_core.data.shapes.block import at_rows, filled_cells, side_by_side
from edyn_core.data.shapes.families import Family, families, family_of, name_parts, paired
from edyn_core.data.tables import limits, names
from edyn_core.data.tables.column import TEXT, Column, groups, owners
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.errors import DataError

__all__ = ["Family", "families", "family_of", "instrument_rows", "paired", "sections", "unfolded"]

_NUMBER_WITH_UNIT = re.compile(r"[\d.,]+[^\W\d_]+")  # such as 5km or 405nm
_INSTRUMENT_WORDS = ("time", "temp", "temperature")


@dataclass(frozen=True, eq=False)
class _Cells:
    """The cells of a family that become the rows of the long table."""

    row: Ints  # in the wide table
    column: Ints  # in the family
    times: Column
    time_title: str


@cached
def unfolded(table: Table, subject: str | None, value: str | None, time: str | None) -> Table:
    """Return the table with a row for each filled cell. It ends on the line, the time and the value.

    `value` names a column of the family of values, and `time` one of a paired family of times.
    """
    stem, family = family_of(table, value)
    family = {name: its_time for name, its_time in family.items() if name != subject}
    block = side_by_side([table.data[name] for name in family])
    row, column = filled_cells(block)
    if not len(row):
        raise DataError("The columns named after times are all empty. Choose other columns.")
    time_title, value_title = _titles(stem, family)
    cells = _Cells(row, column, Column(np.array(list(family.values()), dtype=TEXT()), column), time_title)
    remark = _remark(family, n_empty=block.codes.size - len(row), has_paired_times=bool(time))
    others = _other_columns(table, family, subject)

    if time:
        time_title, time_family = family_of(table, time)
        time_columns = _partners(family, time_family, time)
        time_block = side_by_side([table.data[name] for name in time_columns])
        cells = _Cells(row, column, at_rows(time_block, row, column), time_title)
        others = {name: other for name, other in others.items() if name not in time_family}
        remark += f" Their times stand in the columns from {quoted(time_columns[0])} on."
    elif subject:
        row_titles = instrument_rows(table.data[table.find(subject)])
        if row_titles:
            cells = _without_instrument_rows(cells, block, row_titles)
            remark += f" The rows {quoted_list(list(dict.fromkeys(row_titles.values())))} are no subjects."

    limits.check_shape(len(cells.row), len(others))
    titles = [*others, "line", cells.time_title, value_title]
    data = [
        *(at_rows(other, cells.row) for other in others.values()),
        Column(table.lines, cells.row),
        cells.times,
        at_rows(block, cells.row, cells.column),
    ]
    return replace(
        table,
        data=dict(zip(unique_names(titles), data, strict=True)),
        lines=table.lines[cells.row],
        remarks=(*table.remarks, remark),
    )


def _titles(stem: str, family: Family) -> tuple[str, str]:
    """Return what to call the time and the value: "week" and "weight" for the stem "weight week"."""
    title, measure = name_parts(f" {stem}")  # the space lets a stem such as "[volume]" be all measure
    words = names.words(title)
    time_words = [word for word in words if _is_time_word(word)]
    if not time_words and all(_NUMBER_WITH_UNIT.fullmatch(name) for name in family):
        time_words = list(words)
    value_words = [word for word in words if word not in (*time_words, "x", "v", "column")]
    return " ".join(time_words) or "time", " ".join([*value_words, measure]).strip() or "value"


def _is_time_word(word: str) -> bool:
    return bool(names.time_rank(word) or (names.as_unit(word) and word != "y"))


def _remark(family: Family, *, n_empty: int, has_paired_times: bool) -> str:
    columns = list(family)
    remark = (
        f"The table is wide: each row is a subject, and the {len(columns):,} columns from "
        f"{quoted(columns[0])} to {quoted(columns[-1])} are {'values' if has_paired_times else 'times'}."
    )
    if n_empty:
        remark += f" Of their cells, {n_empty:,} are empty."
    return remark


def _other_columns(table: Table, family: Family, subject: str | None) -> dict[str, Column]:
    """Return the columns outside the family, with each section's name carried down to all of its rows."""
    others = {name: column for name, column in table.data.items() if name not in family}
    for name in sections(table):
        if name in others and name != subject:
            section_of_row, _ = owners(others[name])
            others[name] = Column(np.array(groups(others[name]).names, dtype=TEXT()), section_of_row)
    return others


def _partners(family: Family, time_family: Family, time: str) -> list[str]:
    """Return, for each column of values, the column of times that has the same number in its name."""
    by_number = {number: name for name, number in time_family.items()}
    for name, number in family.items():
        if number not in by_number:
            raise DataError(f"No column like {quoted(time)} holds the times of {quoted(name)}.")
    return [by_number[number] for number in family.values()]


def _without_instrument_rows(cells: _Cells, block: Column, row_titles: dict[int, str]) -> _Cells:
    """Return the cells of the wells alone, timed by the nearest row of times above them if there is one."""
    kept = np.flatnonzero(~np.isin(cells.row, list(row_titles)))
    row, column = cells.row[kept], cells.column[kept]
    time_rows = [position for position, title in row_titles.items() if names.time_rank(title)]
    if not time_rows:
        return _Cells(row, column, at_rows(cells.times, kept), cells.time_title)
    time_row_above = np.array(time_rows)[np.maximum(np.searchsorted(time_rows, row) - 1, 0)]
    return _Cells(row, column, at_rows(block, time_row_above, column), row_titles[time_rows[0]])


def sections(table: Table) -> list[str]:
    """Return the leading columns that name each of several sections on its first row only."""
    return [name for name in table.columns[:2] if _names_sections(table.data[name])]


def _names_sections(column: Column) -> bool:
    if kind_of(column) == "number":
        return False
    _, carried_down = owners(column)
    return carried_down and len(groups(column).names) > 1


def instrument_rows(subjects: Column) -> dict[int, str]:
    """Return the position and the title of each row that holds a plate reader's times or temperatures.

    Some readers put two such rows above the wells of each plate.
    """
    if len(subjects.codes) < 4:  # no room for those and two wells
        return {}
    titles = [title for title in subjects.texts(slice(2)) if _is_instrument_title(title)]
    if not titles:
        return {}
    return {row: title for row, title in enumerate(subjects.texts(slice(None))) if title in titles}


def _is_instrument_title(title: str) -> bool:
    words = names.words(title)
    return bool(words) and words[0] in _INSTRUMENT_WORDS
