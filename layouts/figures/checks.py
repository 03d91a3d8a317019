"""Sensitivity, the criteria behind automatic choices, and the design of the study."""

import textwrap
from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.model import Choice
from edyn_core.estimation.result import Fit
from edyn_core.inference.sensitivity import Sensitivity
from layouts.figures import marks, theme
from layouts.figures.theme import BLUE, ORANGE, Figure, Trace


def neighbours(
    fit: Fit, sensitivity: Sensitivity, curve: str, title: str, *shapes: Trace, **y: Any
) -> Figure:
    """Colour and dash tell K apart; hovering names the smoothness."""
    sizes = sorted({variant.k for variant in sensitivity.variants})
    traces, named = [], set()
    for variant in sensitivity.variants:
        trace = marks.line(fit.t, getattr(variant, curve), width=1.3, **theme.series(sizes.index(variant.k)))
        trace["hovertemplate"] += f"<extra>{theme.plain(variant.label)}</extra>"
        traces.append(
            trace
            | {"name": f"K = {variant.k}", "legendgroup": variant.k, "showlegend": variant.k not in named}
        )
        named.add(variant.k)
    traces.append(marks.line(fit.t, getattr(fit, curve), "In use", width=3))
    return theme.over_time(fit, traces, title, shapes, **y)


def criterion(choice: Choice, in_use: float, title: str, *, log: bool) -> Figure:
    def mark(value: float, name: str, **style: Any) -> Trace:
        scale = np.log if log else np.asarray
        height = np.interp(scale(value), scale(choice.candidates), choice.scores)
        return marks.dots([value], [height], name, **style)

    traces = [marks.line(choice.candidates, choice.scores, colour=BLUE) | {"mode": "lines+markers"}]
    traces.append(mark(choice.value, "Automatic", size=12, symbol="diamond"))
    if in_use != choice.value:
        traces.append(mark(in_use, "In use", colour=ORANGE, size=12, symbol="square"))
    title_lines = "<br>".join(map(theme.plain, textwrap.wrap(choice.criterion, 28)))
    x = theme.axis(title, zeroline=False, type="log" if log else "linear")
    return theme.figure(traces, x, theme.axis(title_lines, zeroline=False, automargin=True))


def design(data: Observations, centres: Floats, counts: Floats, window: tuple[float, float] | None) -> Figure:
    """How many pairs of one subject's observations fall at each pair of times."""
    decades = np.arange(np.floor(np.log10(max(counts.max(), 1))) + 1)
    pairs = marks.heat(centres, np.log10(np.where(counts > 0, counts, np.nan))) | {
        "customdata": counts.T,
        "colorscale": [[0, "#c6dbef"], [1, "#08306b"]],
        "zmid": None,
        "zmin": 0,
        "zmax": np.log10(max(counts.max(), 10)),
        "hoverongaps": False,
        "hovertemplate": "%{x:.4~g}, %{y:.4~g}: %{customdata:,.0f} pairs<extra></extra>",
    }
    pairs["colorbar"] |= {
        "title": {"text": "pairs"},
        "tickvals": decades,
        "ticktext": [f"{10**d:,.0f}" for d in decades],
    }
    shapes = []
    if window:
        (start, end), outline = window, {"color": ORANGE, "width": 2}
        shapes.append({"type": "rect", "x0": start, "x1": end, "y0": start, "y1": end, "line": outline})
    return theme.square(pairs, theme.time_title(data), theme.time_title(data), shapes)
