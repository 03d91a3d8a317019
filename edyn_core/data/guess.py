"""Which columns hold the subject, the time and the value: by their names, then by how they behave.

Each merit is a tuple of criteria, the weightiest first. Among equals, the leftmost column wins.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import Times, kind_of, read_times
from edyn_core.data.reading import Reading
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column, groups
from edyn_core.data.tables.table import Table
from edyn_core.data.wide import families

_SAMPLE_ROWS = 20_000
_MOST_CANDIDATES = 200
_FEW = 5  # fewer groups than this are more likely sexes or treatments than subjects
_INDEX_NAMES = ("column1", "rownames", "row", "index", "unnamed0", "x", "1", "obs")


def is_wide(table: Table) -> bool:
    """Whether several columns are named after times, and nothing suggests a row a measurement."""
    stem, family = next(iter(families(table).items()), ("", {}))
    if len(family) < 3:
        return False
    others = [name for name in table.columns if name not in family]
    if stem in ("column", "v", "x", "var", "col", "") and not any(map(names.subject_rank, others)):
        # Names that a program made up. A long table has a column of subjects that repeat.
        made_up = stem != "" or list(family) == [str(j) for j in range(len(table.columns))]
        if made_up and any(_repeats(_head(table, name)) for name in table.columns[:3]):
            return False
    subject = guess_subject(table, family)
    timed = any(names.time_rank(name) for name in others)
    return not (subject and timed and _repeats(_head(table, subject)) and names.subject_rank(subject))


def guess_wide_subject(table: Table) -> str | None:
    """A column that tells the rows apart, if there is one."""
    timed = {name for stem, family in families(table).items() if stem != "column" for name in family}

    def merit(name: str) -> tuple[bool, int, bool]:
        column = _head(table, name)
        distinct = len(groups(column).names) > 0.9 * len(column.codes) and _is_discrete(column)
        return (
            distinct or names.subject_rank(name) == 2,
            names.subject_rank(name),
            not _is_index(name, column),
        )

    best = max(_candidates(table, timed), key=merit, default=None)
    return best if best and merit(best)[0] else None


def guess_subject(table: Table, taken: Collection[str | None]) -> str | None:
    candidates = _candidates(table, taken)
    named = [name for name in candidates if names.subject_rank(name) == 2]
    if len(named) == 1 and _repeats(_head(table, named[0])):
        return named[0]

    def merit(name: str) -> tuple[int, bool, int, bool, bool, bool, int]:
        column = _head(table, name)
        found, rank = groups(column), names.subject_rank(name)
        n_groups = len(found.names)
        plausible = _repeats(column) and n_groups > 1 and _is_discrete(column)
        plausible &= bool(rank) or not (names.time_rank(name) or names.is_value(name))
        together = int(np.count_nonzero(np.diff(found.codes))) < 1.5 * n_groups
        worded = kind_of(column) in ("text", "numbered")
        convincing = plausible and n_groups >= _FEW and (together or worded)
        size = n_groups if rank or convincing else 0
        return (
            rank * plausible,
            convincing,
            rank,
            plausible,
            worded and convincing,
            together and plausible,
            size,
        )

    return max(candidates, key=merit, default=None)


def guess_time(table: Table, subject: str, taken: Collection[str | None]) -> str | None:
    candidates = [
        name
        for name in _candidates(table, taken)
        if kind_of(table.data[name]) in ("number", "duration", "date")
        or (kind_of(table.data[name]) == "numbered" and names.time_rank(name))
    ]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    rows, owner = _some_subjects(table, subject)

    def merit(name: str) -> tuple[bool, bool, bool, int, bool, bool, int]:
        column = table.data[name].take(rows)
        times = _glance(column, name)
        steps = _steps(times.values, owner)
        dated = times.kind in ("date", "duration")
        rank = 2 if dated else names.time_rank(name)
        ordered = bool(steps.size) and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.98
        return (
            not _is_index(name, _head(table, name)),
            bool(rank) and _varies(steps),
            _varies(steps) and not names.is_value(name),
            rank,
            ordered,
            not dated,  # "day" beside "date" is already counted from the start
            -len(pd.unique(times.values)) if ordered and not rank else 0,  # visits are shared, values are not
        )

    return max(candidates, key=merit)


def guess_value(table: Table, subject: str, taken: Collection[str | None]) -> str | None:
    candidates = [
        name
        for name in _candidates(table, taken)
        if kind_of(table.data[name]) == "number" and not _is_index(name, _head(table, name))
    ]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    rows, owner = _some_subjects(table, subject)

    def merit(name: str) -> tuple[bool, ...]:
        values = _glance(table.data[name].take(rows), "").values
        known = values[np.isfinite(values)]
        return (
            _varies(_steps(values, owner)),
            names.is_value(name),
            not names.subject_rank(name),
            len(pd.unique(known)) > min(10, len(known) / 2),
            not names.time_rank(name),
            len(known) > 0.8 * len(values),
        )

    return max(candidates, key=merit)


def guess_start(table: Table, subject: str, time: str) -> str | None:
    """A column of dates that is named like a start and is constant within subject."""
    for name in _candidates(table, [subject, time]):
        if names.is_start(name):
            rows, owner = _some_subjects(table, subject)
            starts = _glance(table.data[name].take(rows), name)
            if starts.kind == "date" and not _steps(starts.values, owner).any():
                return name
    return None


def _candidates(table: Table, taken: Collection[str | None]) -> list[str]:
    return [name for name in table.columns if name not in taken][:_MOST_CANDIDATES]


def _head(table: Table, name: str) -> Column:
    column = table.data[name]
    return column if table.n_rows <= _SAMPLE_ROWS else column.take(slice(_SAMPLE_ROWS))


def _glance(column: Column, name: str) -> Times:
    """The column's values before the date order is known, in whichever order reads more of them."""
    times = read_times(column, name, Reading())
    if times.kind != "date":
        return times
    other = read_times(column, name, Reading(date_order="month-first"))
    return min(times, other, key=lambda found: np.isnan(found.values).sum())


def _some_subjects(table: Table, subject: str) -> tuple[Ints, Ints]:
    """The rows of the first subjects, subject by subject in the file's order, and their owners."""
    owner = groups(table.data[subject]).codes
    n_subjects = np.searchsorted(np.cumsum(np.bincount(owner + 1)[1:]), _SAMPLE_ROWS // 4) + 2
    rows = np.flatnonzero((owner >= 0) & (owner < n_subjects))[:_SAMPLE_ROWS]
    rows = rows[np.argsort(owner[rows], kind="stable")]
    return rows, owner[rows]


def _steps(values: Floats, owner: Ints) -> Floats:
    """The changes from one row of a subject to its next."""
    known = np.isfinite(values)
    return np.extract(np.diff(owner[known]) == 0, np.diff(values[known]))


def _varies(steps: Floats) -> bool:
    return int(np.count_nonzero(steps)) > 0.05 * len(steps)


def _repeats(column: Column) -> bool:
    found = groups(column)
    return 0 < len(found.names) <= 0.9 * int(np.count_nonzero(found.codes >= 0)) and _is_discrete(column)


def _is_discrete(column: Column) -> bool:
    if kind_of(column) != "number":
        return kind_of(column) != "date"
    return not (numbers(column.sample()).read(None) % 1 > 0).any()


def _is_index(name: str, column: Column) -> bool:
    """Whether the column only numbers the rows."""
    if (
        kind_of(column) != "number"
        or names.is_value(name)
        or names.time_rank(name)
        or not _is_discrete(column)
    ):
        return False
    values = numbers(column).read(None)[column.codes]
    if names.squeezed(name) in _INDEX_NAMES:
        return len(pd.unique(values)) == len(values)
    return len(values) > 20 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
