"""Work on a second core changes no result."""

import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import edyn_core as edyn
from edyn_core.base import ahead, host
from edyn_core.estimation.likelihood import noise
from edyn_core.estimation.linalg import one_blas_thread
from tests.simulated import skewed_study, study


@pytest.fixture
def begun(monkeypatch):
    """The stages that were begun ahead, once any table counts as large."""
    stages, begin = [], ahead.begin
    monkeypatch.setattr(ahead, "_FEWEST_ROWS_FOR_THREAD", 0)
    monkeypatch.setattr(ahead, "begin", lambda stage, *given: (stages.append(stage), begin(stage, *given)))
    return stages


@pytest.mark.parametrize(("table", "scales"), [(study, 1), (skewed_study, 2)])
def test_two_cores_give_the_analysis_that_one_gives(monkeypatch, begun, table, scales):
    monkeypatch.setattr(host, "cores", lambda: 1)
    alone = edyn.analyse(table())
    assert not begun
    monkeypatch.setattr(host, "cores", lambda: 2)
    shared = edyn.analyse(table())
    assert [stage.__name__ for stage in begun] == ["_before_tuning", *["guarded_spread_carry"] * scales]
    assert alone.findings == shared.findings and alone.changes
    assert alone.levels.equals(shared.levels) and alone.to_frame().equals(shared.to_frame())


def test_what_fails_ahead_is_met_again_and_explained(monkeypatch, begun):
    monkeypatch.setattr(host, "cores", lambda: 2)
    assert "It takes 10 subjects" in edyn.analyse(study(6)).findings[0]


def test_a_stage_that_fails_on_the_second_core_costs_only_time(monkeypatch, begun):
    def failing(*given):
        if threading.current_thread() is not threading.main_thread():
            failures.append(given)
            raise MemoryError
        return linearised(*given)

    failures, linearised, begin = [], noise._linearised, ahead.begin
    monkeypatch.setattr(host, "cores", lambda: 2)
    sound = edyn.analyse(study())
    monkeypatch.setattr(noise, "_linearised", failing)
    monkeypatch.setattr(ahead, "begin", lambda *stage: (begin(*stage), ahead._latest.result()))
    assert edyn.analyse(study()).findings == sound.findings
    assert failures


@pytest.mark.parametrize(
    ("factor", "tested_rows"), [(1, [640]), (10, [639, 640])], ids=["clean", "an outlier"]
)
def test_the_noise_is_tested_again_only_if_an_outlier_is_set_aside(monkeypatch, begun, factor, tested_rows):
    def counted(data, *given):
        tested.append(len(data.time))
        return linearised(data, *given)

    tested, linearised, frame = [], noise._linearised, study()
    frame.loc[10, "value"] *= factor
    monkeypatch.setattr(host, "cores", lambda: 1)
    alone = edyn.analyse(frame)
    monkeypatch.setattr(host, "cores", lambda: 2)
    monkeypatch.setattr(noise, "_linearised", counted)
    shared = edyn.analyse(frame)
    ahead._thread.submit(int).result()  # wait for whatever is still under way
    assert sorted(tested) == tested_rows
    assert alone.findings == shared.findings and alone.to_frame().equals(shared.to_frame())


def test_the_callers_own_limit_on_blas_returns_though_one_thread_begins_and_another_ends():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    first = one_blas_thread()
    try:
        threadpool_limits(2)
        with threadpool_limits(None):  # from here on, as in a new process, no thread is in control
            pass
        ahead._thread.submit(first.__enter__).result()
        with one_blas_thread():
            ahead._thread.submit(first.__exit__, None, None, None).result()
            assert threads() == {1}
        assert threads() == {2}
    finally:
        threadpool_limits(1)
    assert threads() == {1}
