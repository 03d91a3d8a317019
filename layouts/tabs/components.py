"""Mean and components: the ingredients of the dynamics."""

from dash.development.base_component import Component

from edyn_core.figures.catalogue import plots
from edyn_core.study.analysis import Analysis
from layouts import cards, widgets


def build(analysis: Analysis) -> list[Component]:
    most = analysis.fit.k
    options = {k: str(k) for k in range(1, most + 1)}
    mode = widgets.segments("Component", "mode", options, min(analysis.settings.view.mode, most))
    return [cards.grid("component-plots", cards.plots(plots(analysis, "components"), mode=mode))]
