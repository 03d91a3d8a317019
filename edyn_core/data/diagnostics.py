"""Warnings about data that can be read, but may not mean what they seem to."""

import re

import numpy as np

from edyn_core.base.arrays import Texts
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.thresholds import MANY_ROWS_LOST
from edyn_core.base.wording import counted, quoted
from edyn_core.data.auctions.price_rules import RULES
from edyn_core.data.cells.dates import DAY
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import Times
from edyn_core.data.detection.structure import Split
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Rows
from edyn_core.data.shapes.derived import joined_name
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

MISSING_CODES = (-99, -999, -9999, 999, 9999, 99999)  # by convention, as in surveys
SKEWED = Note(
    "The values are strongly skewed, so a few large ones dominate the fit. Try taking logarithms.",
    "skewed",
    Remedy("Take logarithms", {"log": True}),
)
LONG_TAILED = Note(
    "Many values are zero and a few are very large, so a few subjects may dominate the spread and the leads.",
    "skewed",
)
_ROUNDING = 1e-13  # relative: some hundred times that of one operation
_FEWEST_STEPS = 10  # rule of thumb: fewer steps from row to row may all be zero by chance
# Rules of thumb for rows that are copies of the one before.
_MOSTLY = 0.5  # of the steps from row to row are zero
_SPIKE = 10  # times as many as are of any other one size, so that rounding does not explain them
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)  # as a spreadsheet shows a long number
_MOST_IDS = 1000  # that are looked at: a limit on time


def rounded_ids(subjects: Texts) -> list[Note]:
    """Return a warning if a subject has a name such as 1.23E+15."""
    for name in subjects[:_MOST_IDS]:
        if "+" in name and _ROUNDED_ID.fullmatch(name):
            text = (
                f"Subjects such as {quoted(name)} look like long ids that were rounded, which can merge "
                "different subjects. Export that column as text."
            )
            return [Note(text, "rounded ids")]
    return []


def flagged(rows: Rows, table: Table, name: str) -> list[str]:
    """Return a remark if some numbers in the column have a flag beside them, as in "15.1 e"."""
    column = table.data[name]
    has_flag = numbers(column).flagged
    if has_flag is None:
        return []
    flagged_rows = rows.index[has_flag[column.codes[rows.index]]]
    if not len(flagged_rows):
        return []
    first = flagged_rows[0]
    example = f"{quoted(column.text(first))} on line {table.lines[first]}"
    return [f"Flags beside {counted(len(flagged_rows), 'number')} were passed over, as in {example}."]


def missing_codes(rows: Rows) -> list[Note]:
    """Return a warning for each code such as −999 that is farther from the other values than they range."""
    warnings = []
    extremes = {rows.value.min(), rows.value.max()}
    for code in sorted(extremes.intersection(MISSING_CODES)):
        is_code = rows.value == code
        others = rows.value[~is_code]
        if others.size and np.abs(others - code).min() > np.ptp(others):
            text = (
                f"The value {code:g} (first on line {rows.lines[is_code][0]}) lies far from all others. "
                "If it stands for a missing value, empty those cells."
            )
            warnings.append(Note(text, "missing code"))
    return warnings


def midnight(rows: Rows, times: Times) -> list[Note]:
    """Return a warning if a subject's time of day falls by over half a day. Rows are in the file's order."""
    if times.kind != "duration" or rows.time.max() >= DAY:
        return []
    passes_midnight = (np.diff(rows.owner) == 0) & (np.diff(rows.time) < -DAY / 2)
    if not passes_midnight.any():
        return []
    line = rows.lines[1:][passes_midnight][0]
    text = (
        f"On line {line} the clock seems to pass midnight, but the times were taken as of one day. "
        "If they are not, add the date to them."
    )
    return [Note(text, "midnight")]


def constant(rows: Rows, value: str, reading: Reading) -> list[Note]:
    """Return a warning if no subject's value changes among the sorted rows.

    Flat lines have no dynamics, so they are refused with a DataError unless the rows are few.
    """
    same_subject = np.diff(rows.owner) == 0
    changes = np.abs(np.diff(rows.value)) > _ROUNDING * np.abs(rows.value[1:])
    if not same_subject.any() or changes[same_subject].any():
        return []
    if reading.price_rule:
        text = f"By {RULES[reading.price_rule]}, no auction's price ever changes. Choose another price_rule."
    else:
        text = f"Column {quoted(value)} never changes within a subject. Check that it is the measurement."
    if same_subject.sum() >= _FEWEST_STEPS:
        raise DataError(text)
    return [Note(text, "constant")]


def carried_forward(rows: Rows) -> list[Note]:
    """Return a warning if most of the sorted rows are copies, which would pass for exact measurements.

    Repeats of the least or the greatest value do not count: those are a floor, a ceiling, or yes and no.
    """
    same_subject = np.diff(rows.owner) == 0
    steps, value = np.abs(np.diff(rows.value))[same_subject], rows.value[1:][same_subject]
    repeats = steps == 0
    copies = np.sum(repeats & (value > rows.value.min()) & (value < rows.value.max()))
    if copies < max(_FEWEST_STEPS, _MOSTLY * len(steps)) or repeats.all():
        return []
    _, others = np.unique(steps[~repeats].astype(np.float32), return_counts=True)  # 0.3 − 0.2 is then 0.1
    if copies < _SPIKE * others.max():
        return []
    text = (
        f"{repeats.sum() / len(rows.value):.0%} of the {rows.noun}s only repeat the value before them. They "
        "are taken for new measurements, which can fake a change in spread. If a value holds until it is "
        "changed, say so; if it was only carried forward, empty the copies."
    )
    return [Note(text, "copies", Remedy("Values hold", {"hold": True}))]


def merged(rows: Rows, table: Table, several: Split | None, subject: str, value: str) -> list[Note]:
    """Return a warning if several curves pass for one, or if many of the sorted rows will be averaged."""
    if several and several.by_measure:
        text = f"A subject's rows differ in {quoted(several.column)} and seem to measure different things."
        return [Note(f"{text} Keep one of its values with a filter.", "merged")]
    if several:
        both = joined_name(subject, several.column)
        text = (
            f"Rows with the same {quoted(subject)} seem to be different subjects, told apart by "
            f"{quoted(several.column)}. Choose {quoted(both)} as the subject."
        )
        return [Note(text, "merged", Remedy("Use both", {"id": both, "subject": None}))]
    share = rows.tied.sum() / len(rows.time)
    if share <= MANY_ROWS_LOST:
        return []
    text = f"{share:.0%} of the {rows.noun}s share their subject and time with another, and were merged."
    return [Note(f"{text} {_cause_of_ties(rows, table, value)}", "merged")]


def _cause_of_ties(rows: Rows, table: Table, value: str) -> str:
    """Return a sentence that names a column in which all tied rows differ, or else the usual causes."""
    tied = rows.tied
    for name in table.levels:
        if name == value:
            continue
        differs_from_next = np.diff(groups(table.data[name]).codes[rows.index]) != 0
        if differs_from_next[tied].all():
            return (
                f"They differ in {quoted(name)}: if they measure different things, keep one of its values "
                "with a filter."
            )
    return (
        "Unless they are repeats, the time is too coarse or the subject column does not tell subjects apart."
    )
