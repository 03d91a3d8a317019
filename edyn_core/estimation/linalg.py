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

from edyn_core.base.arrays import Floats, Ints

_SINGULAR = 1e-13  # a pivot below this share of its diagonal entry is rounding error

_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, since more slow small matrices down.

    The limit is process-wide, so the last holder lifts it.
    """
    global _holders
    with _lock:
        if _holders == 0:
            _limit.callback(_controller().limit(limits=1, user_api="blas").restore_original_limits)
            _leave_limits_to_any_thread()
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()
                _leave_limits_to_any_thread()


def _leave_limits_to_any_thread() -> None:
    """End this thread's control of BLAS, so that another thread can be the last holder.

    From threadpoolctl 3.8, a thread that has set a limit is the only one to be heard until it leaves a block.
    """
    with _controller().limit(limits=None):
        pass


@dataclass(frozen=True)
class Elimination:
    """Symmetric systems Mx = b, reduced by M = LDLᵀ to DLᵀx = L⁻¹b.

    The systems run along the trailing axes. That is several times faster than a LAPACK call for
    each, and the pivots D are themselves of use. An unknown that its system does not determine gets
    the pivot 0 and the value 0.
    """

    lower: Floats  # L, of which only the part below the diagonal counts
    pivots: Floats
    reciprocals: Floats  # D⁻¹
    reduced: Floats  # L⁻¹b

    @classmethod
    def of(cls, matrix: Floats, rhs: Floats) -> Self:
        """Eliminate the systems. Only the lower triangle of `matrix` is read; both are overwritten."""
        pivots, reciprocals = np.zeros_like(rhs), np.zeros_like(rhs)
        for j in range(len(rhs)):
            row, column = matrix[j, :j], matrix[j:, j]
            least = _SINGULAR * column[0] + 1e-100
            if j:
                column -= np.einsum("ik...,k...->i...", matrix[j:, :j], row * pivots[:j])
                rhs[j] -= _dot(row, rhs[:j])
            regular = column[0] > least
            np.copyto(pivots[j], column[0], where=regular)
            np.divide(1, column[0], out=reciprocals[j], where=regular)
            column[1:] *= reciprocals[j]
        return cls(matrix, pivots, reciprocals, rhs)

    def solution(self) -> Floats:
        """Return x, by back substitution."""
        x = self.reduced * self.reciprocals
        for j in reversed(range(len(x) - 1)):
            x[j] -= _dot(self.lower[j + 1 :, j], x[j + 1 :])
        return x

    def quadratic(self) -> Floats:
        """Return bᵀM⁻¹b."""
        return _dot(self.reduced, self.reduced * self.reciprocals)

    def inverse(self) -> Floats:
        """Return M⁻¹, from the last row up, by LᵀM⁻¹ = D⁻¹L⁻¹."""
        inverse = np.empty_like(self.lower)
        for j in reversed(range(len(inverse))):
            below = self.lower[j + 1 :, j]
            beside = -np.einsum("ik...,k...->i...", inverse[j + 1 :, j + 1 :], below)
            inverse[j, j + 1 :] = inverse[j + 1 :, j] = beside
            inverse[j, j] = self.reciprocals[j] - _dot(below, beside)
        return inverse


@dataclass(frozen=True)
class Tridiagonal:
    """Symmetric M ⪰ 0 and b along the trailing axes, turned so that M is tridiagonal and b the first axis.

    For any shift s, |M + sI| and bᵀ(M + sI)⁻¹b then cost one short recurrence and no elimination.
    """

    diagonal: Floats
    squares: Floats  # of the length of b, and then of the entries beside the diagonal

    @classmethod
    def of(cls, matrix: Floats, b: Floats) -> Self:
        """Reduce M by Householder's reflections I − uuᵀ. Each turns b onto the first axis that is left."""
        diagonal, squares = np.empty_like(b), np.empty_like(b)
        for j in range(len(diagonal)):
            squares[j] = _dot(b, b)
            if len(b) > 1:
                u = b.copy()
                u[0] += np.copysign(np.sqrt(squares[j]), b[0])
                u /= np.sqrt(np.where(squares[j] > 0, _dot(u, u) / 2, 1))
                p = np.einsum("ik...,k...->i...", matrix, u)
                change = u[:, None] * (p - _dot(u, p) / 2 * u)
                matrix = matrix - change - change.swapaxes(0, 1)
            diagonal[j] = matrix[0, 0]
            b = matrix[1:, 0]  # the column below the diagonal is turned next
            matrix = matrix[1:, 1:]
        return cls(diagonal, squares)

    def shifted(self, s: float) -> tuple[Floats, Floats]:
        """Return log|I + M/s| and bᵀ(M + sI)⁻¹b."""
        pivots = self.diagonal + s
        quotient = np.zeros_like(self.diagonal[0])
        for pivot, square in zip(pivots[::-1], self.squares[::-1], strict=True):
            np.maximum(pivot - quotient, s, out=pivot)  # below s only by rounding
            quotient = square / pivot
        return np.log(pivots / s).sum(axis=0), quotient


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("k...,k...->...", a, b))


def by_subject(entries: Sequence[Floats], column: Ints, offsets: Ints, width: int) -> sparse.csr_array:
    """Return a row for each subject, to which each observation adds its `entries` from its `column` on."""
    run = len(entries)
    columns = np.stack([column + i for i in range(run)], axis=1, dtype=np.int32).ravel()
    starts = (run * (offsets - offsets[0])).astype(np.int32)
    matrix = sparse.csr_array(
        (np.stack(entries, axis=1).ravel(), columns, starts), shape=(len(offsets) - 1, width)
    )
    if 4 * matrix.nnz > matrix.shape[0] * width:  # only then does merging repay the sort
        matrix.sum_duplicates()
    return matrix
