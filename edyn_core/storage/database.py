"""The store's tables, and transactions that mean the same on SQLite and on PostgreSQL."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import sqlalchemy as sa

from edyn_core.errors import DataError
from edyn_core.storage import disk

FORMAT = 1
_WRITE_LOCK = int.from_bytes(b"edyn")  # PostgreSQL names its advisory locks by number
_SQLITE_WAIT_SECONDS = 120  # a limit on the wait for another writer
_POSTGRESQL_DISK_FULL = "53100"  # its SQLSTATE

_schema = sa.MetaData()
formats = sa.Table("edyn_format", _schema, sa.Column("version", sa.Integer, nullable=False))
datasets = sa.Table(
    "edyn_datasets",
    _schema,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("owner_hash", sa.Text, nullable=False, index=True),
    sa.Column("created", sa.Double, nullable=False),  # seconds since 1970
)
# A file is kept in pieces, because the drivers copy a value several times on its way.
pieces = sa.Table(
    "edyn_pieces",
    _schema,
    sa.Column("dataset", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)
scratch = sa.Table(
    "edyn_scratch",
    _schema,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("dataset", sa.Text, nullable=False, index=True),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("serial", sa.BigInteger, nullable=False),  # the order of writing; replicas' clocks may differ
    sa.Column("value", sa.LargeBinary, nullable=False),
)


class Database:
    """A database whose tables exist and are in a format that this version understands."""

    def __init__(self, url: str | sa.URL, *, patient: bool = False) -> None:
        """Open the database. If `patient`, a server that does not answer is tried again at each use."""
        self._engine = _engine(url)
        self._process = os.getpid()
        self._prepared = False
        file = self._engine.url.database if self._engine.dialect.name == "sqlite" else None
        self.file = Path(file) if file else None
        self._reserve = disk.Reserve(self.file) if self.file else None
        try:
            self.reading().close()
            if self._reserve:
                self.reclaim()
                self._reserve.keep()
        except sa.exc.DBAPIError as error:
            place = self._engine.url.set(query={}).render_as_string(hide_password=True)
            problem = (
                f"The store at {place} cannot be opened: {str(error.orig).splitlines()[0]}. "
                "Check EDYN_DATABASE_URL or EDYN_DATA_DIR."
            )
            if file or not patient:
                raise DataError(problem) from None
            logging.getLogger(__name__).warning(problem)
        finally:
            self.close()  # a server may fork next

    def reading(self) -> sa.Connection:
        """Return a connection on which each statement sees whole writes only."""
        if self._process != os.getpid():  # the pooled connections belong to the parent
            self._engine.dispose(close=False)
            self._process = os.getpid()
        if not self._prepared:
            with _alone(self._engine.connect()) as connection:
                _prepare(connection)
            self._prepared = True
        return self._engine.connect()

    def writing(self) -> AbstractContextManager[sa.Connection]:
        """Return a transaction that has no other writer beside it, in any process."""
        return _alone(self.reading())

    def write(self, change: Callable[[sa.Connection], None]) -> None:
        """Make a change in one transaction.

        On a full disk, the reserve lets it use the free pages inside SQLite's file.
        """
        try:
            with self.writing() as connection:
                change(connection)
        except sa.exc.DBAPIError as error:
            if not (self.file and is_full(error)):
                raise
            with self.reading() as connection:
                if not disk.free_pages(connection):
                    raise
            with self.room_to_erase(), self.writing() as connection, disk.without_growing(connection):
                change(connection)

    def room_to_erase(self) -> AbstractContextManager[None]:
        return self._reserve.released() if self._reserve else nullcontext()

    def reclaim(self) -> None:
        """Make the room of deleted rows usable. A failure changes nothing, and the next call tries again."""
        try:
            with self.reading().execution_options(isolation_level="AUTOCOMMIT") as connection:
                if self.file:
                    disk.make_shrinkable(connection, self.file)
                else:
                    connection.exec_driver_sql(f"VACUUM (SKIP_LOCKED) {pieces.name}")
        except sa.exc.OperationalError as error:
            logging.getLogger(__name__).warning("The store could not be vacuumed: %s", error.orig)

    def close(self) -> None:
        self._engine.dispose()


@contextmanager
def _alone(connection: sa.Connection) -> Iterator[sa.Connection]:
    """Yield the connection in a transaction that has the lock for writing."""
    with connection, connection.begin():
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITE_LOCK)))
        yield connection


def is_full(error: sa.exc.DBAPIError) -> bool:
    return (
        getattr(error.orig, "sqlite_errorname", "") == "SQLITE_FULL"
        or getattr(error.orig, "sqlstate", "") == _POSTGRESQL_DISK_FULL
    )


def _engine(address: str | sa.URL) -> sa.Engine:
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unreadable")
    if url.drivername == "sqlite":
        engine = sa.create_engine(url, connect_args={"timeout": _SQLITE_WAIT_SECONDS}, hide_parameters=True)
        sa.event.listen(engine, "connect", disk.configure)
        return engine
    if url.get_backend_name() not in ("postgres", "postgresql"):
        raise DataError("EDYN_DATABASE_URL must have the form postgresql://user:password@host/database.")
    url = url.set(drivername="postgresql+psycopg", query={"connect_timeout": "10", **url.query})
    try:
        from edyn_core.storage.postgresql import Connection
    except ImportError:
        raise DataError("PostgreSQL needs a driver. Install edyn with its 'postgres' extra.") from None
    # Under a stricter isolation level a writer would not see what was written while it waited.
    engine = sa.create_engine(url, isolation_level="READ COMMITTED", pool_pre_ping=True, hide_parameters=True)
    sa.event.listen(engine, "do_connect", lambda _, __, args, options: Connection.connect(*args, **options))
    return engine


def _prepare(connection: sa.Connection) -> None:
    """Create the tables if there are none, and refuse those of a later format."""
    if not sa.inspect(connection).has_table(formats.name):
        _schema.create_all(connection)
        connection.execute(formats.insert().values(version=FORMAT))
    version = connection.execute(sa.select(formats.c.version)).scalar_one()
    if version > FORMAT:
        raise DataError(
            f"The store was written by a newer edyn (format {version}; this one reads up to {FORMAT}). "
            "Upgrade edyn. Nothing in the store was changed."
        )
