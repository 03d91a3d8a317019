"""Components: the shapes in which levels and drifts vary, beyond those of the first screen."""

from dash import html
from dash.development.base_component import Component

from edyn_core.figures import components, drift
from edyn_core.figures.catalogue import on_page, plots
from edyn_core.figures.plot import Plot
from edyn_core.study.analysis import Analysis
from layouts import cards, widgets


def build(analysis: Analysis) -> list[Component]:
    return [
        cards.heading("Of the level", "The eigenfunctions themselves are on the Dynamics tab."),
        *of_level(analysis, on_page(analysis, components.further(analysis))),
        cards.heading(
            "Of the drift", "The drift is the part of a subject's speed that its level does not explain."
        ),
        *of_drift(analysis, on_page(analysis, drift.further(analysis))),
    ]


def of_level(analysis: Analysis, drawn: list[Plot]) -> list[Component]:
    most = analysis.fit.k
    options = {k: str(k) for k in range(1, most + 1)}
    mode = widgets.segments("Component", "mode", options, min(analysis.settings.view.mode, most))
    return [cards.grid("component-plots", cards.plots(drawn, mode=mode))]


def of_drift(analysis: Analysis, drawn: list[Plot]) -> list[Component]:
    theory = analysis.settings.view.theory
    if drawn:
        main = cards.grid("drift-plots", cards.plots(drawn))
    else:
        main = cards.refusal(
            "no-drift", "With one component the drift is zero by construction. Raise K to see it."
        )
    toggle = widgets.switch("Show the rest of the theory", "theory", theory)
    return [
        main,
        html.Div(toggle, className="toolbar interactive"),
        cards.grid("theory-plots", cards.plots(plots(analysis, "theory")) if theory else []),
    ]
