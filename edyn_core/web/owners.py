"""There are no accounts. An upload belongs to the browser that holds a secret cookie."""

import re
import secrets
from datetime import timedelta

from flask import Response, request

from edyn_core.base.environment import environment

_COOKIE = "edyn_owner"
_TOKEN = re.compile(r"[\w-]{43}")  # the 32 bytes of `new_owner`, in base 64
_LIFETIME = timedelta(days=400)  # the longest that browsers allow


def current_owner() -> str | None:
    """Return the token of the browser that made this request, if it has ever uploaded."""
    token = request.cookies.get(_COOKIE, "")
    return token if _TOKEN.fullmatch(token) else None


def new_owner() -> str:
    return secrets.token_urlsafe(32)


def set_owner(response: Response, owner: str) -> None:
    secure = request.is_secure or request.headers.get("X-Forwarded-Proto") == "https"
    # In another site's frame, a browser keeps a cookie only if it is secure and partitioned.
    framed = secure and bool(environment().frame_origins)
    response.set_cookie(
        _COOKIE,
        owner,
        max_age=_LIFETIME,
        path=request.script_root or "/",
        secure=secure,
        httponly=True,
        samesite="None" if framed else "Lax",
        partitioned=framed,
    )


def renew_owner(response: Response) -> Response:
    """Start the cookie's lifetime again at each visit to the page."""
    owner = current_owner()
    if request.path == "/" and owner:
        set_owner(response, owner)
    return response
