"""The file as a grid, in which the user points at the table and its parts. assets/sheet.js draws it."""

from typing import Any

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
_OF_TABLE = (*IN_TIME_UNITS, *OF_SUBJECTS, *(name for name in Reading.model_fields if name not in _OF_FILE))
_OF_SHAPE = tuple(name for name in _OF_TABLE if name not in ("cells", "decimal"))
_MOST_BLOCKS = 12


def build(state: State, table: Table, reading: Reading) -> html.Div:
    """Return the one place in which columns are chosen: from a list, or by a click in the grid below it."""
    chosen, joined = state.settings.reading, state.data.joined_subject if state.data else None
    grid, shape = table.grid or table.excerpt(), reading.shape or "long"
    size = f"{table.n_rows:,} rows, {len(table.columns):,} columns"
    fields = [*_sheets(table), *([_cells(table)] if table.grid or table.source else [])]
    again = (
        [action("Read it automatically", widgets.cleared(_OF_TABLE), "link")]
        if chosen.given().keys() - _OF_FILE
        else []
    )
    return cards.panel(
        "file",
        f"{table.name} ({size})",
        box(
            "file-fields",
            [*fields, widgets.segments("The table has", "shape", _SHAPES, reading.shape, _OF_SHAPE)],
            "file-fields",
        ),
        box("file-blocks", _blocks(table, grid), "file-blocks"),
        box("file-columns", columns.choosers(table, reading, joined), "fields"),
        box(
            "sheet",
            None,
            "sheet",
            **attributes(
                data_grid={
                    "rows": grid.rows,
                    "columns": [[column, letters(column)] for column in grid.columns],
                    "folds": grid.folds,
                },
                data_parts={
                    "shape": shape,
                    "names": {place: name for name, place in _places(table).items() if place in grid.columns},
                    "areas": _areas(table, reading, grid),
                    "tools": _tools(table, shape),
                    "current": {"id": reading.id, "time": reading.time},
                },
            ),
        ),
        box("file-again", again),
    )


def _sheets(table: Table) -> list[Component]:
    if len(table.sheets) < 2:
        return []
    options = {ALL_ALIKE: "All with the same columns"} | {name: name for name in table.sheets}
    return [widgets.select(Control.SHEET, "Sheet", "sheet", options, table.sheet, (*_OF_TABLE, "encoding"))]


def _cells(table: Table) -> Component:
    entry = dcc.Input(
        id=Control.CELLS, value=table.cells or "", debounce=True, placeholder="All, or B52:CU82"
    )
    caption = html.Label("Cells", htmlFor=Control.CELLS, className="label", disable_n_clicks=True)
    return box(
        "cells-field", [caption, widgets.bound(entry, "cells", "Cells", _OF_TABLE)], "field interactive"
    )


def _blocks(table: Table, grid: Grid) -> list[Component]:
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
    return dict(table.places) or {name: place for place, name in enumerate(table.columns)}


def _areas(table: Table, reading: Reading, grid: Grid) -> list[dict[str, Any]]:
    """The cells to colour: each a part, its columns, and its first and last line."""
    places, shown, first, last = _places(table), set(grid.columns), int(table.lines[0]), int(table.lines[-1])
    header = table.header_line or (first if table.grid else 0)
    named_above = {"wide": "time" if not reading.time else "value", "columns": "id"}.get(reading.shape or "")
    areas = [("table", table.columns, header, last)]
    for part, names in columns_in_use(table, reading).items():
        areas.append((part, names, header, last))
        if part == "value" and named_above:
            areas.append((named_above, names, header, first - 1))
    return [
        {"part": part, "columns": [places[name] for name in names if places[name] in shown], "lines": lines}
        for part, names, *lines in areas
    ]


def _tools(table: Table, shape: str) -> list[dict[str, Any]]:
    """What a click can choose: the setting, its label, a hint, and the settings that it makes meaningless."""
    subject = ("id", "Subject", "Click the column that names the subjects. Shift adds more.", OF_SUBJECTS)
    time = ("time", "Time", "Click the column of times. Shift adds a second.", columns.OF_TIME)
    value = ("value", "Measurement", "Click the column of measurements.", columns.OF_VALUES)
    series = (
        "value",
        "Measurements",
        "Click the first of their columns.",
        (*columns.OF_VALUES, *columns.OF_TIME, "time"),
    )
    block = (
        "cells",
        "Block of cells",
        "Click the first cell of the header, then the last cell of the table.",
        _OF_TABLE,
    )
    by_shape: dict[str, list[tuple[str, str, str, tuple[str, ...]]]] = {
        "long": [subject, time, value],
        "wide": [subject, series],
        "columns": [time],
    }
    return [
        dict(zip(("setting", "label", "hint", "reset"), tool, strict=True))
        for tool in [*by_shape[shape], *[block] * bool(table.grid)]
    ]
