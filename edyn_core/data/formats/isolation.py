"""Binary files are parsed in a child process, with limits on its memory and time.

A native library can abort, or ask for any amount of memory, on a file of a few bytes. No check beforehand
catches every such file. This way the worst outcome is a message.
"""

import importlib.util
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from edyn_core.base.environment import MEGABYTE
from edyn_core.data.formats import child
from edyn_core.data.tables import limits
from edyn_core.errors import DataError

MOST_MEMORY = 2500 * MEGABYTE
_SECONDS, _SECONDS_A_MEGABYTE = 20, 2
_MEMORY_A_BYTE = 3  # of an unpacked workbook: a cell takes about 25 bytes there, and 72 in the parser
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
_NO_MEMORY = (
    b"memory allocation",
    b"bad_alloc",
    b"Cannot allocate",
    b"Unable to allocate",
    b"capacity overflow",
)


_log = logging.getLogger(__name__)


class TooLarge(DataError):
    """The file may be sound, but there is not memory enough to read it."""


def damaged(kind: str) -> DataError:
    return DataError(
        f"This {kind} file cannot be opened: it may be damaged, cut short or protected by a password. "
        "Save it again, or as CSV."
    )


@contextmanager
def parsed(
    kind: str,
    reader: str,
    content: bytes,
    option: object = None,
    *,
    size: int = 0,
    memory: int = MOST_MEMORY,
) -> Iterator[Iterator[Any]]:
    """The items of one of `child.READERS`. Taking one more than it gave raises the reason.

    `size` is the file's once unpacked, if that is known.
    """
    if importlib.util.find_spec(child.READERS[reader][0].partition(".")[0]) is None:
        raise DataError(
            f"Reading {kind} files needs edyn's optional extra 'formats'. "
            "Install it (pip install 'edyn[formats]'), or save the data as CSV."
        )
    wanted, memory = memory, limits.parser_memory(memory, lean=child.READERS[reader][0] == "python_calamine")
    seconds = min(
        _SECONDS + _SECONDS_A_MEGABYTE * max(size, 5 * len(content)) / MEGABYTE, limits.MOST_SECONDS
    )
    pipe, command = subprocess.PIPE, [sys.executable, "-P", child.__file__]
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, env=os.environ | _ONE_THREAD
    ) as process:
        assert process.stdin and process.stdout and process.stderr
        complaint, late = bytearray(), threading.Event()
        listener = threading.Thread(target=_listen, args=(process.stderr, complaint), daemon=True)
        watchdog = threading.Timer(seconds, lambda: (late.set(), process.kill()))  # type: ignore[func-returns-value]

        def items(source: IO[bytes]) -> Iterator[Any]:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    yield pickle.load(source)
            status = process.wait()
            listener.join()
            if late.is_set():
                raise DataError(
                    f"This {kind} file was not read within {seconds:.0f} seconds. Save the data as CSV."
                )
            if status in (child.OUT_OF_MEMORY, -9) or any(sign in complaint for sign in _NO_MEMORY):
                raise _too_large(
                    kind,
                    memory,
                    reader in ("workbook", "sheets") and _MEMORY_A_BYTE * size < memory / 2,
                    wanted > memory,
                )
            if status:
                _log.info(
                    "The %s reader ended with status %s: %s", kind, status, complaint.decode(errors="replace")
                )
            if status == child.NO_LIBRARY:
                raise _no_library(kind, reader, complaint)
            if status:
                raise damaged(kind)

        listener.start()
        watchdog.start()
        try:
            with suppress(BrokenPipeError), process.stdin:
                pickle.dump((reader, option, memory, sys.path, content), process.stdin)
            yield items(process.stdout)
        finally:
            watchdog.cancel()
            process.kill()
            listener.join()


def _listen(stream: IO[bytes], complaint: bytearray) -> None:
    """Keeps the end of it."""
    while block := stream.read(4096):
        complaint[:] = complaint[-4096:] + block


def _no_library(kind: str, reader: str, complaint: bytearray) -> DataError:
    library, cause = child.READERS[reader][0], complaint.decode(errors="replace").strip().rpartition("\n")[2]
    _log.error("The library %s cannot be imported: %s", library, cause)
    return DataError(
        f"The file may be sound, but the library {library}, which reads {kind} files, does not start "
        f"({cause.partition(':')[0]}; the log has the details). Install it again, or save the data as CSV."
    )


def _too_large(kind: str, memory: int, stray_cell: bool, small_server: bool) -> DataError:
    """A `stray_cell` is the likely cause if the cells that the file holds would have fitted."""
    if stray_cell:
        cure = "A stray cell may lie far from the table: copy the table to a new workbook, or save it as CSV."
    elif small_server:
        cure = "This server cannot spare more. Save the data as CSV, or keep fewer rows or columns."
    else:
        cure = "Unless it is damaged, keep fewer rows or columns."
    return TooLarge(f"Reading this {kind} file takes more than {memory / MEGABYTE:,.0f} MB of memory. {cure}")
