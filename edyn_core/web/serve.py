"""Serve the page with gunicorn, or with waitress on Windows, where gunicorn does not run."""

import errno
import socket
import sys
from collections.abc import Callable
from typing import Any
from wsgiref.types import WSGIApplication

from edyn_core.base.environment import environment
from edyn_core.errors import DataError
from edyn_core.web.page import page_module
from edyn_core.web.waiting import SLEEPING_THREADS
from edyn_core.web.workers import GUNICORN_SETTINGS, THREADS, post_worker_init, prepare_process


def serve(host: str = "127.0.0.1", port: int = 8050, workers: int = 1) -> None:
    """Serve until interrupted. Port 0 takes any free port."""
    if workers < 1:
        raise DataError(f"The number of workers must be at least 1, not {workers}.")
    prefix = environment().url_prefix
    listener = _listen(host, port)
    _, port_in_use, *_ = listener.getsockname()
    address = f"http://{_host_for_browser(host)}:{port_in_use}{prefix}/"

    def announce() -> None:
        print(f"edyn is at {address} (Ctrl+C stops it)", flush=True)

    if sys.platform == "win32":
        import waitress

        prepare_process(1)
        application = page_module("app").server
        announce()
        waitress.serve(application, sockets=[listener], threads=THREADS * workers + SLEEPING_THREADS)
    else:
        _gunicorn(listener, workers, announce)


def _host_for_browser(host: str) -> str:
    """Return the host as an address bar takes it. "Every interface" becomes this machine."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]" if ":" in host else host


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


def _gunicorn(listener: socket.socket, workers: int, announce: Callable[[], None]) -> None:
    from gunicorn.app.base import BaseApplication

    def started(worker: Any) -> None:
        post_worker_init(worker)
        if worker.age == 1:  # gunicorn numbers its workers from 1
            announce()

    settings = {
        "bind": f"fd://{listener.detach()}",
        "workers": workers,
        "loglevel": "warning",
        "post_worker_init": started,
    }

    class Gunicorn(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in (GUNICORN_SETTINGS | settings).items():
                self.cfg.set(name, value)

        def load(self) -> WSGIApplication:
            """Import the app in each worker: on macOS a process that has used SQLite is unsafe to fork."""
            application: WSGIApplication = page_module("app").server
            return application

    Gunicorn().run()
