"""A figure with the words that go with it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edyn_core.data.observations import Observations
from edyn_core.figures import theme
from edyn_core.figures.theme import Figure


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
        return replace(self, figure=theme.figure(traces, layout["xaxis"], y, shapes=layout.get("shapes", [])))
