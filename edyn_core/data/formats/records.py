"""From rows of text to a table, in memory proportional to the distinct cells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edyn_core.data.formats.layout import HEAD_ROWS, Layout, LayoutError, Record, find_layout, is_marked
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import TEXT, Column
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.data.tables.tally import Tally

_CHUNK_CELLS = 100_000
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|summe|gesamt|mean|average|avg|median|sd|sem?|st?d\.? ?dev):?", re.IGNORECASE
)
_SUMMARY_ROWS, _MOST_BLOCKS = 4, 100


def to_table(
    records: Iterator[Record], name: str, *, cells_can_split: bool, indent: int = 0, headed: bool = False
) -> Table:
    """The records' first cells stand in column `indent`. With `headed`, they start with the header."""
    head = first_records(records)
    if not head:
        raise LayoutError("The file is empty. Export the data again, with a row for each measurement.")
    layout = find_layout(head, cells_can_split=cells_can_split, headed=headed)
    skipped: defaultdict[str, list[int]] = defaultdict(list)
    above = [line for line, _ in head[: layout.start]]
    rows = _body(chain(head[layout.start :], records), layout, skipped, cells_can_split)
    pool, codes, lines = _pack(rows, len(layout.names))

    if summaries := _summaries(pool, codes, lines):
        skipped["skipped: a summary below the data"] += lines[summaries].tolist()
        codes, lines = np.delete(codes, summaries, axis=0), np.delete(lines, summaries)
    if not len(lines):
        raise LayoutError("The file has no rows below its header. Export the data again, with its rows.")

    data, places = {}, {}
    for position, (given, label) in enumerate(zip(layout.names, unique_names(layout.names), strict=True)):
        column = Column(pool, codes[:, position]).take(slice(None))
        if given or (column.cells != "").any():
            data[label], places[label] = column, indent + position
    remarks = []
    if not layout.header:
        remarks.append("The file has no header, so its columns are numbered.")
    if len(above) > bool(layout.header):
        remarks.append(f"The data start on line {lines[0]}; what stands above is title or header.")
    tallies = tuple(Tally.of(reason, np.array(found)) for reason, found in skipped.items() if found)
    return Table(
        name,
        data,
        lines,
        tallies=tallies,
        remarks=tuple(remarks),
        header_line=head[layout.top][0] if layout.header else 0,
        places=places,
        aliases=_aliases(
            head[layout.top : layout.start], {place - indent: name for name, place in places.items()}
        ),
    )


def _aliases(header: list[Record], names: dict[int, str]) -> dict[str, str]:
    """Return the columns' names by the cells of each row of their header, if it has several."""
    rows = [unique_names(row) for _, row in header] if len(header) > 1 else []
    return {row[position]: name for row in rows for position, name in names.items() if position < len(row)}


def first_records(records: Iterator[Record]) -> list[Record]:
    head: list[Record] = []
    n_plain = 0
    for line, row in records:
        if any(map(str.strip, row)):
            limits.check_shape(1, len(row))
            head.append((line, row))
            n_plain += not is_marked(row)
            if n_plain == HEAD_ROWS or len(head) == 25 * HEAD_ROWS:
                break
    return head


def _body(
    records: Iterable[Record], layout: Layout, skipped: defaultdict[str, list[int]], cells_can_split: bool
) -> Iterator[Record]:
    """The rows of data, all of one width. Other lines are noted in `skipped`."""
    width = len(layout.names)
    header = [cell.casefold() for cell in layout.header if cell]
    heading = layout.header[0] if layout.header else ""
    for record in records:
        line, row = record
        # Blanks and "#" sort before "$", so one comparison passes nearly every row.
        if len(row) == width and row[0] >= "$" and row[0] != heading:
            yield record
            continue
        filled = [cell for cell in map(str.strip, row) if cell]
        if not filled:
            continue
        if len(filled) == len(header) and [cell.casefold() for cell in filled] == header:
            skipped["skipped: the header again"].append(line)
        elif (layout.hash_is_comment and is_marked(row)) or filled == ["```"]:
            skipped["skipped: a comment"].append(line)
        elif cells_can_split and any(map(str.strip, row[width:])):
            skipped["dropped: more cells than there are columns"].append(line)
        else:
            yield line, row[:width] + [""] * (width - len(row))


def _pack(
    rows: Iterator[Record], width: int
) -> tuple[NDArray[np.generic], NDArray[np.int32], NDArray[np.intp]]:
    """A pool of cells, each row's positions in it, and each row's line."""
    pools, codes, lines = [], [], []
    n_pooled = n_rows = 0
    while True:
        cells: list[str] = []
        numbers = []
        for line, row in rows:
            cells += row
            numbers.append(line)
            if len(cells) >= _CHUNK_CELLS:
                break
        n_rows += len(numbers)
        limits.check_shape(n_rows, width)
        positions, distinct = pd.factorize(np.fromiter(cells, object, len(cells)))
        pools.append(
            np.array([cell.replace("\xa0", " ").strip() for cell in distinct.tolist()], dtype=TEXT())
        )
        codes.append((positions + n_pooled).astype(np.int32))
        lines.append(np.array(numbers, dtype=np.intp))
        n_pooled += len(distinct)
        if len(cells) < _CHUNK_CELLS:
            return np.concatenate(pools), np.concatenate(codes).reshape(-1, width), np.concatenate(lines)


def _summaries(pool: NDArray[np.generic], codes: NDArray[np.int32], lines: NDArray[np.intp]) -> list[int]:
    """Return the last rows of each block that open with a word, such as "Total", that no others have."""
    ends = np.flatnonzero(np.diff(lines, append=-1) != 1)
    found: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for end in ends[-_MOST_BLOCKS:].tolist():
        for row in range(end, max(end - _SUMMARY_ROWS, 0), -1):
            position, word = next(
                ((j, cell) for j, cell in enumerate(pool[codes[row]].tolist()) if cell), (0, "")
            )
            if not _SUMMARY.fullmatch(word):
                break
            found[position, word].append(row)
    if {word for _, word in found} <= {"SD", "SE"}:  # South Dakota, or Sweden
        return []
    return sorted(
        row
        for (position, word), rows in found.items()
        if (pool[codes[:, position]] == word).sum() == len(rows)
        for row in rows
    )
