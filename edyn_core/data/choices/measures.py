"""The filter: one of several measures that are stacked in a column, and one kind of auction."""

from typing import Any, NamedTuple

import numpy as np

from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data import filters
from edyn_core.data.auctions import bid_histories
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.choices.roles import main_columns
from edyn_core.data.detection.behaviour import Sample
from edyn_core.data.detection.conventions import known
from edyn_core.data.detection.structure import Split, fullest_level, split
from edyn_core.data.filters import Where
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.derived import joined_name, parts_of
from edyn_core.data.shapes.long import as_long, unfolded_columns
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table


class Measure(NamedTuple):
    """One of several measures that are stacked in the value column."""

    name: str
    n_measures: int


def choose_filter(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Spell out the user's filter, and narrow it to one measure and to one kind of auction.

    Each narrowing is followed by another pass, so that the filter as written out calls for no further choice.
    """
    filtered_table = table
    if reading.shape == "columns":
        filtered_table, _ = as_long(table, reading)
    where, completions = filters.spell_out(filtered_table, reading.where or ())
    remarks += completions

    further: Where = ()
    wants_all_rows = reading.where == ()
    if not wants_all_rows:
        spelt = reading.replace(where=where)
        further = _observed_rows(table, spelt, remarks) or _one_measure(table, spelt, remarks)
    if not further:
        further = _largest_auction_group(table, reading, where, remarks)
    if further:
        return choose_filter(table, reading.replace(where=where + further), remarks)
    return reading.replace(where=where)


def _observed_rows(table: Table, reading: Reading, remarks: list[str]) -> Where:
    """Return the further conditions by which a convention tells observations from other rows."""
    convention = known(table)
    if convention.value != reading.value:
        return ()
    filtered = filters.columns_of(reading.where)
    conditions = tuple((column, level) for column, level in convention.where if column not in filtered)
    if conditions:
        remarks.append(f"By the conventions of {convention.name}, the other rows are no observations.")
    return conditions


def _one_measure(table: Table, reading: Reading, remarks: list[str]) -> Where:
    """Return the further condition that keeps the fullest of the stacked measures, if there are several."""
    column = _measure_column(table, reading)
    if column is None or column in filters.columns_of(reading.where):
        return ()
    long, long_reading = as_long(table, reading)
    subject, time, value = main_columns(long, long_reading)
    measure = groups(long.data[column]).codes
    value_cells = long.data[value]
    has_value = ~numbers(value_cells).empty[value_cells.codes]
    usable = filters.matching(long, reading.where or ()) & (measure >= 0) & has_value
    n_measures = int(np.count_nonzero(np.bincount(measure[usable])))
    if n_measures < 2:
        return ()
    sample = Sample.of(long, subject, usable)
    if not len(sample.rows):
        return ()

    level = fullest_level(sample, column, time, value)
    if column == table.source:
        remarks.append(_warning_on_sources(reading, column, level, n_measures))
    else:
        remarks.append(
            f"Column {quoted(column)} names {n_measures:,} measures, "
            f"so the analysis starts on {quoted(level)}."
        )
    return ((column, level),)


def _measure_column(table: Table, reading: Reading) -> str | None:
    """Return the column, if any, that says what each row measures."""
    convention = known(table)
    if convention.value == reading.value and convention.measure is not None:
        return convention.measure
    has_subject_and_value = bool(reading.id and reading.value)
    is_stack_of_column_tables = reading.shape == "columns" and bool(table.source)
    if not (has_subject_and_value or is_stack_of_column_tables):
        return None
    several = several_curves(table, reading)
    # Stacked files count as measures too, or namesakes in two files would merge.
    if several and (several.by_measure or several.column == table.source):
        return several.column
    return None


def _warning_on_sources(reading: Reading, column: str, level: str, n_sources: int) -> Note:
    """Warn that only one of the stacked files or sheets is analysed, and offer to use them all."""
    text = f"The {n_sources:,} {column}s seem to hold the same subjects, so only {quoted(level)} is analysed."
    changes: dict[str, Any] = {"where": [], "subject": None}
    if reading.id:
        changes["id"] = joined_name(column, reading.id)
    return Note(text, "blocks", Remedy("They are different subjects", changes))


def _largest_auction_group(table: Table, reading: Reading, where: Where, remarks: list[str]) -> Where:
    """Return the further conditions that keep the commonest item and duration, where auctions differ."""
    if not (bid_histories.reads_bids(table, reading) and reading.id and reading.id in table.data):
        return ()
    columns = _open_auction_columns(table, reading, where)
    largest = bid_histories.largest_group(table, reading.id, columns, where)
    if largest:
        mixed_columns, levels = zip(*largest, strict=True)
        remarks.append(
            f"The auctions differ in {' and '.join(map(quoted, mixed_columns))}, "
            f"so the analysis starts on the largest group: {quoted_list(levels)}."
        )
    return largest


def _open_auction_columns(table: Table, reading: Reading, where: Where) -> list[str]:
    """Return those of the columns of item and duration on which the user has left the choice to us."""
    item = bid_histories.bid_columns(table).item
    filtered = filters.columns_of(where)
    duration = None if reading.rescale or reading.duration in filtered else reading.duration
    if reading.where is None:
        candidates = [item, duration]
    elif item in filtered:
        candidates = [duration]
    else:
        candidates = []
    return [name for name in candidates if name and name in table.data and name != reading.id]


def measure_of(table: Table, reading: Reading) -> Measure | None:
    """Return the measure that the filter's last condition keeps, if that is one of several stacked ones."""
    if not reading.where or reading.replay:
        return None
    *earlier, (column, level) = reading.where
    if column in filters.columns_of(earlier):
        return None
    if column != known(table).measure:
        several = several_curves(table, reading.replace(where=earlier))
        if several is None or not several.by_measure:
            return None
        if several.column != column and not names.names_measures(column):
            return None
    long, _ = as_long(table, reading)
    name = level if any(map(str.isalpha, level)) else f"{column} {level}"
    return Measure(name, n_measures=len(groups(long.data[column]).names))


def several_curves(table: Table, reading: Reading) -> Split | None:
    """Return the column, if any, that tells apart several curves within what the reading takes for one."""
    long, long_reading = as_long(table, reading)
    subject, time, value = main_columns(long, long_reading)
    has_other_columns = len(long.columns) > 3
    if not has_other_columns or bid_histories.reads_bids(table, reading):
        return None
    wanted = filters.matching(long, reading.where) if reading.where else None
    if reading.shape == "columns" and long.source:
        # The question is whether the columns of one heading, in several files, are one subject's measures.
        _source, heading, *_ = long.columns
        several = split(Sample.of(long, heading, wanted), time, value, (heading, subject))
        return several if several and several.by_measure else None
    taken = [subject, *parts_of(table, reading.id), *parts_of(table, reading.time)]
    if reading.shape != "long":
        taken += unfolded_columns(long)
    return split(Sample.of(long, subject, wanted), time, value, tuple(taken))
