"""Every plot, by the part of the page on which it stands."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal

from edyn_core.figures import (
    checks,
    components,
    curves,
    dashboard,
    drift,
    extensions,
    forecast,
    groups,
    scatter,
    spread_carry,
    subject,
)
from edyn_core.figures.plot import Plot
from edyn_core.figures.units import Units
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Tab

Part = Tab | Literal["beyond", "theory"]


def _dynamics(analysis: Analysis) -> list[Plot]:
    """Return the plots of the Dynamics tab. The first is repeated as "data", a name that programs rely on."""
    first_screen = dashboard.plots(analysis)
    return [
        *first_screen,
        *scatter.pinned(analysis),
        spread_carry.spread(analysis),
        spread_carry.lead(analysis),
        replace(first_screen[0], name="data"),
    ]


def _components(analysis: Analysis) -> list[Plot]:
    return [
        *dashboard.plots(analysis, names=("mean", "mean-deriv", "eigenfunctions")),
        *components.further(analysis),
    ]


def _drift(analysis: Analysis) -> list[Plot]:
    further = drift.further(analysis)
    return [drift.of_each(analysis), *further] if further else []


PARTS: Mapping[Part, Callable[[Analysis], list[Plot]]] = {
    "dynamics": _dynamics,
    "beyond": extensions.plots,
    "shapes": lambda analysis: [*components.further(analysis), *drift.further(analysis)],
    "components": _components,
    "drift": _drift,
    "theory": drift.theory,
    "subjects": subject.plots,
    "forecast": forecast.plots,
    "groups": groups.plots,
    "checks": checks.plots,
    "data": lambda analysis: curves.plots(analysis.data, analysis.fit.window),
}


def plots(analysis: Analysis, part: Part) -> list[Plot]:
    """Return the plots of a part in the units of the page."""
    return on_page(analysis, PARTS[part](analysis))


def on_page(analysis: Analysis, drawn: list[Plot]) -> list[Plot]:
    units = Units.on_page(analysis)
    return [plot.in_units(units) for plot in drawn]


def as_analysed(analysis: Analysis, part: Part) -> list[Plot]:
    """Return the plots of a part on the scale of the arrays and the exports."""
    units = Units.as_analysed(analysis.data, linear=analysis.settings.study.own_scale)
    return [plot.in_units(units) for plot in PARTS[part](analysis)]
