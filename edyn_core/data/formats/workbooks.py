"""Spreadsheets: xlsx, xlsb, xls and ods."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import chain, islice

from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.formats.isolation import MEGABYTE, MOST_MEMORY, parsed
from edyn_core.data.formats.layout import HEAD_ROWS, Record
from edyn_core.data.formats.records import to_table
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import as_text
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_DAY_ZERO = datetime(1899, 12, 31)
_BASE_MEMORY = 300 * MEGABYTE
_MEMORY_A_BYTE = 12  # of the unpacked file; a cell takes about 20 bytes there, and 100 once read


def read_workbook(content: bytes, name: str, sheet: str | None, size: int) -> Table:
    """`size` is the file's once unpacked."""
    memory = min(_BASE_MEMORY + _MEMORY_A_BYTE * size, MOST_MEMORY)
    with parsed("spreadsheet", "workbook", content, sheet, size=size, memory=memory) as items:
        sheets = tuple(next(items))
        if sheet is not None:
            find_sheet(sheet, sheets)
        chosen, start, end = next(items)
        if start:
            # A sheet is read as one rectangle, which a stray cell would make enormous.
            rows, columns = end[0] - start[0] + 1, end[1] - start[1] + 1
            limits.check_size(
                rows * columns, f"A sheet that reaches to row {end[0] + 1:,} and column {end[1] + 1:,}"
            )
        records = _records(chain.from_iterable(items), start[0] + 1 if start else 1)
        return with_sheets(to_table(records, name, cells_can_split=False), sheets, chosen)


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
