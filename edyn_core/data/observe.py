"""From a table to observations, with an account of every row."""

import numpy as np

from edyn_core.base.arrays import Bools, Ints, Texts
from edyn_core.base.notes import Note, notes_of
from edyn_core.base.thresholds import MANY_ROWS_LOST
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data import censoring, diagnostics, filters
from edyn_core.data.auctions import lengths
from edyn_core.data.auctions.bid_histories import is_bid_history, reads_bids
from edyn_core.data.auctions.prices import opening_prices, replay, unlike_items
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import read_times
from edyn_core.data.choices import choose, mapped, measure_of, resolve, several_curves
from edyn_core.data.detection.conventions import known
from edyn_core.data.labels import Labels
from edyn_core.data.observations import Observations
from edyn_core.data.outsiders import outsiders
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Rows
from edyn_core.data.shapes.derived import joined_name
from edyn_core.data.shapes.long import as_long
from edyn_core.data.skew import calls_for_logs, is_long_tailed_from_zero
from edyn_core.data.tables.column import EMPTY, groups, natural_order, owners
from edyn_core.data.tables.names import is_value
from edyn_core.data.tables.table import Table
from edyn_core.data.timeline import place_in_time

__all__ = ["is_bid_history", "observe", "resolve"]

_MOST_GROUPS = 12
_DOUBTS = ("guess", "blocks", "bids", "old rule")  # the kinds of remark that are warnings
_NOT_A = {"date": "not a date", "duration": "not a duration"}


def observe(table: Table, reading: Reading) -> Observations:
    """Raises DataError, or its subclass Ambiguous where an answer from the user is needed."""
    reading, guesses = choose(table, reading)
    several, given = several_curves(table, reading), table
    table, columns = as_long(table, reading)
    subject, time, value = mapped(table, columns)
    said = [*table.remarks, *guesses]
    doubts = [note for note in said if isinstance(note, Note) and note.kind in _DOUBTS]
    remarks = [note for note in said if note not in doubts]
    bids = reads_bids(table, reading)

    names, owner = _subjects(table, subject, remarks)
    times, values = read_times(table.data[time], time, reading), numbers(table.data[value])
    cell = table.data[value].codes
    noun = "row" if reading.shape == "long" else "cell"
    rows = Rows(
        np.arange(table.n_rows), table.lines, owner, times.values, values.read(reading.decimal)[cell], noun
    )

    _select(rows, table, reading, names, remarks)
    offered = len(rows.index)
    warnings = _drop_unreadable(rows, table, "subject", subject, rows.owner < 0, offered)
    warnings += _drop_unreadable(rows, table, "time", time, times.empty[rows.index], offered)
    warnings += _drop_unreadable(
        rows, table, "time", time, np.isnan(rows.time), offered, _NOT_A.get(times.kind, "not a number")
    )
    firsts = np.full(len(names), np.inf)  # a visit counts as the first even if this value was not taken at it
    if reading.origin == "first":
        np.minimum.at(firsts, rows.owner, rows.time)
    warnings += _drop_unreadable(rows, table, "value", value, values.empty[cell[rows.index]], offered)
    warnings += censoring.put_at_limits(rows, table, value, reading)
    warnings += _drop_unreadable(rows, table, "value", value, np.isnan(rows.value), offered, "not a number")
    remarks += diagnostics.flagged(rows, table, value)
    warnings += notes_of("rounded ids", diagnostics.rounded_ids(names))
    warnings += notes_of("missing code", diagnostics.missing_codes(rows))
    warnings += notes_of("midnight", diagnostics.midnight(rows, times))

    rows.sort()
    if not bids:
        warnings += diagnostics.merged(rows, table, several, subject, value)
    timeline = place_in_time(rows, table, reading, time, times, firsts)
    remarks += timeline.remarks
    if reading.replay:
        replayed = replay(rows, table, reading, names)
        remarks += replayed.remarks
        warnings += [*notes_of("closing prices", replayed.warnings), *unlike_items(rows)]
    warnings += diagnostics.constant(rows, value, reading)
    if reading.log:
        if (share := (rows.value <= 0).mean()) > MANY_ROWS_LOST:
            text = f"{share:.0%} of the values are not positive, and were dropped for the logarithm."
            warnings.append(Note(text, "dropped"))
        rows.drop(
            rows.value <= 0,
            "dropped: the value is not positive, so it has no logarithm",
            "Turn the logarithm off.",
        )
        rows.value = np.log(rows.value)
        remarks.append("The natural logarithm of the values is analysed.")
    if skewed := not reading.log and calls_for_logs(rows.time, rows.value):
        warnings.append(diagnostics.SKEWED)
    elif not reading.log and is_long_tailed_from_zero(rows.value):
        warnings.append(diagnostics.LONG_TAILED)
    categories = _categories(rows, table, (subject, time, value, reading.bidder, reading.opening_bid))
    _merge_ties(rows, keep_last=bids or bool(reading.hold))
    subjects = names[rows.owner[rows.offsets[:-1]]]
    warnings += outsiders(rows, subjects, categories, reading)
    if reading.hold:
        remarks.append(
            "Each value is taken to hold until the next row, and the last until the end of the window."
        )

    measure, measures = measure_of(given, reading) or (None, 1)
    generic = is_value(value) or value == known(given).value
    title = "live price" if reading.replay else measure if measure and generic else value
    if values.unit and values.unit not in title:
        title = f"{title} ({values.unit})"
    offsets, length = rows.offsets, timeline.length
    return Observations(
        subjects=subjects,
        offsets=offsets,
        time=rows.time,
        value=rows.value,
        lines=rows.lines,
        labels=Labels(subject, timeline.title, title, timeline.unit).named(reading),
        reading=reading,
        span=(0.0, length) if length else None,
        suggested_window=lengths.closing_stage(rows.time, length) if length and bids else None,
        categories=categories,
        joined_subject=joined_name(subject, several.column) if several and not several.by_measure else None,
        opening=opening_prices(rows, table, reading) if reading.replay else None,
        censored=censoring.marks(rows.censored, reading),
        tallies=(*table.tallies, *rows.tallies),
        remarks=notes_of("reading", remarks),
        warnings=(*doubts, *warnings, *timeline.warnings),
        skewed=skewed,
        measures=measures,
    )


def _subjects(table: Table, column: str, remarks: list[str]) -> tuple[Texts, Ints]:
    """The subjects in natural order, and each row's position among them, or -1."""
    found, (codes, carried) = groups(table.data[column]), owners(table.data[column])
    if carried:
        remarks.append(
            "Each subject is named only once, so the rows below a name were taken to be that subject's."
        )
    order = natural_order(found.names)
    return found.names[order], np.append(np.argsort(order), -1)[codes]


def _select(rows: Rows, table: Table, reading: Reading, names: Texts, remarks: list[str]) -> None:
    if reading.where:
        rule = filters.describe(reading.where)
        rows.drop(~filters.matching(table, reading.where), "left out by the filter", f"No row has {rule}.")
        remarks.append(f"Only the rows where {rule} are used.")
    if reading.exclude:
        unwanted = set(reading.exclude)
        excluded = np.array([*(name in unwanted for name in names), False])
        rows.drop(excluded[rows.owner], "left out: the subject is excluded", "Exclude fewer subjects.")
        if unknown := sorted(unwanted.difference(names)):
            remarks.append(f"There is no subject {quoted_list(unknown)} to exclude.")


def _drop_unreadable(
    rows: Rows, table: Table, part: str, column: str, unwanted: Bools, offered: int, fault: str = "empty"
) -> list[Note]:
    """With a warning if they are many of the rows that were `offered`."""
    if not unwanted.any():
        return []
    row = rows.index[unwanted.argmax()]
    example = (
        f"On line {table.lines[row]}, column {quoted(column)} holds {quoted(table.data[column].text(row))}."
    )
    example = f"Column {quoted(column)} is the {part}." if fault == "empty" else example
    rows.drop(
        unwanted,
        f"dropped: the {part} is {fault}",
        f"{example} Choose another of {quoted_list(table.columns)}.",
    )
    if (share := unwanted.sum() / offered) <= MANY_ROWS_LOST:
        return []
    text = f"{share:.0%} of the {rows.noun}s were dropped, because the {part} is {fault}."
    return [Note(f"{text} {example}", "dropped")]


def _merge_ties(rows: Rows, *, keep_last: bool) -> None:
    tied = rows.tied
    if not tied.any():
        return
    if keep_last:
        rows.drop(np.append(tied, False), "merged into a later one at the same time, whose value counts")
        return
    later = np.append(False, tied)
    group = np.cumsum(~later) - 1
    means = np.bincount(group, rows.value) / np.bincount(group)
    censored = None if rows.censored is None else censoring.of_means(rows.censored, group)
    rows.drop(later, "averaged with an earlier one of the same subject and time")
    rows.value, rows.censored = means, censored


def _categories(rows: Rows, table: Table, taken: tuple[str | None, ...]) -> dict[str, Texts]:
    """The columns that divide the subjects into a few groups."""
    categories = {}
    starts = rows.offsets[:-1]
    for name in table.levels.keys() - taken:
        found = groups(table.data[name])
        codes = found.codes[rows.index]
        group = np.maximum.reduceat(codes, starts)
        constant = ((codes == np.repeat(group, np.diff(rows.offsets))) | (codes < 0)).all()
        if constant and 2 <= len(np.unique(group[group >= 0])) <= min(_MOST_GROUPS, len(starts) - 1):
            categories[name] = np.append(found.names, EMPTY)[group]
    return {name: categories[name] for name in table.columns if name in categories}
