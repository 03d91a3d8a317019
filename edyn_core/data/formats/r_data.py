"""R's own files: .rds, which holds one object, and .rda or .RData, which hold several by name."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from edyn_core.data.formats.frames import extra, from_frame
from edyn_core.data.formats.workbooks import find_sheet, with_sheets
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_DIFFTIME_UNITS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def read_r(content: bytes, name: str, sheet: str | None) -> Table:
    """Of several tables, the largest unless `sheet` names another."""
    rdata = extra("rdata", "R")
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _date, "POSIXct": _moment, "difftime": _length}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes such as a tibble's, which add nothing to a data frame
        parsed = rdata.parser.parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
        found = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    named = found if isinstance(found, Mapping) else {"data": found}
    frames = {str(title): frame for title, thing in named.items() if (frame := _frame(thing)) is not None}
    if not frames:
        raise DataError("This R file holds no data frame or matrix. Save a data frame with saveRDS().")
    several = len(frames) > 1
    chosen = (
        find_sheet(sheet, list(frames))
        if sheet and several
        else max(frames, key=lambda title: frames[title].size)
    )
    table = from_frame(frames[chosen], name)
    return with_sheets(table, tuple(frames), chosen) if several else table


def _frame(thing: Any) -> pd.DataFrame | None:
    if not isinstance(thing, pd.DataFrame):
        if getattr(thing, "ndim", 0) != 2:
            return None
        thing = thing.to_pandas() if hasattr(thing, "to_pandas") else pd.DataFrame(thing)
    frame: pd.DataFrame = thing
    numbered = isinstance(frame.index, pd.RangeIndex) or "row name" in frame.columns
    return frame.rename_axis(index=None if numbered else "row name", columns=None)


def _seconds(numbers: Any, factor: int) -> Any:
    return pd.to_timedelta(
        np.ma.filled(np.ma.asarray(numbers, dtype=float), np.nan) * factor, unit="s"
    ).to_numpy()


def _date(numbers: Any, attributes: Mapping[str, Any]) -> Any:
    return np.datetime64(0, "s") + _seconds(numbers, _DIFFTIME_UNITS["days"])


def _moment(numbers: Any, attributes: Mapping[str, Any]) -> Any:
    return np.datetime64(0, "s") + _seconds(numbers, 1)


def _length(numbers: Any, attributes: Mapping[str, Any]) -> Any:
    return _seconds(numbers, _DIFFTIME_UNITS[str(attributes["units"][0])])
