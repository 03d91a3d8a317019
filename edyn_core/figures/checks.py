"""Sensitivity, and the criteria behind automatic choices."""

import textwrap
from typing import Any

import numpy as np

from edyn_core.base.wording import number
from edyn_core.estimation.fitting import choices
from edyn_core.estimation.model import BANDWIDTHS, Choice
from edyn_core.estimation.result import Fit
from edyn_core.figures import marks, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, ORANGE, Figure, Quantity, Trace
from edyn_core.inference.sensitivity import Sensitivity, sensitivity
from edyn_core.study.analysis import Analysis

TITLES = {
    "h_mean": "Bandwidth of the mean",
    "h_mean_deriv": "Bandwidth of the mean derivative",
    "h_cov": "Bandwidth of the covariance",
    "h_cov_deriv": "Bandwidth of the covariance derivative",
    "smoothness": "Smoothness",
    "basis_size": "Number of splines",
    "k": "Number of components K",
}


def plots(analysis: Analysis) -> list[Plot]:
    fit = analysis.fit
    chosen = choices(fit.source, analysis.settings.model).items()
    return [
        *robustness(fit, sensitivity(fit), analysis.settings.study.threshold),
        *(criterion(fit, name, choice) for name, choice in chosen if len(choice.candidates)),
    ]


def robustness(fit: Fit, near: Sensitivity, threshold: float) -> list[Plot]:
    return [
        Plot(
            "sensitivity-beta",
            "β(t) under neighbouring settings",
            "One thin line for each smoothness and K. Trust what they share.",
            neighbours(fit, near, "beta", theme.BETA),
        ),
        Plot(
            "sensitivity-r2",
            "R²(t) under neighbouring settings",
            "A small K inflates R², so expect the lines to fall as K grows.",
            neighbours(fit, near, "r2", "R²", marks.rule(y=threshold), **theme.R2_AXIS),
        ),
    ]


def neighbours(
    fit: Fit, near: Sensitivity, curve: str, title: str | Quantity, *shapes: Trace, **y: Any
) -> Figure:
    """Colour and dash tell K apart; hovering names the smoothness."""
    sizes = sorted({variant.k for variant in near.variants})
    traces, named = [], set()
    for variant in near.variants:
        trace = marks.line(fit.t, getattr(variant, curve), width=1.3, **theme.series(sizes.index(variant.k)))
        trace["hovertemplate"] += f"<extra>{theme.plain(variant.label)}</extra>"
        traces.append(
            trace
            | {"name": f"K = {variant.k}", "legendgroup": variant.k, "showlegend": variant.k not in named}
        )
        named.add(variant.k)
    traces.append(marks.line(fit.t, getattr(fit, curve), "In use", width=3))
    return theme.of_speed(fit, traces, title, shapes, **y)


def criterion(fit: Fit, name: str, choice: Choice) -> Plot:
    figure = _evidence(fit, name, choice) if len(choice.candidates) else {}
    title = f"{TITLES[name]}: {number(choice.value)}"
    return Plot(f"choice-{name.replace('_', '-')}", title, f"Chosen by {choice.how}.", figure)


def _evidence(fit: Fit, setting: str, choice: Choice) -> Figure:
    in_use, log, unit = getattr(fit.model, setting), setting in BANDWIDTHS, fit.clock.unit
    title = (f"bandwidth, {theme.plain(unit)}" if unit else "bandwidth") if log else TITLES[setting]

    def mark(value: float, name: str, **style: Any) -> Trace:
        scale = np.log if log else np.asarray
        height = np.interp(scale(value), scale(choice.candidates), choice.scores)
        return marks.dots([value], [height], name, **style)

    traces = [marks.line(choice.candidates, choice.scores, colour=BLUE) | {"mode": "lines+markers"}]
    traces.append(mark(choice.value, "Automatic", size=12, symbol="diamond"))
    if in_use != choice.value:
        traces.append(mark(in_use, "In use", colour=ORANGE, size=12, symbol="square"))
    title_lines = "<br>".join(map(theme.plain, textwrap.wrap(choice.criterion, 28)))
    x = theme.axis(title, zeroline=False, **(theme.log_axis(*choice.candidates[[0, -1]]) if log else {}))
    return theme.figure(traces, x, theme.axis(title_lines, zeroline=False, automargin=True))
