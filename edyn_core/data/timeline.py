"""The time axis: its origin, its unit and its extent."""

import re
from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import quoted
from edyn_core.data import auctions
from edyn_core.data.cells.dates import DAY, dates, is_epoch
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.times import Times, read_times
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Rows
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_UNEQUAL = (
    "The auctions differ in length, so the same time is a different stage in each. "
    "Keep one duration, or put them on a common scale from 0 to 1 (rescale)."
)


@dataclass(frozen=True)
class Timeline:
    title: str
    unit: str
    length: float | None  # of the longest auction, or 1 after rescaling
    remarks: list[str]
    warnings: tuple[str, ...] = ()


def place_in_time(
    rows: Rows, table: Table, reading: Reading, name: str, times: Times, firsts: Floats
) -> Timeline:
    """Turn the sorted rows' times, as the file has them, into those of the analysis.

    `firsts` holds each subject's first time.
    """
    remarks: list[str] = []
    bids = auctions.reads_bids(table, reading)
    since = _shift(rows, table, reading, times, firsts)
    if since and reading.origin != "end":
        whose = "" if reading.origin == "calendar" else "each subject's "
        remarks.append(f"Time is counted from {whose}{since}.")
    if times.kind == "duration" and re.fullmatch(r"\d+:\d\d", table.data[name].text(rows.index[0])):
        remarks.append("Times such as 1:30 were read as hours and minutes.")

    source = times.unit or (auctions.bid_time_unit(rows.time) if bids else None)
    if source and not times.unit:
        remarks.append(f"The bid times in {quoted(name)} were taken to be in {source}.")
    lengths: Floats | None
    if reading.origin == "end":
        lengths, name, since = _count_up(rows, table, reading, source, remarks), "bid time", ""
    else:
        lengths = _lengths(rows, table, reading, source, remarks) if bids or reading.rescale else None
    if reading.rescale:
        remarks.append(_rescale(rows, lengths))
        return Timeline(f"{_without_unit(name)} (0 to 1)", "", 1.0, remarks)

    unit = reading.time_unit
    if source and unit and source != unit:
        rows.time = _converted(rows.time, source, unit)
        remarks.append(f"Times were converted to {unit}.")
    elif unit and not source:
        remarks.append(
            f"Column {quoted(name)} does not say its unit, so it was taken to be in {unit} already."
        )
    warnings = (_UNEQUAL,) if lengths is not None and lengths.min() < lengths.max() else ()
    length = None
    if lengths is not None and source:
        length = float(_converted(lengths, source, unit or source).max())
    return Timeline(_title(name, unit, since), unit or "", length, remarks, warnings)


def _converted(values: Floats, source: TimeUnit, unit: TimeUnit) -> Floats:
    if SECONDS[source] > SECONDS[unit]:
        return values * (SECONDS[source] / SECONDS[unit])
    return values / (SECONDS[unit] / SECONDS[source])


def _shift(rows: Rows, table: Table, reading: Reading, times: Times, firsts: Floats) -> str:
    """Subtract the origin, and name it."""
    if reading.origin == "first":
        rows.time = rows.time - firsts[rows.owner]
        return "first observation"
    if column := {"start": reading.start, "end": reading.end}.get(reading.origin or ""):
        zeros = read_times(table.data[column], column, reading)
        dated = [found.kind == "date" or is_epoch(found.values) for found in (zeros, times)]
        if dated[0] != dated[1]:
            raise DataError(
                f"The times and the {reading.origin} column {quoted(column)} must both be dates, or neither. "
                f"Choose another {reading.origin} column."
            )
        values = zeros.values[rows.index]
        if zeros.unit and times.unit:
            values = _converted(values, zeros.unit, times.unit)
        rows.time = (rows.time - rows.spread(rows.first_known(values))) * (
            -1 if reading.origin == "end" else 1
        )
        rows.drop(
            np.isnan(rows.time), f"dropped: the subject has no {reading.origin}", "Choose another column."
        )
        return column
    if times.kind == "date" and reading.epoch:
        zero = dates(Column.of([reading.epoch]), None)[0]
        if np.isnan(zero):
            raise DataError(f"The epoch {quoted(reading.epoch)} is not a date. Write it like 2024-01-31.")
        rows.time = rows.time - zero
        return reading.epoch
    return ""


def _count_up(
    rows: Rows, table: Table, reading: Reading, source: TimeUnit | None, remarks: list[str]
) -> Floats:
    """From the time left to the time since each auction began, given its length, which is returned."""
    if source is None:
        raise DataError("The time left is too long for an auction. Name its unit in the column's name.")
    left = rows.time * SECONDS[source]
    stated = np.full(len(rows.offsets) - 1, np.nan)
    units: tuple[TimeUnit, ...] = (source, "days")
    for unit in units if reading.duration else ():
        if not np.nanmax(stated, initial=0) >= left.max() - DAY:  # bare numbers may be days
            stated = rows.first_known(
                auctions.stated_lengths(table, reading.duration or "", unit)[rows.index]
            )
    if not np.isfinite(stated).all():
        apparent = auctions.usual_length(float(left.max()))
        remarks.append(f"Judging by their first bids, the auctions last {apparent / DAY:g} days.")
        stated = np.where(np.isnan(stated), apparent, stated)
    rows.time = (rows.spread(stated) - left) / SECONDS[source]
    rows.sort()
    remarks.append("Time is each auction's length less the time that was left.")
    return stated / SECONDS[source]


def _lengths(
    rows: Rows, table: Table, reading: Reading, source: TimeUnit | None, remarks: list[str]
) -> Floats | None:
    """Each subject's full length in the unit of the file's times, where it is stated or is an auction's."""
    bids, second = auctions.reads_bids(table, reading), SECONDS[source or "seconds"]
    apparent = None
    if bids and source and 0 <= rows.time.max() * second <= auctions.LONGEST:
        apparent = auctions.apparent_lengths(rows.time * second, rows.offsets)
    elif bids:
        return None
    if reading.duration:
        stated = rows.first_known(
            auctions.stated_lengths(table, reading.duration, source or "seconds")[rows.index]
        )
        if (
            apparent is not None and np.nanmax(stated, initial=0) < apparent.max() - DAY
        ):  # bare numbers of days
            stated = rows.first_known(auctions.stated_lengths(table, reading.duration, "days")[rows.index])
        if np.isfinite(stated).all():
            return stated / second
        if apparent is None:
            raise DataError(f"Column {quoted(reading.duration)} lacks some subjects' duration. Fill it in.")
        if np.isfinite(stated).any():
            return np.where(np.isnan(stated), apparent, stated) / second
    if apparent is None:
        return None
    days = " or ".join(f"{length / DAY:g}" for length in np.unique(apparent))
    remarks.append(f"Judging by their last bids, the auctions last {days} day{'s' * (days != '1')}.")
    return apparent / second


def _rescale(rows: Rows, lengths: Floats | None) -> str:
    if lengths is not None:
        rows.time = rows.time / rows.spread(lengths)
        return "Time runs from 0 at each subject's start to 1 at the end of its duration."
    first, last = rows.time[rows.offsets[:-1]], rows.time[rows.offsets[1:] - 1]
    rows.time = (rows.time - rows.spread(first)) / rows.spread(np.where(last > first, last - first, 1))
    return "Time runs from 0 at each subject's first observation to 1 at its last."


def _without_unit(name: str) -> str:
    if not names.unit_in(name):
        return name
    return " ".join(word for word in names.words(name) if not names.as_unit(word) and word != "in") or "time"


def _title(name: str, unit: TimeUnit | None, since: str) -> str:
    if names.is_birth(since) and unit:
        return f"age ({unit})"
    if since:
        return f"{unit or name} since {since}"
    return name if unit in (None, names.unit_in(name)) else f"{_without_unit(name)} ({unit})"
