"""The Flask server that the page is mounted on."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException

from edyn_core.base.capacity import serve_as_one_of
from edyn_core.base.environment import environment
from edyn_core.storage import Store
from edyn_core.web import uploads
from edyn_core.web.compression import compress
from edyn_core.web.errors import NO_STORE, explain
from edyn_core.web.owners import current_owner, renew_owner
from edyn_core.web.prefix import mounted
from edyn_core.web.security import protect
from edyn_core.web.waiting import explain_waits

__all__ = ["NO_STORE", "create_server", "current_owner"]

_CALLBACK_BYTES = 2**20  # a callback carries settings, never data
_HEALTH_SECONDS = 3  # a hosting service may wait as little as 5


def create_server(store: Store) -> Flask:
    """Return a server with health, uploads and deletion, and the protection that later routes inherit."""
    serve_as_one_of()
    server = Flask(__name__, static_folder=None)
    server.config.update(MAX_CONTENT_LENGTH=_CALLBACK_BYTES, DEBUG=False)
    protect(server)
    compress(server)
    server.wsgi_app = mounted(server.wsgi_app, environment().url_prefix)  # type: ignore[method-assign, assignment]
    server.before_request(_refuse_encoded_bodies)
    server.after_request(renew_owner)
    server.register_blueprint(uploads.routes(store))
    server.register_error_handler(HTTPException, explain)
    explain_waits(server)
    _report_health(server, store)
    return server


def _report_health(server: Flask, store: Store) -> None:
    """Add the route /health.

    Its requests share one ping, in a thread of its own, so that a frozen database holds up none of them.
    """
    pinger = ThreadPoolExecutor(1)
    lock = threading.Lock()
    latest: Future[None] | None = None

    @server.get("/health")
    def health() -> Response:
        nonlocal latest
        with lock:
            if latest is None or latest.done():
                latest = pinger.submit(store.ping)
            ping = latest
        try:
            ping.result(_HEALTH_SECONDS)
        except TimeoutError:
            abort(503, NO_STORE)
        return jsonify(status="ok")


def _refuse_encoded_bodies() -> None:
    # Dash would inflate such a body far past our bound.
    if request.content_encoding:
        abort(415, "Send the request without a Content-Encoding.")
