"""Every plot, by the part of the page on which it stands."""

from collections.abc import Callable, Mapping
from typing import Literal

from edyn_core.data.observations import Observations
from edyn_core.figures import (
    checks,
    components,
    curves,
    drift,
    dynamics,
    extensions,
    forecast,
    groups,
    subject,
)
from edyn_core.figures.plot import Plot
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Settings, Tab

Part = Tab | Literal["beyond", "theory"]

PARTS: Mapping[Part, Callable[[Analysis], list[Plot]]] = {
    "dynamics": dynamics.plots,
    "beyond": extensions.plots,
    "components": components.plots,
    "drift": drift.plots,
    "theory": drift.theory,
    "subjects": subject.plots,
    "forecast": forecast.plots,
    "groups": groups.plots,
    "checks": checks.plots,
    "data": lambda analysis: curves.plots(analysis.data, analysis.fit.window),
}


def plots(analysis: Analysis, part: Part) -> list[Plot]:
    return finished(PARTS[part](analysis), analysis.data, analysis.settings)


def finished(drawn: list[Plot], data: Observations, settings: Settings) -> list[Plot]:
    """On the scale that the user asked for."""
    return [plot.unlogged(data) for plot in drawn] if settings.study.own_scale else drawn
