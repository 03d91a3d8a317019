"""Text tables: comma, semicolon, tab, bar or blanks between the cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from edyn_core.data.formats.blocks import read_sheet
from edyn_core.data.formats.encoding import decode
from edyn_core.data.formats.json_records import read_json
from edyn_core.data.formats.layout import HEAD_ROWS, Record, body_of, find_layout
from edyn_core.data.formats.records import first_records
from edyn_core.data.tables import limits
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

if TYPE_CHECKING:
    from _csv import Reader

_SEPARATORS = "\t;|, "  # the rarer in ordinary text, the earlier
_LONGEST_LINE = 4 * 2**20  # bytes; 200 for each of the most columns that a table may have
_BLOCK = 2**22  # bytes that are searched at once; a limit on memory
_HEAD_BYTES = 4096  # by which text is told from other content; a rule of thumb
_DECLARED = re.compile(rb'"?sep=([\t -~])"?[,;]*(?=[\r\n])', re.IGNORECASE)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_OTHER_FORMAT = re.compile(rb"\s*(%PDF|<\?xml|<!doctype|<html|\{\\rtf)", re.IGNORECASE)
_JSON = re.compile(rb'\s*(\[\s*\{|\{\s*")')
_NUMBER_WITH_COMMA = re.compile(r"[-+]?[\d.]+,\d+")


def read_text(content: bytes, name: str, encoding: str | None, cells: str | None) -> Table:
    """Return the table in a delimited text or in JSON, or refuse a file that is not text."""
    # Before decoding, many control characters may still be text in UTF-16.
    is_binary = b"\0" in content[:_HEAD_BYTES] and _control_share(content) > 1 / 3
    if is_binary or _OTHER_FORMAT.match(content[:_HEAD_BYTES]):
        raise _not_a_table()
    text = decode(content, encoding)
    utf8 = text.utf8.removesuffix(b"\x1a")  # DOS's mark for the end of a file
    if _control_share(utf8) > 1 / 50:
        raise _not_a_table()
    if _JSON.match(utf8):
        return replace(read_json(utf8, name), encoding=text.encoding, remarks=text.remarks)
    _refuse_long_lines(utf8)
    if declared := _DECLARED.match(utf8):
        separator = declared[1].decode()
        utf8 = utf8[declared.end() :]
    else:
        separator = _separator(utf8)
    _refuse_many_lines(utf8, separator)
    comma_or_blank = separator in ", "
    table = read_sheet(lambda: _records(utf8, separator), name, cells, cells_can_split=comma_or_blank)
    return replace(
        table, encoding=text.encoding, point_is_usual=comma_or_blank, remarks=text.remarks + table.remarks
    )


def _control_share(content: bytes) -> float:
    """Return the share of the first bytes that are control characters."""
    head = content[:_HEAD_BYTES]
    return len(_CONTROL.findall(head)) / max(len(head), 1)


def _not_a_table() -> DataError:
    return DataError("This file is not a table that edyn can read. Save the data as CSV or xlsx.")


def _refuse_long_lines(utf8: bytes) -> None:
    for start in range(0, len(utf8) - _LONGEST_LINE, _LONGEST_LINE):
        if max(utf8.find(end, start, start + _LONGEST_LINE) for end in (b"\n", b"\r")) < 0:
            line = utf8.count(b"\n", 0, start) + 1
            raise DataError(
                f"Line {line:,} of this file is over "
                f"{_LONGEST_LINE // 2**20} MB long, so it is no row of a table. "
                "Export the data again, with a line for each row."
            )


def _refuse_many_lines(utf8: bytes, separator: str) -> None:
    """Refuse a file of too many lines, which is far quicker than parsing. The exact count comes later."""
    end = b"\n" if utf8.count(b"\n") >= utf8.count(b"\r") else b"\r"
    if utf8.count(end) < limits.max_rows():
        return
    head = first_records(_records(utf8, separator))
    if not head:
        return
    layout = find_layout(head, cells_can_split=separator in ", ")
    n_repeated_headers = 0
    if layout.header:
        n_repeated_headers = max(utf8.count(separator.join(layout.header).encode()) - 1, 0)
    limits.check_shape(_count_sure_rows(utf8, end, separator) - layout.start - n_repeated_headers)


def _count_sure_rows(utf8: bytes, line_end: bytes, separator: str) -> int:
    """Return how many lines start outside a quoted cell, and not with a blank, a "#" or an empty cell."""
    codes = np.frombuffer(utf8, np.uint8)
    n_rows = 1
    n_earlier_quotes = 0
    for start in range(0, len(codes) - 1, _BLOCK):
        block = codes[start : start + _BLOCK + 1]
        ends = np.flatnonzero(block[:-1] == ord(line_end))
        quotes = np.flatnonzero(block[:-1] == ord('"'))
        is_unquoted = (n_earlier_quotes + np.searchsorted(quotes, ends)) % 2 == 0
        opening = block[ends[is_unquoted] + 1]
        is_row = (opening > ord(" ")) & (opening != ord("#")) & (opening != ord(separator))
        n_rows += int(np.count_nonzero(is_row))
        n_earlier_quotes += len(quotes)
    return n_rows


def _lines(utf8: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(utf8), "utf-8")


def _reader(lines: Iterable[str], separator: str) -> "Reader":
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(utf8: bytes) -> str:
    """Return the first that cuts about as many lines into three cells as any other does, or else into two."""
    sample = _sure_lines(utf8)
    rows_by_mark = {mark: [next(_reader([line], mark)) for line in sample] for mark in _SEPARATORS}
    if _commas_are_decimal_marks(rows_by_mark[" "]):
        del rows_by_mark[","]
    for fewest_cells in (3, 2):
        counts = {mark: sum(len(row) >= fewest_cells for row in rows) for mark, rows in rows_by_mark.items()}
        for mark, count in counts.items():
            if count > max(counts.values()) / 2:
                return mark
    return ","


def _sure_lines(utf8: bytes) -> list[str]:
    """Return the starts of some lines that are surely rows of the table, whatever its separator."""
    filled = (line[:10_000] for line in _lines(utf8) if line.strip() and not line.startswith("# "))
    lines = list(islice(filled, HEAD_ROWS))
    widths = [max(line.count(mark) for mark in _SEPARATORS if mark != " ") for line in lines]
    return [lines[i] for i in body_of(widths)]


def _commas_are_decimal_marks(cut_at_blanks: list[list[str]]) -> bool:
    with_comma = [cell for row in cut_at_blanks for cell in row if "," in cell]
    return all(len(row) > 2 for row in cut_at_blanks) and all(map(_NUMBER_WITH_COMMA.fullmatch, with_comma))


def _records(utf8: bytes, separator: str) -> Iterator[Record]:
    reader = _reader(_lines(utf8), separator)
    line = 1
    try:
        for row in reader:
            following = reader.line_num + 1
            if following > line + 1 and _swallows_rows(row, separator):
                raise _unclosed(line)
            yield line, row
            line = following
    except csv.Error:
        if reader.line_num <= line:
            raise DataError(
                f"A cell on line {line} is longer than {csv.field_size_limit():,} characters. Shorten it, "
                "or remove its column."
            ) from None
        raise _unclosed(line) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Return whether the later lines of a quoted cell look like rows of numbers, not like prose."""
    later = [line.split(separator) for cell in row for line in cell.splitlines()[1:]]
    like_rows = sum(len(cells) > 2 and sum(cell[-1:].isdigit() for cell in cells) > 1 for cells in later)
    return like_rows > len(later) / 2


def _unclosed(line: int) -> DataError:
    return DataError(
        f'A cell on line {line} does not end, most likely because a quotation mark (") is never closed. '
        "Remove that mark or add its partner."
    )
