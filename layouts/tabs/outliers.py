"""The list of outliers, from which any can be put back."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from edyn_core.base.wording import number
from edyn_core.study.analysis import Analysis
from edyn_core.study.cleaning import Outliers, sets_aside
from layouts import cards, widgets

_MOST_ROWS = 50  # a limit on the size of the page
_WHY = (
    "Each lies far from what the rest of its subject predicts, further than this study's noise goes, and "
    "stands alone."
)


def build(analysis: Analysis) -> Component | None:
    outliers = analysis.outliers
    if not outliers or not len(outliers.positions):
        return None
    aside = analysis.set_aside
    caption = _WHY
    if len(aside) > _MOST_ROWS:
        caption += f" The first {_MOST_ROWS} of {len(aside):,} are listed; slips.csv has all."
    buttons = [
        widgets.action(
            "Set all aside",
            {"slips": True, "restore": None},
            id="outliers-aside",
            disabled=bool(aside.all()),
        ),
        widgets.action(
            "Put all back",
            {"slips": False, "restore": None},
            id="outliers-back",
            disabled=analysis.settings.study.slips is False,
        ),
    ]
    return cards.panel(
        "outliers-panel",
        "Outliers",
        widgets.box("outliers-caption", caption, "caption"),
        _table(analysis, outliers),
        html.Div(buttons, className="buttons"),
    )


def _table(analysis: Analysis, outliers: Outliers) -> Component:
    points = outliers.values
    names = points.subjects[points.owner]
    aside = analysis.set_aside
    value, expected = points.value, outliers.expected
    if points.reading.log:
        value, expected = np.exp(value), np.exp(expected)
    restored = analysis.settings.study.restore
    # If none are set aside so far, setting one aside must leave the others in.
    left_in = restored if sets_aside(analysis.settings) else points.lines[:_MOST_ROWS].tolist()

    def toggle(i: int) -> Component:
        line = int(points.lines[i])
        if aside[i]:
            return widgets.action("Put back", {"restore": [*restored, line]}, "link", id=f"outlier-{i}")
        changes = {"slips": True, "restore": [other for other in left_in if other != line]}
        return widgets.action("Set aside", changes, "link", id=f"outlier-{i}")

    head = ["Subject", "Line", analysis.data.labels.time, "Value", "Expected", "Action"]
    rows = [
        [
            names[i],
            str(points.lines[i]),
            analysis.clock.bare(points.time[i], 2),
            number(value[i], 6),
            number(expected[i], 4),
            toggle(i),
        ]
        for i in range(min(len(aside), _MOST_ROWS))
    ]
    return cards.table("outliers-table", head, rows, "Outliers", numeric=True)
