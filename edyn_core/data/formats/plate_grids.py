"""A plate reader's export with a grid of the wells for each time, and a few labelled lines above each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edyn_core.data.formats.layout import Record
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import TEXT, Column
from edyn_core.data.tables.table import Table, unique_names

_WIDTHS = (6, 8, 12, 24)  # of plates with 24, 48, 96 and 384 wells
_FEWEST_GRIDS = 3  # fewer times make no curve
_LABELLED = re.compile(r"(?P<title>[^\W\d][^\d:=]*?)\s*[:=\s]\s*(?P<text>-?\d.*)")  # such as "Time: 5 min"


class _Well(NamedTuple):
    line: int
    name: str  # such as "B7"
    value: str


@dataclass
class _Grid:
    labels: dict[str, str]  # what the lines above it say, by their titles
    places: dict[int, str]  # the number of the wells in each column of the file
    wells: list[_Well] = field(default_factory=list)

    def add_row(self, line: int, letter: str, row: list[str]) -> None:
        for j, number in self.places.items():
            if j < len(row) and row[j].strip():
                self.wells.append(_Well(line, letter + number, row[j].strip()))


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
    grid_of_well = np.repeat(np.arange(len(grids)), [len(grid.wells) for grid in grids])
    labels = _changing_labels(grids)
    labels["cycle"] = [str(i + 1) for i in range(len(grids))]
    lines, well_names, values = zip(*wells, strict=True)
    columns = [
        Column.of(well_names),
        Column.of([well_name[0] for well_name in well_names]),
        *(Column(np.array(cells, dtype=TEXT()), grid_of_well) for cells in labels.values()),
        Column.of(values),
    ]
    data = dict(zip(unique_names(["well", "plate row", *labels, "value"]), columns, strict=True))
    remark = f"The file holds {len(grids):,} grids of wells, which were read as one plate at as many times."
    return Table(name, data, np.array(lines), remarks=(remark,))


def _changing_labels(grids: list[_Grid]) -> dict[str, list[str]]:
    """Return what each grid says under each title, for the titles under which they differ."""
    # The first grid has the file's preamble above it, so the titles are taken from the last.
    labels = {title: [grid.labels.get(title, "") for grid in grids] for title in grids[-1].labels}
    return {title: cells for title, cells in labels.items() if len(set(cells)) > 1}


def _grids(records: Iterator[Record]) -> tuple[list[_Grid], int]:
    """Return the grids that have wells, and the number of cells in the file."""
    grids: list[_Grid] = []
    labels: dict[str, str] = {}
    n_cells = 0
    for line, row in records:
        cells = [cell for cell in map(str.strip, row) if cell]
        if not cells:
            continue
        n_cells += len(cells)
        if is_header(row):
            places = {j: cell for j, cell in enumerate(map(str.strip, row)) if cell.isdigit()}
            grids.append(_Grid(labels, places))
            labels = {}
        elif grids and re.fullmatch("[A-P]", cells[0]):
            grids[-1].add_row(line, cells[0], row)
        else:
            title, text = _label(cells)
            labels[title] = text
    return [grid for grid in grids if grid.wells], n_cells


def _label(cells: list[str]) -> tuple[str, str]:
    """Return the title and the text of a line above a grid."""
    if len(cells) > 1:
        return cells[0].rstrip(":= "), cells[1]
    if match := _LABELLED.fullmatch(cells[0][:200]):
        return match["title"], match["text"]
    return "label", cells[0]
