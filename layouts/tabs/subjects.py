"""Subjects: one subject's curves, the equation at work on it, and who else stands out."""

from collections.abc import Mapping

import numpy as np
from dash import html
from dash.development.base_component import Component

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import Clock, number
from edyn_core.figures.catalogue import plots
from edyn_core.figures.theme import SPEED
from edyn_core.figures.units import Units
from edyn_core.inference.peaks import peaks
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Ranking, View
from layouts import cards, picker, widgets
from layouts.ids import Control

_TABLE_ROWS = 10  # rule of thumb: about the height of a plot
_COLUMNS: Mapping[Ranking, str] = {
    "subject": "Subject",
    "points": "Points",
    "drift": "Drift",
    "residual": "Residual",
}


def build(analysis: Analysis) -> list[Component]:
    name = analysis.fit.subjects[analysis.focus]
    start = widgets.time_slider(
        Control.SOLVE_FROM, "Solve from", "solve_from", analysis.clock, analysis.solve_from
    )
    residuals = ", and residuals in per cent" if analysis.data.reading.log else ""
    drawn = [
        *cards.plots(plots(analysis, "subjects"), equation=start),
        cards.panel(
            "ranking",
            "Who stands out",
            html.P(
                "Root mean square of the drift and of the residuals; the peak of speed, with its interval. "
                f"Drift and speed are in {Units.on_page(analysis).scale(SPEED).title}{residuals}.",
                className="caption",
            ),
            _ranking(analysis),
        ),
    ]
    toolbar = html.Div([picker.views(analysis), _exclusions(analysis, name)], className="toolbar interactive")
    return [toolbar, cards.grid("subject-plots", drawn)]


def _leave_out(analysis: Analysis, name: str) -> dict[str, object]:
    """Return the changes to the settings that leave a subject out."""
    changes: dict[str, object] = {"exclude": [*analysis.settings.reading.exclude, name]}
    if name == analysis.settings.study.subject:
        changes["subject"] = None
    return changes


def _exclusions(analysis: Analysis, name: str) -> html.Div:
    excluded = analysis.settings.reading.exclude
    restore = [
        widgets.action(
            f"Bring back {out}", {"exclude": [other for other in excluded if other != out]}, "chip"
        )
        for out in excluded
    ]
    leave = widgets.action("Leave out and refit", _leave_out(analysis, name), id="leave-out")
    return widgets.box("exclusions", [leave, *restore], "buttons")


def _time_with_limits(clock: Clock, time: float, lower: float, upper: float) -> str:
    if not np.isfinite(time):
        return "–"
    if lower < upper:
        return f"{clock.bare(time)} ({clock.bare(lower)}–{clock.bare(upper)})"
    return clock.bare(time)


def _sort_button(view: View, column: Ranking) -> Component:
    """Return a column's title, which sorts by it, or reverses the order if that is by it already."""
    title = _COLUMNS[column]
    if column == view.rank:
        title += " ↑" if view.ascending else " ↓"
        ascending = not view.ascending
    else:
        ascending = column == "subject"  # of numbers, the largest are of interest
    return widgets.action(title, {"rank": column, "ascending": ascending}, "sort", id=f"sort-{column}")


def _ranking(analysis: Analysis) -> html.Div:
    """Return the table of the first subjects in the chosen order."""
    fit, view = analysis.fit, analysis.settings.view
    speed_factor = Units.on_page(analysis).scale(SPEED).factor
    sizes: Mapping[Ranking, Floats] = {
        "points": fit.data.observed_counts.astype(float),
        "drift": speed_factor * fit.drift_size,
        "residual": 100 * fit.residual_size if fit.data.reading.log else fit.residual_size,
    }
    key = np.arange(float(len(fit.subjects))) if view.rank == "subject" else sizes[view.rank]
    order = np.argsort(key if view.ascending else -key, kind="stable")[:_TABLE_ROWS]

    rows = []
    for place, (row, peak) in enumerate(zip(order, peaks(fit, order).to_dict("records"), strict=True), 1):
        name = fit.subjects[row]
        id = f"rank-{place}"
        when = _time_with_limits(analysis.clock, peak["time"], peak["time_lower"], peak["time_upper"])
        rows.append(
            [
                widgets.action(name, {"subject": name}, "link", id=id),
                *(widgets.box(f"{id}-{column}", number(values[row])) for column, values in sizes.items()),
                widgets.box(f"{id}-peak", when),
                widgets.box(f"{id}-speed", number(speed_factor * peak["speed"], 2)),
                widgets.action("leave out", _leave_out(analysis, name), "link interactive", id=f"{id}-out"),
            ]
        )
    sortable = [_sort_button(view, column) for column in _COLUMNS]
    head = [*sortable, "Peak at", "Speed", html.Span("Refit", className="interactive")]
    return cards.table("ranking-table", head, rows, "Subjects, ranked", numeric=True)
