"""The spread over time, and what becomes of a lead.

Both come from the reference fit, so no smoothing slider moves them.
"""

from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.sampling import in_window, readings
from edyn_core.figures import marks, plain, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, GREY, Trace
from edyn_core.sentences import contradictions
from edyn_core.sentences.findings import WAITING
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import Interval

# Rules of thumb.
_WIDE = 20  # the factor between the largest spread and the smallest from which the scale is logarithmic
_ROOM = 0.05  # of an axis, at either end


def spread(analysis: Analysis) -> Plot:
    fit, reference = analysis.fit, analysis.reference
    caption = "The standard deviation of the true levels. Shaded: the changes that the findings name."
    traces: list[Trace] = []
    shapes: list[Trace] = []
    y_axis: dict[str, Any] = {"rangemode": "tozero"}
    if reference:
        summary = reference.summary
        traces = _banded(summary.t, summary.sd, "", "95% band for its shape")
        shapes = marks.shades(summary.changes)
        if np.isfinite(summary.sd.value).any():
            dots = plain.spreads(readings(in_window(analysis.reference_study.data, fit.window), fit.window))
            traces += dots
            what = "the table's own" if fit.sampling.step_valued else "the table's own, with the noise"
            caption += plain.caption(dots, what)
            y_axis = _spread_axis(summary.sd, dots)
    elif analysis.outcome:  # the reason why there is no estimate
        traces = plain.spreads(fit.readings)
    if fit.data.reading.log:
        caption += " In logarithms, an SD of 0.1 is about 10%, and one of 0.7 a factor of two."
    figure = theme.over_time(fit, traces, f"sd of {theme.level_title(fit.data)}", shapes, **y_axis)
    plot = Plot("spread", "Spread over time", _or_why_not(analysis, caption), figure)
    return plot.with_contradiction(contradictions.of_spread(reference, fit.clock) if reference else None)


def _spread_axis(sd: Interval, dots: list[Trace]) -> dict[str, Any]:
    """Return the options of an axis for the line and the dots, and for what fits of the band."""
    heights = np.concatenate([sd.value, *(trace["y"] for trace in dots)])
    low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
    if high > _WIDE * low:
        return theme.log_axis(low, high)
    # A very wide band is cut off, since it would flatten the line.
    bottom = np.clip(np.nanmin(sd.lower), low / 2, low) - _ROOM * high
    top = np.clip(np.nanmax(sd.upper), high, 1.6 * high) + _ROOM * high
    return {"range": [max(bottom, 0), top]}


def lead(analysis: Analysis) -> Plot:
    fit, reference, start = analysis.fit, analysis.reference, analysis.lead_from
    caption = (
        "Carry is how much of a lead is left: 1 is all. Correlation is how well subjects keep their places."
    )
    traces: list[Trace] = []
    shapes = [marks.rule(y=1)]
    y_range = [0.0, 1.1]
    if reference and start is not None and reference.summary.lead:
        t = reference.summary.t[start:]
        onward = reference.summary.following(start)
        traces = [
            *_banded(t, onward.carry, "Carry", "95% interval"),
            marks.line(t, onward.correlation.value, "Correlation", colour=BLUE, dash="dash", width=1.8),
        ]
        shapes.append(marks.rule(x=t[0]))
        y_range = _lead_range(onward.carry, onward.correlation)
        if np.isnan(onward.carry.value[-1]):
            caption += " The lines end where too few subjects are followed so far."
    elif reference:
        caption = "No lead can be followed in these data."
    figure = theme.over_time(fit, traces, "share of the lead", shapes, range=y_range)
    return Plot("lead", "What becomes of a lead", _or_why_not(analysis, caption), figure)


def _lead_range(carry: Interval, correlation: Interval) -> list[float]:
    """Return a range that takes in 0, 1 and both lines, and what fits of the carry's interval."""
    low = np.nanmin([*carry.value, *correlation.value, 0])
    high = np.nanmax([*carry.value, 1])
    for_interval = (high - low) / 2  # with more, it would flatten the lines
    bottom = max(np.nanmin([*carry.lower, low]), low - for_interval)
    top = min(np.nanmax([*carry.upper, high]), high + for_interval)
    room = _ROOM * (top - bottom)
    return [bottom - room, top + room]


def _banded(t: Floats, curve: Interval, name: str, band_name: str) -> list[Trace]:
    line = marks.line(t, curve.value, name)
    if np.isnan(curve.value).any():  # a value between two gaps has no line
        line |= {"mode": "lines+markers", "marker": {"size": 4}}
    return [line, marks.ribbon(t, curve.lower, curve.upper, band_name, colour=GREY)]


def _or_why_not(analysis: Analysis, caption: str) -> str:
    """Return the caption if there is a reference fit, and otherwise why there is none."""
    if analysis.outcome is None:
        return WAITING
    return f"There is no estimate. {analysis.outcome}" if isinstance(analysis.outcome, str) else caption
