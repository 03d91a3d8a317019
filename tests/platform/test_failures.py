"""A lost database, a full disk, a worker that dies: each is said, and none is for good."""

import gzip
import io
import shutil
import socket
import sqlite3
import subprocess
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from urllib.parse import urlsplit

import pandas as pd
import psutil
import pytest
import requests
import sqlalchemy as sa

from app import create_app
from edyn_core.storage import Store
from edyn_core.web.server import create_server
from tests.cases import CASES
from tests.scenes.client import Client, call, curve
from tests.servers import ROOT, behind_nginx, free_port
from tests.simulated import study
from tests.web.client import OWN_PAGE, simulated_table

QUICK = "k=2&h_mean=0.1&h_mean_deriv=0.1&h_cov=0.1&h_cov_deriv=0.1"


@contextmanager
def relay(port, target):
    """Makes the test's database answer on another port, for a while. To freeze it, clear the event."""
    flowing = threading.Event()
    flowing.set()

    def pass_on(source, sink):
        with suppress(OSError):
            while block := source.recv(65536):
                flowing.wait(60)
                sink.sendall(block)

    def serve():
        with suppress(OSError):
            while True:
                near, far = listener.accept()[0], socket.create_connection(("127.0.0.1", target))
                for ends in (near, far), (far, near):
                    threading.Thread(target=pass_on, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", port)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield flowing


def upload(client, content):
    return client.post("/datasets?name=study.csv", data=content, headers=OWN_PAGE)


def test_a_server_starts_without_its_database_and_recovers_even_from_a_freeze(postgres_url, monkeypatch):
    port, real = free_port(), urlsplit(postgres_url).port
    monkeypatch.setenv("EDYN_DATABASE_URL", postgres_url.replace(f":{real}/", f":{port}/"))
    client = create_app(store := Store.from_environment()).server.test_client()
    assert client.get("/health").status_code == 503
    scene = client.post("/_dash-update-component", json=call("request", "scene", {"serial": 1, "query": ""}))
    assert "storage is unavailable" in scene.text
    with relay(port, real) as flowing:
        dataset = upload(client, simulated_table()).json["dataset"]
        assert client.get("/health").status_code == 200

        with monkeypatch.context() as briefly, store._database.reading() as connection:
            briefly.setattr("edyn_core.storage.postgresql._SILENCE_SECONDS", 0.2)
            flowing.clear()
            with pytest.raises(sa.exc.OperationalError, match="no answer"):
                connection.execute(sa.select(1))
        flowing.set()
        assert client.get(f"/export/data?dataset={dataset}").data == simulated_table()
    store.close()


@pytest.fixture
def small_disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    if (
        not shutil.which("mount")
        or subprocess.run(["mount", "-t", "tmpfs", "-o", "size=28m", "tmpfs", folder]).returncode
    ):
        pytest.skip("a small disk cannot be mounted here")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(folder):
    with suppress(OSError), (folder / "filler").open("wb", buffering=0) as file:
        while file.write(bytes(4096)):
            pass


@pytest.mark.parametrize("origin", ["this release", "an earlier one"])
def test_on_a_full_disk_deleting_an_upload_makes_room_for_the_next(small_disk, monkeypatch, origin):
    """The temporary folder is on the same disk. The earlier store finds no room to be rewritten."""
    monkeypatch.setattr(tempfile, "tempdir", str(small_disk))
    file, table = small_disk / "edyn.sqlite3", simulated_table() + b" " * 1000 + b"\n"
    large, smaller = (table + (b" " * 1023 + b"\n") * kilobytes for kilobytes in (5000, 4500))
    client = create_server(store := Store(f"sqlite:///{file}")).test_client()
    deleted, kept = (upload(client, large).json["dataset"] for _ in range(2))
    store.close()
    if origin == "an earlier one":
        with closing(sqlite3.connect(file)) as connection:
            connection.execute("PRAGMA auto_vacuum = NONE")
            connection.execute("VACUUM")
    fill(small_disk)

    assert client.get("/health").status_code == 503
    refusal = upload(client, smaller)
    assert (refusal.status_code, "disk is full" in refusal.json["error"]) == (507, True)
    assert client.delete(f"/datasets/{deleted}", headers=OWN_PAGE).status_code == 200
    assert (file.stat().st_size < 6 * 2**20) == (origin == "this release")
    assert client.get("/health").status_code == 200
    added = upload(client, smaller).json["dataset"]
    assert (store.content(added), store.content(kept)) == (smaller, large)

    fill(small_disk)  # the reserve is still there for the next time
    assert client.delete(f"/datasets/{kept}", headers=OWN_PAGE).status_code == 200
    assert store.content(added) == smaller
    store.close()


def test_on_a_full_disk_results_are_kept_in_memory(small_disk):
    store = Store(f"sqlite:///{small_disk / 'edyn.sqlite3'}")
    fill(small_disk)
    store.remember("key", "example-known", b"value")
    assert store.recall("key") == b"value"
    store.close()


def test_a_large_export_is_compressed_and_whole_or_is_seen_to_fail(tmp_path):
    with behind_nginx(tmp_path) as proxy:
        client = Client(proxy.url)
        dataset = client.add(study(12_000, points=3).to_csv(index=False).encode())
        path = f"export/subjects.csv?{QUICK}&dataset={dataset}"
        whole = client.get(path, stream=True)
        table = pd.read_csv(io.BytesIO(gzip.decompress(whole.raw.read())))
        assert (len(table), table["subject"].nunique()) == (12_000 * 101, 12_000)

        cut = client.get(path, stream=True)
        for master in psutil.Process().children():
            if "gunicorn" in master.cmdline() and master.environ().get("EDYN_DATA_DIR") == str(tmp_path):
                (worker,) = master.children()
                worker.kill()
        with pytest.raises(requests.exceptions.ChunkedEncodingError):
            _ = cut.content


def test_damaged_uploads_leave_the_worker_and_its_other_users_alone(server):
    files = [file.read_bytes() for file in sorted((CASES / "damaged").iterdir())]
    with ThreadPoolExecutor(1) as pool:
        user = Client(server.url)
        workers = psutil.Process(server.process.pid).children()
        refusals = pool.map(lambda content: Client(server.url).post(content).status_code, files)
        for h in range(10, 20):
            assert len(curve(user.scene(f"h_cov={h}&dataset=example-auctions"), "graph-beta"))
        assert list(refusals) == [422] * len(files)
        assert psutil.Process(server.process.pid).children() == workers


def test_the_env_file_cannot_move_the_container_off_its_mapped_port():
    service = (ROOT / "compose.yaml").read_text().split("  database:\n    image")[0]
    inside = service.split('ports: ["')[1].split('"')[0].rpartition(":")[2]
    assert f'PORT: "{inside}"' in service.split("environment:")[1].split("env_file:")[0]
