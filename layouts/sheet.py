"""The file as a grid, in which the user points at the table and its parts. assets/sheet.js draws it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from dash import dcc, html
from dash.development.base_component import Component

from edyn_core.data.formats.stacking import ALL_ALIKE
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.long import columns_in_use
from edyn_core.data.tables.grid import Grid, letters
from edyn_core.data.tables.table import Table
from layouts import cards, columns, widgets
from layouts.ids import Control
from layouts.state import IN_TIME_UNITS, OF_SUBJECTS, State
from layouts.widgets import action, attributes, box

_SHAPES = {"long": "A row per value", "wide": "A row per subject", "columns": "A column per subject"}
_OF_FILE = ("sheet", "encoding")
# Settings that mean nothing once the table, or its shape, is another.
_OF_TABLE = (*IN_TIME_UNITS, *OF_SUBJECTS, *(name for name in Reading.model_fields if name not in _OF_FILE))
_OF_SHAPE = tuple(name for name in _OF_TABLE if name not in ("cells", "decimal"))
_MOST_BLOCKS = 12  # rule of thumb: buttons for the tables found in one sheet


class _Tool(NamedTuple):
    """What a click in the grid can choose."""

    setting: str
    label: str
    hint: str
    reset: tuple[str, ...]  # the settings that it makes meaningless


_SUBJECT = _Tool("id", "Subject", "Click the column that names the subjects. Shift adds more.", OF_SUBJECTS)
_TIME = _Tool("time", "Time", "Click the column of times. Shift adds a second.", columns.OF_TIME)
_VALUE = _Tool("value", "Measurement", "Click the column of measurements.", columns.OF_VALUES)
_SERIES = _Tool(
    "value",
    "Measurements",
    "Click the first of their columns.",
    (*columns.OF_VALUES, *columns.OF_TIME, "time"),
)
_BLOCK = _Tool(
    "cells",
    "Block of cells",
    "Click the first cell of the header, then the last cell of the table.",
    _OF_TABLE,
)
_TOOLS_BY_SHAPE = {"long": (_SUBJECT, _TIME, _VALUE), "wide": (_SUBJECT, _SERIES), "columns": (_TIME,)}


def build(state: State, table: Table, reading: Reading) -> html.Div:
    """Return the one place in which columns are chosen: from a list, or by a click in the grid below it."""
    grid = table.grid or table.excerpt()
    joined = state.data.joined_subject if state.data else None
    fields = _sheets(table)
    if table.grid or table.source:
        fields.append(_cells(table))
    fields.append(widgets.segments("The table has", "shape", _SHAPES, reading.shape, _OF_SHAPE))
    undo = []
    if state.settings.reading.given().keys() - _OF_FILE:
        undo.append(action("Read it automatically", widgets.cleared(_OF_TABLE), "link"))
    return cards.panel(
        "file",
        f"{table.name} ({table.n_rows:,} rows, {len(table.columns):,} columns)",
        box("file-fields", fields, "file-fields"),
        box("file-blocks", _blocks(table, grid), "file-blocks"),
        box("file-columns", columns.choosers(table, reading, joined), "fields"),
        _grid(table, reading, grid),
        box("file-again", undo),
    )


def _grid(table: Table, reading: Reading, grid: Grid) -> html.Div:
    """Return an empty box whose attributes tell assets/sheet.js what to draw in it."""
    shape = reading.shape or "long"
    cells = {
        "rows": grid.rows,
        "columns": [[column, letters(column)] for column in grid.columns],
        "folds": grid.folds,
    }
    parts = {
        "shape": shape,
        "names": {place: name for name, place in _places(table).items() if place in grid.columns},
        "areas": _areas(table, reading, grid),
        "tools": _tools(table, shape),
        "current": {"id": reading.id, "time": reading.time},
    }
    return box("sheet", None, "sheet", **attributes(data_grid=cells, data_parts=parts))


def _sheets(table: Table) -> list[Component]:
    if len(table.sheets) < 2:
        return []
    options = {ALL_ALIKE: "All with the same columns"} | {name: name for name in table.sheets}
    return [widgets.select(Control.SHEET, "Sheet", "sheet", options, table.sheet, (*_OF_TABLE, "encoding"))]


def _cells(table: Table) -> Component:
    text_input = dcc.Input(
        id=Control.CELLS, value=table.cells or "", debounce=True, placeholder="All, or B52:CU82"
    )
    caption = html.Label("Cells", htmlFor=Control.CELLS, className="label", disable_n_clicks=True)
    return box(
        "cells-field", [caption, widgets.bound(text_input, "cells", "Cells", _OF_TABLE)], "field interactive"
    )


def _blocks(table: Table, grid: Grid) -> list[Component]:
    """Return a button for each table in the sheet, unless there is nothing else to choose."""
    if not grid.blocks or (len(grid.blocks) == 1 and str(grid.blocks[0].cells) == table.cells):
        return []
    buttons = [
        action(
            str(block),
            widgets.cleared(_OF_TABLE) | {"cells": str(block.cells)},
            **attributes(aria_pressed=str(block.cells) == table.cells),
        )
        for block in grid.blocks[:_MOST_BLOCKS]
    ]
    return [html.Span("Tables found", className="label"), *buttons]


def _places(table: Table) -> dict[str, int]:
    """Return the position in the sheet of each of the table's columns."""
    return dict(table.places) or {name: place for place, name in enumerate(table.columns)}


def _areas(table: Table, reading: Reading, grid: Grid) -> list[dict[str, Any]]:
    """Return the cells to colour: each area's part, its columns, and its first and last line."""
    places = _places(table)
    shown = set(grid.columns)
    first, last = int(table.lines[0]), int(table.lines[-1])
    header = table.header_line or (first if table.grid else 0)

    def area(part: str, names: Iterable[str], last_line: int) -> dict[str, Any]:
        in_view = [places[name] for name in names if places[name] in shown]
        return {"part": part, "columns": in_view, "lines": [header, last_line]}

    in_header = _part_in_header(reading)
    areas = [area("table", table.columns, last)]
    for part, names in columns_in_use(table, reading).items():
        areas.append(area(part, names, last))
        if part == "value" and in_header:
            areas.append(area(in_header, names, first - 1))
    return areas


def _part_in_header(reading: Reading) -> str | None:
    """Return what the headers of the columns of values stand for, unless the table is long."""
    if reading.shape == "wide":
        return "value" if reading.time else "time"
    if reading.shape == "columns":
        return "id"
    return None


def _tools(table: Table, shape: str) -> list[dict[str, Any]]:
    tools = list(_TOOLS_BY_SHAPE[shape])
    if table.grid:
        tools.append(_BLOCK)
    return [tool._asdict() for tool in tools]
