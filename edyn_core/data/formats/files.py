"""From a file's bytes to a table. The format is told by the content."""

import bz2
import gzip
import io
import logging
import lzma
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

from edyn_core.data.formats import stacking, typed, workbooks
from edyn_core.data.formats.delimited import read_text
from edyn_core.data.formats.frames import from_frame
from edyn_core.data.formats.isolation import damaged
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import natural_key
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

__all__ = ["from_frame", "load"]

_COMPRESSED: dict[bytes, tuple[str, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
_TYPED = {
    rb"PAR1[\0-\x1f]": typed.read_parquet,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": typed.read_stata,
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": typed.read_sas,
    rb"\$FL[23]@": typed.read_spss,
    rb"RD[XA][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n": typed.read_r,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
MOST_FILES = 2000  # that are stacked; a limit on time
_MOST_LAYERS = 3  # of archives in archives, with the table itself; a limit on time
_MEMORY_A_BYTE = 16  # that reading takes at most: of JSON, the most wasteful format
_log = logging.getLogger(__name__)


class _Part(NamedTuple):
    """Which part of a file is read, and how. None leaves it to be chosen."""

    sheet: str | None
    encoding: str | None
    cells: str | None


def load(
    content: bytes,
    name: str,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    cells: str | None = None,
) -> Table:
    """Return the file's table. `sheet`, `encoding` and `cells` are chosen automatically unless given."""
    limits.check_size(len(content))
    limits.make_way(_MEMORY_A_BYTE * len(content))
    with limits.deadline(len(content)):
        return _load(content, name, _Part(sheet, encoding, cells), _MOST_LAYERS)


def _load(content: bytes, name: str, part: _Part, layers: int) -> Table:
    if not layers:
        raise DataError("The file is an archive of archives. Unpack it and choose the table itself.")
    for magic, (kind, unpack) in _COMPRESSED.items():
        if re.match(magic, content):
            with _reading(kind):
                content = unpack(io.BytesIO(content)).read(limits.upload_bytes() + 1)
            limits.check_size(len(content), "Unpacked, the file")
            return _load(content, name, part, layers - 1)
    for magic, read in _TYPED.items():
        if re.match(magic, content):
            with _reading("R" if read is typed.read_r else "statistical"):
                return read(content, name, part.sheet)
    if content.startswith((b"PK\3\4", b"PK\5\6")):
        return _load_zip(content, name, part, layers)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        as_if_unpacked = 2 * len(content)  # the cells of an xls file are terse
        with _reading("Excel"):
            return workbooks.read_workbook(content, name, part.sheet, part.cells, as_if_unpacked)
    return read_text(content, name, part.encoding, part.cells)


def _load_zip(content: bytes, name: str, part: _Part, layers: int) -> Table:
    """Return the table in a zip archive, which may be a workbook, one file, or several to stack."""
    with _reading("zip or spreadsheet"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            unpacked_size = sum(member.file_size for member in archive.infolist())
            return workbooks.read_workbook(content, name, part.sheet, part.cells, unpacked_size)
        sizes = {member.filename: member.file_size for member in archive.infolist() if _may_be_table(member)}
        if not sizes or "[Content_Types].xml" in archive.namelist():
            raise DataError("The file holds no table. Save the data as CSV or xlsx.")

    def read_member(title: str, part: _Part) -> Table:
        limits.check_size(sizes[title], "Unpacked, the file")
        with _reading("zip"), archive.open(title) as file:
            unpacked = file.read(sizes[title])
        return _load(unpacked, name, part, layers - 1)

    if len(sizes) == 1:
        return read_member(next(iter(sizes)), part)
    # Among several members, `sheet` names the member and not a sheet in it.
    of_member = part._replace(sheet=None)
    if part.sheet is not None and part.sheet != stacking.ALL_ALIKE:
        chosen = workbooks.find_sheet(part.sheet, list(sizes))
        return workbooks.with_sheets(read_member(chosen, of_member), tuple(sizes), chosen)
    table = _stacked_members(lambda title: read_member(title, of_member), sizes, name)
    return replace(table, encoding=part.encoding, cells=part.cells) if table.source else table


def _stacked_members(read: Callable[[str], Table], sizes: dict[str, int], name: str) -> Table:
    """Return the largest set of members with the same columns, or the largest member."""
    largest = max(sizes, key=sizes.__getitem__)
    if sum(sizes.values()) > limits.upload_bytes() or len(sizes) > MOST_FILES:
        table = workbooks.with_sheets(read(largest), tuple(sizes), largest)
        others = [title for title in sizes if title != largest]
        return replace(
            table, remarks=table.remarks + stacking.left_out(others, "together they are too large")
        )

    tables, failures = _read_each(read, sorted(sizes, key=natural_key))
    alike = stacking.most_alike({title: table.columns for title, table in tables.items()}, sizes)
    if len(alike) > 1:
        table = stacking.stack({title: tables[title] for title in alike}, name, "file")
        table = replace(table, sheets=tuple(sizes), sheet=stacking.ALL_ALIKE)
    elif largest in failures:
        raise failures[largest]
    else:
        table = workbooks.with_sheets(tables[alike[0]], tuple(sizes), alike[0])
    return replace(table, remarks=table.remarks + _missed_members(sizes, alike, failures))


def _read_each(
    read: Callable[[str], Table], titles: list[str]
) -> tuple[dict[str, Table], dict[str, DataError]]:
    """Return the tables of the members that can be read, and the errors of the others."""
    tables, failures = {}, {}
    for title in titles:
        try:
            tables[title] = read(title)
        except DataError as error:
            failures[title] = error
        limits.check_shape(sum(table.n_rows for table in tables.values()))
    return tables, failures


def _missed_members(titles: Collection[str], used: list[str], failed: Collection[str]) -> tuple[str, ...]:
    """Return warnings of the unused members. One of another type, such as a README, is not missed."""
    endings = {PurePosixPath(title).suffix for title in used}
    missed = [title for title in titles if title not in used and PurePosixPath(title).suffix in endings]
    unlike = stacking.left_out([title for title in missed if title not in failed], "the columns differ")
    unreadable = stacking.left_out([title for title in missed if title in failed], "no table was found")
    return unlike + unreadable


def _may_be_table(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
    document = path.suffix.lower() in (".pdf", ".doc", ".docx", ".md", ".html", ".png", ".jpg", ".jpeg")
    return not (member.is_dir() or hidden or document)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Turn any error into a message: each library fails on a damaged file in ways that it does not list."""
    try:
        yield
    except DataError:
        raise
    except MemoryError:
        raise DataError("There is not enough memory to read this file. Keep fewer rows or columns.") from None
    except Exception as error:
        _log.info("A file cannot be read as %s: %r", kind, error)
        raise damaged(kind) from error
