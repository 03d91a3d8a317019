"""The drift of every subject, and the subjects with the most extreme drift (figures 4 and 6 of the paper)."""

from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.estimation.components import Modes
from edyn_core.estimation.result import Fit
from edyn_core.figures import components, marks, sample, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, GREEN, INK, ORANGE, Figure, Quantity, Trace
from edyn_core.sentences.drift_warnings import on_drift
from edyn_core.study.analysis import Analysis


class _Style(NamedTuple):
    """The look of one marked subject, which is the same in every plot."""

    colour: str
    symbol: str
    dash: str


_STYLES = (
    _Style(INK, "circle", "solid"),
    _Style(ORANGE, "square", "dash"),
    _Style(GREEN, "triangle-up", "dashdot"),
)


def of_each(analysis: Analysis) -> Plot:
    """Return the plot of the subjects' drift trajectories."""
    fit, chosen = analysis.fit, analysis.chosen
    rows = sample.subjects(fit, chosen, most=sample.MOST_CURVES)
    caption = (
        "Each subject's speed, less what its level predicts. Where the lines bunch at zero, level alone sets "
        f"speed. On the page, click one to follow it.{sample.remark(fit, len(rows))}"
    )
    # With one component the drift is zero, and its computed values are only rounding error.
    drift = fit.curves(rows).drift if fit.k > 1 else np.zeros((len(rows), len(fit.t)))
    figure = paths(fit, rows, drift, chosen, Quantity("speed", "Z"))
    return Plot("drift", "Drift Z of each subject", caption, figure).with_contradiction(on_drift(fit))


def further(analysis: Analysis) -> list[Plot]:
    """Return the plots of the drift's components, of which there are none if K is 1."""
    fit, chosen = analysis.fit, analysis.chosen
    if not len(fit.drift_modes.eigenvalues):
        return []
    extremes = sample.drift_extremes(fit)
    rows = sample.subjects(fit, chosen, *extremes)
    marked = fit.curves(np.array(extremes if chosen is None else [*extremes, chosen]))
    return [
        Plot(
            "drift-eigenfunctions",
            "Eigenfunctions of the drift",
            "The leading shapes of the drift, with their shares of its variance.",
            _modes(fit, fit.drift_modes),
        ),
        Plot(
            "scores",
            "Drift scores",
            "One point for each subject. Marked: the largest score on each of the first three shapes.",
            scores(fit, rows, extremes, chosen),
        ),
        Plot(
            "extreme-drift",
            "The marked subjects: drift",
            "Each resembles one eigenfunction of the drift.",
            _marked_paths(fit, extremes, chosen, marked.drift, theme.SPEED),
        ),
        Plot(
            "extreme-level",
            "The marked subjects: level",
            "How far each lies above or below the mean curve.",
            _marked_paths(fit, extremes, chosen, marked.trajectories - fit.mean, theme.DEVIATION),
        ),
        Plot(
            "extreme-speed",
            "The marked subjects: speed",
            "X′ − μ′: above zero is faster than the mean.",
            _marked_paths(fit, extremes, chosen, marked.derivatives - fit.mean_deriv, theme.SPEED),
        ),
    ]


def theory(analysis: Analysis) -> list[Plot]:
    fit = analysis.fit
    return [
        Plot(
            "deriv-eigenfunctions",
            "Principal components of X′ itself",
            "The main shapes of variation in speed. They are not the derivatives of the eigenfunctions of X.",
            _modes(fit, fit.deriv_modes),
        ),
        Plot(
            "transfer",
            "Transfer surface",
            "cov{X′(t), X(s)} / var X(s): how level at time s bears on speed at time t. Its diagonal is β.",
            components.surface(fit, fit.transfer, Quantity("rate")),
        ),
        Plot(
            "drift-covariance",
            "Covariance of the drift",
            "Orange where the drift at two times tends to have the same sign. Its diagonal is V.",
            components.surface(fit, fit.drift_covariance, Quantity("variance")),
        ),
    ]


def _modes(fit: Fit, modes: Modes) -> Figure:
    return theme.of_speed(
        fit, components.shapes(fit, modes.eigenfunctions, modes.fve), Quantity("number", "eigenfunction")
    )


def paths(fit: Fit, rows: Ints, curves: Floats, chosen: int | None, quantity: Quantity) -> Figure:
    """Return the curves of the subjects in `rows`, each from its entry on, with the chosen one on top."""
    curves = np.where(fit.t >= fit.entry_times(rows)[:, None], curves, np.nan)
    traces = [marks.bundle(fit.t, curves, fit.subjects[rows])]
    if chosen is not None:
        traces.append(marks.chosen_line(fit.t, curves[rows == chosen][0], fit.subjects[chosen]))
    return _framed(fit, traces, quantity)


def _framed(fit: Fit, traces: list[Trace], quantity: Quantity) -> Figure:
    if quantity.kind == "speed":
        return theme.of_speed(fit, traces, quantity)
    return theme.over_time(fit, traces, quantity)


def scores(fit: Fit, rows: Ints, extremes: list[int], chosen: int | None) -> Figure:
    """Return the scatter of the first two scores of Z. If Z has only one, the first of X is the other."""
    x = fit.drift_scores[:, 0]
    if fit.drift_scores.shape[1] > 1:
        y, y_title = fit.drift_scores[:, 1], "second score of Z"
    else:
        y, y_title = fit.scores[:, 0], "first score of X"
    traces = [marks.pickable(marks.dots(x[rows], y[rows], colour=theme.tint(BLUE, 0.45)), fit.subjects[rows])]
    for row, style in zip(extremes, _STYLES, strict=False):
        name = fit.subjects[row]
        mark = marks.dots(
            [x[row]], [y[row]], theme.short(name), colour=style.colour, size=12, symbol=style.symbol
        )
        traces.append(marks.pickable(mark, [name]))
    if chosen is not None:
        traces.append(marks.chosen_dots([x[chosen]], [y[chosen]], fit.subjects[chosen]))
    return theme.figure(traces, theme.axis("first score of Z"), theme.axis(y_title))


def _marked_paths(
    fit: Fit, extremes: list[int], chosen: int | None, curves: Floats, quantity: Quantity
) -> Figure:
    """Return the figure of `curves`: a row for each extreme subject, then one for the chosen, if any."""
    traces = []
    for row, curve, style in zip(extremes, curves, _STYLES, strict=False):
        name = fit.subjects[row]
        line = marks.line(fit.t, curve, theme.short(name), colour=style.colour, dash=style.dash)
        traces.append(marks.pickable(line, [name] * len(fit.t)))
    if chosen is not None:
        traces.append(marks.chosen_line(fit.t, curves[-1], fit.subjects[chosen]))
    return _framed(fit, traces, quantity)
