"""Compress what crosses a network, and each of the large scripts only once."""

import threading
from collections.abc import Iterable
from contextlib import nullcontext
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import cachetools
from flask import Flask, Response, request
from flask_compress import Compress

_SCRIPTS = "/_dash-component-suites/"
_CACHE_BYTES = 16 * 2**20  # a limit on memory


class _ScriptCache:
    """A cache of compressed scripts.

    It is bounded, because a visitor can ask for one script under any number of version stamps.
    """

    def __init__(self) -> None:
        self._recent: cachetools.LRUCache[str, bytes] = cachetools.LRUCache(_CACHE_BYTES, getsizeof=len)
        self._lock = threading.Lock()

    def get(self, key: str) -> bytes | None:
        with self._lock:
            return self._recent.get(key)

    def set(self, key: str, value: bytes) -> None:
        with self._lock:
            self._recent[key] = value


def _scripts_one_by_one(application: WSGIApplication) -> WSGIApplication:
    """Return the application with its scripts prepared for one request at a time.

    Dash reads a script whole for each request, and a crowd would do so, and compress it, all at once.
    """
    lock = threading.Lock()

    def respond(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        with lock if environ["PATH_INFO"].startswith(_SCRIPTS) else nullcontext():
            return application(environ, start_response)  # which is sent afterwards

    return respond


def compress(server: Flask) -> None:
    server.wsgi_app = _scripts_one_by_one(server.wsgi_app)  # type: ignore[method-assign, assignment]
    server.config["COMPRESS_REGISTER"] = False
    answers, scripts = Compress(server), Compress(server)
    scripts.cache = _ScriptCache()
    scripts.cache_key = lambda asked: asked.path

    @server.after_request
    def compress_response(response: Response) -> Response:
        if request.remote_addr in ("127.0.0.1", "::1") and "X-Forwarded-For" not in request.headers:
            return response  # the browser is on this machine, where compressing only costs time
        compressor = scripts if request.path.startswith(_SCRIPTS) else answers
        return compressor.after_request(response)
