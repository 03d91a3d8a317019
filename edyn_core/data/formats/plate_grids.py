"""A plate reader's export with a grid of the wells for each time, and a few labelled lines above each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from edyn_core.data.formats.layout import Record
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import TEXT, Column
from edyn_core.data.tables.table import Table, unique_names

_WIDTHS = (6, 8, 12, 24)  # of plates with 24, 48, 96 and 384 wells
_FEWEST_GRIDS = 3
_LABELLED = re.compile(r"([^\W\d][^\d:=]*?)\s*[:=\s]\s*(-?\d.*)")  # such as "Time: 5 min"


@dataclass
class _Grid:
    labels: dict[str, str]  # what the lines above it say, by their titles
    places: dict[int, str]  # the number of the wells in each column of the file
    wells: list[tuple[int, str, str]] = field(default_factory=list)  # a line, a well and its value


def is_header(row: list[str]) -> bool:
    """Return whether the row numbers the columns of a plate, perhaps after a mark in the corner."""
    if len(row) <= min(_WIDTHS):
        return False
    cells = [cell for cell in map(str.strip, row) if cell]
    numbers = cells[cells.index("1") :] if "1" in cells[:2] else []
    return len(numbers) in _WIDTHS and numbers == [str(i + 1) for i in range(len(numbers))]


def read(records: Iterator[Record], name: str) -> Table | None:
    """Return a row for each well of each grid, if most of the file's cells are in such grids."""
    grids, n_cells = _grids(records)
    wells = [well for grid in grids for well in grid.wells]
    if len(grids) < _FEWEST_GRIDS or len(wells) < n_cells / 2:
        return None
    limits.check_shape(len(wells))
    which = np.repeat(np.arange(len(grids)), [len(grid.wells) for grid in grids])
    # The first grid has the file's preamble above it, so the titles are taken from the last.
    labels = {title: [grid.labels.get(title, "") for grid in grids] for title in grids[-1].labels}
    labels = {title: cells for title, cells in labels.items() if len(set(cells)) > 1}
    labels["cycle"] = [str(i + 1) for i in range(len(grids))]
    lines, called, values = zip(*wells, strict=True)
    columns = [
        Column.of(called),
        Column.of([well[0] for well in called]),
        *(Column(np.array(cells, dtype=TEXT()), which) for cells in labels.values()),
        Column.of(values),
    ]
    data = dict(zip(unique_names(["well", "plate row", *labels, "value"]), columns, strict=True))
    remark = f"The file holds {len(grids):,} grids of wells, which were read as one plate at as many times."
    return Table(name, data, np.array(lines), remarks=(remark,))


def _grids(records: Iterator[Record]) -> tuple[list[_Grid], int]:
    """Return those that have wells, and the number of cells in the file."""
    grids: list[_Grid] = []
    labels: dict[str, str] = {}
    n_cells = 0
    for line, row in records:
        cells = [cell for cell in map(str.strip, row) if cell]
        n_cells += len(cells)
        if is_header(row):
            grids.append(
                _Grid(labels, {j: cell.strip() for j, cell in enumerate(row) if cell.strip().isdigit()})
            )
            labels = {}
        elif grids and cells and re.fullmatch("[A-P]", cells[0]):
            numbered = ((number, row[j].strip()) for j, number in grids[-1].places.items() if j < len(row))
            grids[-1].wells += [(line, cells[0] + number, value) for number, value in numbered if value]
        elif len(cells) > 1:
            labels[cells[0].rstrip(":= ")] = cells[1]
        elif cells:
            match = _LABELLED.fullmatch(cells[0][:200])
            labels |= {match[1]: match[2]} if match else {"label": cells[0]}
    return [grid for grid in grids if grid.wells], n_cells
