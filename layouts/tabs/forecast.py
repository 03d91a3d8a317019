"""Forecast: the rest of a path, and how far to trust it."""

from dash import dcc, html
from dash.development.base_component import Component

from edyn_core.base.wording import number
from edyn_core.errors import DataError
from edyn_core.inference.backtest import Backtest
from edyn_core.study import findings
from edyn_core.study.analysis import Analysis
from layouts import cards, widgets
from layouts.figures import forecast
from layouts.ids import Control
from layouts.tabs import picker

_BAND = {
    False: "The band is for the smooth curve; single observations scatter further.",
    True: "From the fitted subjects that stood nearest to it at that time.",
}


def build(analysis: Analysis, backtest: Backtest | DataError) -> list[Component]:
    cutoff = widgets.time_slider(
        Control.CUTOFF, "Hide observations after", "cutoff", analysis.clock, analysis.cutoff
    )
    return [
        html.Div([picker.build(analysis), cutoff], className="toolbar interactive"),
        html.Div(
            [widgets.box("forecast", _path(analysis), "cell"), _paste(analysis)], className="grid lopsided"
        ),
        cards.heading(
            "Backtest on these data",
            "Subjects are held out of the fit in turn, their later observations hidden, and then forecast.",
        ),
        cards.grid("backtest", _backtest(analysis, backtest)),
    ]


def _path(analysis: Analysis) -> Component:
    fit, clock = analysis.fit, analysis.clock
    try:
        known, prediction = analysis.known, analysis.prediction
    except DataError as error:
        return cards.obstacle("no-forecast", error)
    if analysis.settings.study.new_subject:
        hidden, now, caveat = None, min(max(known.time[-1], clock.start), clock.end), ""
    else:
        later = (fit.data.owner == analysis.focus) & (fit.data.time > analysis.cutoff)
        hidden, now = fit.data.keep(later), analysis.cutoff
        caveat = " This subject helped to fit the model; the backtest holds subjects out."
    return cards.plot(
        "graph-forecast",
        f"{known.subjects[0]}: the rest of its path",
        f"{_BAND[bool(fit.data.reading.hold)]}{caveat}",
        forecast.path(fit, prediction, known, hidden, now),
        cards.sentences("forecast-result", [findings.outlook(fit, prediction), *prediction.notes]),
    )


def _paste(analysis: Analysis) -> html.Div:
    labels, pasted = analysis.fit.data.labels, analysis.settings.study.new_subject
    value = "the price on show" if analysis.fit.data.reading.replay else labels.value
    buttons = [
        widgets.action("Forecast it", {}, "button primary", **widgets.attributes(data_paste="new_subject")),
        widgets.action("Clear", {"new_subject": None}, id="clear-pasted", disabled=not pasted),
    ]
    hint = f"On each line {labels.time}, then {value}, without taking logs."
    hint += " The last line is now: repeat the value if it has not changed." * bool(
        analysis.fit.data.reading.hold
    )
    return cards.panel(
        "paste",
        "Or paste a new subject",
        widgets.box("paste-hint", html.Label(hint, htmlFor="new_subject"), "caption"),
        dcc.Textarea(id="new_subject", value=pasted or "", rows=8),
        html.Div(buttons, className="buttons"),
        class_name="card interactive",
    )


def _backtest(analysis: Analysis, backtest: Backtest | DataError) -> list[Component]:
    if isinstance(backtest, DataError):
        return [cards.obstacle("no-backtest", backtest)]
    rows = [
        [name.capitalize(), number(backtest.rmse[key])]
        for key, name in findings.forecasters(analysis.fit).items()
    ]
    return [
        cards.plot(
            "graph-backtest",
            "Forecast error over time",
            "Root mean square error on the hidden observations. Lower is better.",
            forecast.errors(analysis.fit, backtest),
        ),
        cards.panel(
            "backtest-summary",
            "The model against two plain baselines",
            cards.sentences("verdict", [findings.verdict(analysis.fit, backtest), *backtest.notes]),
            cards.table("backtest-table", ["Forecast", "Error"], rows, "Backtest", numeric=True),
        ),
    ]
