"""Readings of a table as a matrix of values: with a row for each subject, or with a column for each."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints, sample_rows
from edyn_core.base.wording import quoted
from edyn_core.data.cells.numbers import mostly_numbers, numbers
from edyn_core.data.cells.times import Times, kind_of
from edyn_core.data.detection import candidates
from edyn_core.data.detection.behaviour import Curves, glance, head, is_discrete, is_index, is_worded
from edyn_core.data.detection.evidence import FEW, Evidence
from edyn_core.data.detection.score import Proposal
from edyn_core.data.shapes.columns import group_of, is_well, kinds_of, series
from edyn_core.data.shapes.wide import Family, families, family_of, instrument_rows, paired, sections
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column, groups, owners
from edyn_core.data.tables.table import Table

_SIDE, _MOST_TIMES, _CELLS = 300, 1000, 10_000  # that are looked at
_FAMILIES = 3  # that are tried
_CALENDAR = range(1700, 2101)
_ITEMS = ("q", "item", "question")
_CROWD = 30  # columns: so many are seldom different quantities


def wide_proposals(table: Table, subject: str | None, value: str | None) -> list[Proposal]:
    """Return a reading of the first series of numbered columns that is likely, or about as good as any."""
    pair, subject = paired(table), subject or wide_subject(table)
    wanted = [
        (stem, family)
        for stem, family in families(table).items()
        if len(family) >= 3
        and (value is None or value in family or names.squeezed(value) == names.squeezed(stem))
        and not (pair and pair[0] in family)
    ]
    proposals = [_wide(table, subject, stem, family, pair) for stem, family in wanted[:_FAMILIES]]
    best = max((proposal.score for proposal in proposals), default=0)
    return [proposal for proposal in proposals if proposal.score > min(best - 1, 0)][:1]


def _wide(
    table: Table, subject: str | None, stem: str, family: Family, pair: tuple[str, str] | None
) -> Proposal:
    columns = [name for name in family if name != subject][:_SIDE]
    times = glance(Column.of([family[name] for name in columns]), stem)
    order, steps = np.argsort(times.values, kind="stable"), np.diff(times.values)
    block = _block(table, columns, sample_rows(table.n_rows, _CELLS // len(columns)))[:, order]
    evidence = _evidence(block, times.values[order])
    is_paired = pair is not None and set(family_of(table, pair[0])[1].values()) == set(family.values())
    ordered = bool((steps > 0).all() or (steps < 0).all())
    counted = bool((np.abs(steps) == 1).all() and np.nanmin(times.values) < 3)
    bare = stem in ("", "x") and ordered and not counted  # numbers, to which R adds an X
    has_clock = bool(subject and subject in table.data and instrument_rows(table.data[subject]))
    timed = is_paired or bare or has_clock or _speaks_of_time(stem, times)
    signs = replace(
        evidence.signs,
        wide=1,
        tiny=candidates.is_tiny(table) and stem != "column",
        subject_named=names.subject_rank(subject or "") / 2,
        subject_misnamed=names.time_rank(subject or "") > 0 and not has_clock,
        time_named=0.5 if stem == "t" or (stem == "" and not timed) else timed,
        few_subjects=0,  # they are the rows, so they are no mere groups
        time_misnamed=not timed
        and (stem in _ITEMS or _are_wells(table) or (stem != "" and names.is_made_up(columns[0]))),
        ordered=ordered,
        time_only_counts=counted and not timed,
        value_named=names.is_value(stem),
        trend=evidence.trends,
        mixed_scales=_scale_spread(block.T) * (1 - _steadiness(block)),
        unused=_unused(table, family),
        narrow=0 if timed else _share_beside(table, family),
    )
    settings = {"shape": "wide", "value": columns[0]} | ({"time": pair[0]} if pair and is_paired else {})
    title = f"a row for each subject, with the columns {quoted(columns[0])} to {quoted(columns[-1])} as times"
    return Proposal(settings, title, signs, {"subject": "row", "time": "those columns", "value": "a cell"})


def _speaks_of_time(stem: str, times: Times) -> bool:
    named = names.time_rank(stem) or (len(stem) > 1 and names.unit_in(stem))
    years = all(time // 1 in _CALENDAR for time in times.values)
    return bool(named or years or times.kind in ("date", "duration"))


def _amounts(table: Table, time: str | None = None) -> list[str]:
    """Return the columns of numbers, apart from the time and any that number the rows."""
    numeric = [name for name in table.columns[:_SIDE] if name != time and mostly_numbers(table.data[name])]
    return [
        name for name in numeric if name not in table.columns[:2] or not is_index(name, head(table, name))
    ]


def _share_beside(table: Table, family: Family) -> float:
    """Return the share of the columns of numbers that are not in the series."""
    return float(np.mean([name not in family for name in _amounts(table)] or [False]))


def _unused(table: Table, family: Family) -> float:
    """Return the share of the columns with like names that are in no series, of this measure or another."""

    def pattern(name: str) -> str:
        return re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "1", name))

    in_families = {name for other in families(table).values() if len(other) >= 3 for name in other}
    patterns = set(map(pattern, family))
    alike = [name for name in table.columns if "1" in pattern(name) and pattern(name) in patterns]
    return float(np.mean([name not in in_families for name in alike])) if alike else 0.0


def column_proposals(table: Table, time: str | None) -> list[Proposal]:
    time = time or time_of_columns(table)
    if not time or time not in table.data or table.n_rows < 3 or len(subjects := series(table, time)) < 3:
        return []
    column = _first_source(table, time)
    times, rank = glance(column, time).values, _time_rank(column, time)
    if not _has_own_times(table, times):
        return []
    rows = np.argsort(times, kind="stable")[:: -(-len(times) // _MOST_TIMES)]
    block = _block(table, subjects[: max(_CELLS // len(rows), FEW)], rows).T
    steps = np.diff(times[np.isfinite(times)])
    signs = replace(
        _evidence(block, times[rows]).signs,
        columns=1,
        tiny=candidates.is_tiny(table) and rank > 0,
        subject_named=_named_alike(subjects),
        time_named=rank / 2,
        time_misnamed=names.subject_rank(time) > 0,
        ordered=bool((steps > 0).all() or (steps < 0).all()),
        time_only_counts=not rank and bool(np.mean(steps == 1) > 0.5),
        mixed_scales=_scale_spread(block),
        many_columns=min(np.log(len(subjects) / 3) / np.log(_CROWD / 3), 1),
        labelled_rows=_has_labels(table, time, bool(rank)),
        few_subjects=0,  # the number of columns counts instead
        one_precision=_one_precision(block),
        serial=min(-np.log(1 - np.clip(_serial(block), 0, 0.999)) / np.log(50), 1),  # 1 from 0.98 on
        persistence=0,  # different quantities keep their places too
        narrow=1 - len(subjects) / max(len(_amounts(table, time)), len(subjects)),
    )
    title = f"a column for each subject, such as {quoted(subjects[0])}, over {quoted(time)}"
    parts = {"subject": "column", "time": quoted(time), "value": "a cell"}
    settings: dict[str, Any] = {"shape": "columns", "time": time}
    proposals = [Proposal(settings, title, signs, parts)]
    for kind in [] if table.source else _kinds_apart(subjects):
        of_kind = f"a column for each {quoted(kind)}, over {quoted(time)}"
        proposals.append(Proposal(settings | {"where": (("group", kind),)}, of_kind, signs, parts))
    return proposals


def _kinds_apart(subjects: list[str]) -> list[str]:
    """Return the kinds of column that may be different quantities, such as a logger's sensors.

    Numbered kinds with nothing beside them are rather the arms of a study.
    """
    kinds = Counter(kinds_of(subjects))
    crossed = not any(map(group_of, subjects))
    if kinds.pop("", 0) < 3 and not crossed:
        return []
    return [kind for kind, count in kinds.most_common(3) if FEW <= count < 2 * len(subjects) / 3]


def _has_own_times(table: Table, times: Floats) -> bool:
    """Return whether nearly every row has a time of its own, or else the columns are plainly subjects."""
    known = times[np.isfinite(times)]
    return len(pd.unique(known)) > 0.9 * len(known) or (len(known) > 0 and _are_wells(table))


def _has_labels(table: Table, time: str, timed: bool) -> bool:
    """Return whether the rows have ids or, unless they plainly have times, any text such as a group."""
    others = [name for name in table.columns[:_SIDE] if name not in (time, table.source)]
    worded = not timed and any(kind_of(table.data[name]) == "text" for name in others)
    return worded or any(names.subject_rank(name) == 2 for name in others)


def _first_source(table: Table, name: str) -> Column:
    """Return the column's first rows. Of several files, each has its own run of times, so those of one."""
    if table.source is None:
        return head(table, name)
    return head(table, name).take(groups(head(table, table.source)).codes == 0)


def time_of_columns(table: Table) -> str | None:
    """The likeliest column with a different time on each row: one that is so named, or that runs one way."""
    found = []
    alike = {
        name
        for stem, family in families(table).items()
        if not names.is_made_up(next(iter(family))) and len(family) > 2
        for name in family
    }
    columns = [name for name in table.columns if name != table.source]
    for position, name in enumerate(columns):
        if 3 <= position < len(columns) - 3 or name in alike or kind_of(table.data[name]) == "text":
            continue
        column = _first_source(table, name)
        if kind_of(column) == "numbered" and not (
            glance(column, "").unit or names.time_rank(column.text(len(column.codes) // 2))
        ):
            continue  # such as the wells A1, A2, A3
        values = glance(column, name).values
        known, rank = values[np.isfinite(values)], _time_rank(column, name)
        leads = position < 3 and (np.diff(known) > 0).all()
        if len(known) >= 3 and _has_own_times(table, known) and (rank or leads):
            found.append((rank, not is_index(name, column), name))
    return max(found, key=lambda merit: merit[:2])[2] if found else None


def _time_rank(column: Column, name: str) -> int:
    """A unit alone in a name is no time: "loss__MIN" is not in minutes, but "Reading (min)" may be."""
    times = glance(column, name)
    spoken = times.kind in ("date", "duration") or (times.kind == "numbered" and times.unit)
    bracketed = "(" in name and names.as_unit(name.rpartition("(")[2].strip(" )"))
    return 2 if spoken or bracketed else names.time_rank(name) or int(candidates.are_years(times.values))


def _block(table: Table, columns: list[str], rows: Ints) -> Floats:
    taken = (table.data[name].take(rows) for name in columns)
    return np.column_stack([numbers(column).roughly()[column.codes] for column in taken])


def _evidence(curves: Floats, times: Floats) -> Evidence:
    """Of subjects × times."""
    owner = np.repeat(np.arange(len(curves)), len(times))
    return Evidence(Curves.of(owner, np.tile(times, len(curves)), curves.ravel()))


def _scale_spread(rows: Floats) -> float:
    """Return 0 if the rows are of one size, and 1 if they differ a hundredfold or more."""
    sizes = np.sort(np.sqrt(pd.DataFrame(rows**2).mean(axis=1).dropna().to_numpy()))
    if not (sizes := sizes[sizes > 0]).size:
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
    """Whether nearly all rows are written with the same number of decimals."""
    decimals = sum((np.abs(rows - rows.round(digits)) > 1e-9).any(axis=1) for digits in range(5))
    return bool(np.bincount(decimals).max() >= 0.9 * len(rows))


def _serial(rows: Floats) -> float:
    """The lower quartile of the rows' correlations with themselves one step on, where they move."""
    ranks = pd.DataFrame(rows.T).rank()
    ratio = (ranks.diff() ** 2).mean() / (2 * ranks.var())
    moves = (ranks.diff().abs() > 0).mean() > 0.25  # the code of a group is alike in near rows too
    return float(np.nan_to_num(((1 - ratio) * moves).quantile(0.25, "lower")))


def _named_alike(columns: list[str]) -> bool:
    """Whether the names differ only in a number or a letter, as those of wells, mice or runs do."""
    stems = Counter(
        tuple(word for word in names.words(name) if len(word) > 1 and not word.isdigit()) for name in columns
    )
    made_up = columns[0].startswith("column ")
    numbered = all(any(map(str.isdigit, name)) for name in columns)
    return not made_up and len(stems) <= len(columns) / 3 and (numbered or () not in stems)


def wide_subject(table: Table) -> str | None:
    """A column that tells the rows apart, if there is one; the most complete of those that do."""
    timed = {name for stem, family in families(table).items() if stem != "column" for name in family}

    def merit(name: str) -> tuple[bool, bool, int, bool]:
        column = _first_source(table, name)
        found = groups(column)
        distinct = len(found.names) > 0.9 * len(column.codes) and is_discrete(column)
        named = names.subject_rank(name) == 2 and (len(found.names) > 1 or table.n_rows == 1)
        return (
            distinct or named,
            bool((found.codes >= 0).all()),
            names.subject_rank(name),
            not is_index(name, column),
        )

    best = max(candidates.free(table, {*timed, table.source}), key=merit, default=None)
    return best if best and merit(best)[0] else _named_in_each_section(table)


def _named_in_each_section(table: Table) -> str | None:
    """Return the column beside one of sections, if it has a different name on each row of a section."""
    for name in sections(table):
        for beside in table.columns[table.columns.index(name) + 1 :][:1]:
            pairs = pd.DataFrame(
                {"section": owners(table.data[name])[0], "name": groups(table.data[beside]).codes}
            )
            if is_worded(table.data[beside]) and not pairs.duplicated().any():
                return beside
    return None
