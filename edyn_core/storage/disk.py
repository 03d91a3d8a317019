"""SQLite's file on a disk that may fill up: deleting must still work, and must make room.

A store gives its free pages back to the disk (`auto_vacuum`). One from an earlier release does so only
once it has been rewritten, which takes room; until then, later uploads reuse its free pages.
"""

import os
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

_RESERVE_BYTES = 3 * 2**20  # for the journal of one piece, and of the pages that move into its place


def configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA secure_delete = ON")
    (pages,) = connection.execute("PRAGMA page_count").fetchone()
    if pages == 0:  # a new store
        connection.execute("PRAGMA auto_vacuum = FULL")


class Reserve:
    """A file that keeps some room on the disk, since SQLite needs room for its journal even to delete."""

    def __init__(self, store: Path) -> None:
        self._file = Path(f"{store}-reserve")
        self._lock = threading.RLock()

    def keep(self) -> None:
        with self._lock, suppress(OSError):
            if not (self._file.exists() and self._file.stat().st_size == _RESERVE_BYTES):
                self._file.write_bytes(os.urandom(_RESERVE_BYTES))  # zeros might be stored in no room

    @contextmanager
    def released(self) -> Iterator[None]:
        with self._lock:
            self._file.unlink(missing_ok=True)
            try:
                yield
            finally:
                self.keep()


def free_pages(connection: sa.Connection) -> int:
    return _pragma(connection, "freelist_count")


@contextmanager
def without_growing(connection: sa.Connection) -> Iterator[None]:
    most = _pragma(connection, "max_page_count")
    _pragma(connection, f"max_page_count = {_pragma(connection, 'page_count')}")
    try:
        yield
    finally:
        _pragma(connection, f"max_page_count = {most}")


def make_shrinkable(connection: sa.Connection, store: Path) -> None:
    """Rewrite an earlier store, if there is room for a copy and a journal. It is one transaction."""
    if _pragma(connection, "auto_vacuum"):
        return
    used = (_pragma(connection, "page_count") - free_pages(connection)) * _pragma(connection, "page_size")
    # Where the two folders share a disk, it must hold both.
    if all(shutil.disk_usage(folder).free > 2 * used for folder in (store.parent, _temporary_folder())):
        connection.exec_driver_sql("PRAGMA auto_vacuum = FULL")
        connection.exec_driver_sql("VACUUM")


def _temporary_folder() -> Path:
    """Return where SQLite writes the copy: sqlite.org/tempfiles.html, section 5."""
    named = (os.environ.get(variable) for variable in ("SQLITE_TMPDIR", "TMPDIR"))
    folders = (Path(name) for name in (*named, "/var/tmp", "/usr/tmp", "/tmp") if name)
    usable = (folder for folder in folders if folder.is_dir() and os.access(folder, os.W_OK | os.X_OK))
    return next(usable, Path(tempfile.gettempdir()))


def _pragma(connection: sa.Connection, text: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {text}").scalar_one())
