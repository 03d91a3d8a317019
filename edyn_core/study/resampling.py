"""Resampling in short steps, so that any worker can continue it and nothing runs unasked.

The browser asks for one step after another. Cancelling is ceasing to ask. Replicate i depends
on the analysis and on i alone, so steps that overlap or repeat do no harm.
"""

import hashlib
import io
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.version import __version__

if TYPE_CHECKING:  # `edyn fit` needs no database, and starts sooner without one
    from edyn_core.storage import Store

REPLICATES = 200
_STEP_SECONDS = 0.25  # the longest that a slider should wait for a busy worker


@dataclass(frozen=True)
class Job:
    dataset: str
    description: str  # everything that the replicates depend on
    draw: Callable[[range], Floats]
    size: ClassVar[int] = REPLICATES

    def advance(self, store: "Store") -> int:
        return advance(store, self)


def key_of(description: str) -> str:
    return hashlib.sha256(f"{__version__} {description}".encode()).hexdigest()


def run(job: Job) -> Floats:
    """All the replicates, now."""
    return job.draw(range(REPLICATES))


def drawn(store: "Store", job: Job) -> Floats:
    """The replicates made so far."""
    saved = store.recall(key_of(job.description))
    return np.load(io.BytesIO(saved), allow_pickle=False) if saved else np.empty(0)


def advance(store: "Store", job: Job) -> int:
    """Make a few more replicates, and say how many there are."""
    draws = list(drawn(store, job))
    start, first, batch = time.monotonic(), len(draws), 1
    while batch > 0 and len(draws) < REPLICATES:
        draws.extend(job.draw(range(len(draws), min(len(draws) + batch, REPLICATES))))
        spent = time.monotonic() - start + 1e-6
        batch = int((len(draws) - first) * (_STEP_SECONDS - spent) / spent)  # what still fits, at this pace
    saved = io.BytesIO()
    np.save(saved, np.array(draws), allow_pickle=False)
    store.remember(key_of(job.description), job.dataset, saved.getvalue())
    return len(draws)
