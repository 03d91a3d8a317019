"""Data: how the file is read, what became of each row, and the design of the study."""

import json
from collections.abc import Iterable
from typing import Any

from dash import html
from dash.development.base_component import Component

from edyn_core.base.arrays import Floats
from edyn_core.data.auctions import bid_columns
from edyn_core.data.observe import is_bid_history
from edyn_core.data.reading import Reading
from edyn_core.data.tables.table import Table
from edyn_core.study import cautions
from edyn_core.study.settings import literals
from layouts import cards, widgets
from layouts.figures import checks
from layouts.ids import Control
from layouts.state import IN_TIME_UNITS, OF_SUBJECTS, State
from layouts.tabs import slips

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _CELL_LENGTH = 8, 30, 40
_OF_TIME = ("time_unit", "origin", "start", "epoch", "date_order")
_ORIGINS = {"calendar": "As given", "first": "Each subject's first observation", "start": "A start column"}
_DECIMALS = {"point": "Point (1.5)", "comma": "Comma (1,5)"}
_DATE_ORDERS = {"day-first": "Day first (31/12)", "month-first": "Month first (12/31)"}
_SHAPES = {"long": "A row a measurement", "wide": "A row a subject"}
_ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp949": "Korean",
}


def build(
    state: State, table: Table, reading: Reading, pairs: tuple[Floats, Floats] | None
) -> list[Component]:
    panels = [
        cards.panel(
            "mapping", "Columns and rows", widgets.box("mapping-fields", _mapping(table, reading), "fields")
        ),
        cards.panel(
            "preparation",
            "Preparation",
            widgets.box("steps", _steps(table, reading)),
            widgets.box("time-fields", _times(table, reading), "fields"),
            html.Details(
                [html.Summary("File format"), widgets.box("format-fields", _format(table, reading), "fields")]
            ),
        ),
    ]
    return [
        widgets.box("slips", slips.build(state.analysis) if state.analysis else None),
        cards.grid("data-controls", panels),
        cards.grid("data-account", account(state, pairs)),
        _preview(table),
    ]


def _same(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}


def _select(
    control: Control,
    label: str,
    name: str,
    options: dict[str, str],
    reading: Reading,
    reset: Iterable[str] = (),
    **props: Any,
) -> html.Div:
    value = getattr(reading, name)
    options = options if value is None or value in options else {value: value} | options
    return widgets.select(
        control, label, name, options, value, reset, **{"placeholder": "Automatic", **props}
    )


def _mapping(table: Table, reading: Reading) -> list[Component]:
    columns, fields = _same(table.columns), []
    if len(table.sheets) > 1:
        everything = (*IN_TIME_UNITS, *OF_SUBJECTS, *Reading.model_fields)
        fields.append(
            widgets.select(Control.SHEET, "Sheet", "sheet", _same(table.sheets), table.sheet, everything)
        )
    fields.append(_select(Control.ID, "Subject", "id", columns, reading, OF_SUBJECTS))
    if reading.shape != "wide":
        fields.append(_select(Control.TIME, "Time", "time", columns, reading, (*IN_TIME_UNITS, *_OF_TIME)))
    if reading.shape != "wide" or reading.value:
        label = "Series that includes" if reading.shape == "wide" else "Measurement"
        fields.append(
            _select(Control.VALUE, label, "value", columns, reading, ("new_subject", "replay", "restore"))
        )

    chosen = reading.where or ()
    filters = [*((column, level) for column, levels in table.levels.items() for level in levels), *chosen]
    where = widgets.select(
        Control.WHERE,
        "Keep only rows with",
        "where",
        {json.dumps(pair): " = ".join(pair) for pair in filters},
        [json.dumps(pair) for pair in chosen],
        (*IN_TIME_UNITS, "subject", "group", "group_a", "group_b"),
        multi=True,
        clearable=True,
        placeholder="All rows",
    )
    return [*fields, where]


def _steps(table: Table, reading: Reading) -> list[Component]:
    replay = widgets.switch("Replay proxy bids to live prices", "replay", bool(reading.replay))
    settle = widgets.switch("End each auction on its closing price", "settle", bool(reading.settle))
    return [
        *([replay] if is_bid_history(table) or reading.replay else []),
        *([settle] if reading.replay and (reading.closing_price or bid_columns(table).closing_price) else []),
        widgets.switch("Each value holds until the next row", "hold", bool(reading.hold), ("k", "flip")),
        widgets.switch("Take logarithms", "log", bool(reading.log)),
        widgets.switch("Put each subject's time on a 0–1 scale", "rescale", reading.rescale, IN_TIME_UNITS),
    ]


def _times(table: Table, reading: Reading) -> list[Component]:
    fields: list[Component] = [
        _select(
            Control.TIME_UNIT,
            "Time unit",
            "time_unit",
            _same(literals("time_unit")),
            reading,
            IN_TIME_UNITS,
            clearable=True,
            placeholder="As given",
        ),
        _select(
            Control.ORIGIN, "Count time from", "origin", _ORIGINS, reading, (*IN_TIME_UNITS, "start", "epoch")
        ),
    ]
    if reading.origin == "start":
        fields.append(
            _select(Control.START, "Start column", "start", _same(table.columns), reading, IN_TIME_UNITS)
        )
    return fields


def _format(table: Table, reading: Reading) -> list[Component]:
    mapping = (*IN_TIME_UNITS, *OF_SUBJECTS, "id", "time", "value")
    fields: list[Component] = [
        _select(Control.SHAPE, "Shape", "shape", _SHAPES, reading, mapping, clearable=True),
        _select(
            Control.DECIMAL, "Decimal mark", "decimal", _DECIMALS, reading, IN_TIME_UNITS, clearable=True
        ),
        _select(
            Control.DATE_ORDER, "Dates", "date_order", _DATE_ORDERS, reading, IN_TIME_UNITS, clearable=True
        ),
    ]
    if table.encoding:
        fields.append(
            _select(
                Control.ENCODING,
                "Characters",
                "encoding",
                _ENCODINGS,
                reading,
                (*mapping, "where"),
                clearable=True,
            )
        )
    return fields


def account(state: State, pairs: tuple[Floats, Floats] | None) -> list[Component]:
    if state.data is None or pairs is None:
        return []
    notes = cautions.notes(state.analysis) if state.analysis else state.data.notes
    return [
        cards.panel(
            "account", "What was chosen, dropped or merged", cards.sentences("notes", notes, "notes")
        ),
        cards.plot(
            "graph-design",
            "Design: pairs of times seen in one subject",
            "The covariance has support where there is colour. The orange square is the window.",
            checks.design(state.data, *pairs, state.window),
        ),
    ]


def _preview(table: Table) -> html.Div:
    def cut(cells: Iterable[str]) -> list[str]:
        return [cell if len(cell) <= _CELL_LENGTH else f"{cell[:_CELL_LENGTH]}…" for cell in cells][
            :_PREVIEW_COLUMNS
        ]

    title = f"First rows of {table.name} ({table.n_rows:,} rows, {len(table.columns):,} columns)"
    rows = map(cut, table.preview(_PREVIEW_ROWS))
    return cards.panel("preview", title, cards.table("preview-table", cut(table.columns), rows, "First rows"))
