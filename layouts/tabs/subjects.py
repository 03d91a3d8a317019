"""Subjects: one subject's curves, the equation at work on it, and who else stands out."""

from collections.abc import Mapping

import numpy as np
from dash import html
from dash.development.base_component import Component

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import number
from edyn_core.data.held import values_at
from edyn_core.estimation.registry import estimator_of
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Ranking
from layouts import cards, sample, widgets
from layouts.figures import drift, subject, theme
from layouts.ids import Control, Pickable
from layouts.tabs import picker

_TABLE_ROWS = 10
_STEPS = "Steps have no speed: this is their outline in K shapes, which overshoots around a jump."
_COLUMNS: Mapping[Ranking, str] = {
    "subject": "Subject",
    "points": "Points",
    "drift": "Drift",
    "residual": "Residual",
}


def build(analysis: Analysis, own: subject.Portrait) -> list[Component]:
    fit, row = analysis.fit, own.row
    name, rows = fit.subjects[row], sample.subjects(fit, row)
    gap = estimator_of(fit.model).equation_caveat
    levels = values_at(fit.data.take(rows), fit.t) if fit.data.reading.hold else fit.curves(rows).trajectories
    plots = [
        cards.plot(
            "graph-subject",
            f"{name}: level X(t)",
            "Its observations and its curve, given them and the fitted model."
            if own.bands
            else "Its value at every moment, and the rows that set it.",
            subject.level(fit, own, analysis.slips),
        ),
        cards.plot(
            "graph-subject-speed",
            "Speed X′(t)",
            " ".join(
                ["How fast it moves, beside the mean speed.", *(own.bands.notes if own.bands else [_STEPS])]
            ),
            subject.speed(fit, own),
        ),
        cards.plot(
            "graph-subject-drift",
            "Drift Z(t)",
            "The part of its speed that its level does not explain.",
            subject.drift(fit, own),
        ),
        cards.plot(
            "graph-subject-split",
            "Where its speed comes from",
            "The three broken lines add up to X′.",
            subject.split(fit, own),
        ),
        cards.plot(
            "graph-equation",
            "The equation at work",
            f"Solved forward with and without this subject's drift: the gap is what R² measures. {gap}",
            subject.equation(fit, own),
            widgets.time_slider(
                Control.SOLVE_FROM, "Solve from", "solve_from", analysis.clock, analysis.solve_from
            ),
        ),
        cards.plot(
            "graph-flow",
            "The flow without drift",
            "Where a curve at any level would be carried. Lines converge where β < 0 and spread where β > 0.",
            subject.flow(fit, own),
        ),
        cards.plot(
            Pickable.CURVES,
            "Among the others",
            f"Every subject's curve. Click one to choose it.{cards.sampled(fit, len(rows))}",
            drift.paths(fit, rows, levels, theme.level_title(fit.data), row),
        ),
        cards.panel(
            "ranking",
            "Who stands out",
            html.P(
                "Root mean square of the drift, and of the distance from points to curve.",
                className="caption",
            ),
            _ranking(analysis),
        ),
    ]
    toolbar = html.Div([picker.build(analysis), _exclusions(analysis, name)], className="toolbar interactive")
    return [toolbar, cards.grid("subject-plots", plots)]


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


def _ranking(analysis: Analysis) -> html.Div:
    fit, view = analysis.fit, analysis.settings.view
    keys: Mapping[Ranking, Floats] = {
        "subject": np.arange(float(len(fit.subjects))),
        "points": fit.data.observed_counts.astype(float),
        "drift": fit.drift_size,
        "residual": fit.residual_size,
    }
    order = np.argsort(keys[view.rank] * (1 if view.ascending else -1), kind="stable")[:_TABLE_ROWS]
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
        [*head, html.Span("Refit", className="interactive")],
        rows,
        "Subjects, ranked",
        numeric=True,
    )
