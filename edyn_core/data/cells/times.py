"""A column read as times: numbers, numbered visits, durations or dates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.data.cells.dates import coded_dates, dates, month_named, unix_times
from edyn_core.data.cells.durations import durations
from edyn_core.data.cells.labels import baseline_of, visit_times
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
    """What most of the cells are."""
    if not column.is_text:
        return (
            "date"
            if column.cells.dtype.kind == "M"
            else "duration"
            if column.cells.dtype.kind == "m"
            else "number"
        )
    sample = column.sample()
    found = numbers(sample)
    if found.share == 1:
        return "number"
    readable: dict[Kind, Bools] = {
        "number": found.measured,
        "duration": np.isfinite(durations(sample)),
        "date": np.isfinite(dates(sample, "day-first")) | np.isfinite(dates(sample, "month-first")),
    }
    best = max(readable, key=lambda kind: readable[kind].sum())
    half = max((~found.empty).sum() / 2, 1)
    if readable[best].sum() >= half:
        return best
    return "numbered" if np.isfinite(_visits(sample)[0]).sum() >= half else "text"


def read_times(column: Column, name: str, reading: Reading) -> Times:
    kind = "numbered" if _labels_are_times(column) else kind_of(column)
    unit: TimeUnit | None = "seconds"
    if kind in ("number", "text"):
        found = numbers(column)
        values = _with_baseline(column, found.read(reading.decimal))
        if kind == "text" and names.unit_in(name) == "months":
            values = np.array([month_named(cell) or np.nan for cell in column.cells.tolist()], dtype=float)
        unit = names.as_unit(found.unit) or names.unit_in(name)
        words = set(names.words(name))
        dated = "date" in words or (unit is None and ("datetime" in words or {"bid", "time"} <= words))
        coded = coded_dates(values) if dated else None
        if coded is None and (
            reading.origin != "calendar" or reading.epoch
        ):  # which leaves numbers as they are
            coded = unix_times(values)
        if coded is not None:
            values, kind, unit = coded, "date", "seconds"
        return Times(values[column.codes], found.empty[column.codes], kind, unit)
    if kind == "numbered":
        values, unit = _visits(column)
        unit = unit or names.unit_in(name)
    else:
        values = (
            dates(column, reading.date_order) if kind == "date" else _with_baseline(column, durations(column))
        )
    empty = np.isnan(values)
    if column.is_text:
        empty[empty] = list(map(is_missing, column.cells[empty].tolist()))
    return Times(values[column.codes], empty[column.codes], kind, unit)


@remembered
def _visits(column: Column) -> tuple[Floats, TimeUnit | None]:
    return visit_times(column.cells.tolist())


def _with_baseline(column: Column, values: Floats) -> Floats:
    """Among numbers or durations, "Baseline" is 0."""
    if not column.is_text or not len(odd := np.flatnonzero(np.isnan(values))):
        return values
    values = values.copy()
    values[odd[[baseline_of(cell) == "" for cell in column.cells[odd].tolist()]]] = 0
    return values


def _labels_are_times(column: Column) -> bool:
    """Codes 1, 2, 3 that stand for "Week 0", "Week 4", "Week 12" mean what their labels say."""
    if column.coded is None:
        return False
    times, unit = _visits(column)
    return unit is not None and bool((np.isfinite(times) | np.isnan(column.coded)).all())
