"""How many workers gunicorn starts, and how each is set up. `gunicorn.conf.py` and `edyn serve` use this."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from edyn_core.base import ahead, capacity
from edyn_core.base.assistant import Assistant
from edyn_core.base.environment import MEGABYTE, environment, misspellings
from edyn_core.base.host import cores, keep_free_memory, refuse_huge_pages, share_one_heap
from edyn_core.data.tables import limits
from edyn_core.errors import DataError
from edyn_core.web.waiting import SLEEPING_THREADS

THREADS = 8  # of each worker: a rule of thumb
CANNOT_START = 3  # the exit status on which gunicorn stops, rather than start the worker again
# A fit lets go of Python's lock at every array operation. Beside a thread that is parsing a file it then
# waits this long each time to get it back, and Python's own 5 ms would add up to seconds.
_SWITCH_SECONDS = 0.0002


@contextmanager
def starting() -> Iterator[None]:
    """Stop the server with a sentence, and no traceback, if the block meets a wrong setting."""
    try:
        yield
    except DataError as error:
        print(f"edyn: {error}", file=sys.stderr, flush=True)
        sys.exit(CANNOT_START)


def prepare_process(workers: int) -> None:
    capacity.serve_as_one_of(workers)
    share_one_heap()
    if capacity.memory_is_scarce():
        refuse_huge_pages()
    else:
        keep_free_memory()
    sys.setswitchinterval(_SWITCH_SECONDS)


def fitting_workers(asked: int) -> tuple[int, list[str]]:
    """Return as many workers as the memory has room for, and the warnings for whoever starts the server."""
    whole = capacity.whole()
    workers = min(asked, whole.most_workers())
    memory = f"{whole.memory / MEGABYTE:,.0f} MB"
    warnings = misspellings()
    if workers < asked:
        warnings.append(f"{memory} of memory hold only {workers} of the {asked} workers that were asked for.")
    if whole.memory < capacity.LEAST_MEMORY:
        warnings.append(
            f"edyn needs {capacity.LEAST_MEMORY / MEGABYTE:.0f} MB of memory and has {memory}, "
            "so even small tables may get it killed."
        )
    return workers, warnings


def _on_starting(master: Any) -> None:
    with starting():
        environment()
    master.num_workers, warnings = fitting_workers(master.num_workers)
    master.cfg.set("workers", master.num_workers)
    for warning in warnings:
        master.log.warning(warning)
    capacity.serve_as_one_of(master.num_workers)
    master.log.info(
        f"Workers: {master.num_workers}, each with a cache of {capacity.cache_bytes() / MEGABYTE:,.0f} MB. "
        f"Largest table: {limits.max_rows():,} rows, {limits.upload_bytes() / MEGABYTE:g} MB."
    )
    gc.freeze()  # or a worker's collector would touch, and so copy, all that it shares with the master


def _post_fork(master: Any, worker: Any) -> None:
    prepare_process(master.num_workers)
    worker.cfg.set("threads", worker.cfg.threads + SLEEPING_THREADS)  # each is started when first needed


def post_worker_init(_worker: Any) -> None:
    gc.collect()
    gc.freeze()  # the libraries just loaded, or each full collection would stall a request
    if sys.platform == "linux" and cores() > 1 and not capacity.memory_is_scarce():
        ahead.employ(Assistant())


GUNICORN_SETTINGS = {
    "on_starting": _on_starting,
    "on_reload": _on_starting,
    "post_fork": _post_fork,
    "post_worker_init": post_worker_init,
    "worker_class": "gthread",  # a slow upload holds a thread, not a worker, and has no deadline
    "threads": THREADS,
    "timeout": 300,  # for a worker that has stopped answering; parsing a workbook can hold it for long
    "graceful_timeout": 10,
    "limit_request_line": 8190,  # a link holds the whole analysis
    "control_socket_disable": True,
}
