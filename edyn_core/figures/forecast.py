"""A forecast, and how forecasts fared on held-out subjects."""

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.prediction import Prediction
from edyn_core.estimation.result import Fit
from edyn_core.figures import marks, sample, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, CHOSEN, GREY, INK, ORANGE, Figure, Trace
from edyn_core.inference.backtest import Backtest, backtest
from edyn_core.sentences.vocabulary import words_for
from edyn_core.study.analysis import Analysis

_FORECASTERS = {
    "model": ("Model", CHOSEN, "solid"),
    "mean": ("Mean curve", BLUE, "dash"),
    "carried": ("Carried forward", ORANGE, "dot"),
}


def plots(analysis: Analysis) -> list[Plot]:
    return [outlook(analysis), errors(analysis.fit, backtest(analysis.fit, analysis.cutoff))]


def outlook(analysis: Analysis) -> Plot:
    """Return the plot of the forecast for a pasted subject, or else for the one in focus."""
    fit, clock, known = analysis.fit, analysis.clock, analysis.known
    if analysis.settings.study.new_subject:
        hidden = None
        now = min(max(known.time[-1], clock.start), clock.end)
        warning = ""
    else:
        later = (fit.data.owner == analysis.focus) & (fit.data.time > analysis.cutoff)
        hidden = fit.data.keep(later)
        now = analysis.cutoff
        warning = " This subject helped to fit the model; the backtest holds subjects out."
    figure = _path(fit, analysis.prediction, known, hidden, now)
    if fit.data.reading.log and not analysis.settings.study.own_scale:
        heights = np.concatenate([trace["y"] for trace in figure["data"]])
        figure["layout"]["yaxis"] |= theme.log_axis(np.nanmin(heights), np.nanmax(heights))
    return Plot(
        "forecast",
        f"{known.subjects[0]}: the rest of its path",
        words_for(fit.data).forecast + warning,
        figure,
    )


def _path(
    fit: Fit, prediction: Prediction, known: Observations, hidden: Observations | None, now: float
) -> Figure:
    """Return the forecast on the original scale: the exponential of a band for log X is a band for X."""

    def original(values: Floats) -> Floats:
        return np.exp(values) if fit.data.reading.log else values

    def points(data: Observations, name: str, symbol: str) -> Trace:
        shown = sample.points(len(data.time))
        shown = shown[(data.time[shown] >= fit.t[0]) & data.observed[shown]]
        return marks.dots(
            data.time[shown], original(data.value[shown]), name, colour=INK, size=7, symbol=symbol
        )

    t, path = fit.t, prediction.trajectories
    value, lower, upper = path.value[0], path.lower[0], path.upper[0]  # of the only subject
    if fit.sampling.step_valued:  # the past is known, so the forecast starts from now
        ahead = fit.t > now
        t = np.append(now, fit.t[ahead])
        value, lower, upper = (np.append(known.value[-1], curve[ahead]) for curve in (value, lower, upper))
    traces = [
        marks.line(t, original(value), "Forecast", colour=CHOSEN),
        marks.ribbon(t, original(lower), original(upper), "95% band", colour=CHOSEN),
        marks.line(fit.t, original(fit.mean), "Typical", colour=GREY, dash="dash"),
        points(known, "Known", "circle"),
    ]
    if fit.sampling.step_valued:  # and the past is drawn as it was
        traces.append(marks.stepped(marks.line(known.time, original(known.value), width=1.5)))
    if hidden is not None:
        traces.append(points(hidden, "Hidden", "circle-open"))
    return theme.over_time(
        fit, traces, theme.short(fit.data.labels.value), [marks.rule(x=now)], zeroline=False
    )


def errors(fit: Fit, tested: Backtest) -> Plot:
    traces = [
        marks.line(tested.times, tested.by_time[key], name, colour=colour, dash=dash)
        | {"mode": "lines+markers"}
        for key, (name, colour, dash) in _FORECASTERS.items()
    ]
    figure = theme.figure(
        traces,
        theme.axis(theme.time_title(fit.data), zeroline=False),
        theme.axis(f"error in {theme.level_title(fit.data)}", rangemode="tozero"),
    )
    caption = "Root mean square error on the hidden observations. Lower is better."
    return Plot("backtest", "Forecast error over time", caption, figure)
