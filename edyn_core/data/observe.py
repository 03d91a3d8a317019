"""From a table to observations, with an account of every row."""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints, Texts
from edyn_core.base.notes import Note, notes_of
from edyn_core.base.thresholds import MANY_ROWS_LOST
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data import censoring, diagnostics, filters
from edyn_core.data.auctions import lengths
from edyn_core.data.auctions.bid_histories import is_bid_history, reads_bids
from edyn_core.data.auctions.prices import opening_prices, replay, unlike_items
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import Times, read_times
from edyn_core.data.choices import choose, main_columns, measure_of, resolve, several_curves
from edyn_core.data.choices.measures import Measure
from edyn_core.data.choices.roles import MainColumns
from edyn_core.data.detection.conventions import known
from edyn_core.data.detection.structure import Split
from edyn_core.data.labels import Labels
from edyn_core.data.observations import Observations
from edyn_core.data.outsiders import outsiders
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Account, Rows
from edyn_core.data.shapes.derived import joined_name
from edyn_core.data.shapes.long import as_long
from edyn_core.data.skew import calls_for_logs, is_long_tailed_from_zero
from edyn_core.data.tables.column import EMPTY, groups, natural_order, owners
from edyn_core.data.tables.names import is_value
from edyn_core.data.tables.table import Table
from edyn_core.data.timeline import place_in_time

__all__ = ["is_bid_history", "observe", "resolve"]

_MOST_GROUPS = 12  # rule of thumb: a column with more values is no category to compare subjects by
_WARNING_KINDS = (
    "guess",
    "blocks",
    "bids",
    "old rule",
    "new rule",
)  # of the remarks made in reading and choosing
_TIME_FAULTS = {"date": "not a date", "duration": "not a duration"}


@dataclass(frozen=True, eq=False)
class _Parsed:
    """The rows of a long table that have a subject, a time and a value, in the file's order."""

    rows: Rows
    subject_names: Texts  # to which `rows.owner` points
    times: Times  # of all rows of the table
    first_times: Floats  # of each subject, if time is to be counted from them


def observe(table: Table, reading: Reading) -> Observations:
    """Return the observations in a table.

    Raises DataError, or its subclass Ambiguous where an answer from the user is needed.
    """
    reading, guesses = choose(table, reading)
    several = several_curves(table, reading)
    long, long_reading = as_long(table, reading)
    columns = main_columns(long, long_reading)
    are_bids = reads_bids(long, reading)
    account = _opening_account([*long.remarks, *guesses])

    parsed = _parse(long, reading, columns, account)
    rows = parsed.rows
    rows.sort()
    if not are_bids:
        account.warnings += diagnostics.merged(rows, long, several, columns.subject, columns.value)
    timeline = place_in_time(rows, long, reading, columns.time, parsed.times, parsed.first_times)
    account.remarks += timeline.remarks

    if reading.replay:
        replay(rows, long, reading, parsed.subject_names, account)
        account.warnings += unlike_items(rows)
    account.warnings += diagnostics.constant(rows, columns.value, reading)
    skewed = False
    if reading.log:
        _take_logarithms(rows, account)
    else:
        skewed = _warn_of_skew(rows, account)

    categories = _categories(rows, long, taken=(*columns, reading.bidder, reading.opening_bid))
    _merge_ties(rows, keep_last=are_bids or bool(reading.hold))
    subjects = parsed.subject_names[rows.at_first(rows.owner)]
    account.warnings += outsiders(rows, subjects, categories, reading)
    if reading.hold:
        account.remarks.append(
            "Each value is taken to hold until the next row, and the last until the end of the window."
        )
    elif not are_bids:
        account.warnings += diagnostics.carried_forward(rows)

    measure = measure_of(table, reading)
    value_title = _value_title(table, reading, measure, columns.value, numbers(long.data[columns.value]).unit)
    length = timeline.length
    return Observations(
        subjects=subjects,
        offsets=rows.offsets,
        time=rows.time,
        value=rows.value,
        lines=rows.lines,
        labels=Labels(columns.subject, timeline.title, value_title, timeline.unit).named(reading),
        reading=reading,
        span=(0.0, length) if length else None,
        suggested_window=lengths.closing_stage(rows.time, length) if length and are_bids else None,
        categories=categories,
        joined_subject=_joined_subject(columns.subject, several),
        opening=opening_prices(rows, long, reading) if reading.replay else None,
        censored=censoring.marks(rows.censored, reading),
        tallies=(*long.tallies, *rows.tallies),
        remarks=notes_of("reading", account.remarks),
        warnings=(*account.warnings, *timeline.warnings),
        skewed=skewed,
        measures=measure.n_measures if measure else 1,
    )


def _opening_account(notes: list[str]) -> Account:
    """Sort what was said in reading the file and in choosing the settings into remarks and warnings."""
    account = Account()
    for note in notes:
        if isinstance(note, Note) and note.kind in _WARNING_KINDS:
            account.warnings.append(note)
        else:
            account.remarks.append(note)
    return account


def _parse(table: Table, reading: Reading, columns: MainColumns, account: Account) -> _Parsed:
    """Read the cells of the wanted rows, and drop the rows in which one of them cannot be read."""
    subject_names, owner = _subjects(table, columns.subject, account)
    times = read_times(table.data[columns.time], columns.time, reading)
    value_cells = numbers(table.data[columns.value])
    value_codes = table.data[columns.value].codes
    rows = Rows(
        index=np.arange(table.n_rows),
        lines=table.lines,
        owner=owner,
        time=times.values,
        value=value_cells.read(reading.decimal)[value_codes],
        noun="row" if reading.shape == "long" else "cell",
    )
    _keep_wanted(rows, table, reading, subject_names, account)

    sieve = _Sieve(rows, table, columns, account, n_wanted=len(rows.index))
    sieve.drop_empty("subject", rows.owner < 0)
    sieve.drop_empty("time", times.empty[rows.index])
    sieve.drop_unreadable("time", np.isnan(rows.time), _TIME_FAULTS.get(times.kind, "not a number"))
    # Before the values are looked at: a visit counts as the first even if this value was not taken at it.
    first_times = np.full(len(subject_names), np.inf)
    if reading.origin == "first":
        np.minimum.at(first_times, rows.owner, rows.time)
    sieve.drop_empty("value", value_cells.empty[value_codes[rows.index]])
    account.warnings += censoring.put_at_limits(rows, table, columns.value, reading)
    sieve.drop_unreadable("value", np.isnan(rows.value), "not a number")

    account.remarks += diagnostics.flagged(rows, table, columns.value)
    account.warnings += diagnostics.rounded_ids(subject_names)
    account.warnings += diagnostics.missing_codes(rows)
    account.warnings += diagnostics.midnight(rows, times)
    return _Parsed(rows, subject_names, times, first_times)


def _subjects(table: Table, column: str, account: Account) -> tuple[Texts, Ints]:
    """Return the subjects in natural order, and each row's position among them, or −1."""
    names = groups(table.data[column]).names
    codes, carried_down = owners(table.data[column])
    if carried_down:
        account.remarks.append(
            "Each subject is named only once, so the rows below a name were taken to be that subject's."
        )
    order = natural_order(names)
    position_of_code = np.append(np.argsort(order), -1)  # the last is for the code −1
    return names[order], position_of_code[codes]


def _keep_wanted(rows: Rows, table: Table, reading: Reading, subject_names: Texts, account: Account) -> None:
    """Drop the rows that the filter leaves out, and those of excluded subjects."""
    if reading.where:
        rule = filters.describe(reading.where)
        unwanted = ~filters.matching(table, reading.where)
        rows.drop(unwanted, "left out by the filter", f"No row has {rule}.", by_filter=True)
        account.remarks.append(f"Only the rows where {rule} are used.")
    if reading.exclude:
        excluded = set(reading.exclude)
        # The last element is for the rows without a subject, whose owner is −1.
        is_excluded = np.array([*(name in excluded for name in subject_names), False])
        rows.drop(is_excluded[rows.owner], "left out: the subject is excluded", "Exclude fewer subjects.")
        if unknown := sorted(excluded.difference(subject_names)):
            account.remarks.append(f"There is no subject {quoted_list(unknown)} to exclude.")


@dataclass(frozen=True, eq=False)
class _Sieve:
    """Drops the rows with a faulty cell, and warns if they are many. A `role` is a field of `MainColumns`."""

    rows: Rows
    table: Table
    columns: MainColumns
    account: Account
    n_wanted: int  # rows, before any was dropped for a fault

    def drop_empty(self, role: str, empty: Bools) -> None:
        if empty.any():
            column = getattr(self.columns, role)
            self._drop(empty, f"the {role} is empty", f"Column {quoted(column)} is the {role}.")

    def drop_unreadable(self, role: str, unreadable: Bools, fault: str) -> None:
        if unreadable.any():
            column = getattr(self.columns, role)
            row = self.rows.index[unreadable.argmax()]
            cell = self.table.data[column].text(row)
            example = f"On line {self.table.lines[row]}, column {quoted(column)} holds {quoted(cell)}."
            self._drop(unreadable, f"the {role} is {fault}", example)

    def _drop(self, faulty: Bools, reason: str, detail: str) -> None:
        cure = f"{detail} Choose another of {quoted_list(self.table.columns)}."
        self.rows.drop(faulty, f"dropped: {reason}", cure)
        share = faulty.sum() / self.n_wanted
        if share > MANY_ROWS_LOST:
            text = f"{share:.0%} of the {self.rows.noun}s were dropped, because {reason}. {detail}"
            self.account.warnings.append(Note(text, "dropped"))


def _take_logarithms(rows: Rows, account: Account) -> None:
    not_positive = rows.value <= 0
    if not_positive.mean() > MANY_ROWS_LOST:
        text = (
            f"{not_positive.mean():.0%} of the values are not positive, and were dropped for the logarithm."
        )
        account.warnings.append(Note(text, "dropped"))
    reason = "dropped: the value is not positive, so it has no logarithm"
    rows.drop(not_positive, reason, "Turn the logarithm off.")
    rows.value = np.log(rows.value)
    account.remarks.append("The natural logarithm of the values is analysed.")


def _warn_of_skew(rows: Rows, account: Account) -> bool:
    """Warn of values with a long tail, and return whether logarithms would cure it."""
    if calls_for_logs(rows.time, rows.value):
        account.warnings.append(diagnostics.SKEWED)
        return True
    if is_long_tailed_from_zero(rows.value):
        account.warnings.append(diagnostics.LONG_TAILED)
    return False


def _categories(rows: Rows, table: Table, taken: tuple[str | None, ...]) -> dict[str, Texts]:
    """Return each subject's group, for every column that divides the subjects into a few groups."""
    categories = {}
    offsets = rows.offsets
    most_groups = min(_MOST_GROUPS, rows.n_subjects - 1)
    for name in table.levels:
        if name in taken:
            continue
        levels = groups(table.data[name])
        row_group = levels.codes[rows.index]  # −1 where the cell is empty
        subject_group = np.maximum.reduceat(row_group, offsets[:-1])
        agrees = (row_group == np.repeat(subject_group, np.diff(offsets))) | (row_group < 0)
        if agrees.all() and 2 <= len(np.unique(subject_group[subject_group >= 0])) <= most_groups:
            categories[name] = np.append(levels.names, EMPTY)[subject_group]
    return categories


def _merge_ties(rows: Rows, *, keep_last: bool) -> None:
    """Make one row of those with the same subject and time: the last of them, or their mean."""
    tied = rows.tied
    if not tied.any():
        return
    if keep_last:
        has_later_twin = np.append(tied, False)
        rows.drop(has_later_twin, "merged into a later one at the same time, whose value counts")
        return
    has_earlier_twin = np.append(False, tied)
    tie = np.cumsum(~has_earlier_twin) - 1
    means = np.bincount(tie, rows.value) / np.bincount(tie)
    censored = None if rows.censored is None else censoring.of_means(rows.censored, tie)
    rows.drop(has_earlier_twin, "averaged with an earlier one of the same subject and time")
    rows.value = means
    rows.censored = censored


def _value_title(table: Table, reading: Reading, measure: Measure | None, column: str, unit: str) -> str:
    """Return what to call the values. A measure's name says more than a column's such as "result"."""
    is_generic = is_value(column) or column == known(table).value
    if reading.replay:
        title = "live price"
    elif measure and is_generic:
        title = measure.name
    else:
        title = column
    return f"{title} ({unit})" if unit and unit not in title else title


def _joined_subject(subject: str, several: Split | None) -> str | None:
    """Return the subject of two columns that would keep merged subjects apart, if some are merged."""
    if several is None or several.by_measure:
        return None
    return joined_name(subject, several.column)
