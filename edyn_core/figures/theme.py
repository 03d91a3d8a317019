"""Colours, axes and the frame that every figure shares."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from edyn_core.base.wording import abridged
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import observed_span
from edyn_core.estimation.result import Fit

_LONGEST_TIME_TITLE = 32  # characters that fit below a small plot

Figure = dict[str, Any]
Trace = dict[str, Any]

# After Okabe and Ito, darkened where a thin line needs it. Lines also differ in their dashes.
INK, GREY, GRID = "#1c2733", "#66727f", "#e9edf1"
BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#d55e00", "#00845f", "#a8467f"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, "#b07d00", "#3d9ad1", INK, GREY)
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
VIOLET = "#6a51a3"
TABLE = "#7a4a00"  # of the table's own figures
WARNING = "#9a3f00"  # of a contradiction
CHOSEN = "#b0246e"  # of the subject that the user picked
DIVERGING = [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b35806"]]
VEIL = "unsupported"  # the name of a shape that fades a span of time
_ROOM = 0.06  # rule of thumb: the share of an axis that is left empty at either end
_MARGIN = {"l": 66, "r": 20, "t": 30, "b": 46}
_FONT = "Inter, system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif"


@dataclass(frozen=True)
class Quantity:
    """What an axis holds. It stands for the axis' title until `units.Units` has chosen the units."""

    kind: Literal["level", "deviation", "speed", "variance", "rate", "per time", "number"]
    symbol: str = ""
    order: int = 1  # the power of time in "per time"


LEVEL, DEVIATION, SPEED = Quantity("level"), Quantity("deviation"), Quantity("speed")
BETA = Quantity("rate", "β")
R2_AXIS: dict[str, Any] = {"range": [-0.02, 1.02], "tickformat": ".0%", "hoverformat": ".0%"}


def plain(text: object) -> str:
    """Return the text escaped, since Plotly reads tags and entities in every label."""
    return html.escape(str(text), quote=False)


def short(text: str, length: int = 32) -> str:
    """Return a user's text cut to a length and escaped, for a legend or a title."""
    return plain(abridged(text, length))


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def series(index: int) -> dict[str, Any]:
    """Return the colour and the dash of one line among several."""
    return {"colour": SERIES[index % len(SERIES)], "dash": DASHES[index % len(DASHES)]}


def time_title(data: Observations) -> str:
    """Return the title of a time axis. One that is too long for a small plot is cut, and keeps its unit."""
    title, unit = data.labels.time, data.labels.unit
    if len(title) <= _LONGEST_TIME_TITLE or not unit:
        return short(title, _LONGEST_TIME_TITLE)
    ending = f" ({abridged(unit, _LONGEST_TIME_TITLE // 2)})"
    return plain(abridged(title.removesuffix(ending), _LONGEST_TIME_TITLE - len(ending)) + ending)


def level_title(data: Observations) -> str:
    return f"{'log ' if data.reading.log else ''}{short(data.labels.value, 24)}"


def axis(title: str | Quantity, **options: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 8},
        "gridcolor": GRID,
        "zerolinecolor": "#aab4bf",
        "exponentformat": "power",
        "hoverformat": ".4~g",
        "ticklabelstandoff": 3,
        "ticklabeloverflow": "allow",  # the margins have room, and measuring each label is slow
        **options,
    }


def log_axis(low: float, high: float) -> dict[str, Any]:
    """Return the options of a logarithmic axis over about this range, with ticks that are whole numbers.

    Without a format, Plotly would write 0.5 as a small 5. With more ticks it would crowd 1 to 9 of a decade.
    """
    thousands = low >= 1 and high >= 10_000
    if 100 * low < high < 1e7 * low:
        ticks = {"dtick": 1}  # every decade
    elif high > 3 * low:
        ticks = {"nticks": 3}
    else:
        ticks = {"nticks": 5}
    return {"type": "log", "tickformat": "~s" if thousands else "~g", **ticks}


def figure(traces: Sequence[Trace], x_axis: dict[str, Any], y_axis: dict[str, Any], **layout: Any) -> Figure:
    return {
        "data": list(traces),
        "layout": {
            "xaxis": x_axis,
            "yaxis": y_axis,
            "font": {"family": _FONT, "size": 12, "color": INK},
            "margin": _MARGIN,
            "showlegend": any(trace.get("showlegend") for trace in traces),
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
            "hovermode": "closest",
            "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": -1},
            **layout,
        },
    }


def over_time(
    fit: Fit, traces: Sequence[Trace], title: str | Quantity, shapes: Sequence[Trace] = (), **y_axis: Any
) -> Figure:
    """Return a figure whose horizontal axis is the window. Where nothing was observed, it is faded."""
    x_axis = axis(time_title(fit.data), range=[fit.t[0], fit.t[-1]], zeroline=False)
    veils = [_veil(*span) for span in fit.unobserved]
    return figure(traces, x_axis, axis(title, **y_axis), shapes=[*shapes, *veils])


def square(surface: Trace, x_title: str, y_title: str, shapes: Sequence[Trace] = ()) -> Figure:
    """Return the figure of a surface over pairs of times, with both axes on one scale."""
    bare = {"zeroline": False, "showgrid": False, "constrain": "domain"}
    return figure(
        [surface],
        axis(x_title, **bare),
        axis(y_title, scaleanchor="x", **bare),
        shapes=list(shapes),
        margin=_MARGIN | {"t": 8},
    )


def of_speed(
    fit: Fit,
    traces: Sequence[Trace],
    title: str | Quantity,
    shapes: Sequence[Trace] = (),
    *,
    scaled_by: Sequence[Trace] | None = None,
    **y_axis: Any,
) -> Figure:
    """Return `over_time` for a speed, or what follows from speeds. The unsupported ends are faded.

    Unless a range is given, it takes in zero and the supported part of the traces, or of `scaled_by`.
    """
    first_seen, last_seen = observed_span(fit.readings, fit.window)
    first_supported, last_supported = fit.support
    veils = []
    if first_seen < first_supported:
        veils.append(_veil(first_seen, first_supported))
    if last_supported < last_seen:
        veils.append(_veil(last_supported, last_seen))
    if "range" not in y_axis:
        y_axis["range"] = supported_range(fit, traces if scaled_by is None else scaled_by)
    return over_time(fit, traces, title, [*shapes, *veils], **y_axis)


def supported_range(fit: Fit, traces: Sequence[Trace]) -> list[float]:
    """Return a range that takes in zero, and the traces at the times at which the data support a speed."""
    start, end = fit.support
    slack = 1e-9 * np.ptp(fit.t)  # for rounding error
    heights = [np.zeros(1)]
    for trace in traces:
        x, y = np.asarray(trace["x"]), np.asarray(trace["y"])
        heights.append(y[(x >= start - slack) & (x <= end + slack)])
    low, high = np.nanmin(np.concatenate(heights)), np.nanmax(np.concatenate(heights))
    room = _ROOM * (high - low) if high > low else 1.0
    return [float(low - room), float(high + room)]


def _veil(start: float, end: float) -> Trace:
    span = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
    return span | {"fillcolor": "rgba(243,245,247,0.75)", "line": {"width": 0}, "name": VEIL}
