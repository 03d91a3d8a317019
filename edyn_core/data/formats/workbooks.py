"""Spreadsheets: xlsx, xlsb, xls and ods."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.formats.layout import HEAD_ROWS, Record
from edyn_core.data.formats.records import to_table
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import as_text
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')
_DAY_ZERO = datetime(1899, 12, 31)
_CELL_BYTES = 8  # what a cell is charged against the size limit, empty or not


def read_workbook(content: bytes, name: str, sheet: str | None) -> Table:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    sheets = tuple(tab.name for tab in tabs)
    if sheet is None:
        shown = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible] or sheets
        chosen = (
            max(shown, key=lambda tab: _n_numbers(book.get_sheet_by_name(tab))) if shown[1:] else shown[0]
        )
    else:
        chosen = find_sheet(sheet, sheets)
    table = to_table(_records(book.get_sheet_by_name(chosen)), name, cells_can_split=False)
    return with_sheets(table, sheets, chosen)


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


def check_extent(archive: zipfile.ZipFile) -> None:
    """A sheet is read as one rectangle, which a stray cell in a far corner would make enormous."""
    limits.check_size(sum(member.file_size for member in archive.infolist()), "Unpacked, the workbook")
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            letters, row = set(), b"0"
            for cell in _FILLED_CELL.finditer(archive.read(member)):
                letters.add(cell[1])
                row = cell[2]  # rows are stored in order
            last = max(letters, key=lambda text: (len(text), text), default=b"A")
            width = sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(last)))
            limits.check_size(
                width * int(row) * _CELL_BYTES,
                f"A sheet that reaches to column {last.decode()} and row {int(row):,}",
            )


def _n_numbers(sheet: CalamineSheet) -> int:
    """About how many cells are not text: few in a sheet of notes or a codebook."""
    head = sheet.to_python(nrows=HEAD_ROWS)
    return sum(not isinstance(cell, str) for row in head for cell in row) * sheet.height // max(len(head), 1)


def _records(sheet: CalamineSheet) -> Iterator[Record]:
    if sheet.start is None:
        return
    rows = sheet.to_python()
    clocks = {
        j for row in rows[:HEAD_ROWS] for j, cell in enumerate(row) if isinstance(cell, time | timedelta)
    }
    for line, row in enumerate(rows, sheet.start[0] + 1):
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
