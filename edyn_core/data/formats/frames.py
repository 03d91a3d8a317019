"""Tables whose columns have types: data frames, Parquet, Stata, SAS and SPSS."""

import importlib
import io
import re
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from edyn_core.data.tables import limits
from edyn_core.data.tables.column import TEXT, Column, as_text
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.errors import DataError

# Labels of codes, such as 99, that stand for no value.
_NO_ANSWER = re.compile(
    r"missing|refus|unknown|declined|(don.?t|do not|not) know|no (answer|response|data)|^n/?a$|inapplicable"
    r"|not (applicable|asked|answered|available|done|measured|assessed|recorded)",
    re.IGNORECASE,
)


def from_frame(frame: pd.DataFrame, name: str = "data frame") -> Table:
    """A named index counts as a column. Lines are the rows' positions, from 1."""
    limits.check_shape(len(frame))
    if frame.empty:
        raise DataError("The table has no rows or no columns. Give it a row for each measurement.")
    index = frame.index
    parts: list[tuple[Any, Any]] = [
        (label, index.get_level_values(level))
        for level, label in enumerate(index.names)
        if label is not None and label not in frame.columns
    ]
    parts += frame.items()
    labels = (
        " ".join(map(as_text, label)) if isinstance(label, tuple) else as_text(label) for label, _ in parts
    )
    rows = np.arange(len(frame), dtype=np.int32)
    columns = (_column(values, rows) for _, values in parts)
    return Table(name, dict(zip(unique_names(labels), columns, strict=True)), np.arange(1, len(frame) + 1))


def _column(values: "pd.Series[Any] | pd.Index[Any]", rows: np.typing.NDArray[np.int32]) -> Column:
    dtype = values.dtype
    if isinstance(dtype, pd.DatetimeTZDtype):
        return Column(pd.DatetimeIndex(values).tz_convert(None).to_numpy(copy=True), rows)
    if dtype.kind == "f":
        return Column(values.to_numpy(float, copy=True, na_value=np.nan), rows)
    if isinstance(dtype, np.dtype) and dtype.kind in "iumM":
        return Column(values.to_numpy(copy=True), rows)
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # cells that hold lists
        return Column.of(list(map(as_text, values)))
    return Column(np.array(list(map(as_text, distinct)), dtype=TEXT()), codes.astype(np.int32))


def read_parquet(content: bytes, name: str) -> Table:
    file = extra("pyarrow.parquet", "Parquet").ParquetFile(io.BytesIO(content))
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_size(unpacked, "Unpacked, the file")
    # Long ids with gaps would lose digits as floats.
    return from_frame(file.read().to_pandas(integer_object_nulls=True, strings_to_categorical=True), name)


def read_stata(content: bytes, name: str) -> Table:
    codes = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    try:
        return _labelled(pd.read_stata(io.BytesIO(content)), codes, name)
    except ValueError:  # one label for several codes
        return from_frame(codes, name)


def read_sas(content: bytes, name: str) -> Table:
    return from_frame(
        _read_stat(content, "SAS", "read_xport" if content.startswith(b"HEADER") else "read_sas7bdat"), name
    )


def read_spss(content: bytes, name: str) -> Table:
    shown, codes = (
        _read_stat(content, "SPSS", "read_sav", apply_value_formats=labels) for labels in (True, False)
    )
    return _labelled(shown, codes, name)


def _labelled(shown: pd.DataFrame, codes: pd.DataFrame, name: str) -> Table:
    """Labels name groups. As a time or a value, a labelled number is still its number."""
    table = from_frame(shown, name)
    data = dict(table.data)
    for title, (_, labels), (_, numbers) in zip(table.columns, shown.items(), codes.items(), strict=True):
        if isinstance(labels.dtype, pd.CategoricalDtype) and numbers.dtype.kind in "iuf":
            column, coded = data[title], np.full(len(data[title].cells), np.nan)
            coded[column.codes] = numbers.to_numpy(float)
            coded[[bool(_NO_ANSWER.search(cell)) for cell in column.cells.tolist()]] = np.nan
            data[title] = Column(column.cells, column.codes, coded)
    return replace(table, data=data)


def _read_stat(content: bytes, kind: str, reader: str, **options: bool) -> pd.DataFrame:
    read = getattr(extra("pyreadstat", kind), reader)
    _, about = read(io.BytesIO(content), metadataonly=True)
    limits.check_shape(about.number_rows or 0, about.number_columns)
    frame: pd.DataFrame = read(io.BytesIO(content), row_limit=limits.max_rows() + 1, **options)[0]
    return frame


def extra(module: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DataError(
            f"Reading {kind} files needs edyn's optional extra 'formats'. "
            "Install it (pip install 'edyn[formats]'), or save the data as CSV."
        ) from None
