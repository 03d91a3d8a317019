"""The data frames and matrices in an R file. Only the one that is chosen is converted.

This runs in the process of child.py.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from edyn_core.data.formats.r_objects import NA_INTEGER, Strings, Vector, objects_in

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_MOST_SECONDS = 1e12  # some 30,000 years, which microseconds can still count
_NA_INTEGER64 = -(2**63)

Labels = dict[Any, str]  # by the value that each stands for


class _Column(NamedTuple):
    title: str
    values: Any
    labels: Labels

    @property
    def shown(self) -> Any:
        """The values, each replaced by its label if it has one."""
        if not self.labels:
            return self.values
        return pd.Categorical([self.labels.get(value, value) for value in self.values])


class _Shape(NamedTuple):
    rows: int
    columns: int


def read(content: bytes, wanted: str | None) -> Iterator[Any]:
    """Yield the largest table in the file, unless another is `wanted`.

    The items are:

    1. the number of objects, and the names of the tables;
    2. the name of the one chosen, and its shape;
    3. its frame with the numbers;
    4. its frame with their labels, or None if there are none.
    """
    objects = objects_in(content)
    tables = dict(_tables(objects))
    yield len(objects), list(tables)
    chosen = _chosen(tables, wanted)
    yield chosen, tuple(_shape(tables[chosen]))
    columns = _named_columns(tables[chosen])
    titles = [column.title for column in columns]
    yield _frame(titles, [column.values for column in columns])
    if any(column.labels for column in columns):
        yield _frame(titles, [column.shown for column in columns])
    else:
        yield None


def _chosen(tables: dict[str, Vector], wanted: str | None) -> str:
    """Return the name of the table wanted, or else of the largest data frame, or of the largest matrix."""
    if wanted is not None and wanted in tables:
        return wanted

    def merit(title: str) -> tuple[bool, int]:
        is_frame = "dim" not in tables[title].attributes
        shape = _shape(tables[title])
        return is_frame, shape.rows * shape.columns

    alike = [title for title in tables if title.strip().casefold() == (wanted or "").strip().casefold()]
    return max(alike or tables, key=merit)


def _tables(objects: dict[str, Any], depth: int = 2) -> Iterator[tuple[str, Vector]]:
    """Yield the data frames and matrices with their names, those inside a plain list too."""
    for name, thing in objects.items():
        if not isinstance(thing, Vector):
            continue
        if "data.frame" in thing.texts("class") or len(thing.texts("dim")) == 2:
            yield name, thing
        elif isinstance(thing.items, list) and depth and not thing.texts("class"):
            titles = thing.texts("names") or [str(i + 1) for i in range(len(thing.items))]
            prefix = "" if list(objects) == ["data"] else f"{name}$"
            members = {prefix + title: item for title, item in zip(titles, thing.items, strict=True)}
            yield from _tables(members, depth - 1)


def _shape(thing: Vector) -> _Shape:
    if "data.frame" not in thing.texts("class"):
        rows, columns = thing.attributes["dim"].items
        return _Shape(int(rows), int(columns))
    row_names = thing.attributes["row.names"].items
    if _is_count(row_names):
        _, count = row_names
        return _Shape(abs(int(count)), len(thing.items))
    return _Shape(len(row_names), len(thing.items))


def _is_count(row_names: Any) -> bool:
    """Return whether the row names are 1 to n, which R writes as NA and −n."""
    return len(row_names) == 2 and not isinstance(row_names, Strings) and row_names[0] == NA_INTEGER


def _frame(titles: list[str], columns: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns))).set_axis(titles, axis=1)  # titles may repeat


def _named_columns(table: Vector) -> list[_Column]:
    """Return the table's columns, after one of its row names unless those only count the rows."""
    margins = table.attributes.get("dimnames")
    row_names = margins.items[0] if margins else table.attributes.get("row.names")
    columns = list(_columns("", table, _shape(table).rows))
    if row_names and not _is_count(row_names.items):
        columns.insert(0, _Column("rownames", _values(row_names), {}))
    elif (times := _series_times(table)) is not None:
        columns.insert(0, _Column("time", times, {}))
    return columns


def _series_times(matrix: Vector) -> Any:
    """Return the times of the rows of a time series of class ts, zoo or xts, or else None."""
    if tsp := matrix.attributes.get("tsp"):
        start, _, frequency = _values(tsp)
        return start + np.arange(_shape(matrix).rows) / frequency
    if "zoo" not in matrix.texts("class") or not (index := matrix.attributes.get("index")):
        return None
    if "xts" in matrix.texts("class"):  # its index is in seconds since 1970, and has no class of its own
        return pd.to_datetime(_values(index), unit="s").to_numpy()
    return _values(index)


def _columns(name: str, thing: Any, rows: int) -> Iterator[_Column]:
    """Yield the columns of a vector, a matrix or a frame, any of which may be in a frame. A list has none."""
    if not isinstance(thing, Vector):
        return
    if "data.frame" in thing.texts("class"):
        for title, column in zip(thing.texts("names"), thing.items, strict=True):
            yield from _columns(_inner_name(name, title), column, rows)
    elif "POSIXlt" in thing.texts("class"):
        yield _Column(name, _moments(thing), {})
    elif not isinstance(thing.items, list) and rows:
        yield from _vector_columns(name, thing, rows)


def _vector_columns(name: str, vector: Vector, rows: int) -> Iterator[_Column]:
    """Yield a vector as one column, or a matrix column by column."""
    n_columns = len(vector.items) // rows
    values = _without_declared_missing(_values(vector), vector)
    if n_columns == 1 and name:
        yield _Column(name, values, _labels(vector))
        return
    margins = vector.attributes.get("dimnames")
    column_names = margins.items[-1] if margins else None
    titles = _values(column_names) if column_names else range(n_columns)
    for j, title in enumerate(titles[:n_columns]):
        yield _Column(_inner_name(name, str(title)), values[j * rows : (j + 1) * rows], {})


def _inner_name(outer: str, title: str) -> str:
    return f"{outer}.{title}" if outer else title


def _moments(parts: Vector) -> Any:
    """Return the times of a POSIXlt, which counts years from 1900 and months from 0."""
    second, minute, hour, day, month, year = map(_values, parts.items[:6])
    frame = pd.DataFrame(
        {
            "year": year + 1900,
            "month": month + 1,
            "day": day,
            "hour": hour,
            "minute": minute,
            "second": second,
        }
    )
    return pd.to_datetime(frame.astype(float), errors="coerce")


def _labels(vector: Vector) -> Labels:
    """Return the value labels that the package haven keeps of a column from SPSS or Stata."""
    labels = vector.attributes.get("labels")
    if not isinstance(labels, Vector) or isinstance(labels.items, list):
        return {}
    return dict(zip(_values(labels), labels.texts("names"), strict=False))


def _without_declared_missing(values: Any, vector: Vector) -> Any:
    """Return the values with those emptied that SPSS declares to be missing, singly or as a range."""
    singly = vector.attributes.get("na_values")
    between = vector.attributes.get("na_range")
    if not (singly or between):
        return values
    series = pd.Series(values)
    missing = series.isin(list(_values(singly)) if singly else [])
    if between:
        missing |= series.between(*_values(between))
    emptied = series.mask(missing)
    return emptied.array if isinstance(values, pd.Categorical) else emptied.to_numpy()


def _values(vector: Vector) -> Any:
    """Return an R vector as a column of texts, numbers, dates or durations, with NA as missing."""
    if isinstance(vector.items, Strings):
        return vector.items.decoded
    stored = np.asarray(vector.items)
    classes = vector.texts("class")
    if "integer64" in classes:  # of the package bit64, which keeps them in the bytes of doubles
        whole = stored.astype(">f8").view(">i8").astype(np.int64)
        return pd.arrays.IntegerArray(whole, whole == _NA_INTEGER64)
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN, which the addition makes quiet
        numbers = stored.real.astype(float) + 0.0
    if stored.dtype.kind == "i":
        numbers[numbers == NA_INTEGER] = np.nan
    if "factor" in classes:
        positions = np.nan_to_num(numbers).astype(int) - 1  # −1 for NA
        return _values(vector.attributes["levels"]).take(positions, allow_fill=True)
    if {"Date", "POSIXct", "difftime"}.isdisjoint(classes):
        return numbers
    unit = "days" if "Date" in classes else next(iter(vector.texts("units")), "secs")
    seconds = np.where(np.isinf(numbers), np.nan, numbers) * _SECONDS[unit]
    # In microseconds, since nanoseconds end in 2262 and registries write "never" as the year 9999.
    seconds[np.abs(seconds) > _MOST_SECONDS] = np.nan
    lengths = np.round(seconds * 1e6).astype("timedelta64[us]")
    return lengths if "difftime" in classes else np.datetime64(0, "us") + lengths
