"""β, the variances, R² and X' against X (figures 5, 7 and 8 of the paper)."""

from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import number
from edyn_core.estimation.result import Fit
from edyn_core.figures import course, curves, marks, plain, sample, theme
from edyn_core.figures.components import outliers, own_curve
from edyn_core.figures.layers import Layers
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, GREEN, ORANGE, Figure, Trace
from edyn_core.inference.regimes import round_spans
from edyn_core.inference.speed_field import SpeedField
from edyn_core.study import contradictions
from edyn_core.study.analysis import Analysis
from edyn_core.study.drift_warnings import on_drift
from edyn_core.study.findings import on_scale


def plots(analysis: Analysis) -> list[Plot]:
    fit, chosen = analysis.fit, analysis.chosen
    traces = [
        curves.lines(fit.data, fit.t[-1]),
        *outliers(fit, analysis.outliers, fit.data.value),
        *marks.censored(curves.drawn(fit.data)),
        *([] if chosen is None else [own_curve(fit, chosen)]),
    ]
    caption = f"One line for each subject.{curves.remark(fit.data)}"
    data = Plot("data", "Your data", caption, curves.raw(fit.data, traces, fit.window), levels=True)
    first, *others = estimates(analysis)
    return [data, course.spread(analysis), first, course.lead(analysis), *others]


def estimates(analysis: Analysis) -> list[Plot]:
    """The plots that change with the smoothing."""
    fit, study, chosen, layers = analysis.fit, analysis.settings.study, analysis.chosen, Layers.of(analysis)
    tested = " Orange: the observations' own answer, which need not be straight." * study.linearity
    shocks = analysis.check and analysis.check.shock_scale
    scale = f" Speed is measured {on_scale(analysis.check, fit.clock)}." if analysis.check and shocks else ""
    points = "Points are shrunken predictions; the line and R² come from the model."
    if fit.model.paths:
        points = "Each point is one smoothed path, and the line is their regression."
    dots = plain.betas(fit.readings)
    found = [
        Plot(
            "beta",
            "β(t): gathering or spreading",
            "How fast the spread changes, for its size. Blue: the group surely gathers. Orange: it spreads."
            + plain.caption(dots, "the table's own changes"),
            beta(fit, layers, dots),
        ).owning_up(contradictions.of_beta(fit, analysis.check)),
        Plot(
            "r2",
            "R²(t): share explained",
            "With one component R² is 1 by construction. Raise K to learn anything from it."
            if fit.k == 1
            else f"Near 1, level tells a curve's speed. Green: surely above {study.threshold:g}.{scale}",
            r2(fit, layers, study.threshold),
        ).owning_up(contradictions.of_r2(fit, analysis.check)),
        Plot(
            "variance",
            "Variance of speed, and of the drift",
            "V is the drift's variance. The gap up to var X′ is what level explains." + scale + on_drift(fit),
            variances(fit, layers),
        ).owning_up(contradictions.of_variance(fit, analysis.check)),
        Plot(
            "scatter",
            "Speed against level at one time",
            points + tested + sample.remark(fit, len(sample.subjects(fit, chosen))),
            scatter(analysis, analysis.at),
        ),
    ]
    if study.pin is None:
        return found
    caption = "Compare the slope and the scatter with those at the other time."
    return [
        *found,
        Plot(
            "pinned", "The same at the pinned time", caption, scatter(analysis, fit.clock.pick(study.pin, 0))
        ),
    ]


def beta(fit: Fit, layers: Layers, dots: list[Trace]) -> Figure:
    shapes, traces = marks.shades(layers.check.regimes if layers.check else []), layers.around(fit, "beta")
    # A visit that most subjects missed can give a wild dot, which must not flatten the curve.
    scaled_by = traces + [trace for trace in dots if "circle-open" not in trace["marker"]["symbol"]]
    return theme.of_speed(fit, traces + dots, f"β, {theme.per(fit.data)}", shapes, scaled_by=scaled_by)


def r2(fit: Fit, layers: Layers, threshold: float) -> Figure:
    high = round_spans(fit.t, layers.check.r2_least > threshold) if layers.check else []
    shapes = [marks.rule(y=threshold), *(marks.shade(start, end, GREEN) for start, end in high)]
    return theme.of_speed(fit, layers.around(fit, "r2"), "R²", shapes, left_margin=58, range=[-0.02, 1.02])


def variances(fit: Fit, layers: Layers) -> Figure:
    traces = [
        marks.line(fit.t, fit.var_deriv, "var X′", dash="dash"),
        *layers.around(fit, "var_drift", "V", ORANGE),
    ]
    title = f"variance, {theme.per(fit.data)}²"
    top = 1.3 * fit.var_deriv[fit.supported].max(initial=0)  # not the band's top
    return theme.of_speed(fit, traces, title, left_margin=92, range=[0, top])


def frames(analysis: Analysis, times: Floats) -> dict[str, Any]:
    """All that the plot of X' against X needs at each time. The browser replays these during a drag."""
    fit, chosen = analysis.fit, analysis.chosen

    def at_times(curves: Floats) -> Floats:
        return np.column_stack([np.interp(times, fit.t, curve) for curve in curves.T])

    clock, rows = fit.clock, sample.subjects(fit, chosen)
    slope, share = at_times(np.column_stack([fit.beta, fit.r2])).T
    return {
        "times": times,
        "scores": fit.scores_of(rows),
        "entries": fit.entry_times(rows),
        "chosen": None if chosen is None else np.searchsorted(rows, chosen),
        "level": at_times(fit.eigenfunctions),
        "speed": at_times(fit.eigenfunction_derivs),
        "slope": slope,
        "bends": [_bend(fit, analysis.evidence.linearity, time) for time in times]
        if analysis.settings.study.linearity
        else None,
        "labels": [
            f"{theme.plain(clock.at(time, 1))}: "
            + ("β is masked" if np.isnan(b) else f"β = {number(b)}" + f", R² = {r:.2f}" * (fit.k > 1))
            for time, b, r in zip(times, slope, share, strict=True)
        ],
    }


def _bend(fit: Fit, field: SpeedField, time: float) -> list[tuple[Floats, Floats]]:
    """The points of the expected speed and of its band's outline, less the mean's level and speed."""
    now = np.abs(field.t - time).argmin()
    present = np.isfinite(field.speed[now])
    x = field.levels[present] - fit.mean[now]
    speed, lower, upper = (
        y[now, present] - fit.mean_deriv[now] for y in (field.speed, field.lower, field.upper)
    )
    return [(x, speed), (np.append(x, x[::-1]), np.append(lower, upper[::-1]))]


def scatter(analysis: Analysis, time: float) -> Figure:
    """assets/scrub.js knows the order of the traces: the line, the subjects, the chosen one, the bend."""
    fit, chosen = analysis.fit, analysis.chosen
    frame, rows = frames(analysis, np.array([time])), sample.subjects(fit, chosen)
    x, y = frame["scores"] @ frame["level"][0], frame["scores"] @ frame["speed"][0]
    ends = np.array([x.min(), x.max()])
    y[frame["entries"] > time] = np.nan
    traces = [
        marks.line(ends, frame["slope"][0] * ends, frame["labels"][0]),
        marks.pickable(marks.dots(x, y, colour=BLUE, opacity=0.55), fit.subjects[rows]),
    ]
    if chosen is not None:
        traces.append(marks.chosen_dots(x[rows == chosen], y[rows == chosen], fit.subjects[chosen]))
    if frame["bends"]:
        curve, outline = frame["bends"][0]
        traces += [
            marks.line(curve[0], curve[1], "Free curve", colour=ORANGE, dash="dash"),
            marks.area(*outline, colour=ORANGE),
        ]
    return theme.figure(
        traces,
        theme.axis(f"X − μ, {theme.level_title(fit.data)}"),
        theme.axis(f"X′ − μ′, {theme.per(fit.data)}"),
    )
