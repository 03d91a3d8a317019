"""Who goes first when the server is busy. Lanes are held by hand, so nothing depends on speed."""

import gc
import socket
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np
import pytest

from app import create_app
from edyn_core.base import turns
from edyn_core.base.cache import cached
from edyn_core.base.capacity import SMALL_ROWS, Capacity
from edyn_core.data.tables import limits
from edyn_core.storage import Store
from edyn_core.web import waiting
from tests.cases import CASES
from tests.scenes.client import call
from tests.simulated import study
from tests.web.client import OWN_PAGE, simulated_table

TURN = "X-Edyn-Turn"
GIVEN = "method=local&k=2&h_mean=0.1&h_mean_deriv=0.1&h_cov_deriv=0.1"
LARGE_TABLE = study(SMALL_ROWS // 7).to_csv(index=False).encode()


@dataclass(frozen=True, eq=False)
class Rows:
    lines: range
    subjects: range = range(1)


@dataclass(eq=False)
class Impatient(turns.Caller):
    def waits(self, ahead):
        raise TimeoutError(ahead)


@pytest.fixture(autouse=True)
def _no_clocks(monkeypatch):
    monkeypatch.setenv("EDYN_MEMORY_MB", "8000")
    monkeypatch.setattr(turns, "_QUICK_SECONDS", 60)
    monkeypatch.setattr(turns, "_LOOK_SECONDS", 0.01)
    monkeypatch.setattr(waiting, "_NEWS_SECONDS", 0)
    yield
    assert [(lane._inside, lane.waiting) for lane in (*turns.LANES, waiting._STREAMS)] == [(0, 0)] * 5


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    return create_app(Store(f"sqlite:///{tmp_path_factory.mktemp('store')}/edyn.sqlite3")).server


@pytest.fixture(scope="module")
def large(server):
    return f"{GIVEN}&dataset={upload(server, LARGE_TABLE).json['dataset']}"


def upload(server, content):
    return server.test_client().post("/datasets", data=content, headers=OWN_PAGE)


def scene(server, query, ticket="new", **options):
    body = call("request", "scene", {"serial": 1, "query": query})
    return server.test_client().post("/_dash-update-component", json=body, headers={TURN: ticket}, **options)


@contextmanager
def taken(*lanes):
    with ExitStack() as stack:
        for lane in lanes:
            assert lane.try_enter()
            stack.callback(lane.leave)
        yield


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def lane_after(work):
    return turns.in_turn(lambda: (work(), turns.current().lane)[1], Impatient())


def test_the_line_is_served_one_at_a_time_in_order_of_arrival():
    served = []

    def ask(since):
        turns.in_turn(lambda: served.append((since, turns.LARGE._inside)), turns.Caller(since), turns.LARGE)

    with ThreadPoolExecutor(4) as pool, taken(turns.LARGE):
        pool.map(ask, [3, 1, 4, 2])
        until(lambda: turns.LARGE.waiting == 4)
        with pytest.raises(TimeoutError, match="3"):
            turns.LARGE.enter(Impatient(2.5))
    assert served == [(1, 1), (2, 1), (3, 1), (4, 1)]


@pytest.mark.parametrize(("rows", "lane"), [(SMALL_ROWS, turns.SLOW), (SMALL_ROWS + 1, turns.LARGE)])
def test_a_stage_is_heavy_until_it_has_been_quick(monkeypatch, rows, lane):
    clock, data = [0], Rows(range(rows))
    monkeypatch.setattr(time, "thread_time", lambda: clock[0])
    inner = cached(lambda data, seconds: clock.__setitem__(0, clock[0] + seconds))
    outer = cached(lambda data, setting: inner(data, 100))

    assert lane_after(lambda: outer(data, 1)) is lane
    assert lane_after(lambda: outer(data, 2)) is turns.QUICK  # the time of `inner` is not its own
    assert lane_after(lambda: inner(data, 1)) is lane  # which was slow the last time
    assert lane_after(lambda: inner(data, 99)) is turns.QUICK  # and then quick
    assert lane_after(lambda: (clock.__setitem__(0, 999), outer(data, 3))) is lane  # after long in this turn


def test_on_a_small_host_a_large_table_or_a_parser_is_never_beside_another(monkeypatch, server):
    stage, data = cached(lambda data: 0), Rows(range(50_000))
    stage(data)
    sparse = Rows(range(4000), subjects=range(2000))
    work = [lambda: stage(data), lambda: limits.parser_memory(1), lambda: cached(lambda data: 0)(sparse)]
    assert list(map(lane_after, work)) == [turns.QUICK, turns.PARSING, turns.SLOW]
    monkeypatch.setenv("EDYN_MEMORY_MB", "512")
    assert list(map(lane_after, work)) == [turns.LARGE] * 3


def test_who_wants_what_another_is_computing_waits_in_that_lane_and_then_shares_it():
    begun, go, calls = threading.Event(), threading.Event(), []

    @cached
    def read():
        limits.check_shape(SMALL_ROWS + 1)
        calls.append(begun.set())
        return go.wait(60)

    with ThreadPoolExecutor(4) as pool:
        answers = [pool.submit(turns.in_turn, read, turns.Caller())]
        begun.wait(60)
        answers += [pool.submit(turns.in_turn, read, turns.Caller()) for _ in range(3)]
        until(lambda: turns.LARGE.waiting == 3)
        assert lane_after(lambda: None) is turns.QUICK
        go.set()
    assert ([answer.result() for answer in answers], len(calls)) == ([True] * 4, 1)


def test_work_stops_at_the_next_stage_once_its_caller_has_gone_and_keeps_what_is_done():
    caller, calls = turns.Caller(), []

    @cached
    def stage(number):
        calls.append(number)
        caller.is_gone = lambda: True

    with pytest.raises(turns.AbandonedError):
        turns.in_turn(lambda: [stage(1), stage(2)], caller)
    assert calls == [1]
    turns.in_turn(lambda: [stage(1), stage(2)], turns.Caller())
    assert calls == [1, 2]


def test_light_requests_pass_the_heavy_which_are_told_their_place(server, large, capsys):
    client = server.test_client()
    assert scene(server, f"h_cov=0.1&{large}").status_code == 200
    with taken(turns.LARGE):
        heavy = f"window=0.1&window=0.9&h_cov=0.1&{large}"
        step = call("step-request", "step", {"query": f"bands=pointwise&h_cov=0.1&{large}"})
        told = [
            scene(server, heavy),
            client.head(f"/export/curves.csv?{heavy}", headers={TURN: "new"}),
            client.post("/_dash-update-component", json=step, headers={TURN: "new"}),
        ]
        assert [(answer.status_code, answer.headers[TURN][-2:]) for answer in told] == [(202, " 1")] * 3
        light = [
            client.get("/health"),
            scene(server, "h_cov=9&dataset=example-auctions"),
            scene(server, f"h_cov=0.12&{large}"),
            upload(server, simulated_table()),
            client.get(f"/export/data?{large}"),
        ]
        assert [answer.status_code for answer in light] == [200] * 5
        assert scene(server, heavy, "7.000000 5").headers[TURN] == "7.000000 1"
    assert "graph-beta" in scene(server, heavy, told[0].headers[TURN]).text
    assert capsys.readouterr().out == ""


def test_a_script_and_a_large_upload_wait_on_their_connections(server, large):
    with ThreadPoolExecutor(2) as pool, taken(turns.LARGE):
        export = pool.submit(server.test_client().get, f"/export/curves.csv?window=0.2&window=1&{large}")
        added = pool.submit(upload, server, LARGE_TABLE)
        until(lambda: server.test_client().get("/line").json == {"waiting": 2})
    assert export.result().text.startswith("t,mean,")
    assert (
        server.test_client().get(f"/export/data?dataset={added.result().json['dataset']}").data == LARGE_TABLE
    )


def test_a_request_leaves_the_line_when_its_connection_closes(server, large):
    ours, theirs = socket.socketpair()
    with ours, ThreadPoolExecutor(1) as pool, taken(turns.LARGE):
        options = {"environ_overrides": {"gunicorn.socket": ours}}
        answer = pool.submit(scene, server, f"window=0.3&window=1&{large}", "1.000000 1", **options)
        until(lambda: turns.LARGE.waiting == 1)
        theirs.close()
        assert answer.result(60).status_code == 499


def test_beyond_a_full_line_the_page_asks_again_and_others_are_refused(server, large, monkeypatch):
    monkeypatch.setattr(turns, "PLACES", 0)
    with taken(turns.LARGE):
        page = scene(server, f"window=0.4&window=1&{large}", "7.000000 5")
        refusal = upload(server, LARGE_TABLE)
    assert (page.status_code, page.headers[TURN][:8], page.headers["Retry-After"]) == (202, "7.000000", "2")
    assert (refusal.status_code, "too busy" in refusal.json["error"]) == (503, True)


def test_few_large_exports_are_under_way_at_once_and_none_holds_a_lane(server, large):
    def export():
        return server.test_client().get(f"/export/subjects.csv?h_cov=0.1&{large}", headers={TURN: "new"})

    with export() as one, export() as two:
        assert (one.status_code, two.status_code, export().status_code) == (200, 200, 202)
        assert next(one.response) and next(one.response)
        assert [lane._inside for lane in turns.LANES] == [0] * 4


def test_a_link_too_large_for_the_server_is_explained_and_its_file_can_be_had(server, monkeypatch, tmp_path):
    content = simulated_table() * 800
    dataset = (store := Store.from_environment()).add(content, "large.csv", "owner")
    monkeypatch.setenv("EDYN_MEMORY_MB", "512")
    small = create_app(store).server
    assert "EDYN_MEMORY_MB" in scene(small, f"dataset={dataset}").text
    answer = small.test_client().get(f"/export/data?dataset={dataset}")
    assert (answer.data, answer.content_length) == (content, len(content))
    assert "large.csv" in answer.headers["Content-Disposition"]


def test_a_small_host_limits_the_subjects_and_the_parser(server, monkeypatch):
    monkeypatch.setenv("EDYN_MEMORY_MB", "512")
    dataset = upload(server, study(67_000, points=2).to_csv(index=False).encode()).json["dataset"]
    assert "67,000 subjects, and the limit is" in scene(server, f"dataset={dataset}").text
    assert "more than 170 MB" in upload(server, (CASES / "damaged/far_cell.ods").read_bytes()).json["error"]


def test_a_basis_that_does_not_fit_is_refused_and_the_table_is_not(server, monkeypatch):
    monkeypatch.setenv("EDYN_MEMORY_MB", "512")
    monkeypatch.setattr(Capacity, "extra_bytes", 60_000)
    query = f"v=3&method=likelihood&dataset={upload(server, simulated_table(3)).json['dataset']}"
    assert "40 splines for 60 subjects would not fit" in scene(server, f"basis_size=40&{query}").text
    assert "graph-beta" in scene(server, f"basis_size=8&{query}").text


@pytest.mark.parametrize(("points", "fits"), [(6, True), (150, False)])
def test_a_driver_whose_rows_do_not_fit_says_so_beside_the_plots(server, monkeypatch, points, fits):
    monkeypatch.setattr(Capacity, "extra_bytes", 2_000_000)
    frame = study(30, points=points)
    frame["other"] = frame["value"].round(1) + np.random.default_rng(0).normal(size=len(frame))
    dataset = upload(server, frame.to_csv(index=False).encode()).json["dataset"]
    page = scene(server, f"v=3&value=value&drivers=other&dataset={dataset}").text
    assert "graph-beta" in page and ("would not fit in memory" in page) != fits


@pytest.mark.parametrize(("lane", "scarce"), [(turns.LARGE, False), (turns.SLOW, True)])
def test_heavy_work_leaves_no_table_behind_in_a_cycle_of_references(monkeypatch, lane, scarce):
    monkeypatch.setattr(turns, "memory_is_scarce", lambda: scarce)

    def work():
        table = np.zeros(10)
        cycle = [table]
        cycle.append(cycle)
        return weakref.ref(table)

    gc.disable()
    try:
        assert turns.in_turn(work, Impatient(), turns.QUICK)() is not None
        assert turns.in_turn(work, Impatient(), lane)() is None
    finally:
        gc.enable()
