"""One subject: its curves with their bands, and the equation at work on it."""

from edyn_core.estimation.prediction import Interval, Prediction
from edyn_core.estimation.result import Fit
from edyn_core.inference.flow import Flow, Solution
from layouts.figures import marks, theme
from layouts.figures.components import observations
from layouts.figures.theme import BLUE, CHOSEN, GREY, INK, ORANGE, Figure, Trace


def _with_band(fit: Fit, interval: Interval, name: str) -> list[Trace]:
    return [
        marks.line(fit.t, interval.value[0], name, colour=CHOSEN),
        marks.ribbon(fit.t, interval.lower[0], interval.upper[0], "95% band", colour=CHOSEN),
    ]


def level(fit: Fit, row: int, own: Prediction) -> Figure:
    traces = [
        *_with_band(fit, own.trajectories, "X"),
        marks.line(fit.t, fit.mean, "Mean", colour=GREY, dash="dash"),
        observations(fit, row, "Observed", INK),
    ]
    return theme.over_time(fit, traces, theme.level_title(fit.data), zeroline=False)


def speed(fit: Fit, own: Prediction) -> Figure:
    mean = marks.line(fit.t, fit.mean_deriv, "Mean", colour=GREY, dash="dash")
    return theme.over_time(fit, [*_with_band(fit, own.derivatives, "X′"), mean], theme.speed_title(fit.data))


def drift(fit: Fit, own: Prediction) -> Figure:
    return theme.over_time(fit, _with_band(fit, own.drift, "Z"), theme.speed_title(fit.data))


def split(fit: Fit, own: Prediction) -> Figure:
    """The three terms of equation (6)."""
    total, z = own.derivatives.value[0], own.drift.value[0]
    traces = [
        marks.line(fit.t, total, "X′", colour=CHOSEN, width=3),
        marks.line(fit.t, fit.mean_deriv, "μ′", colour=GREY, dash="dash"),
        marks.line(fit.t, total - fit.mean_deriv - z, "β (X − μ)", colour=BLUE, dash="dashdot"),
        marks.line(fit.t, z, "Z", colour=ORANGE, dash="dot"),
    ]
    return theme.over_time(fit, traces, theme.speed_title(fit.data))


def equation(fit: Fit, own: Prediction, solution: Solution) -> Figure:
    traces = [
        marks.line(fit.t, own.trajectories.value[0], "Fitted", colour=theme.tint(CHOSEN, 0.3), width=6),
        marks.line(solution.t, solution.with_drift, "With drift", colour=CHOSEN),
        marks.line(solution.t, solution.without_drift, "Without", colour=BLUE, dash="dash"),
        marks.line(fit.t, fit.mean, "Mean", colour=GREY, dash="dot", width=1.5),
    ]
    return theme.over_time(
        fit, traces, theme.level_title(fit.data), [marks.rule(x=solution.t[0])], zeroline=False
    )


def flow(fit: Fit, field: Flow, own: Prediction) -> Figure:
    traces = [
        marks.bundle(field.t, field.curves),
        marks.line(fit.t, fit.mean, "Mean"),
        marks.chosen_line(fit.t, own.trajectories.value[0], own.subjects[0]),
    ]
    return theme.over_time(fit, traces, theme.level_title(fit.data), zeroline=False)
