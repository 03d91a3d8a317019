"""Drift: the part of each subject's speed that its level does not explain."""

from dash import html
from dash.development.base_component import Component

from edyn_core.base.arrays import Floats
from edyn_core.estimation.components import Modes
from edyn_core.estimation.result import Fit
from edyn_core.study.analysis import Analysis
from layouts import cards, sample, widgets
from layouts.figures import components, drift, theme
from layouts.ids import Pickable


def build(analysis: Analysis) -> list[Component]:
    fit, theory = analysis.fit, analysis.settings.view.theory
    if len(fit.drift_modes.eigenvalues):
        main = cards.grid("drift-plots", _plots(fit, analysis.chosen))
    else:
        main = cards.obstacle(
            "no-drift", "With one component the drift is zero by construction. Raise K to see it."
        )
    toggle = widgets.switch("Show the rest of the theory", "theory", theory)
    return [
        main,
        html.Div(toggle, className="toolbar interactive"),
        cards.grid("theory-plots", _theory(fit) if theory else []),
    ]


def _shares(modes: Modes) -> Floats:
    return modes.eigenvalues / float(modes.eigenvalues.sum())


def _plots(fit: Fit, chosen: int | None) -> list[Component]:
    extremes = sample.drift_extremes(fit)
    rows = sample.subjects(fit, chosen, *extremes)
    their_drift, their_level, their_speed = drift.extreme_paths(fit, extremes, chosen)
    return [
        cards.plot(
            Pickable.DRIFT,
            "Drift Z(t) of each subject",
            "Where the lines bunch at zero, level alone sets speed. Click one to follow it."
            + cards.sampled(fit, len(rows)),
            drift.paths(fit, rows, fit.curves(rows).drift, theme.speed_title(fit.data), chosen),
        ),
        cards.plot(
            "graph-drift-eigenfunctions",
            "Eigenfunctions of the drift",
            "The leading shapes of the drift, with their shares of its variance.",
            components.eigenfunctions(
                fit, fit.drift_modes.eigenfunctions, "eigenfunction", _shares(fit.drift_modes)
            ),
        ),
        cards.plot(
            Pickable.SCORES,
            "Drift scores",
            "One point a subject. Marked: the largest score on each of the first three shapes.",
            drift.scores(fit, rows, extremes, chosen),
        ),
        cards.plot(
            Pickable.EXTREME_DRIFT,
            "The marked subjects: drift",
            "Each resembles one eigenfunction of the drift.",
            their_drift,
        ),
        cards.plot(
            Pickable.EXTREME_LEVEL,
            "The marked subjects: level",
            "X − μ: above zero is above the mean curve.",
            their_level,
        ),
        cards.plot(
            Pickable.EXTREME_SPEED,
            "The marked subjects: speed",
            "X′ − μ′: above zero is faster than the mean.",
            their_speed,
        ),
    ]


def _theory(fit: Fit) -> list[Component]:
    return [
        cards.plot(
            "graph-deriv-eigenfunctions",
            "Principal components of X′ itself",
            "The main shapes of variation in speed. They are not the derivatives of the eigenfunctions of X.",
            components.eigenfunctions(
                fit, fit.deriv_modes.eigenfunctions, "eigenfunction", _shares(fit.deriv_modes)
            ),
        ),
        cards.plot(
            "graph-transfer",
            "Transfer surface",
            "cov{X′(t), X(s)} / var X(s): how level at time s bears on speed at time t. Its diagonal is β.",
            components.surface(fit, fit.transfer),
        ),
        cards.plot(
            "graph-drift-covariance",
            "Covariance of the drift",
            "Orange where the drift at two times tends to have the same sign. Its diagonal is V.",
            components.surface(fit, fit.drift_covariance),
        ),
    ]
