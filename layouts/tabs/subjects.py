"""Subjects: one subject's curves, the equation at work on it, and who else stands out."""

from collections.abc import Callable, Mapping

import numpy as np
from dash import html
from dash.development.base_component import Component

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import number
from edyn_core.figures.catalogue import plots
from edyn_core.figures.theme import SPEED
from edyn_core.figures.units import Units
from edyn_core.inference.peaks import peaks
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Ranking
from layouts import cards, picker, widgets
from layouts.ids import Control

_TABLE_ROWS = 10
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
    changes: dict[str, object] = {"exclude": [*analysis.settings.reading.exclude, name]}
    return changes | ({"subject": None} if name == analysis.settings.study.subject else {})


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


def _with_limits(shown: Callable[[float], str], value: float, lower: float, upper: float) -> str:
    return (
        f"{shown(value)}{f' ({shown(lower)}–{shown(upper)})' * (lower < upper)}"
        if np.isfinite(value)
        else "–"
    )


def _ranking(analysis: Analysis) -> html.Div:
    fit, view, speed = analysis.fit, analysis.settings.view, Units.on_page(analysis).scale(SPEED).factor
    keys: Mapping[Ranking, Floats] = {
        "subject": np.arange(float(len(fit.subjects))),
        "points": fit.data.observed_counts.astype(float),
        "drift": speed * fit.drift_size,
        "residual": fit.residual_size * (100 if fit.data.reading.log else 1),
    }
    order = np.argsort(keys[view.rank] * (1 if view.ascending else -1), kind="stable")[:_TABLE_ROWS]
    peak = peaks(fit, order).to_numpy()
    when = [_with_limits(analysis.clock.bare, *row[:3]) for row in peak.tolist()]
    head = [
        widgets.action(
            title + ((" ↑" if view.ascending else " ↓") if column == view.rank else ""),
            {"rank": column, "ascending": not view.ascending if column == view.rank else column == "subject"},
            "sort",
            id=f"sort-{column}",
        )
        for column, title in _COLUMNS.items()
    ]
    rows = [
        [
            widgets.action(fit.subjects[row], {"subject": fit.subjects[row]}, "link", id=f"rank-{place}"),
            *(widgets.box(f"rank-{place}-{column}", number(keys[column][row])) for column in list(keys)[1:]),
            widgets.box(f"rank-{place}-peak", when[place - 1]),
            widgets.box(f"rank-{place}-speed", number(speed * peak[place - 1, 3], 2)),
            widgets.action(
                "leave out",
                _leave_out(analysis, fit.subjects[row]),
                "link interactive",
                id=f"rank-{place}-out",
            ),
        ]
        for place, row in enumerate(order, 1)
    ]
    return cards.table(
        "ranking-table",
        [*head, "Peak at", "Speed", html.Span("Refit", className="interactive")],
        rows,
        "Subjects, ranked",
        numeric=True,
    )
