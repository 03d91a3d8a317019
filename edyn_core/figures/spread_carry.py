"""The spread over time, and what becomes of a lead. Both come from the check, so no smoothing moves them."""

from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.sampling import readings, within
from edyn_core.figures import marks, plain, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, GREY, Trace
from edyn_core.inference.spread_carry_summary import SpreadCarrySummary
from edyn_core.sentences import contradictions
from edyn_core.sentences.findings import WAITING
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import Interval

_WIDE = 20  # the factor between the largest spread and the smallest from which the scale is logarithmic


def spread(analysis: Analysis) -> Plot:
    fit, reference = analysis.fit, analysis.reference
    caption = "The standard deviation of the true levels. Shaded: the changes that the findings name."
    traces, shapes, scale = list[Trace](), list[Trace](), dict[str, Any](rangemode="tozero")
    if reference:
        t, sd = reference.summary.t, reference.summary.sd
        traces, shapes = _banded(t, sd, "", "95% band for its shape"), marks.shades(reference.summary.changes)
        if np.isfinite(sd.value).any():
            dots = plain.spreads(readings(within(analysis.reference_study.data, fit.window), fit.window))
            traces += dots
            caption += plain.caption(
                dots, "the table's own" + ("" if fit.sampling.exact else ", with the noise")
            )
            heights = np.concatenate([sd.value, *(trace["y"] for trace in dots)])
            low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
            ends = [
                np.clip(np.nanmin(sd.lower), low / 2, low) - high / 20,
                np.clip(np.nanmax(sd.upper), high, 1.6 * high) + high / 20,
            ]
            scale = theme.log_axis(low, high) if high > _WIDE * low else {"range": [max(ends[0], 0), ends[1]]}
    elif analysis.outcome:  # the reason why there is no estimate
        traces = plain.spreads(fit.readings)
    figure = theme.over_time(fit, traces, f"sd of {theme.level_title(fit.data)}", shapes, **scale)
    plot = Plot("spread", "Spread over time", _or_why_not(analysis, caption), figure)
    return plot.owning_up(contradictions.of_spread(reference, fit.clock) if reference else None)


def lead(analysis: Analysis) -> Plot:
    fit, reference, start = analysis.fit, analysis.reference, analysis.lead_from
    caption = (
        "Carry is how much of a lead is left: 1 is all. Correlation is how well subjects keep their places."
    )
    traces, shapes, scale = list[Trace](), [marks.rule(y=1)], [0.0, 1.1]
    if reference and start is not None and reference.summary.lead:
        traces, scale = _following(reference.summary, start)
        shapes.append(marks.rule(x=reference.summary.t[start]))
        if np.isnan(reference.summary.following(start).carry.value[-1]):
            caption += " The lines end where too few subjects are followed so far."
    elif reference:
        caption = "No lead can be followed in these data."
    figure = theme.over_time(fit, traces, "share of the lead", shapes, range=scale)
    return Plot("lead", "What becomes of a lead", _or_why_not(analysis, caption), figure)


def _following(summary: SpreadCarrySummary, start: int) -> tuple[list[Trace], list[float]]:
    t, onward = summary.t[start:], summary.following(start)
    correlation, carry = onward.correlation, onward.carry
    traces = _banded(t, carry, "Carry", "95% interval")
    traces.append(marks.line(t, correlation.value, "Correlation", colour=BLUE, dash="dash", width=1.8))
    low, high = np.nanmin([*carry.value, *correlation.value, 0]), np.nanmax([*carry.value, 1])
    room = (high - low) / 2  # for the interval, which would otherwise flatten the lines
    low, high = (
        np.nanmin([*carry.lower, low]).clip(low - room),
        np.nanmax([*carry.upper, high]).clip(max=high + room),
    )
    return traces, [low - (high - low) / 20, high + (high - low) / 20]


def _banded(t: Floats, curve: Interval, name: str, band: str) -> list[Trace]:
    line = marks.line(t, curve.value, name)
    if np.isnan(curve.value).any():  # a value between two gaps has no line
        line |= {"mode": "lines+markers", "marker": {"size": 4}}
    return [line, marks.ribbon(t, curve.lower, curve.upper, band, colour=GREY)]


def _or_why_not(analysis: Analysis, caption: str) -> str:
    if analysis.outcome is None:
        return WAITING
    return f"There is no estimate. {analysis.outcome}" if isinstance(analysis.outcome, str) else caption
