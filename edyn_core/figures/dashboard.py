"""The eight plots of the first screen, drawn to be read at a small size."""

from collections.abc import Callable, Container, Mapping
from dataclasses import replace

from edyn_core.estimation.result import Fit
from edyn_core.figures import components, drift, dynamics, scatter
from edyn_core.figures.labels import labelled
from edyn_core.figures.layers import Layers
from edyn_core.figures.plot import Plot
from edyn_core.figures.units import Units
from edyn_core.study.analysis import Analysis

_MARGIN = {"l": 57, "r": 14, "t": 6, "b": 36}
_SECOND_LINE = 13  # pixels that a second line of an axis' title takes
_EIGHT: Mapping[str, Callable[[Analysis, Layers], Plot]] = {
    "mean": components.mean,
    "mean-deriv": components.mean_deriv,
    "eigenfunctions": components.eigenfunctions,
    "beta": dynamics.beta,
    "drift": lambda analysis, _: drift.of_each(analysis),
    "variance": dynamics.variances,
    "r2": dynamics.r2,
    "scatter": lambda analysis, _: scatter.at_cursor(analysis),
}
NAMES = tuple(_EIGHT)


def plots(analysis: Analysis, automatic: Fit | None = None, names: Container[str] = NAMES) -> list[Plot]:
    """Return the eight in their order, not yet in any units. `automatic` is drawn faintly behind them."""
    layers = Layers.of(analysis, automatic)
    return [draw(analysis, layers) for name, draw in _EIGHT.items() if name in names]


def tiles(analysis: Analysis, automatic: Fit | None = None, names: Container[str] = NAMES) -> list[Plot]:
    """Return the eight as the page shows them. After the scatter comes any at a pinned time."""
    drawn = plots(analysis, automatic, names)
    if "scatter" in names:
        drawn += scatter.pinned(analysis)
    units = Units.on_page(analysis)
    return [_tile(plot.in_units(units)) for plot in drawn]


def is_over_time(plot: Plot) -> bool:
    """Return whether the horizontal axis is the window, through which the cursor runs."""
    return "range" in plot.figure["layout"]["xaxis"]


def _tile(plot: Plot) -> Plot:
    """Return the plot fitted to a small card: with small type, and labels in the place of a legend."""
    figure = labelled(plot.figure) if is_over_time(plot) else plot.figure
    layout = figure["layout"] | {"showlegend": False}
    margin = dict(_MARGIN)
    for name, side in ("xaxis", "b"), ("yaxis", "l"):
        title = layout[name]["title"]
        layout[name] = layout[name] | {"title": title | {"standoff": 4, "font": {"size": 11}}}
        if "<br>" in title["text"]:
            margin[side] += _SECOND_LINE
    layout |= {"margin": margin, "font": layout["font"] | {"size": 11}}
    # With `cursor`, assets/cards.js leaves a drag to the cursor.
    return replace(plot, figure=figure | {"layout": layout, "cursor": is_over_time(plot)})
