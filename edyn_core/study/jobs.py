"""The slow parts of an analysis, as jobs whose results any worker can use or continue.

The browser asks for one step after another. To cancel, it stops sending requests. Replicate i depends
on the analysis and on i alone, so steps that overlap or repeat do no harm.
"""

import hashlib
import io
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.errors import DataError
from edyn_core.inference.reference import ReferenceFit
from edyn_core.study.packing import packed, unpacked
from edyn_core.version import __version__

if TYPE_CHECKING:  # `edyn fit` needs no database, and starts sooner without one
    from edyn_core.storage import Store

REPLICATES = 200  # the usual least for a 95% percentile band
_STEP_SECONDS = 0.25  # the longest that a slider should wait for a busy worker

Outcome = ReferenceFit | str  # or why there can be none


@dataclass(frozen=True)
class _Job:
    dataset: str
    description: str  # everything that the result depends on

    @property
    def key(self) -> str:
        return hashlib.sha256(f"{__version__} {self.description}".encode()).hexdigest()


@dataclass(frozen=True)
class ReferenceJob(_Job):
    make: Callable[[], ReferenceFit]
    size: ClassVar[int] = 1

    def run(self) -> Outcome:
        try:
            return self.make()
        except DataError as error:
            return str(error)

    def recalled(self, store: "Store") -> Outcome | None:
        saved = store.recall(self.key)
        return None if saved is None else unpacked(saved)

    def advance(self, store: "Store") -> int:
        store.remember(self.key, self.dataset, packed(self.run()))
        return self.size


@dataclass(frozen=True)
class SuspectJob(_Job):
    """Whether one subject decides the findings. That only adds a warning, so the findings do not wait."""

    run: Callable[[], bool]
    size: ClassVar[int] = 1

    def recalled(self, store: "Store") -> bool | None:
        saved = store.recall(self.key)
        return None if saved is None else saved == packed(True)

    def advance(self, store: "Store") -> int:
        store.remember(self.key, self.dataset, packed(self.run()))
        return self.size


@dataclass(frozen=True)
class ResamplingJob(_Job):
    draw: Callable[[range], Floats]
    size: ClassVar[int] = REPLICATES

    def run(self) -> Floats:
        return self.draw(range(REPLICATES))

    def recalled(self, store: "Store") -> Floats:
        """Return the replicates made so far."""
        saved = store.recall(self.key)
        return np.load(io.BytesIO(saved), allow_pickle=False) if saved else np.empty(0)

    def advance(self, store: "Store") -> int:
        """Make a few more replicates, and return how many there are."""
        draws = list(self.recalled(store))
        made_before = len(draws)
        start = time.monotonic()
        batch = 1
        while batch > 0 and len(draws) < REPLICATES:
            draws.extend(self.draw(range(len(draws), min(len(draws) + batch, REPLICATES))))
            spent = time.monotonic() - start + 1e-6
            per_second = (len(draws) - made_before) / spent
            batch = int(per_second * (_STEP_SECONDS - spent))
        saved = io.BytesIO()
        np.save(saved, np.array(draws), allow_pickle=False)
        store.remember(self.key, self.dataset, saved.getvalue())
        return len(draws)


Job = ReferenceJob | SuspectJob | ResamplingJob


@dataclass(frozen=True)
class Results:
    """Where an analysis gets the results of its jobs. By default it runs them."""

    reference: Callable[[ReferenceJob], Outcome | None] = ReferenceJob.run
    replicates: Callable[[ResamplingJob], Floats] = ResamplingJob.run
    suspect_decides: Callable[[SuspectJob], bool | None] = lambda job: job.run()


def stored(store: "Store") -> Results:
    """Return the results that the store has so far, which may be too little to use."""
    recalled = methodcaller("recalled", store)
    return Results(reference=recalled, replicates=recalled, suspect_decides=recalled)


def stored_or_checked(store: "Store") -> Results:
    """Return the same, but with whatever the findings and their warnings still lack made at once."""

    def at_once(job: ReferenceJob | SuspectJob) -> Any:
        result = job.recalled(store)
        return job.run() if result is None else result

    return replace(stored(store), reference=at_once, suspect_decides=at_once)
