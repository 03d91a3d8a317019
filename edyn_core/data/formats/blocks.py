"""The blocks of a sheet or a text file, which blank rows separate, and the choice of one as the table."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby, zip_longest
from statistics import median_high

from edyn_core.data.formats import plate_grids
from edyn_core.data.formats.headers import is_quantity
from edyn_core.data.formats.layout import LayoutError, Record, find_layout, is_marked
from edyn_core.data.formats.records import to_table
from edyn_core.data.tables.grid import CELL_LENGTH, Block, Grid, Range, shown_columns
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_MOST_RUNS = 100  # more blank rows than this only part the rows of one table
_HEAD, _HEAD_CELLS, _TAIL = 100, 20_000, 2  # what is kept of each run
_SHOWN_ROWS, _SHOWN_OF_BLOCK = 150, 6
_FEWEST_ROWS = 4  # of a table: a header and three more


@dataclass
class _Run:
    """Rows with no blank one between them."""

    head: list[Record] = field(default_factory=list)
    tail: deque[Record] = field(default_factory=lambda: deque(maxlen=_TAIL))
    count: int = 0

    @property
    def end(self) -> int:
        return (self.tail or self.head)[-1][0]

    @property
    def extent(self) -> tuple[int, int]:
        """The first and the last column in use."""
        used = [j for _, row in (*self.head, *self.tail) for j, cell in enumerate(row) if cell.strip()]
        return min(used), max(used)

    @property
    def full(self) -> list[Record]:
        """Its first rows without titles and comments, which are short."""
        widths = [
            0 if is_marked(row) and i < 5 else len(_filled(row)) for i, (_, row) in enumerate(self.head)
        ]
        usual = median_high(widths)  # not the greatest: a header may list more cycles than were run
        return [record for record, width in zip(self.head, widths, strict=True) if width > usual / 2]


class Survey:
    """Watches the records pass, at little cost for each, and keeps the edges of each run."""

    def __init__(self) -> None:
        self.runs: list[_Run] = []

    def watch(self, records: Iterator[Record]) -> Iterator[Record]:
        run, room = None, 0
        for record in records:
            row = record[1]
            if not (row and row[0] > " ") and not any(map(str.strip, row)):
                run = None if len(self.runs) < _MOST_RUNS else run
            else:
                if run is None:
                    self.runs.append(run := _Run())
                    room = max(min(_HEAD, _HEAD_CELLS // len(row)), _FEWEST_ROWS)
                run.count += 1
                (run.head if run.count <= room else run.tail).append(record)
            yield record

    @property
    def has_plates(self) -> bool:
        return any(plate_grids.is_header(row) for run in self.runs[:_HEAD] for _, row in run.head)

    def blocks(self) -> list[Block]:
        """Those that are tables of numbers. A run that goes on with the table above it belongs to that."""
        if not 0 < len(self.runs) < _MOST_RUNS:
            return []
        parts: list[list[_Run]] = []
        titles: list[str] = []
        title = ""
        for run in self.runs:
            short = _filled(run.head[0][1])
            if run.count == 1 and len(short) <= 2 and not (parts and _continues(parts[-1][0], run, "")):
                title = " ".join(short)
                continue
            title = " ".join(short) if len(short) == 1 and run.count > 1 else title
            if parts and _continues(parts[-1][0], run, title):
                parts[-1].append(run)
            else:
                parts.append([run])
                titles.append(title)
            title = ""
        found = [
            Block(cells, title[:CELL_LENGTH])
            for runs, title in zip(parts, titles, strict=True)
            for cells in _tables_in(runs)
        ]
        return found if len(found) > 1 or len(self.runs) > 1 else []

    def grid(self, blocks: list[Block]) -> Grid:
        """Of a block its first rows and its last; of what stands around it, as much as there is room for."""
        tops = [block.cells.top for block in blocks]
        rows: list[Record] = []
        folds = []
        for run in self.runs:
            lines = [line for line, _ in run.head]
            title = max((i for i, line in enumerate(lines) if line in tops), default=None)
            most = len(lines) if title is None else title + _SHOWN_OF_BLOCK
            most = min(most, max((_SHOWN_ROWS - len(rows)) // 2, _SHOWN_OF_BLOCK))
            if len(rows) > _SHOWN_ROWS and title is None and run is not self.runs[-1]:
                folds.append(run.end + 1)
                continue
            last = [*run.head[most:], *run.tail][-_TAIL:]
            rows += [*run.head[:most], *last]
            folds += [last[0][0]] if run.count > most + len(last) else []
        columns = shown_columns(max(run.extent[1] for run in self.runs) + 1)
        cells = (
            (line, tuple(row[j].strip()[:CELL_LENGTH] if j < len(row) else "" for j in columns))
            for line, row in rows
        )
        return Grid(tuple(cells), columns, tuple(folds), tuple(blocks))


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in map(str.strip, row) if cell]


def _continues(first: _Run, run: _Run, title: str) -> bool:
    """Whether a run holds more rows of the table that `first` began."""
    if not (first.full and run.full):
        return False
    (left, right), (own_left, own_right) = first.extent, run.extent
    header, (top, *body) = first.full[0][1], [row for _, row in run.full]
    if _filled(top) == _filled(header):
        # With the same times or subjects again, it is a second read of a plate.
        firsts = [[_filled(row)[0] for _, row in one.full] for one in (first, run)]
        return not (firsts[0] == firsts[1] and len(set(firsts[0])) > 2 and right - left > (4 if title else 8))
    if own_right > right + 1 or 2 * (own_right - own_left + 1) <= right - left + 1:
        return False
    columns = list(zip_longest(top, *(body or [top]), fillvalue=""))
    numeric = [cells[0].strip() for cells in columns if _mostly_quantities(cells[1:])]
    # A header names its numbers with words, or is the only row without a name before them.
    unnamed = bool(body) and not top[own_left].strip() and all(row[own_left].strip() for row in body)
    return _mostly_quantities(numeric) and not (unnamed and own_left != left)


def _mostly_quantities(cells: list[str] | tuple[str, ...]) -> bool:
    filled = _filled(list(cells))
    return sum(map(is_quantity, filled)) > len(filled) / 2


def _tables_in(runs: list[_Run]) -> list[Range]:
    """Return the table that the runs make, or the several that stand side by side in them."""
    head = [record for run in runs for record in run.head][:_HEAD]
    if sum(run.count for run in runs) < _FEWEST_ROWS:
        return []
    if len(beside := _side_by_side(head, runs[-1].end)) > 1:
        return beside
    if (cells := _table_in(head, runs[-1].end)) is None:
        return []
    return [replace(cells, right=max(cells.right, *(run.extent[1] for run in runs[1:]), 0))]


def _side_by_side(head: list[Record], bottom: int) -> list[Range]:
    """Return the tables that blank columns part, if they repeat one header. Else they may be one table."""
    used = {j for _, row in head for j, cell in enumerate(row) if cell.strip()}
    stretches = [
        list(stretch) for filled, stretch in groupby(range(max(used) + 1), used.__contains__) if filled
    ]
    tables, headers = [], []
    for left, *_, right in (stretch for stretch in stretches if len(stretch) > 2):
        inside = [(line, row[left : right + 1]) for line, row in head if _filled(row[left : right + 1])]
        if len(stretches) > 1 and len(inside) >= _FEWEST_ROWS and (cells := _table_in(inside, bottom)):
            tables.append(_moved(cells, left))
            headers.append(set(_filled(dict(inside)[cells.top])))
    repeated = all(2 * len(header & headers[0]) > len(headers[0]) for header in headers)
    return tables if repeated else []


def _table_in(head: list[Record], bottom: int) -> Range | None:
    """From its header to the line `bottom`; None if the rows are no table of numbers with a header."""
    layout = find_layout(head, cells_can_split=False)
    body = [row for _, row in head[layout.start :]]
    numeric = sum(map(_mostly_quantities, zip_longest(*body, fillvalue="")))
    if not layout.header or len(body) < _FEWEST_ROWS - 1 or numeric < 2:
        return None
    used = [j for _, row in head[layout.top :] for j, cell in enumerate(row) if cell.strip()]
    return Range(head[layout.top][0], min(used), bottom, max(used)) if max(used) - min(used) >= 2 else None


def read_sheet(
    records: Callable[[], Iterator[Record]],
    name: str,
    cells: str | None,
    *,
    cells_can_split: bool,
    indent: int = 0,
) -> Table:
    """The block `cells`, or else the whole sheet, unless it holds several tables: then the largest.

    `records` can be called again. Their first cells stand in column `indent`.
    """
    survey, wanted = Survey(), Range.of(cells) if cells else None
    watched = survey.watch(records())
    table, failure = None, None
    try:
        if wanted:
            table = _block(watched, name, wanted, indent)
        else:
            table = to_table(watched, name, cells_can_split=cells_can_split, indent=indent)
    except LayoutError as error:
        failure = error
    deque(watched, 0)
    blocks = survey.blocks()
    if not wanted and survey.has_plates and (plates := plate_grids.read(records(), name)):
        return plates
    if not wanted and blocks:
        largest = max(block.cells.size for block in blocks)
        main = next(block for block in blocks if block.cells.size > 0.9 * largest)
        if len(blocks) > 1 or table is None or table.header_line < main.cells.top:
            with suppress(LayoutError):
                table = _block(records(), name, _moved(main.cells, indent), indent)
    if table is None:
        raise failure or DataError("The file is empty.")
    grid = survey.grid(blocks)
    if indent:
        moved = tuple(replace(block, cells=_moved(block.cells, indent)) for block in blocks)
        grid = replace(grid, columns=tuple(j + indent for j in grid.columns), blocks=moved)
    return replace(table, grid=grid)


def _moved(cells: Range, indent: int) -> Range:
    return replace(cells, left=cells.left + indent, right=cells.right + indent)


def _block(records: Iterator[Record], name: str, cells: Range, indent: int) -> Table:
    left = max(cells.left, indent)
    inside = (
        (line, row[left - indent : max(cells.right + 1 - indent, 0)])
        for line, row in records
        if cells.top <= line <= cells.bottom
    )
    try:
        table = to_table(inside, name, cells_can_split=False, indent=left, headed=True)
    except LayoutError:
        raise LayoutError(
            f"The cells {cells} hold no header with rows below it. Choose another block."
        ) from None
    return replace(table, cells=str(cells))
