"""Readings of a table as a matrix of values: with a row for each subject, or with a column for each."""

import math
import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints, sample_rows
from edyn_core.base.wording import quoted
from edyn_core.data.cells.numbers import mostly_numbers, numbers
from edyn_core.data.cells.times import Times, kind_of
from edyn_core.data.detection import candidates
from edyn_core.data.detection.behaviour import Curves, glance, head, is_discrete, is_index, is_worded
from edyn_core.data.detection.curve_statistics import FEW, CurveStatistics
from edyn_core.data.detection.score import Proposal, Signs
from edyn_core.data.shapes.columns import group_of, is_well, kinds_of, series
from edyn_core.data.shapes.wide import Family, families, family_of, instrument_rows, paired, sections
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column, groups, owners
from edyn_core.data.tables.table import Table

# Limits on time: how much is looked at.
_MOST_COLUMNS = 300
_MOST_TIMES = 1000
_MOST_CELLS = 10_000
_MOST_FAMILIES = 3

# Rules of thumb.
_CALENDAR = range(1700, 2101)  # the numbers that are taken for years
_CROWD = 30  # columns: so many are seldom different quantities
_FULLY_SERIAL = 0.98  # the correlation of near rows that counts in full

_ITEMS = ("q", "item", "question")


def wide_proposals(table: Table, subject: str | None, value: str | None) -> list[Proposal]:
    """Return a reading of the first series of numbered columns that is likely, or about as good as any."""
    subject = subject or wide_subject(table)
    paired_time, _ = paired(table) or (None, None)  # a column of the series that has the times of another
    wanted = [
        (stem, family)
        for stem, family in families(table).items()
        if len(family) >= 3 and paired_time not in family and _agrees_with(value, stem, family)
    ]
    proposals = [_wide(table, subject, stem, family, paired_time) for stem, family in wanted[:_MOST_FAMILIES]]
    best = max((proposal.score for proposal in proposals), default=0)
    return [proposal for proposal in proposals if proposal.score > min(best - 1, 0)][:1]


def _agrees_with(value: str | None, stem: str, family: Family) -> bool:
    """Return whether the value that the user gave, if any, is this series or one of its columns."""
    return value is None or value in family or names.squeezed(value) == names.squeezed(stem)


def _wide(table: Table, subject: str | None, stem: str, family: Family, paired_time: str | None) -> Proposal:
    columns = [name for name in family if name != subject][:_MOST_COLUMNS]
    settings = {"shape": "wide", "value": columns[0]}
    if paired_time and _has_same_numbers(table, paired_time, family):
        settings["time"] = paired_time
    signs = _wide_signs(table, subject, stem, family, columns, is_paired="time" in settings)
    title = f"a row for each subject, with the columns {quoted(columns[0])} to {quoted(columns[-1])} as times"
    return Proposal(settings, title, signs, {"subject": "row", "time": "those columns", "value": "a cell"})


def _has_same_numbers(table: Table, column: str, family: Family) -> bool:
    """Return whether the series of which `column` is one is numbered as `family` is."""
    _, its_family = family_of(table, column)
    return set(its_family.values()) == set(family.values())


def _wide_signs(
    table: Table, subject: str | None, stem: str, family: Family, columns: list[str], *, is_paired: bool
) -> Signs:
    """Return what speaks for and against taking these columns as the times of a wide table."""
    times = glance(Column.of([family[name] for name in columns]), stem)
    order = np.argsort(times.values, kind="stable")
    rows = sample_rows(table.n_rows, _MOST_CELLS // len(columns))
    block = _block(table, columns, rows)[:, order]
    statistics = _evidence(block, times.values[order])

    ordered = _runs_one_way(times.values)
    counted = _counts_by_one(times.values)
    are_bare_numbers = stem in ("", "x") and ordered and not counted  # to which R adds an X
    has_clock = _has_instrument_rows(table, subject)
    timed = is_paired or are_bare_numbers or has_clock or _speaks_of_time(stem, times)
    return replace(
        statistics.signs,
        wide=1,
        tiny=candidates.is_tiny(table) and stem != "column",
        subject_named=names.subject_rank(subject or "") / 2,
        subject_misnamed=names.time_rank(subject or "") > 0 and not has_clock,
        time_named=_how_well_named(stem, timed),
        few_subjects=0,  # they are the rows, so they are no mere groups
        time_misnamed=not timed and _are_named_otherwise(table, stem, columns),
        ordered=ordered,
        time_only_counts=counted and not timed,
        value_named=names.is_value(stem),
        trend=statistics.trends,
        mixed_scales=_scale_spread(block.T) * (1 - _steadiness(block)),
        unused=_unused(table, family),
        narrow=0 if timed else _share_beside(table, family),
    )


def _runs_one_way(times: Floats) -> bool:
    steps = np.diff(times)
    return bool((steps > 0).all() or (steps < 0).all())


def _counts_by_one(times: Floats) -> bool:
    return bool((np.abs(np.diff(times)) == 1).all() and np.nanmin(times) < 3)


def _has_instrument_rows(table: Table, subject: str | None) -> bool:
    return bool(subject and subject in table.data and instrument_rows(table.data[subject]))


def _how_well_named(stem: str, timed: bool) -> float:
    """Return 1 if the columns are plainly times, a half if they may be, and otherwise 0."""
    if stem == "t":
        return 0.5
    if timed:
        return 1
    return 0.5 if stem == "" else 0


def _are_named_otherwise(table: Table, stem: str, columns: list[str]) -> bool:
    """Return whether the columns are named as items or wells are, or by a program."""
    return stem in _ITEMS or _are_wells(table) or (stem != "" and names.is_made_up(columns[0]))


def _speaks_of_time(stem: str, times: Times) -> bool:
    named = names.time_rank(stem) or (len(stem) > 1 and names.unit_in(stem))
    years = all(time // 1 in _CALENDAR for time in times.values)
    return bool(named or years or times.kind in ("date", "duration"))


def _amounts(table: Table, time: str | None = None) -> list[str]:
    """Return the columns of numbers, apart from the time and any that number the rows."""
    numeric = [
        name for name in table.columns[:_MOST_COLUMNS] if name != time and mostly_numbers(table.data[name])
    ]
    indices = [name for name in table.columns[:2] if name in numeric and is_index(name, head(table, name))]
    return [name for name in numeric if name not in indices]


def _share_beside(table: Table, family: Family) -> float:
    """Return the share of the columns of numbers that are not in the series."""
    amounts = _amounts(table)
    return float(np.mean([name not in family for name in amounts])) if amounts else 0.0


def _unused(table: Table, family: Family) -> float:
    """Return the share of the columns with like names that are in no series, of this measure or another."""

    def pattern(name: str) -> str:
        return re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "1", name))

    in_families = {name for other in families(table).values() if len(other) >= 3 for name in other}
    patterns = set(map(pattern, family))
    alike = [name for name in table.columns if "1" in pattern(name) and pattern(name) in patterns]
    return float(np.mean([name not in in_families for name in alike])) if alike else 0.0


def column_proposals(table: Table, time: str | None) -> list[Proposal]:
    """Return the readings with a column for each subject: of all such columns, and of each kind of them."""
    time = time or time_of_columns(table)
    if not time or time not in table.data or table.n_rows < 3:
        return []
    subjects = series(table, time)
    if len(subjects) < 3 or not _has_own_times(table, glance(_first_source(table, time), time).values):
        return []
    signs = _column_signs(table, time, subjects)
    title = f"a column for each subject, such as {quoted(subjects[0])}, over {quoted(time)}"
    parts = {"subject": "column", "time": quoted(time), "value": "a cell"}
    settings: dict[str, Any] = {"shape": "columns", "time": time}
    proposals = [Proposal(settings, title, signs, parts)]
    if not table.source:
        for kind in _kinds_apart(subjects):
            of_kind = f"a column for each {quoted(kind)}, over {quoted(time)}"
            proposals.append(Proposal(settings | {"where": (("group", kind),)}, of_kind, signs, parts))
    return proposals


def _column_signs(table: Table, time: str, subjects: list[str]) -> Signs:
    """Return what speaks for and against taking each of these columns as one subject's curve."""
    column = _first_source(table, time)
    times = glance(column, time).values
    known_times = times[np.isfinite(times)]
    rank = _time_rank(column, time)
    stride = math.ceil(len(times) / _MOST_TIMES)
    rows = np.argsort(times, kind="stable")[::stride]
    block = _block(table, subjects[: max(_MOST_CELLS // len(rows), FEW)], rows).T
    serial = np.clip(_serial(block), 0, _FULLY_SERIAL)
    return replace(
        _evidence(block, times[rows]).signs,
        columns=1,
        tiny=candidates.is_tiny(table) and rank > 0,
        subject_named=_named_alike(subjects),
        time_named=rank / 2,
        time_misnamed=names.subject_rank(time) > 0,
        ordered=_runs_one_way(known_times),
        time_only_counts=rank == 0 and bool(np.mean(np.diff(known_times) == 1) > 0.5),
        mixed_scales=_scale_spread(block),
        many_columns=min(np.log(len(subjects) / 3) / np.log(_CROWD / 3), 1),
        labelled_rows=_has_labels(table, time, timed=rank > 0),
        few_subjects=0,  # the number of columns counts instead
        one_precision=_one_precision(block),
        serial=np.log(1 - serial) / np.log(1 - _FULLY_SERIAL),
        persistence=0,  # different quantities keep their places too
        narrow=1 - len(subjects) / max(len(_amounts(table, time)), len(subjects)),
    )


def _kinds_apart(subjects: list[str]) -> list[str]:
    """Return the kinds of column that may be different quantities, such as a logger's sensors.

    Numbered kinds with nothing beside them are rather the arms of a study.
    """
    kinds = Counter(kinds_of(subjects))
    crossed = not any(map(group_of, subjects))
    n_of_no_kind = kinds.pop("", 0)
    if n_of_no_kind < 3 and not crossed:
        return []
    return [kind for kind, count in kinds.most_common(3) if FEW <= count < 2 * len(subjects) / 3]


def _has_own_times(table: Table, times: Floats) -> bool:
    """Return whether nearly every row has a time of its own, or else the columns are plainly subjects."""
    known = times[np.isfinite(times)]
    return len(pd.unique(known)) > 0.9 * len(known) or (len(known) > 0 and _are_wells(table))


def _has_labels(table: Table, time: str, timed: bool) -> bool:
    """Return whether the rows have ids or, unless they plainly have times, any text such as a group."""
    others = [name for name in table.columns[:_MOST_COLUMNS] if name not in (time, table.source)]
    worded = not timed and any(kind_of(table.data[name]) == "text" for name in others)
    return worded or any(names.subject_rank(name) == 2 for name in others)


def _first_source(table: Table, name: str) -> Column:
    """Return the column's first rows. Of several files, each has its own run of times, so those of one."""
    if table.source is None:
        return head(table, name)
    return head(table, name).take(groups(head(table, table.source)).codes == 0)


def time_of_columns(table: Table) -> str | None:
    """Return the likeliest column with a different time on each row: one so named, or one that rises."""
    in_series = _in_named_series(table)
    columns = [name for name in table.columns if name != table.source]
    merits = {}
    for position, name in enumerate(columns):
        leads = position < 3
        trails = position >= len(columns) - 3
        if not (leads or trails) or name in in_series or kind_of(table.data[name]) == "text":
            continue
        column = _first_source(table, name)
        if _may_time_the_rows(table, column, name, leads):
            merits[name] = (_time_rank(column, name), not is_index(name, column))
    return max(merits, key=merits.__getitem__, default=None)


def _in_named_series(table: Table) -> set[str]:
    """Return the columns in series of three or more whose names no program made up."""
    named = [family for family in families(table).values() if not names.is_made_up(next(iter(family)))]
    return {name for family in named if len(family) >= 3 for name in family}


def _may_time_the_rows(table: Table, column: Column, name: str, leads: bool) -> bool:
    if kind_of(column) == "numbered":
        middle_label = column.text(len(column.codes) // 2)
        if not (glance(column, "").unit or names.time_rank(middle_label)):
            return False  # such as the wells A1, A2, A3
    values = glance(column, name).values
    known = values[np.isfinite(values)]
    if len(known) < 3 or not _has_own_times(table, known):
        return False
    return _time_rank(column, name) > 0 or (leads and bool((np.diff(known) > 0).all()))


def _time_rank(column: Column, name: str) -> int:
    """Return 2 for a column that is plainly a time, 1 for one that may be, and otherwise 0.

    A unit alone in a name is no time: "loss__MIN" is not in minutes, but "Reading (min)" may be.
    """
    times = glance(column, name)
    if times.kind in ("date", "duration") or (times.kind == "numbered" and times.unit):
        return 2
    _, bracket, in_brackets = name.rpartition("(")
    if bracket and names.as_unit(in_brackets.strip(" )")):
        return 2
    return names.time_rank(name) or int(candidates.are_years(times.values))


def _block(table: Table, columns: list[str], rows: Ints) -> Floats:
    """Return the numbers in these rows and columns of the table."""
    taken = (table.data[name].take(rows) for name in columns)
    return np.column_stack([numbers(column).roughly()[column.codes] for column in taken])


def _evidence(curves: Floats, times: Floats) -> CurveStatistics:
    """Return the evidence of a matrix with a row for each subject and a column for each time."""
    owner = np.repeat(np.arange(len(curves)), len(times))
    return CurveStatistics(Curves.of(owner, np.tile(times, len(curves)), curves.ravel()))


def _scale_spread(rows: Floats) -> float:
    """Return 0 if the rows are of one size, and 1 if they differ a hundredfold or more."""
    sizes = np.sort(np.sqrt(pd.DataFrame(rows**2).mean(axis=1).dropna().to_numpy()))
    sizes = sizes[sizes > 0]
    if not sizes.size:
        return 0.0
    spared = len(sizes) // 10  # such as blank wells
    return float(min(np.log10(sizes[-1 - spared] / sizes[spared]) / 2, 1))


def _steadiness(block: Floats) -> float:
    """Return 1 if the columns' sizes rise or fall from first to last, as in growth, and 0 if at random."""
    ranks = pd.DataFrame(np.abs(block)).median().dropna().rank().to_numpy()
    return float(np.corrcoef(ranks, np.arange(len(ranks)))[0, 1] ** 4) if len(set(ranks)) > 1 else 0.0


def _are_wells(table: Table) -> bool:
    """Return whether most columns are named as the wells of a plate, in several of its rows."""
    wells = list(filter(is_well, table.columns))
    return len(wells) > 0.8 * len(table.columns) and len({well[0] for well in wells}) > 2 and "A1" in wells


def _one_precision(rows: Floats) -> bool:
    """Return whether nearly all rows are written with the same number of decimals."""
    decimals = sum((np.abs(rows - rows.round(digits)) > 1e-9).any(axis=1) for digits in range(5))
    return bool(np.bincount(decimals).max() >= 0.9 * len(rows))


def _serial(rows: Floats) -> float:
    """Return the lower quartile of the rows' correlations with themselves one step on, where they move."""
    ranks = pd.DataFrame(rows.T).rank()
    ratio = (ranks.diff() ** 2).mean() / (2 * ranks.var())
    moves = (ranks.diff().abs() > 0).mean() > 0.25  # the code of a group is alike in near rows too
    correlation = (1 - ratio).dropna().where(moves, 0)  # a constant row has none
    return float(np.nan_to_num(correlation.quantile(0.25, "lower")))


def _named_alike(columns: list[str]) -> bool:
    """Return whether the names differ only in a number or a letter, as those of wells, mice or runs do."""
    stems = Counter(
        tuple(word for word in names.words(name) if len(word) > 1 and not word.isdigit()) for name in columns
    )
    made_up = columns[0].startswith("column ")
    numbered = all(any(map(str.isdigit, name)) for name in columns)
    return not made_up and len(stems) <= len(columns) / 3 and (numbered or () not in stems)


class _RowNameMerit(NamedTuple):
    """The criteria by which a column is chosen to name the rows, the weightiest first."""

    is_possible: bool
    is_complete: bool
    rank: int
    is_no_index: bool


def wide_subject(table: Table) -> str | None:
    """Return the most complete of the columns that tell the rows apart, if there is one."""
    timed = {name for stem, family in families(table).items() if stem != "column" for name in family}
    merits = {name: _row_name_merit(table, name) for name in candidates.free(table, {*timed, table.source})}
    best = max(merits, key=merits.__getitem__, default=None)
    if best and merits[best].is_possible:
        return best
    return _named_in_each_section(table)


def _row_name_merit(table: Table, name: str) -> _RowNameMerit:
    column = _first_source(table, name)
    rank = names.subject_rank(name)
    if rank < 2 and not is_discrete(column):  # seen first, since to spell out every fraction takes long
        return _RowNameMerit(is_possible=False, is_complete=False, rank=rank, is_no_index=True)
    labels = groups(column)
    distinct = len(labels.names) > 0.9 * len(column.codes) and is_discrete(column)
    named = rank == 2 and (len(labels.names) > 1 or table.n_rows == 1)
    return _RowNameMerit(
        is_possible=distinct or named,
        is_complete=bool((labels.codes >= 0).all()),
        rank=rank,
        is_no_index=not is_index(name, column),
    )


def _named_in_each_section(table: Table) -> str | None:
    """Return the column beside one of sections, if it has a different name on each row of a section."""
    next_column = dict(pairwise(table.columns))
    for name in sections(table):
        if name not in next_column:
            continue
        beside = table.data[next_column[name]]
        pairs = pd.DataFrame({"section": owners(table.data[name]).codes, "name": groups(beside).codes})
        if is_worded(beside) and not pairs.duplicated().any():
            return next_column[name]
    return None
