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
_TITLE_WIDTH = 28  # characters that fit along the vertical axis


def plots(analysis: Analysis) -> list[Plot]:
    fit = analysis.fit
    chosen = choices(fit.source, analysis.settings.model).items()
    return [
        *robustness(fit, sensitivity(fit), analysis.settings.study.threshold),
        *(criterion(fit, name, choice) for name, choice in chosen if len(choice.candidates)),
    ]


def robustness(fit: Fit, nearby: Sensitivity, threshold: float) -> list[Plot]:
    return [
        Plot(
            "sensitivity-beta",
            "β(t) under neighbouring settings",
            "One thin line for each smoothness and K. Trust what they share.",
            neighbours(fit, nearby, "beta", theme.BETA),
        ),
        Plot(
            "sensitivity-r2",
            "R²(t) under neighbouring settings",
            "A small K inflates R², so expect the lines to fall as K grows.",
            neighbours(fit, nearby, "r2", "R²", marks.rule(y=threshold), **theme.R2_AXIS),
        ),
    ]


def neighbours(
    fit: Fit, nearby: Sensitivity, curve: str, title: str | Quantity, *shapes: Trace, **y_axis: Any
) -> Figure:
    """Return one curve under each neighbouring setting.

    Colour and dash tell K apart; hovering names the smoothness.
    """
    ks = sorted({variant.k for variant in nearby.variants})
    traces = []
    in_legend = set()
    for variant in nearby.variants:
        trace = marks.line(fit.t, getattr(variant, curve), width=1.3, **theme.series(ks.index(variant.k)))
        trace["hovertemplate"] += f"<extra>{theme.plain(variant.label)}</extra>"
        trace |= {"name": f"K = {variant.k}", "legendgroup": variant.k}
        trace["showlegend"] = variant.k not in in_legend
        traces.append(trace)
        in_legend.add(variant.k)
    traces.append(marks.line(fit.t, getattr(fit, curve), "In use", width=3))
    return theme.of_speed(fit, traces, title, shapes, **y_axis)


def criterion(fit: Fit, name: str, choice: Choice) -> Plot:
    figure = _scores_of_candidates(fit, name, choice) if len(choice.candidates) else {}
    title = f"{TITLES[name]}: {number(choice.value)}"
    return Plot(f"choice-{name.replace('_', '-')}", title, f"Chosen by {choice.how}.", figure)


def _scores_of_candidates(fit: Fit, setting: str, choice: Choice) -> Figure:
    """Return the criterion against the setting, with marks at the automatic value and the one in use."""
    is_bandwidth = setting in BANDWIDTHS  # which gets a logarithmic axis

    def mark(value: float, name: str, **style: Any) -> Trace:
        scale = np.log if is_bandwidth else np.asarray
        height = np.interp(scale(value), scale(choice.candidates), choice.scores)
        return marks.dots([value], [height], name, **style)

    traces = [
        marks.line(choice.candidates, choice.scores, colour=BLUE) | {"mode": "lines+markers"},
        mark(choice.value, "Automatic", size=12, symbol="diamond"),
    ]
    in_use = getattr(fit.model, setting)
    if in_use != choice.value:
        traces.append(mark(in_use, "In use", colour=ORANGE, size=12, symbol="square"))

    if is_bandwidth:
        x_title = f"bandwidth, {theme.plain(fit.clock.unit)}" if fit.clock.unit else "bandwidth"
        x_axis = theme.axis(
            x_title, zeroline=False, **theme.log_axis(choice.candidates[0], choice.candidates[-1])
        )
    else:
        x_axis = theme.axis(TITLES[setting], zeroline=False)
    y_title = "<br>".join(map(theme.plain, textwrap.wrap(choice.criterion, _TITLE_WIDTH)))
    return theme.figure(traces, x_axis, theme.axis(y_title, zeroline=False, automargin=True))
