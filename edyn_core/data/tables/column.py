"""One column of a table, before anything is assumed about what its cells mean."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edyn_core.base.arrays import Bools, Floats, Ints, Texts
from edyn_core.base.cache import attached

P = ParamSpec("P")
R = TypeVar("R")

TEXT = np.dtypes.StringDType  # a quarter of the memory of Python strings

_MISSING = frozenset(
    {"", ".", "..", "...", "-", ":", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "#na", "<na>"}
    | {"nan", "-nan", "nat", "null", "(null)", "#null!", "none", "nil", "missing", "\\n"}
)
EMPTY = "(empty)"  # how a filter or a group names the empty cells
_DIGITS = re.compile(r"[0-9]+")
_WHOLE_DIGITS = 19  # fewer fit in a 64-bit integer


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds ``cells[codes[i]]``, so a cell that repeats is stored and parsed once.

    `cells` is text, or the numbers, dates or durations of a data frame. It may hold duplicates.
    """

    cells: NDArray[Any]
    codes: NDArray[np.integer]
    coded: Floats | None = None  # in a statistical file, the number behind each cell's label
    parsed: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)  # see `remembered`

    @classmethod
    def of(cls, texts: Sequence[str]) -> Self:
        return cls(np.array(texts, dtype=TEXT()), np.arange(len(texts)))

    @property
    def is_text(self) -> bool:
        return self.cells.dtype.kind == "T"

    def take(self, rows: Ints | Bools | slice) -> Self:
        codes, used = pd.factorize(self.codes[rows])
        return type(self)(
            self.cells[used], codes.astype(np.int32), None if self.coded is None else self.coded[used]
        )

    def sample(self, size: int = 100) -> "Column":
        """Cells from all over the column, to judge its kind by."""
        return _sample(self, size)

    def texts(self, rows: Ints | slice) -> list[str]:
        return _texts(self.cells[self.codes[rows]])

    def text(self, row: int) -> str:
        return self.texts(slice(row, row + 1))[0]


def joined(columns: Sequence[Column]) -> Column:
    """Return the columns as one, each below the one before."""
    if len({column.cells.dtype.kind for column in columns}) > 1:
        columns = [
            Column(np.array(_texts(column.cells), dtype=TEXT()), column.codes, column.coded)
            for column in columns
        ]
    starts = np.cumsum([0] + [len(column.cells) for column in columns[:-1]])
    codes = np.concatenate([column.codes + start for column, start in zip(columns, starts, strict=True)])
    numbers = [column.coded for column in columns if column.coded is not None]
    coded = np.concatenate(numbers) if len(numbers) == len(columns) else None
    return Column(np.concatenate([column.cells for column in columns]), codes, coded)


@dataclass(frozen=True, eq=False)
class Groups:
    """A column read as names: row i belongs to ``names[codes[i]]``, or to none where that is -1."""

    names: Texts
    codes: Ints


def remembered(parse: Callable[Concatenate[Column, P], R]) -> Callable[Concatenate[Column, P], R]:
    """Keep what was made of a column for as long as the column lives.

    It is counted with the tables that hold the column, and forgotten with them.
    """

    @wraps(parse)
    def recall(column: Column, /, *args: P.args, **kwargs: P.kwargs) -> R:
        key = (parse, args, *kwargs.items())
        if key not in column.parsed:
            attached(column, column.parsed.setdefault(key, parse(column, *args, **kwargs)))
        return cast("R", column.parsed[key])

    return recall


@remembered
def _sample(column: Column, size: int) -> Column:
    some = slice(None, None, -(-len(column.cells) // size) or 1)
    cells = column.cells[some]
    return Column(cells, np.arange(len(cells)), None if column.coded is None else column.coded[some])


@remembered
def groups(column: Column) -> Groups:
    codes, distinct = pd.factorize(
        column.cells.astype(object) if column.is_text else column.cells, use_na_sentinel=False
    )
    names = np.array(_texts(np.asarray(distinct)), dtype=object)
    if column.cells.dtype.kind in "iu":
        return Groups(names, codes[column.codes])
    # "None" is a dose and "NA" a country, so fewer spellings count as missing here than among numbers.
    real = {"None", "none"} | ({"NA"} if _are_country_codes(names) else set())
    known = np.array([name in real or not is_missing(name) for name in names], dtype=bool)
    return Groups(names[known], np.where(known, np.cumsum(known) - 1, -1)[codes][column.codes])


def owners(column: Column) -> tuple[Ints, bool]:
    """Each row's group, and whether names were carried down because each stands only on its first row."""
    found = groups(column)
    named = found.codes >= 0
    if len(named) and named[0] and len(found.names) == named.sum() <= len(named) / 2:
        return found.codes[np.flatnonzero(named)][np.cumsum(named) - 1], True
    return found.codes, False


def _are_country_codes(names: Texts) -> bool:
    return len(names) > 5 and all(len(name) == 2 and name.isalpha() and name.isupper() for name in names)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def natural_key(name: str) -> str:
    """Sorts "s2" before "s10"."""
    if name.isdecimal() and name.isascii():
        return f"{name.zfill(24)}\0{name}"
    padded = _DIGITS.sub(lambda digits: digits[0].zfill(24), name.casefold())
    return f"{padded}\0{name}"


def natural_order(names: Texts) -> Ints:
    """The positions that sort names by `natural_key`."""
    joined = "".join(names)
    if joined.isdecimal() and joined.isascii() and max(map(len, names)) < _WHOLE_DIGITS:
        numbers = names.astype(np.int64)
        if len(pd.unique(numbers)) == len(numbers):  # no "07" beside "7"
            return np.argsort(numbers)
    keys = list(map(natural_key, names))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def _texts(cells: NDArray[Any]) -> list[str]:
    if cells.dtype.kind in "TOiu":
        return list(map(str, cells.tolist()))
    return list(map(as_text, pd.Index(cells) if cells.dtype.kind in "mM" else cells.tolist()))


def as_text(cell: object) -> str:
    """A typed cell of a workbook or data frame, as a CSV file would spell it."""
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e15:
            return str(int(cell))
        return str(cell) if cell == cell else ""
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, datetime.timedelta):
        return f"{as_text(cell.total_seconds())} s"
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return tidy(text).replace("\xa0", " ").strip()


def tidy(text: str) -> str:
    """Without invisible padding, and with one spelling of each accented letter."""
    text = text.replace("\0", "")
    if text.isascii():
        return text
    text = text.replace("\ufeff", "").replace("\u200b", "")
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())
