"""Spreadsheets: xlsx, xlsb, xls and ods."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import Any, NamedTuple

from edyn_core.base.environment import MEGABYTE
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.formats import stacking
from edyn_core.data.formats.blocks import read_sheet
from edyn_core.data.formats.child import Glimpse
from edyn_core.data.formats.isolation import MOST_MEMORY, TooLarge, parsed
from edyn_core.data.formats.layout import HEAD_ROWS, Record
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import as_text
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_MOST_PASSED = 2  # sheets; each costs a child that runs out of memory
_FEWEST_ROWS = 12  # a sheet with fewer is taken for notes; a rule of thumb
_DAY_ZERO = datetime(1899, 12, 31)  # of Excel's calendar
_BASE_MEMORY = 300 * MEGABYTE  # that the parser may take for any workbook; a rule of thumb
_MEMORY_A_BYTE = 12  # of the unpacked file; a cell takes about 20 bytes there, and 100 once read


Cell = tuple[int, int]  # its row and column, from 0


class _OpenSheet(NamedTuple):
    """What `child.workbook` has said of the sheet that it chose, with the rows still to come."""

    all_sheets: tuple[str, ...]
    title: str
    first_cell: Cell | None  # None if the sheet is empty
    last_cell: Cell | None
    glimpses: dict[str, Glimpse]
    batches: Iterator[list[list[object]]]


def read_workbook(content: bytes, name: str, sheet: str | None, cells: str | None, size: int) -> Table:
    """Return the table of a sheet, or of several like sheets. `size` is the file's once unpacked."""
    wanted = None if sheet == stacking.ALL_ALIKE else sheet
    passed_over: list[str] = []
    refusal = None
    while True:
        workbook = _Workbook(content, name, cells, size)
        try:
            table = workbook.read(wanted, passed_over)
            break
        except TooLarge as error:
            # A stray cell on one sheet need not keep the others from being read.
            if workbook.suspect is None or len(passed_over) == _MOST_PASSED:
                raise
            passed_over.append(workbook.suspect)
            refusal = error
        except DataError as error:
            raise refusal or error from None
    if refusal and table.n_rows < _FEWEST_ROWS:  # only notes are left
        raise refusal
    remarks = [
        f"The sheet {quoted(title)} is too large to open, and was passed over." for title in passed_over
    ]
    return replace(table, remarks=(*table.remarks, *remarks))


class _Workbook:
    """One attempt to read a workbook."""

    def __init__(self, content: bytes, name: str, cells: str | None, size: int) -> None:
        self.content = content
        self.name = name
        self.cells = cells
        self.size = size
        self.children = ExitStack()  # the processes that parse it
        self.suspect: str | None = None  # the one of several sheets to blame, should memory run out now

    def read(self, wanted: str | None, passed_over: list[str]) -> Table:
        with self.children:
            sheet = self._open(wanted, passed_over)
            alike = _alike(sheet.glimpses)
            if len(alike) > 1:
                self.children.close()
                self.suspect = None
                return self._stacked(alike, sheet.all_sheets)
            _check_rectangle(sheet)
            self.suspect = None
            return self._single(sheet)

    def _start_child(self, reader: str, option: object) -> Iterator[Any]:
        memory = min(_BASE_MEMORY + _MEMORY_A_BYTE * self.size, MOST_MEMORY)
        child = parsed("spreadsheet", reader, self.content, option, size=self.size, memory=memory)
        return self.children.enter_context(child)

    def _open(self, wanted: str | None, passed_over: list[str]) -> _OpenSheet:
        items = self._start_child("workbook", (wanted, passed_over))
        all_sheets = tuple(next(items))
        if wanted is not None:
            find_sheet(wanted, all_sheets)  # which raises if there is none
        item = next(items)
        while isinstance(item, str):  # the sheet that is about to be opened
            if len(all_sheets) > 1:
                self.suspect = item
            item = next(items)
        title, first_cell, last_cell, glimpses = item
        return _OpenSheet(all_sheets, title, first_cell, last_cell, glimpses, items)

    def _stacked(self, alike: list[str], all_sheets: tuple[str, ...]) -> Table:
        items = self._start_child("sheets", alike)
        members = {title: _table_of(next(items), self.name, self.cells) for title in alike}
        self.children.close()
        table = stacking.stack(members, self.name, "sheet")
        remarks = table.remarks
        if others := [title for title in all_sheets if title not in alike]:
            remarks += (f"Not read, because the columns differ: {quoted_list(others)}.",)
        return replace(table, sheets=all_sheets, sheet=stacking.ALL_ALIKE, cells=self.cells, remarks=remarks)

    def _single(self, sheet: _OpenSheet) -> Table:
        top, left = sheet.first_cell or (0, 0)
        unread = [sheet]

        def records() -> Iterator[Record]:
            # A child sends its rows once, so a second pass needs a new child.
            source = unread.pop() if unread else self._open(sheet.title, [])
            return _records(chain.from_iterable(source.batches), top + 1)

        table = read_sheet(records, self.name, self.cells, cells_can_split=False, indent=left)
        return with_sheets(table, sheet.all_sheets, sheet.title)


def _check_rectangle(sheet: _OpenSheet) -> None:
    """Refuse a sheet of too many cells. It is read as one rectangle, which a stray cell makes enormous."""
    if sheet.first_cell and sheet.last_cell:
        top, left = sheet.first_cell
        bottom, right = sheet.last_cell
        n_cells = (bottom - top + 1) * (right - left + 1)
        limits.check_size(n_cells, f"A sheet that reaches to row {bottom + 1:,} and column {right + 1:,}")


def _alike(glimpses: dict[str, Glimpse]) -> list[str]:
    """Return the sheets to stack, given how many numbers each has and its first rows."""
    columns, sizes = {}, {}
    for title, (n_numbers, head) in glimpses.items():
        if not n_numbers:
            continue
        with suppress(DataError):
            table = _table_of(((0, 0), head), title, None)
            if table.header_line:  # without a header, nothing says that two sheets' columns are the same
                columns[title] = table.columns
                sizes[title] = n_numbers
    return stacking.most_alike(columns, sizes)


def _table_of(sheet: tuple[Cell, list[list[object]]], name: str, cells: str | None) -> Table:
    """Return the table of a sheet that is given by the position of its first cell and its rows."""
    (top, left), rows = sheet
    return read_sheet(lambda: _records(iter(rows), top + 1), name, cells, cells_can_split=False, indent=left)


def find_sheet(wanted: str, sheets: Sequence[str]) -> str:
    alike = [sheet for sheet in sheets if sheet.strip().casefold() == wanted.strip().casefold()]
    if not alike:
        raise DataError(
            f"There is no sheet {quoted(wanted)} in this file. Choose one of {quoted_list(sheets)}."
        )
    return wanted if wanted in alike else alike[0]


def with_sheets(table: Table, sheets: tuple[str, ...], sheet: str) -> Table:
    remarks = (f"Of {quoted_list(sheets)}, only {quoted(sheet)} was read.",) if len(sheets) > 1 else ()
    return replace(table, sheets=sheets, sheet=sheet, remarks=remarks + table.remarks)


def _records(rows: Iterator[list[object]], first_line: int) -> Iterator[Record]:
    head = list(islice(rows, HEAD_ROWS))
    clocks = {j for row in head for j, cell in enumerate(row) if isinstance(cell, time | timedelta)}
    for line, row in enumerate(chain(head, rows), first_line):
        texts = list(map(as_text, row))
        for j in clocks:
            texts[j] = _clock(row[j]) or texts[j]
        yield line, texts


def _clock(cell: object) -> str | None:
    """Return a length of time as h:mm:ss, and None for any other cell.

    From 24 hours on, a cell formatted as a clock arrives as a date early in 1900.
    """
    if isinstance(cell, date) and cell.year <= 1900:
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        cell = moment - _DAY_ZERO
    if not isinstance(cell, timedelta):
        return None
    sign = "-" if cell < timedelta() else ""
    minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{sign}{hours:.0f}:{minutes:02.0f}:{seconds:06.3f}".removesuffix(".000")
