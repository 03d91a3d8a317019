"""The spread over time, and what becomes of a lead. Both come from the check, so no smoothing moves them."""

from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.sampling import readings, within
from edyn_core.figures import marks, plain, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, GREY, Trace
from edyn_core.inference.course import Course
from edyn_core.study import contradictions
from edyn_core.study.analysis import Analysis
from edyn_core.study.findings import WAITING

_WIDE = 20  # the factor between the largest spread and the smallest from which the scale is logarithmic


def spread(analysis: Analysis) -> Plot:
    fit, check = analysis.fit, analysis.check
    caption = "The standard deviation of the true levels. Shaded: the changes that the findings name."
    traces, shapes, scale = list[Trace](), list[Trace](), dict[str, Any](rangemode="tozero")
    if check:
        t, sd = check.course.t, check.course.sd
        traces, shapes = _banded(t, sd, "", "95% band for its shape"), marks.shades(check.course.changes)
        if np.isfinite(sd[0]).any():
            dots = plain.spreads(readings(within(analysis.evidence.data, fit.window), fit.window))
            traces += dots
            caption += plain.caption(
                dots, "the table's own" + ("" if fit.sampling.exact else ", with the noise")
            )
            heights = np.concatenate([sd[0], *(trace["y"] for trace in dots)])
            low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
            ends = [
                np.clip(np.nanmin(sd[1]), low / 2, low) - high / 20,
                np.clip(np.nanmax(sd[2]), high, 1.6 * high) + high / 20,
            ]
            scale = theme.log_axis(low, high) if high > _WIDE * low else {"range": [max(ends[0], 0), ends[1]]}
    elif analysis.outcome:  # the reason why there is no estimate
        traces = plain.spreads(fit.readings)
    figure = theme.over_time(fit, traces, f"sd of {theme.level_title(fit.data)}", shapes, **scale)
    plot = Plot("spread", "Spread over time", _or_why_not(analysis, caption), figure)
    return plot.owning_up(contradictions.of_spread(check, fit.clock) if check else None)


def lead(analysis: Analysis) -> Plot:
    fit, check, start = analysis.fit, analysis.check, analysis.lead_from
    caption = (
        "Carry is how much of a lead is left: 1 is all. Correlation is how well subjects keep their places."
    )
    traces, shapes, scale = list[Trace](), [marks.rule(y=1)], [0.0, 1.1]
    if check and start is not None and check.course.lead:
        traces, scale = _following(check.course, start)
        shapes.append(marks.rule(x=check.course.t[start]))
        if np.isnan(check.course.following(start)[2, 0, -1]):
            caption += " The lines end where too few subjects are followed so far."
    elif check:
        caption = "No lead can be followed in these data."
    figure = theme.over_time(fit, traces, "share of the lead", shapes, range=scale)
    return Plot("lead", "What becomes of a lead", _or_why_not(analysis, caption), figure)


def _following(course: Course, start: int) -> tuple[list[Trace], list[float]]:
    t, (_, correlation, carry) = course.t[start:], course.following(start)
    traces = _banded(t, carry, "Carry", "95% interval")
    traces.append(marks.line(t, correlation[0], "Correlation", colour=BLUE, dash="dash", width=1.8))
    low, high = np.nanmin([*carry[0], *correlation[0], 0]), np.nanmax([*carry[0], 1])
    room = (high - low) / 2  # for the interval, which would otherwise flatten the lines
    low, high = (
        np.nanmin([*carry[1], low]).clip(low - room),
        np.nanmax([*carry[2], high]).clip(max=high + room),
    )
    return traces, [low - (high - low) / 20, high + (high - low) / 20]


def _banded(t: Floats, curve: Floats, name: str, band: str) -> list[Trace]:
    line = marks.line(t, curve[0], name)
    if np.isnan(curve[0]).any():  # a value between two gaps has no line
        line |= {"mode": "lines+markers", "marker": {"size": 4}}
    return [line, marks.ribbon(t, curve[1], curve[2], band, colour=GREY)]


def _or_why_not(analysis: Analysis, caption: str) -> str:
    if analysis.outcome is None:
        return WAITING
    return f"There is no estimate. {analysis.outcome}" if isinstance(analysis.outcome, str) else caption
