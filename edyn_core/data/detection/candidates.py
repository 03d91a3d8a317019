"""The columns that could be the subject, the time or the value, the likeliest by name and kind first.

Each merit is a tuple of criteria, the weightiest first. Among equals, the leftmost column leads.
"""

from collections.abc import Collection
from itertools import chain, islice

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection.behaviour import Curves, Sample, glance, head, is_index, repeats, varies
from edyn_core.data.detection.evidence import FEW, FEWEST_ROWS
from edyn_core.data.detection.kinship import n_levels, nests
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups, owners
from edyn_core.data.tables.table import Table

_MOST, _MOST_TRIED = 200, 20  # columns
_SMOOTH = 0.15  # the persistence from which values are seen to belong to their subjects

Taken = Collection[str | None]


def free(table: Table, taken: Taken) -> list[str]:
    return [name for name in table.columns if name not in taken][:_MOST]


def is_tiny(table: Table) -> bool:
    return max(table.n_rows, len(table.columns)) < FEWEST_ROWS


def is_together(table: Table, name: str) -> bool:
    """Whether the rows of each of its values stand together."""
    column = head(table, name)
    return int(np.count_nonzero(np.diff(owners(column)[0]))) < 1.5 * len(groups(column).names)


def gaps(table: Table, name: str) -> float:
    """Return the share of the rows that the column gives no subject."""
    return float((owners(table.data[name])[0] < 0).mean())


def lacking(times: Floats, values: Floats) -> float:
    """Return the share of the values that have no time."""
    measured = np.isfinite(values)
    return float(np.isnan(times[measured]).mean()) if measured.any() else 1.0


def subject_rank(table: Table, name: str) -> int:
    """As `names.subject_rank`, but the file that a row came from is a likely subject too."""
    if name == table.source:
        return int(not _names_visits(table))
    return names.subject_rank(name)


def _names_visits(table: Table) -> bool:
    """Return whether the files or sheets that were stacked are called such as "visit 1" or "wave2"."""
    assert table.source
    called = table.data[table.source]
    return kind_of(called) in ("date", "duration") or (
        kind_of(called) == "numbered" and bool(names.time_rank(called.text(0)))
    )


def subjects(table: Table, taken: Taken) -> list[str]:
    """Those that repeat or are named as subjects; failing that, the best named."""
    columns = free(table, taken)

    def repeating(name: str) -> bool:
        # In a long file that is sorted by time, a subject need not come up twice among the first rows.
        likely = names.subject_rank(name) == 2 or name == table.source
        column = table.data[name] if likely else head(table, name)
        dated = kind_of(column) == "date"  # such as the month of a cohort
        return repeats(column) and len(groups(column).names) > 1 and (not dated or is_together(table, name))

    def merit(name: str) -> tuple[int, bool, int, bool, bool, bool, int]:
        found, rank = groups(head(table, name)), subject_rank(table, name)
        plausible = repeating(name) and (bool(rank) or not (names.time_rank(name) or names.is_value(name)))
        worded, together = kind_of(table.data[name]) in ("text", "numbered"), is_together(table, name)
        convincing = plausible and len(found.names) >= FEW and (together or worded)
        size = len(found.names) if rank or convincing else 0
        return rank * plausible, convincing, rank, plausible, worded and convincing, together, size

    found = [name for name in columns if names.subject_rank(name) == 2 or repeating(name)]
    return sorted(found, key=merit, reverse=True) or sorted(columns, key=names.subject_rank, reverse=True)[:1]


def distinct_subjects(table: Table, taken: Taken, most: int) -> list[str]:
    """Of columns that name the same subjects, return the first, unless it has gaps or is an amount."""
    kept: list[str] = []
    for name in subjects(table, taken)[:most]:
        twin = next(
            (other for other in kept if nests(table, name, other) and nests(table, other, name)), None
        )
        if twin is None:
            kept.append(name)
        elif gaps(table, name) < gaps(table, twin) or _is_amount(table, twin) > _is_amount(table, name):
            kept[kept.index(twin)] = name
    return [name for name in kept if not any(_lumps(table, name, other) for other in kept if other != name)]


def _is_amount(table: Table, name: str) -> bool:
    """Return whether its numbers are in no order, as a group's size is, and a code seldom is."""
    if kind_of(table.data[name]) != "number" or names.subject_rank(name):
        return False
    steps = np.diff(pd.Series(glance(head(table, name), name).values).dropna().unique())
    return bool((steps < 0).sum() > len(steps) / 4)


def _lumps(table: Table, name: str, finer: str) -> bool:
    """Return whether a column only sorts the subjects of another into groups, as a sex or a site does."""
    convincing = is_together(table, finer) and len(head(table, finer).codes) >= 3 * n_levels(table, finer)
    return (
        convincing and subject_rank(table, name) <= subject_rank(table, finer) and nests(table, finer, name)
    )


def time_rank(sample: Sample, name: str) -> int:
    """As `names.time_rank`, but dates, durations and labels with a unit speak for themselves."""
    times = glance(sample.column(name), name)
    if name == sample.table.source and _names_visits(sample.table):
        return 2
    if names.is_identifier(name):  # a long number may look like a Unix time
        return names.time_rank(name)
    if times.kind in ("date", "duration") or (times.kind == "numbered" and times.unit):
        return 2
    return names.time_rank(name) or int(are_years(times.values))


def are_years(values: Floats) -> bool:
    known = pd.unique(values[np.isfinite(values)])
    return len(known) > 2 and bool(known.min() >= 1900 and known.max() < 2100 and not (known % 1).any())


def times(sample: Sample, taken: Taken) -> list[str]:
    table = sample.table
    columns = [
        name
        for name in free(table, taken)
        if kind_of(table.data[name]) in ("number", "duration", "date")
        or (kind_of(table.data[name]) == "numbered" and time_rank(sample, name))
        or (names.unit_in(name) == "months" and np.isfinite(sample.times(name)).any())
    ]

    columns = [name for name in columns if not is_index(name, head(table, name))]

    def merit(name: str) -> tuple[float, ...]:
        values, rank = sample.times(name), time_rank(sample, name)
        steps = sample.steps(values)
        moves, ordered = varies(steps), sample.order(values) > 0.9
        return (
            bool(rank) and moves,
            moves and (not names.is_value(name) or kind_of(table.data[name]) == "date"),
            rank,
            _is_legible(sample, name),
            kind_of(table.data[name]) != "numbered",  # a label is the planned time, not the real one
            ordered,
            round(20 * float(np.count_nonzero(steps)) / max(len(steps), 1)),  # few repeated times
            not (rank and _numbers_visits(name, values, steps)),
            kind_of(table.data[name]) == "number",  # "day" beside "date" is already counted from the start
            -len(pd.unique(values)) if ordered and not rank else 0,  # visits are shared, values are not
        )

    return sorted(columns, key=merit, reverse=True) if len(columns) > 1 else columns


def _is_legible(sample: Sample, name: str) -> bool:
    """Return whether nearly all its cells are times or empty, rather than remarks."""
    read = glance(sample.column(name), name)
    return bool(np.sum(np.isnan(read.values) & ~read.empty) < 0.1 * len(read.values))


def _numbers_visits(name: str, values: Floats, steps: Floats) -> bool:
    """Whether it is 1, 2, 3, … in no stated unit."""
    return (
        not names.unit_in(name)
        and np.nanmin(values, initial=2) in (0, 1)
        and bool(np.isin(steps, (0, 1)).all())
    )


def is_measurement(sample: Sample, name: str, time: str) -> bool:
    values = sample.values(name)
    if not varies(sample.steps(values)) or names.is_no_measurement(name):
        return False
    return not Curves.of(sample.owner, sample.times(time), values).counts_time


def value(sample: Sample, time: str, taken: Taken) -> str | None:
    table = sample.table
    columns = [
        name
        for name in free(table, taken)
        if kind_of(table.data[name]) == "number" and not is_index(name, head(table, name))
    ]
    if len(columns) < 2:
        return next(iter(columns), None)

    def by_kind(name: str) -> tuple[bool, ...]:
        values = sample.values(name)
        known = values[np.isfinite(values)]
        return (
            varies(sample.steps(values)),
            not (names.is_no_measurement(name) or names.is_start(name)),
            names.is_value(name),
            not names.is_identifier(name),
            len(pd.unique(known)) > min(10, len(known) / 2),
            not names.time_rank(name),
            len(known) > 0.8 * len(values),
        )

    merits = {name: by_kind(name) for name in columns}
    ranked = sorted(columns, key=merits.__getitem__, reverse=True)
    measured = (name for name in ranked if is_measurement(sample, name, time))
    first = next(measured, ranked[0])
    # Of those as well named, the first that follows its subjects: the time taken to answer, say, does not.
    for name in islice(chain([first], measured), _MOST_TRIED):
        if merits[name][:4] != merits[first][:4] or (merits[name] != merits[first] and not merits[name][-1]):
            break
        if merits[name] != merits[first] and (names.time_rank(name) or _is_flag(sample.values(name))):
            continue
        if Curves.of(sample.owner, sample.times(time), sample.values(name)).persistence > _SMOOTH:
            return name
    return first


def _is_flag(values: Floats) -> bool:
    return len(pd.unique(values[np.isfinite(values)])) < 3


def constant_dates(sample: Sample, columns: list[str]) -> str | None:
    """The first that holds one moment for each subject."""
    for name in columns:
        found = glance(sample.column(name), name)
        if found.kind == "date" and not sample.steps(found.values).any():
            return name
    return None
