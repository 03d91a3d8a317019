"""What a result keeps alive: its size in bytes, and its arrays made read-only."""

import dataclasses
import sys
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

T = TypeVar("T")

_SAMPLED_TEXTS = 32
_INLINE_BYTES = 15  # NumPy keeps a longer string outside the array


def sealed(thing: T) -> T:
    """The same thing, with every array in it read-only."""
    for part in _parts(thing, into_sparse=False):  # SciPy sorts a matrix's indices in place
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
    return thing


def footprint(thing: object) -> dict[int, int]:
    """The bytes of each object that it keeps alive, by id, so that what is shared can be counted once."""
    return {id(part): _bytes(part) for part in _parts(thing, into_sparse=True)}


def _parts(thing: object, *, into_sparse: bool) -> Iterator[object]:
    waiting, seen = [thing], set[int]()
    while waiting:
        part = waiting.pop()
        if part is None or isinstance(part, (float, int)) or id(part) in seen:
            continue
        seen.add(id(part))
        yield part
        if isinstance(part, np.ndarray):
            waiting.append(part.base)
        elif isinstance(part, (tuple, list)):
            waiting += part
        elif isinstance(part, str):
            continue
        elif dataclasses.is_dataclass(part) or (into_sparse and sparse.issparse(part)):
            waiting += vars(part).values()
        elif isinstance(part, Mapping):
            waiting += part.values()


def _bytes(part: object) -> int:
    size = sys.getsizeof(part)  # of an array, with the memory that it owns; a view's is its base's
    if isinstance(part, np.ndarray) and part.dtype.kind in "OT" and part.base is None and part.size:
        size += round(part.size * _text_bytes(part))
    return size


def _text_bytes(texts: NDArray[Any]) -> float:
    """The average that a cell takes outside its array, from a sample."""
    some = texts.reshape(-1)[:: max(texts.size // _SAMPLED_TEXTS, 1)].tolist()
    if texts.dtype == object:
        return sum(map(sys.getsizeof, some)) / len(some)
    return sum(len(text) for text in some if len(text) > _INLINE_BYTES) / len(some)
