"""The blocks of a sheet or a text file, which blank rows separate, and the choice of one as the table."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby, zip_longest
from statistics import median_high
from typing import NamedTuple

from edyn_core.data.formats import plate_grids
from edyn_core.data.formats.headers import is_quantity
from edyn_core.data.formats.layout import LayoutError, Record, find_layout, is_marked
from edyn_core.data.formats.records import to_table
from edyn_core.data.tables.grid import CELL_LENGTH, Block, Grid, Range, shown_columns
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

# All of these are rules of thumb.
_MOST_RUNS = 100  # more blank rows than this only part the rows of one table
_HEAD = 100  # rows that are kept of the start of each run, ...
_HEAD_CELLS = 20_000  # ... as far as they have no more cells than this
_TAIL = 2  # rows that are kept of its end
_SHOWN_ROWS = 150
_SHOWN_OF_BLOCK = 6
_COMMENT_ROWS = 5  # further down in a run, a "#" is taken for part of a cell
_FEWEST_ROWS = 4  # of a table: a header and three more
_NEARLY_LARGEST = 0.9  # of the cells of the largest block: an earlier one with so many is preferred


class _Extent(NamedTuple):
    """The first and the last column in use."""

    left: int
    right: int

    @property
    def width(self) -> int:
        return self.right - self.left + 1


@dataclass
class _Run:
    """Rows with no blank one between them."""

    head: list[Record] = field(default_factory=list)
    tail: deque[Record] = field(default_factory=lambda: deque(maxlen=_TAIL))
    count: int = 0

    @property
    def end(self) -> int:
        """The number of its last line."""
        line, _ = self.tail[-1] if self.tail else self.head[-1]
        return line

    @property
    def extent(self) -> _Extent:
        used = _used_columns([*self.head, *self.tail])
        return _Extent(min(used), max(used))

    @property
    def full_rows(self) -> list[list[str]]:
        """Its first rows without titles and comments, which are short."""
        rows = [row for _, row in self.head]
        widths = [
            0 if i < _COMMENT_ROWS and is_marked(row) else len(_filled(row)) for i, row in enumerate(rows)
        ]
        usual = median_high(widths)  # not the greatest: a header may list more cycles than were run
        return [row for row, width in zip(rows, widths, strict=True) if width > usual / 2]


class _Passage(NamedTuple):
    """Runs that go on with one table, and the short line above them, if there is one."""

    title: str
    runs: list[_Run]


class Survey:
    """Watches the records pass, at little cost for each, and keeps the edges of each run."""

    def __init__(self) -> None:
        self.runs: list[_Run] = []

    def watch(self, records: Iterator[Record]) -> Iterator[Record]:
        """Yield the records as they are, and note the runs."""
        run, room = None, 0
        for record in records:
            _, row = record
            # A look at the first cell settles nearly every row.
            if (row and row[0] > " ") or any(map(str.strip, row)):
                if run is None:
                    run = _Run()
                    self.runs.append(run)
                    room = max(min(_HEAD, _HEAD_CELLS // len(row)), _FEWEST_ROWS)
                run.count += 1
                if run.count <= room:
                    run.head.append(record)
                else:
                    run.tail.append(record)
            elif len(self.runs) < _MOST_RUNS:
                run = None
            yield record

    @property
    def has_plates(self) -> bool:
        return any(plate_grids.is_header(row) for run in self.runs[:_HEAD] for _, row in run.head)

    def blocks(self) -> list[Block]:
        """Return the blocks that are tables of numbers, unless the sheet is one table and nothing else."""
        if not 0 < len(self.runs) < _MOST_RUNS:
            return []
        blocks = [
            Block(cells, passage.title[:CELL_LENGTH])
            for passage in self._passages()
            for cells in _tables_in(passage.runs)
        ]
        return blocks if len(blocks) > 1 or len(self.runs) > 1 else []

    def _passages(self) -> list[_Passage]:
        """Return the runs in groups: one that goes on with the table above it belongs to that."""
        passages: list[_Passage] = []

        def goes_on(run: _Run, title: str) -> bool:
            return bool(passages) and _continues(passages[-1].runs[0], run, title)

        title = ""
        for run in self.runs:
            _, first_row = run.head[0]
            cells = _filled(first_row)
            if run.count == 1 and len(cells) <= 2 and not goes_on(run, ""):
                title = " ".join(cells)  # of the next run
                continue
            if run.count > 1 and len(cells) == 1:
                title = cells[0]
            if goes_on(run, title):
                passages[-1].runs.append(run)
            else:
                passages.append(_Passage(title, [run]))
            title = ""
        return passages

    def grid(self, blocks: list[Block]) -> Grid:
        """Return each block's first rows and its last, and as much of the rest as there is room for."""
        tops = [block.cells.top for block in blocks]
        shown: list[Record] = []
        folds = []
        for run in self.runs:
            header = max((i for i, (line, _) in enumerate(run.head) if line in tops), default=None)
            if len(shown) > _SHOWN_ROWS and header is None and run is not self.runs[-1]:
                folds.append(run.end + 1)
                continue
            wanted = len(run.head) if header is None else header + _SHOWN_OF_BLOCK
            room = max((_SHOWN_ROWS - len(shown)) // 2, _SHOWN_OF_BLOCK)
            n_first = min(wanted, room)
            last = [*run.head[n_first:], *run.tail][-_TAIL:]
            shown += [*run.head[:n_first], *last]
            if run.count > n_first + len(last):
                line_below_fold, _ = last[0]
                folds.append(line_below_fold)
        columns = shown_columns(max(run.extent.right for run in self.runs) + 1)
        rows = tuple((line, _shown_cells(row, columns)) for line, row in shown)
        return Grid(rows, columns, tuple(folds), tuple(blocks))


def _shown_cells(row: list[str], columns: tuple[int, ...]) -> tuple[str, ...]:
    return tuple(row[j].strip()[:CELL_LENGTH] if j < len(row) else "" for j in columns)


def _used_columns(records: list[Record]) -> set[int]:
    return {j for _, row in records for j, cell in enumerate(row) if cell.strip()}


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in map(str.strip, row) if cell]


def _continues(first: _Run, run: _Run, title: str) -> bool:
    """Return whether a run holds more rows of the table that `first` began."""
    first_rows, rows = first.full_rows, run.full_rows
    if not (first_rows and rows):
        return False
    if _filled(rows[0]) == _filled(first_rows[0]):  # the header again
        return not _is_second_read(first, run, title)
    table, extent = first.extent, run.extent
    if extent.right > table.right + 1 or extent.width <= table.width / 2:
        return False

    # A header names its numbers with words, or is the only row without a name before them.
    top, *body = rows
    columns = zip_longest(top, *(body or [top]), fillvalue="")
    above_numbers = [cells[0] for cells in columns if _mostly_quantities(cells[1:])]
    only_top_is_unnamed = (
        bool(body) and not top[extent.left].strip() and all(row[extent.left].strip() for row in body)
    )
    return _mostly_quantities(above_numbers) and not (only_top_is_unnamed and extent.left != table.left)


def _is_second_read(first: _Run, run: _Run, title: str) -> bool:
    """Return whether a wide run has the times or subjects of `first` again, as a plate read twice has."""
    openings = [_filled(row)[0] for row in first.full_rows]
    again = [_filled(row)[0] for row in run.full_rows]
    is_wide = first.extent.width > (5 if title else 9)
    return openings == again and len(set(openings)) > 2 and is_wide


def _mostly_quantities(cells: list[str] | tuple[str, ...]) -> bool:
    filled = _filled(list(cells))
    return sum(map(is_quantity, filled)) > len(filled) / 2


def _tables_in(runs: list[_Run]) -> list[Range]:
    """Return the table that the runs make, or the several that stand side by side in them."""
    if sum(run.count for run in runs) < _FEWEST_ROWS:
        return []
    head = [record for run in runs for record in run.head][:_HEAD]
    bottom = runs[-1].end
    side_by_side = _side_by_side(head, bottom)
    if len(side_by_side) > 1:
        return side_by_side
    cells = _table_in(head, bottom)
    if cells is None:
        return []
    right = max([cells.right, *(run.extent.right for run in runs[1:])])
    return [replace(cells, right=right)]


def _side_by_side(head: list[Record], bottom: int) -> list[Range]:
    """Return the tables that blank columns part, if they repeat one header. Else they may be one table."""
    stretches = _stretches(_used_columns(head))
    if len(stretches) < 2:
        return []
    tables, headers = [], []
    for stretch in stretches:
        columns = slice(stretch.left, stretch.right + 1)
        inside = [(line, row[columns]) for line, row in head if _filled(row[columns])]
        if stretch.width < 3 or len(inside) < _FEWEST_ROWS:
            continue
        if cells := _table_in(inside, bottom):
            tables.append(_moved(cells, stretch.left))
            headers.append(set(_filled(dict(inside)[cells.top])))
    repeated = all(len(header & headers[0]) > len(headers[0]) / 2 for header in headers)
    return tables if repeated else []


def _stretches(used: set[int]) -> list[_Extent]:
    """Return the stretches of neighbouring columns among those in use."""
    by_use = groupby(range(max(used) + 1), lambda j: j in used)
    stretches = [list(columns) for is_used, columns in by_use if is_used]
    return [_Extent(columns[0], columns[-1]) for columns in stretches]


def _table_in(head: list[Record], bottom: int) -> Range | None:
    """Return the cells from the header to the line `bottom`, if they are a table of numbers with one."""
    layout = find_layout(head, cells_can_split=False)
    body = [row for _, row in head[layout.start :]]
    n_numeric = sum(map(_mostly_quantities, zip_longest(*body, fillvalue="")))
    if not layout.header or len(body) < _FEWEST_ROWS - 1 or n_numeric < 2:
        return None
    used = _used_columns(head[layout.top :])
    if max(used) - min(used) < 2:
        return None
    header_line, _ = head[layout.top]
    return Range(header_line, min(used), bottom, max(used))


def read_sheet(
    records: Callable[[], Iterator[Record]],
    name: str,
    cells: str | None,
    *,
    cells_can_split: bool,
    indent: int = 0,
) -> Table:
    """Return the block `cells`, or else the whole sheet, unless it holds several tables: then the largest.

    `records` can be called again. Their first cells stand in column `indent`.
    """
    wanted = Range.of(cells) if cells else None
    survey = Survey()
    watched = survey.watch(records())
    table = None
    failure = DataError("The file is empty.")
    try:
        if wanted:
            table = _block(watched, name, wanted, indent)
        else:
            table = to_table(watched, name, cells_can_split=cells_can_split, indent=indent)
    except LayoutError as error:
        failure = error
    for _ in watched:  # the survey must see the rest too
        pass
    blocks = survey.blocks()

    if not wanted:
        plates = plate_grids.read(records(), name) if survey.has_plates else None
        if plates:
            return plates
        if main := _block_to_prefer(blocks, table):
            with suppress(LayoutError):
                table = _block(records(), name, _moved(main.cells, indent), indent)
    if table is None:
        raise failure
    return replace(table, grid=_indented(survey.grid(blocks), indent))


def _block_to_prefer(blocks: list[Block], whole_sheet: Table | None) -> Block | None:
    """Return the largest block, unless reading the whole sheet has given that table already."""
    if not blocks:
        return None
    largest = max(block.cells.size for block in blocks)
    main = next(block for block in blocks if block.cells.size > _NEARLY_LARGEST * largest)
    if len(blocks) > 1 or whole_sheet is None or whole_sheet.header_line < main.cells.top:
        return main
    return None


def _indented(grid: Grid, indent: int) -> Grid:
    blocks = tuple(replace(block, cells=_moved(block.cells, indent)) for block in grid.blocks)
    return replace(grid, columns=tuple(j + indent for j in grid.columns), blocks=blocks)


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
