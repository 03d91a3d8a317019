"""The automatic choices of a reading, made one after another.

A step leaves alone whatever is already set, so a reading with everything written out is not guessed at.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data import bidding, filters
from edyn_core.data.auctions import bid_histories
from edyn_core.data.auctions.price_rules import RULES, rule_shown
from edyn_core.data.cells.dates import DAY, date_order, iso_day
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.numbers import decimal_mark, numbers
from edyn_core.data.cells.times import Times, kind_of, read_times
from edyn_core.data.detection import candidates
from edyn_core.data.detection.behaviour import Sample
from edyn_core.data.detection.bids import bidding_in
from edyn_core.data.detection.conventions import known
from edyn_core.data.detection.long import likeliest
from edyn_core.data.detection.matrix import time_of_columns, wide_subject
from edyn_core.data.detection.ranking import best_reading
from edyn_core.data.detection.structure import Split, fullest, split
from edyn_core.data.reading import Reading
from edyn_core.data.shapes import wide
from edyn_core.data.shapes.derived import MOST_PARTS, extended, joined_name, parts_of
from edyn_core.data.shapes.long import as_long
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

Step = Callable[[Table, Reading, list[str]], Reading]  # appends its remarks to the list

_COLUMN_FIELDS = ("id", "time", "value", "start", "bidder", "opening_bid", "closing_price", "duration", "end")
_GROWN = 21  # years
_PARTS = {"id": "subject", "time": "time", "value": "value"}


def resolve(table: Table, reading: Reading) -> Reading:
    """With every automatic choice that can be made. Never raises."""
    for step in _steps(reading):
        with suppress(DataError):
            reading = step(table, reading, [])
    return reading


def choose(table: Table, reading: Reading) -> tuple[Reading, list[str]]:
    """With every automatic choice made, and remarks on the guesses among them."""
    remarks: list[str] = []
    for step in _steps(reading):
        reading = step(table, reading, remarks)
    return reading, remarks


def mapped(table: Table, reading: Reading) -> tuple[str, str, str]:
    """The columns of subject, time and value in a long table."""
    for field, part in _PARTS.items():
        if getattr(reading, field) is None:
            raise DataError(
                f"No column could be taken as the {part}. Tried: {table.first_cells()}. The table needs a "
                "column each for the subject, the time (numbers, durations or dates) and the value (numbers)."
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
    if reading.cells and not (table.grid or table.source):
        raise DataError(
            "Only a sheet or a text file has a block of cells to choose. Leave out the setting cells."
        )
    if table.cells and not reading.cells:
        remarks.append(_on_blocks(table))
    reading = reading.replace(sheet=table.sheet, encoding=table.encoding, cells=table.cells)
    if reading.shape:
        return reading
    if (reading.time and reading.id) or bid_histories.is_bid_history(table) or known(table).name:
        return reading.replace(shape="long")
    return reading


def _on_blocks(table: Table) -> str:
    """A warning if there is another block to read."""
    blocks = table.grid.blocks if table.grid else ()
    used = next((str(block) for block in blocks if str(block.cells) == table.cells), table.cells)
    others = sorted((block for block in blocks if str(block) != used), key=lambda block: -block.cells.size)
    if not others:
        return f"The table is in the cells {table.cells}."
    changes = dict.fromkeys(("shape", "id", "time", "value", "window")) | {"cells": str(others[0].cells)}
    text = f"The file holds {len(blocks)} tables, and only {used} was read."
    return Note(text, "blocks", Remedy(f"Read {others[0]}", changes))


def _spelling(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    named = {field: name for field in _COLUMN_FIELDS if (name := getattr(reading, field))}
    reading = reading.replace(**{field: table.present_name(name) for field, name in named.items()})
    fields = [field for field in _COLUMN_FIELDS if reading.shape != "wide" or field not in ("time", "value")]
    given = {field: name for field in fields if (name := getattr(reading, field)) is not None}
    derived = {field for field in ("id", "time") if parts_of(table, given.get(field))}
    if reading.shape is None and reading.value and not table.has(reading.value) and wide.families(table):
        derived.add("value")  # the stem of a series of columns
    return reading.replace(
        **{field: table.find(name) for field, name in given.items() if field not in derived}
    )


def _columns(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    if reading.shape in (None, "long") and not (reading.id and reading.time and reading.value):
        reading = _roles(table, reading, remarks)
    if reading.shape == "wide":
        return _wide_columns(table, reading, remarks)
    if reading.shape == "columns":
        return reading.replace(
            id=None, time=reading.time or time_of_columns(table) or table.columns[0], value=None
        )
    return reading


def _roles(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """The shape, and what the user has left open of subject, time and value."""
    given = reading.id, reading.time, reading.value
    bids, convention = bid_histories.bid_columns(table), known(table)
    named = (
        (bid_histories.lot_column(table), bids.time, bids.bid)
        if bids.bid
        else (convention.id, convention.time, convention.value)
    )
    found = reading.replace(
        **{
            part: name
            for part, name, chosen in zip(_PARTS, named, given, strict=True)
            if not chosen and name not in given
        }
    )
    if not (found.id and found.time and found.value):
        others = (reading.start, reading.end, bids.bidder, bids.opening_bid, bids.closing_price)
        best, warnings = best_reading(table, found, others)
        remarks += warnings
        if best and best.signs.bids:
            remarks.append("The columns behave as those of a bid history, and were read as one.")
        chosen = dict(best.settings if best else likeliest(table, found))
        chosen.pop("price_rule", None)  # a later step has more evidence for it, and gives the reason
        found = _fill(found, **chosen)
    guessed = [
        f"{quoted(getattr(found, field))} as the {part}"
        for field, part in _PARTS.items()
        if getattr(found, field) and not getattr(reading, field)
    ]
    if guessed and found.shape == "long":
        how = f"by the conventions of {convention.name}" if convention.name else "automatically"
        remarks.append(f"Columns were chosen {how}: {', '.join(guessed)}.")
    return found


def _wide_columns(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    # A link has every choice written out, so if it names no subject, they were named by their lines.
    written_out = bool(reading.decimal and reading.origin and reading.where is not None)
    subject = reading.id or (None if written_out else wide_subject(table))
    _, family = wide.family_of(table, reading.value)
    paired = any(reading.time in other for other in wide.families(table).values() if other != family)
    found = reading.replace(
        id=subject,
        time=reading.time if paired else None,
        value=next(name for name in family if name != subject),
    )
    if reading.id is None:
        found = found.replace(id=_naming_each_row(table, found))
        remarks.append(f"Subjects are named by {f'column {quoted(found.id)}' if found.id else 'their line'}.")
    return found


def _naming_each_row(table: Table, reading: Reading) -> str | None:
    """Return a wide table's subject with the further columns that it needs, or None if none will do."""
    parts = [reading.id] if reading.id else []
    while parts and (second := several_curves(table, reading)) and not second.by_measure:
        if len(parts) == MOST_PARTS or second.column not in table.data:
            return None
        parts = sorted([*parts, second.column], key=table.columns.index)
        reading = reading.replace(id=joined_name(*parts))
    if len(parts) < 2 or reading.id is None:
        return reading.id
    distinct = len(groups(extended(table, reading.id, None).data[reading.id]).names) == table.n_rows
    return reading.id if distinct or several_curves(table, reading) else None


def measure_of(table: Table, reading: Reading) -> tuple[str, int] | None:
    """Where the filter keeps one of several stacked measures: its name, and how many there are."""
    if not reading.where or reading.replay:
        return None
    *others, (column, level) = reading.where
    if column in dict(others):
        return None
    if column != known(table).measure:
        found = several_curves(table, reading.replace(where=others))
        if not (found and found.by_measure and (found.column == column or names.names_measures(column))):
            return None
    count = len(groups(as_long(table, reading)[0].data[column]).names)
    return level if any(map(str.isalpha, level)) else f"{column} {level}", count


def several_curves(table: Table, reading: Reading) -> Split | None:
    """The column, if any, that tells apart several curves within what the reading takes for one."""
    long, columns = as_long(table, reading)
    subject, time, value = mapped(long, columns)
    if len(long.columns) <= 3 or bid_histories.reads_bids(table, reading):
        return None
    wanted = filters.matching(long, reading.where) if reading.where else None
    if reading.shape == "columns" and long.source:  # whether columns of one name are one subject's measures
        heading = long.columns[1]
        found = split(Sample.of(long, heading, wanted), time, value, (heading, subject))
        return found if found and found.by_measure else None
    taken = (
        subject,
        *parts_of(table, reading.id),
        *parts_of(table, reading.time),
        *long.columns[-3:] * (reading.shape != "long"),
    )
    return split(Sample.of(long, subject, wanted), time, value, taken)


def _bids(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    bids = bid_histories.bid_columns(table)
    are_bids = reading.shape == "long" and bids.bid is not None and reading.value == bids.bid
    if reading.shape == "long" and not bids.bid and reading.id and reading.time and reading.value:
        named = bid_histories.names_bids(reading.id, reading.time, reading.value, table.columns)
        if are_bids := named and reading.replay is not False:
            bids = bid_histories.named_columns(table, (reading.id, reading.time, reading.value))
    if reading.shape == "long" and reading.replay is None and not (are_bids or bids.bid):
        remarks += _offer_of_bids(table, reading)
    reading = _fill(reading, replay=are_bids, log=are_bids)
    if not bid_histories.reads_bids(table, reading):
        return reading
    reading = _fill(reading, bidder=bids.bidder, opening_bid=bids.opening_bid, duration=bids.duration)
    if reading.settle and bids.closing_price != reading.value:
        reading = _fill(reading, closing_price=bids.closing_price)
    return reading


def _offer_of_bids(table: Table, reading: Reading) -> list[Note]:
    long, _ = as_long(table, reading)
    if not (reading.id in long.data and reading.time in long.data and reading.id and reading.time):
        return []
    if (bidding := bidding_in(Sample.of(long, reading.id), reading.id, reading.time)) is None:
        return []
    text = (
        f"These look like bids: {quoted(bidding.amount)} runs one way within each {quoted(reading.id)}, at "
        "times of its own. If they are, the price on show is the better thing to analyse (replay)."
    )
    changes = {"id": reading.id, "time": reading.time, "value": bidding.amount, "window": None}
    return [Note(text, "bids", Remedy("Read them as bids", changes | bidding.settings))]


def _price_rule(table: Table, reading: Reading, remarks: list[str], *, asked_for: bool) -> Reading:
    """A replay that is `asked_for` without a rule is by eBay's, which old links and programs meant."""
    if not reading.replay:
        return reading.replace(price_rule=None)
    long, columns = as_long(table, reading)
    mapped(long, columns)
    allows_proxy = bool(reading.bidder or reading.opening_bid)
    if reading.price_rule is None:
        rule, reason = rule_shown(
            bidding.sampled(long, columns)[0], groups(long.data[columns.id or ""]).names
        )
        if asked_for and allows_proxy and rule == "highest":
            text = f"The price is set by {RULES['proxy']}, but it may rather be {RULES[rule]}: {reason}."
            remarks.append(Note(text, "old rule", Remedy("Use the highest bid", {"price_rule": rule})))
            return reading.replace(price_rule="proxy")
        if rule == "proxy" and not (asked_for or allows_proxy):
            rule, reason = "highest", "no column holds the bidders or the opening bids"
        remarks.append(Note(f"The price is set by {RULES[rule]}, because {reason}.", "price rule"))
        reading = reading.replace(price_rule=rule)
    if reading.price_rule == "proxy" and not allows_proxy:
        raise DataError(
            "Replaying proxy bids needs a column of bidders or of opening bids, and none was found. Name the "
            "columns 'bidder' and 'opening bid', choose another price rule, or turn the replay off."
        )
    return reading


def _where(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    long = table if reading.shape != "columns" else as_long(table, reading)[0]
    where, completed = filters.spell_out(long, reading.where or ())
    remarks += completed
    if (
        reading.where != ()
        and (narrowed := _one_measure(table, reading.replace(where=where), remarks)) != where
    ):
        return _where(table, reading.replace(where=narrowed), remarks)
    if bid_histories.reads_bids(table, reading) and reading.id and reading.id in table.data:
        item, filtered = bid_histories.bid_columns(table).item, {column for column, _ in where}
        duration = None if reading.rescale or reading.duration in filtered else reading.duration
        open_columns = [item, duration] if reading.where is None else [duration] if item in filtered else []
        columns = [name for name in open_columns if name and name in table.data and name != reading.id]
        if largest := bid_histories.largest_group(table, reading.id, columns, where):
            mixed, values = zip(*largest, strict=True)
            remarks.append(
                f"The auctions differ in {' and '.join(map(quoted, mixed))}, "
                f"so the analysis starts on the largest group: {quoted_list(values)}."
            )
            # Once more, so that the filter as written out calls for no further choice.
            return _where(table, reading.replace(where=where + largest), remarks)
    return reading.replace(where=where)


def _one_measure(table: Table, reading: Reading, remarks: list[str]) -> filters.Where:
    """The filter, narrowed to the rows that are observations and then to one of the stacked measures."""
    where, convention = reading.where or (), known(table)
    filtered = {column for column, _ in where}
    if convention.value == reading.value and (
        observed := tuple(pair for pair in convention.where if pair[0] not in filtered)
    ):
        remarks.append(f"By the conventions of {convention.name}, the other rows are no observations.")
        return where + observed
    column = convention.measure if convention.value == reading.value else None
    if (
        column is None
        and (all((reading.value, reading.id)) or (reading.shape == "columns" and table.source))
        and (found := several_curves(table, reading))
        and (found.by_measure or found.column == table.source)  # or namesakes in two files would merge
    ):
        column = found.column
    if column is None or column in filtered:
        return where
    long, columns = as_long(table, reading)
    subject, time, value = mapped(long, columns)
    levels, cells = groups(long.data[column]), long.data[value]
    rows = filters.matching(long, where) & (levels.codes >= 0) & ~numbers(cells).empty[cells.codes]
    if (count := np.count_nonzero(np.bincount(levels.codes[rows]))) < 2:
        return where
    sample = Sample.of(long, subject, rows)
    if not len(sample.rows):
        return where
    level = fullest(sample, column, time, value)
    if column == table.source:
        text = f"The {count:,} {column}s seem to hold the same subjects, so only {quoted(level)} is analysed."
        apart: dict[str, Any] = {"where": [], "subject": None}
        apart |= {"id": joined_name(column, reading.id)} if reading.id else {}
        remarks.append(Note(text, "blocks", Remedy("They are different subjects", apart)))
    else:
        remarks.append(
            f"Column {quoted(column)} names {count:,} measures, so the analysis starts on {quoted(level)}."
        )
    return (*where, (column, level))


def _decimal(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    long, columns = as_long(table, reading)
    _, time, value = mapped(long, columns)
    if reading.decimal:
        return reading
    used = [name for name in (time, reading.start, reading.opening_bid) if name and name in long.data]
    return reading.replace(
        decimal=decimal_mark(long, [value, *(name for name in used if kind_of(long.data[name]) == "number")])
    )


def _start(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    long, columns = as_long(table, reading)
    subject, time, _ = mapped(long, columns)
    bids = bid_histories.reads_bids(table, reading)
    if reading.origin in (None, "start") and reading.start is None and reading.end is None:
        times = read_times(long.data[time].sample(), time, reading)
        if times.kind == "date":
            reading = reading.replace(**_zero(Sample.of(long, subject), time, bids, reading.origin is None))
    if bids and (reading.end or names.is_time_left(time)):
        reading = _fill(reading, origin="end")
    if reading.origin == "start" and reading.start is None:
        raise DataError("Time is to be counted from a start column, but none is chosen. Choose one (start).")
    return _fill(reading, origin="start") if reading.start else reading


def _zero(sample: Sample, time: str, bids: bool, open_origin: bool) -> dict[str, str]:
    """A start; else an auction's end, or the birth of subjects so young that age is their natural time."""
    columns = candidates.free(sample.table, (time,))
    if start := candidates.constant_dates(sample, list(filter(names.is_start, columns))):
        return {"start": start}
    if (
        bids
        and open_origin
        and (end := candidates.constant_dates(sample, list(filter(names.is_end, columns))))
    ):
        return {"end": end}
    if birth := candidates.constant_dates(sample, list(filter(names.is_birth, columns))):
        ages = sample.times(time) - sample.times(birth)
        if not open_origin or ((ages >= 0) & (ages < _GROWN * SECONDS["years"])).mean() > 0.95:
            return {"start": birth}
    return {}


def birth_column(table: Table, reading: Reading) -> str | None:
    """A date of birth from which the times could be counted, but are not."""
    if (
        reading.shape != "long"
        or reading.time not in table.data
        or kind_of(table.data[reading.time or ""]) != "date"
    ):
        return None
    births = (name for name in table.columns if names.is_birth(name) and kind_of(table.data[name]) == "date")
    return next((name for name in births if name not in (reading.time, reading.start)), None)


def _date_order(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    if reading.date_order:
        return reading
    long, columns = as_long(table, reading)
    used = [mapped(long, columns)[1], *([reading.start] if reading.origin == "start" else [reading.end])]
    return reading.replace(date_order=date_order(long, [name for name in used if name and name in long.data]))


def _axis(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    long, columns = as_long(table, reading)
    subject, time, _ = mapped(long, columns)
    if reading.date_order is None:
        date_order(long, [time])  # while that question is open, the origin must stay open too
    times = read_times(long.data[time], time, reading)
    if bid_histories.reads_bids(table, reading):
        # A link of any release has its unit written out, so its clock is never chosen anew.
        is_open = reading.rescale is None and reading.time_unit is None and reading.origin in (None, "start")
        reading = _fill(reading, **bidding.clock(long, columns, is_open))
        if times.kind == "date" and reading.origin == "calendar" and np.isfinite(times.values).any():
            reading = _fill(reading, epoch=iso_day(np.nanmin(times.values)))
        return reading
    if times.kind not in ("date", "duration"):
        return _fill(reading, origin="calendar", time_unit=times.unit)
    if not np.isfinite(times.values).any():
        return _fill(reading, origin="calendar")

    ends = pd.Series(times.values).groupby(groups(long.data[subject]).codes).agg(["min", "max"])
    follow_up, whole = (ends["max"] - ends["min"]).quantile(0.9), ends["max"].max() - ends["min"].min()
    staggered = times.kind == "date" and 0 < follow_up < 0.8 * whole
    reading = _fill(reading, origin="first" if staggered else "calendar")
    if times.kind == "date" and reading.origin == "calendar":
        reading = _fill(reading, epoch=iso_day(ends["min"].min()))
    span = whole if reading.origin == "calendar" else follow_up
    return _fill(reading, time_unit=_unit_for(times, time, float(span)))


def _scale(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    return _fill(reading, rescale=False) if reading.origin else reading


def _unit_for(times: Times, name: str, span: float) -> TimeUnit:
    """The unit in the name of a column of durations, or one that gives handy numbers."""
    if times.kind == "duration" and (named := names.unit_in(name)):
        return named
    units: tuple[TimeUnit, ...] = ("years", "days", "hours", "minutes")
    if not span > 0 or (times.kind == "date" and span < 3 * DAY and not np.nansum(times.values % DAY)):
        return "days"
    return next((unit for unit in units if span >= 3 * SECONDS[unit]), "seconds")


def _steps(given: Reading) -> tuple[Step, ...]:
    price_rule = partial(_price_rule, asked_for=bool(given.replay))
    return (
        _source,
        _spelling,
        _columns,
        _bids,
        _where,
        _decimal,
        _start,
        _date_order,
        price_rule,
        _axis,
        _scale,
    )
