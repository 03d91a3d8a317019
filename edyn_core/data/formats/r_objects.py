"""R's serialisation format, binary or text, as "R Internals" describes it in section 1.8.

Everything in a file must be passed through, but only vectors and their attributes are kept. Strings are
decoded when they are first used, since a workspace may hold millions beside the table.
"""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

NA_INTEGER = -(2**31)
_SYMBOL, _ENVIRONMENT, _CHARACTERS, _STRINGS, _BYTECODE, _POINTER, _RAW = 1, 4, 9, 16, 21, 22, 24
_ALTERNATIVE, _REFERENCE, _WEAK, _NIL = 238, 255, 23, 254
_PAIRS = {2, 3, 5, 6, 17}  # pair lists, closures, promises, calls and dots
_CALLS = {2, 6, 239, 240, 243, 244}  # as they stand among the constants of byte code
_BUILT_IN, _LISTS, _NAMED_PLACES = {7, 8}, {19, 20}, {247, 248, 249}
_EMPTY = {25, 241, 242, 250, 251, 252, 253}  # S4 objects, which are all attributes, and R's own environments
_NUMBERS = {10: ">i4", 13: ">i4", 14: ">f8", 15: ">c16"}
_LATIN_1 = 1 << 14
# A string holds no zero byte, and the next one's header starts with one.
_STRING = rb"\x00[\x00-\xff]{2}\x09[\x00-\xff]{4}[^\x00]*+"
_MOST_TEXTS = 100_000  # in an attribute: more than a table may have columns
_BATCH = 2**16
_ESCAPE = re.compile(rb"\\([0-7]{3}|.)")
_ESCAPED = dict(zip(b"ntvbrfa", b"\n\t\v\b\r\f\a", strict=True))


@dataclass
class Strings:
    count: int
    decode: Callable[[], "pd.Categorical"]

    def __len__(self) -> int:
        return self.count

    @cached_property
    def decoded(self) -> "pd.Categorical":
        return self.decode()


@dataclass
class Vector:
    """`items` are numbers, `Strings`, or a list of objects."""

    items: Any
    attributes: dict[str, Any] = field(default_factory=dict)

    def texts(self, attribute: str) -> list[str]:
        found = self.attributes.get(attribute)
        if not isinstance(found, Vector):
            return []
        items = found.items.decoded if isinstance(found.items, Strings) else found.items
        return list(map(str, items[:_MOST_TEXTS]))


Pairs = list[tuple[str | None, Any]]


def objects_in(content: bytes) -> dict[str, Any]:
    """By name. Raises ValueError, LookupError or struct.error if the file is damaged."""
    workspace = content.startswith(b"RD")
    start = content.index(b"\n") + 1 if workspace else 0
    stream = _Text(content[start:]) if content.startswith(b"A", start) else _Binary(content, start + 2)
    version, _, _ = stream.numbers(">i4", 3)
    if version == 3:
        stream.encoding = stream.characters(stream.integer()).decode()
    found = _Parser(stream).item()
    return {str(name): thing for name, thing in found or []} if workspace else {"data": found}


class _Binary:
    def __init__(self, content: bytes, position: int) -> None:
        self.content, self.position, self.encoding = content, position, "utf-8"

    def integer(self) -> int:
        self.position += 4
        return int(struct.unpack_from(">i", self.content, self.position - 4)[0])

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        found = np.frombuffer(self.content, kind, count, self.position)
        self.position += found.nbytes
        return found

    def characters(self, count: int) -> bytes:
        return self.numbers("u1", count).tobytes()

    def string(self, flags: int) -> str | None:
        count = self.integer()
        return None if count < 0 else self.decoded(self.characters(count), flags)

    def decoded(self, letters: bytes, flags: int) -> str:
        try:
            return letters.decode("cp1252" if flags & _LATIN_1 else "utf-8")
        except UnicodeDecodeError:
            native = "cp1252" if self.encoding.lower() == "utf-8" else self.encoding
            return letters.decode(native, "replace")

    def strings(self, count: int) -> Strings:
        """Pass over them with a pattern, which is ten times quicker than a loop."""
        batches = []
        for done in range(0, count - 1, _BATCH):
            batch = re.compile(rb"(?:%s){%d}+" % (_STRING, min(_BATCH, count - 1 - done)))
            if not (match := batch.match(self.content, self.position)):
                raise ValueError("a vector of strings is cut short")
            batches.append(match.span())
            self.position = match.end()
        last = [self.string(self.integer())] if count else []  # no header marks its end
        return Strings(count, lambda: self._decode(batches, last))

    def _decode(self, batches: list[tuple[int, int]], last: list[str | None]) -> pd.Categorical:
        """Each distinct string is decoded once."""
        codes, known = [], dict[str | None, int]()
        for start, end in batches:
            positions, distinct = pd.factorize(
                np.array(re.compile(_STRING).findall(self.content, start, end), dtype=object)
            )
            texts = (None if one[4] == 0xFF else self.decoded(one[8:], one[2] << 8) for one in distinct)
            codes.append(
                np.array([known.setdefault(text, len(known)) for text in texts], np.int32)[positions]
            )
        codes.append(np.array([known.setdefault(text, len(known)) for text in last], np.int32))
        return pd.Categorical(list(known))[np.concatenate(codes)]


class _Text(_Binary):
    """A number or a string on each line."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content, 1)
        self.lines = content.splitlines()

    def _lines(self, count: int) -> list[bytes]:
        if not 0 <= count <= len(self.lines) - self.position:
            raise ValueError("the file is cut short")
        self.position += count
        return self.lines[self.position - count : self.position]

    def integer(self) -> int:
        return int(self.numbers(">i4", 1)[0])

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        lines = self._lines(count * (2 if kind == ">c16" else 1))
        if kind == "u1":
            return np.array([int(line, 16) for line in lines])
        if kind == ">i4":
            return np.array([NA_INTEGER if line == b"NA" else int(line) for line in lines], dtype=np.int64)
        texts = (line.decode().replace("NA", "nan") for line in lines)
        values = np.array([float.fromhex(text) if "x" in text else float(text) for text in texts])
        return values.view(complex) if kind == ">c16" else values

    def characters(self, count: int) -> bytes:
        def plain(escape: re.Match[bytes]) -> bytes:
            return bytes([int(escape[1], 8) if escape[1][1:] else _ESCAPED.get(escape[1][0], escape[1][0])])

        return _ESCAPE.sub(plain, self._lines(1)[0])

    def strings(self, count: int) -> Strings:
        texts = [self.string(self.integer()) for _ in range(count)]
        return Strings(count, lambda: pd.Categorical(texts))


class _Parser:
    def __init__(self, stream: _Binary) -> None:
        self.stream = stream
        self.references: list[Any] = []

    def item(self, flags: int | None = None) -> Any:
        """A `Vector`, `Pairs`, the name of a symbol, or None for anything that holds no data."""
        stream = self.stream
        flags = stream.integer() if flags is None else flags
        kind = flags & 0xFF
        if kind == _NIL:
            return None
        if kind == _REFERENCE:
            return self.references[(flags >> 8 or stream.integer()) - 1]
        if kind == _SYMBOL:
            self.references.append(self.item())
            return self.references[-1]
        if kind == _CHARACTERS:
            return stream.string(flags)
        if kind in _PAIRS:
            return self._pairs(flags)
        if kind == _ALTERNATIVE:
            about, state, attributes = self.item(), self.item(), self.item()
            return Vector(_expanded(about[0][1], state), dict(attributes or []))
        items = self._vector(kind)
        attributes = self.item() if flags & 0x200 else None
        return None if items is None else Vector(items, dict(attributes or []))

    def _pairs(self, flags: int) -> Pairs:
        found: Pairs = []
        while flags & 0xFF in _PAIRS:  # a loop, since a workspace may have thousands of objects
            if flags & 0x200:
                self.item()
            tag = self.item() if flags & 0x400 else None
            found.append((tag if isinstance(tag, str) else None, self.item()))
            flags = self.stream.integer()
        return found if (last := self.item(flags)) is None else [*found, (None, last)]

    def _vector(self, kind: int) -> Any:
        stream = self.stream
        if kind in _NUMBERS:
            return stream.numbers(_NUMBERS[kind], self._length())
        if kind == _STRINGS:
            return stream.strings(self._length())
        if kind in _LISTS:
            return [self.item() for _ in range(self._length())]
        if kind == _RAW:
            stream.numbers("u1", self._length())
        elif kind in _BUILT_IN:
            stream.characters(self._length())
        elif kind == _BYTECODE:
            stream.integer()
            self._bytecode()
        elif kind in _NAMED_PLACES:
            stream.integer()
            stream.strings(self._length())
            self.references.append(None)
        elif kind in (_ENVIRONMENT, _POINTER, _WEAK):
            self.references.append(None)
            stream.numbers(">i4", int(kind == _ENVIRONMENT))  # whether it is locked
            for _ in range({_ENVIRONMENT: 4, _POINTER: 2, _WEAK: 0}[kind]):
                self.item()
        elif kind not in _EMPTY:
            raise ValueError(f"an object of unknown type {kind}")
        return None

    def _length(self) -> int:
        if (length := self.stream.integer()) < 0:
            raise ValueError("a vector of over two billion items")
        return length

    def _bytecode(self) -> None:
        self.item()
        for _ in range(self._length()):
            if (kind := self.stream.integer()) == _BYTECODE:
                self._bytecode()
            else:
                self._constant(kind)

    def _constant(self, kind: int) -> None:
        while kind in _CALLS:
            if kind in (243, 244):  # a reference to a call that is shared, or its definition
                self.stream.integer()
                if kind == 243:
                    return
                kind = self.stream.integer()
            for _ in range(2 if kind in (239, 240) else 1):  # its attributes, if any, and its tag
                self.item()
            self._constant(self.stream.integer())
            kind = self.stream.integer()
        self.item()


def _expanded(kind: str, state: Any) -> Any:
    """The items of a vector that R stores in short, such as 1:100."""
    if kind in ("compact_intseq", "compact_realseq"):
        count, first, step = state.items
        return range(int(first), int(first + count * step), int(step))
    inner = state.items[0] if isinstance(state, Vector) else state[0][1]
    return (
        Strings(len(inner.items), lambda: _as_text(inner.items)) if kind == "deferred_string" else inner.items
    )


def _as_text(items: Any) -> pd.Categorical:
    """Return numbers as R's as.character() spells them."""
    numbers = pd.Categorical(np.asarray(items, dtype=float))
    return pd.Categorical([None if x == NA_INTEGER else f"{x:.15g}" for x in numbers.categories] + [None])[
        numbers.codes
    ]
