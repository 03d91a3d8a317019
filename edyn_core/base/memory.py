"""What a result keeps alive: its size in bytes, and its arrays made read-only."""

import dataclasses
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from types import NoneType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

T = TypeVar("T")

_SAMPLED_TEXTS = 32  # of an array, to estimate its size: a limit on time
_INLINE_BYTES = 15  # NumPy keeps a longer string outside the array
_KINDS: dict[str, type | tuple[type, ...]] = {
    "number": (NoneType, float, int),
    "array": np.ndarray,
    "sequence": (tuple, list),
    "sparse": (sparse.sparray, sparse.spmatrix),
    "mapping": Mapping,
}


def sealed(thing: T) -> T:
    """Return the same thing, with every array in it made read-only."""
    for part in _parts(thing, into_sparse=False):  # SciPy sorts a matrix's indices in place
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
    return thing


def footprint(thing: object) -> dict[int, int]:
    """Return the bytes of each object that it keeps alive, by id, so that what is shared can count once."""
    return {id(part): _bytes(part) for part in _parts(thing, into_sparse=True)}


def _parts(thing: object, *, into_sparse: bool) -> Iterator[object]:
    """Yield the thing and all that it keeps alive, each once, except for plain numbers."""
    waiting: list[Any] = [thing]
    seen = set[int]()
    while waiting:
        part = waiting.pop()
        kind = _kind(part.__class__)
        if kind == "number" or id(part) in seen:
            continue
        seen.add(id(part))
        yield part
        if kind == "array":
            waiting.append(part.base)
        elif kind == "sequence":
            waiting += part
        elif kind == "record" or (kind == "sparse" and into_sparse):
            waiting += vars(part).values()
        elif kind == "mapping":
            waiting += part.values()


@cache
def _kind(cls: type) -> str:
    """Return how to look inside a class. It is cached, because it is asked of every part of every result."""
    if dataclasses.is_dataclass(cls):
        return "record"
    return next((kind for kind, classes in _KINDS.items() if issubclass(cls, classes)), "other")


def _bytes(part: object) -> int:
    size = sys.getsizeof(part)  # of an array, with the memory that it owns; a view's is its base's
    if isinstance(part, np.ndarray) and part.dtype.kind in "OT" and part.base is None and part.size:
        size += round(part.size * _text_bytes(part))
    return size


def _text_bytes(texts: NDArray[Any]) -> float:
    """Return the bytes that a cell takes outside its array, on average over a sample."""
    some = texts.reshape(-1)[:: max(texts.size // _SAMPLED_TEXTS, 1)].tolist()
    if texts.dtype == object:
        return sum(map(sys.getsizeof, some)) / len(some)
    return sum(len(text) for text in some if len(text) > _INLINE_BYTES) / len(some)
