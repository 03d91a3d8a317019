"""How much data is accepted. A reader asks here as it learns a size, and may be made to wait its turn."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from edyn_core.base import cache, turns
from edyn_core.base.capacity import FILE_BYTES_A_ROW, PANDAS_BYTES, UNLIMITED, capacity
from edyn_core.base.environment import MEGABYTE, environment
from edyn_core.errors import DataError

MOST_SECONDS = 280  # below the time-out of a worker
_SECONDS, _SECONDS_A_MEGABYTE = 60, 30  # for any reading; a megabyte may be ten once unpacked
_MAX_COLUMNS = 20_000
_deadline: ContextVar[tuple[float, float]] = ContextVar("deadline", default=(math.inf, math.inf))


def upload_bytes() -> int:
    """The largest file, before or after decompression."""
    given = environment().max_upload_mb
    return int(given * MEGABYTE) if given else capacity().file_bytes


def max_rows() -> int:
    return environment().max_rows or capacity().rows


def check_size(n_bytes: int, what: str = "The file") -> None:
    if n_bytes > (most := upload_bytes()):
        by_memory = not environment().max_upload_mb and most < UNLIMITED.file_bytes
        raise DataError(
            f"{what} is larger than the limit of {round(most / MEGABYTE, 4):g} MB. Remove the columns or "
            f"rows that you do not need, or {_more_memory() if by_memory else 'raise EDYN_MAX_UPLOAD_MB'}."
        )
    turns.will_read(n_bytes / FILE_BYTES_A_ROW)


@contextmanager
def deadline(n_bytes: int) -> Iterator[None]:
    """Give the reading of a file so many seconds. Every reader looks at the clock when it checks a shape."""
    seconds = min(_SECONDS + _SECONDS_A_MEGABYTE * n_bytes / MEGABYTE, MOST_SECONDS)
    token = _deadline.set((time.monotonic() + seconds, seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def _check_time() -> None:
    end, seconds = _deadline.get()
    if time.monotonic() > end:
        raise DataError(
            f"This file was not read within {seconds:.0f} seconds. Save the data as one plain CSV file."
        )
    turns.checkpoint(_check_time, None, None)  # a slow reading must leave the lane of quick requests


def check_shape(n_rows: int, n_columns: int = 1, *, rows_are: str = "rows") -> None:
    """Refuse a table that has more rows, columns or cells than this server takes."""
    _check_time()
    if n_rows > (most := max_rows()):
        by_memory = not environment().max_rows and most < UNLIMITED.rows
        raise DataError(
            f"The table has more than the limit of {most:,} {rows_are}. "
            f"Keep fewer subjects or times, or {_more_memory() if by_memory else 'raise EDYN_MAX_ROWS'}."
        )
    if n_columns > _MAX_COLUMNS:
        raise DataError(
            f"The table has more than the limit of {_MAX_COLUMNS:,} columns. "
            "Save it with one row for each measurement: subject, time and value."
        )
    # Even an empty cell takes a byte in a CSV file.
    check_size(n_rows * n_columns, "With its empty cells, the table")
    turns.will_read(n_rows)


def check_subjects(count: int) -> None:
    """Whoever sets the number of rows has taken over the care of memory."""
    if not environment().max_rows and count > (most := capacity().subjects):
        raise DataError(
            f"The table has {count:,} subjects, and the limit is {most:,}. Check that the right column is "
            f"chosen as the subject. If so, keep fewer subjects, or {_more_memory()}."
        )


def has_room(n_bytes: float) -> bool:
    """Return whether this server can spare so much memory for one extra."""
    return bool(environment().max_rows) or n_bytes <= capacity().extra_bytes


def check_room(n_bytes: float, what: str, cure: str) -> None:
    """Refuse an extra that needs more memory than this server can spare. The rest goes on without it."""
    if not has_room(n_bytes):
        raise DataError(f"{what} would not fit in memory. {cure}, or {_more_memory()}.")


def make_way(n_bytes: float) -> None:
    """Free so much of the memory that the cache holds, as far as reading a file needs it."""
    if (budget := capacity().beside_reading(n_bytes)) < capacity().cache_bytes:
        cache.shrink(budget)


def parser_memory(wanted: int, *, lean: bool = False) -> int:
    """Make way for a process that parses a file, and say how many bytes it may take.

    A `lean` one does not load pandas.
    """
    turns.will_parse()
    spared = PANDAS_BYTES if lean else 0
    allowed = int(min(wanted, capacity().parser_bytes + spared))
    cache.shrink(capacity().beside_parser(allowed - spared))
    return allowed


def _more_memory() -> str:
    return (
        "use edyn on your own computer or on a server with more memory: "
        f"this one has {capacity().memory / MEGABYTE:,.0f} MB (EDYN_MEMORY_MB)"
    )
