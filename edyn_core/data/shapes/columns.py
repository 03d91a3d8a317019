"""Tables with a column for each subject and a row for each time, as from a plate reader."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Ints
from edyn_core.base.cache import cached
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.cells.numbers import mostly_numbers
from edyn_core.data.cells.times import read_times
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.block import at_rows, filled_cells, side_by_side
from edyn_core.data.tables import names
from edyn_core.data.tables.column import TEXT, Column, groups
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.errors import DataError

_NO_SUBJECT = re.compile(
    r"(temp|temperature|cycle|kinetic ?read|mean|average|avg|sd|sem|total|blank|index|row ?names?)\b.*"
    r"|t ?°.*",
    re.IGNORECASE,
)
# Another name and then a word, as in "run 1__MAX".
_COMPANION = re.compile(r"(?P<subject>.*[^\W_]\)?)[\W_]+[^\W\d_]+\)?")
_ERRORS = frozenset(
    {"error", "err", "sd", "se", "sem", "std", "stdev", "stddev", "stderr", "ci", "uncertainty"}
)
_WELL = re.compile(r"[A-P]\d\d?")  # a plate of 384 wells has the rows A to P
# Rules of thumb.
_MOST_LEADING = 2  # columns before the time that are no subjects, such as a row number
_MOSTLY_COVERED = 0.8  # of the whole time must be spanned by the files of one run


def is_well(name: str) -> bool:
    return _WELL.fullmatch(name) is not None


def series(table: Table, time: str) -> list[str]:
    """Return the columns that are subjects: those of numbers, but not the instrument's own or a summary."""
    in_file = [name for name in table.columns if name != table.source]
    before_time = in_file[: in_file.index(time)] if time in in_file else []
    leading = before_time if len(before_time) <= _MOST_LEADING else []
    candidates = [name for name in in_file if name != time and name not in leading]
    return _without_companions([name for name in candidates if _may_be_subject(table, name)])


def _may_be_subject(table: Table, name: str) -> bool:
    before_bracket, _, _ = name.partition("(")
    is_another_time = names.time_rank(name) == 2 and not any(map(str.isdigit, before_bracket))
    return not is_another_time and not _NO_SUBJECT.fullmatch(name) and mostly_numbers(table.data[name])


def _without_companions(columns: list[str]) -> list[str]:
    """Return the columns without those that every subject has beside its own: "run 1__MAX" or "Error 1"."""
    present = set(columns)
    named_after_another = set()
    for name in columns:
        match = _COMPANION.fullmatch(name)
        if match and match["subject"] in present:
            named_after_another.add(name)
    errors = {name for name in columns if not _ERRORS.isdisjoint(names.words(name))}
    if len(named_after_another) >= len(columns) / 2:
        companions = named_after_another
    elif len(columns) / 4 <= len(errors) < len(columns):
        companions = errors
    else:
        return columns
    return [name for name in columns if name not in companions]


@cached
def unfolded(table: Table, time: str) -> Table:
    """Return the table with a row for each filled cell. It ends on the subject, the time and the value."""
    subjects = series(table, time)
    if len(subjects) < 2:
        raise DataError(
            f"Beside {quoted(time)}, fewer than two columns hold numbers, so the columns cannot be subjects. "
            "Choose another time column, or set the shape to long."
        )
    block = side_by_side([table.data[name] for name in subjects])
    row, column = filled_cells(block)
    by_subject = np.argsort(column, kind="stable")
    row, column = row[by_subject], column[by_subject]

    titled_columns = [
        *_subject_columns(table, time, subjects, row, column),
        (time, at_rows(table.data[time], row)),
        ("value", at_rows(block, row, column)),
    ]
    titles, data = zip(*titled_columns, strict=True)
    return replace(
        table,
        data=dict(zip(unique_names(titles), data, strict=True)),
        lines=table.lines[row],
        remarks=(*table.remarks, _remark(table, time, subjects)),
        source=table.source if table.source in titles else None,
    )


def _subject_columns(
    table: Table, time: str, subjects: list[str], row: Ints, column: Ints
) -> list[tuple[str, Column]]:
    """Return, with their titles, the columns that say whose each cell is. The subject's name comes last."""
    are_wells = all(map(is_well, subjects))
    noun = "well" if are_wells else _noun_for(subjects)
    headings = Column(np.array(subjects, dtype=TEXT()), column)
    if not table.source or _files_run_on(table, time):
        kinds = Column(np.array(kinds_of(subjects), dtype=TEXT()), column)
        return [("plate row" if are_wells else "group", kinds), (noun, headings)]

    # Each of the stacked files has subjects of its own.
    files = groups(table.data[table.source])
    all_names = [f"{file} / {heading}" for file in files.names for heading in subjects]
    full_names = Column(np.array(all_names, dtype=TEXT()), files.codes[row] * len(subjects) + column)
    return [
        (table.source, at_rows(table.data[table.source], row)),
        ("column", headings),
        (noun, full_names.take(slice(None))),  # without the names that no cell has
    ]


def _noun_for(subjects: list[str]) -> str:
    """Return "mouse" for "mouse 1", "mouse 2" and so on, and otherwise "subject"."""
    stem, *other_stems = {group_of(name) for name in subjects}
    return stem if stem and not other_stems else "subject"


def _remark(table: Table, time: str, subjects: list[str]) -> str:
    remark = (
        f"Each of the {len(subjects):,} columns from {quoted(subjects[0])} to {quoted(subjects[-1])} is a "
        "subject."
    )
    used = {time, table.source, *subjects}
    if unused := [name for name in table.columns if name not in used]:
        remark += f" Not used: {quoted_list(unused)}."
    return remark


def _files_run_on(table: Table, time: str) -> bool:
    """Return whether each of the stacked files takes up the times where another left off."""
    assert table.source
    times = pd.Series(read_times(table.data[time], time, Reading()).values)
    spans = times.groupby(groups(table.data[table.source]).codes).agg(["min", "max"]).sort_values("min")
    starts, ends = spans["min"].to_numpy(), spans["max"].to_numpy()
    one_after_another = (starts[1:] > ends[:-1]).all()
    # Plates that were read on different days are other plates, so the pauses must be short.
    pauses_are_short = (ends - starts).sum() > _MOSTLY_COVERED * (ends.max() - starts.min())
    return bool(one_after_another and pauses_are_short)


def kinds_of(columns: list[str]) -> list[str]:
    """Return the group of each column. Of names such as "north_cases", each ending that all places have."""
    kinds = [group_of(name) for name in columns]
    if any(kinds):
        return kinds
    places, _, endings = zip(*(name.partition("_") for name in columns), strict=True)
    n_places, n_endings = len(set(places)), len(set(endings))
    are_crossed = n_places > 1 and n_endings > 1 and n_places * n_endings == len(columns)
    return list(endings) if are_crossed else kinds


def group_of(name: str) -> str:
    """Return the heading above a column, as in "M1 [Vehicle]", or else its name without its number, or ""."""
    match = re.fullmatch(r".* \[(?P<heading>.+)\]|(?P<stem>\D*?)[ _.#-]*\d+", name)
    if match is None:
        return ""
    return match["heading"] or match["stem"]
