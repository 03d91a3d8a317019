"""A job's result as JSON, and back by the types of its fields."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
import orjson

from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note
from edyn_core.estimation.model import Model
from edyn_core.inference.reference import ReferenceFit

_fields = cache(get_type_hints)


def packed(outcome: object) -> bytes:
    """Return the result of a job as the bytes that the store keeps."""
    return orjson.dumps(outcome, default=_plain, option=orjson.OPT_PASSTHROUGH_SUBCLASS)


def _plain(value: Any) -> Any:
    """Return a value that orjson does not know in a form that it does."""
    if isinstance(value, Note):
        return str(value), value.kind
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, Model):
        return value.given()
    return value.tolist()


@cached
def unpacked(saved: bytes, kind: type = ReferenceFit) -> Any:
    """Return a result of that kind, or the sentence that says why there is none."""
    parts = orjson.loads(saved)
    return parts if isinstance(parts, str) else _built(kind, parts)


def _built(kind: Any, value: Any) -> Any:
    """Return parsed JSON as the type that its field declares."""
    if kind == Floats:
        return np.array(value, dtype=float)
    if kind is float:
        return np.nan if value is None else value  # JSON has null for what is not finite
    if get_origin(kind) is not None:
        return _built_generic(kind, value)
    if kind is Note:
        return Note(*value)
    if kind is Model:
        return Model(**value)
    if isinstance(kind, type) and (is_dataclass(kind) or issubclass(kind, tuple)):
        values = value.values() if isinstance(value, dict) else value
        return kind(*map(_built, _fields(kind).values(), values))
    return value


def _built_generic(kind: Any, value: Any) -> Any:
    """Return an optional value, a tuple of one type, or a mapping from strings."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (UnionType, Union):
        if value is None:
            return None
        return _built(next(option for option in arguments if option is not NoneType), value)
    if origin is tuple:
        item_kind, *_ = arguments
        return tuple(_built(item_kind, item) for item in value)
    if origin is Mapping:
        _, item_kind = arguments
        return {key: _built(item_kind, item) for key, item in value.items()}
    return value
