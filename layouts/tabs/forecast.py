"""Forecast: the rest of a path, and how far to trust it."""

from dash import dcc, html
from dash.development.base_component import Component

from edyn_core.base.wording import number
from edyn_core.errors import DataError
from edyn_core.figures import forecast
from edyn_core.figures.units import Units
from edyn_core.inference.backtest import backtest
from edyn_core.sentences import commentary
from edyn_core.sentences.vocabulary import words_for
from edyn_core.study.analysis import Analysis
from layouts import cards, picker, widgets
from layouts.ids import Control


def build(analysis: Analysis) -> list[Component]:
    cutoff = widgets.time_slider(
        Control.CUTOFF, "Hide observations after", "cutoff", analysis.clock, analysis.cutoff
    )
    return [
        html.Div([picker.views(analysis), cutoff], className="toolbar interactive"),
        html.Div(
            [widgets.box("forecast", _path(analysis), "cell"), _paste(analysis)], className="grid lopsided"
        ),
        cards.heading(
            "Backtest on these data",
            "Subjects are held out of the fit in turn, their later observations hidden, and then forecast.",
        ),
        cards.grid("backtest", _backtest(analysis)),
    ]


def _path(analysis: Analysis) -> Component:
    try:
        drawn = forecast.outlook(analysis)
        prediction = analysis.prediction
    except DataError as error:
        return cards.refusal("no-forecast", error)
    sentences = [commentary.outlook(analysis.fit, prediction), *prediction.notes]
    return cards.plot(drawn.in_units(Units.on_page(analysis)), cards.sentences("forecast-result", sentences))


def _paste(analysis: Analysis) -> html.Div:
    """Return the panel in which a new subject's observations can be pasted."""
    data = analysis.fit.data
    pasted = analysis.settings.study.new_subject
    words = words_for(data)
    value = words.value or data.labels.value
    if data.reading.log:
        value += ", without taking logs"
    buttons = [
        widgets.action("Forecast it", {}, "button primary", **widgets.attributes(data_paste="new_subject")),
        widgets.action("Clear", {"new_subject": None}, id="clear-pasted", disabled=not pasted),
    ]
    hint = f"On each line {data.labels.time}, then {value}."
    return cards.panel(
        "paste",
        "Or paste a new subject",
        widgets.box("paste-hint", html.Label(hint + words.pasting, htmlFor="new_subject"), "caption"),
        dcc.Textarea(id="new_subject", value=pasted or "", rows=8),
        html.Div(buttons, className="buttons"),
        class_name="card interactive",
    )


def _backtest(analysis: Analysis) -> list[Component]:
    try:
        tested = backtest(analysis.fit, analysis.cutoff)
    except DataError as error:
        return [cards.refusal("no-backtest", error)]
    rows = [
        [name.capitalize(), number(tested.rmse[key])]
        for key, name in commentary.forecasters(analysis.fit).items()
    ]
    return [
        cards.plot(forecast.errors(analysis.fit, tested).in_units(Units.on_page(analysis))),
        cards.panel(
            "backtest-summary",
            "The model against two plain baselines",
            cards.sentences("verdict", [commentary.verdict(analysis.fit, tested), *tested.notes]),
            cards.table("backtest-table", ["Forecast", "Error"], rows, "Backtest", numeric=True),
        ),
    ]
