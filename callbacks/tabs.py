"""What each tab needs from the core. Only the visible tab is computed."""

from collections.abc import Callable, Mapping

import numpy as np
from dash.development.base_component import Component

from edyn_core.data.observe import resolve
from edyn_core.errors import DataError
from edyn_core.estimation.design import pair_counts
from edyn_core.estimation.fitting import choices
from edyn_core.inference.backtest import backtest
from edyn_core.inference.check import LEVEL
from edyn_core.inference.flow import flow, solve
from edyn_core.inference.sensitivity import sensitivity
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Tab
from layouts.cards import obstacle
from layouts.figures.dynamics import Layers
from layouts.figures.subject import Portrait
from layouts.report import document
from layouts.state import State
from layouts.summary import TAB_NAMES
from layouts.tabs import checks, components, data, drift, dynamics, forecast, groups, subjects


def content(state: State) -> list[Component]:
    """If the data cannot be read, the Data tab is where to mend that, whichever tab was asked for."""
    if state.table is None or state.damaged:
        return []
    if state.analysis and visible(state) != "data":
        return _results(state.analysis, state.settings.view.tab)
    if state.data:
        return data.build(state, state.table, state.data.reading, pair_counts(state.data))
    return data.build(state, state.table, resolve(state.table, state.settings.reading), None)


def visible(state: State) -> Tab:
    return state.settings.view.tab if state.analysis else "data"


def report(analysis: Analysis) -> str:
    shown: list[Tab] = ["dynamics", "components", "drift", *analysis.topics]
    return document(analysis, {TAB_NAMES[tab]: _results(analysis, tab) for tab in shown})


def _results(analysis: Analysis, tab: Tab) -> list[Component]:
    try:
        return _BUILDERS[tab](analysis)
    except DataError as error:
        return [obstacle("no-results", error)]


def _layers(analysis: Analysis) -> Layers:
    return Layers(analysis.check, analysis.bands, analysis.overlay, analysis.truth)


def _subjects(analysis: Analysis) -> list[Component]:
    fit, row = analysis.fit, analysis.focus
    portrait = Portrait(
        row=row,
        curves=fit.curves(np.array([row])),
        bands=None if fit.data.reading.hold else fit.predict(fit.data.take(np.array([row])), level=LEVEL),
        solution=solve(fit, row, analysis.solve_from),
        flow=flow(fit, analysis.solve_from),
    )
    return subjects.build(analysis, portrait)


def _forecast(analysis: Analysis) -> list[Component]:
    try:
        tested = backtest(analysis.fit, analysis.cutoff)
    except DataError as error:
        return forecast.build(analysis, error)
    return forecast.build(analysis, tested)


def _checks(analysis: Analysis) -> list[Component]:
    fit = analysis.fit
    return checks.build(analysis, sensitivity(fit), choices(fit.source, analysis.settings.model))


_BUILDERS: Mapping[Tab, Callable[[Analysis], list[Component]]] = {
    "dynamics": lambda analysis: dynamics.build(analysis, _layers(analysis)),
    "components": lambda analysis: components.build(analysis, _layers(analysis)),
    "drift": drift.build,
    "subjects": _subjects,
    "forecast": _forecast,
    "groups": groups.build,
    "checks": _checks,
}
