"""Working ahead on a second core, for scripts and notebooks."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from edyn_core.base import host

# Measured: arrays of fewer rows are too short to free Python's lock for long, so a thread only adds time.
_FEWEST_ROWS = 6000


@contextmanager
def working_ahead(stages: Callable[[], object], rows: int) -> Iterator[None]:
    """Run cached stages in another thread during the block, so that the block finds their results at hand.

    `rows` is the size of their data. Stages are pure, so this changes no result. An error is dropped here:
    the block meets it again when it comes to the same stage.
    """
    with ThreadPoolExecutor(1) as pool:
        if rows >= _FEWEST_ROWS and host.cores() > 1:
            pool.submit(stages)
        yield
