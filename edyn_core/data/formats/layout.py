"""Where, among titles and comments, a table's header and rows are.

The shares and counts in this file are rules of thumb.
"""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise, zip_longest
from typing import NamedTuple, Self

from edyn_core.data.formats.headers import is_quantity, joined_header
from edyn_core.data.formats.wide_headers import is_header_of_times
from edyn_core.data.tables import names
from edyn_core.data.tables.column import is_missing
from edyn_core.errors import DataError

Record = tuple[int, list[str]]  # a line number and the cells on that line

HEAD_ROWS = 200  # enough to judge a layout by

_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")


@dataclass(frozen=True)
class Layout:
    header: list[str]  # as the file spells it; empty if there is none
    names: list[str]  # one for each column, perhaps blank
    start: int  # position of the first record below the header
    hash_is_comment: bool  # not where the subjects are called #1, #2, ...
    top: int = 0  # position of the header's first record


class LayoutError(DataError):
    """The rows make no table, although a block of them may."""


def is_marked(row: list[str]) -> bool:
    """Return whether a row starts as a comment does. A spreadsheet's error, such as #N/A, is a cell."""
    first = row[0].strip()
    return first.startswith("#") and not _ERROR.fullmatch(first)


def body_of(widths: list[int]) -> range:
    """Return some lines that are surely rows of the table, given how many cells each line has.

    They are the second half, clear of any title, unless an instrument's long preamble or footer surrounds
    a much wider block.
    """
    lower_half = range(len(widths) // 2, len(widths))
    if not widths:
        return lower_half
    widest = max(widths)
    runs = groupby(range(len(widths)), lambda i: widths[i] > widest / 2)
    block = max((list(run) for is_wide, run in runs if is_wide), key=len, default=[])
    n_narrow = sum(widths[i] <= widest / 4 for i in lower_half)
    if len(block) > 3 and widest > 4 and n_narrow > len(lower_half) / 4:
        return range(block[len(block) // 2], block[-1] + 1)
    return lower_half


@dataclass(frozen=True)
class _Head:
    """A file's first rows, and what those of them that are surely data say about its columns."""

    rows: list[list[str]]
    lines: list[int]  # of the rows, in the file
    hash_is_comment: bool
    plain: list[int]  # the positions of the rows that are no comments
    body: list[list[str]]  # rows that are surely data
    body_start: int  # where they start among the `plain`
    used: list[int]  # the columns that half of the body fills
    numeric: list[int]  # the columns in which the body has mostly quantities

    @classmethod
    def of(cls, records: list[Record]) -> Self:
        rows = [[cell.strip() for cell in row] for _, row in records]
        marked = [is_marked(row) for row in rows]
        hash_is_comment = not all(marked[len(rows) // 2 :])
        plain = [i for i in range(len(rows)) if not (hash_is_comment and marked[i])]
        inside = body_of([len(rows[i]) - rows[i].count("") for i in plain])
        body = [rows[plain[i]] for i in inside]
        used, numeric = _used_and_numeric_columns(body)
        lines = [line for line, _ in records]
        return cls(rows, lines, hash_is_comment, plain, body, inside.start, used, numeric)

    def looks_like_data(self, position: int) -> bool:
        """Return whether the row is about as full as the body's, with quantities where those have them."""
        row, n_used = self.rows[position], len(self.used)
        is_full = len(_filled(row, self.used)) >= max(min(3, n_used), n_used / 2)
        cells = _filled(row, self.numeric)
        return is_full and sum(map(is_quantity, cells)) > len(cells) / 2

    def has_only_quantities(self, position: int) -> bool:
        """Return whether the row has cells in the numeric columns, all of which are quantities."""
        cells = _filled(self.rows[position], self.numeric)
        return bool(cells) and all(map(is_quantity, cells))

    def is_header_of_times(self, position: int) -> bool:
        return is_header_of_times(self.rows[position], self.body)

    @property
    def body_width(self) -> int:
        return max(map(len, self.body))


def find_layout(records: list[Record], *, cells_can_split: bool, headed: bool = False) -> Layout:
    """Return the layout that a file's first records show, of which none may be blank.

    `cells_can_split` says that an unquoted separator inside a cell would push its neighbours along.
    `headed` says that the header is at the top.
    """
    head = _Head.of(records)
    if layout := _with_header_of_two_rows(head):
        return layout

    # The first row with quantities in it: data, or the header of a wide table.
    first_numeric = next(
        (i for i in head.plain if head.looks_like_data(i) or head.is_header_of_times(i)), None
    )
    header = _likeliest_header(head, first_numeric)
    if headed and (header is None or len(_filled(head.rows[0], head.used)) > len(head.used) / 2):
        header = 0
    if header is None:
        return _without_header(head, first_numeric)
    return _with_header(head, header, first_numeric, cells_can_split)


def _used_and_numeric_columns(body: list[list[str]]) -> tuple[list[int], list[int]]:
    columns = [_filled(list(cells)) for cells in zip_longest(*body, fillvalue="")]
    used = [j for j, cells in enumerate(columns) if len(cells) >= len(body) / 2]
    numeric = [j for j, cells in enumerate(columns) if sum(map(is_quantity, cells)) > len(cells) / 2]
    return used, numeric


def _with_header_of_two_rows(head: _Head) -> Layout | None:
    if len(head.used) <= 3:
        return None
    for upper, lower in pairwise(head.plain[: head.body_start + 1]):
        if joined := joined_header(head.rows[upper], head.rows[lower], head.used):
            return Layout(head.rows[lower], joined, lower + 1, head.hash_is_comment, top=upper)
    return None


def _likeliest_header(head: _Head, first_numeric: int | None) -> int | None:
    """Return the position of the header, or None if there is none."""
    if first_numeric is None:
        return max(head.plain, key=lambda i: len(_filled(head.rows[i])))
    above = _header_above(head.rows[:first_numeric], head.used)
    if above is not None:
        n_names = len(set(_filled(head.rows[above], head.used)))
        if n_names >= max(len(head.used) - 1, 3):  # it is complete
            return above
    return first_numeric if head.is_header_of_times(first_numeric) else above


def _without_header(head: _Head, first_numeric: int | None) -> Layout:
    start = next(i for i in head.plain if i == first_numeric or head.has_only_quantities(i))
    width = max(head.body_width, *map(len, head.rows[start:]))
    return Layout([], [""] * width, start, head.hash_is_comment)


def _with_header(head: _Head, header: int, first_numeric: int | None, cells_can_split: bool) -> Layout:
    """Return the layout with the header at this position, and with the rows that restate it or give units."""
    rows = head.rows
    while header > 0 and _restates(rows[header], rows[header - 1]):
        header -= 1
    start = header + 1
    while start < len(rows) - 1 and _restates(rows[start], rows[header]):
        start += 1

    labels = _uncommented(rows[header])
    if start < len(rows) and start != first_numeric and _is_units(rows[start], head.numeric):
        units = rows[start][: len(labels)]
        labels = [_with_unit(name, unit) for name, unit in zip_longest(labels, units, fillvalue="")]
        start += 1

    if start < len(rows):
        labels = _for_every_column(labels, head, header, start, cells_can_split)
    return Layout(rows[header], labels, start, head.hash_is_comment, top=header)


def _for_every_column(
    labels: list[str], head: _Head, header: int, start: int, cells_can_split: bool
) -> list[str]:
    """Return the labels, with blank ones added if the data have more columns than the header."""
    if not head.used or head.used[-1] < len(labels):
        return labels
    if head.used[-1] == len(labels) and _first_cells_differ(head, start):
        return ["", *labels]  # R gives its row names no heading
    if cells_can_split:
        raise _too_few_names(head, header, len(labels))
    return labels + [""] * (head.body_width - len(labels))


def _first_cells_differ(head: _Head, start: int) -> bool:
    first_cells = [head.rows[i][0] for i in head.plain if i >= start]
    return len(set(first_cells)) == len(first_cells)


def _too_few_names(head: _Head, header: int, n_names: int) -> LayoutError:
    line = next(head.lines[i] for i in reversed(head.plain) if len(head.rows[i]) > n_names)
    return LayoutError(
        f"The header on line {head.lines[header]} names {n_names} columns, but line {line} and "
        "others have more cells. Name every column, and put quotation marks around cells that "
        "contain the separator, or save the file with semicolons or as xlsx."
    )


def _filled(row: list[str], among: list[int] | None = None) -> list[str]:
    cells = row if among is None else [row[j] for j in among if j < len(row)]
    return [cell for cell in cells if not is_missing(cell)]


class _HeaderMerit(NamedTuple):
    """The criteria by which a row is chosen as the header, the weightiest first."""

    is_possible: bool
    n_named: int
    no_wider_than_the_data: bool
    names_subjects: bool
    position: int  # the nearer to the data, the better


def _header_above(rows: list[list[str]], used: list[int]) -> int | None:
    """Return the position of the row that names the most columns, as no title or row of units does."""
    if not rows or not used:
        return None
    best = max(_header_merit(row, position, used) for position, row in enumerate(rows))
    return best.position if best.is_possible else None


def _header_merit(as_written: list[str], position: int, used: list[int]) -> _HeaderMerit:
    row = _uncommented(as_written)
    labels = {cell for cell in _filled(row, used) if not is_quantity(cell)}
    data_width = used[-1] + 1
    is_possible = len(labels) >= max(min(2, len(used)), len(used) / 2)
    n_named = max(len(labels), len(used) - 1)  # an index column has no name
    if row != as_written:  # a comment must fit the data exactly, and yields to an equal that is none
        is_possible = is_possible and len(row) == data_width
        n_named -= 1
    return _HeaderMerit(
        is_possible=is_possible,
        n_named=n_named,
        no_wider_than_the_data=len(row) <= data_width,
        names_subjects=any(map(names.subject_rank, labels)),
        position=position,
    )


def _restates(row: list[str], upper: list[str]) -> bool:
    """Return whether a row spells out or tags the names above it, as in the exports of survey tools."""
    pairs = [
        (names.squeezed(cell), names.squeezed(name)) for cell, name in zip(row, upper, strict=False) if name
    ]
    if row == upper or len(pairs) <= 2 or any(map(is_quantity, row)):
        return False
    is_tags = all(cell.startswith("{") for cell in row)
    n_spelt_out = sum(name in cell and not is_quantity(name) for cell, name in pairs if len(name) > 1)
    return is_tags or n_spelt_out > len(pairs) / 2


def _uncommented(row: list[str]) -> list[str]:
    """Return the row without a leading "#": NumPy and gnuplot write the header as a comment."""
    return [row[0].removeprefix("#").strip(), *row[1:]]


def _is_units(row: list[str], numeric: list[int]) -> bool:
    return bool(_filled(row, numeric)) and not any(map(is_quantity, row)) and not is_marked(row)


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[]")
    return name if is_missing(unit) or unit == name else f"{name} ({unit})"
