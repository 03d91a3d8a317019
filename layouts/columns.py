"""The choice of subject, time and measurement, beside the curves that it gives."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from dash import html
from dash.development.base_component import Component

from edyn_core.data.choices import birth_column
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.wide import families
from edyn_core.data.tables.table import Table
from edyn_core.figures import curves
from edyn_core.figures.plot import Plot
from edyn_core.figures.units import Units
from layouts import cards, widgets
from layouts.ids import Control
from layouts.state import IN_TIME_UNITS, OF_SUBJECTS, Readings

# Settings that mean nothing once another column is the time, or the measurement.
OF_TIME = (
    *IN_TIME_UNITS,
    "rescale",
    "time_unit",
    "origin",
    "start",
    "end",
    "epoch",
    "date_order",
    "time_name",
    "unit_name",
)
OF_VALUES = (
    "new_subject",
    "replay",
    "price_rule",
    "restore",
    "log",
    "hold",
    "k",
    "smoothness",
    "flip",
    "drivers",
    "value_name",
)
_MOST_MEASURES = 300  # rule of thumb: a longer list is no help


def select(
    control: Control,
    label: str,
    name: str,
    options: Mapping[str, str],
    reading: Reading,
    reset: Iterable[str] = (),
    **props: Any,
) -> html.Div:
    """Return the list for one setting of the reading. Its present value is always among the options."""
    value = getattr(reading, name)
    if value is not None and value not in options:
        options = {value: value, **options}
    props.setdefault("placeholder", "Automatic")
    return widgets.select(control, label, name, options, value, reset, **props)


def choosers(table: Table, reading: Reading, joined: str | None = None) -> list[Component]:
    """Return the lists for the subject, the time and the measurement, as far as the table's shape has them.

    `joined` is a subject of two columns that the data suggest.
    """
    columns = {name: name for name in table.columns}
    fields: list[Component] = []
    if reading.shape != "columns":
        subjects = {joined: joined, **columns} if joined else columns
        fields.append(select(Control.ID, "Subject", "id", subjects, reading, OF_SUBJECTS))
    if reading.shape != "wide":
        fields.append(select(Control.TIME, "Time", "time", columns, reading, OF_TIME))
    if reading.shape == "wide" and reading.value:
        first_columns = [next(iter(family)) for family in families(table).values()]
        series = {name: f"{name} …" for name in first_columns}
        fields.append(
            select(Control.VALUE, "Measurement", "value", series, reading, (*OF_VALUES, *IN_TIME_UNITS))
        )
    elif reading.shape != "columns":
        fields.append(select(Control.VALUE, "Measurement", "value", columns, reading, OF_VALUES))
    return fields


def measure(table: Table, reading: Reading) -> list[Component]:
    """Return a list of a column's values if the last filter keeps one of them, as with stacked measures."""
    if not reading.where or reading.replay:
        return []
    column, _ = reading.where[-1]
    levels = table.levels.get(column, ())
    if not 2 <= len(levels) < _MOST_MEASURES:
        return []
    other_filters = [(name, level) for name, level in reading.where if name != column]
    options = {json.dumps([*other_filters, (column, level)]): level for level in levels}
    current = json.dumps(reading.where)
    if current not in options:
        return []
    reset = (*OF_VALUES, *IN_TIME_UNITS, "subject")
    return [widgets.select(Control.MEASURE, column, "where", options, current, reset)]


def unnamed(*names: str | None) -> bool:
    """Return whether any name reads like "column 3", for want of a header."""
    return any(re.fullmatch(r"column \d+", name or "") for name in names)


def age_offer(table: Table, reading: Reading) -> list[Component]:
    """Return a button that counts time from birth, if the table has dates of birth."""
    if (birth := birth_column(table, reading)) is None:
        return []
    changes = widgets.cleared((*IN_TIME_UNITS, "epoch", "time_unit")) | {"origin": "start", "start": birth}
    return [widgets.action("Use age as the time", changes, "link")]


def question(readings: Readings) -> Component:
    """Return each likely reading as a small plot, or with the reason why it has none."""
    plots = []
    for i, (line, (settings, data)) in enumerate(readings.items(), 1):
        title = line[0].upper() + line[1:]
        changes = widgets.cleared((*IN_TIME_UNITS, "subject")) | dict(settings)
        choose = widgets.action("Read it this way", changes, "button primary", id=f"reading-{i}")
        if isinstance(data, str):
            plots.append(cards.panel(f"option-{i}", title, html.P(data, className="caption"), choose))
        else:
            size = f"{len(data.subjects):,} subjects, {len(data.time):,} observations."
            drawn = Plot(f"option-{i}", title, size, curves.raw(data, [curves.lines(data)]))
            plots.append(cards.plot(drawn.in_units(Units.of_levels(data)), choose))
    return cards.grid("options", plots, "choices")
