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

_MOST_POINTS = 2400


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
    shown, total = len(drawn(data).subjects), len(data.subjects)
    return f" Drawn: {shown} of {total:,}, with the extremes." if shown < total else ""


@cached
def drawn(data: Observations, most: int = MOST_CURVES) -> Observations:
    """A fixed sample of the subjects and the extreme ones, with long records thinned."""
    few = data.take(with_extremes(data, most))
    stride = np.repeat(-(-few.counts * len(few.subjects) // _MOST_POINTS), few.counts)
    from_last = np.repeat(few.offsets[1:] - 1, few.counts) - np.arange(len(few.time))
    return few.keep(from_last % stride == 0)


def lines(data: Observations, end: float | None = None, most: int = MOST_CURVES) -> Trace:
    """Values that hold are drawn as steps, up to `end`."""
    few, steps = drawn(data, most), sampling_of(data).exact
    held, ends = steps and end is not None, few.offsets[1:]
    x, y, counts = few.time, few.value, few.counts + held
    if held:
        x, y = np.insert(x, ends, end or 0), np.insert(y, ends, y[ends - 1])
    x, y = (np.insert(column, np.cumsum(counts), np.nan) for column in (x, y))  # a gap after each subject
    trace = marks.line(x, y, colour=theme.tint(BLUE, 0.45), width=1)
    trace = marks.pickable(trace, np.repeat(few.subjects, counts + 1))
    if steps:
        return marks.stepped(trace)
    return trace | {"mode": "lines+markers", "marker": {"size": 3}} if len(few.time) < 700 else trace


def raw(data: Observations, traces: list[Trace], window: tuple[float, float] | None = None) -> Figure:
    x = theme.axis(theme.time_title(data), zeroline=False, **({"range": list(window)} if window else {}))
    return theme.figure(traces, x, theme.axis(theme.LEVEL, zeroline=False))


def _design(data: Observations, window: tuple[float, float] | None) -> Figure:
    """How many pairs of one subject's observations fall at each pair of times."""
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
        (start, end), outline = window, {"color": ORANGE, "width": 2}
        shapes.append({"type": "rect", "x0": start, "x1": end, "y0": start, "y1": end, "line": outline})
    return theme.square(pairs, theme.time_title(data), theme.time_title(data), shapes)
