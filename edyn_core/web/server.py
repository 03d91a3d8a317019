"""The Flask server that the page is mounted on."""

import tempfile

from flask import Flask, Response, abort, jsonify, request
from sqlalchemy.exc import SQLAlchemyError
from werkzeug.exceptions import HTTPException, InternalServerError, ServiceUnavailable

from edyn_core.storage import Store
from edyn_core.web import uploads
from edyn_core.web.compression import compress
from edyn_core.web.owners import current_owner, renew_owner
from edyn_core.web.prefix import mounted, url_prefix
from edyn_core.web.security import protect

__all__ = ["NO_STORE", "create_server", "current_owner"]

_CALLBACK_BYTES = 2**20  # a callback carries settings, never data
_FAILED = "Something went wrong on the server. Try again; if it lasts, the server's log has the cause."
NO_STORE = "The server's storage is unavailable just now. Try again; if it lasts, tell whoever runs it."


def create_server(store: Store) -> Flask:
    """Health, uploads and deletion, and the protection that every later route inherits."""
    server = Flask(__name__, static_folder=None)
    server.config.update(MAX_CONTENT_LENGTH=_CALLBACK_BYTES, DEBUG=False)
    server.wsgi_app = mounted(server.wsgi_app, url_prefix())  # type: ignore[method-assign, assignment]
    protect(server)
    compress(server)
    server.before_request(_refuse_encoded_bodies)
    server.after_request(renew_owner)
    server.register_blueprint(uploads.routes(store))
    server.register_error_handler(HTTPException, _explain)

    @server.get("/health")
    def health() -> Response:
        store.ping()
        try:
            with tempfile.TemporaryFile(buffering=0) as file:
                file.write(b"?")
        except OSError:
            abort(503, "The server's temporary folder is full, so it cannot take uploads.")
        return jsonify(status="ok")

    return server


def _refuse_encoded_bodies() -> None:
    # Dash would inflate such a body far past our bound.
    if request.content_encoding:
        abort(415, "Send the request without a Content-Encoding.")


def _explain(error: HTTPException) -> Response:
    """One sentence and never a traceback: as JSON for the upload script, otherwise as text."""
    message = error.description
    if isinstance(error, InternalServerError):
        message = _FAILED
        if isinstance(error.original_exception, SQLAlchemyError):
            error, message = ServiceUnavailable(), NO_STORE
    response = (
        jsonify(error=message) if request.blueprint == "uploads" else Response(message, mimetype="text/plain")
    )
    response.status_code = error.code or 500
    response.headers.extend(header for header in error.get_headers() if header[0] != "Content-Type")
    return response
