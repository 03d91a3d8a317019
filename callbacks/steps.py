"""One short step of the resampling that the page on screen is waiting for."""

from typing import Any

from dash import Dash, Input, Output

from callbacks import pipeline
from edyn_core.errors import DataError
from edyn_core.storage import Store
from edyn_core.study import resampling
from layouts.ids import Id


def register(app: Dash, store: Store) -> None:
    @app.callback(Output(Id.STEP, "data"), Input(Id.STEP_REQUEST, "data"), prevent_initial_call=True)
    def step(request: dict[str, Any]) -> dict[str, Any]:
        try:
            job = pipeline.analysis_of(store, request["query"]).next_job()
            done = resampling.advance(store, job) if job else resampling.REPLICATES
        except DataError:
            done = resampling.REPLICATES  # the scene that follows meets the same error, and explains it
        return {**request, "done": done, "complete": done >= resampling.REPLICATES}
