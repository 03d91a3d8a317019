import gc
import itertools
import tracemalloc
import weakref
from dataclasses import dataclass

import numpy as np
import pytest

import edyn_core as edyn
from edyn_core.base import cache
from edyn_core.data.formats.files import load
from edyn_core.data.observe import observe
from edyn_core.data.reading import Reading
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.model import Model
from tests.simulated import study


@dataclass(frozen=True, eq=False)
class Block:
    values: np.ndarray


@pytest.fixture(autouse=True)
def _own_cache(monkeypatch):
    monkeypatch.setattr(cache, "_CACHE", cache._Cache())


def test_a_stage_forgets_what_exceeds_its_bytes_but_keeps_the_latest(monkeypatch):
    monkeypatch.setenv("EDYN_CACHE_MB", "1")
    calls = []

    @cache.cached
    def stage(size):
        calls.append(size)
        return Block(np.zeros(size, dtype=np.uint8))

    for size in (400_000, 400_001, 400_000, 400_002, 400_001, 5_000_000, 5_000_000):
        stage(size)
    assert calls == [400_000, 400_001, 400_002, 400_001, 5_000_000]


def test_a_key_does_not_keep_its_argument_alive():
    stage = cache.cached(lambda block: block.values.sum())
    block = Block(np.ones(3))
    assert stage(block) == 3
    reference = weakref.ref(block)
    del block
    gc.collect()
    assert reference() is None
    assert stage(Block(np.ones(4))) == 4


def test_cheap_results_do_not_push_out_a_dear_one_until_it_is_long_unused(monkeypatch):
    monkeypatch.setenv("EDYN_CACHE_MB", "1")
    monkeypatch.setattr(cache.time, "thread_time", lambda: 0.0)
    stage, fresh = cache.cached(lambda _: Block(np.zeros(200_000, dtype=np.uint8))), itertools.count()
    dear = Block(np.zeros(500_000, dtype=np.uint8))
    cache.remember(stage, ("dear",), dear, seconds=5)
    for others, kept in (100, True), (3000, False):
        for _ in range(others):
            stage(next(fresh))
        assert (stage("dear") is dear) == kept


def test_what_results_share_is_counted_once():
    shared = np.zeros(1_000_000, dtype=np.uint8)
    stage = cache.cached(lambda start: Block(shared[start:]))
    for start in range(5):
        stage(start)
    assert shared.nbytes < cache._CACHE.size < 1.1 * shared.nbytes


def test_the_count_is_near_the_memory_in_use_even_of_what_is_computed_later():
    def work(content):
        data = cache.cached(observe)(cache.cached(load)(content, "study.csv"), Reading())
        return fit_model(data, Model(k=2, h_mean=0.1, h_mean_deriv=0.1, h_cov=0.1, h_cov_deriv=0.1)).drift

    work(study(30).to_csv(index=False).encode())  # imports and the like
    content, before = study(10_000).to_csv(index=False).encode(), cache._CACHE.size
    tracemalloc.start()
    work(content)
    gc.collect()
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert cache._CACHE.size - before == pytest.approx(used, rel=0.15)


def test_a_result_goes_when_its_argument_has_gone():
    stage = cache.cached(lambda block: np.zeros(1_000_000, dtype=np.uint8))
    for _ in range(5):
        stage(Block(np.ones(3)))
    assert cache._CACHE.size < 1_100_000


def test_long_texts_are_counted():
    cache.cached(lambda: np.array(["x" * 1000] * 100, dtype=np.dtypes.StringDType()))()
    assert 100_000 < cache._CACHE.size < 110_000


def test_a_result_that_is_its_own_argument_is_remembered_but_not_kept_alive():
    calls = []
    stage = cache.cached(lambda _, block: calls.append(None) or block)
    block = Block(np.ones(3))
    assert stage(0, block) is stage(0, block) is block and len(calls) == 1
    reference = weakref.ref(block)
    del block
    assert reference() is None


@pytest.mark.parametrize("method", ["local", "likelihood"])
def test_a_script_that_fits_table_after_table_keeps_nothing_of_those_it_has_dropped(method):
    data = edyn.read(study())
    fit = edyn.fit(data, method=method)
    fitted_data = weakref.ref(fit.source)
    del fit
    gc.collect()
    assert edyn.fit(data, method=method, k=1).source is fitted_data()  # so its stages serve again
    del data
    gc.collect()
    assert fitted_data() is None
