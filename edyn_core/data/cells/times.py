"""A column read as times: numbers, numbered visits, durations or dates."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.data.cells.dates import coded_dates, dates
from edyn_core.data.cells.durations import durations
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.reading import Reading
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column, is_missing, remembered
from edyn_core.data.tables.names import TimeUnit

Kind = Literal["number", "duration", "date", "numbered", "text"]

# A hyphen is a minus sign in "day -1", not in "day-1".
_NUMBERED = re.compile(r"(\D*?)((?:(?<![^\W_])-)?\d+(?:[.,]\d+)?)(\D*)")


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
        "number": np.isfinite(found.read(None)),
        "duration": np.isfinite(durations(sample)),
        "date": np.isfinite(dates(sample, "day-first")) | np.isfinite(dates(sample, "month-first")),
    }
    best = max(readable, key=lambda kind: readable[kind].sum())
    half = max((~found.empty).sum() / 2, 1)
    if readable[best].sum() >= half:
        return best
    return "numbered" if np.isfinite(_numbered(sample)[0]).sum() >= half else "text"


def read_times(column: Column, name: str, reading: Reading) -> Times:
    kind = kind_of(column)
    unit: TimeUnit | None = "seconds"
    if kind in ("number", "text"):
        found = numbers(column)
        values, unit = found.read(reading.decimal), names.as_unit(found.unit) or names.unit_in(name)
        if "date" in names.words(name) and (coded := coded_dates(values)) is not None:
            values, kind, unit = coded, "date", "seconds"
        return Times(values[column.codes], found.empty[column.codes], kind, unit)
    if kind == "numbered":
        values, stem = _numbered(column)
        unit = names.unit_in(stem) or names.unit_in(name)
    else:
        values = dates(column, reading.date_order) if kind == "date" else durations(column)
    empty = np.isnan(values)
    if column.is_text:
        empty[empty] = list(map(is_missing, column.cells[empty].tolist()))
    return Times(values[column.codes], empty[column.codes], kind, unit)


def split_number(text: str) -> tuple[str, str] | None:
    """ "Week 12" → ("week", "12"). None unless the text holds exactly one number."""
    match = _NUMBERED.fullmatch(text) if len(text) < 200 else None
    return (" ".join(names.words(f"{match[1]} {match[3]}")), match[2]) if match else None


def _numbered(column: Column) -> tuple[Floats, str]:
    """The numbers of "Week 1", "Week 2", ..., and their commonest stem. Other stems give NaN."""
    parts = [split_number(cell) for cell in column.cells.tolist()]
    stems = Counter(part[0] for part in parts if part)
    stem = max(stems, key=stems.__getitem__, default="")
    values = [float(part[1].replace(",", ".")) if part and part[0] == stem else np.nan for part in parts]
    return np.array(values), stem
