"""The time axis: its origin, its unit and its extent."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import number, quoted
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

_MOST_LISTED = 5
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
    rows: Rows, table: Table, reading: Reading, name: str, times: Times, firsts: Floats
) -> Timeline:
    """Turn the sorted rows' times, as the file has them, into those of the analysis.

    `firsts` holds each subject's first time.
    """
    remarks: list[str] = []
    bids = bid_histories.reads_bids(table, reading)
    since = _shift(rows, table, reading, times, firsts)
    if since and reading.origin == "end" and not reading.end:
        remarks.append("The auctions are lined up at their last bids, which are taken for their close.")
    elif since and reading.origin != "end":
        whose = "" if reading.origin == "calendar" else "each subject's "
        remarks.append(f"Time is counted from {whose}{since}.")
    if times.kind == "duration" and re.fullmatch(r"\d+:\d\d", table.data[name].text(rows.index[0])):
        remarks.append("Times such as 1:30 were read as hours and minutes.")

    source = times.unit or (bid_histories.bid_time_unit(rows.time) if bids else None)
    if source and not times.unit:
        remarks.append(f"The bid times in {quoted(name)} were taken to be in {source}.")
    own: Floats | None
    if reading.origin == "end":
        own, name, since = _count_up(rows, table, reading, source, remarks), "bid time", ""
    else:
        own = _lengths(rows, table, reading, source, remarks) if bids or reading.rescale else None
    if reading.rescale:
        remarks.append(_rescale(rows, own))
        return Timeline(f"{_without_unit(name)} (0 to 1)", "", 1.0, remarks)

    unit = reading.time_unit
    if source and unit and source != unit:
        rows.time = _converted(rows.time, source, unit)
        remarks.append(f"Times were converted to {unit}.")
    elif unit and not source:
        remarks.append(
            f"Column {quoted(name)} does not say its unit, so it was taken to be in {unit} already."
        )
    warnings = (_UNEQUAL,) if own is not None and lengths.are_unequal(own) else ()
    length = None
    if own is not None and source:
        length = float(_converted(own, source, unit or source).max())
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
        if (zeros.kind == "date") != (times.kind == "date"):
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
    if reading.origin == "end" and times.kind == "date":
        rows.time = rows.spread(rows.time[rows.offsets[1:] - 1]) - rows.time
        return "last bid"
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
    if not left.max() > 0:
        raise DataError("No time comes before the end. Choose another end column, or another origin.")
    at_first = np.maximum.reduceat(left, rows.offsets[:-1])
    stated = _stated(rows, table, reading, source, at_first)
    if not np.isfinite(stated).all():
        apparent = lengths.from_first_bids(at_first)
        remarks.append(f"Judging by their first bids, the auctions last {_spoken(np.array([apparent]))}.")
        stated = np.where(np.isnan(stated), apparent, stated)
    rows.time = (rows.spread(stated) - left) / SECONDS[source]
    rows.sort()
    remarks.append("Time is each auction's length less the time that was left.")
    return _extended(rows, stated / SECONDS[source], reading, remarks)


def _stated(rows: Rows, table: Table, reading: Reading, source: TimeUnit, seen: Floats | None) -> Floats:
    """Each subject's length in seconds, or NaN. Bare numbers get the unit that fits what was `seen`."""
    if not (name := reading.duration):
        return np.full(len(rows.offsets) - 1, np.nan)

    @cache
    def stated(unit: TimeUnit) -> Floats:
        return rows.first_known(bid_histories.stated_lengths(table.data[name], name, unit)[rows.index])

    if seen is None or not np.quantile(seen, 0.9) > 0 or np.isnan(stated(source)).all():
        return stated(source)
    units: tuple[TimeUnit, ...] = (source, "days", "hours", "minutes", "seconds")
    # Bids may stop early, but a soft close does not double an auction.
    ratios = {unit: np.nanmax(stated(unit)) / np.quantile(seen, 0.9) for unit in units}
    roomy = [unit for unit in units if ratios[unit] > 0.5]
    return stated(min(roomy, key=ratios.__getitem__, default=source))


def _extended(rows: Rows, stated: Floats, reading: Reading, remarks: list[str]) -> Floats:
    """The lengths, with the extra time of a soft close, unless bids so late are more likely errors."""
    last = rows.time[rows.offsets[1:] - 1]
    if not (late := (last > stated * (1 + 1e-6)) & (last < 2 * stated)).any():
        return stated
    remarks.append(
        f"Bidding went on after the stated end in {late.mean():.0%} of the auctions, as with a soft close."
    )
    if reading.rescale:
        return np.where(late, last, stated)
    return stated * float((last / stated)[late].max())


def _lengths(
    rows: Rows, table: Table, reading: Reading, source: TimeUnit | None, remarks: list[str]
) -> Floats | None:
    """Each subject's full length in the unit of the file's times, where it is stated or is an auction's."""
    bids, second = bid_histories.reads_bids(table, reading), SECONDS[source or "seconds"]
    if bids and not (source and rows.time.max() > 0):
        return None
    last = rows.time[rows.offsets[1:] - 1] * second if bids else None
    stated = _stated(rows, table, reading, source or "seconds", last)
    if np.isfinite(stated).all():
        return _extended(rows, stated / second, reading, remarks) if bids else stated / second
    if not bids:
        if reading.duration:
            raise DataError(f"Column {quoted(reading.duration)} lacks some subjects' duration. Fill it in.")
        return None
    apparent = lengths.apparent(rows.time * second, rows.offsets)
    if np.isnan(stated).all():
        remarks.append(f"Judging by their last bids, the auctions last {_spoken(apparent)}.")
    return np.where(np.isnan(stated), apparent, stated) / second


def _spoken(seconds: Floats) -> str:
    """Such as "3 or 5 or 7 days", or "from 2 to 9.5 minutes"."""
    distinct, unit = np.unique(seconds), lengths.spoken_unit(float(seconds.max()))
    texts = [number(length / SECONDS[unit]) for length in distinct]
    amount = " or ".join(texts) if len(texts) <= _MOST_LISTED else f"from {texts[0]} to {texts[-1]}"
    return f"{amount} {unit.removesuffix('s') if amount == '1' else unit}"


def _rescale(rows: Rows, own: Floats | None) -> str:
    if own is not None:
        rows.time = rows.time / rows.spread(own)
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
