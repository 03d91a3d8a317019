"""A figure with the words that go with it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edyn_core.data.observations import Observations
from edyn_core.figures import theme
from edyn_core.figures.theme import Figure
from edyn_core.study.contradictions import Contradiction


@dataclass(frozen=True, eq=False)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure
    levels: bool = False  # the vertical axis holds the values themselves, not speeds or deviations

    def unlogged(self, data: Observations) -> Self:
        if not (self.levels and data.reading.log):
            return self
        traces = [trace | {"y": np.exp(trace["y"])} for trace in self.figure["data"]]
        layout = self.figure["layout"]
        y = theme.axis(theme.short(data.labels.value, 24), zeroline=False)
        kept = {part: layout.get(part, []) for part in ("shapes", "annotations")}
        return replace(self, figure=theme.figure(traces, layout["xaxis"], y, **kept))

    def owning_up(self, contradiction: Contradiction | None) -> Self:
        """Return the plot with the contradiction written on it, and in its caption."""
        if contradiction is None:
            return self
        label = {
            "text": f"⚠ {contradiction.label}",
            "hovertext": theme.plain(contradiction.sentence),
            **{"xref": "paper", "yref": "paper", "x": 0.5, "y": 1, "yanchor": "top", "showarrow": False},
            **{"font": {"color": theme.WARNING}, "bgcolor": "rgba(255,255,255,0.85)"},
        }
        figure = self.figure | {"layout": self.figure["layout"] | {"annotations": [label]}}
        return replace(self, caption=f"{self.caption} {contradiction.sentence}", figure=figure)
