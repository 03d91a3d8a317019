"""The time axis: its origin, its unit and its extent."""

import re
from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import quoted
from edyn_core.data import extents
from edyn_core.data.auctions import bid_histories, lengths
from edyn_core.data.cells.dates import dates
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.times import Times, read_times
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Rows
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_UNEQUAL = Note(
    "The auctions differ in length, so the same time is a different stage in each. "
    "Keep one duration, or put them on a common scale from 0 to 1 (rescale).",
    "unequal lengths",
    Remedy("Use a common scale", {"rescale": True, "window": None}),
)


@dataclass(frozen=True)
class Timeline:
    title: str
    unit: str
    length: float | None  # of the longest auction, or 1 after rescaling
    remarks: list[str]
    warnings: tuple[Note, ...] = ()


def place_in_time(
    rows: Rows, table: Table, reading: Reading, column: str, times: Times, first_times: Floats
) -> Timeline:
    """Turn the sorted rows' times, as the file's `column` has them, into those of the analysis.

    `first_times` holds each subject's first time.
    """
    remarks: list[str] = []
    origin_name = _subtract_origin(rows, table, reading, times, first_times, remarks)
    if times.kind == "duration" and re.fullmatch(r"\d+:\d\d", table.data[column].text(rows.index[0])):
        remarks.append("Times such as 1:30 were read as hours and minutes.")
    file_unit = times.unit or _unit_of_bid_times(rows, table, reading, column, remarks)

    time_name = column
    full_lengths: Floats | None
    if reading.origin == "end":
        full_lengths = extents.count_up(rows, table, reading, file_unit, remarks)
        time_name = "bid time"
        origin_name = None
    else:
        full_lengths = extents.full_lengths(rows, table, reading, file_unit, remarks)
    if reading.rescale:
        _rescale(rows, full_lengths, remarks)
        return Timeline(title=f"{_without_unit(time_name)} (0 to 1)", unit="", length=1.0, remarks=remarks)

    unit = reading.time_unit
    _convert_times(rows, time_name, file_unit, unit, remarks)
    longest = None
    warnings: tuple[Note, ...] = ()
    if full_lengths is not None:
        if file_unit:
            longest = float(_converted(full_lengths, file_unit, unit or file_unit).max())
        if lengths.are_unequal(full_lengths):
            warnings = (_UNEQUAL,)
    return Timeline(_title(time_name, unit, origin_name), unit or "", longest, remarks, warnings)


def _subtract_origin(
    rows: Rows, table: Table, reading: Reading, times: Times, first_times: Floats, remarks: list[str]
) -> str | None:
    """Count the times from their origin, or down to an end. Return its name, or None if they stay."""
    if reading.origin == "first":
        rows.time = rows.time - first_times[rows.owner]
        remarks.append("Time is counted from each subject's first observation.")
        return "first observation"
    if reading.origin == "start" and reading.start:
        rows.time = rows.time - _origins_in(reading.start, rows, table, reading, times)
        rows.drop(np.isnan(rows.time), "dropped: the subject has no start", "Choose another column.")
        remarks.append(f"Time is counted from each subject's {reading.start}.")
        return reading.start
    if reading.origin == "end" and reading.end:
        rows.time = _origins_in(reading.end, rows, table, reading, times) - rows.time
        rows.drop(np.isnan(rows.time), "dropped: the subject has no end", "Choose another column.")
        return reading.end
    if reading.origin == "end" and times.kind == "date":
        rows.time = rows.repeat(rows.at_last(rows.time)) - rows.time
        remarks.append("The auctions are lined up at their last bids, which are taken for their close.")
        return "last bid"
    if times.kind == "date" and reading.epoch:
        (epoch,) = dates(Column.of([reading.epoch]), None)
        if np.isnan(epoch):
            raise DataError(f"The epoch {quoted(reading.epoch)} is not a date. Write it like 2024-01-31.")
        rows.time = rows.time - epoch
        remarks.append(f"Time is counted from {reading.epoch}.")
        return reading.epoch
    return None


def _origins_in(column: str, rows: Rows, table: Table, reading: Reading, times: Times) -> Floats:
    """Return, for each row, its subject's start or end in the unit of the times. NaN if it has none."""
    origins = read_times(table.data[column], column, reading)
    if (origins.kind == "date") != (times.kind == "date"):
        raise DataError(
            f"The times and the {reading.origin} column {quoted(column)} must both be dates, or neither. "
            f"Choose another {reading.origin} column."
        )
    values = origins.values[rows.index]
    if origins.unit and times.unit:
        values = _converted(values, origins.unit, times.unit)
    return rows.repeat(rows.first_known(values))


def _unit_of_bid_times(
    rows: Rows, table: Table, reading: Reading, column: str, remarks: list[str]
) -> TimeUnit | None:
    """Guess the unit of times that state none, which can be done only if they are those of bids."""
    if not bid_histories.reads_bids(table, reading):
        return None
    unit = bid_histories.bid_time_unit(rows.time)
    if unit:
        remarks.append(f"The bid times in {quoted(column)} were taken to be in {unit}.")
    return unit


def _convert_times(
    rows: Rows, name: str, file_unit: TimeUnit | None, unit: TimeUnit | None, remarks: list[str]
) -> None:
    if unit is None or unit == file_unit:
        return
    if file_unit is None:
        remarks.append(
            f"Column {quoted(name)} does not say its unit, so it was taken to be in {unit} already."
        )
    else:
        rows.time = _converted(rows.time, file_unit, unit)
        remarks.append(f"Times were converted to {unit}.")


def _converted(values: Floats, old_unit: TimeUnit, new_unit: TimeUnit) -> Floats:
    # The larger unit is divided by the smaller, since a ratio such as 24 is exact and 1/24 is not.
    if SECONDS[old_unit] > SECONDS[new_unit]:
        return values * (SECONDS[old_unit] / SECONDS[new_unit])
    return values / (SECONDS[new_unit] / SECONDS[old_unit])


def _rescale(rows: Rows, full_lengths: Floats | None, remarks: list[str]) -> None:
    """Put each subject's times on a scale from 0 to 1."""
    if full_lengths is not None:
        rows.time = rows.time / rows.repeat(full_lengths)
        remarks.append("Time runs from 0 at each subject's start to 1 at the end of its duration.")
        return
    first, last = rows.at_first(rows.time), rows.at_last(rows.time)
    follow_up = np.where(last > first, last - first, 1)
    rows.time = (rows.time - rows.repeat(first)) / rows.repeat(follow_up)
    remarks.append("Time runs from 0 at each subject's first observation to 1 at its last.")


def _title(name: str, unit: TimeUnit | None, origin_name: str | None) -> str:
    """Return the title of the time axis, such as "age (years)", "days since surgery" or "time (hours)"."""
    if origin_name and unit and names.is_birth(origin_name):
        return f"age ({unit})"
    if origin_name:
        return f"{unit or name} since {origin_name}"
    if unit is None or unit == names.unit_in(name):
        return name
    return f"{_without_unit(name)} ({unit})"


def _without_unit(name: str) -> str:
    if not names.unit_in(name):
        return name
    other_words = [word for word in names.words(name) if not names.as_unit(word) and word != "in"]
    return " ".join(other_words) or "time"
