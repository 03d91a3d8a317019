"""One column of a table, before anything is assumed about what its cells mean."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec, Self, TypeVar, cast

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
_EXACT_WHOLE = 1e15  # below it, a float has every digit of a whole number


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
        coded = None if self.coded is None else self.coded[used]
        return type(self)(self.cells[used], codes.astype(np.int32), coded)

    def sample(self, size: int = 100) -> "Column":
        """Return cells from all over the column, to judge its kind by."""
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
    stride = max(math.ceil(len(column.cells) / size), 1)
    some = slice(None, None, stride)
    cells = column.cells[some]
    return Column(cells, np.arange(len(cells)), None if column.coded is None else column.coded[some])


@remembered
def groups(column: Column) -> Groups:
    """Return the distinct names in a column and each row's place among them, or −1 if it is missing."""
    cells = column.cells.astype(object) if column.is_text else column.cells
    name_of_cell, distinct = pd.factorize(cells, use_na_sentinel=False)
    names = np.array(_texts(np.asarray(distinct)), dtype=object)
    if column.cells.dtype.kind in "iu":
        return Groups(names, name_of_cell[column.codes])
    # "None" is a dose and "NA" a country, so fewer spellings count as missing here than among numbers.
    real = {"None", "none"}
    if _are_country_codes(names):
        real.add("NA")
    known = np.array([name.lower() not in _MISSING or name in real for name in names.tolist()], dtype=bool)
    group_of_name = np.where(known, np.cumsum(known) - 1, -1)
    return Groups(names[known], group_of_name[name_of_cell][column.codes])


class Owners(NamedTuple):
    codes: Ints  # each row's group, or -1
    carried_down: bool


def owners(column: Column) -> Owners:
    """Return each row's group. Names are carried down if each stands only on its first row."""
    grouped = groups(column)
    named = grouped.codes >= 0
    n_named = named.sum()
    each_stands_once = len(grouped.names) == n_named
    if len(named) and named[0] and each_stands_once and n_named <= len(named) / 2:
        latest_name = np.cumsum(named) - 1
        return Owners(grouped.codes[named][latest_name], carried_down=True)
    return Owners(grouped.codes, carried_down=False)


def _are_country_codes(names: Texts) -> bool:
    return len(names) > 5 and all(len(name) == 2 and name.isalpha() and name.isupper() for name in names)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def natural_key(name: str) -> str:
    """Return a key that sorts "s2" before "s10"."""
    if name.isdecimal() and name.isascii():
        return f"{name.zfill(24)}\0{name}"
    padded = _DIGITS.sub(lambda digits: digits[0].zfill(24), name.casefold())
    return f"{padded}\0{name}"


def natural_order(names: Texts) -> Ints:
    """Return the positions that sort names by `natural_key`."""
    all_text = "".join(names)
    if all_text.isdecimal() and all_text.isascii() and max(map(len, names)) < _WHOLE_DIGITS:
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
    """Return a typed cell of a workbook or data frame as a CSV file would spell it."""
    if isinstance(cell, float):
        return _float_as_text(cell)
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, datetime.timedelta):
        return f"{as_text(cell.total_seconds())} s"
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return tidy(text).replace("\xa0", " ").strip()


def _float_as_text(number: float) -> str:
    if math.isnan(number):
        return ""
    if number.is_integer() and abs(number) < _EXACT_WHOLE:
        return str(int(number))
    return str(number)


def tidy(text: str) -> str:
    """Return the text without invisible padding, and with one spelling of each accented letter."""
    text = text.replace("\0", "")
    if text.isascii():
        return text
    text = text.replace("\ufeff", "").replace("\u200b", "")
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())
