"""Files that hold data frames: Parquet, R, Stata, SAS and SPSS."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from edyn_core.base.wording import counted
from edyn_core.data.formats.frames import from_frame
from edyn_core.data.formats.isolation import damaged, parsed
from edyn_core.data.formats.workbooks import find_sheet, with_sheets
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import Column
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_CARD = 80  # bytes; a SAS transport file is whole cards, the last filled up with blanks
_OBSERVATIONS = re.compile(rb"HEADER RECORD\*{7}OBS(?P<version_8>V8)? +HEADER RECORD!{7} *(?P<rows>\d*)")
# Labels of codes, such as 99, that stand for no value.
_NO_ANSWER = re.compile(
    r"missing|refus|unknown|declined|(don.?t|do not|not) know|no (answer|response|data)|^n/?a$|inapplicable"
    r"|not (applicable|asked|answered|available|done|measured|assessed|recorded)",
    re.IGNORECASE,
)


def read_parquet(content: bytes, name: str, sheet: str | None) -> Table:
    with parsed("Parquet", "parquet", content) as items:
        rows, columns, unpacked = next(items)
        limits.check_shape(rows, columns)
        limits.check_size(unpacked, "Unpacked, the file")
        return from_frame(next(items), name)


def read_r(content: bytes, name: str, sheet: str | None) -> Table:
    """Return the largest of the file's tables, unless `sheet` names one."""
    with parsed("R", "r", content, sheet) as items:
        n_objects, titles = next(items)
        if not titles:
            raise DataError(
                f"This R file holds {counted(n_objects, 'object')}, but no data frame or matrix. "
                "Save a data frame with saveRDS()."
            )
        if sheet and len(titles) > 1:
            find_sheet(sheet, titles)  # which raises if there is none
        chosen, shape = next(items)
        limits.check_shape(*shape)
        codes, shown = items
    limits.check_shape(*codes.shape)  # a column may have been a matrix
    table = from_frame(codes, name) if shown is None else _labelled(shown, codes, name)
    return with_sheets(table, tuple(titles), chosen) if len(titles) > 1 else table


def read_stata(content: bytes, name: str, sheet: str | None) -> Table:
    with parsed("Stata", "stata", content) as items:
        codes, shown = items
    return _labelled(shown, codes, name)


def read_spss(content: bytes, name: str, sheet: str | None) -> Table:
    with parsed("SPSS", "statistical", content, "read_sav") as items:
        rows, columns, _ = next(items)
        limits.check_shape(rows, columns)
        codes, shown = items
    if len(codes) < rows:
        raise damaged("SPSS")
    return _labelled(shown, codes, name)


def read_sas(content: bytes, name: str, sheet: str | None) -> Table:
    transport = content.startswith(b"HEADER")
    with parsed("SAS", "statistical", content, "read_xport" if transport else "read_sas7bdat") as items:
        rows, columns, width = next(items)
        limits.check_shape(rows, columns)
        frame = next(items)
    if len(frame) < rows or (transport and _is_cut(content, len(frame), width)):
        raise damaged("SAS")
    return from_frame(frame, name)


def _is_cut(content: bytes, rows: int, width: int) -> bool:
    """Return whether a SAS transport file is cut short, given the rows that were read and their bytes.

    Version 5 does not count its rows, so a cut at the end of both a row and a card cannot be seen.
    """
    header = _OBSERVATIONS.search(content)
    if len(content) % _CARD or not header:
        return True
    declared = int(header["rows"] or 0) if header["version_8"] else 0
    after_last_row = content[header.start() + _CARD + rows * width :]
    return rows < declared or bool(after_last_row.strip(b" \0"))


def _labelled(shown: pd.DataFrame, codes: pd.DataFrame, name: str) -> Table:
    """Return the table with its labels, which name groups. As a time or value, each is still its number."""
    table = from_frame(shown, name)
    data = dict(table.data)
    for title, (_, labels), (_, numbers) in zip(table.columns, shown.items(), codes.items(), strict=True):
        if isinstance(labels.dtype, pd.CategoricalDtype) and numbers.dtype.kind in "iuf":
            column = data[title]
            coded = np.full(len(column.cells), np.nan)
            coded[column.codes] = numbers.to_numpy(float)
            coded[[bool(_NO_ANSWER.search(cell)) for cell in column.cells.tolist()]] = np.nan
            data[title] = Column(column.cells, column.codes, coded)
    return replace(table, data=data)
