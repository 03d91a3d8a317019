"""A column read as times: numbers, numbered visits, durations or dates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.data.cells.dates import coded_dates, dates, month_named, unix_times
from edyn_core.data.cells.durations import durations
from edyn_core.data.cells.labels import VisitTimes, baseline_of, visit_times
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.reading import Reading
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column, is_missing, remembered
from edyn_core.data.tables.names import TimeUnit

Kind = Literal["number", "duration", "date", "numbered", "text"]


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's time as the file has it; NaN where there is none."""

    values: Floats
    empty: Bools
    kind: Kind
    unit: TimeUnit | None  # of `values`, where known


@remembered
def kind_of(column: Column) -> Kind:
    """Return what most of the cells are."""
    if column.cells.dtype.kind == "M":
        return "date"
    if column.cells.dtype.kind == "m":
        return "duration"
    if not column.is_text:
        return "number"
    sample = column.sample()
    as_numbers = numbers(sample)
    if as_numbers.share == 1:
        return "number"
    readable: dict[Kind, Bools] = {
        "number": as_numbers.measured,
        "duration": np.isfinite(durations(sample)),
        "date": np.isfinite(dates(sample, "day-first")) | np.isfinite(dates(sample, "month-first")),
    }
    best = max(readable, key=lambda kind: readable[kind].sum())
    half = max((~as_numbers.empty).sum() / 2, 1)
    if readable[best].sum() >= half:
        return best
    return "numbered" if np.isfinite(_visits(sample).times).sum() >= half else "text"


def read_times(column: Column, name: str, reading: Reading) -> Times:
    """Return each row's time, whether the column holds numbers, visits, dates or durations."""
    kind = "numbered" if _labels_are_times(column) else kind_of(column)
    if kind in ("number", "text"):
        return _from_numbers(column, name, kind, reading)
    unit: TimeUnit | None = "seconds"
    if kind == "numbered":
        visits = _visits(column)
        values = visits.times
        unit = visits.unit or names.unit_in(name)
    elif kind == "date":
        values = dates(column, reading.date_order)
    else:
        values = _with_baseline(column, durations(column))
    empty = np.isnan(values)
    if column.is_text:
        empty[empty] = list(map(is_missing, column.cells[empty].tolist()))
    return Times(values[column.codes], empty[column.codes], kind, unit)


def _from_numbers(column: Column, name: str, kind: Kind, reading: Reading) -> Times:
    """Return the times in a column of numbers, which may be codes for dates, or of the names of months."""
    as_numbers = numbers(column)
    if kind == "text" and names.unit_in(name) == "months":
        values = np.array([month_named(cell) or np.nan for cell in column.cells.tolist()], dtype=float)
    else:
        values = _with_baseline(column, as_numbers.read(reading.decimal))
    unit = names.as_unit(as_numbers.unit) or names.unit_in(name)
    empty = as_numbers.empty[column.codes]

    seconds = coded_dates(values) if _is_named_as_date(name, unit) else None
    numbers_stay = reading.origin == "calendar" and not reading.epoch
    if seconds is None and not numbers_stay:
        seconds = unix_times(values)
    if seconds is not None:
        return Times(seconds[column.codes], empty, "date", "seconds")
    return Times(values[column.codes], empty, kind, unit)


def _is_named_as_date(name: str, unit: TimeUnit | None) -> bool:
    words = set(names.words(name))
    if "date" in words:
        return True
    return unit is None and ("datetime" in words or {"bid", "time"} <= words)


@remembered
def _visits(column: Column) -> VisitTimes:
    return visit_times(column.cells.tolist())


def _with_baseline(column: Column, values: Floats) -> Floats:
    """Return the numbers or durations with 0 for each cell that says "Baseline"."""
    unread = np.flatnonzero(np.isnan(values))
    if not column.is_text or not len(unread):
        return values
    is_baseline = [baseline_of(cell) == "" for cell in column.cells[unread].tolist()]
    values = values.copy()
    values[unread[is_baseline]] = 0
    return values


def _labels_are_times(column: Column) -> bool:
    """Return whether codes such as 1, 2, 3 stand for "Week 0", "Week 4", "Week 12", and so mean that."""
    if column.coded is None:
        return False
    times, unit = _visits(column)
    return unit is not None and bool((np.isfinite(times) | np.isnan(column.coded)).all())
