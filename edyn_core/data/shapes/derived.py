"""Columns made from others. They go by names such as "site + id", so that a setting can choose them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edyn_core.base.arrays import Ints
from edyn_core.base.cache import cached
from edyn_core.data.cells.dates import DAY, dates
from edyn_core.data.cells.durations import SECONDS, durations
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import kind_of
from edyn_core.data.tables import names
from edyn_core.data.tables.column import TEXT, Column, is_missing
from edyn_core.data.tables.table import Table

MOST_PARTS = 4
_AND = " + "
_FROM_ZERO = " (days from 0)"


def joined_name(*parts: str) -> str:
    return _AND.join(parts)


def study_days_name(column: str) -> str:
    """For CDISC's study days, which go from −1 to 1."""
    return column + _FROM_ZERO


def parts_of(table: Table, name: str | None) -> tuple[str, ...]:
    """The columns that a derived one is made from; none if the name is not such a one's."""
    if name is None or name in table.data:
        return ()
    parts = (name.removesuffix(_FROM_ZERO),) if name.endswith(_FROM_ZERO) else tuple(name.split(_AND))
    return parts if len(parts) <= MOST_PARTS and all(part in table.data for part in parts) else ()


def extended(table: Table, subject: str | None, time: str | None) -> Table:
    """With the subject and the time as columns, where they are derived ones."""
    if subject and parts_of(table, subject):
        table = _with(table, subject, False)
    return _with(table, time, True) if time and parts_of(table, time) else table


@cached
def _with(table: Table, name: str, is_time: bool) -> Table:
    columns = [table.data[part] for part in parts_of(table, name)]
    if len(columns) == 1:
        days = numbers(columns[0]).read(None)
        column = Column(days - (days > 0), columns[0].codes)
    else:
        codes = np.zeros(table.n_rows, dtype=np.int64)
        for part in columns:
            codes = pd.factorize(codes * len(part.cells) + part.codes)[0]
        rows = np.unique(codes, return_index=True)[1]
        if is_time and (counted := _occasions(table, parts_of(table, name))) is not None:
            return replace(table, data={**table.data, name: Column(counted[rows], codes)})
        texts = (
            _moments(columns, rows)
            if is_time
            else [
                " / ".join(cell for cell in cells if not is_missing(cell))
                for cells in zip(*(part.texts(rows) for part in columns), strict=True)
            ]
        )
        column = Column(np.array(texts, dtype=TEXT()), codes)
    return replace(table, data={**table.data, name: column})


def _occasions(table: Table, parts: tuple[str, ...]) -> NDArray[Any] | None:
    """Return a period with a finer count within it. Occasions of no stated length divide it evenly."""
    if len(parts) != 2 or kind_of(table.data[parts[1]]) != "number":
        return None
    (period, occasion), (unit, finer_unit) = (table.data[part] for part in parts), map(names.unit_in, parts)
    count = numbers(occasion).read(None)[occasion.codes]
    first, last = np.nanmin(count, initial=np.inf), np.nanmax(count, initial=-np.inf)
    share = (count - first) / (last - first + 1)
    if kind_of(period) == "date":
        seconds = dates(period, None)[period.codes]
        starts = np.unique(seconds[np.isfinite(seconds)])
        shortest = np.diff(starts).min(initial=np.inf)
        if finer_unit or not 7 * DAY <= shortest < np.inf:  # a number beside a day is its hour
            return None
        # Months differ by three days, and a longer gap is one in the data.
        lengths = np.minimum(np.diff(starts, append=np.inf), shortest + 3 * DAY * (shortest >= 28 * DAY))
        return np.asarray(pd.to_datetime(seconds + share * np.interp(seconds, starts, lengths), unit="s"))
    start = numbers(period).read(None)[period.codes]
    if finer_unit is None and not (unit is None and last == 12):  # twelve in a period of no unit are months
        return np.asarray(start + share)
    if unit and finer_unit and (unit, finer_unit) != ("years", "months"):
        return np.asarray(start + count * SECONDS[finer_unit] / SECONDS[unit])
    return None


def _moments(columns: list[Column], rows: Ints) -> list[str]:
    """A date and a clock, or a year, a month and perhaps a day and an hour, spelt as one date."""
    first, second, *rest = (part.texts(rows) for part in columns)
    if kind_of(columns[0]) == "date":
        clock = columns[1]
        seconds = durations(clock) if kind_of(clock) == "duration" else 3600 * numbers(clock).read(None)
        minutes, seconds = np.divmod(np.nan_to_num(seconds[clock.codes[rows]]).clip(0, 86_399), 60)
        return [
            day and f"{day} {m // 60:02.0f}:{m % 60:02.0f}:{s:06.3f}"
            for day, m, s in zip(first, minutes, seconds, strict=True)
        ]
    days = rest[0] if rest else ["1"] * len(rows)
    clocks = [f" {hour}:00" for hour in rest[1]] if len(rest) > 1 else [""] * len(rows)
    return [
        (f"{y}-{m}-{d}" if m.isdigit() else f"{d} {m} {y}") + clock
        for y, m, d, clock in zip(first, second, days, clocks, strict=True)
    ]
