"""All that the likelihood needs of the data: each subject's [B y]ᵀ[B y]."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np

from edyn_core.base.arrays import Floats, Ints, sample_rows
from edyn_core.estimation.splines import DEGREE, local_basis

_BLOCK = 2048  # subjects whose work fits in the processor's cache together


@cache
def layout(size: int, band: int) -> tuple[Ints, Ints]:
    """Return the row and column of each stored entry of [B y]ᵀ[B y]: the bands of BᵀB, then Bᵀy and yᵀy."""
    bands = [(a, a + lag) for lag in range(band + 1) for a in range(size - lag)]
    rows, columns = np.array([*bands, *((a, size) for a in range(size + 1))]).T
    return rows, columns


def entry_count(size: int) -> int:
    """Return how many entries are stored for each subject, for so many splines."""
    rows, _ = layout(size, DEGREE)
    return len(rows)


@cache
def upper_triangle(size: int) -> tuple[Ints, Ints]:
    """Return the rows and columns that determine a symmetric matrix, row by row."""
    rows, columns = np.triu_indices(size)
    return rows, columns


def symmetric(triangle: Floats, size: int) -> Floats:
    """Return the matrices, along the first two axes, whose `upper_triangle` runs along the first axis."""
    rows, columns = upper_triangle(size)
    whole = np.empty((size, size, *triangle.shape[1:]))
    whole[rows, columns] = whole[columns, rows] = triangle
    return whole


@cache
def _sources(size: int, band: int) -> Ints:
    """Return for each place in [B y]ᵀ[B y] the number of its stored entry; one past the last if it is 0."""
    rows, columns = layout(size, band)
    source = np.full((size + 1, size + 1), len(rows))
    source[rows, columns] = source[columns, rows] = np.arange(len(rows))
    return source


@dataclass(frozen=True, eq=False)
class SubjectSums:
    size: int  # of the basis
    entries: Floats  # subjects × the entries of `layout`
    counts: Ints
    weights: Floats  # how many times each subject counts
    band: int = DEGREE  # how far from its diagonal BᵀB can be other than zero

    @classmethod
    def of(cls, size: int, counts: Ints, u: Floats, y: Floats, factors: Floats | float = 1.0) -> Self:
        """Return the sums for `size` splines at the times u, with each row of [B y] times its factor."""
        n = len(counts)
        first, b = local_basis(size, u)
        b *= factors
        y = y * factors
        cell = np.repeat(np.arange(n) * size, counts) + first

        def by_spline(products: Floats) -> Floats:
            """Return sums as subjects × splines. Row j of `products` belongs to the spline `first + j`."""
            total = np.zeros(n * size)
            for j, product in enumerate(products):
                total[j:] += np.bincount(cell, product, n * size - j)
            return total.reshape(n, size)

        bands = [by_spline(b[: len(b) - lag] * b[lag:])[:, : size - lag] for lag in range(DEGREE + 1)]
        squares = np.bincount(cell // size, y * y, n)
        return cls(size, np.column_stack([*bands, by_spline(b * y), squares]), counts, np.ones(n))

    @classmethod
    def of_rows(cls, rows: Floats, offsets: Ints) -> Self:
        """Return the sums from [B y] itself, for a basis of any kind."""
        size, n = rows.shape[1] - 1, len(offsets) - 1
        upper = layout(size, size - 1)
        entries = np.array([(rows[start:end].T @ rows[start:end])[upper] for start, end in pairwise(offsets)])
        return cls(size, entries, np.diff(offsets), np.ones(n), size - 1)

    def take(self, rows: Ints | slice) -> Self:
        return replace(self, entries=self.entries[rows], counts=self.counts[rows], weights=self.weights[rows])

    def sample(self, most: int) -> Self:
        """Return at most so many subjects, weighted to stand for all."""
        if len(self.counts) <= most:
            return self
        some = self.take(sample_rows(len(self.counts), most))
        return replace(some, weights=some.weights * (self.weights.sum() / some.weights.sum()))

    def sandwiches(self, t: Floats) -> Floats:
        """Return each subject's Tᵀ [B y]ᵀ[B y] T, with the subjects along the last axis."""
        rows, columns = layout(self.size, self.band)
        left, right = (t.T[one_side] for one_side in upper_triangle(t.shape[1]))
        # A stored entry off the diagonal stands for its mirror image too.
        products = left[:, rows] * right[:, columns] + left[:, columns] * right[:, rows]
        products[:, rows == columns] /= 2
        return symmetric(products @ self.entries.T, t.shape[1])

    def times(self, t: Floats) -> Floats:
        """Return each subject's Bᵀ[B y] T, with the subjects along the first axis.

        Each matrix lies in memory column by column, as Θ does among the parameters.
        """
        if self.band > DEGREE:
            return np.asarray(t.T @ self.unpack(self.entries)[..., :-1]).mT
        # With few entries it is quicker to find what each of them adds than to unpack the matrices.
        rows, columns = layout(self.size, self.band)
        entry = np.arange(len(rows))
        adds = np.zeros((len(rows), t.shape[1], self.size + 1))
        adds[entry, :, rows] = t[columns]
        adds[entry, :, columns] = t[rows]
        flat = self.entries @ adds[..., :-1].reshape(len(rows), -1)
        return flat.reshape(len(flat), t.shape[1], self.size).mT

    def total(self, factors: Floats) -> Floats:
        """Return Σ weight · factor · [B y]ᵀ[B y] for each row of `factors`, which has a column a subject."""
        return self.unpack((factors * self.weights) @ self.entries)

    def symmetric_total(self, factors: Floats) -> Floats:
        """Return a `total` for each entry of the subjects' symmetric matrices `factors`, at half the cost."""
        return symmetric(self.total(factors[upper_triangle(len(factors))]), len(factors))

    def pooled(self) -> tuple[Floats, Floats]:
        """Return BᵀB and Bᵀy of all rows together, without weights."""
        whole = self.unpack(self.entries.sum(axis=0))
        return whole[:-1, :-1], whole[:-1, -1]

    def blocks(self) -> Iterator[Self]:
        """Yield a few subjects at a time, so that the work stays in the processor's cache."""
        return (self.take(slice(first, first + _BLOCK)) for first in range(0, len(self.counts), _BLOCK))

    def unpack(self, entries: Floats) -> Floats:
        """Return symmetric matrices from stored entries, which run along the last axis."""
        padded = np.concatenate([entries, np.zeros_like(entries[..., :1])], axis=-1)
        return padded.take(_sources(self.size, self.band), axis=-1)
