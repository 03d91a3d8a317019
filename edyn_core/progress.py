"""Saying on the command line what is going on, once it takes long enough to wonder."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS = 4.0  # rule of thumb: before the first line, and between two


@contextmanager
def reported(seconds: float = _SECONDS) -> Iterator[Callable[[str], None]]:
    """Yield a function by which the block names the step under way."""
    start = time.monotonic()
    steps = ["starting"]
    done = threading.Event()

    def report() -> None:
        while not done.wait(seconds):
            print(f"edyn: {steps[-1]}… ({time.monotonic() - start:.0f} s)", file=sys.stderr)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield steps.append
    finally:
        done.set()
        reporter.join()
