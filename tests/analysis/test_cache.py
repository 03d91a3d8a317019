import gc
import weakref
from dataclasses import dataclass

import numpy as np

from edyn_core import cache


@dataclass(frozen=True, eq=False)
class Block:
    values: np.ndarray


def test_a_stage_forgets_what_exceeds_its_bytes_but_keeps_the_latest(monkeypatch):
    monkeypatch.setattr(cache, "_BUDGET", 1_000_000)
    calls = []

    @cache.cached(1.0)
    def stage(size):
        calls.append(size)
        return Block(np.zeros(size, dtype=np.uint8))

    for size in (400_000, 400_001, 400_000, 400_002, 400_001, 5_000_000, 5_000_000):
        stage(size)
    assert calls == [400_000, 400_001, 400_002, 400_001, 5_000_000]


def test_a_key_does_not_keep_its_argument_alive():
    stage = cache.cached(0.01)(lambda block: block.values.sum())
    block = Block(np.ones(3))
    assert stage(block) == 3
    reference = weakref.ref(block)
    del block
    gc.collect()
    assert reference() is None
    assert stage(Block(np.ones(4))) == 4
