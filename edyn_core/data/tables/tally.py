"""The account of rows that left an analysis."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edyn_core.base.arrays import Ints

_EXAMPLE_LINES = 5


@dataclass(frozen=True)
class Tally:
    """Rows that were dropped or merged for one reason."""

    reason: str  # completes "12 rows were ...", such as "dropped: the value is empty"
    count: int
    lines: tuple[int, ...]  # the first few, as numbered in the file
    noun: str = "row"  # or "cell", in a wide table

    @classmethod
    def of(cls, reason: str, lines: Ints, noun: str = "row") -> Self:
        first = np.partition(lines, _EXAMPLE_LINES)[:_EXAMPLE_LINES] if len(lines) > _EXAMPLE_LINES else lines
        return cls(reason, len(lines), tuple(np.unique(first).tolist()), noun)

    def __str__(self) -> str:
        rows = f"1 {self.noun} was" if self.count == 1 else f"{self.count:,} {self.noun}s were"
        lines = ", ".join(map(str, self.lines)) + (", …" if self.count > len(self.lines) else "")
        return f"{rows} {self.reason} (line{'s' * (self.count > 1)} {lines})."
