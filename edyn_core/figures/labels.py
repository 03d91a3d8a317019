"""Names written beside their lines, in the place of a legend for which a small plot has no room."""

from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.figures.layers import ESTIMATE
from edyn_core.figures.theme import GREY, VEIL, Figure, Trace

# Places are in shares of the drawing area. These sizes hold for the smallest, of about 200 × 150 pixels.
_LETTER_WIDTH, _LINE_HEIGHT = 0.031, 0.1
# Two limits on time, since the labels are placed anew at every move of a slider.
_POINTS = 60  # of a line, that a label must keep clear of
_CANDIDATES = 14  # points along a line at which its label is tried
# Plotly's positions of a text beside its point, each as the text's centre in its own widths and heights.
_POSITIONS = {
    "top center": (0.0, 0.65),
    "bottom center": (0.0, -0.65),
    "top left": (-0.5, 0.65),
    "bottom left": (-0.5, -0.65),
    "top right": (0.5, 0.65),
    "bottom right": (0.5, -0.65),
}
# A grid of points under a text, in the same units. Later labels keep clear of them.
_UNDER_TEXT = np.array([(across, up) for across in np.linspace(-0.5, 0.5, 9) for up in (-0.4, 0, 0.4)])


class _Label(NamedTuple):
    point: int  # of its trace
    position: str
    covers: Floats  # some points under its text


def labelled(figure: Figure) -> Figure:
    """Return a figure over time with a last trace of text, which names each named line or set of dots."""
    traces = [trace for trace in figure["data"] if "fill" not in trace]
    if not any(trace["showlegend"] for trace in traces):
        return figure
    labels = _placed_labels(traces, _in_shares(figure, traces), _veiled(figure))
    if not labels:
        return figure
    return figure | {"data": [*figure["data"], _text(labels)]}


def _placed_labels(
    traces: list[Trace], points_of_traces: list[Floats], veiled: Floats
) -> list[tuple[Trace, _Label]]:
    """Return the named traces with their labels, each clear of the lines and of the labels before it."""
    # The subjects' own lines are everywhere, and pale enough to be written on.
    taken = [
        points[:: 1 + len(points) // _POINTS]
        for trace, points in zip(traces, points_of_traces, strict=True)
        if trace["name"] or "customdata" not in trace
    ]
    labels = []
    for trace, points in zip(traces, points_of_traces, strict=True):
        if not trace["showlegend"] or trace["name"] == ESTIMATE:
            continue
        label = _freest(points, len(trace["name"]) * _LETTER_WIDTH, np.concatenate(taken), veiled)
        if label:
            labels.append((trace, label))
            taken.append(label.covers)
    return labels


def _in_shares(figure: Figure, traces: list[Trace]) -> list[Floats]:
    """Return each trace's points as rows, from (0, 0) at the lower left of the plot to (1, 1)."""
    x_axis, y_axis = figure["layout"]["xaxis"], figure["layout"]["yaxis"]
    height = np.log if y_axis.get("type") == "log" else np.asarray
    points = [np.column_stack([trace["x"], height(trace["y"])]) for trace in traces]
    heights = np.concatenate(points)[:, 1]
    y_range = y_axis.get("range") or [np.nanmin(heights), np.nanmax(heights)]
    low, high = np.array([x_axis["range"], y_range]).T
    return [(of_trace - low) / np.where(high > low, high - low, 1) for of_trace in points]


def _veiled(figure: Figure) -> Floats:
    """Return the start and the end of each faded span as a row, in shares of the plot's width."""
    start, end = figure["layout"]["xaxis"]["range"]
    veils = [shape for shape in figure["layout"]["shapes"] if shape.get("name") == VEIL]
    spans = np.reshape([(veil["x0"], veil["x1"]) for veil in veils], (-1, 2))
    return np.asarray((spans - start) / (end - start))


def _freest(points: Floats, width: float, taken: Floats, veiled: Floats) -> _Label | None:
    """Return the place beside a line at which a text covers least, or None if the line is out of view."""
    in_view = np.flatnonzero((np.abs(points - 0.5) <= 0.501).all(axis=1))
    if not len(in_view):
        return None
    tried = in_view[np.linspace(0, len(in_view) - 1, min(_CANDIDATES, len(in_view))).astype(int)]
    size = np.array([width, _LINE_HEIGHT])
    centres = points[tried, None] + np.array(list(_POSITIONS.values())) * size  # candidates × positions × 2
    taken = taken[np.isfinite(taken).all(axis=1)]
    across, up = (np.abs(centres[..., axis, None] - taken[:, axis]) / size[axis] for axis in (0, 1))
    covered = ((across < 0.5) & (up < 0.5)).sum(axis=2)
    # Points just beyond the text count a little, so that it does not seem to name another line.
    near = ((across < 0.6) & (up < 1.5)).sum(axis=2) / 10
    outside = np.maximum(np.abs(centres - 0.5) + size / 2 - 0.5, 0).sum(axis=2)
    left, right = centres[..., 0, None] - width / 2, centres[..., 0, None] + width / 2
    veil_starts, veil_ends = veiled.T
    is_faded = ((right > veil_starts) & (left < veil_ends)).any(axis=2)
    off_centre = np.abs(centres[..., 0] - 0.5)
    # The weights are rules of thumb: stay inside the plot and clear of faded spans, then take the middle.
    cost = covered + near + 1000 * outside + np.where(is_faded, 20, 0) + 2 * off_centre
    candidate, position = np.unravel_index(cost.argmin(), cost.shape)
    return _Label(
        int(tried[candidate]), list(_POSITIONS)[position], centres[candidate, position] + _UNDER_TEXT * size
    )


def _text(labels: list[tuple[Trace, _Label]]) -> Trace:
    colours = [(trace.get("line") or trace["marker"])["color"] for trace, _ in labels]
    return {
        "mode": "text",
        "x": [float(trace["x"][label.point]) for trace, label in labels],
        "y": [float(trace["y"][label.point]) for trace, label in labels],
        "text": [trace["name"] for trace, _ in labels],
        "textposition": [label.position for _, label in labels],
        "textfont": {
            "color": [colour if colour.startswith("#") else GREY for colour in colours],  # not a faint tint
            "shadow": "0 0 2px white, 0 0 2px white, 0 0 3px white",
        },
        "showlegend": False,
        "hoverinfo": "skip",
        "cliponaxis": False,
    }
