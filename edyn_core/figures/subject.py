"""One subject: its curves with their bands, and the equation at work on it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.thresholds import LEVEL
from edyn_core.data.step_functions import values_at
from edyn_core.estimation.own_paths import own_paths, scale_of
from edyn_core.estimation.plain import exit_times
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
from edyn_core.uncertainty.intervals import Size


class Peak(NamedTuple):
    """When a subject moves fastest, and how fast."""

    time: Size
    speed: Size


@dataclass(frozen=True)
class Portrait:
    """All that is drawn of one subject. Arrays by subject have a single row."""

    row: int
    curves: SubjectCurves  # of its own step function if the data are step-valued, and otherwise `fitted`
    fitted: SubjectCurves  # by K components
    peak: Peak | None
    bands: Prediction | None  # a step function is known exactly, and has none
    solution: Solution
    flow: Flow

    @classmethod
    def of(cls, fit: Fit, row: int, solve_from: float) -> Self:
        rows = np.array([row])
        fitted = fit.curves(rows)
        return cls(
            row=row,
            curves=own_paths(fit, rows) if fit.sampling.step_valued else fitted,
            fitted=fitted,
            peak=_peak(fit, row),
            bands=None if fit.sampling.step_valued else fit.predict(fit.readings.take(rows), level=LEVEL),
            solution=solve(fit, row, solve_from),
            flow=flow(fit, solve_from),
        )


def _peak(fit: Fit, row: int) -> Peak | None:
    peak = peaks(fit, np.array([row])).iloc[0]
    if not np.isfinite(peak).all():
        return None
    return Peak(
        time=Size(*peak[["time", "time_lower", "time_upper"]].tolist()),
        speed=Size(*peak[["speed", "speed_lower", "speed_upper"]].tolist()),
    )


def plots(analysis: Analysis) -> list[Plot]:
    """Return the plots of the subject in focus."""
    fit, row = analysis.fit, analysis.focus
    portrait = Portrait.of(fit, row, analysis.solve_from)
    name = fit.subjects[row]
    rows = sample.subjects(fit, row)
    warning = estimator_of(fit.model).equation_warning
    return [
        Plot(
            "subject",
            f"{name}: level X(t)",
            words_for(fit.data).subject,
            level(fit, portrait, analysis.outliers),
        ),
        Plot(
            "subject-speed",
            "Speed X′(t)",
            _on_speed(fit, portrait, Units.on_page(analysis)),
            speed(fit, portrait),
        ),
        Plot(
            "subject-drift",
            "Drift Z(t)",
            "The part of its speed that its level does not explain.",
            drift(fit, portrait),
        ),
        Plot(
            "subject-split",
            "Where its speed comes from",
            "The three broken lines add up to X′.",
            split(fit, portrait),
        ),
        Plot(
            "equation",
            "The equation at work",
            f"Solved forward with and without this subject's drift: the gap is what R² measures. {warning}",
            equation(fit, portrait),
        ),
        Plot(
            "flow",
            "The flow without drift",
            "How the group gathers (β < 0) or spreads (β > 0). Real curves also drift across these lines.",
            fan(fit, portrait),
        ),
        Plot(
            "curves",
            "Among the others",
            "Each curve until its subject left. On the page, click one to choose it."
            + sample.remark(fit, len(rows)),
            paths(fit, rows, _levels_while_followed(fit, rows), row, theme.LEVEL),
        ),
    ]


def _levels_while_followed(fit: Fit, rows: Ints) -> Floats:
    """Return the subjects' curves, with NaN after each has left. There it would be a bare forecast."""
    if fit.sampling.step_valued:
        return values_at(fit.data.take(rows), fit.t)
    return np.where(fit.t <= exit_times(fit.readings)[rows, None], fit.curves(rows).trajectories, np.nan)


def _on_speed(fit: Fit, portrait: Portrait, units: Units) -> str:
    clock = fit.clock
    sentences = ["How fast it moves, beside the mean speed."]
    if portrait.bands:
        sentences += portrait.bands.notes
    else:
        sentences.append(f"Each of its steps is spread over about {clock.lasting(scale_of(fit))}.")
    if portrait.peak:
        time = portrait.peak.time
        when = clock.dated(time.value)
        if time.lower < time.upper:
            when += f" ({clock.bare(time.lower)} to {clock.bare(time.upper)})"
        sentences.append(f"It is fastest {when}, at {units.written(theme.SPEED, portrait.peak.speed.value)}.")
    return " ".join(sentences)


def _with_band(fit: Fit, portrait: Portrait, curve: str, name: str) -> list[Trace]:
    traces = [marks.line(fit.t, getattr(portrait.curves, curve)[0], name, colour=CHOSEN)]
    if portrait.bands:
        band = getattr(portrait.bands, curve)
        traces.append(marks.ribbon(fit.t, band.lower[0], band.upper[0], "95% band", colour=CHOSEN))
    return traces


def level(fit: Fit, portrait: Portrait, flagged: Outliers | None) -> Figure:
    rows = np.array([portrait.row])
    values = fit.data.value[fit.data.positions(rows)]
    if portrait.bands:
        traces = _with_band(fit, portrait, "trajectories", "X")
    else:
        traces = [own_curve(fit, portrait.row) | {"name": "In force"}]
    traces += [
        marks.line(fit.t, fit.mean, "Mean", colour=GREY, dash="dash"),
        observations(fit, portrait.row, words_for(fit.data).points, INK),
        *marks.censored(fit.data.take(rows)),
        *outliers(fit, flagged, np.append(values, fit.mean), fit.subjects[portrait.row]),
    ]
    return theme.over_time(fit, traces, theme.LEVEL, zeroline=False)


def speed(fit: Fit, portrait: Portrait) -> Figure:
    traces = _with_band(fit, portrait, "derivatives", "X′")
    traces.append(marks.line(fit.t, fit.mean_deriv, "Mean", colour=GREY, dash="dash"))
    if not portrait.bands:
        traces.append(
            marks.line(
                fit.t, portrait.fitted.derivatives[0], f"K = {fit.k}", colour=BLUE, dash="dot", width=1.5
            )
        )
    if peak := portrait.peak:
        dot = marks.dots([peak.time.value], [peak.speed.value], "Peak", size=9, symbol="diamond")
        traces.append(dot | {"error_x": _error_bar(peak.time), "error_y": _error_bar(peak.speed)})
    return theme.of_speed(fit, traces, theme.SPEED)


def _error_bar(size: Size) -> dict[str, object]:
    return {
        "array": [size.upper - size.value],
        "arrayminus": [size.value - size.lower],
        "thickness": 1,
        "color": INK,
    }


def drift(fit: Fit, portrait: Portrait) -> Figure:
    return theme.of_speed(fit, _with_band(fit, portrait, "drift", "Z"), theme.SPEED)


def split(fit: Fit, portrait: Portrait) -> Figure:
    """Return the figure of X′ = μ′ + β (X − μ) + Z, term by term: equation (6)."""
    total, z = portrait.curves.derivatives[0], portrait.curves.drift[0]
    traces = [
        marks.line(fit.t, total, "X′", colour=CHOSEN, width=3),
        marks.line(fit.t, fit.mean_deriv, "μ′", colour=GREY, dash="dash"),
        marks.line(fit.t, total - fit.mean_deriv - z, "β (X − μ)", colour=BLUE, dash="dashdot"),
        marks.line(fit.t, z, "Z", colour=ORANGE, dash="dot"),
    ]
    return theme.of_speed(fit, traces, theme.SPEED)


def equation(fit: Fit, portrait: Portrait) -> Figure:
    solution = portrait.solution
    traces = [
        marks.line(fit.t, portrait.fitted.trajectories[0], "Fitted", colour=theme.tint(CHOSEN, 0.3), width=6),
        marks.line(solution.t, solution.with_drift, "With drift", colour=CHOSEN),
        marks.line(solution.t, solution.without_drift, "Without", colour=BLUE, dash="dash"),
        marks.line(fit.t, fit.mean, "Mean", colour=GREY, dash="dot", width=1.5),
    ]
    return theme.over_time(fit, traces, theme.LEVEL, [marks.rule(x=solution.t[0])], zeroline=False)


def fan(fit: Fit, portrait: Portrait) -> Figure:
    """Return the figure of the solutions without drift that leave from several levels."""
    curves = portrait.flow.curves
    if direction := fit.sampling.direction:
        # Prices move one way only. A line that turns back starts where no price is, for prices are
        # skewed: none is two standard deviations ahead.
        turns_back = (direction * np.diff(curves) < 0).any(axis=1)
        curves = curves[~turns_back]
    traces = [
        marks.bundle(portrait.flow.t, curves),
        marks.line(fit.t, fit.mean, "Mean"),
        own_curve(fit, portrait.row),
    ]
    return theme.over_time(fit, traces, theme.LEVEL, zeroline=False)
