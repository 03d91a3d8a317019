"""The check as a job, so that the plots need not wait for it and every worker can use its result."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import orjson

from edyn_core.base.arrays import Floats
from edyn_core.errors import DataError
from edyn_core.estimation.model import Model
from edyn_core.inference.bands import CURVES, Band, Bands
from edyn_core.inference.check import Check
from edyn_core.study.resampling import key_of

if TYPE_CHECKING:  # `edyn fit` needs no database, and starts sooner without one
    from edyn_core.storage import Store

Outcome = Check | str  # or why there can be none


@dataclass(frozen=True)
class CheckJob:
    dataset: str
    description: str  # everything that the check depends on
    make: Callable[[], Check]
    size: ClassVar[int] = 1

    def run(self) -> Outcome:
        try:
            return self.make()
        except DataError as error:
            return str(error)

    def advance(self, store: "Store") -> int:
        store.remember(key_of(self.description), self.dataset, _packed(self.run()))
        return self.size


def recalled(store: "Store", job: CheckJob) -> Outcome | None:
    saved = store.recall(key_of(job.description))
    return None if saved is None else _unpacked(saved)


def _packed(outcome: Outcome) -> bytes:
    def plain(value: Any) -> Any:
        return value.given() if isinstance(value, Model) else value.tolist()

    return orjson.dumps(outcome, default=plain)


def _unpacked(saved: bytes) -> Outcome:
    parts = orjson.loads(saved)
    if isinstance(parts, str):
        return parts
    bands = parts["bands"] | {name: Band(**_arrays(parts["bands"][name])) for name in CURVES}
    parts |= _arrays({field.name: parts[field.name] for field in fields(Check) if field.type is Floats})
    parts |= {
        "curves": _arrays(parts["curves"]),
        "bands": Bands(**bands | {"notes": tuple(bands["notes"])}),
        "model": Model(**parts["model"]),
        "warnings": tuple(parts["warnings"]),
    }
    return Check(**parts)


def _arrays(lists: dict[str, Any]) -> dict[str, Floats]:
    """JSON has null for NaN."""
    return {name: np.array(values, dtype=float) for name, values in lists.items()}
