"""Uploads, which are kept as they came, and a scratch area for what can be computed again."""

import hashlib
import math
import os
import re
import secrets
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

import cachetools
import platformdirs
import sqlalchemy as sa

from edyn_core.errors import DataError
from edyn_core.storage.database import Database, datasets, is_full, pieces, scratch

_MB = 2**20
_PIECE_BYTES = _MB
_DAY_SECONDS = 86_400
_QUOTA_MB = 5000
_ID = re.compile(r"[0-9a-f]{32}")
NO_ROOM = "The server's disk is full, so nothing was stored. Delete an upload, or tell whoever runs it."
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
    """Whoever knows a dataset's id can read it. Only its owner, a secret token, can list or delete it."""

    def __init__(
        self,
        url: str | sa.URL,
        *,
        quota_bytes: float = _QUOTA_MB * _MB,
        expiry_days: float = math.inf,
        scratch_bytes: int = 128 * _MB,
        patient: bool = False,
    ) -> None:
        self._database = Database(url, patient=patient)
        self._quota_bytes, self._expiry_days, self._scratch_bytes = quota_bytes, expiry_days, scratch_bytes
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
        """The store that the operator configured; see docs/deployment.md."""
        return cls(
            os.environ.get("EDYN_DATABASE_URL") or _embedded_url(),
            quota_bytes=_positive("EDYN_QUOTA_MB", _QUOTA_MB) * _MB,
            expiry_days=_positive("EDYN_EXPIRE_DAYS", math.inf),
            patient=True,
        )

    def add(self, content: bytes, name: str, owner: str) -> str:
        """Keep a file, whole or not at all, and return its new id."""
        try:
            self._tidy()
            return self._add(content, name, owner)
        except sa.exc.DBAPIError as error:
            if is_full(error):
                raise StoreFullError(NO_ROOM) from None
            raise

    def _add(self, content: bytes, name: str, owner: str) -> str:
        id = secrets.token_hex(16)
        with self._database.writing() as connection:
            used = connection.scalar(sa.select(sa.func.sum(datasets.c.size))) or 0
            if used + len(content) > self._quota_bytes:
                raise StoreFullError(
                    f"This server has no room for the file: it keeps {self._quota_bytes / _MB:,.6g} MB of "
                    "uploads in all. Delete one of yours, or ask whoever runs it to raise EDYN_QUOTA_MB."
                )
            row = {"name": name, "size": len(content), "owner_hash": _hash(owner), "created": time.time()}
            connection.execute(datasets.insert().values(id=id, **row))
            for position, start in enumerate(range(0, len(content) or 1, _PIECE_BYTES)):
                piece = content[start : start + _PIECE_BYTES]
                connection.execute(pieces.insert().values(dataset=id, position=position, content=piece))
        return id

    def name(self, id: str) -> str:
        """The file's name. This is also the cheap way to learn that a dataset still exists."""
        with self._database.reading() as connection:
            name: str | None = connection.scalar(sa.select(datasets.c.name).where(self._is(id)))
        if name is None:
            raise DataError(_GONE)
        return name

    def content(self, id: str) -> bytes:
        """The file as it was uploaded."""
        query = sa.select(pieces.c.content).join(datasets, datasets.c.id == pieces.c.dataset)
        with self._database.reading() as connection:
            found = connection.scalars(query.where(self._is(id)).order_by(pieces.c.position)).all()
        if not found:
            raise DataError(_GONE)
        return b"".join(found)

    def owned(self, owner: str) -> list[Upload]:
        """One owner's uploads, the newest first."""
        query = datasets.select().where(datasets.c.owner_hash == _hash(owner), ~self._expired())
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(datasets.c.created.desc())).all()
        return [Upload(row.id, row.name, row.size, datetime.fromtimestamp(row.created, UTC)) for row in rows]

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

    def recall(self, key: str) -> bytes | None:
        """What was last remembered under `key`, unless it has made way for something newer."""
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
        with self._database.writing() as connection:
            if _ID.fullmatch(dataset) and not connection.scalar(
                sa.select(sa.exists().where(self._is(dataset)))
            ):
                return  # deleted while the result was being computed
            serial = (connection.scalar(sa.select(sa.func.max(scratch.c.serial))) or 0) + 1
            connection.execute(scratch.delete().where(scratch.c.key == key))
            connection.execute(
                scratch.insert().values(key=key, dataset=dataset, size=len(value), serial=serial, value=value)
            )
            with_newer = sa.func.sum(scratch.c.size).over(order_by=scratch.c.serial.desc())
            totals = sa.select(scratch.c.key, with_newer.label("bytes")).subquery()
            surplus = sa.select(totals.c.key).where(totals.c.bytes > self._scratch_bytes)
            connection.execute(scratch.delete().where(scratch.c.key.in_(surplus)))

    def ping(self) -> None:
        """Raise if the database does not answer, or cannot be written to."""
        self._remember("ping", "", os.urandom(8))

    def close(self) -> None:
        """Give up the idle connections."""
        self._database.close()

    def _is(self, id: str) -> sa.ColumnElement[bool]:
        """Ids come from links, so they may hold characters that a database refuses."""
        return (datasets.c.id == id) & ~self._expired() if _ID.fullmatch(id) else sa.false()

    def _expired(self) -> sa.ColumnElement[bool]:
        return datasets.c.created < time.time() - self._expiry_days * _DAY_SECONDS

    def _tidy(self) -> None:
        if math.isfinite(self._expiry_days):
            with self._database.writing() as connection:
                connection.execute(datasets.delete().where(self._expired()))
        self._erase_orphans()

    def _erase_orphans(self) -> None:
        """What deleted uploads have left, a row at a time, so that the journal needs little room."""
        with self._database.reading() as connection:
            known = sa.select(datasets.c.id)
            parts = connection.execute(
                sa.select(pieces.c.dataset, pieces.c.position).where(pieces.c.dataset.not_in(known))
            ).all()
            results = connection.execute(
                sa.select(scratch.c.dataset, scratch.c.key).where(scratch.c.dataset.not_in(known))
            ).all()
        steps = [
            pieces.delete().where(pieces.c.dataset == id, pieces.c.position == position)
            for id, position in parts
        ]
        steps += [scratch.delete().where(scratch.c.key == key) for id, key in results if _ID.fullmatch(id)]
        for step in steps:
            with self._database.writing() as connection:
                connection.execute(step)


def _hash(owner: str) -> str:
    return hashlib.sha256(owner.encode()).hexdigest()


def _embedded_url() -> sa.URL:
    folder = Path(os.environ.get("EDYN_DATA_DIR") or platformdirs.user_data_dir("edyn", appauthor=False))
    file = folder.expanduser().resolve() / "edyn.sqlite3"
    try:
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not file.exists():
            file.touch(mode=0o600)
    except OSError as error:
        raise DataError(
            f"Uploads cannot be kept in {folder}: {error.strerror}. Set EDYN_DATA_DIR to a writable folder."
        ) from None
    return sa.URL.create("sqlite", database=str(file))


def _positive(variable: str, default: float) -> float:
    text = os.environ.get(variable)
    try:
        number = float(text or default)
    except ValueError:
        number = math.nan
    if not number > 0:
        raise DataError(f"{variable} must be a positive number, not {text!r}.")
    return number
