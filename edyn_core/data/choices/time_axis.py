"""From where time is counted, how dates are read, and the unit and the scale of time."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Ints
from edyn_core.data.auctions.bid_histories import reads_bids
from edyn_core.data.cells.dates import DAY, date_order, iso_day
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.times import Times, kind_of, read_times
from edyn_core.data.choices.auction_clock import auction_clock
from edyn_core.data.choices.filling import fill_open
from edyn_core.data.choices.roles import main_columns
from edyn_core.data.detection import candidates
from edyn_core.data.detection.behaviour import Sample
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.long import as_long
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

# Rules of thumb.
_ADULT_AGE = 21  # years: below it, age is a subject's natural time
_NEARLY_ALL = 0.95  # of the rows must be of subjects so young
_LONG_FOLLOW_UP = 0.9  # the quantile of the subjects' follow-up that counts as the full length
_STAGGERED = 0.8  # of the whole study: with a shorter follow-up, subjects have entered at different times
_FEWEST_UNITS = 3  # that the times must span, for a unit to be handy


def choose_start(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Choose a column from which dates are counted, if there is one, and the origin that goes with it."""
    long, long_reading = as_long(table, reading)
    subject, time, _ = main_columns(long, long_reading)
    are_bids = reads_bids(table, reading)
    if reading.origin in (None, "start") and reading.start is None and reading.end is None:
        times = read_times(long.data[time].sample(), time, reading)
        if times.kind == "date":
            sample = Sample.of(long, subject)
            setting = _origin_column(sample, time, are_bids=are_bids, origin_is_open=reading.origin is None)
            reading = reading.replace(**setting)
    if are_bids and (reading.end or names.is_time_left(time)):
        reading = fill_open(reading, origin="end")
    if reading.origin == "start" and reading.start is None:
        raise DataError("Time is to be counted from a start column, but none is chosen. Choose one (start).")
    if reading.start:
        reading = fill_open(reading, origin="start")
    return reading


def _origin_column(sample: Sample, time: str, *, are_bids: bool, origin_is_open: bool) -> dict[str, str]:
    """Return the setting that names a start; else an auction's end, or the birth of young subjects."""
    free_columns = candidates.free(sample.table, (time,))

    def column_of_dates(has_the_name: Callable[[str], bool]) -> str | None:
        return candidates.constant_dates(sample, [name for name in free_columns if has_the_name(name)])

    if start := column_of_dates(names.is_start):
        return {"start": start}
    if are_bids and origin_is_open:
        end = column_of_dates(names.is_end)
        if end:
            return {"end": end}
    if birth := column_of_dates(names.is_birth):
        ages = sample.times(time) - sample.times(birth)
        is_young = (ages >= 0) & (ages < _ADULT_AGE * SECONDS["years"])
        if not origin_is_open or is_young.mean() > _NEARLY_ALL:
            return {"start": birth}
    return {}


def birth_column(table: Table, reading: Reading) -> str | None:
    """Return a column of dates of birth from which the times could be counted, but are not."""
    if reading.shape != "long" or reading.time is None or reading.time not in table.data:
        return None
    if kind_of(table.data[reading.time]) != "date":
        return None
    births = (name for name in table.columns if names.is_birth(name) and kind_of(table.data[name]) == "date")
    return next((name for name in births if name not in (reading.time, reading.start)), None)


def choose_date_order(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Choose between day first and month first, by the times and the column that they are counted from."""
    if reading.date_order:
        return reading
    long, long_reading = as_long(table, reading)
    time = main_columns(long, long_reading).time
    origin_column = reading.start if reading.origin == "start" else reading.end
    in_use = [name for name in (time, origin_column) if name and name in long.data]
    return reading.replace(date_order=date_order(long, in_use))


def choose_axis(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Choose the origin and the unit of time."""
    long, long_reading = as_long(table, reading)
    subject, time, _ = main_columns(long, long_reading)
    if reading.date_order is None:
        date_order(long, [time])  # raises while that question is open, so that the origin stays open too
    times = read_times(long.data[time], time, reading)
    has_times = np.isfinite(times.values).any()
    if reads_bids(table, reading):
        reading = fill_open(reading, **auction_clock(long, long_reading))
        if times.kind == "date" and reading.origin == "calendar" and has_times:
            reading = fill_open(reading, epoch=iso_day(np.nanmin(times.values)))
        return reading
    if times.kind not in ("date", "duration"):
        return fill_open(reading, origin="calendar", time_unit=times.unit)
    if not has_times:
        return fill_open(reading, origin="calendar")
    return _axis_of_dates_or_durations(reading, times, time, owner=groups(long.data[subject]).codes)


def _axis_of_dates_or_durations(reading: Reading, times: Times, name: str, owner: Ints) -> Reading:
    """Count dates from each subject's first if entry is staggered, and otherwise from the first day."""
    by_subject = pd.Series(times.values).groupby(owner)
    first, last = by_subject.min(), by_subject.max()
    follow_up = (last - first).quantile(_LONG_FOLLOW_UP)
    whole_study = last.max() - first.min()
    is_staggered = times.kind == "date" and 0 < follow_up < _STAGGERED * whole_study
    reading = fill_open(reading, origin="first" if is_staggered else "calendar")
    if times.kind == "date" and reading.origin == "calendar":
        reading = fill_open(reading, epoch=iso_day(first.min()))
    span = whole_study if reading.origin == "calendar" else follow_up
    return fill_open(reading, time_unit=_unit_for(times, name, float(span)))


def _unit_for(times: Times, name: str, span: float) -> TimeUnit:
    """Return the unit in the name of a column of durations, or else one that gives handy numbers."""
    named_unit = names.unit_in(name)
    if times.kind == "duration" and named_unit:
        return named_unit
    if not span > 0:
        return "days"
    if times.kind == "date" and span < _FEWEST_UNITS * DAY:
        has_times_of_day = np.nansum(times.values % DAY) != 0
        if not has_times_of_day:
            return "days"
    units: tuple[TimeUnit, ...] = ("years", "days", "hours", "minutes")
    return next((unit for unit in units if span >= _FEWEST_UNITS * SECONDS[unit]), "seconds")


def choose_scale(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Leave time on its own scale, unless that is set already or the origin could not be chosen."""
    return fill_open(reading, rescale=False) if reading.origin else reading
