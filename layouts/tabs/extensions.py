"""Beyond one straight line: the foot of the Dynamics tab, which computes nothing until it is opened."""

from dash import html
from dash.development.base_component import Component

from edyn_core.figures.catalogue import plots
from edyn_core.inference.equation import order_2_refusal
from edyn_core.sentences import extensions
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import MOST_DRIVERS
from layouts import cards, widgets
from layouts.ids import Control

_TITLE = "Go further: is the line straight, and what else drives speed?"


def build(analysis: Analysis) -> list[Component]:
    study = analysis.settings.study
    shown = analysis.settings.view.beyond or study.linearity or bool(study.drivers) or study.order > 1
    toggle = widgets.switch(_TITLE, "beyond", shown, ("linearity", "drivers", "order"))
    findings = list(extensions.findings(analysis))
    if study.drivers:
        findings.append(extensions.NO_CAUSE)
    failures = [analysis.equation_failure] if analysis.equation_failure else []
    return [
        html.Div(toggle, className="toolbar interactive"),
        widgets.box("beyond-controls", _controls(analysis) if shown else None, "toolbar interactive"),
        cards.sentences("beyond-findings", dict.fromkeys(findings)),
        cards.sentences("beyond-refusal", failures, "message warning"),
        cards.grid("beyond-plots", cards.plots(plots(analysis, "beyond"))),
    ]


def _controls(analysis: Analysis) -> list[Component]:
    study = analysis.settings.study
    addable = analysis.reference_study.possible_drivers if len(study.drivers) < MOST_DRIVERS else []
    drivers = widgets.select(
        Control.DRIVERS,
        f"Drivers, up to {MOST_DRIVERS}",
        "drivers",
        {name: name for name in (*study.drivers, *addable)},
        list(study.drivers),
        multi=True,
        clearable=True,
        placeholder="Add a column" if addable else "This table has none",
    )
    refusal = order_2_refusal(analysis.fit.data) if study.order == 1 else None
    if refusal:
        text = f"No second-order equation: {refusal[0].lower()}{refusal[1:]}"
        order = widgets.box("no-order-2", text, "caption")
    else:
        order = widgets.segments("Explain", "order", {1: "Speed", 2: "Acceleration"}, study.order)
    return [drivers, widgets.switch("Test the straight line", "linearity", study.linearity), order]
