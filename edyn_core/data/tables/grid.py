"""A file as it was saved, with the addresses that a spreadsheet would give its cells."""

import re
from dataclasses import dataclass
from typing import Self

from edyn_core.base.wording import quoted
from edyn_core.errors import DataError

_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,8}) ?: ?\$?([A-Z]{1,3})\$?([1-9]\d{0,8})")
# Limits on what the page shows, by rule of thumb.
CELL_LENGTH = 40  # characters
_SHOWN_COLUMNS = 120
_LAST_COLUMNS = 4  # of a wider file, these are shown beside the first columns


def letters(column: int) -> str:
    """Return a spreadsheet's name for the column: 0 is A, and 26 is AA."""
    last = chr(ord("A") + column % 26)
    if column < 26:
        return last
    return letters(column // 26 - 1) + last


def _position(name: str) -> int:
    """Return the column with these letters: the inverse of `letters`."""
    number = 0
    for letter in name:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


@dataclass(frozen=True)
class Range:
    """Lines count from 1 and columns from 0. Both ends are included."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of(cls, text: str) -> Self:
        match = _RANGE.fullmatch(text.strip().upper())
        if not match:
            raise DataError(
                f"{quoted(text)} is no block of cells. Give its first and its last cell, such as B52:CU82."
            )
        top, bottom = sorted(map(int, match.group(2, 4)))
        left, right = sorted(map(_position, match.group(1, 3)))
        return cls(top, left, bottom, right)

    def __str__(self) -> str:
        return f"{letters(self.left)}{self.top}:{letters(self.right)}{self.bottom}"

    @property
    def size(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)


@dataclass(frozen=True)
class Block:
    """A table among others on a sheet."""

    cells: Range
    title: str  # the short line above it, if there is one

    def __str__(self) -> str:
        return f"{quoted(self.title)} ({self.cells})" if self.title else str(self.cells)


@dataclass(frozen=True, eq=False)
class Grid:
    """Enough of a file to point at: its start, its end, and the edges of each block."""

    # Each row is a line's number, and its cells in `columns`. Blank lines are left out.
    rows: tuple[tuple[int, tuple[str, ...]], ...]
    columns: tuple[int, ...]
    folds: tuple[int, ...] = ()  # the lines above which rows are hidden
    blocks: tuple[Block, ...] = ()


def shown_columns(width: int) -> tuple[int, ...]:
    return tuple(j for j in range(width) if j < _SHOWN_COLUMNS - _LAST_COLUMNS or j >= width - _LAST_COLUMNS)
