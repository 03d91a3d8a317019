"""The automatic choices of a reading, made one after another.

A step leaves alone whatever is already set, so a reading with everything written out is not guessed at.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data import auctions, filters, guess, wide
from edyn_core.data.cells.dates import DAY, date_order, iso_day
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.numbers import decimal_mark
from edyn_core.data.cells.times import Times, kind_of, read_times
from edyn_core.data.reading import Reading
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

Step = Callable[[Table, Reading, list[str]], Reading]  # appends its remarks to the list

_COLUMN_FIELDS = ("id", "time", "value", "start", "bidder", "opening_bid", "closing_price", "duration")
_PARTS = {"id": "subject", "time": "time", "value": "value"}


def resolve(table: Table, reading: Reading) -> Reading:
    """With every automatic choice that can be made. Never raises."""
    for step in _STEPS:
        with suppress(DataError):
            reading = step(table, reading, [])
    return reading


def choose(table: Table, reading: Reading) -> tuple[Reading, list[str]]:
    """With every automatic choice made, and remarks on the guesses among them."""
    remarks: list[str] = []
    for step in _STEPS:
        reading = step(table, reading, remarks)
    return reading, remarks


def mapped(table: Table, reading: Reading) -> tuple[str, str, str]:
    """The columns of subject, time and value in a long table."""
    for field, part in _PARTS.items():
        if getattr(reading, field) is None:
            raise DataError(
                f"No column could be taken as the {part} among {quoted_list(table.columns)}. The table "
                "needs a column each for the subject, the time (numbers, durations or dates) and the "
                "value (numbers)."
            )
    subject, time, value = (table.find(getattr(reading, field)) for field in _PARTS)
    if len({subject, time, value}) < 3:
        raise DataError("The subject, the time and the value must be three different columns. Choose again.")
    return subject, time, value


def _fill(reading: Reading, **choices: Any) -> Reading:
    return reading.replace(
        **{name: choice for name, choice in choices.items() if getattr(reading, name) is None}
    )


def _source(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    long = reading.time in table.data or auctions.is_bid_history(table)
    shape = reading.shape or ("wide" if not long and not reading.time and guess.is_wide(table) else "long")
    return reading.replace(sheet=table.sheet, encoding=table.encoding, shape=shape)


def _spelling(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    fields = [field for field in _COLUMN_FIELDS if reading.shape == "long" or field not in ("time", "value")]
    given = {field: getattr(reading, field) for field in fields}
    return reading.replace(**{field: table.find(name) for field, name in given.items() if name is not None})


def _columns(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    if reading.shape == "wide":
        subject = reading.id or guess.guess_wide_subject(table)
        _, family = wide.family_of(table, reading.value)
        if reading.id is None:
            remarks.append(
                f"Subjects are named by {f'column {quoted(subject)}' if subject else 'their line'}."
            )
        return reading.replace(id=subject, time=None, value=next(name for name in family if name != subject))

    bids = auctions.bid_columns(table)
    subject, time, value = reading.id, reading.time, reading.value
    given = (subject, time, value)
    subject, time, value = (
        chosen or (named if named not in given else None)
        for chosen, named in zip(given, (bids.auction, bids.time, bids.bid), strict=True)
    )
    subject = subject or guess.guess_subject(table, (time, value, bids.bidder))
    if subject and subject in table.data:
        time = time or guess.guess_time(table, subject, (subject, value, reading.start))
        value = value or guess.guess_value(table, subject, (subject, time, reading.start))
    guessed = [
        f"{quoted(chosen)} as the {part}"
        for part, chosen, before in zip(_PARTS.values(), (subject, time, value), given, strict=True)
        if chosen and not before
    ]
    if guessed:
        remarks.append(f"Columns were chosen automatically: {', '.join(guessed)}.")
    return reading.replace(id=subject, time=time, value=value)


def _bids(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    bids = auctions.bid_columns(table)
    are_bids = reading.shape == "long" and bids.bid is not None and reading.value == bids.bid
    reading = _fill(reading, replay=are_bids, log=are_bids)
    if not auctions.reads_bids(table, reading):
        return reading
    reading = _fill(reading, bidder=bids.bidder, opening_bid=bids.opening_bid, duration=bids.duration)
    if reading.settle and bids.closing_price != reading.value:
        reading = _fill(reading, closing_price=bids.closing_price)
    if reading.replay and not (reading.bidder or reading.opening_bid):
        raise DataError(
            "Replaying bids needs a column of bidders or of opening bids, and none was found. "
            "Name the columns 'bidder' and 'opening bid', or turn the replay off."
        )
    return reading


def _where(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    where, completed = filters.spell_out(table, reading.where or ())
    remarks += completed
    if auctions.reads_bids(table, reading) and reading.id and reading.id in table.data:
        item, filtered = auctions.bid_columns(table).item, {column for column, _ in where}
        duration = None if reading.rescale or reading.duration in filtered else reading.duration
        open_columns = [item, duration] if reading.where is None else [duration] if item in filtered else []
        columns = [name for name in open_columns if name and name in table.data and name != reading.id]
        if largest := auctions.largest_group(table, reading.id, columns, where):
            mixed, values = zip(*largest, strict=True)
            remarks.append(
                f"The auctions differ in {' and '.join(map(quoted, mixed))}, "
                f"so the analysis starts on the largest group: {quoted_list(values)}."
            )
            # Once more, so that the filter as written out calls for no further choice.
            return _where(table, reading.replace(where=where + largest), remarks)
    return reading.replace(where=where)


def _decimal(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    long, columns = wide.as_long(table, reading)
    _, time, value = mapped(long, columns)
    if reading.decimal:
        return reading
    used = [name for name in (time, reading.start, reading.opening_bid) if name and name in long.data]
    return reading.replace(
        decimal=decimal_mark(long, [value, *(name for name in used if kind_of(long.data[name]) == "number")])
    )


def _start(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    long, columns = wide.as_long(table, reading)
    subject, time, _ = mapped(long, columns)
    if reading.origin in (None, "start") and reading.start is None:
        dated = read_times(long.data[time].sample(), time, reading).kind == "date"
        reading = reading.replace(start=guess.guess_start(long, subject, time) if dated else None)
    if reading.origin == "start" and reading.start is None:
        raise DataError("Time is to be counted from a start column, but none is chosen. Choose one (start).")
    return _fill(reading, origin="start") if reading.start else reading


def _date_order(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    if reading.date_order:
        return reading
    long, columns = wide.as_long(table, reading)
    used = [mapped(long, columns)[1], *([reading.start] if reading.origin == "start" else [])]
    return reading.replace(date_order=date_order(long, [name for name in used if name and name in long.data]))


def _axis(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    long, columns = wide.as_long(table, reading)
    subject, time, _ = mapped(long, columns)
    if reading.date_order is None:
        date_order(long, [time])  # while that question is open, the origin must stay open too
    times = read_times(long.data[time], time, reading)
    bids = auctions.reads_bids(table, reading)
    if times.kind not in ("date", "duration"):
        # Bid times too large for any auction are clock readings, such as seconds since 1970.
        absolute = bids and not auctions.bid_time_unit(times.values)
        return _fill(
            reading, origin="first" if absolute else "calendar", time_unit="hours" if bids else times.unit
        )
    if not np.isfinite(times.values).any():
        return _fill(reading, origin="calendar")

    ends = pd.Series(times.values).groupby(groups(long.data[subject]).codes).agg(["min", "max"])
    follow_up, whole = (ends["max"] - ends["min"]).quantile(0.9), ends["max"].max() - ends["min"].min()
    staggered = times.kind == "date" and (bids or 0 < follow_up < 0.8 * whole)
    reading = _fill(reading, origin="first" if staggered else "calendar")
    if times.kind == "date" and reading.origin == "calendar":
        reading = _fill(reading, epoch=iso_day(ends["min"].min()))
    span = whole if reading.origin == "calendar" else follow_up
    return _fill(reading, time_unit="hours" if bids else _unit_for(times, time, float(span)))


def _unit_for(times: Times, name: str, span: float) -> TimeUnit:
    """The unit in the name of a column of durations, or one that gives handy numbers."""
    if times.kind == "duration" and (named := names.unit_in(name)):
        return named
    units: tuple[TimeUnit, ...] = ("years", "days", "hours", "minutes")
    if not span > 0 or (times.kind == "date" and span < 3 * DAY and not np.nansum(times.values % DAY)):
        return "days"
    return next((unit for unit in units if span >= 3 * SECONDS[unit]), "seconds")


_STEPS: tuple[Step, ...] = (_source, _spelling, _columns, _bids, _where, _decimal, _start, _date_order, _axis)
