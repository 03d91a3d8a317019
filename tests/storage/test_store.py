import hashlib
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from edyn_core.errors import DataError
from edyn_core.storage import Store, StoreFullError
from edyn_core.storage.database import FORMAT, Database, formats, pieces
from tests.servers import ROOT


@pytest.fixture
def open_store(database_url):
    opened = []

    def open_one(**options):
        opened.append(store := Store(database_url, **options))
        return store

    yield open_one
    for store in opened:
        store.close()


def execute(database_url, statement):
    database = Database(database_url)
    with database.writing() as connection:
        result = connection.execute(statement)
        rows = result.all() if result.returns_rows else None
    database.close()
    return rows


def together(count, action):
    gate = threading.Barrier(count)

    def act(_):
        gate.wait()
        return action()

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(act, range(count)))


@pytest.mark.parametrize("size", [0, 1, 2**20, 3 * 2**20 + 1])
def test_another_worker_reads_the_file_as_it_came(open_store, size):
    content, name = os.urandom(size), "größe'; <b>--.csv"
    id = open_store().add(content, name, "owner")
    other = open_store()
    assert (other.content(id), other.name(id)) == (content, name)


def test_an_owner_lists_only_their_own_uploads_newest_first(open_store):
    store = open_store()
    first, _, second = (store.add(b"abc", "a.csv", owner) for owner in ("one", "two", "one"))
    uploads = store.owned("one")
    assert [(upload.id, upload.size) for upload in uploads] == [(second, 3), (first, 3)]
    assert abs(uploads[0].created - datetime.now(UTC)) < timedelta(hours=1)
    assert store.owned("three") == []


@pytest.mark.parametrize("id", ["0" * 32, "", "a\0b", "' OR 1=1 --", "\ud800"])
def test_an_unknown_id_is_explained(open_store, id):
    store = open_store()
    store.add(b"abc", "a.csv", "owner")
    for read in (store.name, store.content):
        with pytest.raises(DataError, match="not on this server"):
            read(id)


def test_only_the_owner_deletes_and_results_go_too(open_store, database_url):
    store = open_store()
    id, kept = store.add(b"abc", "a.csv", "owner"), store.add(b"def", "b.csv", "owner")
    store.remember("bands", id, b"1")
    store.remember("other", kept, b"2")
    with pytest.raises(DataError, match="only from the browser that made it"):
        store.delete(id, "visitor")
    assert store.content(id) == b"abc"

    store.delete(id, "owner")
    store.remember("late", id, b"3")
    assert [store.recall(key) for key in ("bands", "other", "late")] == [None, b"2", None]
    assert execute(database_url, sa.select(pieces.c.dataset)) == [(kept,)]
    with pytest.raises(DataError, match="deleted"):
        store.name(id)


def test_the_folder_holds_neither_deleted_data_nor_the_owners_token(tmp_path):
    def on_disk():
        return b"".join(file.read_bytes() for file in tmp_path.iterdir())

    store = Store.from_environment()
    id = store.add(b"confidential," * 9999, "patients.csv", "secret-token")
    assert b"confidential" in on_disk()
    assert b"secret-token" not in on_disk()
    store.delete(id, "secret-token")
    assert b"confidential" not in on_disk()
    assert b"patients" not in on_disk()


def test_simultaneous_uploads_fill_the_quota_and_no_more(open_store):
    stores = [open_store(quota_bytes=3 * 2**20) for _ in range(8)]

    def upload():
        with suppress(StoreFullError):
            return stores.pop().add(bytes(2**20), "a.csv", "owner")

    stored = set(together(8, upload)) - {None}
    assert len(stored) == 3
    assert {upload.id for upload in open_store().owned("owner")} == stored


def test_a_full_store_keeps_the_old_and_takes_more_after_a_deletion(open_store):
    store = open_store(quota_bytes=10)
    id = store.add(b"12345678", "a.csv", "owner")
    with pytest.raises(StoreFullError, match="EDYN_QUOTA_MB"):
        store.add(b"123", "b.csv", "owner")
    assert store.content(id) == b"12345678"
    store.delete(id, "owner")
    assert store.content(store.add(b"123", "b.csv", "owner")) == b"123"


def test_uploads_expire_only_when_configured(open_store, monkeypatch):
    lasting, expiring = open_store(), open_store(expiry_days=30)
    id, start = lasting.add(b"abc", "a.csv", "owner"), time.time()
    monkeypatch.setattr(time, "time", lambda: start + 29 * 86_400)
    assert expiring.name(id) == "a.csv"

    monkeypatch.setattr(time, "time", lambda: start + 31 * 86_400)
    assert lasting.name(id) == "a.csv"
    assert "after 30 days" in expiring.lifetime and "days" not in lasting.lifetime
    assert expiring.owned("owner") == []
    with pytest.raises(DataError, match="expired"):
        expiring.content(id)
    expiring.add(b"def", "b.csv", "another")
    assert lasting.owned("owner") == []


def test_scratch_drops_its_oldest_and_leaves_uploads_alone(open_store):
    store = open_store(quota_bytes=4, scratch_bytes=10)
    for key, value in [("a", b"1111"), ("b", b"2222"), ("a", b"33333"), ("c", b"4444")]:
        store.remember(key, "example", value)
    assert [open_store().recall(key) for key in "abc"] == [b"33333", None, b"4444"]
    assert store.content(store.add(b"full", "a.csv", "owner")) == b"full"
    with pytest.raises(DataError, match="too large"):
        store.remember("d", "example", bytes(11))


def test_workers_may_start_at_once_on_an_empty_database(open_store, database_url):
    ids = together(6, lambda: open_store().add(b"abc", "a.csv", "owner"))
    assert {upload.id for upload in open_store().owned("owner")} == set(ids)
    assert execute(database_url, formats.select()) == [(FORMAT,)]


def in_another_process(script, *arguments):
    return subprocess.run([sys.executable, "-c", script, *arguments], cwd=ROOT, timeout=120).returncode


_FORKING = """
import os, sys
from edyn_core.storage import Store
store = Store(sys.argv[1])
store.ping()
child = os.fork()
for turn in range(30):
    content = f"{child} {turn}".encode()
    assert store.content(store.add(content, "a.csv", "owner")) == content
os._exit(child and os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.slow
def test_a_store_in_use_survives_a_fork(open_store, database_url):
    assert in_another_process(_FORKING, database_url) == 0
    assert len(open_store().owned("owner")) == 60


_DYING = """
import os, signal, sys
import sqlalchemy as sa
from edyn_core.storage import Store
@sa.event.listens_for(sa.Engine, "after_cursor_execute")
def die(connection, cursor, statement, parameters, context, many):
    if "INSERT INTO edyn_pieces" in statement and context.compiled_parameters[0]["position"] == 6:
        os.kill(os.getpid(), signal.SIGKILL)
Store(sys.argv[1]).add(bytes(10 * 2**20), "partial.csv", "owner")
"""


@pytest.mark.slow
def test_a_kill_halfway_through_a_write_leaves_the_store_as_it_was(open_store, database_url):
    id = open_store().add(b"abc", "a.csv", "owner")
    assert in_another_process(_DYING, database_url) == -signal.SIGKILL
    store = open_store()
    assert [upload.id for upload in store.owned("owner")] == [id]
    assert execute(database_url, sa.select(pieces.c.content)) == [(b"abc",)]


def test_a_newer_store_is_refused(open_store, database_url):
    execute(database_url, formats.update().values(version=FORMAT + 1))
    with pytest.raises(DataError, match="newer edyn"):
        open_store()


def test_a_store_of_format_1_opens_and_from_then_on_shrinks(tmp_path):
    fixture = ROOT / "tests/fixtures/format-1"
    facts = json.loads((fixture / "store.json").read_text())
    file = shutil.copy(fixture / "edyn.sqlite3", tmp_path / "edyn.sqlite3")
    with closing(sqlite3.connect(file)) as connection:
        assert connection.execute("PRAGMA auto_vacuum").fetchone() == (0,)
    store = Store.from_environment()
    before = file.stat().st_size
    store.delete(store.add(os.urandom(3 * 2**20), "a.csv", "owner"), "owner")
    assert file.stat().st_size <= before
    assert hashlib.sha256(store.content(facts["dataset"])).hexdigest() == facts["sha256"]
    assert [upload.name for upload in store.owned(facts["owner"])] == [facts["name"]]


def test_a_store_is_not_rewritten_if_the_temporary_folder_has_no_room_for_the_copy(tmp_path, monkeypatch):
    file = shutil.copy(ROOT / "tests/fixtures/format-1/edyn.sqlite3", tmp_path / "edyn.sqlite3")
    (full := tmp_path / "full").mkdir()
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(
        shutil, "disk_usage", lambda folder: usage._replace(free=0) if folder == full else usage
    )
    for folder, rewritten in (full, False), (tmp_path, True):
        monkeypatch.setenv("SQLITE_TMPDIR", str(folder))
        Store.from_environment()
        with closing(sqlite3.connect(file)) as connection:
            assert bool(connection.execute("PRAGMA auto_vacuum").fetchone()[0]) == rewritten


def test_a_deletion_gives_its_room_back_to_the_disk(open_store, database_url, tmp_path):
    def size():
        if database_url.startswith("sqlite"):
            return (tmp_path / "edyn.sqlite3").stat().st_size
        return execute(database_url, sa.select(sa.func.pg_total_relation_size(pieces.name)))[0][0]

    store = open_store()
    id = store.add(os.urandom(3 * 2**20), "a.csv", "owner")
    assert size() > 3 * 2**20
    store.delete(id, "owner")
    assert size() < 2**20


def test_a_file_too_large_for_this_server_is_not_loaded_but_can_be_streamed(open_store, monkeypatch):
    store, content = open_store(), os.urandom(2 * 2**20 + 1)
    id = store.add(content, "a.csv", "owner")
    monkeypatch.setenv("EDYN_MAX_UPLOAD_MB", "2")
    with pytest.raises(DataError, match="limit of 2 MB"):
        store.content(id)
    assert b"".join(store.stream(id)) == content

    next(cut := store.stream(id))
    store.delete(id, "owner")
    with pytest.raises(DataError, match="deleted"):
        next(cut)


@pytest.mark.parametrize(
    ("wiped", "variable", "said", "logged"),
    [
        (True, "", True, True),
        (True, "no", False, False),
        (False, "yes", True, False),
        (False, "", False, False),
    ],
)
def test_a_disk_that_is_wiped_is_said(monkeypatch, caplog, wiped, variable, said, logged):
    monkeypatch.setattr("edyn_core.storage.store.is_ephemeral", lambda _: wiped)
    monkeypatch.setenv("EDYN_EPHEMERAL", variable)
    store = Store.from_environment()
    with pytest.raises(DataError) as missing:
        store.name("0" * 32)
    assert ("temporary disk" in store.lifetime) == ("temporary disk" in str(missing.value)) == said
    assert ("EDYN_DATABASE_URL" in caplog.text) == logged


def test_the_short_spelling_of_a_postgresql_url_works(postgres_url, monkeypatch, tmp_path):
    monkeypatch.setenv("EDYN_DATABASE_URL", postgres_url.replace("postgresql:", "postgres:"))
    store = Store.from_environment()
    assert store.content(store.add(b"abc", "a.csv", "owner")) == b"abc"
    assert list(tmp_path.iterdir()) == []
    store.close()


def test_a_database_that_cannot_be_opened_is_named_without_its_password(postgres_cluster):
    with pytest.raises(DataError, match="absent") as refusal:
        Store(postgres_cluster.replace("edyn@", "edyn:hush@") + "/absent")
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("EDYN_DATABASE_URL", "postgresql://host:port/name"),
        ("EDYN_DATA_DIR", "~nobody-of-this-name/folder"),
        ("EDYN_DATA_DIR", f"{__file__}/folder"),
    ],
)
def test_a_wrong_variable_is_named(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(DataError, match=variable):
        Store.from_environment()
