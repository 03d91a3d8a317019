"""Failures as one sentence, and never a traceback."""

from flask import Response, jsonify, request
from sqlalchemy.exc import SQLAlchemyError
from werkzeug.exceptions import HTTPException, InternalServerError

_FAILED = "Something went wrong on the server. Try again; if it lasts, the server's log has the cause."
NO_STORE = "The server's storage is unavailable just now. Try again; if it lasts, tell whoever runs it."


def explanation(message: str | None, status: int) -> Response:
    """Return the message as JSON for the upload script, and otherwise as text."""
    if request.blueprint == "uploads":
        response = jsonify(error=message)
    else:
        response = Response(message, mimetype="text/plain")
    response.status_code = status
    return response


def explain(error: HTTPException) -> Response:
    if isinstance(error, InternalServerError):
        if isinstance(error.original_exception, SQLAlchemyError):
            return explanation(NO_STORE, 503)
        return explanation(_FAILED, 500)
    response = explanation(error.description, error.code or 500)
    response.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
    return response
