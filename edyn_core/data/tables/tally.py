"""The account of rows that left an analysis."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edyn_core.base.arrays import Ints

_EXAMPLE_LINES = 5  # rule of thumb: enough to find the rows, in a short sentence


@dataclass(frozen=True)
class Tally:
    """Rows that were dropped or merged for one reason."""

    reason: str  # completes "12 rows were ...", such as "dropped: the value is empty"
    count: int
    lines: tuple[int, ...]  # the first few, as numbered in the file
    noun: str = "row"  # or "cell", in a wide table
    by_filter: bool = False  # the filter left them out, so they were never meant to be analysed

    @classmethod
    def of(cls, reason: str, lines: Ints, noun: str = "row", *, by_filter: bool = False) -> Self:
        """Return the tally of the rows on these lines, which need not be in order."""
        first_lines = lines
        if len(lines) > _EXAMPLE_LINES:
            first_lines = np.partition(lines, _EXAMPLE_LINES)[:_EXAMPLE_LINES]
        return cls(reason, len(lines), tuple(np.unique(first_lines).tolist()), noun, by_filter)

    def __str__(self) -> str:
        lines = ", ".join(map(str, self.lines))
        if self.count > len(self.lines):
            lines += ", …"
        rows = f"1 {self.noun} was" if self.count == 1 else f"{self.count:,} {self.noun}s were"
        where = f"lines {lines}" if self.count > 1 else f"line {lines}"
        return f"{rows} {self.reason} ({where})."
