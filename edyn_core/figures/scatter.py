"""X' against X at one time (figure 8 of the paper), and what the browser needs to draw it at any other."""

from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.plain import exit_times
from edyn_core.estimation.result import Fit
from edyn_core.figures import marks, sample, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, ORANGE, Figure, Quantity
from edyn_core.figures.units import Units
from edyn_core.inference.speed_field import SpeedField
from edyn_core.study.analysis import Analysis


def at_cursor(analysis: Analysis) -> Plot:
    fit = analysis.fit
    if fit.model.paths:
        caption = "Each point is one smoothed path, and the line is their regression."
    else:
        caption = (
            "Each point is the prediction for a subject that is still followed; "
            "the line and R² are the model's."
        )
    if analysis.settings.study.linearity:
        caption += " Orange: the observations' own answer, which need not be straight."
    caption += sample.remark(fit, len(sample.subjects(fit, analysis.chosen)))
    return Plot("scatter", "Speed against level", caption, _scatter(analysis, analysis.at))


def pinned(analysis: Analysis) -> list[Plot]:
    if (time := analysis.settings.study.pin) is None:
        return []
    caption = "Compare the slope and the scatter with those at the cursor."
    figure = _scatter(analysis, analysis.clock.pick(time, 0))
    return [Plot("pinned", "At the pinned time", caption, figure)]


def frames(analysis: Analysis, times: Floats) -> dict[str, Any]:
    """Return all that the plot needs at each time, on the scale of the analysis."""
    fit, chosen = analysis.fit, analysis.chosen
    units = Units.on_page(analysis)

    def at_times(curves: Floats) -> Floats:
        return np.column_stack([np.interp(times, fit.t, curve) for curve in curves.T])

    def readout(name: str, beta: float, r2: float) -> str:
        share = f", R² = {r2:.0%}" if fit.k > 1 and np.isfinite(r2) else ""
        slope = "β is masked" if np.isnan(beta) else f"β = {units.written(theme.BETA, beta)}"
        return f"<b>{theme.plain(name)}</b>{share}<br>{theme.plain(slope)}"

    rows = sample.subjects(fit, chosen)
    betas = np.interp(times, fit.t, fit.beta)
    r2s = np.interp(times, fit.t, fit.r2)
    names = [fit.clock.at(time, 1) for time in times.tolist()]
    bends = None
    if analysis.settings.study.linearity:
        bends = [_bend(fit, analysis.reference_study.linearity, time) for time in times]
    return {
        "times": times,
        "scores": fit.scores_of(rows),
        "entries": fit.entry_times(rows),
        "exits": exit_times(fit.readings)[rows],
        "chosen": None if chosen is None else np.searchsorted(rows, chosen),
        "level": at_times(fit.eigenfunctions),
        "speed": at_times(fit.eigenfunction_derivs),
        "slope": betas,
        "bends": bends,
        "names": names,
        "readouts": list(map(readout, names, betas.tolist(), r2s.tolist())),
    }


def _bend(fit: Fit, field: SpeedField, time: float) -> list[tuple[Floats, Floats]]:
    """Return (x, y) of the expected speed and of its band's outline, less the mean's level and speed."""
    now = np.abs(field.t - time).argmin()
    present = np.isfinite(field.speed[now])
    x = field.levels[present] - fit.mean[now]
    speed, lower, upper = (
        y[now, present] - fit.mean_deriv[now] for y in (field.speed, field.lower, field.upper)
    )
    return [(x, speed), (np.append(x, x[::-1]), np.append(lower, upper[::-1]))]


def _scatter(analysis: Analysis, time: float) -> Figure:
    """Return the figure at one time.

    assets/cursor.js knows the order of the traces: the line, the subjects, the chosen one, the bend.
    """
    fit, chosen = analysis.fit, analysis.chosen
    rows = sample.subjects(fit, chosen)
    frame = frames(analysis, np.array([time]))  # whatever depends on time has one element
    beta = frame["slope"][0]
    x = frame["scores"] @ frame["level"][0]
    y = frame["scores"] @ frame["speed"][0]

    absent = (frame["entries"] > time) | (frame["exits"] < time)
    spanned = x if absent.all() else x[~absent]
    line_ends = np.array([spanned.min(), spanned.max()])
    x[absent] = y[absent] = np.nan
    traces = [
        marks.line(line_ends, beta * line_ends),
        marks.pickable(marks.dots(x, y, colour=theme.tint(BLUE, 0.55), size=5), fit.subjects[rows]),
    ]
    if chosen is not None:
        traces.append(marks.chosen_dots(x[rows == chosen], y[rows == chosen], fit.subjects[chosen]))
    if frame["bends"]:
        (levels, speeds), outline = frame["bends"][0]
        traces += [
            marks.line(levels, speeds, "Free curve", colour=ORANGE, dash="dash"),
            marks.area(*outline, colour=ORANGE),
        ]

    x_axis = theme.axis(theme.DEVIATION, tickangle=0)
    if fit.data.reading.log:  # few ticks, whatever the range becomes as the cursor moves
        x_axis |= {"nticks": 3, "dtick": None}
    y_axis = theme.axis(Quantity("speed", "X′ − μ′"))
    return theme.figure(traces, x_axis, y_axis, annotations=[_in_empty_corner(frame["readouts"][0], beta)])


def _in_empty_corner(text: str, slope: float) -> dict[str, Any]:
    """Return an annotation in the upper corner that a line of this slope leaves empty."""
    side = "right" if slope < 0 else "left"
    return {
        "text": text,
        "showarrow": False,
        "bgcolor": "rgba(255,255,255,0.7)",
        "xref": "paper",
        "x": 1 if side == "right" else 0,
        "xanchor": side,
        "align": side,
        "yref": "paper",
        "y": 1,
        "yanchor": "top",
    }
