"""From rows of text to a table, in memory proportional to the distinct cells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edyn_core.data.formats.layout import HEAD_ROWS, Layout, LayoutError, Record, find_layout, is_marked
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import TEXT, Column
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.data.tables.tally import Tally

_CHUNK_CELLS = 100_000  # that are Python strings at once; a limit on memory
_MOST_HEAD_RECORDS = 25 * HEAD_ROWS  # with the comments; a limit on memory
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|summe|gesamt|mean|average|avg|median|sd|sem?|st?d\.? ?dev):?", re.IGNORECASE
)
_SUMMARY_ROWS = 4  # at most, below a block; a rule of thumb
_MOST_BLOCKS = 100  # that are searched for summaries; a limit on time


class _Packed(NamedTuple):
    """Rows of text: row i has ``pool[codes[i, j]]`` in column j, and stands on ``lines[i]``."""

    pool: NDArray[np.generic]
    codes: NDArray[np.int32]
    lines: NDArray[np.intp]

    def without(self, rows: list[int]) -> "_Packed":
        return _Packed(self.pool, np.delete(self.codes, rows, axis=0), np.delete(self.lines, rows))


def to_table(
    records: Iterator[Record], name: str, *, cells_can_split: bool, indent: int = 0, headed: bool = False
) -> Table:
    """Return the table in the records, whose first cells stand in column `indent`.

    With `headed`, they start with the header.
    """
    head = first_records(records)
    if not head:
        raise LayoutError("The file is empty. Export the data again, with a row for each measurement.")
    layout = find_layout(head, cells_can_split=cells_can_split, headed=headed)
    skipped: defaultdict[str, list[int]] = defaultdict(list)
    rows = _body(chain(head[layout.start :], records), layout, skipped, cells_can_split)
    packed = _pack(rows, len(layout.names))

    if summaries := _summaries(packed):
        skipped["skipped: a summary below the data"] += packed.lines[summaries].tolist()
        packed = packed.without(summaries)
    if not len(packed.lines):
        raise LayoutError("The file has no rows below its header. Export the data again, with its rows.")

    data, positions = {}, {}
    for position, (given, label) in enumerate(zip(layout.names, unique_names(layout.names), strict=True)):
        column = Column(packed.pool, packed.codes[:, position]).take(slice(None))
        if given or (column.cells != "").any():
            data[label] = column
            positions[label] = position
    top_line, _ = head[layout.top]
    return Table(
        name,
        data,
        packed.lines,
        tallies=tuple(Tally.of(reason, np.array(lines)) for reason, lines in skipped.items()),
        remarks=_remarks(layout, first_line=packed.lines[0]),
        header_line=top_line if layout.header else 0,
        places={label: indent + position for label, position in positions.items()},
        aliases=_aliases(head[layout.top : layout.start], positions),
    )


def _remarks(layout: Layout, first_line: int) -> tuple[str, ...]:
    remarks = []
    if not layout.header:
        remarks.append("The file has no header, so its columns are numbered.")
    usual_start = 1 if layout.header else 0
    if layout.start > usual_start:
        remarks.append(f"The data start on line {first_line}; what stands above is title or header.")
    return tuple(remarks)


def _aliases(header: list[Record], positions: dict[str, int]) -> dict[str, str]:
    """Return the columns' names by the cells of each row of their header, if it has several."""
    if len(header) < 2:
        return {}
    rows = [unique_names(row) for _, row in header]
    return {
        row[position]: name for row in rows for name, position in positions.items() if position < len(row)
    }


def first_records(records: Iterator[Record]) -> list[Record]:
    """Take and return enough records to judge the layout by. Blank ones are left out."""
    head: list[Record] = []
    n_plain = 0
    for line, row in records:
        if any(map(str.strip, row)):
            limits.check_shape(1, len(row))
            head.append((line, row))
            if not is_marked(row):
                n_plain += 1
            if n_plain == HEAD_ROWS or len(head) == _MOST_HEAD_RECORDS:
                break
    return head


def _body(
    records: Iterable[Record], layout: Layout, skipped: defaultdict[str, list[int]], cells_can_split: bool
) -> Iterator[Record]:
    """Yield the rows of data, all of one width. Other lines are noted in `skipped`."""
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
        if _is_header_again(filled, header):
            skipped["skipped: the header again"].append(line)
        elif _is_comment(row, filled, layout):
            skipped["skipped: a comment"].append(line)
        elif cells_can_split and any(map(str.strip, row[width:])):
            skipped["dropped: more cells than there are columns"].append(line)
        else:
            yield line, row[:width] + [""] * (width - len(row))


def _is_header_again(filled: list[str], folded_header: list[str]) -> bool:
    return len(filled) == len(folded_header) and [cell.casefold() for cell in filled] == folded_header


def _is_comment(row: list[str], filled: list[str], layout: Layout) -> bool:
    is_markdown_fence = filled == ["```"]
    return is_markdown_fence or (layout.hash_is_comment and is_marked(row))


def _pack(rows: Iterator[Record], width: int) -> _Packed:
    pools, codes, lines = [], [], []
    n_pooled = n_rows = 0
    while True:
        cells: list[str] = []
        chunk_lines = []
        for line, row in rows:
            cells += row
            chunk_lines.append(line)
            if len(cells) >= _CHUNK_CELLS:
                break
        n_rows += len(chunk_lines)
        limits.check_shape(n_rows, width)
        positions, distinct = pd.factorize(np.fromiter(cells, object, len(cells)))
        stripped = [cell.replace("\xa0", " ").strip() for cell in distinct.tolist()]
        pools.append(np.array(stripped, dtype=TEXT()))
        codes.append((positions + n_pooled).astype(np.int32))
        lines.append(np.array(chunk_lines, dtype=np.intp))
        n_pooled += len(distinct)
        if len(cells) < _CHUNK_CELLS:
            break
    return _Packed(np.concatenate(pools), np.concatenate(codes).reshape(-1, width), np.concatenate(lines))


def _summaries(packed: _Packed) -> list[int]:
    """Return the last rows of each block that open with a word, such as "Total", that no others have."""
    pool, codes, lines = packed
    block_ends = np.flatnonzero(np.diff(lines, append=-1) != 1)
    by_opening: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for end in block_ends[-_MOST_BLOCKS:].tolist():
        for row in range(end, max(end - _SUMMARY_ROWS, 0), -1):
            position, word = _opening(pool[codes[row]].tolist())
            if not _SUMMARY.fullmatch(word):
                break
            by_opening[position, word].append(row)
    if {word for _, word in by_opening} <= {"SD", "SE"}:  # South Dakota, or Sweden
        return []
    summaries = []
    for (position, word), rows in by_opening.items():
        if (pool[codes[:, position]] == word).sum() == len(rows):
            summaries += rows
    return sorted(summaries)


def _opening(row: list[str]) -> tuple[int, str]:
    """Return the position and the text of the row's first cell that is not empty."""
    return next(((j, cell) for j, cell in enumerate(row) if cell), (0, ""))
