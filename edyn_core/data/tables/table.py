"""A file's cells under their column names."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from edyn_core.base.arrays import Ints
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.tables.column import Column, groups, natural_key
from edyn_core.data.tables.grid import CELL_LENGTH, Grid, shown_columns
from edyn_core.data.tables.names import squeezed
from edyn_core.data.tables.tally import Tally
from edyn_core.errors import DataError

# Rules of thumb: a column with more distinct words, or numbers, is no category.
_MOST_NAMED_LEVELS = 200
_MOST_NUMBERED_LEVELS = 20
# Limits on what is shown, by rule of thumb.
_MOST_CATEGORIES = 50
_QUOTED_COLUMNS = 12
_EXCERPT_ROWS = 50


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Parsed once; every `Reading` of the same sheet, cells and encoding starts from here."""

    name: str
    data: Mapping[str, Column]
    lines: Ints  # where each row stands in the file
    sheets: tuple[str, ...] = ()  # of a workbook, or the members of a zip archive
    sheet: str | None = None
    encoding: str | None = None  # None unless the file is text
    point_is_usual: bool = True  # whether 1.234 can be taken at face value, failing other evidence
    tallies: tuple[Tally, ...] = ()
    remarks: tuple[str, ...] = ()
    grid: Grid | None = None  # None unless the file is a sheet or text
    cells: str | None = None  # the block of the grid, unless all of it was read
    header_line: int = 0  # 0 if there is none
    places: Mapping[str, int] = field(default_factory=dict)  # of the columns in the grid
    aliases: Mapping[str, str] = field(default_factory=dict)  # by what another row of the header calls them
    source: str | None = None  # of several files or sheets that were stacked, the column of their names

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.data)

    @property
    def n_rows(self) -> int:
        return len(self.lines)

    def preview(self, n: int) -> list[list[str]]:
        """Return the first rows, as text."""
        columns = (column.texts(slice(n)) for column in self.data.values())
        return [list(row) for row in zip(*columns, strict=True)]

    def excerpt(self) -> Grid:
        """Return a grid for a table that was not saved as a sheet: its header, on line 0, and first rows."""
        columns = shown_columns(len(self.data))
        lines = [0, *self.lines[:_EXCERPT_ROWS].tolist()]
        rows = [self.columns, *self.preview(_EXCERPT_ROWS)]
        shown = [tuple(row[j][:CELL_LENGTH] for j in columns) for row in rows]
        return Grid(tuple(zip(lines, shown, strict=True)), columns)

    def first_cells(self) -> str:
        """Return the columns' names with a cell of each, for a message."""
        shown = []
        for name, column in list(self.data.items())[:_QUOTED_COLUMNS]:
            cell = next((text for text in column.texts(slice(100)) if text), "")
            shown.append(f"{quoted(name)} (holding {quoted(cell)})")
        listed = ", ".join(shown)
        if len(self.data) > len(shown):
            return f"{listed} and {len(self.data) - len(shown):,} more"
        return listed

    @cached_property
    def levels(self) -> Mapping[str, tuple[str, ...]]:
        """The category columns, with their values."""
        levels = {name: _levels(column) for name, column in self.data.items()}
        categories = [name for name in levels if levels[name]]
        return {name: levels[name] for name in categories[:_MOST_CATEGORIES]}

    def has(self, wanted: str) -> bool:
        wanted = self.present_name(wanted)
        return wanted in self.data or any(squeezed(name) == squeezed(wanted) for name in self.data)

    def present_name(self, wanted: str) -> str:
        """Return the name of a column that an old link knows by its number, or by another row of the header.

        The release that made the link may have taken that row for the header, or have seen none.
        """
        if wanted in self.data:
            return wanted
        numbered = re.fullmatch(r"column (\d{1,5})", wanted)
        if self.grid and numbered:
            place = self.grid.columns[0] + int(numbered[1]) - 1
            return next((name for name in self.places if self.places[name] == place), wanted)
        return self.aliases.get(wanted, wanted)

    def find(self, wanted: str) -> str:
        """Return the name of the column meant, whatever the letter case and spacing."""
        wanted = self.present_name(wanted)
        if wanted in self.data:
            return wanted
        alike = [name for name in self.data if squeezed(name) == squeezed(wanted)]
        if len(alike) != 1:
            raise DataError(
                f"There is no column {quoted(wanted)}. Choose one of {quoted_list(self.columns, 30)}."
            )
        return alike[0]

    def __repr__(self) -> str:
        return f"<Table {self.name!r}: {self.n_rows:,} rows, {len(self.data):,} columns>"


def _levels(column: Column) -> tuple[str, ...]:
    """Return the sorted values of a category column, and nothing for any other column."""
    head = set(column.cells[column.codes[: 2 * _MOST_NAMED_LEVELS]].tolist() if len(column.codes) else ())
    worded = column.is_text and any(text[:1].isalpha() or text[-1:].isalpha() for text in head - {"NA"})
    most = min(_MOST_NAMED_LEVELS if worded else _MOST_NUMBERED_LEVELS, len(column.codes) // 2)
    n_distinct = sum(cell == cell for cell in head)  # NaN is unequal to itself, and does not count
    if n_distinct > most + 2:  # spares reading all of a column of measurements
        return ()
    names = groups(column).names
    return tuple(sorted(names, key=natural_key)) if 2 <= len(names) <= most else ()


def unique_names(names: Iterable[str]) -> list[str]:
    """Return a name for every column, and no name twice."""
    taken: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = " ".join(given.split()) or f"column {position}"
        while name in taken:
            name = f"{name} (column {position})"
        taken[name] = None
    return list(taken)
