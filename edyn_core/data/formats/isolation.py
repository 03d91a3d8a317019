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
from dataclasses import dataclass, field
from typing import IO, Any

from edyn_core.base.environment import MEGABYTE
from edyn_core.data.formats import child
from edyn_core.data.tables import limits
from edyn_core.errors import DataError

# What a child may take, by rule of thumb.
MOST_MEMORY = 2500 * MEGABYTE
_SECONDS = 20
_SECONDS_A_MEGABYTE = 2  # more, of the unpacked file
_UNPACKED_A_BYTE = 5  # at least so many bytes are supposed to come of each byte of the file

_KILLED = -9  # the status of a process that the system ended, as it does when memory runs out
_KEPT_BYTES = 4096  # of the end of what a child writes to standard error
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
    """Give the items of one of `child.READERS`. Taking one more than it gave raises the reason.

    `size` is the file's once unpacked, if that is known.
    """
    parser = child.READERS[reader]
    package, _, _ = parser.library.partition(".")
    if importlib.util.find_spec(package) is None:
        raise DataError(
            f"Reading {kind} files needs edyn's optional extra 'formats'. "
            "Install it (pip install 'edyn[formats]'), or save the data as CSV."
        )
    allowed = limits.parser_memory(memory, lean=parser.is_for_workbooks)
    megabytes = max(size, _UNPACKED_A_BYTE * len(content)) / MEGABYTE
    seconds = min(_SECONDS + _SECONDS_A_MEGABYTE * megabytes, limits.MOST_SECONDS)
    job = _Job(kind, parser, size, wanted_memory=memory, memory=allowed, seconds=seconds)

    command = [sys.executable, "-P", child.__file__]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, env=os.environ | _ONE_THREAD
    ) as process:
        assert process.stdin and process.stdout and process.stderr
        listener = threading.Thread(target=job.listen, args=(process.stderr,), daemon=True)

        def give_up() -> None:
            job.late.set()
            process.kill()

        def items(source: IO[bytes]) -> Iterator[Any]:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    yield pickle.load(source)
            status = process.wait()
            listener.join()
            job.raise_if_failed(status)

        watchdog = threading.Timer(seconds, give_up)
        listener.start()
        watchdog.start()
        try:
            with suppress(BrokenPipeError), process.stdin:
                pickle.dump((reader, option, allowed, sys.path, content), process.stdin)
            yield items(process.stdout)
        finally:
            watchdog.cancel()
            process.kill()
            listener.join()


@dataclass
class _Job:
    """What a child was asked and allowed to do, and the signs of how it went."""

    kind: str  # of file, as a message names it
    parser: child.Reader
    size: int  # of the file once unpacked, or 0
    wanted_memory: int
    memory: int  # that the server could spare of it
    seconds: float
    late: threading.Event = field(default_factory=threading.Event)
    complaint: bytes = b""  # the end of what it wrote to standard error

    def listen(self, stream: IO[bytes]) -> None:
        while block := stream.read(_KEPT_BYTES):
            self.complaint = self.complaint[-_KEPT_BYTES:] + block

    def raise_if_failed(self, status: int) -> None:
        """Raise the DataError that explains the child's exit status, unless all went well."""
        if self.late.is_set():
            raise DataError(
                f"This {self.kind} file was not read within {self.seconds:.0f} seconds. Save the data as CSV."
            )
        if status in (child.OUT_OF_MEMORY, _KILLED) or any(sign in self.complaint for sign in _NO_MEMORY):
            raise self._too_large()
        if status == 0:
            return
        complaint = self.complaint.decode(errors="replace")
        _log.info("The %s reader ended with status %s: %s", self.kind, status, complaint)
        if status == child.NO_LIBRARY:
            raise self._no_library(complaint)
        raise damaged(self.kind)

    def _no_library(self, complaint: str) -> DataError:
        library = self.parser.library
        _, _, last_line = complaint.strip().rpartition("\n")
        error_type, _, _ = last_line.partition(":")
        _log.error("The library %s cannot be imported: %s", library, last_line)
        return DataError(
            f"The file may be sound, but the library {library}, which reads {self.kind} files, "
            f"does not start ({error_type}; the log has the details). "
            "Install it again, or save the data as CSV."
        )

    def _too_large(self) -> TooLarge:
        cells_would_have_fitted = _MEMORY_A_BYTE * self.size < self.memory / 2
        if self.parser.is_for_workbooks and cells_would_have_fitted:
            cure = (
                "A stray cell may lie far from the table: "
                "copy the table to a new workbook, or save it as CSV."
            )
        elif self.wanted_memory > self.memory:
            cure = "This server cannot spare more. Save the data as CSV, or keep fewer rows or columns."
        else:
            cure = "Unless it is damaged, keep fewer rows or columns."
        megabytes = self.memory / MEGABYTE
        return TooLarge(
            f"Reading this {self.kind} file takes more than {megabytes:,.0f} MB of memory. {cure}"
        )
