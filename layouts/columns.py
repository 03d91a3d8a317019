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
_MOST_MEASURES = 300


def select(
    control: Control,
    label: str,
    name: str,
    options: Mapping[str, str],
    reading: Reading,
    reset: Iterable[str] = (),
    **props: Any,
) -> html.Div:
    value = getattr(reading, name)
    options = options if value is None or value in options else {value: value, **options}
    return widgets.select(
        control, label, name, options, value, reset, **{"placeholder": "Automatic", **props}
    )


def choosers(table: Table, reading: Reading, joined: str | None = None) -> list[Component]:
    """`joined` is a subject of two columns that the data suggest."""
    columns, fields = {name: name for name in table.columns}, list[Component]()
    if reading.shape != "columns":
        fields.append(
            select(
                Control.ID,
                "Subject",
                "id",
                ({joined: joined} if joined else {}) | columns,
                reading,
                OF_SUBJECTS,
            )
        )
    if reading.shape != "wide":
        fields.append(select(Control.TIME, "Time", "time", columns, reading, OF_TIME))
    if reading.shape == "wide" and reading.value:
        series = {next(iter(family)): f"{next(iter(family))} …" for family in families(table).values()}
        fields.append(
            select(Control.VALUE, "Measurement", "value", series, reading, (*OF_VALUES, *IN_TIME_UNITS))
        )
    elif reading.shape != "columns":
        fields.append(select(Control.VALUE, "Measurement", "value", columns, reading, OF_VALUES))
    return fields


def measure(table: Table, reading: Reading) -> list[Component]:
    """Where one value of a column is kept, as of stacked measures, the others are one click away."""
    where = reading.where or ()
    if (
        not where
        or reading.replay
        or len(levels := table.levels.get(where[-1][0], ())) not in range(2, _MOST_MEASURES)
    ):
        return []
    column, kept = where[-1][0], [pair for pair in where if pair[0] != where[-1][0]]
    options = {json.dumps([*kept, (column, level)]): level for level in levels}
    current = json.dumps(where)
    if current not in options:
        return []
    return [
        widgets.select(
            Control.MEASURE, column, "where", options, current, (*OF_VALUES, *IN_TIME_UNITS, "subject")
        )
    ]


def unnamed(*names: str | None) -> bool:
    """Whether any reads like "column 3", for want of a header."""
    return any(re.fullmatch(r"column \d+", name or "") for name in names)


def age_offer(table: Table, reading: Reading) -> list[Component]:
    if (birth := birth_column(table, reading)) is None:
        return []
    changes = widgets.cleared((*IN_TIME_UNITS, "epoch", "time_unit")) | {"origin": "start", "start": birth}
    return [widgets.action("Use age as the time", changes, "link")]


def question(readings: Readings) -> Component:
    """Each likely reading as a small plot, or the reason why it has none."""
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
