"""The user's own data: as lines, in which a wrong reading is obvious, and as a design."""

import numpy as np

from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import pair_counts
from edyn_core.estimation.sampling import sampling_of
from edyn_core.figures import marks, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.sample import MOST_CURVES, with_extremes
from edyn_core.figures.theme import BLUE, ORANGE, Figure, Trace

_MOST_POINTS = 2400  # of all lines together: a limit on the time to send and draw them
_MANY_POINTS = 700  # rule of thumb: markers on so many would hide the lines


def plots(data: Observations, window: tuple[float, float] | None) -> list[Plot]:
    return [
        Plot(
            "read",
            "The data as read",
            f"One line for each subject. A zigzag or a tangle suggests a wrong column.{remark(data)}",
            raw(data, [lines(data, float(data.time.max())), *marks.censored(drawn(data))]),
        ),
        Plot(
            "design",
            "Design: pairs of times seen in one subject",
            "The covariance has support where there is colour. The orange square is the window.",
            _design(data, window),
        ),
    ]


def remark(data: Observations) -> str:
    """Return what to add to a caption when not every subject is drawn."""
    shown, total = len(drawn(data).subjects), len(data.subjects)
    return f" Drawn: {shown} of {total:,}, with the extremes." if shown < total else ""


@cached
def drawn(data: Observations, most: int = MOST_CURVES) -> Observations:
    """Return a fixed sample of the subjects and the extreme ones, with long records thinned."""
    few = data.take(with_extremes(data, most))
    # Each subject gets an equal share of the points, and keeps its last.
    strides = np.ceil(few.counts * len(few.subjects) / _MOST_POINTS).astype(np.intp)
    from_last = np.repeat(few.offsets[1:] - 1, few.counts) - np.arange(len(few.time))
    return few.keep(from_last % np.repeat(strides, few.counts) == 0)


def lines(data: Observations, end: float | None = None, most: int = MOST_CURVES) -> Trace:
    """Return the subjects' lines as one trace. Step-valued data are drawn as steps, up to `end`."""
    few = drawn(data, most)
    step_valued = sampling_of(data).step_valued
    x, y, counts = few.time, few.value, few.counts
    if step_valued and end is not None:
        after_last = few.offsets[1:]
        x = np.insert(x, after_last, end)
        y = np.insert(y, after_last, y[after_last - 1])
        counts = counts + 1

    gaps = np.cumsum(counts)  # a NaN after each subject breaks the line
    x, y = np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan)
    trace = marks.line(x, y, colour=theme.tint(BLUE, 0.45), width=1)
    trace = marks.pickable(trace, np.repeat(few.subjects, counts + 1))
    if step_valued:
        return marks.stepped(trace)
    if len(few.time) < _MANY_POINTS:
        return trace | {"mode": "lines+markers", "marker": {"size": 3}}
    return trace


def raw(data: Observations, traces: list[Trace], window: tuple[float, float] | None = None) -> Figure:
    """Return a figure of levels over time that needs no fit."""
    x_axis = theme.axis(theme.time_title(data), zeroline=False)
    if window:
        x_axis["range"] = list(window)
    return theme.figure(traces, x_axis, theme.axis(theme.LEVEL, zeroline=False))


def _design(data: Observations, window: tuple[float, float] | None) -> Figure:
    """Return the map of how many pairs of one subject's observations fall at each pair of times."""
    centres, counts = pair_counts(data)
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
        start, end = window
        outline = {"color": ORANGE, "width": 2}
        shapes.append({"type": "rect", "x0": start, "x1": end, "y0": start, "y1": end, "line": outline})
    return theme.square(pairs, theme.time_title(data), theme.time_title(data), shapes)
