"""Per-process memory of the pipeline's stages, within one budget in bytes.

Every stage is a pure function, so the cache only saves time: workers share nothing through it.
Tables, observations and fits are keyed by identity. That is sound because whatever passes through
here, as an argument or as a result, is made read-only. A result whose argument has gone is dropped
when the next one is stored.
"""

import dataclasses
import threading
import time
import weakref
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar, cast

from edyn_core.base import turns
from edyn_core.base.capacity import cache_bytes, memory_is_scarce
from edyn_core.base.host import return_free_memory
from edyn_core.base.memory import footprint, sealed

P = ParamSpec("P")
R = TypeVar("R")

# Rules of thumb.
_ENTRY_BYTES = 4096  # for the key and the bookkeeping, so that tiny results cannot pile up without limit
_FREED_TO = 0.9  # of the budget, so that entries are not ranked at every insertion
_NEGLIGIBLE = 0.01  # seconds: results cheaper than this are ranked by their age alone
_HEAVY_SECONDS = 0.1  # rule of thumb: a stage that takes so long may have used tens of megabytes
_LOOK_SECONDS = 0.05  # how often a thread that waits for another's result reconsiders


@dataclass(eq=False)
class _Entry:
    result: Any  # or `_Unchanged`
    seconds: float  # that losing it would cost
    used: int  # the number of the last lookup that found it
    parts: set[int] = field(default_factory=set)  # the ids of the objects that it keeps alive
    watches: list[object] = field(default_factory=list)  # weak references that tell when an argument dies


class _Unchanged(NamedTuple):
    """Stands for a result that is one of the arguments, which would otherwise keep its own key alive."""

    position: int


class _Part(NamedTuple):
    """An object, such as an array, that several results may share."""

    size: int  # in bytes
    holders: set[_Entry]  # the entries that keep it alive


class _Cache:
    """A cache that forgets first what has the least cost × chance of being asked for again: cost / age."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.entries: dict[Hashable, _Entry] = {}
        self.pending: dict[Hashable, turns.Turn | None] = {}  # with who is computing it
        self.parts: dict[int, _Part] = {}  # by id
        self.part_bytes = 0
        self.lookups = 0
        self.orphans: list[Hashable] = []  # keys that no call can match any more

    @property
    def size(self) -> int:
        return self.part_bytes + _ENTRY_BYTES * len(self.entries)

    def recall(
        self, stage: Hashable, key: Hashable, arguments: tuple[Any, ...], compute: Callable[[], Any]
    ) -> Any:
        """Return the stored result, or compute it. Threads that ask for the same one share the work."""
        turns.meets(arguments)
        data = next(filter(_by_identity, arguments), None)
        with self.changed:
            self.lookups += 1
            while not (entry := self.entries.get(key)):
                turns.checkpoint(stage, data, self.pending.get(key))
                if key not in self.pending:
                    break
                self.changed.wait(_LOOK_SECONDS)
            if entry:
                entry.used = self.lookups
                result = entry.result
                return arguments[result.position] if isinstance(result, _Unchanged) else result
            self.pending[key] = turns.current()
            new = [argument for argument in arguments if id(argument) not in self.parts]  # not yet sealed
        try:
            sealed(new)
            start = time.thread_time()
            with turns.timed(stage, data):
                result = sealed(compute())
            seconds = time.thread_time() - start
            self.store(key, arguments, result, seconds)
            if seconds > _HEAVY_SECONDS and memory_is_scarce():
                return_free_memory()  # or the next stage's large arrays would come on top of this one's
            return result
        finally:
            with self.changed:
                del self.pending[key]
                self.changed.notify_all()

    def store(self, key: Hashable, arguments: tuple[Any, ...], result: Any, seconds: float) -> None:
        """Keep a result that took so many seconds, and make room for it."""
        for position, argument in enumerate(arguments):
            if argument is result and _by_identity(argument):
                result = _Unchanged(position)
        parts = footprint(result)
        with self.changed:
            if key in self.entries:
                return
            entry = self.entries[key] = _Entry(result, seconds + _NEGLIGIBLE, self.lookups)
            self._hold(entry, parts)
            # A result can be found only while its arguments are, so they are at least as dear.
            for argument in filter(_by_identity, arguments):
                entry.watches.append(weakref.ref(argument, lambda _: self.orphans.append(key)))
                for source in self._holders(argument):
                    if source.result is argument:
                        source.seconds = max(source.seconds, entry.seconds)
            self.trim(cache_bytes(), spared={entry})

    def grow(self, owner: object, addition: object) -> None:
        """Count `addition` as part of every result that keeps `owner` alive."""
        if id(owner) not in self.parts:  # it is measured whole if it is ever stored
            return
        parts = footprint(addition)
        with self.changed:
            for entry in list(self._holders(owner)):
                self._hold(entry, parts)
            self.trim(cache_bytes(), spared=self._holders(owner))

    def _holders(self, part: object) -> set[_Entry]:
        return self.parts[id(part)].holders if id(part) in self.parts else set()

    def _hold(self, entry: _Entry, parts: dict[int, int]) -> None:
        for part, size in parts.items():
            if part not in self.parts:
                self.parts[part] = _Part(size, holders=set())
                self.part_bytes += size
            self.parts[part].holders.add(entry)
        entry.parts.update(parts)

    def trim(self, budget: float, spared: set[_Entry]) -> None:
        """Drop the orphans and then, if the cache is over its budget, the entries of least worth."""
        while self.orphans:
            if orphan := self.entries.pop(self.orphans.pop(), None):
                self._release(orphan)
        if self.size <= budget:
            return
        worth = {key: entry.seconds / (1 + self.lookups - entry.used) for key, entry in self.entries.items()}
        for key in sorted(worth, key=lambda key: worth[key]):
            if self.size > _FREED_TO * budget and self.entries[key] not in spared:
                self._release(self.entries.pop(key))

    def _release(self, entry: _Entry) -> None:
        for part in entry.parts:
            size, holders = self.parts[part]
            holders.remove(entry)
            if not holders:
                del self.parts[part]
                self.part_bytes -= size


_CACHE = _Cache()


def cached(stage: Callable[P, R]) -> Callable[P, R]:
    """Remember a stage's results. The latest is kept even if it alone exceeds the budget."""

    @wraps(stage)
    def recall(*args: P.args, **kwargs: P.kwargs) -> R:
        key = _key(recall, args, kwargs)
        arguments = (*args, *kwargs.values())
        return cast("R", _CACHE.recall(recall, key, arguments, lambda: stage(*args, **kwargs)))

    return recall


def remember(stage: Callable[..., R], arguments: tuple[Any, ...], result: R, seconds: float) -> None:
    """Hand a cached stage a result that took so many seconds to come by in another way."""
    _CACHE.store(_key(stage, arguments, {}), arguments, sealed(result), seconds)


def recall_or(compute: Callable[[], R], stage: Callable[..., R], arguments: tuple[Any, ...]) -> R:
    """Return a cached stage's result, which `compute` comes by in another way if it is not at hand."""
    return cast("R", _CACHE.recall(stage, _key(stage, arguments, {}), arguments, compute))


def shrink(budget: float) -> None:
    """Forget what exceeds so many bytes, because another process needs the memory."""
    with _CACHE.changed:
        _CACHE.trim(budget, spared=set())
    return_free_memory()


def attached(owner: object, addition: R) -> R:
    """Return something that `owner` keeps from now on, made read-only and counted against the budget."""
    _CACHE.grow(owner, sealed(addition))
    return addition


class lazy(Generic[R]):
    """A `cached_property` whose value is `attached`."""

    def __init__(self, compute: Callable[[Any], R]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, owner: object, kind: type | None = None) -> R:
        if owner is None:
            return cast("R", self)
        # Of two threads' values only one is kept, and only that one may be counted.
        value: R = vars(owner).setdefault(self.compute.__name__, self.compute(owner))
        return attached(owner, value)


def _key(stage: object, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Hashable:
    """Return the key of a call. It does not keep alive the arguments that compare by identity."""
    named = [*enumerate(args), *sorted(kwargs.items())]
    return stage, *((name, weakref.ref(value) if _by_identity(value) else value) for name, value in named)


def _by_identity(argument: object) -> bool:
    """Return whether this is a dataclass that equals only itself, as tables, data and fits do."""
    return type(argument).__eq__ is object.__eq__ and dataclasses.is_dataclass(argument)
