"""Spreadsheets: xlsx, xlsb, xls and ods."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import Any

from edyn_core.base.environment import MEGABYTE
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.formats import stacking
from edyn_core.data.formats.blocks import read_sheet
from edyn_core.data.formats.isolation import MOST_MEMORY, TooLarge, parsed
from edyn_core.data.formats.layout import HEAD_ROWS, Record
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import as_text
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_MOST_PASSED = 2  # sheets; each costs a child that runs out of memory
_FEWEST_ROWS = 12
_DAY_ZERO = datetime(1899, 12, 31)
_BASE_MEMORY = 300 * MEGABYTE
_MEMORY_A_BYTE = 12  # of the unpacked file; a cell takes about 20 bytes there, and 100 once read


def read_workbook(content: bytes, name: str, sheet: str | None, cells: str | None, size: int) -> Table:
    """`size` is the file's once unpacked."""
    sheet = None if sheet == stacking.ALL_ALIKE else sheet
    passed: list[str] = []
    refusal = None
    while True:
        opened: list[str] = []
        try:
            table = _read(content, name, (sheet, passed), cells, size, opened)
        except TooLarge as error:
            # A stray cell on one sheet need not keep the others from being read.
            if not opened or len(passed) == _MOST_PASSED:
                raise
            passed, refusal = [*passed, opened[-1]], error
        except DataError as error:
            raise refusal or error from None
        else:
            if refusal and table.n_rows < _FEWEST_ROWS:  # only notes are left
                raise refusal
            remarks = [
                f"The sheet {quoted(title)} is too large to open, and was passed over." for title in passed
            ]
            return replace(table, remarks=(*table.remarks, *remarks))


def _read(
    content: bytes,
    name: str,
    choice: tuple[str | None, list[str]],
    cells: str | None,
    size: int,
    opened: list[str],
) -> Table:
    """Notes in `opened` each sheet that is about to be opened, if there are others."""
    memory = min(_BASE_MEMORY + _MEMORY_A_BYTE * size, MOST_MEMORY)
    with ExitStack() as children:

        def sheet_of(option: tuple[str | None, list[str]]) -> tuple[tuple[str, ...], Any, Iterator[Any]]:
            items = children.enter_context(
                parsed("spreadsheet", "workbook", content, option, size=size, memory=memory)
            )
            sheets = tuple(next(items))
            if option[0] is not None:
                find_sheet(option[0], sheets)
            while isinstance(item := next(items), str):
                opened.extend([item] * (len(sheets) > 1))
            return sheets, item, items

        sheets, (chosen, start, end, glimpses), items = sheet_of(choice)
        if len(alike := _alike(glimpses)) > 1:
            children.close()
            opened.clear()
            with parsed("spreadsheet", "sheets", content, alike, size=size, memory=memory) as whole:
                members = {title: _sheet(next(whole), name, cells) for title in alike}
            table = stacking.stack(members, name, "sheet")
            others = [title for title in sheets if title not in alike]
            remarks = (f"Not read, because the columns differ: {quoted_list(others)}.",) if others else ()
            return replace(
                table, sheets=sheets, sheet=stacking.ALL_ALIKE, cells=cells, remarks=table.remarks + remarks
            )
        if start:
            # A sheet is read as one rectangle, which a stray cell would make enormous.
            rows, columns = end[0] - start[0] + 1, end[1] - start[1] + 1
            limits.check_size(
                rows * columns, f"A sheet that reaches to row {end[0] + 1:,} and column {end[1] + 1:,}"
            )
        opened.clear()
        top, left = start or (0, 0)
        unread = [items]

        def records() -> Iterator[Record]:
            batches = unread.pop() if unread else sheet_of((chosen, []))[2]
            return _records(chain.from_iterable(batches), top + 1)

        return with_sheets(
            read_sheet(records, name, cells, cells_can_split=False, indent=left), sheets, chosen
        )


def _alike(glimpses: dict[str, tuple[int, list[list[object]]]]) -> list[str]:
    """Return the sheets to stack, given how many numbers each has and its first rows."""
    columns = {}
    for title, (count, head) in glimpses.items():
        with suppress(DataError):
            # Without a header, nothing says that two sheets' columns are the same.
            if count and ((table := _sheet(((0, 0), head), title, None)).header_line):
                columns[title] = table.columns
    return stacking.most_alike(columns, {title: count for title, (count, _) in glimpses.items()})


def _sheet(sheet: tuple[tuple[int, int], list[list[object]]], name: str, cells: str | None) -> Table:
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
    """From 24 hours on, a cell formatted as a clock arrives as a date early in 1900."""
    if isinstance(cell, date) and cell.year <= 1900:
        cell = (cell if isinstance(cell, datetime) else datetime.combine(cell, time())) - _DAY_ZERO
    if not isinstance(cell, timedelta):
        return None
    minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
    return (
        f"{'-' * (cell < timedelta())}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(
            ".000"
        )
    )
