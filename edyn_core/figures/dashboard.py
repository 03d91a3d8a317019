"""The eight plots of the first screen, drawn to be read at a small size."""

from dataclasses import replace

from edyn_core.estimation.result import Fit
from edyn_core.figures import components, drift, dynamics, scatter
from edyn_core.figures.labels import labelled
from edyn_core.figures.layers import Layers
from edyn_core.figures.plot import Plot
from edyn_core.figures.units import Units
from edyn_core.study.analysis import Analysis

COUNT = 8
_MARGIN = {"l": 54, "r": 12, "t": 6, "b": 36}
_SECOND_LINE = 13  # pixels, of an axis' title


def plots(analysis: Analysis, automatic: Fit | None = None) -> list[Plot]:
    """Return the eight in their order, not yet in any units. `automatic` is drawn faintly behind them."""
    layers = Layers.of(analysis, automatic)
    return [
        *components.leading(analysis, layers),
        dynamics.beta(analysis, layers),
        drift.of_each(analysis),
        dynamics.variances(analysis, layers),
        dynamics.r2(analysis, layers),
        scatter.at_cursor(analysis),
    ]


def tiles(analysis: Analysis, automatic: Fit | None = None) -> list[Plot]:
    """Return the eight as the page shows them, and after them the scatter at a pinned time."""
    units = Units.on_page(analysis)
    return [_tile(plot.in_units(units)) for plot in (*plots(analysis, automatic), *scatter.pinned(analysis))]


def is_over_time(plot: Plot) -> bool:
    """Whether the horizontal axis is the window, through which the cursor runs."""
    return "range" in plot.figure["layout"]["xaxis"]


def _tile(plot: Plot) -> Plot:
    figure = labelled(plot.figure) if is_over_time(plot) else plot.figure
    layout, margin = figure["layout"] | {"showlegend": False}, dict(_MARGIN)
    for name, side in ("xaxis", "b"), ("yaxis", "l"):
        title = layout[name]["title"]
        layout[name] = layout[name] | {"title": title | {"standoff": 4, "font": {"size": 11}}}
        if "<br>" in title["text"]:
            margin[side] += _SECOND_LINE
    layout |= {"margin": margin, "font": layout["font"] | {"size": 11}}
    # With `cursor`, assets/cards.js leaves a drag to the cursor.
    return replace(plot, figure=figure | {"layout": layout, "cursor": is_over_time(plot)})
