"""The main callback: settings in, a description of the whole page out."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from dash import Dash, Input, Output
from sqlalchemy.exc import SQLAlchemyError

from callbacks import pipeline, signs, tabs
from edyn_core.errors import DataError
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.figures.dashboard import tiles
from edyn_core.figures.scatter import frames
from edyn_core.storage import Store
from edyn_core.study.analysis import Analysis
from edyn_core.study.automatic import automatic_fit
from edyn_core.study.links import MAX_LENGTH, to_query
from edyn_core.study.progress import unfinished
from edyn_core.study.sharing import explicit
from edyn_core.web.server import NO_STORE, current_owner
from edyn_core.web.waiting import in_turn
from layouts import cards, exports, header, sidebar, summary
from layouts.ids import Id
from layouts.wire import to_json

_FAULT = "Something went wrong on the server, so the plots are out of date. Try another setting."
_log = logging.getLogger(__name__)


def register(app: Dash, store: Store) -> None:
    @app.callback(Output(Id.SCENE, "data"), Input(Id.REQUEST, "data"), prevent_initial_call=True)
    def draw(request: dict[str, Any]) -> str:
        scene = in_turn(lambda: _answer(store, request))
        return to_json({"serial": request["serial"], **scene})


def _answer(store: Store, request: dict[str, Any]) -> dict[str, Any]:
    try:
        if request.get("plots"):
            return plots_alone(
                store, request["query"], request["plots"], request.get("sketch"), request.get("rested")
            )
        return compose(store, request["query"], request.get("sketch"))
    except SQLAlchemyError:
        _log.exception("The store does not answer")
        return {"fault": NO_STORE}
    except Exception:
        _log.exception("A scene could not be composed")
        return {"fault": _FAULT}


@one_blas_thread()
def compose(store: Store, query: str, on_screen: signs.Sketch | None = None) -> dict[str, Any]:
    """Return the scene: the components of each region of the page, and what its scripts need."""
    state = pipeline.run(store, query, on_screen)
    owner = current_owner()
    scene = {
        "query": to_query(state.settings),
        "damaged": state.damaged,
        "regions": {
            Id.CONTENT: tabs.content(state),  # first, so that the plots are the first to be patched
            Id.SUMMARY: summary.build(state),
            Id.TABS: header.tabs(tabs.visible(state)),
            Id.SIDEBAR: sidebar.build(state, store.owned(owner) if owner else []),
            Id.EXPORTS: exports.build(state.analysis),
        },
    }
    if state.analysis:
        scene |= _for_scripts(state.analysis)
    return scene


@one_blas_thread()
def plots_alone(
    store: Store,
    query: str,
    names: Sequence[str],
    on_screen: signs.Sketch | None = None,
    rested: str | None = None,
) -> dict[str, Any]:
    """Return some plots of the first screen, sooner than a scene. One follows, and shows any error.

    `rested` is the query of the last scene, if only the window has moved since.
    """
    drawn = []
    with suppress(DataError):
        if rested:
            before = pipeline.analysis_of(store, rested)
            moving = pipeline.on_the_way(before, query, on_screen)
            drawn = tiles(moving, automatic_fit(before) or before.fit, names)
        elif analysis := pipeline.run(store, query, on_screen, controls=False).analysis:
            drawn = tiles(analysis, automatic_fit(analysis), names)
    return {"figures": {cards.graph_id(plot.name): plot.figure for plot in drawn}}


def _for_scripts(analysis: Analysis) -> dict[str, Any]:
    """Return what assets/ needs beside the components: the link to share, and what is still due.

    The visible tab may add the cursor's frames, and a sketch of its eigenfunctions.
    """
    fit, tab = analysis.fit, analysis.settings.view.tab
    link = to_query(explicit(analysis))
    extras = {
        "link": link if len(link) <= MAX_LENGTH else None,
        "unfinished": bool(unfinished(analysis)),
        "checking": analysis.outcome is None or analysis.suspect_decides is None,
    }
    if tab == "dynamics":
        return extras | {"frames": frames(analysis, analysis.clock.ticks), "sketch": signs.sketch(fit, "x")}
    if tab in ("shapes", "components", "drift"):
        return extras | {"sketch": signs.sketch(fit)}
    return extras
