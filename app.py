"""The Dash app. `python app.py` serves it, and so does `gunicorn app:server`."""

import re
import sys
from pathlib import Path
from typing import Any

from dash import Dash
from flask import abort, request

import callbacks
from edyn_core.base.environment import environment
from edyn_core.cli import main
from edyn_core.storage import Store
from edyn_core.web.server import create_server
from edyn_core.web.workers import starting
from layouts import explanations, page

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%favicon%}{%css%}</head>
<body>
<noscript>edyn needs JavaScript.</noscript>
{%app_entry%}{%config%}{%scripts%}{%renderer%}
</body>
</html>"""
_UNUSED_ROUTES = ("/_reload-hash", "/<path:path>")


class _WithoutPolyfill(Dash):
    """Dash without its polyfill, which slows every regular expression on the page, and so every plot."""

    def interpolate_index(self, *args: Any, **parts: Any) -> str:
        html = super().interpolate_index(*args, **parts)  # type: ignore[no-untyped-call]
        return re.sub(r'<script src="[^"]*/deps/polyfill@[^"]*"></script>', "", html)


def create_app(store: Store) -> Dash:
    """Return the page, on a server that keeps its uploads in `store`."""
    server = create_server(store)
    app = _WithoutPolyfill(
        __name__,
        server=server,  # type: ignore[arg-type]
        title="edyn",
        update_title=None,
        index_string=_INDEX,
        meta_tags=[{"name": "viewport", "content": "width=device-width, initial-scale=1"}],
        assets_folder=str(Path(__file__).resolve().parent / "assets"),
        routes_pathname_prefix="/",
        requests_pathname_prefix=f"{environment().url_prefix}/",
        serve_locally=True,
        hooks={"callback_resolved": "(callback, result) => dash_clientside.edyn.resolved(callback, result)"},
        shared_storage=None,
        enable_mcp=False,
        add_log_handler=False,
        on_error=_leave_to_flask,
    )
    app.layout = lambda: page.build(store.lifetime)
    callbacks.register(app, store)
    server.register_blueprint(explanations.route)
    server.before_request(_refuse_unused_routes)
    server.config["SCRIPT_HASHES"] = app.csp_hashes()
    return app


def _leave_to_flask(error: Exception) -> None:
    """Raise the error again. Dash would first print it, even if it only says that a request must wait."""
    raise error


def _refuse_unused_routes() -> None:
    """Refuse Dash's route that answers any address with the page, and that of its developer tools."""
    if request.url_rule and request.url_rule.rule in _UNUSED_ROUTES:
        abort(404, "There is no page at this address. If it came from a link, check that the link is whole.")


if __name__ == "__main__":
    sys.exit(main(["serve", *sys.argv[1:]]))

with starting():
    server = create_app(Store.from_environment()).server
