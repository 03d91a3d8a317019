"""A second process that computes for this one.

Small fits hold Python's lock most of the time, so only another process can give them a second core.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import NoReturn, TypeVar

from edyn_core.base import cache

R = TypeVar("R")

_FIRST_OWN_FILE = 3  # after standard input, output and error


class Assistant:
    """A copy of this process, which ends when this one does. Make it before any thread, and only on Linux."""

    def __init__(self) -> None:
        self._pipe, its_end = multiprocessing.Pipe()
        if os.fork() == 0:
            _serve(its_end)
        its_end.close()

    def call(self, function: Callable[..., R], arguments: tuple[object, ...]) -> R:
        """Return what the function returns over there. One thread at a time may call.

        Raises ChildProcessError if the function fails, and OSError or EOFError if the assistant has died.
        """
        self._pipe.send((function, arguments))
        result: R | None = self._pipe.recv()
        if result is None:
            raise ChildProcessError(f"The assistant could not compute {function.__name__}.")
        return result


def _serve(pipe: Connection) -> NoReturn:
    """Answer calls until the other end of the pipe closes."""
    try:
        _let_go_of_parent(pipe.fileno())
        while True:
            function, arguments = pipe.recv()
            try:
                pipe.send(function(*arguments))
            except Exception:  # the parent then computes it, and reports the error as it does any other
                pipe.send(None)
            del arguments
            cache.shrink(0)  # the parent keeps the result
    finally:
        os._exit(0)  # without the parent's own steps at exit


def _let_go_of_parent(pipe: int) -> None:
    """Drop the parent's handlers of signals, and close its sockets and files, but for the pipe."""
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    os.closerange(_FIRST_OWN_FILE, pipe)
    os.closerange(pipe + 1, os.sysconf("SC_OPEN_MAX"))
