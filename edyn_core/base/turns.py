"""A worker's requests take turns, in lanes by their weight, so that the light never wait for the heavy.

This is a multilevel feedback queue. What a request costs depends on what is cached, so it is not known
beforehand. Each starts in the quick lane. It moves on when it proves slow, or comes to a stage that has not
yet been quick on such data. If it must then wait, it first gives up all that it holds, and later
starts afresh. That loses little, because stages are pure and the finished ones are cached.

Outside `in_turn`, as in a script, nothing here has any effect.
"""

import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

import cachetools

from edyn_core.base.capacity import SMALL_ROWS, capacity, memory_is_scarce
from edyn_core.base.host import return_free_memory

R = TypeVar("R")

# Limits on time and memory.
PLACES = 32  # in the line of each lane; whoever stands there holds a sleeping thread
_QUICK_SECONDS = 0.25  # of the processor: a slider's move takes less, even on a million rows
_PARSER_ROWS = 100_000  # before it reads a byte, a parser's process takes the memory of so many rows' fit
_LEAST_ROWS = 8  # a subject with fewer takes as much memory to tune
_LOOK_SECONDS = 0.25  # how often those in line are looked after


class LineFullError(Exception):
    """The lane's line has no place left."""


class AbandonedError(Exception):
    """Nobody is waiting for the result any more."""


@dataclass(eq=False)
class Caller:
    """Whoever wants some work done. The earliest `since` is served first."""

    since: float = field(default_factory=time.time)

    def is_gone(self) -> bool:
        return False

    def waits(self, ahead: int) -> None:
        """Hear, now and then while in line, how many come first. To raise here is to leave the line."""


class Lane:
    """A place for so many callers at once. The others stand in line."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._inside = 0
        self._line: list[Caller] = []
        self._changed = threading.Condition()

    @property
    def waiting(self) -> int:
        return len(self._line)

    def try_enter(self) -> bool:
        """Enter if that needs no wait, and return whether it did."""
        with self._changed:
            free = self._inside < self._width and not self._line
            if free:
                self._inside += 1
            return free

    def enter(self, caller: Caller, *, may_refuse: bool = True) -> None:
        """Enter, after standing in line if need be. With `may_refuse`, a full line raises LineFullError."""
        with self._changed:
            if self.try_enter():
                return
            if may_refuse and len(self._line) >= PLACES:
                raise LineFullError
            self._line.append(caller)
            self._line.sort(key=lambda waiting: waiting.since)
            try:
                while not caller.is_gone():
                    if self._inside < self._width and self._line[0] is caller:
                        self._inside += 1
                        return
                    caller.waits(self._inside + self._line.index(caller))
                    self._changed.wait(_LOOK_SECONDS)
                raise AbandonedError
            finally:
                self._line.remove(caller)
                self._changed.notify_all()

    def leave(self) -> None:
        with self._changed:
            self._inside -= 1
            self._changed.notify_all()


# Python runs one thread at a time, so wider lanes would finish no sooner, and would need more memory.
QUICK = Lane(2)  # two, since one may be held up by the database
PARSING = Lane(2)  # for small binary files, which another process reads
SLOW = Lane(1)  # for what takes long on a small table
LARGE = Lane(1)  # for what takes long, or much memory, on a large one
LANES = (QUICK, PARSING, SLOW, LARGE)  # work moves only this way, so it cannot go round in circles


class _Interrupt(BaseException):
    """Unwinds the work, past any handler of its errors, to stand in line for a lane or to be dropped."""

    def __init__(self, lane: Lane | None) -> None:
        self.lane = lane


@dataclass
class Turn:
    """One attempt at a caller's work."""

    caller: Caller
    lane: Lane
    start: float  # by its thread's clock
    rows: int = 0  # of the largest table met
    in_stages: float = 0  # seconds, in the stages that the present one has called

    def move(self, lane: Lane) -> None:
        """Go on in a heavier lane, or unwind the work if that has no room. A lighter lane is ignored."""
        if LANES.index(lane) > LANES.index(self.lane):
            if not lane.try_enter():
                raise _Interrupt(lane)
            self.lane.leave()
            self.lane = lane


_turn: ContextVar[Turn | None] = ContextVar("turn", default=None)
# Whether a stage was quick the last time, not counting the stages that it called. An entry is 200 bytes.
_was_quick: cachetools.LRUCache[Hashable, bool] = cachetools.LRUCache(5000)
_learning = threading.Lock()


def current() -> Turn | None:
    return _turn.get()


def in_turn(work: Callable[[], R], caller: Caller, lane: Lane = QUICK) -> R:
    """Return the result of `work`, which may be interrupted at any cached stage and called again."""
    while True:
        lane.enter(caller)
        turn = Turn(caller, lane, time.thread_time())
        token = _turn.set(turn)
        try:
            return work()
        except _Interrupt as interrupt:
            if interrupt.lane is None:
                raise AbandonedError from None
            lane = interrupt.lane
        finally:
            _turn.reset(token)
            if turn.lane is LARGE or (turn.lane is not QUICK and memory_is_scarce()):
                return_free_memory()
            turn.lane.leave()


def meets(arguments: Iterable[object]) -> None:
    """Move the work on if these are large, since even cached results may then take much memory to draw."""
    turn = _turn.get()
    if not turn:
        return
    rows = max(map(_rows, arguments), default=0)
    if rows > turn.rows:
        turn.rows = rows
        most_rows = capacity().light_rows if turn.lane is QUICK else capacity().small_rows
        if rows > most_rows:
            turn.move(LARGE)


def _rows(data: object) -> int:
    """Return the size in rows. Tables and observations have `lines`; short records count for more."""
    return max(len(getattr(data, "lines", ())), _LEAST_ROWS * len(getattr(data, "subjects", ())))


def will_read(rows: float) -> None:
    """Announce that the work is about to go through so many rows, or through as much as they would be."""
    turn = _turn.get()
    if turn and rows > SMALL_ROWS:
        turn.move(LARGE)


def will_parse() -> None:
    """Announce that the work is about to wait for a process that reads a file."""
    if turn := _turn.get():
        turn.move(PARSING if capacity().light_rows >= _PARSER_ROWS else LARGE)


def checkpoint(stage: Hashable, data: object | None, computing: Turn | None) -> None:
    """Move or drop the work, if need be, before a stage whose result on these data is not at hand.

    Another turn may already be `computing` that result.
    """
    turn = _turn.get()
    if not turn:
        return
    if turn.caller.is_gone():
        raise _Interrupt(None)
    if computing:
        turn.move(computing.lane)
    with _learning:
        untried = data is not None and not _was_quick.get(_task(stage, data, turn))
    if untried or time.thread_time() - turn.start > _QUICK_SECONDS:
        turn.move(LARGE if turn.rows > capacity().small_rows else SLOW)


def _task(stage: Hashable, data: object, turn: Turn) -> Hashable:
    """Return the key of a stage on these data in `_was_quick`.

    Small data, such as the sample that each scene draws anew, are known by size; large, by identity.
    """
    rows = _rows(data)
    return stage, turn.rows, rows, id(data) if rows > SMALL_ROWS else None


@contextmanager
def timed(stage: Hashable, data: object | None) -> Iterator[None]:
    """Learn from the block whether this stage is quick on these data."""
    turn = _turn.get()
    if not turn or data is None:
        yield
        return
    in_earlier_stages = turn.in_stages
    turn.in_stages = 0
    start = time.thread_time()
    task = _task(stage, data, turn)
    try:
        yield
        with _learning:
            _was_quick[task] = time.thread_time() - start - turn.in_stages < _QUICK_SECONDS
    finally:
        turn.in_stages = in_earlier_stages + time.thread_time() - start
