"""The libraries that parse binary files. This script runs in a process of its own: see isolation.py.

It takes a file on standard input and pickles what it finds to standard output, item by item. It imports
each library only when needed, so that it starts quickly.
"""

import importlib
import io
import os
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

_HEAD_ROWS = 200  # as layout.HEAD_ROWS, which would be slow to import here
_BATCH_CELLS = 20_000  # that are sent at once; a limit on memory
_DEEPEST = 100_000  # levels of recursion in an R object; a rule of thumb

# Items are plain tuples, since a class of this script could not be unpickled by its parent.
Items = Iterator[Any]
# About how many cells of a sheet are not text (few in one of notes or a codebook), and its first rows.
Glimpse = tuple[int, list[list[object]]]


def workbook(calamine: Any, content: bytes, choice: tuple[str | None, list[str]]) -> Items:
    """Yield a workbook's chosen sheet. `choice` is the sheet wanted, if any, and those to pass over.

    The items are:

    1. the names of all the sheets;
    2. the name of each sheet that is looked at, before it is opened;
    3. the name of the one chosen, its first and last cell, and a glimpse of each that was opened;
    4. batches of its rows.
    """
    wanted, passed_over = choice
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    tabs = [tab for tab in book.sheets_metadata if tab.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [tab.name for tab in tabs]
    yield names

    glimpses: dict[str, Glimpse] = {}
    if wanted is None:
        visible = [tab.name for tab in tabs if tab.visible == calamine.SheetVisibleEnum.Visible] or names
        n_numbers = {name: 0 for name in visible if name not in passed_over}
        for name in n_numbers:
            yield name
            if len(visible) > 1:
                glimpses[name] = _glimpse(book.get_sheet_by_name(name))
                n_numbers[name], _ = glimpses[name]
        chosen = max(n_numbers, key=n_numbers.__getitem__)
    else:
        chosen = _sheet_called(wanted, names)
    sheet = book.get_sheet_by_name(chosen)
    yield chosen, sheet.start, sheet.end, glimpses
    yield from _batches(sheet)


def _glimpse(sheet: Any) -> Glimpse:
    head = sheet.to_python(nrows=_HEAD_ROWS)
    n_in_head = sum(not isinstance(cell, str) for row in head for cell in row)
    return n_in_head * sheet.height // max(len(head), 1), head


def _sheet_called(wanted: str, names: list[str]) -> str:
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    return wanted if wanted in alike else alike[0]


def _batches(sheet: Any) -> Items:
    if not sheet.start:  # it is empty
        return
    top, _ = sheet.start
    rows = islice(sheet.iter_rows(), top, None)  # they begin at row 1
    while batch := list(islice(rows, _BATCH_CELLS // sheet.width + 1)):
        yield batch


def sheets(calamine: Any, content: bytes, wanted: list[str]) -> Items:
    """Yield the position of the first cell and the rows of each sheet."""
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name in wanted:
        sheet = book.get_sheet_by_name(name)
        yield sheet.start, sheet.to_python()


def parquet(library: Any, content: bytes, _: None) -> Items:
    """Yield the numbers of rows, columns and unpacked bytes; then the frame."""
    file = library.ParquetFile(io.BytesIO(content))
    about = file.metadata
    n_bytes = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    yield about.num_rows, about.num_columns, n_bytes
    # Long ids with gaps would lose digits as floats.
    yield file.read(use_threads=False).to_pandas(
        integer_object_nulls=True, strings_to_categorical=True, use_threads=False
    )


def stata(pandas: Any, content: bytes, _: None) -> Items:
    """Yield the frame with its codes, then with its labels."""
    codes = pandas.read_stata(io.BytesIO(content), convert_categoricals=False)
    yield codes
    try:
        yield pandas.read_stata(io.BytesIO(content))
    except ValueError:  # one label for several codes
        yield codes


def statistical(pyreadstat: Any, content: bytes, reader: str) -> Items:
    """Yield the declared rows, columns and bytes of a row; then the frame; for SPSS, that with labels too."""
    read = getattr(pyreadstat, reader)
    _, about = read(io.BytesIO(content), metadataonly=True)
    yield about.number_rows or 0, about.number_columns, sum(about.variable_storage_width.values())
    frame, _ = read(io.BytesIO(content))
    yield frame
    del frame  # to make room for the next
    if reader == "read_sav":
        labelled, _ = read(io.BytesIO(content), apply_value_formats=True)
        yield labelled


def r_file(r_tables: Any, content: bytes, wanted: str | None) -> Items:
    """Yield what `r_tables.read` does."""
    sys.setrecursionlimit(_DEEPEST)  # as of a dendrogram; calls in pure Python take no room on C's stack
    yield from r_tables.read(content, wanted)


class Reader(NamedTuple):
    library: str  # the module that is imported, and handed to `read`
    read: Callable[[Any, bytes, Any], Items]

    @property
    def is_for_workbooks(self) -> bool:
        return self.library == "python_calamine"


READERS = {
    "workbook": Reader("python_calamine", workbook),
    "sheets": Reader("python_calamine", sheets),
    "parquet": Reader("pyarrow.parquet", parquet),
    "r": Reader("edyn_core.data.formats.r_tables", r_file),
    "stata": Reader("pandas", stata),
    "statistical": Reader("pyreadstat", statistical),
}
# Exit statuses.
OUT_OF_MEMORY = 3
NO_LIBRARY = 4


def _limit_memory(allowance: int) -> None:
    """Let this process take only so many more bytes, where the system can limit that, as Linux can."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        most = in_use + allowance if hard == resource.RLIM_INFINITY else min(in_use + allowance, hard)
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def main() -> None:
    """Read a job from standard input, and write its items under a limit on memory."""
    warnings.simplefilter("ignore")
    reader_name, option, allowance, parent_path, content = pickle.load(sys.stdin.buffer)
    sys.path[:] = parent_path
    reader = READERS[reader_name]
    try:
        library = importlib.import_module(reader.library)
        if not reader.is_for_workbooks:
            importlib.import_module("pandas")  # which the others load late, and which must not count
    except Exception as error:  # a broken installation fails in any way
        print(f"{type(error).__name__}: {error}", file=sys.stderr)
        sys.exit(NO_LIBRARY)
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints stays out of the results
    _limit_memory(allowance)
    try:
        for item in reader.read(library, content, option):
            pickle.dump(item, out)
            out.flush()
    except MemoryError:
        sys.exit(OUT_OF_MEMORY)


if __name__ == "__main__":
    main()
