"""Working ahead on a second core.

A cached stage that will soon be needed is begun at once, and whoever then asks for it finds it at hand or
under way. Stages are pure, so this changes no result. If one fails here, its caller meets the error again.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from edyn_core.base import cache, host, turns
from edyn_core.base.assistant import Assistant
from edyn_core.base.capacity import SMALL_ROWS

# Measured: arrays of fewer rows are too short to free Python's lock for long, so a thread only adds time.
_FEWEST_ROWS_FOR_THREAD = 6000

_thread = ThreadPoolExecutor(1, thread_name_prefix="ahead")
_latest: Future[None] | None = None
_assistant: Assistant | None = None


def employ(assistant: Assistant) -> None:
    """Leave the work to this other process from now on, as each worker of a server does."""
    global _assistant
    _assistant = assistant


def is_worthwhile(rows: int) -> bool:
    """Return whether work on so many rows should be begun ahead."""
    if _assistant:
        return rows <= SMALL_ROWS  # a larger table would have to be copied, and to wait for its lane
    return thread_is_worthwhile(rows)


def thread_is_worthwhile(rows: int) -> bool:
    """Return whether `begin` would use a thread, which also leaves the stages within a stage in the cache."""
    in_script = _assistant is None and turns.current() is None
    return in_script and rows >= _FEWEST_ROWS_FOR_THREAD and host.cores() > 1


def begin(stage: Callable[..., object], *arguments: object) -> None:
    """Begin a stage, in the place of any that is still waiting to be begun."""
    global _latest
    if _latest:
        _latest.cancel()
    _latest = _thread.submit(_compute, stage, arguments)


def _compute(stage: Callable[..., object], arguments: tuple[object, ...]) -> None:
    with suppress(Exception):
        if _assistant:
            cache.recall_or(partial(_assistant.call, stage, arguments), stage, arguments)
        else:
            stage(*arguments)
