"""The data frames and matrices in an R file. Only the one that is chosen is converted.

This runs in the process of child.py.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from edyn_core.data.formats.r_objects import NA_INTEGER, Strings, Vector, objects_in

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_NA_INTEGER64 = -(2**63)


def read(content: bytes, wanted: str | None) -> Iterator[Any]:
    """Yield the number of objects and the names of the tables; then the one chosen, with its shape; then
    its frame with the numbers, and with their labels. The largest is chosen unless another is `wanted`.
    """
    found = objects_in(content)
    tables = dict(_tables(found))
    yield len(found), list(tables)
    alike = [title for title in tables if title.strip().casefold() == (wanted or "").strip().casefold()]
    chosen = max(
        [wanted] if wanted in tables else alike or tables,
        key=lambda title: ("dim" not in tables[title].attributes, np.prod(_shape(tables[title]))),
    )
    yield chosen, _shape(tables[chosen])
    columns = _named_columns(tables[chosen])
    yield _frame([(title, values) for title, values, _ in columns])
    labelled = any(labels for *_, labels in columns)
    yield _frame([(title, _shown(values, labels)) for title, values, labels in columns]) if labelled else None


def _tables(found: dict[str, Any], depth: int = 2) -> Iterator[tuple[str, Vector]]:
    """Also those inside a plain list."""
    for name, thing in found.items():
        if not isinstance(thing, Vector):
            continue
        if "data.frame" in thing.texts("class") or len(thing.texts("dim")) == 2:
            yield name, thing
        elif isinstance(thing.items, list) and depth and not thing.texts("class"):
            titles = thing.texts("names") or [str(i + 1) for i in range(len(thing.items))]
            prefix = "" if list(found) == ["data"] else f"{name}$"
            yield from _tables(
                {prefix + title: one for title, one in zip(titles, thing.items, strict=True)}, depth - 1
            )


def _shape(thing: Vector) -> tuple[int, int]:
    if "data.frame" not in thing.texts("class"):
        rows, columns = thing.attributes["dim"].items
        return int(rows), int(columns)
    labels = thing.attributes["row.names"].items
    return abs(int(labels[1])) if _is_count(labels) else len(labels), len(thing.items)


def _is_count(row_names: Any) -> bool:
    """R writes 1 to n as NA and −n."""
    return len(row_names) == 2 and not isinstance(row_names, Strings) and row_names[0] == NA_INTEGER


Labels = dict[Any, str]  # by the value that each stands for
Named = tuple[str, Any, Labels]  # a column's title, values and labels


def _frame(columns: list[tuple[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    return frame.set_axis([title for title, _ in columns], axis=1)


def _shown(values: Any, labels: Labels) -> Any:
    return pd.Categorical([labels.get(value, value) for value in values]) if labels else values


def _named_columns(thing: Vector) -> list[Named]:
    rows, margins = _shape(thing)[0], thing.attributes.get("dimnames")
    row_names = margins.items[0] if margins else thing.attributes.get("row.names")
    columns = list(_columns("", thing, rows))
    if row_names and not _is_count(row_names.items):
        columns.insert(0, ("rownames", _values(row_names), {}))
    return columns


def _columns(name: str, thing: Any, rows: int) -> Iterator[Named]:
    """A matrix or a frame inside a frame gives a column for each of its own. Lists give none."""
    if not isinstance(thing, Vector):
        return
    if "data.frame" in thing.texts("class"):
        for title, column in zip(thing.texts("names"), thing.items, strict=True):
            yield from _columns(f"{name}.{title}" if name else title, column, rows)
    elif "POSIXlt" in thing.texts("class"):
        seconds, minutes, hours, day, month, year = map(_values, thing.items[:6])
        parts = {"year": year + 1900, "month": month + 1, "day": day, "hour": hours, "minute": minutes}
        yield (
            name,
            pd.to_datetime(pd.DataFrame(parts | {"second": seconds}).astype(float), errors="coerce"),
            {},
        )
    elif not isinstance(thing.items, list) and rows:
        count, margins = len(thing.items) // rows, thing.attributes.get("dimnames")
        values = _without_declared_missing(_values(thing), thing)
        if count == 1 and name:
            yield name, values, _labels(thing)
            return
        titles = _values(margins.items[-1]) if margins and margins.items[-1] else range(count)
        for j, title in enumerate(titles[:count]):
            yield f"{name}.{title}" if name else str(title), values[j * rows : (j + 1) * rows], {}


def _labels(vector: Vector) -> Labels:
    """Return the value labels that the package haven keeps of a column from SPSS or Stata."""
    labels = vector.attributes.get("labels")
    if not isinstance(labels, Vector) or isinstance(labels.items, list):
        return {}
    return dict(zip(_values(labels), labels.texts("names"), strict=False))


def _without_declared_missing(values: Any, vector: Vector) -> Any:
    """Return the values with those emptied that SPSS declares to be missing, singly or as a range."""
    singly, between = (vector.attributes.get(name) for name in ("na_values", "na_range"))
    if not (singly or between):
        return values
    series = pd.Series(values)
    missing = series.isin(list(_values(singly)) if singly else [])
    if between:
        missing |= series.between(*_values(between))
    return (
        series.mask(missing).array if isinstance(values, pd.Categorical) else series.mask(missing).to_numpy()
    )


def _values(vector: Vector) -> Any:
    if isinstance(vector.items, Strings):
        return vector.items.decoded
    stored, classes = np.asarray(vector.items), vector.texts("class")
    if "integer64" in classes:  # of the package bit64, which keeps them in the bytes of doubles
        whole = stored.astype(">f8").view(">i8").astype(np.int64)
        return pd.arrays.IntegerArray(whole, whole == _NA_INTEGER64)
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
        numbers = stored.real.astype(float) + 0.0
    numbers[numbers == (NA_INTEGER if stored.dtype.kind == "i" else np.nan)] = np.nan
    if "factor" in classes:
        return _values(vector.attributes["levels"]).take(
            np.nan_to_num(numbers).astype(int) - 1, allow_fill=True
        )
    if {"Date", "POSIXct", "difftime"}.isdisjoint(classes):
        return numbers
    unit = "days" if "Date" in classes else next(iter(vector.texts("units")), "secs")
    lengths = pd.to_timedelta(
        np.where(np.isinf(numbers), np.nan, numbers) * _SECONDS[unit], unit="s"
    ).to_numpy()
    return lengths if "difftime" in classes else np.datetime64(0, "s") + lengths
