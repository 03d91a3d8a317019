"""Finding a subject among more than the browser is sent."""

from typing import Any

from dash import Dash, Input, Output, State, no_update

from callbacks import pipeline
from edyn_core.storage import Store
from edyn_core.web.waiting import in_turn
from layouts import picker
from layouts.ids import Control, Id
from layouts.widgets import option_list


def register(app: Dash, store: Store) -> None:
    @app.callback(
        Output(Control.SUBJECT, "options"),
        Input(Control.SUBJECT, "search_value"),
        State(Id.QUERY, "data"),
        prevent_initial_call=True,
    )
    def search(text: str | None, query: str | None) -> Any:
        if not text or query is None:
            return no_update
        return in_turn(lambda: _options(store, query, text))


def _options(store: Store, query: str, text: str) -> Any:
    analysis = pipeline.run(store, query, controls=False).analysis
    if analysis is None or len(analysis.fit.subjects) <= picker.MOST_OPTIONS:
        return no_update
    return option_list(picker.options(analysis, text))
