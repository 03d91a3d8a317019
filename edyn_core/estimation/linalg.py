"""Linear algebra for very many very small systems."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before the controller looks for it)
from scipy import sparse
from threadpoolctl import ThreadpoolController

from edyn_core.arrays import Floats, Ints

_SINGULAR = 1e-13  # a pivot below this share of its diagonal entry is rounding error

_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threads slow small matrices down. The limit is process-wide, so the last holder lifts it."""
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()


@dataclass(frozen=True)
class Elimination:
    """Symmetric systems Mx = b, reduced by M = LDLᵀ to DLᵀx = L⁻¹b.

    Each entry is an array with one element for each system. That is several times faster than a
    LAPACK call for each, and the pivots D are themselves of use. An unknown that its system does
    not determine gets the pivot 0 and the value 0.
    """

    lower: list[list[Floats]]
    pivots: list[Floats]
    reduced: list[Floats]  # L⁻¹b
    scaled: list[Floats]  # D⁻¹L⁻¹b

    @classmethod
    def of(cls, matrix: Sequence[Sequence[Floats]], rhs: Sequence[Floats]) -> Self:
        """Only the lower triangle of `matrix` is read."""
        self = cls([], [], [], [])
        inverses: list[Floats] = []
        for i, entries in enumerate(matrix):
            row: list[Floats] = []  # of LD
            for j in range(i):
                row.append(_less(entries[j], row, self.lower[j]))
            self.lower.append([entry * inverse for entry, inverse in zip(row, inverses, strict=True)])
            pivot = _less(entries[i], row, self.lower[i])
            regular = pivot > _SINGULAR * entries[i] + 1e-100
            inverses.append(1 / np.where(regular, pivot, np.inf))
            self.pivots.append(pivot * regular)
            self.reduced.append(_less(rhs[i], self.lower[i], self.reduced))
            self.scaled.append(self.reduced[i] * inverses[i])
        return self

    def first_of_inverse(self) -> Floats:
        """The top left entry of M⁻¹."""
        column = [np.ones_like(self.pivots[0])]  # of L⁻¹
        for row in self.lower[1:]:
            column.append(_less(np.zeros_like(column[0]), row, column))
        pivots = np.array(self.pivots)
        return np.asarray((np.square(column) / np.where(pivots > 0, pivots, np.inf)).sum(axis=0))

    def solution(self) -> list[Floats]:
        x: list[Floats] = []
        for i in reversed(range(len(self.pivots))):
            x.insert(0, _less(self.scaled[i], [row[i] for row in self.lower[i + 1 :]], x))
        return x


def _less(start: Floats, left: Sequence[Floats], right: Sequence[Floats]) -> Floats:
    for a, b in zip(left, right, strict=True):
        start = start - a * b
    return start


def by_subject(entries: Sequence[Floats], column: Ints, offsets: Ints, width: int) -> sparse.csr_array:
    """A row for each subject, to which each observation adds its `entries` from its `column` onward."""
    run = len(entries)
    columns = np.stack([column + i for i in range(run)], axis=1, dtype=np.int32).ravel()
    starts = (run * (offsets - offsets[0])).astype(np.int32)
    matrix = sparse.csr_array(
        (np.stack(entries, axis=1).ravel(), columns, starts), shape=(len(offsets) - 1, width)
    )
    if 4 * matrix.nnz > matrix.shape[0] * width:  # only then does merging repay the sort
        matrix.sum_duplicates()
    return matrix
