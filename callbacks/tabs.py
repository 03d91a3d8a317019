"""The content of a tab. Only the visible one is computed."""

from collections.abc import Callable, Mapping

from dash.development.base_component import Component

from edyn_core.errors import DataError
from edyn_core.figures.catalogue import plots
from edyn_core.study.analysis import Analysis
from edyn_core.study.automatic import automatic_fit
from edyn_core.study.settings import Tab
from edyn_core.study.sharing import topics
from layouts.cards import refusal
from layouts.header import TAB_NAMES
from layouts.report import document
from layouts.state import State
from layouts.tabs import checks, components, data, dynamics, forecast, groups, subjects


def content(state: State) -> list[Component]:
    """Return the visible tab. Without an analysis that is the Data tab, where the reading can be mended."""
    if state.table is None or state.reading is None or state.damaged:
        return []
    if state.analysis and visible(state) != "data":
        return _results(state.analysis, state.settings.view.tab)
    return data.build(state, state.table, state.reading)


def visible(state: State) -> Tab:
    return state.settings.view.tab if state.analysis else "data"


def report(analysis: Analysis) -> str:
    titles: dict[Tab, str] = {**TAB_NAMES, "forecast": "Forecast"}
    further: list[Tab] = ["shapes", *topics(analysis)]
    return document(
        analysis, dynamics.build(analysis), {titles[tab]: _results(analysis, tab) for tab in further}
    )


def _results(analysis: Analysis, tab: Tab) -> list[Component]:
    try:
        return _BUILDERS[tab](analysis)
    except DataError as error:
        return [refusal("no-results", error)]


_BUILDERS: Mapping[Tab, Callable[[Analysis], list[Component]]] = {
    "dynamics": lambda analysis: dynamics.build(analysis, automatic_fit(analysis)),
    "shapes": components.build,
    # No button leads to these two. A link that names one gets all its plots, with those of the first screen.
    "components": lambda analysis: components.of_level(analysis, plots(analysis, "components")),
    "drift": lambda analysis: components.of_drift(analysis, plots(analysis, "drift")),
    "subjects": subjects.build,
    "forecast": forecast.build,
    "groups": groups.build,
    "checks": checks.build,
}
