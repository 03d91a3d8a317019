"""R's serialisation format, binary or text, as "R Internals" describes it in section 1.8.

Everything in a file must be passed through, but only vectors and their attributes are kept. Strings are
decoded when they are first used, since a workspace may hold millions beside the table.
"""

import re
import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

NA_INTEGER = -(2**31)

# The types of item, with the numbers that R gives them in Rinternals.h and serialize.c.
_SYMBOL = 1
_ENVIRONMENT = 4
_CHARACTERS = 9  # one string
_STRINGS = 16
_BYTECODE = 21
_POINTER = 22
_WEAK_REFERENCE = 23
_RAW = 24
_ALTERNATIVE = 238  # a vector that is stored in short
_NIL = 254
_REFERENCE = 255  # to an earlier item
_NUMBERS = {10: ">i4", 13: ">i4", 14: ">f8", 15: ">c16"}  # logical, integer, real and complex
_PAIRS = {2, 3, 5, 6, 17}  # pair lists, closures, promises, calls and dots
_BUILT_IN = {7, 8}  # functions
_LISTS = {19, 20}
_NAMED_PLACES = {247, 248, 249}  # such as packages and namespaces
_EMPTY = {25, 241, 242, 250, 251, 252, 253}  # S4 objects, which are all attributes, and R's own environments

# Calls, as they stand among the constants of byte code.
_CALLS_WITH_ATTRIBUTES = {239, 240}
_SHARED_CALL_REFERENCE = 243
_SHARED_CALL_DEFINITION = 244
_CALLS = {2, 6, *_CALLS_WITH_ATTRIBUTES, _SHARED_CALL_REFERENCE, _SHARED_CALL_DEFINITION}

# The bits of the flags with which each item starts.
_TYPE = 0xFF
_HAS_ATTRIBUTES = 1 << 9
_HAS_TAG = 1 << 10
_LATIN_1 = 1 << 14
# A string holds no zero byte, and the next one's header starts with one.
_STRING = rb"\x00[\x00-\xff]{2}\x09[\x00-\xff]{4}[^\x00]*+"
_MOST_TEXTS = 100_000  # in an attribute: more than a table may have columns
_BATCH = 2**16  # strings that are decoded at once; a limit on memory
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
    """An R vector, whose `items` are numbers, `Strings`, or a list of objects."""

    items: Any
    attributes: dict[str, Any] = field(default_factory=dict)

    def texts(self, attribute: str) -> list[str]:
        """Return the items of an attribute as text, or none if there is no such vector."""
        vector = self.attributes.get(attribute)
        if not isinstance(vector, Vector):
            return []
        items = vector.items.decoded if isinstance(vector.items, Strings) else vector.items
        return list(map(str, items[:_MOST_TEXTS]))


Pairs = list[tuple[str | None, Any]]


def objects_in(content: bytes) -> dict[str, Any]:
    """Return the objects by name. A damaged file raises ValueError, LookupError or struct.error."""
    workspace = content.startswith(b"RD")
    start = content.index(b"\n") + 1 if workspace else 0
    stream = _Text(content[start:]) if content.startswith(b"A", start) else _Binary(content, start + 2)
    version, _, _ = stream.numbers(">i4", 3)
    if version == 3:
        stream.encoding = stream.characters(stream.integer()).decode()
    top = _Parser(stream).item()
    if workspace:
        return {str(name): thing for name, thing in top or []}
    return {"data": top}


class _Binary:
    def __init__(self, content: bytes, position: int) -> None:
        self.content = content
        self.position = position
        self.encoding = "utf-8"

    def integer(self) -> int:
        self.position += 4
        return int(struct.unpack_from(">i", self.content, self.position - 4)[0])

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        values = np.frombuffer(self.content, kind, count, self.position)
        self.position += values.nbytes
        return values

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
        """Return the strings, not yet decoded. A pattern passes over them ten times quicker than a loop."""
        batches = []
        for done in range(0, count - 1, _BATCH):
            batch = re.compile(rb"(?:%s){%d}+" % (_STRING, min(_BATCH, count - 1 - done)))
            match = batch.match(self.content, self.position)
            if not match:
                raise ValueError("a vector of strings is cut short")
            batches.append(match.span())
            self.position = match.end()
        last = [self.string(self.integer())] if count else []  # no header marks its end
        return Strings(count, lambda: self._decode(batches, last))

    def _decode(self, batches: list[tuple[int, int]], last: list[str | None]) -> pd.Categorical:
        """Return the strings in these spans of the file, and the last. Each distinct one is decoded once."""
        code_of: dict[str | None, int] = {}

        def codes_of(texts: Iterable[str | None]) -> NDArray[np.int32]:
            return np.array([code_of.setdefault(text, len(code_of)) for text in texts], np.int32)

        codes = []
        for start, end in batches:
            stored = re.compile(_STRING).findall(self.content, start, end)
            positions, distinct = pd.factorize(np.array(stored, dtype=object))
            codes.append(codes_of(map(self._stored_string, distinct))[positions])
        codes.append(codes_of(last))
        return pd.Categorical(list(code_of))[np.concatenate(codes)]

    def _stored_string(self, stored: bytes) -> str | None:
        """Return a string from its four bytes of flags, four of length (−1 for NA), and letters."""
        flags, length = struct.unpack_from(">ii", stored)
        return None if length < 0 else self.decoded(stored[8:], flags)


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
        (line,) = self._lines(1)
        return _ESCAPE.sub(_unescaped, line)

    def strings(self, count: int) -> Strings:
        texts = [self.string(self.integer()) for _ in range(count)]
        return Strings(count, lambda: pd.Categorical(texts))


def _unescaped(escape: re.Match[bytes]) -> bytes:
    """Return the byte that three octal digits, or one character, stand for after a backslash."""
    code = escape[1]
    if len(code) == 3:
        return bytes([int(code, 8)])
    return bytes([_ESCAPED.get(ord(code), ord(code))])


class _Parser:
    def __init__(self, stream: _Binary) -> None:
        self.stream = stream
        self.references: list[Any] = []

    def item(self, flags: int | None = None) -> Any:
        """Return a `Vector`, `Pairs`, the name of a symbol, or None for anything that holds no data."""
        stream = self.stream
        flags = stream.integer() if flags is None else flags
        kind = flags & _TYPE
        if kind == _NIL:
            return None
        if kind == _REFERENCE:
            number = flags >> 8 or stream.integer()  # it follows if it is too large for the flags
            return self.references[number - 1]
        if kind == _SYMBOL:
            self.references.append(self.item())
            return self.references[-1]
        if kind == _CHARACTERS:
            return stream.string(flags)
        if kind in _PAIRS:
            return self._pairs(flags)
        if kind == _ALTERNATIVE:
            return self._alternative()
        items = self._vector(kind)
        attributes = self.item() if flags & _HAS_ATTRIBUTES else None
        return None if items is None else Vector(items, dict(attributes or []))

    def _alternative(self) -> Vector:
        _, class_name = self.item()[0]
        state = self.item()
        attributes = self.item()
        return Vector(_expanded(class_name, state), dict(attributes or []))

    def _pairs(self, flags: int) -> Pairs:
        pairs: Pairs = []
        while flags & _TYPE in _PAIRS:  # a loop, since a workspace may have thousands of objects
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item() if flags & _HAS_TAG else None
            pairs.append((tag if isinstance(tag, str) else None, self.item()))
            flags = self.stream.integer()
        last = self.item(flags)
        if last is not None:
            pairs.append((None, last))
        return pairs

    def _vector(self, kind: int) -> Any:
        """Return a vector's items, or None after passing over an item of another kind."""
        if kind in _NUMBERS:
            return self.stream.numbers(_NUMBERS[kind], self._length())
        if kind == _STRINGS:
            return self.stream.strings(self._length())
        if kind in _LISTS:
            return [self.item() for _ in range(self._length())]
        self._pass_over(kind)
        return None

    def _pass_over(self, kind: int) -> None:
        stream = self.stream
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
        elif kind == _ENVIRONMENT:
            stream.integer()  # whether it is locked
            self._pass_over_referable(n_parts=4)
        elif kind == _POINTER:
            self._pass_over_referable(n_parts=2)
        elif kind == _WEAK_REFERENCE:
            self._pass_over_referable(n_parts=0)
        elif kind not in _EMPTY:
            raise ValueError(f"an object of unknown type {kind}")

    def _pass_over_referable(self, n_parts: int) -> None:
        """Pass over an item that later ones may refer to by its number."""
        self.references.append(None)
        for _ in range(n_parts):
            self.item()

    def _length(self) -> int:
        length = self.stream.integer()
        if length < 0:
            raise ValueError("a vector of over two billion items")
        return length

    def _bytecode(self) -> None:
        self.item()
        for _ in range(self._length()):
            kind = self.stream.integer()
            if kind == _BYTECODE:
                self._bytecode()
            else:
                self._constant(kind)

    def _constant(self, kind: int) -> None:
        while kind in _CALLS:
            if kind == _SHARED_CALL_REFERENCE:
                self.stream.integer()  # its number
                return
            if kind == _SHARED_CALL_DEFINITION:
                self.stream.integer()  # its number
                kind = self.stream.integer()
            if kind in _CALLS_WITH_ATTRIBUTES:
                self.item()
            self.item()  # its tag
            self._constant(self.stream.integer())
            kind = self.stream.integer()
        self.item()


def _expanded(class_name: str, state: Any) -> Any:
    """Return the items of a vector that R stores in short, such as 1:100."""
    if class_name in ("compact_intseq", "compact_realseq"):
        count, first, step = state.items
        return range(int(first), int(first + count * step), int(step))
    if isinstance(state, Vector):
        wrapped = state.items[0]
    else:
        _, wrapped = state[0]
    if class_name == "deferred_string":
        return Strings(len(wrapped.items), lambda: _as_text(wrapped.items))
    return wrapped.items


def _as_text(items: Any) -> pd.Categorical:
    """Return numbers as R's as.character() spells them."""
    numbers = pd.Categorical(np.asarray(items, dtype=float))
    texts = [None if number == NA_INTEGER else f"{number:.15g}" for number in numbers.categories]
    return pd.Categorical([*texts, None])[numbers.codes]  # NaN has the code −1, and so takes the last
