"""The password and the security headers."""

import hmac
import os

from flask import Flask, Response, abort, request
from werkzeug.datastructures import WWWAuthenticate

_POLICY = (
    "default-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # Dash and plotly write styles as they draw
    "img-src 'self' data: blob:",  # plotly saves a figure by way of an image
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Cache-Control": "private, no-cache",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",  # a link is the key to its data
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "X-Robots-Tag": "noindex",
}


def protect(server: Flask) -> None:
    """Guard every route. The page lists its inline scripts in `server.config["SCRIPT_HASHES"]`."""
    password = os.environ.get("EDYN_PASSWORD", "").encode()
    server.config["SCRIPT_HASHES"] = ()

    @server.before_request
    def ask_for_password() -> None:
        if not password or request.endpoint == "health":
            return
        given = request.authorization.get("password") if request.authorization else None
        if not hmac.compare_digest((given or "").encode(), password):
            challenge = WWWAuthenticate("basic", {"realm": "edyn", "charset": "UTF-8"})
            abort(401, "This server needs a password. Any user name will do.", www_authenticate=challenge)

    @server.after_request
    def add_headers(response: Response) -> Response:
        scripts = " ".join(["script-src 'self'", *server.config["SCRIPT_HASHES"]])
        response.headers["Content-Security-Policy"] = "; ".join([*_POLICY, scripts])
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response
