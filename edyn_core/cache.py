"""Per-process memory of the pipeline's stages, bounded in bytes.

Every stage is a pure function, so a cache only saves time: workers share nothing through it.
"""

import dataclasses
import os
import sys
import threading
import weakref
from collections.abc import Callable, Hashable, Mapping
from typing import Any, ParamSpec, TypeVar, cast

import cachetools
import numpy as np
from scipy import sparse

P = ParamSpec("P")
R = TypeVar("R")

_BUDGET = int(os.environ.get("EDYN_CACHE_MB", "400")) * 2**20
_ENTRY_BYTES = 2048  # a floor, so that tiny results cannot pile up without limit
_TEXT_BYTES = 60  # a short Python string


def cached(share: float) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Remember a stage's recent results in `share` of the cache budget.

    The latest result is kept even if it alone exceeds the share. Threads that ask for the same
    result wait for one computation.
    """
    budget = max(int(share * _BUDGET), _ENTRY_BYTES)

    def decorate(stage: Callable[P, R]) -> Callable[P, R]:
        recent: cachetools.LRUCache[Hashable, Any] = cachetools.LRUCache(
            budget, getsizeof=lambda result: min(_ENTRY_BYTES + size_of(result), budget)
        )
        remember = cachetools.cached(recent, key=_key, condition=threading.Condition())
        return cast("Callable[P, R]", remember(stage))

    return decorate


def _key(*args: Any, **kwargs: Any) -> Hashable:
    return tuple(map(_weak, args)), tuple((name, _weak(value)) for name, value in sorted(kwargs.items()))


def _weak(argument: Any) -> Any:
    """Tables, observations and fits compare by identity; a key must not keep them alive."""
    by_identity = dataclasses.is_dataclass(argument) and type(argument).__eq__ is object.__eq__
    return weakref.ref(argument) if by_identity else argument


def size_of(thing: Any) -> int:
    """The bytes that a result keeps alive, near enough."""
    if isinstance(thing, np.ndarray):
        return int(thing.nbytes + (thing.size * _TEXT_BYTES if thing.dtype == object else 0))
    if sparse.issparse(thing) or dataclasses.is_dataclass(thing):
        return size_of(vars(thing))
    if isinstance(thing, Mapping):
        return sum(map(size_of, thing.values()))
    if isinstance(thing, tuple | list):
        return sum(map(size_of, thing))
    return sys.getsizeof(thing)
