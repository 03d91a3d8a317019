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
    def plain(value: Any) -> Any:
        if isinstance(value, Note):
            return str(value), value.kind
        if isinstance(value, tuple):
            return list(value)
        return value.given() if isinstance(value, Model) else value.tolist()

    return orjson.dumps(outcome, default=plain, option=orjson.OPT_PASSTHROUGH_SUBCLASS)


@cached
def unpacked(saved: bytes, kind: type = ReferenceFit) -> Any:
    """A result of that kind, or the sentence that says why there is none."""
    parts = orjson.loads(saved)
    return parts if isinstance(parts, str) else _built(kind, parts)


def _built(kind: Any, value: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind == Floats:
        return np.array(value, dtype=float)
    if kind is float:
        return np.nan if value is None else value  # JSON has null for what is not finite
    if origin in (UnionType, Union):
        return None if value is None else _built(next(one for one in arguments if one is not NoneType), value)
    if origin is tuple:
        return tuple(_built(arguments[0], one) for one in value)
    if origin is Mapping:
        return {key: _built(arguments[1], one) for key, one in value.items()}
    if kind is Note:
        return Note(*value)
    if kind is Model:
        return Model(**value)
    if isinstance(kind, type) and (is_dataclass(kind) or issubclass(kind, tuple)):
        values = value.values() if isinstance(value, dict) else value
        return kind(*map(_built, _fields(kind).values(), values))
    return value
