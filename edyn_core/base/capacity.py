"""How the server's memory is divided: among its workers, and in each between the cache and the work.

The sizes were measured on Linux with the tables of `python -m benchmarks.hosting`, and rounded up.
"""

import math
from dataclasses import dataclass, replace

from edyn_core.base import host
from edyn_core.base.environment import MEGABYTE, environment

SMALL_ROWS = 20_000  # up to here a file is read in a moment, and fitted in two seconds
FILE_BYTES_A_ROW = 64  # of a file at the limits of both rows and size

_USABLE = 0.87  # the rest is for the kernel's buffers, and for what these sizes miss
_SHARED = 110 * MEGABYTE  # the libraries' code, and gunicorn's master
_IDLE = 135 * MEGABYTE  # a worker that has drawn the example
_SMALL_WORK = 70 * MEGABYTE  # the tuning of a large table, which is on a sample, and the examples beside it
# A row of the largest table takes so many bytes, for its results in the cache and its fit under way. Up to
# `_MEASURED_ROWS` they are measured closely; beyond, there is a margin for every extra at once.
_MEASURED_ROWS, _MEASURED_BYTES_A_ROW, _BYTES_A_ROW = 200_000, 680, 1150
_MEASURED_CACHE_SHARE, _CACHE_SHARE = 0.45, 0.3  # of those bytes
_LEAST_CACHE, _MOST_CACHE = 20 * MEGABYTE, 600 * MEGABYTE  # for the examples; for three million rows
_MOST_ROWS, _MOST_FILE_BYTES = 3_000_000, 100 * MEGABYTE  # beyond these, time is the limit
_ROWS_A_SUBJECT = 3  # the fewest that give a curve; a subject's name and sums take the memory of so many
_TUNING_BYTES_A_ROW = 4000  # of a table so small that it is tuned whole
_EXAMPLE_ROWS = 6000
_PARSER_IDLE = 80 * MEGABYTE  # a process that is ready to parse a binary file
PANDAS_BYTES = 60 * MEGABYTE  # of that, which a parser that has no use for pandas is spared
_LEAST_PARSER = 110 * MEGABYTE  # what it then needs for a workbook of 100,000 rows
_MOST_WORKERS = 4  # unless more are asked for: each reads and tunes a table for itself

_MEASURED_ROOM = _MEASURED_ROWS * _MEASURED_BYTES_A_ROW

LEAST_MEMORY = (_SHARED + _IDLE + _SMALL_WORK + SMALL_ROWS * _MEASURED_BYTES_A_ROW) / _USABLE


@dataclass(frozen=True)
class Capacity:
    """What one of so many workers can do, where the whole server has so many bytes."""

    memory: float
    workers: int = 1

    @property
    def room(self) -> float:
        """The bytes for tables and their fits. Below `SMALL_ROWS` of them, a worker does not fit."""
        return (_USABLE * self.memory - _SHARED) / self.workers - _IDLE - _SMALL_WORK

    @property
    def _rows_in_room(self) -> float:
        measured = min(self.room, _MEASURED_ROOM)
        return max(measured / _MEASURED_BYTES_A_ROW + (self.room - measured) / _BYTES_A_ROW, SMALL_ROWS)

    @property
    def rows(self) -> int:
        return _two_digits(min(self._rows_in_room, _MOST_ROWS))

    @property
    def subjects(self) -> int:
        return _two_digits(min(self._rows_in_room / _ROWS_A_SUBJECT, _MOST_ROWS))

    @property
    def file_bytes(self) -> int:
        most = min(self._rows_in_room * FILE_BYTES_A_ROW, _MOST_FILE_BYTES)
        return int(most // MEGABYTE) * MEGABYTE

    @property
    def cache_bytes(self) -> float:
        room = max(self.room, 0)
        measured = min(room, _MEASURED_ROOM)
        return min(
            _LEAST_CACHE + _MEASURED_CACHE_SHARE * measured + _CACHE_SHARE * (room - measured), _MOST_CACHE
        )

    @property
    def extra_bytes(self) -> float:
        """What one extra, such as a larger basis or a second measurement, may keep in memory."""
        return max(self.room, _SMALL_WORK) / 2

    def beside_reading(self, n_bytes: float) -> float:
        """The bytes that are left for the cache while the reading of a file takes so many."""
        return _SMALL_WORK + self.room - n_bytes

    @property
    def parser_bytes(self) -> float:
        """What a process may take to parse a binary file. It stands in for a large fit."""
        return max(self.beside_parser(0) - self.cache_bytes, _LEAST_PARSER)

    def beside_parser(self, parser_bytes: float) -> float:
        """The bytes that such a process leaves for the cache."""
        return self.beside_reading(_PARSER_IDLE + parser_bytes)

    @property
    def small_rows(self) -> float:
        """The largest table that may be tuned beside the fit of another: in a sixth of the room."""
        return min(max(self.room / 6 / _TUNING_BYTES_A_ROW, _EXAMPLE_ROWS), SMALL_ROWS)

    @property
    def light_rows(self) -> float:
        """The largest table that may be redrawn beside the fit of another: in a tenth of the room."""
        return max(self._rows_in_room / 10, SMALL_ROWS)

    def most_workers(self, rows: int = SMALL_ROWS) -> int:
        """How many workers could each take a table of so many rows; at least one."""
        measured = min(rows, _MEASURED_ROWS)
        each = _IDLE + _SMALL_WORK + measured * _MEASURED_BYTES_A_ROW + (rows - measured) * _BYTES_A_ROW
        return max(int(min((_USABLE * self.memory - _SHARED) / each, 1000)), 1)

    def default_workers(self) -> int:
        """A further worker must not cost the others their largest table."""
        return min(self.most_workers(_MOST_ROWS), host.cores(), _MOST_WORKERS)


UNLIMITED = Capacity(math.inf)
_workers: int | None = None  # None in a script or a notebook


def serve_as_one_of(workers: int | None = None) -> None:
    """From now on this process is part of a server. Without a number, an earlier one stands."""
    global _workers
    _workers = workers or _workers or 1


def whole() -> Capacity:
    """Return the capacity that a single worker would have."""
    return Capacity(_memory(environment().memory_mb))


def _memory(megabytes: float | None) -> float:
    return megabytes * MEGABYTE if megabytes else host.memory_bytes() or math.inf


def capacity() -> Capacity:
    """Return the capacity of this process. Outside a server a table that is too large harms nobody else."""
    return replace(whole(), workers=_workers) if _workers else UNLIMITED


def cache_bytes() -> float:
    given = environment()
    if given.cache_mb is not None:
        return given.cache_mb * MEGABYTE
    return Capacity(_memory(given.memory_mb), _workers or 1).cache_bytes


def _two_digits(number: float) -> int:
    """Return the number rounded down to two digits, since a limit is shown to people."""
    unit: int = 10 ** (len(str(int(number))) - 2)
    return int(number) // unit * unit


def memory_is_scarce() -> bool:
    """Return whether memory, and not time, limits the tables that this process takes."""
    return capacity().rows < UNLIMITED.rows
