"""Several files or sheets as one table: those with the same columns, one below another."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from edyn_core.base.notes import Note
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.formats.spellings import spelt_alike
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import TEXT, Column, joined
from edyn_core.data.tables.names import squeezed
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.data.tables.tally import Tally

ALL_ALIKE = "*"  # as the setting `sheet`; no sheet can have this name
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# The share of their columns that like members have in common, by rule of thumb. One arm may have been
# followed for longer, or have a column of remarks.
_SHARED = 0.7


def most_alike(columns: Mapping[str, Collection[str]], sizes: Mapping[str, int]) -> list[str]:
    """Return the members with the same columns that together are the largest. They may be only one."""
    families: dict[frozenset[str], list[str]] = {}
    for member in sorted(columns, key=lambda member: -sizes[member]):
        keys = frozenset(map(squeezed, columns[member]))
        like = (other for other in families if len(keys & other) >= _SHARED * max(len(keys), len(other)))
        families.setdefault(next(like, keys), []).append(member)
    largest = max(families.values(), key=lambda family: sum(map(sizes.__getitem__, family)), default=[])
    return [member for member in columns if member in largest]


def stack(members: Mapping[str, Table], name: str, noun: str) -> Table:
    """Return their rows in one table, whose first column, called `noun`, says where each row is from."""
    tables = list(members.values())
    n_rows = [table.n_rows for table in tables]
    titles: dict[str, str] = {}  # by key, as the first member with the column spells it
    for table in tables:
        for title, key in _keys(table).items():
            titles.setdefault(key, title)
    limits.check_shape(sum(n_rows), len(titles))

    columns_of = {member: _columns_by_key(table) for member, table in members.items()}
    stacked = []
    for key in titles:
        parts = [columns_of[member].get(key) or _empty(table.n_rows) for member, table in members.items()]
        stacked.append(joined(spelt_alike(parts)))
    *column_names, source = unique_names([*titles.values(), noun])
    member_of_row = np.repeat(np.arange(len(tables)), n_rows)
    sources = Column(np.array(_short_names(list(members), noun), dtype=TEXT()), member_of_row)
    lines_above = np.cumsum([0, *(table.lines[-1] for table in tables[:-1])])
    return Table(
        name,
        {source: sources} | dict(zip(column_names, stacked, strict=True)),
        np.concatenate([table.lines for table in tables]) + lines_above[member_of_row],
        point_is_usual=all(table.point_is_usual for table in tables),
        tallies=_tallies_counted_on(tables, lines_above.tolist()),
        remarks=_remarks(members, source, noun) + _lacking(columns_of, titles),
        source=source,
    )


def _columns_by_key(table: Table) -> dict[str, Column]:
    return {key: table.data[title] for title, key in _keys(table).items()}


def _tallies_counted_on(tables: list[Table], lines_above: list[int]) -> tuple[Tally, ...]:
    """Return the tables' tallies, with lines that are counted on from one table to the next."""
    return tuple(
        replace(tally, lines=tuple(line + above for line in tally.lines))
        for table, above in zip(tables, lines_above, strict=True)
        for tally in table.tallies
    )


def left_out(members: Collection[str], reason: str) -> tuple[Note, ...]:
    """Return a warning that these members were not read, if there are any."""
    if not members:
        return ()
    return (Note(f"Not read, because {reason}: {quoted_list(list(members), 5)}.", "blocks"),)


def _keys(table: Table) -> dict[str, str]:
    """Return what each column is matched by: its name without case and spacing, if that tells them apart."""
    keys = {title: squeezed(title) for title in table.columns}
    return keys if len(set(keys.values())) == len(keys) else {title: title for title in table.columns}


def _empty(n_rows: int) -> Column:
    return Column(np.array([""], dtype=TEXT()), np.zeros(n_rows, dtype=np.int32))


def _short_names(members: list[str], noun: str) -> list[str]:
    """Return the names of files without their folders and endings, as far as they then still differ.

    Names that differ only in a date become that date.
    """
    dates = [match[0] for match in map(_DATE.search, members) if match]
    without_dates = {_DATE.sub("", member) for member in members}
    if len(set(dates)) == len(members) and len(without_dates) == 1:
        return dates
    if noun != "file":
        return members
    paths = list(map(PurePosixPath, members))
    for shorter in ([path.stem for path in paths], [path.parent.name for path in paths]):
        if len(set(shorter)) == len(members) and all(shorter):
            return shorter
    return members


def _lacking(members: Mapping[str, Collection[str]], titles: Mapping[str, str]) -> tuple[str, ...]:
    """Return a remark on each of the first columns that some members do not have."""
    without = {
        title: [name for name, keys in members.items() if key not in keys] for key, title in titles.items()
    }
    return tuple(
        f"The column {quoted(title)} is missing from {quoted_list(names, 4)}, and is empty there."
        for title, names in without.items()
        if names
    )[:3]


def _remarks(members: Mapping[str, Table], source: str, noun: str) -> tuple[str, ...]:
    stacked = (
        f"{len(members):,} {noun}s with the same columns were stacked: {quoted_list(list(members), 4)}. "
        f"Their names are in the column {quoted(source)}, and lines are counted on from one to the next."
    )
    partly_read = [
        member
        for member, table in members.items()
        if (table.grid and len(table.grid.blocks) > 1) or (len(table.sheets) > 1 and not table.source)
    ]
    if not partly_read:
        return (stacked,)
    first = members[partly_read[0]]
    text = (
        f"Only one of several tables was read from {quoted_list(partly_read, 4)}: in the first, "
        f"{first.cells or quoted(first.sheet or '')}."
    )
    return stacked, Note(text, "blocks")
