"""One step of the checking or the resampling that the page on screen is waiting for."""

from typing import Any

from dash import Dash, Input, Output
from sqlalchemy.exc import SQLAlchemyError

from callbacks import pipeline
from edyn_core.base.turns import SLOW
from edyn_core.errors import DataError
from edyn_core.storage import Store
from edyn_core.study.progress import next_job
from edyn_core.web.waiting import in_turn
from layouts.ids import Id


def register(app: Dash, store: Store) -> None:
    @app.callback(Output(Id.STEP, "data"), Input(Id.STEP_REQUEST, "data"), prevent_initial_call=True)
    def step(request: dict[str, Any]) -> dict[str, Any]:
        return request | in_turn(lambda: _advance(store, request["query"]), SLOW)


def _advance(store: Store, query: str) -> dict[str, Any]:
    try:
        job = next_job(pipeline.analysis_of(store, query))
        done = job.advance(store) if job else 0
    except (DataError, SQLAlchemyError):
        job, done = None, 0  # the scene that follows meets the same error, and explains it
    return {"done": done, "complete": job is None or done >= job.size}
