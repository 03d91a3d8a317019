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

MISSING_CODES = (-99, -999, -9999, 999, 9999, 99999)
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
_FEWEST_STEPS = 10
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)


def rounded_ids(subjects: Texts) -> list[str]:
    return [
        f"Subjects such as {quoted(name)} look like long ids that were rounded, which can merge "
        "different subjects. Export that column as text."
        for name in filter(_ROUNDED.fullmatch, subjects[:1000])
    ][:1]


def flagged(rows: Rows, table: Table, name: str) -> list[str]:
    column = table.data[name]
    if (flags := numbers(column).flagged) is None or not len(
        found := rows.index[flags[column.codes[rows.index]]]
    ):
        return []
    example = f"{quoted(column.text(found[0]))} on line {table.lines[found[0]]}"
    return [f"Flags beside {counted(len(found), 'number')} were passed over, as in {example}."]


def missing_codes(rows: Rows) -> list[str]:
    found = []
    for code in sorted({rows.value.min(), rows.value.max()}.intersection(MISSING_CODES)):
        coded = rows.value == code
        others = rows.value[~coded]
        if others.size and np.abs(others - code).min() > np.ptp(others):
            found.append(
                f"The value {code:g} (first on line {rows.lines[coded][0]}) lies far from all others. "
                "If it stands for a missing value, empty those cells."
            )
    return found


def midnight(rows: Rows, times: Times) -> list[str]:
    """For rows in the file's order."""
    if times.kind != "duration" or rows.time.max() >= DAY:
        return []
    wraps = (np.diff(rows.owner) == 0) & (np.diff(rows.time) < -DAY / 2)
    return [
        f"On line {line} the clock seems to pass midnight, but the times were taken as of one day. "
        "If they are not, add the date to them."
        for line in rows.lines[1:][wraps][:1]
    ]


def constant(rows: Rows, value: str, reading: Reading) -> list[Note]:
    """For sorted rows. Flat lines have no dynamics, so they are refused unless they are few."""
    within = np.diff(rows.owner) == 0
    if not within.any() or (np.abs(np.diff(rows.value)) > _ROUNDING * np.abs(rows.value[1:]))[within].any():
        return []
    text = (
        f"By {RULES[reading.price_rule]}, no auction's price ever changes. Choose another price_rule."
        if reading.price_rule
        else f"Column {quoted(value)} never changes within a subject. Check that it is the measurement."
    )
    if within.sum() >= _FEWEST_STEPS:
        raise DataError(text)
    return [Note(text, "constant")]


def merged(rows: Rows, table: Table, several: Split | None, subject: str, value: str) -> list[Note]:
    """For sorted rows: whether several curves pass for one, or many rows are averaged, and why."""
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
    tied = rows.tied
    if (share := tied.sum() / len(rows.time)) <= MANY_ROWS_LOST:
        return []
    apart = (
        name
        for name in table.levels
        if name != value and np.diff(groups(table.data[name]).codes[rows.index])[tied].all()
    )
    cause = (
        f"They differ in {quoted(name)}: if they measure different things, keep one of its values with "
        "a filter."
        if (name := next(apart, None))
        else "Unless they are repeats, the time is too coarse or the subject column does not tell "
        "subjects apart."
    )
    text = f"{share:.0%} of the {rows.noun}s share their subject and time with another, and were merged."
    return [Note(f"{text} {cause}", "merged")]
