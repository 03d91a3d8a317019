"""A worker's second process changes no result, and outlives nothing."""

import sys
import time
from contextlib import suppress

import psutil
import pytest

from edyn_core.base import host
from tests.scenes.client import Client
from tests.servers import running
from tests.simulated import skewed_study


@pytest.fixture
def roomy_server(tmp_path):
    """A client, the server's one worker, and its assistants: one on Linux with two cores, else none."""
    with running(tmp_path, workers=1, env={"EDYN_MEMORY_MB": "16000"}) as server:
        (worker,) = psutil.Process(server.process.pid).children()
        assert len(worker.children()) == (sys.platform == "linux" and host.cores() > 1)
        yield Client(server.url), worker, worker.children()


def test_an_assistant_changes_nothing_on_the_page_and_may_die(roomy_server):
    client, _, assistants = roomy_server
    content = skewed_study().to_csv(index=False).encode()

    def checked(content):
        query = f"v=3&dataset={client.add(content)}"
        assert client.scene(query)["checking"]
        client.step(query)
        return client.scene(query)["regions"]["content"]

    helped = checked(content)
    for assistant in assistants:
        assert assistant.cpu_times().user > 0.05
        assistant.kill()
    assert checked(content + b"\n") == helped


def test_an_assistant_holds_no_port_and_ends_with_its_worker(roomy_server):
    _, worker, assistants = roomy_server
    assert not any(assistant.net_connections() for assistant in assistants)
    worker.kill()
    deadline = time.monotonic() + 30
    for assistant in assistants:
        with suppress(psutil.NoSuchProcess):
            while assistant.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.05)
