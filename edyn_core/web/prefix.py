"""Living under a path such as /edyn/ behind a reverse proxy."""

import os
import re
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from edyn_core.errors import DataError


def url_prefix() -> str:
    """The path that the browser sees, without a final slash: '/edyn', or '' at the root."""
    path = os.environ.get("EDYN_URL_PREFIX", "").strip("/")
    if not re.fullmatch(r"[\w.~/-]*", path, re.ASCII):
        raise DataError(f"EDYN_URL_PREFIX must be a plain path such as /edyn, not {path!r}.")
    return path and f"/{path}"


def mounted(application: WSGIApplication, prefix: str) -> WSGIApplication:
    """The application under `prefix`, whether or not the proxy has removed it from the path."""

    def respond(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{prefix}/"):
            path = path.removeprefix(prefix)
        environ.update(SCRIPT_NAME=prefix, PATH_INFO=path or "/")
        return application(environ, start_response)

    return respond
