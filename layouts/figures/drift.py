"""The drift of every subject, and the subjects with the most extreme drift (figures 4 and 6 of the paper)."""

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.estimation.result import Fit
from layouts.figures import marks, theme
from layouts.figures.theme import BLUE, GREEN, INK, ORANGE, Figure

_STYLES = ((INK, "circle", "solid"), (ORANGE, "square", "dash"), (GREEN, "triangle-up", "dashdot"))


def paths(fit: Fit, rows: Ints, curves: Floats, title: str, chosen: int | None) -> Figure:
    traces = [marks.bundle(fit.t, curves, fit.subjects[rows])]
    if chosen is not None:
        traces.append(marks.chosen_line(fit.t, curves[rows == chosen][0], fit.subjects[chosen]))
    return theme.over_time(fit, traces, title)


def scores(fit: Fit, rows: Ints, extremes: list[int], chosen: int | None) -> Figure:
    """The first two scores of Z. If it has only one, that against the first score of X."""
    two = fit.drift_scores.shape[1] > 1
    x, y = fit.drift_scores[:, 0], fit.drift_scores[:, 1] if two else fit.scores[:, 0]
    traces = [marks.pickable(marks.dots(x[rows], y[rows], colour=theme.tint(BLUE, 0.45)), fit.subjects[rows])]
    for row, (colour, symbol, _) in zip(extremes, _STYLES, strict=False):
        mark = marks.dots(
            [x[row]], [y[row]], theme.short(fit.subjects[row]), colour=colour, size=12, symbol=symbol
        )
        traces.append(marks.pickable(mark, [fit.subjects[row]]))
    if chosen is not None:
        traces.append(marks.chosen_dots([x[chosen]], [y[chosen]], fit.subjects[chosen]))
    return theme.figure(
        traces, theme.axis("first score of Z"), theme.axis("second score of Z" if two else "first score of X")
    )


def extreme_paths(fit: Fit, extremes: list[int], chosen: int | None) -> tuple[Figure, Figure, Figure]:
    """Z, X − μ and X' − μ' of the extreme subjects."""
    rows = np.array(extremes if chosen is None else [*extremes, chosen])
    curves = fit.curves(rows)

    def draw(values: Floats, title: str) -> Figure:
        traces = [
            marks.pickable(
                marks.line(fit.t, curve, theme.short(fit.subjects[row]), colour=colour, dash=dash),
                [fit.subjects[row]] * len(fit.t),
            )
            for row, curve, (colour, _, dash) in zip(extremes, values, _STYLES, strict=False)
        ]
        if chosen is not None:
            traces.append(marks.chosen_line(fit.t, values[-1], fit.subjects[chosen]))
        return theme.over_time(fit, traces, title)

    speed = theme.speed_title(fit.data)
    return (
        draw(curves.drift, speed),
        draw(curves.trajectories - fit.mean, theme.level_title(fit.data)),
        draw(curves.derivatives - fit.mean_deriv, speed),
    )
