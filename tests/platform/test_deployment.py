"""The whole app on real servers."""

import json
import re
import socket
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from edyn_core.errors import DataError
from edyn_core.storage import Store
from edyn_core.web.serve import serve
from tests.servers import ROOT, behind_nginx, environment, running
from tests.web.client import Client, begin_upload, simulated_table

TABLE = simulated_table()
HALF = TABLE[: TABLE.index(b"s30,")]  # a sound table in itself


def stored(folder):
    with closing(sqlite3.connect(folder / "edyn.sqlite3")) as connection:
        return {id for (id,) in connection.execute("SELECT id FROM edyn_datasets")}


def test_a_cold_start_serves_every_script_to_simultaneous_visitors(server, tmp_path):
    paths = [*Client(server.url).resources(), "_dash-dependencies"]
    expected = [Client(server.url).get(path).content for path in paths]
    with running(tmp_path, workers=2, threads=8, ready=None) as cold, ThreadPoolExecutor(32) as pool:
        answers = list(pool.map(lambda path: Client(cold.url).get(path), paths * 3))
    assert len(paths) > 15
    assert {answer.status_code for answer in answers} == {200}
    assert [answer.content for answer in answers] == expected * 3


def test_the_page_is_local_and_has_no_developer_tools(server):
    client = Client(server.url)
    client.check_page()
    page = client.get("?dataset=" + "a" * 4000)
    assert '<html lang="en">' in page.text
    assert "<title>edyn</title>" in page.text
    config = json.loads(re.search(r'id="_dash-config"[^>]*>(.*?)</script>', page.text)[1])
    assert not config["ui"]
    assert re.search(r"script-src 'self'( 'sha256-[^']+')+$", page.headers["Content-Security-Policy"])
    assert [client.get(path).status_code for path in ("_reload-hash", "datasets", "other")] == [404] * 3


@pytest.mark.parametrize(
    ("framing", "body"),
    [
        (f"Content-Length: {len(TABLE)}", HALF),
        ("Transfer-Encoding: chunked", b"%x\r\n%b\r\n" % (len(HALF), HALF)),
    ],
    ids=["with a length", "in chunks"],
)
def test_an_upload_cut_short_is_not_stored(server, folder, framing, body):
    before = stored(folder)
    with begin_upload(server.port, framing, body) as connection:
        connection.shutdown(socket.SHUT_WR)
        assert connection.recv(12) == b"HTTP/1.1 400"
    assert stored(folder) == before


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(server):
    with begin_upload(server.port, f"Content-Length: {10**10}", b"") as connection:
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_an_upload_of_unknown_length_is_stored_whole_up_to_the_limit(server):
    client = Client(server.url)
    assert client.download(client.add(iter([HALF, TABLE[len(HALF) :]]))).content == TABLE
    assert "2 MB" in client.post(iter([TABLE] * 260)).json()["error"]


def test_a_kill_in_mid_upload_loses_nothing_and_leaves_nothing(tmp_path):
    with running(tmp_path, workers=1) as server:
        client = Client(server.url)
        earlier = client.add(TABLE)
        # More than the sockets buffer, so the server is reading when it is killed.
        with begin_upload(server.port, f"Content-Length: {5 * 10**7}", TABLE * 3000):
            server.kill()
    store = Store.from_environment()
    assert store.content(earlier) == TABLE
    store.close()
    assert stored(tmp_path) == {earlier}
    assert {file.name for file in tmp_path.iterdir()} == {"edyn.sqlite3", "edyn.sqlite3-reserve"}


def test_replicas_on_postgresql_share_a_dataset_and_its_deletion(tmp_path, postgres_url):
    options = {"workers": 1, "env": {"EDYN_DATABASE_URL": postgres_url}, "ready": None}
    with running(tmp_path / "a", **options) as one, running(tmp_path / "b", **options) as two:
        sender, visitor = Client(one.url), Client(two.url)
        dataset = sender.add(TABLE)
        curves = visitor.download(dataset, "curves.csv")
        assert "beta" in curves.text.splitlines()[0]
        assert curves.content == sender.download(dataset, "curves.csv").content
        assert visitor.delete(dataset).status_code == 403
        assert sender.delete(dataset).ok
        assert "deleted" in visitor.download(dataset, "curves.csv").text
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("strip", [False, True])
def test_behind_nginx_under_a_prefix(tmp_path, strip):
    large = simulated_table(subjects=8000)  # past nginx's own default limit of 1 MB
    with behind_nginx(tmp_path, strip=strip) as proxy:
        client = Client(proxy.url)
        client.check_page()
        page = client.get("?dataset=" + "a" * 4000)
        assert "Content-Encoding" in page.headers
        assert client.download(client.add(TABLE)).content == TABLE
        assert client.delete(client.add(large)).ok


def test_the_password_guards_every_route_but_health_and_a_small_host_has_one_worker(server, tmp_path):
    paths = [
        "",
        "_dash-layout",
        "_dash-dependencies",
        "export/data",
        "line",
        "other",
        *Client(server.url).resources(),
    ]
    env = {"EDYN_PASSWORD": "sésame: ouvre", "EDYN_MEMORY_MB": "512"}
    with running(tmp_path, workers=3, env=env) as guarded:
        client = Client(guarded.url)
        for credentials in (None, ("anyone", ""), ("anyone", "wrong")):
            client.session.auth = credentials
            answers = [*map(client.get, paths), client.post(TABLE), client.delete("0" * 32)]
            answers.append(client.session.post(f"{guarded.url}/_dash-update-component", json={}))
            assert {answer.status_code for answer in answers} == {401}
            assert all(answer.headers["WWW-Authenticate"].startswith("Basic") for answer in answers)
            assert client.get("health").ok
        client.session.auth = (b"anyone", "sésame: ouvre".encode())
        client.check_page()
        assert client.delete(client.add(TABLE)).ok

        assert len(psutil.Process(guarded.process.pid).children()) == 1
        assert "12 MB and 200,000 rows" in client.get("_dash-layout").text


@pytest.mark.parametrize(
    ("command", "variable", "value"),
    [
        (["gunicorn", "app:server", "--bind=127.0.0.1:0"], "EDYN_CACHE_MB", "lots"),
        (["edyn_core", "serve", "--port=0"], "EDYN_DATA_DIR", f"{__file__}/folder"),
    ],
    ids=["found by the master", "found by a worker"],
)
def test_a_wrong_variable_stops_the_server_with_its_name(tmp_path, command, variable, value):
    options = {"cwd": ROOT, "env": environment(tmp_path, {variable: value}), "timeout": 120}
    done = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True, **options)
    assert done.returncode and not done.stdout
    assert variable in done.stderr and "Traceback" not in done.stderr


def test_a_busy_port_is_explained(server):
    with pytest.raises(DataError, match=f"Port {server.port} is in use"):
        serve(port=server.port)
