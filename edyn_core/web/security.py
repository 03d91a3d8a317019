"""The password and the security headers."""

import hmac

from flask import Flask, Response, abort, request
from werkzeug.datastructures import WWWAuthenticate

from edyn_core.base.environment import environment

_POLICY = (
    "default-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # Dash and plotly write styles as they draw
    "img-src 'self' data: blob:",  # plotly saves a figure by way of an image
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
)
_HEADERS = {
    "Cache-Control": "private, no-cache",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",  # a link is the key to its data
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex",
}


def protect(server: Flask) -> None:
    """Guard every route. The page lists its inline scripts in `server.config["SCRIPT_HASHES"]`."""
    password = environment().password.encode()
    origins = " ".join(environment().frame_origins)
    if origins:
        framing = f"frame-ancestors {origins}"
        headers = _HEADERS  # without X-Frame-Options, which can name no origin
    else:
        framing = "frame-ancestors 'none'"
        headers = _HEADERS | {"X-Frame-Options": "DENY"}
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
        response.headers["Content-Security-Policy"] = "; ".join([*_POLICY, framing, scripts])
        for name, value in headers.items():
            response.headers.setdefault(name, value)
        return response
