"""Real servers on loopback: gunicorn, PostgreSQL and nginx. This module is also a pytest plugin."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest
import requests

ROOT = Path(__file__).resolve().parents[1]
_START_SECONDS = 120
_NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}
"""


@dataclass(frozen=True)
class Server:
    url: str  # without a final slash
    port: int
    process: subprocess.Popen

    def kill(self):
        """Stop the server and its workers with no warning, as a power cut would."""
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def session():
    """An HTTP client with its own cookies, which ignores any proxy in the environment."""
    client = requests.Session()
    client.trust_env = False
    return client


def environment(data_dir, extra=None):
    """The caller's environment, less anything that points at a real store or at the checkout."""
    dropped = (
        "EDYN_",
        "WEB_CONCURRENCY",
        "PYTHONPATH",
        "PYTHONDONTWRITEBYTECODE",
    )  # so that servers share their bytecode
    kept = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    return kept | {"EDYN_DATA_DIR": str(data_dir)} | (extra or {})


@contextmanager
def started(command, port, *, ready="/health", **options):
    """Run a server until the block ends. With `ready=None`, wait for the port and send no request."""
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        server = Server(f"http://127.0.0.1:{port}", port, process)
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _answers(server, ready):
                assert process.poll() is None, f"{command} stopped with status {process.returncode}"
                assert time.monotonic() < deadline, f"{command} did not start"
                time.sleep(0.05)
            yield server
        finally:
            server.kill()


def _answers(server, path):
    try:
        socket.create_connection(("127.0.0.1", server.port)).close()
        return path is None or session().get(server.url + path, timeout=_START_SECONDS).ok
    except OSError:
        return False


def running(data_dir, *, workers=2, threads=8, env=None, port=None, ready="/health"):
    """`gunicorn app:server` from the checkout. With `workers=None` it chooses their number."""
    port = port or free_port()
    command = [sys.executable, "-m", "gunicorn", "app:server", f"--bind=127.0.0.1:{port}"]
    command += [f"--threads={threads}", "--log-level=warning"]
    if workers:
        command.append(f"--workers={workers}")
    return started(command, port, ready=ready, cwd=ROOT, env=environment(data_dir, env))


@contextmanager
def behind_nginx(data_dir, *, strip=False, env=None):
    """The app under /edyn, behind the `location` block of docs/deployment.md. The url ends in /edyn."""
    nginx = _program("nginx", "/usr/sbin")
    location = (ROOT / "docs/deployment.md").read_text("utf-8").split("```nginx")[1].split("```")[0]
    with (
        running(data_dir, workers=1, env={"EDYN_URL_PREFIX": "/edyn"} | (env or {})) as app,
        tempfile.TemporaryDirectory() as folder,
    ):
        port, settings = free_port(), Path(folder, "nginx.conf")
        location = location.replace("http://127.0.0.1:8050", app.url + ("/" if strip else ""))
        settings.write_text(_NGINX.format(port=port, location=location))
        with started(
            [nginx, "-p", folder, "-c", settings, "-e", "stderr"], port, ready="/edyn/health"
        ) as proxy:
            yield Server(f"{proxy.url}/edyn", port, proxy.process)


@pytest.fixture(scope="session")
def postgres_cluster():
    """The URL, less a database's name, of a PostgreSQL server that lasts as long as the tests."""
    programs = Path(_program("initdb", *Path("/usr/lib/postgresql").glob("*/bin"))).parent
    user = "postgres" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, check=True, cwd=folder, user=user, stdout=subprocess.DEVNULL)

        run("initdb", "--username=edyn", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        run("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F")
        try:
            yield f"postgresql://edyn@127.0.0.1:{port}"
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


@pytest.fixture
def postgres_url(postgres_cluster):
    """An empty database."""
    name = f"test_{secrets.token_hex(6)}"
    with psycopg.connect(f"{postgres_cluster}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{postgres_cluster}/{name}"


def _program(name, *folders):
    found = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *map(str, folders)]))
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return found
