"""Serve the page with gunicorn, or with waitress on Windows, where gunicorn does not run."""

import ctypes
import errno
import platform
import socket
import sys
from wsgiref.types import WSGIApplication

from edyn_core.errors import DataError
from edyn_core.web.page import page_module
from edyn_core.web.prefix import url_prefix

_THREADS = 8
_M_ARENA_MAX = -8  # of glibc's mallopt


def _share_one_heap(_server: object, _worker: object) -> None:
    """glibc gives each thread a heap of its own, and each would grow to the size of a large fit."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


GUNICORN_SETTINGS = {
    "post_fork": _share_one_heap,
    "worker_class": "gthread",  # a slow upload holds a thread, not a worker, and has no deadline
    "threads": _THREADS,
    "timeout": 300,  # for a worker that has stopped answering; parsing a workbook can hold it for long
    "graceful_timeout": 10,
    "limit_request_line": 8190,  # a link holds the whole analysis
    "control_socket_disable": True,
}


def serve(host: str = "127.0.0.1", port: int = 8050, workers: int = 1) -> None:
    """Serve until interrupted. Port 0 takes any free port."""
    if workers < 1:
        raise DataError(f"The number of workers must be at least 1, not {workers}.")
    listener = _listen(host, port)
    application = page_module("app").server
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    address = f"http://{shown}:{listener.getsockname()[1]}{url_prefix()}/"
    print(f"edyn is at {address} (Ctrl+C stops it)", flush=True)
    if sys.platform == "win32":
        import waitress

        waitress.serve(application, sockets=[listener], threads=_THREADS * workers)
    else:
        _gunicorn(application, listener, workers)


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise DataError(f"The port must be between 0 and 65535, not {port}.")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise DataError(
                f"Port {port} is in use, perhaps by another edyn. Stop that, or choose another with --port."
            ) from None
        raise DataError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Check --host and --port."
        ) from None


def _gunicorn(application: WSGIApplication, listener: socket.socket, workers: int) -> None:
    from gunicorn.app.base import BaseApplication

    settings = {"bind": f"fd://{listener.detach()}", "workers": workers, "loglevel": "warning"}

    class Gunicorn(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in (GUNICORN_SETTINGS | settings).items():
                self.cfg.set(name, value)

        def load(self) -> WSGIApplication:
            return application

    Gunicorn().run()
