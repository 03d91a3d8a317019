"""Work on a second core changes no result."""

import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

import edyn_core as edyn
from edyn_core.base import ahead, host
from tests.scenes.client import Client
from tests.servers import running
from tests.simulated import study


def skewed():
    """A simulated study whose findings are made twice: as it is, and in logarithms."""
    table = study()
    value = table.columns[2]
    return table.assign(**{value: np.exp(1.5 * table[value] / table[value].std())})


@pytest.fixture
def begun(monkeypatch):
    """The stages that were begun ahead, once any table counts as large."""
    stages, begin = [], ahead.begin
    monkeypatch.setattr(ahead, "_FEWEST_ROWS_FOR_THREAD", 0)
    monkeypatch.setattr(ahead, "begin", lambda stage, *given: (stages.append(stage), begin(stage, *given)))
    return stages


@pytest.mark.parametrize(("table", "scales"), [(study, 1), (skewed, 2)])
def test_two_cores_give_the_analysis_that_one_gives(monkeypatch, begun, table, scales):
    monkeypatch.setattr(host, "cores", lambda: 1)
    alone = edyn.analyse(table())
    assert not begun
    monkeypatch.setattr(host, "cores", lambda: 2)
    shared = edyn.analyse(table())
    assert [stage.__name__ for stage in begun] == ["first_pilots", *["guarded_spread_carry"] * scales]
    assert alone.findings == shared.findings and alone.changes
    assert alone.levels.equals(shared.levels) and alone.to_frame().equals(shared.to_frame())


def test_what_fails_ahead_is_met_again_and_explained(monkeypatch, begun):
    monkeypatch.setattr(host, "cores", lambda: 2)
    assert "It takes 10 subjects" in edyn.analyse(study(6)).findings[0]


@pytest.fixture
def roomy_server(tmp_path):
    """A client, the server's one worker, and its assistants: one on Linux with two cores, else none."""
    with running(tmp_path, workers=1, env={"EDYN_MEMORY_MB": "16000"}) as server:
        (worker,) = psutil.Process(server.process.pid).children()
        assert len(worker.children()) == (sys.platform == "linux" and host.cores() > 1)
        yield Client(server.url), worker, worker.children()


def test_an_assistant_changes_nothing_on_the_page_and_may_die(roomy_server):
    client, _, assistants = roomy_server
    content = skewed().to_csv(index=False).encode()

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
