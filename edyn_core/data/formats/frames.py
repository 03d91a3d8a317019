"""Data frames, whose columns have types."""

from typing import Any

import numpy as np
import pandas as pd

from edyn_core.data.tables import limits
from edyn_core.data.tables.column import TEXT, Column, as_text
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.errors import DataError


def from_frame(frame: pd.DataFrame, name: str = "data frame") -> Table:
    """Return the frame as a table. A named index counts as a column, and the rows are lines 1, 2, 3, …."""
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
    labels = (_label_as_text(label) for label, _ in parts)
    rows = np.arange(len(frame), dtype=np.int32)
    columns = (_column(values, rows) for _, values in parts)
    return Table(name, dict(zip(unique_names(labels), columns, strict=True)), np.arange(1, len(frame) + 1))


def _label_as_text(label: object) -> str:
    if isinstance(label, tuple):  # of a MultiIndex
        return " ".join(map(as_text, label))
    return as_text(label)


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
