"""One subject: its curves with their bands, and the equation at work on it."""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.thresholds import LEVEL
from edyn_core.data.step_functions import values_at
from edyn_core.estimation.own_paths import own_paths, scale_of
from edyn_core.estimation.prediction import Prediction
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit, SubjectCurves
from edyn_core.figures import marks, sample, theme
from edyn_core.figures.components import observations, outliers, own_curve
from edyn_core.figures.drift import paths
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, CHOSEN, GREY, INK, ORANGE, Figure, Trace
from edyn_core.figures.units import Units
from edyn_core.inference.flow import Flow, Solution, flow, solve
from edyn_core.inference.peaks import peaks
from edyn_core.sentences.vocabulary import words_for
from edyn_core.study.analysis import Analysis
from edyn_core.study.cleaning import Outliers


@dataclass(frozen=True)
class Portrait:
    row: int
    curves: SubjectCurves  # of its own steps, where values hold
    fitted: SubjectCurves  # by K components
    peak: Floats  # time and speed, each with its limits
    bands: Prediction | None  # there are none where values hold, and so are known
    solution: Solution
    flow: Flow


def plots(analysis: Analysis) -> list[Plot]:
    fit, row = analysis.fit, analysis.focus
    fitted = fit.curves(np.array([row]))
    own = Portrait(
        row=row,
        curves=own_paths(fit, np.array([row])) if fit.sampling.exact else fitted,
        fitted=fitted,
        peak=peaks(fit, np.array([row])).to_numpy().reshape(2, 3),
        bands=None if fit.sampling.exact else fit.predict(fit.readings.take(np.array([row])), level=LEVEL),
        solution=solve(fit, row, analysis.solve_from),
        flow=flow(fit, analysis.solve_from),
    )
    name, rows = fit.subjects[row], sample.subjects(fit, row)
    gap = estimator_of(fit.model).equation_warning
    levels = values_at(fit.data.take(rows), fit.t) if fit.sampling.exact else fit.curves(rows).trajectories
    return [
        Plot(
            "subject",
            f"{name}: level X(t)",
            words_for(fit.data).subject,
            level(fit, own, analysis.outliers),
        ),
        Plot(
            "subject-speed",
            "Speed X′(t)",
            _on_speed(fit, own, Units.on_page(analysis)),
            speed(fit, own),
        ),
        Plot(
            "subject-drift",
            "Drift Z(t)",
            "The part of its speed that its level does not explain.",
            drift(fit, own),
        ),
        Plot(
            "subject-split",
            "Where its speed comes from",
            "The three broken lines add up to X′.",
            split(fit, own),
        ),
        Plot(
            "equation",
            "The equation at work",
            f"Solved forward with and without this subject's drift: the gap is what R² measures. {gap}",
            equation(fit, own),
        ),
        Plot(
            "flow",
            "The flow without drift",
            "How the group gathers (β < 0) or spreads (β > 0). Real curves also drift across these lines.",
            fan(fit, own),
        ),
        Plot(
            "curves",
            "Among the others",
            f"Every subject's curve. On the page, click one to choose it.{sample.remark(fit, len(rows))}",
            paths(fit, rows, levels, row, theme.LEVEL),
        ),
    ]


def _on_speed(fit: Fit, own: Portrait, units: Units) -> str:
    said = ["How fast it moves, beside the mean speed.", *(own.bands.notes if own.bands else ())]
    if not own.bands:
        said.append(f"Each of its steps is spread over about {fit.clock.lasting(scale_of(fit))}.")
    if np.isfinite(own.peak).all():
        (time, early, late), clock = own.peak[0].tolist(), fit.clock
        limits = f" ({clock.bare(early)} to {clock.bare(late)})" * (early < late)
        said.append(
            f"It is fastest {clock.dated(time)}{limits}, at {units.written(theme.SPEED, own.peak[1, 0])}."
        )
    return " ".join(said)


def _with_band(fit: Fit, own: Portrait, curve: str, name: str) -> list[Trace]:
    traces = [marks.line(fit.t, getattr(own.curves, curve)[0], name, colour=CHOSEN)]
    if own.bands:
        band = getattr(own.bands, curve)
        traces.append(marks.ribbon(fit.t, band.lower[0], band.upper[0], "95% band", colour=CHOSEN))
    return traces


def level(fit: Fit, own: Portrait, found: Outliers | None) -> Figure:
    values = fit.data.value[fit.data.positions(np.array([own.row]))]
    traces = [
        *(
            _with_band(fit, own, "trajectories", "X")
            if own.bands
            else [own_curve(fit, own.row) | {"name": "In force"}]
        ),
        marks.line(fit.t, fit.mean, "Mean", colour=GREY, dash="dash"),
        observations(fit, own.row, words_for(fit.data).points, INK),
        *marks.censored(fit.data.take(np.array([own.row]))),
        *outliers(fit, found, np.append(values, fit.mean), fit.subjects[own.row]),
    ]
    return theme.over_time(fit, traces, theme.LEVEL, zeroline=False)


def speed(fit: Fit, own: Portrait) -> Figure:
    traces = _with_band(fit, own, "derivatives", "X′")
    traces.append(marks.line(fit.t, fit.mean_deriv, "Mean", colour=GREY, dash="dash"))
    if not own.bands:
        traces.append(
            marks.line(fit.t, own.fitted.derivatives[0], f"K = {fit.k}", colour=BLUE, dash="dot", width=1.5)
        )
    if np.isfinite(own.peak).all():
        bars = {
            axis: {"array": [upper - value], "arrayminus": [value - lower], "thickness": 1, "color": INK}
            for axis, (value, lower, upper) in zip(("error_x", "error_y"), own.peak.tolist(), strict=True)
        }
        traces.append(marks.dots(own.peak[0, :1], own.peak[1, :1], "Peak", size=9, symbol="diamond") | bars)
    return theme.of_speed(fit, traces, theme.SPEED)


def drift(fit: Fit, own: Portrait) -> Figure:
    return theme.of_speed(fit, _with_band(fit, own, "drift", "Z"), theme.SPEED)


def split(fit: Fit, own: Portrait) -> Figure:
    """The three terms of equation (6)."""
    total, z = own.curves.derivatives[0], own.curves.drift[0]
    traces = [
        marks.line(fit.t, total, "X′", colour=CHOSEN, width=3),
        marks.line(fit.t, fit.mean_deriv, "μ′", colour=GREY, dash="dash"),
        marks.line(fit.t, total - fit.mean_deriv - z, "β (X − μ)", colour=BLUE, dash="dashdot"),
        marks.line(fit.t, z, "Z", colour=ORANGE, dash="dot"),
    ]
    return theme.of_speed(fit, traces, theme.SPEED)


def equation(fit: Fit, own: Portrait) -> Figure:
    solution = own.solution
    traces = [
        marks.line(fit.t, own.fitted.trajectories[0], "Fitted", colour=theme.tint(CHOSEN, 0.3), width=6),
        marks.line(solution.t, solution.with_drift, "With drift", colour=CHOSEN),
        marks.line(solution.t, solution.without_drift, "Without", colour=BLUE, dash="dash"),
        marks.line(fit.t, fit.mean, "Mean", colour=GREY, dash="dot", width=1.5),
    ]
    return theme.over_time(fit, traces, theme.LEVEL, [marks.rule(x=solution.t[0])], zeroline=False)


def fan(fit: Fit, own: Portrait) -> Figure:
    curves = own.flow.curves
    if direction := fit.sampling.direction:  # prices are skewed: none is two standard deviations ahead
        curves = curves[~(direction * np.diff(curves) < 0).any(axis=1)]
    traces = [marks.bundle(own.flow.t, curves), marks.line(fit.t, fit.mean, "Mean"), own_curve(fit, own.row)]
    return theme.over_time(fit, traces, theme.LEVEL, zeroline=False)
