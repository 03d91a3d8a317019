"""The mean, the eigenfunctions and the covariance (figures 2 and 3 of the paper)."""

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.result import Fit
from layouts import sample
from layouts.figures import marks, theme
from layouts.figures.dynamics import Layers
from layouts.figures.theme import BLUE, CHOSEN, GREY, ORANGE, Figure, Trace

_SCREE_LENGTH = 8
MOST_EIGENFUNCTIONS = 4


def observations(fit: Fit, row: int, name: str = "", colour: str = CHOSEN) -> Trace:
    """One subject's own points."""
    start, end = fit.data.offsets[row : row + 2]
    own = start + sample.points(end - start)
    return marks.dots(
        fit.data.time[own], fit.data.value[own], name, colour=colour, size=7 if len(own) < 200 else 3
    )


def mean(fit: Fit, layers: Layers, chosen: int | None) -> Figure:
    data = fit.data
    shown = sample.points(len(data.time))
    owners = np.searchsorted(data.offsets, shown, side="right") - 1
    cloud = marks.dots(data.time[shown], data.value[shown], colour=theme.tint(BLUE, 0.28), size=4)
    traces = [marks.pickable(cloud, data.subjects[owners]), *layers.around(fit, "mean")]
    if chosen is not None:
        curve = fit.curves(np.array([chosen])).trajectories[0]
        traces += [observations(fit, chosen), marks.chosen_line(fit.t, curve, fit.subjects[chosen])]
    return theme.over_time(fit, traces, theme.level_title(data), zeroline=False)


def mean_deriv(fit: Fit, layers: Layers) -> Figure:
    return theme.over_time(fit, layers.around(fit, "mean_deriv"), theme.speed_title(fit.data))


def eigenfunctions(fit: Fit, functions: Floats, title: str, shares: Floats | None = None) -> Figure:
    traces = [
        marks.line(
            fit.t,
            function,
            f"{k + 1}" if shares is None else f"{k + 1} ({shares[k]:.1%})",
            colour=theme.SERIES[k],
            dash=theme.DASHES[k],
        )
        for k, function in enumerate(functions.T[:MOST_EIGENFUNCTIONS])
    ]
    return theme.over_time(fit, traces, title)


def scree(fit: Fit) -> Figure:
    shares = (100 * fit.spectrum / fit.spectrum.sum())[: max(_SCREE_LENGTH, fit.k)]
    bars = {
        "type": "bar",
        "x": np.arange(1, len(shares) + 1),
        "y": shares,
        "text": [f"{share:.1f}" for share in shares],
        "textposition": "outside",
        "marker": {"color": [BLUE if k < fit.k else "#b4bdc7" for k in range(len(shares))]},
        "hovertemplate": "%{x}: %{y:.3~g}%<extra></extra>",
    }
    return theme.figure([bars], theme.axis("component", dtick=1), theme.axis("% of variance", range=[0, 110]))


def mode_of_variation(fit: Fit, k: int) -> Figure:
    """μ ± 2 √λ φ for component k, counted from 1."""
    swing = 2 * np.sqrt(fit.eigenvalues[k - 1]) * fit.eigenfunctions[:, k - 1]
    traces = [
        marks.line(fit.t, fit.mean + swing, "+2 sd", colour=ORANGE, dash="dash"),
        marks.line(fit.t, fit.mean, "Mean", colour=GREY),
        marks.line(fit.t, fit.mean - swing, "−2 sd", colour=BLUE, dash="dot"),
    ]
    return theme.over_time(fit, traces, theme.level_title(fit.data), zeroline=False)


def surface(fit: Fit, values: Floats) -> Figure:
    title = theme.time_title(fit.data)
    return theme.square(marks.heat(fit.t, values), f"t: {title}", f"s: {title}")
