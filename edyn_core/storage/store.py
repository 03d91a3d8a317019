"""Uploads, which are kept as they came, and a scratch area for what can be computed again."""

import hashlib
import logging
import math
import os
import re
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import cachetools
import platformdirs
import sqlalchemy as sa

from edyn_core.base.environment import MEGABYTE, environment
from edyn_core.base.host import is_ephemeral
from edyn_core.data.tables.limits import check_size
from edyn_core.errors import DataError
from edyn_core.storage.database import Database, datasets, is_full, pieces, scratch

_PIECE_BYTES = MEGABYTE  # a limit on memory
_DAY_SECONDS = 86_400
_ID = re.compile(r"[0-9a-f]{32}")
_NO_ROOM = (
    "The server's disk is full, so nothing was stored. Delete uploads of yours that are larger than this "
    "file, or tell whoever runs it."
)
_EPHEMERAL = (
    "This server keeps uploads on a temporary disk, so links to them may stop working when it restarts."
)
_GONE = (
    "The data of this link are not on this server. They were deleted or have expired, or the link is "
    "incomplete. Ask the sender for a new link, or upload the file again."
)


class StoreFullError(DataError):
    """An upload would take the store past its quota, or past the room on its disk."""


@dataclass(frozen=True)
class Upload:
    id: str
    name: str
    size: int
    created: datetime


class Store:
    """The uploads of one server.

    Whoever knows a dataset's id can read it. Only its owner, a secret token, can list or delete it.
    """

    def __init__(
        self,
        url: str | sa.URL,
        *,
        quota_bytes: float = math.inf,
        expiry_days: float = math.inf,
        scratch_bytes: int = 128 * MEGABYTE,
        ephemeral: bool | None = None,
        patient: bool = False,
    ) -> None:
        """Open the store. `ephemeral` says whether a restart may wipe it; by default its disk tells."""
        self._database = Database(url, patient=patient)
        if ephemeral is None:
            file = self._database.file
            ephemeral = file is not None and is_ephemeral(file.resolve())
        self._ephemeral = ephemeral
        self._quota_bytes = quota_bytes
        self._expiry_days = expiry_days
        self._scratch_bytes = scratch_bytes
        # Results that the database could not take, so that a full disk does not stop the analyses.
        self._unsaved: cachetools.LRUCache[str, bytes] = cachetools.LRUCache(
            scratch_bytes // 4, getsizeof=len
        )
        self._unsaved_lock = threading.Lock()
        with suppress(sa.exc.OperationalError):
            self._tidy()
        self.close()

    @classmethod
    def from_environment(cls) -> Self:
        """Return the store that the operator configured; see docs/deployment.md."""
        given = environment()
        store = cls(
            given.database_url or _embedded_url(given.data_dir),
            quota_bytes=given.quota_mb * MEGABYTE,
            expiry_days=given.expire_days,
            ephemeral=given.ephemeral,
            patient=True,
        )
        if store._ephemeral and given.ephemeral is None:
            logging.getLogger(__name__).warning(
                "%s Set EDYN_DATABASE_URL, or put EDYN_DATA_DIR on a disk that lasts. "
                "If this one does, set EDYN_EPHEMERAL=no.",
                _EPHEMERAL,
            )
        return store

    @property
    def lifetime(self) -> str:
        """When links to uploads stop working by themselves; empty if they never do."""
        sentences = []
        if self._ephemeral:
            sentences.append(_EPHEMERAL)
        if math.isfinite(self._expiry_days):
            unit = "day" if self._expiry_days == 1 else "days"
            sentences.append(f"This server deletes an upload after {self._expiry_days:g} {unit}.")
        return " ".join(sentences)

    def add(self, content: bytes, name: str, owner: str) -> str:
        """Keep a file, whole or not at all, and return its new id."""
        try:
            self._tidy()
            return self._add(content, name, owner)
        except sa.exc.DBAPIError as error:
            if is_full(error):
                raise StoreFullError(_NO_ROOM) from None
            raise

    def _add(self, content: bytes, name: str, owner: str) -> str:
        id = secrets.token_hex(16)

        def insert(connection: sa.Connection) -> None:
            used = connection.scalar(sa.select(sa.func.sum(datasets.c.size))) or 0
            if used + len(content) > self._quota_bytes:
                raise StoreFullError(
                    f"This server has no room for the file: it keeps {self._quota_bytes / MEGABYTE:,.6g} MB "
                    "of uploads in all. Delete one of yours, or ask whoever runs it to raise EDYN_QUOTA_MB."
                )
            row = {"name": name, "size": len(content), "owner_hash": _hash(owner), "created": time.time()}
            connection.execute(datasets.insert().values(id=id, **row))
            starts = range(0, max(len(content), 1), _PIECE_BYTES)  # even an empty file has one piece
            for position, start in enumerate(starts):
                piece = content[start : start + _PIECE_BYTES]
                connection.execute(pieces.insert().values(dataset=id, position=position, content=piece))

        self._database.write(insert)
        return id

    def name(self, id: str) -> str:
        """Return the file's name. This is also the cheap way to learn that a dataset still exists."""
        return self.about(id).name

    def about(self, id: str) -> Upload:
        with self._database.reading() as connection:
            row = connection.execute(datasets.select().where(self._is(id))).first()
        if row is None:
            raise self._gone()
        return _upload(row)

    def content(self, id: str) -> bytes:
        """Return the file as it was uploaded, unless it is too large for this server's memory."""
        check_size(self.about(id).size)
        return b"".join(self.stream(id))

    def stream(self, id: str) -> Iterator[bytes]:
        """Yield the file, of any size, a piece at a time. No connection stays open between the pieces."""
        query = sa.select(pieces.c.content).where(pieces.c.dataset == id)
        position = 0
        bytes_left = self.about(id).size
        while bytes_left > 0:
            with self._database.reading() as connection:
                piece = connection.scalar(query.where(pieces.c.position == position))
            if piece is None:
                raise self._gone()
            yield piece
            position += 1
            bytes_left -= len(piece)

    def _gone(self) -> DataError:
        return DataError(f"{_GONE} {self.lifetime}".rstrip())

    def owned(self, owner: str) -> list[Upload]:
        """Return one owner's uploads, the newest first."""
        query = datasets.select().where(datasets.c.owner_hash == _hash(owner), ~self._expired())
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(datasets.c.created.desc())).all()
        return list(map(_upload, rows))

    def delete(self, id: str, owner: str) -> None:
        """Erase a dataset and all that was computed from it."""
        with self._database.room_to_erase():
            with self._database.writing() as connection:
                owner_hash = connection.scalar(sa.select(datasets.c.owner_hash).where(self._is(id)))
                if owner_hash is None:
                    raise DataError("This upload is no longer on the server.")
                if owner_hash != _hash(owner):
                    raise DataError("An upload can be deleted only from the browser that made it.")
                connection.execute(datasets.delete().where(datasets.c.id == id))
            self._erase_orphans()
            self._database.reclaim()

    def recall(self, key: str) -> bytes | None:
        """Return what was last remembered under `key`, unless it has made way for something newer."""
        with self._unsaved_lock:
            if key in self._unsaved:
                return self._unsaved[key]
        with self._database.reading() as connection:
            value: bytes | None = connection.scalar(sa.select(scratch.c.value).where(scratch.c.key == key))
        return value

    def remember(self, key: str, dataset: str, value: bytes) -> None:
        """Share a result computed from `dataset`, an upload or a built-in example, with other workers."""
        if len(value) > self._scratch_bytes:
            raise DataError("These results are too large for the server to keep. Choose a smaller grid.")
        try:
            self._remember(key, dataset, value)
            unsaved = None
        except sa.exc.OperationalError:
            unsaved = value
        with self._unsaved_lock:
            self._unsaved.pop(key, None)
            if unsaved is not None:
                self._unsaved[key] = unsaved

    def _remember(self, key: str, dataset: str, value: bytes) -> None:
        def replace(connection: sa.Connection) -> None:
            is_upload = _ID.fullmatch(dataset) is not None
            if is_upload and not connection.scalar(sa.select(sa.exists().where(self._is(dataset)))):
                return  # deleted while the result was being computed
            serial = (connection.scalar(sa.select(sa.func.max(scratch.c.serial))) or 0) + 1
            connection.execute(scratch.delete().where(scratch.c.key == key))
            connection.execute(
                scratch.insert().values(key=key, dataset=dataset, size=len(value), serial=serial, value=value)
            )
            # The oldest results make way: those that, with all newer ones, exceed the room.
            with_newer = sa.func.sum(scratch.c.size).over(order_by=scratch.c.serial.desc())
            totals = sa.select(scratch.c.key, with_newer.label("bytes")).subquery()
            surplus = sa.select(totals.c.key).where(totals.c.bytes > self._scratch_bytes)
            connection.execute(scratch.delete().where(scratch.c.key.in_(surplus)))

        self._database.write(replace)

    def ping(self) -> None:
        """Raise if the database does not answer, or cannot be written to."""
        self._remember("ping", "", os.urandom(8))

    def close(self) -> None:
        """Give up the idle connections."""
        self._database.close()

    def _is(self, id: str) -> sa.ColumnElement[bool]:
        """Return the condition that a dataset has this id and has not expired."""
        if not _ID.fullmatch(id):  # ids come from links, so they may have characters that a database refuses
            return sa.false()
        return (datasets.c.id == id) & ~self._expired()

    def _expired(self) -> sa.ColumnElement[bool]:
        return datasets.c.created < time.time() - self._expiry_days * _DAY_SECONDS

    def _tidy(self) -> None:
        """Erase what has expired, and what an interrupted deletion has left."""
        with self._database.reading() as connection:
            expired = sa.exists().where(self._expired())
            orphaned = sa.exists().where(pieces.c.dataset.not_in(sa.select(datasets.c.id)))
            due = connection.scalar(sa.select(expired | orphaned))
        if due:
            with self._database.room_to_erase():
                with self._database.writing() as connection:
                    connection.execute(datasets.delete().where(self._expired()))
                self._erase_orphans()
                self._database.reclaim()

    def _erase_orphans(self) -> None:
        """Erase what deleted uploads have left, a row at a time, so that the journal needs little room."""
        with self._database.reading() as connection:
            known = sa.select(datasets.c.id)
            parts = connection.execute(
                sa.select(pieces.c.dataset, pieces.c.position).where(pieces.c.dataset.not_in(known))
            ).all()
            results = connection.execute(
                sa.select(scratch.c.dataset, scratch.c.key).where(scratch.c.dataset.not_in(known))
            ).all()
        # The pieces go last, because it is by them that `_tidy` knows of an interrupted deletion.
        steps = [scratch.delete().where(scratch.c.key == key) for id, key in results if _ID.fullmatch(id)]
        steps += [
            pieces.delete().where(pieces.c.dataset == id, pieces.c.position == position)
            for id, position in parts
        ]
        for step in steps:
            with self._database.writing() as connection:
                connection.execute(step)


def _upload(row: sa.Row[Any]) -> Upload:
    return Upload(row.id, row.name, row.size, datetime.fromtimestamp(row.created, UTC))


def _hash(owner: str) -> str:
    return hashlib.sha256(owner.encode()).hexdigest()


def _embedded_url(given: str | None) -> sa.URL:
    """Return the address of SQLite's file in the given folder or the user's, and create it if need be."""
    folder = Path(given or platformdirs.user_data_dir("edyn", appauthor=False))
    try:
        file = folder.expanduser().resolve() / "edyn.sqlite3"
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not file.exists():
            file.touch(mode=0o600)
    except (OSError, RuntimeError) as error:  # the second, if ~ stands for no folder
        reason = getattr(error, "strerror", None) or str(error).rstrip(".")
        raise DataError(
            f"Uploads cannot be kept in {folder}: {reason}. Set EDYN_DATA_DIR to a writable folder."
        ) from None
    return sa.URL.create("sqlite", database=str(file))
