"""Checks: whether the findings depend on the settings, and how those were chosen."""

from dash.development.base_component import Component

from edyn_core.estimation.fitting import choices
from edyn_core.estimation.model import Choice
from edyn_core.figures import checks
from edyn_core.figures.catalogue import on_page
from edyn_core.figures.units import Units
from edyn_core.inference.sensitivity import sensitivity
from edyn_core.sentences import commentary
from edyn_core.study.analysis import Analysis
from layouts import cards


def build(analysis: Analysis) -> list[Component]:
    fit, threshold = analysis.fit, analysis.settings.study.threshold
    nearby = sensitivity(fit)
    chosen = choices(fit.source, analysis.settings.model)
    skipped = [f"Not fitted: {'; '.join(nearby.skipped)}."] if nearby.skipped else []
    return [
        cards.heading(
            "Sensitivity", "The same data, fitted with less and more smoothing and with neighbouring K."
        ),
        cards.sentences(
            "robustness", [*commentary.robustness(fit, analysis.reference, nearby, threshold), *skipped]
        ),
        cards.grid(
            "sensitivity-plots", cards.plots(on_page(analysis, checks.robustness(fit, nearby, threshold)))
        ),
        cards.heading(
            "Automatic choices", "What each setting would be if left to the data, and the evidence for it."
        ),
        cards.grid(
            "criteria", [_criterion(analysis, name, chosen[name]) for name in checks.TITLES if name in chosen]
        ),
    ]


def _criterion(analysis: Analysis, name: str, choice: Choice) -> Component:
    drawn = checks.criterion(analysis.fit, name, choice)
    if len(choice.candidates):
        return cards.plot(drawn.in_units(Units.on_page(analysis)))
    return cards.panel(
        f"graph-{drawn.name}", drawn.title, cards.sentences(f"graph-{drawn.name}-how", [drawn.caption])
    )
