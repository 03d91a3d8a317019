"""The columns that could be the subject, the time or the value, the likeliest by name and kind first.

Each merit is a tuple of criteria, the weightiest first. Among equals, the leftmost column leads.
"""

from collections.abc import Collection
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection.behaviour import Sample, glance, head, is_index, repeats, varies
from edyn_core.data.detection.curve_statistics import FEW, FEWEST_ROWS
from edyn_core.data.detection.kinship import n_levels, nests
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups, owners
from edyn_core.data.tables.table import Table

# Limits on time.
_MOST_COLUMNS = 200
_MOST_TRIED = 20  # columns, as the value

_SMOOTH = 0.15  # the persistence from which values are seen to belong to their subjects; a rule of thumb

Taken = Collection[str | None]


def free(table: Table, taken: Taken) -> list[str]:
    return [name for name in table.columns if name not in taken][:_MOST_COLUMNS]


def is_tiny(table: Table) -> bool:
    return max(table.n_rows, len(table.columns)) < FEWEST_ROWS


def is_together(table: Table, name: str) -> bool:
    """Return whether the rows of each of its values stand together."""
    column = head(table, name)
    n_changes = int(np.count_nonzero(np.diff(owners(column).codes)))
    return n_changes < 1.5 * len(groups(column).names)


def gaps(table: Table, name: str) -> float:
    """Return the share of the rows that the column gives no subject."""
    return float((owners(table.data[name]).codes < 0).mean())


def lacking(times: Floats, values: Floats) -> float:
    """Return the share of the values that have no time."""
    measured = np.isfinite(values)
    return float(np.isnan(times[measured]).mean()) if measured.any() else 1.0


def subject_rank(table: Table, name: str) -> int:
    """Return `names.subject_rank`, except that the file that a row came from is a likely subject too."""
    if name == table.source:
        return int(not _names_visits(table))
    return names.subject_rank(name)


def _names_visits(table: Table) -> bool:
    """Return whether the files or sheets that were stacked are called such as "visit 1" or "wave2"."""
    assert table.source
    called = table.data[table.source]
    if kind_of(called) == "numbered":
        return names.time_rank(called.text(0)) > 0
    return kind_of(called) in ("date", "duration")


def subjects(table: Table, taken: Taken) -> list[str]:
    """Return the columns that repeat or are named as subjects; failing that, the best named."""
    columns = free(table, taken)
    possible = [
        name for name in columns if names.subject_rank(name) == 2 or _repeats_as_subjects(table, name)
    ]
    if not possible:
        return sorted(columns, key=names.subject_rank, reverse=True)[:1]
    return sorted(possible, key=lambda name: _subject_merit(table, name), reverse=True)


def _repeats_as_subjects(table: Table, name: str) -> bool:
    # In a long file that is sorted by time, a subject need not come up twice among the first rows.
    likely = names.subject_rank(name) == 2 or name == table.source
    column = table.data[name] if likely else head(table, name)
    dated = kind_of(column) == "date"  # such as the month of a cohort
    return repeats(column) and len(groups(column).names) > 1 and (not dated or is_together(table, name))


class _SubjectMerit(NamedTuple):
    rank_if_plausible: int
    convincing: bool
    rank: int
    plausible: bool
    convincing_words: bool
    together: bool
    n_subjects: int


def _subject_merit(table: Table, name: str) -> _SubjectMerit:
    rank = subject_rank(table, name)
    n_subjects = n_levels(table, name)
    named_otherwise = not rank and (names.time_rank(name) > 0 or names.is_value(name))
    plausible = _repeats_as_subjects(table, name) and not named_otherwise
    worded = kind_of(table.data[name]) in ("text", "numbered")
    together = is_together(table, name)
    convincing = plausible and n_subjects >= FEW and (together or worded)
    return _SubjectMerit(
        rank_if_plausible=rank if plausible else 0,
        convincing=convincing,
        rank=rank,
        plausible=plausible,
        convincing_words=convincing and worded,
        together=together,
        n_subjects=n_subjects if rank or convincing else 0,
    )


def distinct_subjects(table: Table, taken: Taken, most: int) -> list[str]:
    """Return the likeliest subjects, with one column for each set of subjects and none for mere groups."""
    kept: list[str] = []
    for name in subjects(table, taken)[:most]:
        twin = next((other for other in kept if _are_twins(table, name, other)), None)
        if twin is None:
            kept.append(name)
        elif _is_better_twin(table, name, twin):
            kept[kept.index(twin)] = name
    return [name for name in kept if not any(_lumps(table, name, other) for other in kept if other != name)]


def _are_twins(table: Table, name: str, other: str) -> bool:
    return nests(table, name, other) and nests(table, other, name)


def _is_better_twin(table: Table, name: str, likelier: str) -> bool:
    """Return whether the likelier of two columns for the same subjects has more gaps, or is an amount."""
    if gaps(table, name) < gaps(table, likelier):
        return True
    return _is_amount(table, likelier) and not _is_amount(table, name)


def _is_amount(table: Table, name: str) -> bool:
    """Return whether its numbers are in no order, as a group's size is, and a code seldom is."""
    if kind_of(table.data[name]) != "number" or names.subject_rank(name):
        return False
    steps = np.diff(pd.Series(glance(head(table, name), name).values).dropna().unique())
    return bool((steps < 0).sum() > len(steps) / 4)


def _lumps(table: Table, name: str, finer: str) -> bool:
    """Return whether a column only sorts the subjects of another into groups, as a sex or a site does."""
    convincing = is_together(table, finer) and len(head(table, finer).codes) >= 3 * n_levels(table, finer)
    no_better_named = subject_rank(table, name) <= subject_rank(table, finer)
    return convincing and no_better_named and nests(table, finer, name)


def time_rank(sample: Sample, name: str) -> int:
    """Return `names.time_rank`, except that dates, durations and labels with a unit speak for themselves."""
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
    """Return the columns that could be the time, the likeliest first."""
    table = sample.table
    columns = [
        name
        for name in free(table, taken)
        if _reads_as_times(sample, name) and not is_index(name, head(table, name))
    ]
    if len(columns) < 2:
        return columns
    return sorted(columns, key=lambda name: _time_merit(sample, name), reverse=True)


def _reads_as_times(sample: Sample, name: str) -> bool:
    kind = kind_of(sample.table.data[name])
    if kind in ("number", "duration", "date"):
        return True
    if kind == "numbered" and time_rank(sample, name):
        return True
    return names.unit_in(name) == "months" and bool(np.isfinite(sample.times(name)).any())


class _TimeMerit(NamedTuple):
    named_and_moves: bool
    moves_and_is_no_value: bool
    rank: int
    legible: bool
    is_no_label: bool  # a label is the planned time, not the real one
    ordered: bool
    moving_steps: int  # in twentieths of all the steps; the fewer repeated times, the better
    is_no_visit_number: bool
    is_number: bool  # "day" beside "date" is already counted from the start
    fewness: int  # of its distinct values: visits are shared, and values are not


def _time_merit(sample: Sample, name: str) -> _TimeMerit:
    kind = kind_of(sample.table.data[name])
    rank = time_rank(sample, name)
    values = sample.times(name)
    steps = sample.steps(values)
    moves = varies(steps)
    ordered = sample.order(values) > 0.9
    return _TimeMerit(
        named_and_moves=rank > 0 and moves,
        moves_and_is_no_value=moves and (not names.is_value(name) or kind == "date"),
        rank=rank,
        legible=_is_legible(sample, name),
        is_no_label=kind != "numbered",
        ordered=ordered,
        moving_steps=round(20 * float(np.count_nonzero(steps)) / max(len(steps), 1)),
        is_no_visit_number=not (rank and _numbers_visits(name, values, steps)),
        is_number=kind == "number",
        fewness=-len(pd.unique(values)) if ordered and not rank else 0,
    )


def _is_legible(sample: Sample, name: str) -> bool:
    """Return whether nearly all its cells are times or empty, rather than remarks."""
    read = glance(sample.column(name), name)
    return bool(np.sum(np.isnan(read.values) & ~read.empty) < 0.1 * len(read.values))


def _numbers_visits(name: str, values: Floats, steps: Floats) -> bool:
    """Return whether it is 1, 2, 3, … in no stated unit."""
    return (
        not names.unit_in(name)
        and np.nanmin(values, initial=2) in (0, 1)
        and bool(np.isin(steps, (0, 1)).all())
    )


def is_measurement(sample: Sample, name: str, time: str) -> bool:
    values = sample.values(name)
    if not varies(sample.steps(values)) or names.is_no_measurement(name):
        return False
    return not sample.curves(time, name).counts_time


class _ValueMerit(NamedTuple):
    varies: bool
    is_no_bookkeeping: bool
    named_as_value: bool
    is_no_identifier: bool
    many_values: bool
    is_no_time: bool
    mostly_filled: bool

    @property
    def weightiest(self) -> tuple[bool, ...]:
        return self.varies, self.is_no_bookkeeping, self.named_as_value, self.is_no_identifier


def _value_merit(sample: Sample, name: str) -> _ValueMerit:
    values = sample.values(name)
    known = values[np.isfinite(values)]
    return _ValueMerit(
        varies=varies(sample.steps(values)),
        is_no_bookkeeping=not (names.is_no_measurement(name) or names.is_start(name)),
        named_as_value=names.is_value(name),
        is_no_identifier=not names.is_identifier(name),
        many_values=len(pd.unique(known)) > min(10, len(known) / 2),
        is_no_time=not names.time_rank(name),
        mostly_filled=len(known) > 0.8 * len(values),
    )


def value(sample: Sample, time: str, taken: Taken) -> str | None:
    """Return the likeliest column of measurements, or None if no column of numbers is left."""
    table = sample.table
    columns = [
        name
        for name in free(table, taken)
        if kind_of(table.data[name]) == "number" and not is_index(name, head(table, name))
    ]
    if len(columns) < 2:
        return next(iter(columns), None)
    return _best_value(sample, time, columns)


def _best_value(sample: Sample, time: str, columns: list[str]) -> str:
    """Return the first among the best named that follows its subjects, as the time to answer does not."""
    merits = {name: _value_merit(sample, name) for name in columns}
    ranked = sorted(columns, key=merits.__getitem__, reverse=True)
    measured = (name for name in ranked if is_measurement(sample, name, time))
    first = next(measured, ranked[0])
    for name in islice(chain([first], measured), _MOST_TRIED):
        merit = merits[name]
        if merit != merits[first]:
            if merit.weightiest != merits[first].weightiest or not merit.mostly_filled:
                break
            if names.time_rank(name) or _is_flag(sample.values(name)):
                continue
        if sample.curves(time, name).persistence > _SMOOTH:
            return name
    return first


def _is_flag(values: Floats) -> bool:
    return len(pd.unique(values[np.isfinite(values)])) < 3


def constant_dates(sample: Sample, columns: list[str]) -> str | None:
    """Return the first of the columns that has one moment for each subject."""
    for name in columns:
        read = glance(sample.column(name), name)
        if read.kind == "date" and not sample.steps(read.values).any():
            return name
    return None
