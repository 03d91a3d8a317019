"""A figure with the words that go with it."""

from dataclasses import dataclass, replace
from typing import Self

from edyn_core.figures import theme
from edyn_core.figures.theme import Figure
from edyn_core.figures.units import Units
from edyn_core.sentences.contradictions import Contradiction


@dataclass(frozen=True, eq=False)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure

    def in_units(self, units: Units) -> Self:
        """Return the plot with its axes titled and its numbers converted. Every plot ends with this step."""
        return replace(self, figure=units.applied(self.figure))

    def with_contradiction(self, contradiction: Contradiction | None) -> Self:
        """Return the plot with the contradiction written on it, and in its caption."""
        if contradiction is None:
            return self
        label = {
            "text": f"⚠ {theme.plain(contradiction.label)}",
            "hovertext": theme.plain(contradiction.sentence),
            "xref": "paper",
            "yref": "paper",
            "x": 0.5,
            "y": 1,
            "yanchor": "top",
            "showarrow": False,
            "font": {"color": theme.WARNING},
            "bgcolor": "rgba(255,255,255,0.85)",
        }
        figure = self.figure | {"layout": self.figure["layout"] | {"annotations": [label]}}
        return replace(self, caption=f"{self.caption} {contradiction.sentence}", figure=figure)
