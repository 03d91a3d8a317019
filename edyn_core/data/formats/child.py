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
from typing import Any

_HEAD_ROWS = 200
_BATCH_CELLS = 20_000
_DEEPEST = 100_000

Items = Iterator[Any]


def workbook(calamine: Any, content: bytes, choice: tuple[str | None, list[str]]) -> Items:
    """The names of the sheets; that of each before it is opened; the one chosen with its first and last cell,
    and the size and first rows of each that was opened; then batches of its rows.

    `choice` is the sheet wanted, and those to pass over.
    """
    wanted, passed = choice
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    tabs = [tab for tab in book.sheets_metadata if tab.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [tab.name for tab in tabs]
    yield names

    glimpses: dict[str, tuple[int, list[list[object]]]] = {}

    def numbers(name: str) -> int:
        """About how many cells are not text: few in a sheet of notes or a codebook."""
        sheet = book.get_sheet_by_name(name)
        head = sheet.to_python(nrows=_HEAD_ROWS)
        count = (
            sum(not isinstance(cell, str) for row in head for cell in row) * sheet.height // max(len(head), 1)
        )
        glimpses[name] = count, head
        return int(count)

    if wanted is None:
        shown = [tab.name for tab in tabs if tab.visible == calamine.SheetVisibleEnum.Visible] or names
        counts = {}
        for name in shown:
            if name not in passed:
                yield name
                counts[name] = numbers(name) if shown[1:] else 0
        chosen = max(counts, key=counts.__getitem__)
    else:
        alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen = wanted if wanted in alike else alike[0]
    sheet = book.get_sheet_by_name(chosen)
    yield chosen, sheet.start, sheet.end, glimpses
    rows = islice(sheet.iter_rows(), sheet.start[0], None) if sheet.start else iter(())  # they begin at row 1
    while batch := list(islice(rows, _BATCH_CELLS // sheet.width + 1 if sheet.start else 1)):
        yield batch


def sheets(calamine: Any, content: bytes, wanted: list[str]) -> Items:
    """The first cell and the rows of each sheet."""
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name in wanted:
        sheet = book.get_sheet_by_name(name)
        yield sheet.start, sheet.to_python()


def parquet(library: Any, content: bytes, _: None) -> Items:
    """Its rows, columns and unpacked bytes; then the frame."""
    file = library.ParquetFile(io.BytesIO(content))
    about = file.metadata
    yield (
        about.num_rows,
        about.num_columns,
        sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)),
    )
    # Long ids with gaps would lose digits as floats.
    yield file.read(use_threads=False).to_pandas(
        integer_object_nulls=True, strings_to_categorical=True, use_threads=False
    )


def stata(pandas: Any, content: bytes, _: None) -> Items:
    """The frame with its codes, then with its labels."""
    yield (codes := pandas.read_stata(io.BytesIO(content), convert_categoricals=False))
    try:
        yield pandas.read_stata(io.BytesIO(content))
    except ValueError:  # one label for several codes
        yield codes


def statistical(pyreadstat: Any, content: bytes, reader: str) -> Items:
    """Its declared rows, columns and bytes of a row; the frame; of SPSS, that with labels too."""
    read = getattr(pyreadstat, reader)
    about = read(io.BytesIO(content), metadataonly=True)[1]
    yield about.number_rows or 0, about.number_columns, sum(about.variable_storage_width.values())
    yield read(io.BytesIO(content))[0]
    if reader == "read_sav":
        yield read(io.BytesIO(content), apply_value_formats=True)[0]


def r_file(r_tables: Any, content: bytes, wanted: str | None) -> Items:
    """What `r_tables.read` yields."""
    sys.setrecursionlimit(_DEEPEST)  # as of a dendrogram; calls in pure Python take no room on C's stack
    yield from r_tables.read(content, wanted)


READERS: dict[str, tuple[str, Callable[[Any, bytes, Any], Items]]] = {
    "workbook": ("python_calamine", workbook),
    "sheets": ("python_calamine", sheets),
    "parquet": ("pyarrow.parquet", parquet),
    "r": ("edyn_core.data.formats.r_tables", r_file),
    "stata": ("pandas", stata),
    "statistical": ("pyreadstat", statistical),
}
OUT_OF_MEMORY, NO_LIBRARY = 3, 4  # exit statuses


def _limit_memory(allowance: int) -> None:
    """Where the system allows it, as Linux does."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        most = in_use + allowance if hard == resource.RLIM_INFINITY else min(in_use + allowance, hard)
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def main() -> None:
    warnings.simplefilter("ignore")
    reader, option, allowance, sys.path[:], content = pickle.load(sys.stdin.buffer)
    module, read = READERS[reader]
    try:
        library = importlib.import_module(module)
        if module != "python_calamine":
            importlib.import_module("pandas")  # which the others load late, and which must not count
    except Exception as error:  # a broken installation fails in any way
        print(f"{type(error).__name__}: {error}", file=sys.stderr)
        sys.exit(NO_LIBRARY)
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints stays out of the results
    _limit_memory(allowance)
    try:
        for item in read(library, content, option):
            pickle.dump(item, out)
            out.flush()
    except MemoryError:
        sys.exit(OUT_OF_MEMORY)


if __name__ == "__main__":
    main()
