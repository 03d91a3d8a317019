"""The bar at the top: the name, the tabs, and the ways to take an analysis away."""

from collections.abc import Mapping
from functools import cache

from dash import html
from dash.development.base_component import Component

from edyn_core.study.settings import Tab
from layouts.ids import Id
from layouts.widgets import action, attributes, box

TAB_NAMES: Mapping[Tab, str] = {
    "dynamics": "Dynamics",
    "shapes": "Components",
    "subjects": "Subjects",
    "groups": "Groups",
    "checks": "Checks",
    "data": "Data",
}
# Tabs that have no button, each with the tab whose button is then marked.
_UNDER: Mapping[Tab, Tab] = {"components": "shapes", "drift": "shapes", "forecast": "subjects"}


def build() -> html.Header:
    return html.Header(
        [
            html.H1("edyn", title="Empirical dynamics of longitudinal data"),
            box(Id.TABS, None, role="tablist", **attributes(aria_label="Results")),
            html.Button(
                "Settings", className="button narrow-only", **attributes(data_dock=True, aria_expanded=False)
            ),
            html.Button("Export", className="button", **attributes(data_open="export-dialog")),
            html.Button("Share", className="button primary", **attributes(data_open="share-dialog")),
        ]
    )


@cache
def tabs(current: Tab) -> list[Component]:
    return [
        action(
            name,
            {"tab": tab},
            "tab-button",
            id=f"tab-{tab}",
            role="tab",
            **attributes(aria_selected=tab == _UNDER.get(current, current), aria_controls=Id.CONTENT),
        )
        for tab, name in TAB_NAMES.items()
    ]
