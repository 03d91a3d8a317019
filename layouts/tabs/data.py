"""Data: how the file is read, what became of each row, and the design of the study."""

import json
from collections.abc import Iterable

from dash import html
from dash.development.base_component import Component

from edyn_core.data.auctions.bid_histories import bid_columns
from edyn_core.data.labels import Labels
from edyn_core.data.reading import Reading
from edyn_core.data.tables.table import Table
from edyn_core.figures import curves
from edyn_core.figures.units import Units
from edyn_core.sentences import notices
from edyn_core.study.settings import literals
from layouts import auctions, cards, columns, sheet, widgets
from layouts.ids import Control
from layouts.state import IN_TIME_UNITS, OF_SUBJECTS, State
from layouts.tabs import outliers

_ORIGINS = {
    "calendar": "As given",
    "first": "Each subject's first observation",
    "start": "A start column",
    "end": "An auction's end",
}
_DECIMALS = {"point": "Point (1.5)", "comma": "Comma (1,5)"}
_DATE_ORDERS = {"day-first": "Day first (31/12)", "month-first": "Month first (12/31)"}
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


def build(state: State, table: Table, reading: Reading) -> list[Component]:
    preparation = cards.panel(
        "preparation",
        "Preparation",
        widgets.box("row-filter", _filter(table, reading)),
        widgets.box("steps", _steps(table, reading)),
        widgets.box("time-fields", _times(table, reading), "fields"),
        html.Details(
            [
                html.Summary("Names and units on show"),
                widgets.box("name-fields", _names(state, reading), "fields"),
            ],
            open=columns.unnamed(reading.time, reading.value),
        ),
        html.Details(
            [html.Summary("File format"), widgets.box("format-fields", _format(table, reading), "fields")]
        ),
    )
    drawn = _plots(state)
    as_read, design = drawn[:1], drawn[1:]  # both are empty if the table could not be read
    return [
        widgets.box("question", columns.question(state.readings) if state.readings else None),
        widgets.box("outliers", outliers.build(state.analysis) if state.analysis else None),
        cards.grid("data-file", [sheet.build(state, table, reading), *as_read], "lopsided" if drawn else ""),
        cards.grid("data-controls", [preparation, *design]),
        widgets.box("data-account", _account(state)),
    ]


def _plots(state: State) -> list[Component]:
    if state.data is None:
        return []
    units = Units.of_levels(state.data, linear=state.settings.study.own_scale)
    return cards.plots(plot.in_units(units) for plot in curves.plots(state.data, state.window))


def _as_options(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}


def _filter(table: Table, reading: Reading) -> Component:
    chosen = reading.where or ()
    filters = [(column, level) for column, levels in table.levels.items() for level in levels]
    filters += chosen
    return widgets.select(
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


def _steps(table: Table, reading: Reading) -> list[Component]:
    """Return the switches of the steps that prepare the values."""
    steps: list[Component] = []
    if reading.shape == "long":
        steps.append(widgets.switch("Replay bids to live prices", "replay", bool(reading.replay)))
    if reading.replay:
        if reading.closing_price or bid_columns(table).closing_price:
            label = "End each auction on its closing price"
            steps.append(widgets.switch(label, "settle", bool(reading.settle)))
        steps.append(auctions.price_rule(reading))
    return [
        *steps,
        widgets.switch("Each value holds until the next row", "hold", bool(reading.hold), ("k", "flip")),
        widgets.switch("Take logarithms", "log", bool(reading.log)),
        widgets.switch(
            "Put each subject's time on a 0–1 scale", "rescale", bool(reading.rescale), IN_TIME_UNITS
        ),
    ]


def _times(table: Table, reading: Reading) -> list[Component]:
    origins = {name: text for name, text in _ORIGINS.items() if name != "end" or reading.replay}
    fields: list[Component] = [
        columns.select(
            Control.TIME_UNIT,
            "Time unit",
            "time_unit",
            _as_options(literals("time_unit")),
            reading,
            IN_TIME_UNITS,
            clearable=True,
            placeholder="As given",
        ),
        columns.select(
            Control.ORIGIN,
            "Count time from",
            "origin",
            origins,
            reading,
            (*IN_TIME_UNITS, "start", "end", "epoch"),
        ),
    ]
    if reading.origin == "start":
        fields.append(
            columns.select(
                Control.START, "Start column", "start", _as_options(table.columns), reading, IN_TIME_UNITS
            )
        )
    return fields


def _names(state: State, reading: Reading) -> list[Component]:
    labels = state.data.labels if state.data else Labels()
    fields = {
        Control.VALUE_NAME: ("Measurement", "value_name", labels.value),
        Control.TIME_NAME: ("Time", "time_name", labels.time),
        Control.UNIT_NAME: ("Unit of time", "unit_name", labels.unit or "such as weeks"),
    }
    return [
        widgets.text_box(control, label, name, getattr(reading, name) or "", hint)
        for control, (label, name, hint) in fields.items()
    ]


def _format(table: Table, reading: Reading) -> list[Component]:
    fields: list[Component] = [
        columns.select(
            Control.DECIMAL, "Decimal mark", "decimal", _DECIMALS, reading, IN_TIME_UNITS, clearable=True
        ),
        columns.select(
            Control.DATE_ORDER, "Dates", "date_order", _DATE_ORDERS, reading, IN_TIME_UNITS, clearable=True
        ),
    ]
    if table.encoding:
        fields.append(
            columns.select(
                Control.ENCODING,
                "Characters",
                "encoding",
                _ENCODINGS,
                reading,
                (*IN_TIME_UNITS, *OF_SUBJECTS, "id", "time", "value", "where"),
                clearable=True,
            )
        )
    return fields


def _account(state: State) -> Component | None:
    """Return the record of what was done. What needs a decision stands above, among the warnings."""
    if state.data is None:
        return None
    analysis = state.analysis
    data = analysis.fit.data if analysis else state.data
    sections: dict[str, list[str]] = {
        "How the file was read": list(data.remarks),
        "Rows left out or merged": list(map(str, data.tallies)),
    }
    if analysis:
        tuning: list[str] = list(analysis.fit.remarks)
        if on_method := notices.on_method(analysis):
            tuning.insert(0, on_method)
        sections["How the fit was tuned"] = tuning
    parts = [
        html.Details([html.Summary(f"{title} ({len(notes)})"), cards.sentences(f"notes-{i}", notes, "notes")])
        for i, (title, notes) in enumerate(sections.items())
        if notes
    ]
    return cards.panel("account", "The record", widgets.box("notes", parts, "record"))
