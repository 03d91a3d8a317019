"""Columns made from others. They go by names such as "site + id", so that a setting can choose them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.cache import cached
from edyn_core.data.cells.dates import DAY, dates
from edyn_core.data.cells.durations import SECONDS, durations
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import kind_of
from edyn_core.data.tables import names
from edyn_core.data.tables.column import TEXT, Column, is_missing
from edyn_core.data.tables.table import Table

MOST_PARTS = 4  # enough for a year, a month, a day and an hour
_AND = " + "
_FROM_ZERO = " (days from 0)"


def joined_name(*parts: str) -> str:
    return _AND.join(parts)


def study_days_name(column: str) -> str:
    """Return the name under which CDISC's study days, which skip from −1 to 1, are counted from 0."""
    return column + _FROM_ZERO


def parts_of(table: Table, name: str | None) -> tuple[str, ...]:
    """Return the columns that a derived one is made from; none if the name is not such a one's."""
    if name is None or name in table.data:
        return ()
    parts = (name.removesuffix(_FROM_ZERO),) if name.endswith(_FROM_ZERO) else tuple(name.split(_AND))
    if len(parts) <= MOST_PARTS and all(part in table.data for part in parts):
        return parts
    return ()


def extended(table: Table, subject: str | None, time: str | None) -> Table:
    """Return the table with the subject and the time as columns, where they are derived ones."""
    if subject and parts_of(table, subject):
        table = _with_derived(table, subject, is_time=False)
    if time and parts_of(table, time):
        table = _with_derived(table, time, is_time=True)
    return table


@cached
def _with_derived(table: Table, name: str, *, is_time: bool) -> Table:
    parts = parts_of(table, name)
    if len(parts) == 1:
        column = _days_from_zero(table.data[parts[0]])
    elif is_time:
        column = _joined_time(table, parts)
    else:
        column = _joined_subject([table.data[part] for part in parts])
    return replace(table, data={**table.data, name: column})


def _days_from_zero(study_days: Column) -> Column:
    days = numbers(study_days).read(None)
    return Column(np.where(days > 0, days - 1, days), study_days.codes)


def _combinations(columns: list[Column]) -> tuple[Ints, Ints]:
    """Return the number of each row's combination of cells, and the first row with each combination."""
    codes = np.zeros(len(columns[0].codes), dtype=np.int64)
    for column in columns:
        codes, _ = pd.factorize(codes * len(column.cells) + column.codes)
    _, first_rows = np.unique(codes, return_index=True)
    return codes, first_rows


def _joined_subject(columns: list[Column]) -> Column:
    """Return a column of names such as "Berlin / 12"."""
    codes, first_rows = _combinations(columns)
    combinations = zip(*(column.texts(first_rows) for column in columns), strict=True)
    texts = [" / ".join(cell for cell in cells if not is_missing(cell)) for cells in combinations]
    return Column(np.array(texts, dtype=TEXT()), codes)


def _joined_time(table: Table, parts: tuple[str, ...]) -> Column:
    """Return a column of times: from a period and an occasion, a date and a clock, or the parts of a date."""
    columns = [table.data[part] for part in parts]
    codes, first_rows = _combinations(columns)
    times = _period_and_occasion(table, parts)
    if times is not None:
        return Column(times[first_rows], codes)
    first, second, *_ = columns
    if kind_of(first) == "date":
        texts = _dates_with_clock(first, second, first_rows)
    else:
        texts = _dates_from_parts(columns, first_rows)
    return Column(np.array(texts, dtype=TEXT()), codes)


def _period_and_occasion(table: Table, parts: tuple[str, ...]) -> NDArray[Any] | None:
    """Return each row's time if the parts are a period and a finer count within it, and otherwise None.

    Occasions of no stated length divide the period evenly.
    """
    if len(parts) != 2:
        return None
    period_name, occasion_name = parts
    period, occasion = table.data[period_name], table.data[occasion_name]
    if kind_of(occasion) != "number":
        return None
    period_unit, occasion_unit = names.unit_in(period_name), names.unit_in(occasion_name)
    count = numbers(occasion).read(None)[occasion.codes]
    lowest, highest = np.nanmin(count, initial=np.inf), np.nanmax(count, initial=-np.inf)
    share_of_period = (count - lowest) / (highest - lowest + 1)
    if kind_of(period) == "date":
        return None if occasion_unit else _within_dated_periods(period, share_of_period)

    start = numbers(period).read(None)[period.codes]
    if occasion_unit is None:
        are_months = period_unit is None and highest == 12  # which make a date with the year
        return None if are_months else np.asarray(start + share_of_period)
    if period_unit is None or (period_unit, occasion_unit) == ("years", "months"):
        return None
    return np.asarray(start + count * SECONDS[occasion_unit] / SECONDS[period_unit])


def _within_dated_periods(period: Column, share_of_period: Floats) -> NDArray[Any] | None:
    """Return the dates that lie so far into periods of a week or more. A number beside a day is its hour."""
    seconds = dates(period, None)[period.codes]
    starts = np.unique(seconds[np.isfinite(seconds)])
    shortest = np.diff(starts).min(initial=np.inf)
    if not 7 * DAY <= shortest < np.inf:
        return None
    # Months differ by three days, and a longer gap is one in the data.
    are_months = shortest >= 28 * DAY
    longest = shortest + 3 * DAY if are_months else shortest
    lengths = np.minimum(np.diff(starts, append=np.inf), longest)
    length_by_row = np.interp(seconds, starts, lengths)
    return np.asarray(pd.to_datetime(seconds + share_of_period * length_by_row, unit="s"))


def _dates_with_clock(date: Column, clock: Column, rows: Ints) -> list[str]:
    """Return each row's date and time of day as one text. A bare number on the clock is an hour."""
    if kind_of(clock) == "duration":
        cell_seconds = durations(clock)
    else:
        cell_seconds = SECONDS["hours"] * numbers(clock).read(None)
    seconds_of_day = np.nan_to_num(cell_seconds[clock.codes[rows]]).clip(0, DAY - 1)
    minutes_of_day, seconds = np.divmod(seconds_of_day, 60)
    hours, minutes = np.divmod(minutes_of_day, 60)
    return [
        f"{day} {hour:02.0f}:{minute:02.0f}:{second:06.3f}" if day else ""
        for day, hour, minute, second in zip(date.texts(rows), hours, minutes, seconds, strict=True)
    ]


def _dates_from_parts(columns: list[Column], rows: Ints) -> list[str]:
    """Return each row's year, month, and perhaps day and hour, spelt as one date."""
    return [_spelt_date(*cells) for cells in zip(*(column.texts(rows) for column in columns), strict=True)]


def _spelt_date(year: str, month: str, day: str = "1", hour: str | None = None) -> str:
    date = f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}"
    return date if hour is None else f"{date} {hour}:00"
