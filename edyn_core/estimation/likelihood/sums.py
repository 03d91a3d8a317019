"""All that the likelihood needs of the data: each subject's [B y]ᵀ[B y]."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from edyn_core.arrays import Floats, Ints, sample_rows
from edyn_core.estimation.likelihood.splines import DEGREE, local_basis


@cache
def layout(size: int) -> tuple[Ints, Ints]:
    """Row and column of each entry of [B y]ᵀ[B y] that is stored: the bands of BᵀB, then Bᵀy and yᵀy."""
    bands = [(a, a + lag) for lag in range(DEGREE + 1) for a in range(size - lag)]
    rows, columns = np.array([*bands, *((a, size) for a in range(size + 1))]).T
    return rows, columns


@dataclass(frozen=True, eq=False)
class Sums:
    size: int  # of the basis
    entries: Floats  # subjects × the entries of `layout`
    counts: Ints
    weights: Floats  # how many times each subject counts

    @classmethod
    def of(cls, size: int, counts: Ints, u: Floats, y: Floats) -> Self:
        n = len(counts)
        first, b = local_basis(size, u)
        cell = np.repeat(np.arange(n) * size, counts) + first

        def by_spline(products: Floats) -> Floats:
            """Row j of `products` belongs to the spline `first + j`."""
            total = np.zeros(n * size)
            for j, product in enumerate(products):
                total[j:] += np.bincount(cell, product, n * size - j)
            return total.reshape(n, size)

        bands = [by_spline(b[: len(b) - lag] * b[lag:])[:, : size - lag] for lag in range(DEGREE + 1)]
        squares = np.bincount(cell // size, y * y, n)
        return cls(size, np.column_stack([*bands, by_spline(b * y), squares]), counts, np.ones(n))

    def take(self, rows: Ints | slice) -> Self:
        return replace(self, entries=self.entries[rows], counts=self.counts[rows], weights=self.weights[rows])

    def sample(self, most: int) -> Self:
        """At most so many subjects, weighted to stand for all."""
        if len(self.counts) <= most:
            return self
        some = self.take(sample_rows(len(self.counts), most))
        return replace(some, weights=some.weights * (self.weights.sum() / some.weights.sum()))

    def unpack(self, entries: Floats) -> Floats:
        """Symmetric matrices from stored entries, which run along the last axis."""
        rows, columns = layout(self.size)
        full = np.zeros((*entries.shape[:-1], self.size + 1, self.size + 1))
        full[..., rows, columns] = full[..., columns, rows] = entries
        return full
