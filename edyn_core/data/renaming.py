"""Data under other names, for which nothing slow is computed again."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar, cast
from weakref import WeakKeyDictionary

from edyn_core.base.cache import cached
from edyn_core.data.labels import Labels
from edyn_core.data.observations import Observations
from edyn_core.data.reading import Reading
from edyn_core.errors import DataError

P = ParamSpec("P")
R = TypeVar("R")

_ORIGINALS: WeakKeyDictionary[Observations, Observations] = WeakKeyDictionary()


@cached
def renamed(data: Observations, labels: Labels, reading: Reading) -> Observations:
    """Return the data under other names, and remember which data they are."""
    twin = replace(data, labels=labels, reading=reading)
    _ORIGINALS[twin] = data
    return twin


def cached_for_any_name(
    stage: Callable[Concatenate[Observations, P], R],
) -> Callable[Concatenate[Observations, P], R]:
    """Cache a stage of some data, as `cached` does, if its result does not depend on what they are called."""
    recall = cached(stage)

    @wraps(stage)
    def call(data: Observations, /, *args: P.args, **kwargs: P.kwargs) -> R:
        original = _ORIGINALS.get(data, data)
        try:
            result = recall(original, *args, **kwargs)
        except DataError:
            if original is data:
                raise
            return stage(data, *args, **kwargs)  # which refuses in the user's words
        if original is data or not isinstance(result, Observations):
            return result
        # The stage has returned data, which must bear the caller's names.
        if result is original:
            return cast("R", data)
        return cast("R", renamed(result, data.labels, data.reading))

    return call
