"""Tables with a column for each subject and a row for each time, as from a plate reader."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from edyn_core.base.cache import cached
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.cells.numbers import mostly_numbers
from edyn_core.data.cells.times import read_times
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.wide import at_rows, filled, stacked
from edyn_core.data.tables import names
from edyn_core.data.tables.column import TEXT, Column, groups
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.errors import DataError

_NO_SUBJECT = re.compile(
    r"(temp|temperature|cycle|kinetic ?read|mean|average|avg|sd|sem|total|blank|index|row ?names?)\b.*"
    r"|t ?°.*",
    re.IGNORECASE,
)
_COMPANION = re.compile(r"(.*[^\W_]\)?)[\W_]+[^\W\d_]+\)?")
_ERRORS = frozenset(
    {"error", "err", "sd", "se", "sem", "std", "stdev", "stddev", "stderr", "ci", "uncertainty"}
)
_WELL = re.compile(r"[A-P]\d\d?")


def is_well(name: str) -> bool:
    return _WELL.fullmatch(name) is not None


def series(table: Table, time: str) -> list[str]:
    """The columns that are subjects: those of numbers, but not the instrument's own or a summary."""

    def is_subject(name: str) -> bool:
        timed = names.time_rank(name) == 2 and not any(map(str.isdigit, name.split("(")[0]))
        return (
            name not in (time, table.source)
            and not timed
            and not _NO_SUBJECT.fullmatch(name)
            and mostly_numbers(table.data[name])
        )

    own = [name for name in table.columns if name != table.source]
    before = own[: own.index(time)] if time in own else []  # if they are few, such as a row number
    return _without_companions(
        [name for name in table.columns if is_subject(name) and not (len(before) < 3 and name in before)]
    )


def _without_companions(columns: list[str]) -> list[str]:
    """Without those that every subject has beside its own, such as "Error 1" or "run 1__MAX"."""
    present = set(columns)
    parts = (_COMPANION.fullmatch(name) for name in columns)
    companions = {match[0] for match in parts if match and match[1] in present}
    errors = {name for name in columns if not _ERRORS.isdisjoint(names.words(name))}
    if 2 * len(companions) < len(columns):
        companions = errors if len(columns) / 4 <= len(errors) < len(columns) else set()
    return [name for name in columns if name not in companions]


@cached
def unfolded(table: Table, time: str) -> Table:
    """Its last three columns are the subject, the time and the value."""
    subjects = series(table, time)
    if len(subjects) < 2:
        raise DataError(
            f"Beside {quoted(time)}, fewer than two columns hold numbers, so the columns cannot be subjects. "
            "Choose another time column, or set the shape to long."
        )
    block = stacked([table.data[name] for name in subjects])
    row, column = filled(block)
    order = np.argsort(column, kind="stable")
    row, column = row[order], column[order]
    wells, stems = all(map(is_well, subjects)), Counter(map(group_of, subjects))
    noun = "well" if wells else next(iter(stems)) if len(stems) == 1 else "subject"
    data = [
        Column(np.array(kinds_of(subjects), dtype=TEXT()), column),
        Column(np.array(subjects, dtype=TEXT()), column),
        at_rows(table.data[time], row),
        at_rows(block, row, column),
    ]
    titles = ["plate row" if wells else "group", noun or "subject", time, "value"]
    if table.source and not _run_on(table, time):  # each file has subjects of its own
        sources = groups(table.data[table.source])
        which = sources.codes[row]
        called = [f"{source} / {name}" for source in sources.names for name in subjects]
        both = Column(np.array(called, dtype=TEXT()), which * len(subjects) + column).take(slice(None))
        data[:2] = at_rows(table.data[table.source], row), data[1], both
        titles[:1] = table.source, "column"
    remark = (
        f"Each of the {len(subjects):,} columns from {quoted(subjects[0])} to {quoted(subjects[-1])} is a "
        "subject."
    )
    used = {time, table.source, *subjects}
    if others := [name for name in table.columns if name not in used]:
        remark += f" Not used: {quoted_list(others)}."
    return replace(
        table,
        data=dict(zip(unique_names(titles), data, strict=True)),
        lines=table.lines[row],
        remarks=(*table.remarks, remark),
        source=table.source if table.source in titles else None,
    )


def _run_on(table: Table, time: str) -> bool:
    """Return whether each of the stacked files takes up the times where another left off."""
    assert table.source
    times = pd.Series(read_times(table.data[time], time, Reading()).values)
    ends = times.groupby(groups(table.data[table.source]).codes).agg(["min", "max"]).sort_values("min")
    one_after_another = (ends["min"].to_numpy()[1:] > ends["max"].to_numpy()[:-1]).all()
    # Plates that were read on different days are other plates, so the pause must be short.
    return bool(one_after_another and (ends["max"] - ends["min"]).sum() > 0.8 * np.ptp(ends.to_numpy()))


def kinds_of(columns: list[str]) -> list[str]:
    """Return the group of each column. Of names such as "north_cases", each ending that all places have."""
    if any(kinds := list(map(group_of, columns))):
        return kinds
    places, endings = zip(*(name.partition("_")[::2] for name in columns), strict=True)
    crossed = len(set(endings)) > 1 and len(set(places)) * len(set(endings)) == len(columns) > len(
        set(endings)
    )
    return list(endings) if crossed else kinds


def group_of(name: str) -> str:
    """The heading above it, as in "M1 [Vehicle]", or else the name without its number."""
    match = re.fullmatch(r".* \[(.+)\]|(\D*?)[ _.#-]*\d+", name)
    return (match[1] or match[2]) if match else ""
