"""Checks: whether the findings depend on the settings, and how those were chosen."""

from collections.abc import Mapping

from dash.development.base_component import Component

from edyn_core.base.wording import number
from edyn_core.estimation.model import BANDWIDTHS, Choice
from edyn_core.inference.sensitivity import Sensitivity
from edyn_core.study import findings
from edyn_core.study.analysis import Analysis
from layouts import cards
from layouts.figures import checks, marks, theme
from layouts.tuners import TUNERS


def build(analysis: Analysis, sensitivity: Sensitivity, choices: Mapping[str, Choice]) -> list[Component]:
    fit, threshold = analysis.fit, analysis.settings.study.threshold
    skipped = [f"Not fitted: {'; '.join(sensitivity.skipped)}."] if sensitivity.skipped else []
    plots = [
        cards.plot(
            "graph-sensitivity-beta",
            "β(t) under neighbouring settings",
            "One thin line for each smoothness and K. Trust what they share.",
            checks.neighbours(fit, sensitivity, "beta", f"β, {theme.per(fit.data)}", rangemode="tozero"),
        ),
        cards.plot(
            "graph-sensitivity-r2",
            "R²(t) under neighbouring settings",
            "A small K inflates R², so expect the lines to fall as K grows.",
            checks.neighbours(fit, sensitivity, "r2", "R²", marks.rule(y=threshold), range=[-0.02, 1.02]),
        ),
    ]
    return [
        cards.heading(
            "Sensitivity", "The same data, fitted with less and more smoothing and with neighbouring K."
        ),
        cards.sentences(
            "robustness", [*findings.robustness(fit, analysis.check, sensitivity, threshold), *skipped]
        ),
        cards.grid("sensitivity-plots", plots),
        cards.heading(
            "Automatic choices", "What each setting would be if left to the data, and the evidence for it."
        ),
        cards.grid(
            "criteria", [_criterion(analysis, name, choices[name]) for name in TUNERS if name in choices]
        ),
    ]


def _criterion(analysis: Analysis, name: str, choice: Choice) -> Component:
    id, title = f"graph-choice-{name.replace('_', '-')}", f"{TUNERS[name].title}: {number(choice.value)}"
    if not len(choice.candidates):
        return cards.panel(id, title, cards.sentences(f"{id}-how", [f"Chosen by {choice.how}."]))
    unit, log = analysis.clock.unit, name in BANDWIDTHS
    axis = (f"bandwidth, {theme.plain(unit)}" if unit else "bandwidth") if log else TUNERS[name].title
    figure = checks.criterion(choice, getattr(analysis.fit.model, name), axis, log=log)
    return cards.plot(id, title, f"Chosen by {choice.how}.", figure)
