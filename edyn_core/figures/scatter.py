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
    points = (
        "Each point is the prediction for a subject that is still followed; the line and R² are the model's."
    )
    if fit.model.paths:
        points = "Each point is one smoothed path, and the line is their regression."
    if analysis.settings.study.linearity:
        points += " Orange: the observations' own answer, which need not be straight."
    caption = points + sample.remark(fit, len(sample.subjects(fit, analysis.chosen)))
    return Plot("scatter", "Speed against level", caption, _scatter(analysis, analysis.at))


def pinned(analysis: Analysis) -> list[Plot]:
    if (time := analysis.settings.study.pin) is None:
        return []
    caption = "Compare the slope and the scatter with those at the cursor."
    figure = _scatter(analysis, analysis.clock.pick(time, 0))
    return [Plot("pinned", "At the pinned time", caption, figure)]


def frames(analysis: Analysis, times: Floats) -> dict[str, Any]:
    """Return all that the plot needs at each time, on the scale of the analysis."""
    fit, chosen, units = analysis.fit, analysis.chosen, Units.on_page(analysis)

    def at_times(curves: Floats) -> Floats:
        return np.column_stack([np.interp(times, fit.t, curve) for curve in curves.T])

    def readout(time: float, beta: float, r2: float) -> str:
        share = f", R² = {r2:.0%}" if fit.k > 1 and np.isfinite(r2) else ""
        slope = "β is masked" if np.isnan(beta) else f"β = {units.written(theme.BETA, beta)}"
        return f"<b>{theme.plain(fit.clock.at(time, 1))}</b>{share}<br>{theme.plain(slope)}"

    rows = sample.subjects(fit, chosen)
    slope, share = at_times(np.column_stack([fit.beta, fit.r2])).T
    return {
        "times": times,
        "scores": fit.scores_of(rows),
        "entries": fit.entry_times(rows),
        "exits": exit_times(fit.readings)[rows],
        "chosen": None if chosen is None else np.searchsorted(rows, chosen),
        "level": at_times(fit.eigenfunctions),
        "speed": at_times(fit.eigenfunction_derivs),
        "slope": slope,
        "bends": [_bend(fit, analysis.reference_study.linearity, time) for time in times]
        if analysis.settings.study.linearity
        else None,
        "names": [fit.clock.at(time, 1) for time in times.tolist()],
        "readouts": list(map(readout, times.tolist(), slope.tolist(), share.tolist())),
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


def _scatter(analysis: Analysis, time: float) -> Figure:
    """assets/cursor.js knows the order of the traces: the line, the subjects, the chosen one, the bend."""
    fit, chosen = analysis.fit, analysis.chosen
    frame, rows = frames(analysis, np.array([time])), sample.subjects(fit, chosen)
    x, y = frame["scores"] @ frame["level"][0], frame["scores"] @ frame["speed"][0]
    absent = (frame["entries"] > time) | (frame["exits"] < time)
    present = x if absent.all() else x[~absent]
    ends, slope = np.array([present.min(), present.max()]), frame["slope"][0]
    x[absent] = y[absent] = np.nan
    traces = [
        marks.line(ends, slope * ends),
        marks.pickable(marks.dots(x, y, colour=theme.tint(BLUE, 0.55), size=5), fit.subjects[rows]),
    ]
    if chosen is not None:
        traces.append(marks.chosen_dots(x[rows == chosen], y[rows == chosen], fit.subjects[chosen]))
    if frame["bends"]:
        curve, outline = frame["bends"][0]
        traces += [
            marks.line(curve[0], curve[1], "Free curve", colour=ORANGE, dash="dash"),
            marks.area(*outline, colour=ORANGE),
        ]
    side = "right" if slope < 0 else "left"  # the upper corner that the line leaves empty
    readout = {
        **{"text": frame["readouts"][0], "showarrow": False, "bgcolor": "rgba(255,255,255,0.7)"},
        **{"xref": "paper", "x": int(side == "right"), "xanchor": side, "align": side},
        **{"yref": "paper", "y": 1, "yanchor": "top"},
    }
    sparse = (
        {"nticks": 3, "dtick": None} if fit.data.reading.log else {}
    )  # whatever its range becomes as the cursor moves
    axes = theme.axis(theme.DEVIATION, tickangle=0, **sparse), theme.axis(Quantity("speed", "X′ − μ′"))
    return theme.figure(traces, *axes, annotations=[readout])
