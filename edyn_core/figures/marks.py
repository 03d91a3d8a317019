"""The traces and shapes that figures are made of."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from edyn_core.base.arrays import Floats, Texts, sample_rows
from edyn_core.data.observations import Observations
from edyn_core.figures.theme import BLUE, CHOSEN, DIVERGING, GREY, INK, ORANGE, Trace, plain, short, tint
from edyn_core.inference.regimes import Regime
from edyn_core.inference.spread_carry_summary import Change

_XY = "%{x:.6~g}, %{y}"
# Limits on the time to send and draw a plot.
_BUNDLE_POINTS = 41  # of each curve in a bundle
_HEAT_POINTS = 101  # along each side of a heat map
_MOST_CENSORED = 300
_MANY_CURVES = 40  # rule of thumb: a bundle of more is drawn paler


def line(
    x: ArrayLike, y: ArrayLike, name: str = "", *, colour: str = INK, dash: str = "solid", width: float = 2.2
) -> Trace:
    """Return a curve, which is in the legend if it has a name."""
    return {
        "x": x,
        "y": y,
        "mode": "lines",
        "name": name,
        "showlegend": bool(name),
        "line": {"color": colour, "dash": dash, "width": width},
        "hovertemplate": _XY,
    }


def faint(x: ArrayLike, y: ArrayLike, name: str = "", *, colour: str = INK) -> Trace:
    """Return a curve in the style of one from before a slider moved."""
    return line(x, y, name, colour=tint(colour, 0.33), width=1.6)


def dots(
    x: ArrayLike,
    y: ArrayLike,
    name: str = "",
    *,
    colour: str = INK,
    size: float = 6,
    symbol: str = "circle",
    opacity: float = 1,
) -> Trace:
    return {
        "x": x,
        "y": y,
        "mode": "markers",
        "name": name,
        "showlegend": bool(name),
        "marker": {"color": colour, "size": size, "symbol": symbol, "opacity": opacity},
        "hovertemplate": _XY,
    }


def pickable(trace: Trace, subjects: Sequence[str] | Texts) -> Trace:
    """Return the trace with the subject of each point shown on hover and chosen by a click."""
    escaped = {subject: plain(subject) for subject in set(subjects)}
    return trace | {
        "customdata": [escaped[subject] for subject in subjects],
        "hovertemplate": "<b>%{customdata}</b><br>" + _XY + "<extra></extra>",
    }


def bundle(t: Floats, curves: Floats, subjects: Texts | None = None, *, colour: str = BLUE) -> Trace:
    """Return many thin curves as one trace with gaps, which draws far faster than a trace for each."""
    keep = np.unique(np.linspace(0, len(t) - 1, _BUNDLE_POINTS).round().astype(int))
    x = np.tile(np.append(t[keep], np.nan), len(curves))
    y = np.column_stack([curves[:, keep], np.full(len(curves), np.nan)]).ravel()
    trace = line(x, y, colour=tint(colour, 0.25 if len(curves) > _MANY_CURVES else 0.55), width=1)
    if subjects is None:
        return trace | {"hoverinfo": "skip", "hovertemplate": None}
    return pickable(trace, np.repeat(subjects, len(keep) + 1))


def behind(subjects: Trace) -> Trace:
    """Return the subjects' lines pale enough for an estimate to stand out on them."""
    return subjects | {"mode": "lines", "line": subjects["line"] | {"color": tint(BLUE, 0.26)}}


def chosen_line(t: Floats, y: Floats, subject: str) -> Trace:
    return line(t, y, short(subject), colour=CHOSEN, width=2.6)


def stepped(trace: Trace) -> Trace:
    return trace | {"line": trace["line"] | {"shape": "hv"}}


def chosen_dots(x: ArrayLike, y: ArrayLike, subject: str) -> Trace:
    return dots(x, y, short(subject), colour=CHOSEN, size=12, symbol="star")


def ribbon(t: Floats, lower: Floats, upper: Floats, name: str = "", *, colour: str = INK) -> Trace:
    """Return a band, as one closed outline for each run of times at which it is defined."""
    defined = np.flatnonzero(np.isfinite(lower) & np.isfinite(upper))
    runs = np.split(defined, np.flatnonzero(np.diff(defined) > 1) + 1)
    x = np.concatenate([np.r_[t[run], t[run[::-1]], np.nan] for run in runs])
    y = np.concatenate([np.r_[lower[run], upper[run[::-1]], np.nan] for run in runs])
    return area(x, y, name, colour=colour)


def censored(data: Observations) -> list[Trace]:
    """Return triangles at the limits, which point to where the censored values lie."""
    if data.censored is None or not data.censored.any():
        return []
    rows = np.flatnonzero(data.censored)
    rows = rows[sample_rows(len(rows), _MOST_CENSORED)]
    trace = dots(data.time[rows], data.value[rows], "Beyond a limit", colour=ORANGE, size=8)
    trace["marker"]["symbol"] = np.where(data.censored[rows] < 0, "triangle-down", "triangle-up").tolist()
    return [trace]


def area(x: Floats, y: Floats, name: str = "", *, colour: str = INK) -> Trace:
    return {
        "x": x,
        "y": y,
        "mode": "none",
        "fill": "toself",
        "fillcolor": tint(colour, 0.13),
        "name": name,
        "showlegend": bool(name),
        "hoverinfo": "skip",
    }


def heat(t: Floats, values: Floats) -> Trace:
    """Return a surface over pairs of times: the first index runs horizontally, and zero is white."""
    step = math.ceil(len(t) / _HEAT_POINTS)
    return {
        "type": "heatmap",
        "x": t[::step],
        "y": t[::step],
        "z": values[::step, ::step].T,
        "colorscale": DIVERGING,
        "zmid": 0,
        "colorbar": {"thickness": 12, "outlinewidth": 0, "exponentformat": "power"},
        "hovertemplate": "%{x:.6~g}, %{y:.6~g}: %{z:.3~g}<extra></extra>",
    }


def shade(start: float, end: float, colour: str) -> Trace:
    """Return a shaded span of time, which lies behind the curves."""
    return {
        "type": "rect",
        "x0": start,
        "x1": end,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": tint(colour, 0.11),
        "line": {"width": 0},
        "layer": "below",
    }


def shades(spans: Sequence[Regime | Change]) -> list[Trace]:
    return [shade(span.start, span.end, BLUE if span.sign < 0 else ORANGE) for span in spans]


def rule(*, x: float | None = None, y: float | None = None) -> Trace:
    """Return a dotted line across the plot, at one value of either axis."""
    if y is None:
        place = {"x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
    else:
        place = {"y0": y, "y1": y, "xref": "paper", "x0": 0, "x1": 1}
    return {"type": "line", **place, "line": {"color": GREY, "width": 1.2, "dash": "dot"}}
