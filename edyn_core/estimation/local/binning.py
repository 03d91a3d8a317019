"""The sums that equations (21) and (22) need, for any bandwidth.

Each observation is shared between the two nodes beside its time: linear binning (Fan & Marron 1994). With A
the subject × node matrix of shares and B that of shared values, AᵀA, BᵀA and BᵀB less their j = l terms are
the sums over pairs of 1, Y_j and Y_j Y_l. Where subjects have few points, it is quicker to list the pairs.
Here and in the smoothers the window runs from 0 to 1, and the values are standardised.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from edyn_core.base.arrays import Bools, Floats, Ints, distinct_if_few
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.linalg import by_subject

NODES = 301  # a limit on time and memory; docs/method.md says how little binning then changes
_EXACT_RESOLUTION = 1e-4  # of the window, where the times themselves are the nodes; a rule of thumb
_DENSE = 0.05  # points a subject, over the nodes: above it, matrix products beat a list of pairs
_PAIRS = 2**13  # that are listed at a time: short lists reuse their memory, and stay in the cache
_BLOCK = 1024  # subjects at a time: a limit on memory


@dataclass(frozen=True, eq=False)
class Axis:
    """The nodes, and the standardisation of the values."""

    window: Window
    nodes: Floats
    resolution: float  # times closer than this cannot be told apart
    level: float
    scale: float

    @classmethod
    def of(cls, data: Observations, window: Window, size: int = NODES) -> Self:
        """Return an axis with at most `size` nodes.

        Common visit times are their own nodes, which is exact and invents no times between them.
        """
        level, scale = float(data.value.mean()), float(data.value.std())
        times = distinct_if_few(data.time, size)
        if times is not None:
            nodes = np.unique(_unit(times, window))
            if len(nodes) > 1:
                return cls(window, nodes, _EXACT_RESOLUTION, level, scale)
        return cls(window, np.linspace(0, 1, size), 1 / (size - 1), level, scale)

    @property
    def length(self) -> float:
        start, end = self.window
        return end - start

    @property
    def even(self) -> bool:
        """Whether the nodes are evenly spaced, and not the visit times."""
        return self.resolution != _EXACT_RESOLUTION

    def unit(self, time: Floats) -> Floats:
        """Return the times as shares of the window."""
        return _unit(time, self.window)

    def locate(self, time: Floats) -> tuple[Ints, Floats]:
        """Return the node before each time, and the share that goes to the node after."""
        size = len(self.nodes)
        position = self.unit(time)
        if self.even:
            position *= size - 1
        else:
            position = np.searchsorted(self.nodes, position).astype(float)
        node = np.minimum(position.astype(np.intp), size - 2)
        return node, position - node


@dataclass(frozen=True, eq=False)
class NodeSums:
    """Sums over observations at each node, and over pairs j ≠ l at each two nodes."""

    axis: Axis
    count: Floats
    total: Floats
    squares: Floats
    pair_count: Floats
    pair_total: Floats  # of Y_j, whose node is the row
    pair_products: Floats

    def without(self, part: Self) -> Self:
        """Return the sums of the subjects that are not in the part."""
        sums = ("count", "total", "squares", "pair_count", "pair_total", "pair_products")
        return replace(self, **{name: getattr(self, name) - getattr(part, name) for name in sums})

    def raw_covariances(self, mean: Floats) -> Floats:
        """Return the sums of (Y_j − μ)(Y_l − μ), given μ at the nodes."""
        cross = self.pair_total * mean
        raw = self.pair_count * mean  # in place from here on: fresh memory costs more than the arithmetic
        raw *= mean[:, None]
        raw += self.pair_products
        raw -= cross
        raw -= cross.T
        return raw

    def raw_variances(self, mean: Floats) -> Floats:
        """Return the sums of (Y_j − μ)²."""
        return self.squares - 2 * self.total * mean + self.count * mean**2


class _PairSums(NamedTuple):
    """The sums of 1, Y_j and Y_j Y_l over pairs, as in `NodeSums`."""

    pair_count: Floats
    pair_total: Floats
    pair_products: Floats


class _SelfPairs(NamedTuple):
    """The j = l terms of a sum over pairs. Two nodes share a time, so they lie on and beside the diagonal."""

    diagonal: Floats
    beside: Floats

    def row_sums(self) -> Floats:
        """Return the plain sum over observations at each node, since a time's shares add up to 1."""
        return np.asarray(self.diagonal + np.append(self.beside, 0) + np.append(0, self.beside))


@dataclass(frozen=True, eq=False)
class Binned:
    """Observations shared out to the nodes, subject by subject."""

    axis: Axis
    counts: Ints
    node: Ints  # before each time
    share: Floats  # that goes to the node after
    value: Floats

    @classmethod
    def of(cls, data: Observations, axis: Axis) -> Self:
        return cls(axis, data.counts, *axis.locate(data.time), (data.value - axis.level) / axis.scale)

    @cached_property
    def _matrices(self) -> list[sparse.csr_array]:
        """A and B."""
        w = self.share
        offsets = np.append(0, np.cumsum(self.counts))
        return [
            by_subject([(1 - w) * y, w * y], self.node, offsets, len(self.axis.nodes))
            for y in (1.0, self.value)
        ]

    def sums(self, weights: Floats | None = None) -> NodeSums:
        """Return the sums with each subject counted `weights` times."""
        if weights is None:
            weights = np.ones(len(self.counts))
        row_weights = np.repeat(weights, self.counts)
        self_pairs = [self._self_pairs(row_weights * self.value**power) for power in range(3)]
        count, total, squares = (terms.row_sums() for terms in self_pairs)
        if np.square(self.counts / len(self.axis.nodes)).mean() < _DENSE**2:
            pairs = self._listed(row_weights)
        else:
            pairs = _less_self_pairs(self._products(weights), self_pairs)
        return NodeSums(self.axis, count, total, squares, *pairs)

    def _self_pairs(self, values: Floats) -> _SelfPairs:
        size, w = len(self.axis.nodes), self.share
        before, between, after = (
            np.bincount(self.node, values * shares, size - 1) for shares in ((1 - w) ** 2, w * (1 - w), w**2)
        )
        return _SelfPairs(
            diagonal=np.append(before, 0.0) + np.append(0.0, after), beside=between.astype(float)
        )

    def _listed(self, row_weights: Floats) -> _PairSums:
        """Return the sums over j ≠ l, from the pairs j < l. Each pair is shared among four pairs of nodes."""
        size = len(self.axis.nodes)
        # The matrices are flat, row after row. `zeros` would map each page of memory twice.
        count, total, products = np.full((3, size * size), 0.0)
        for early, late in self._pairs(row_weights > 0):
            row, column = self.node[early], self.node[late]
            cell, mirrored = size * row + column, size * column + row
            v, w = self.share[early], self.share[late]
            first, second = self.value[early], self.value[late]
            weight = row_weights[early]
            for down, of_row in enumerate((weight * (1 - v), weight * v)):
                for right, share in enumerate((of_row * (1 - w), of_row * w)):
                    # To shift the array is quicker than to add the shift to every index.
                    shift, mirrored_shift = size * down + right, size * right + down
                    with_first = share * first
                    np.add.at(count[shift:], cell, share)
                    np.add.at(total[shift:], cell, with_first)
                    np.add.at(total[mirrored_shift:], mirrored, share * second)
                    np.add.at(products[shift:], cell, with_first * second)
        sums = _PairSums(*(flat.reshape(size, size) for flat in (count, total, products)))
        for symmetric in sums.pair_count, sums.pair_products:
            symmetric += symmetric.T
        return sums

    def _pairs(self, wanted: Bools) -> Iterator[tuple[Ints, Ints]]:
        """Yield the pairs of `wanted` rows j < l of one subject, a block at a time."""
        every_row = np.arange(len(self.value))
        end_of_subject = np.repeat(np.cumsum(self.counts), self.counts)
        later_rows = np.where(wanted, end_of_subject - every_row - 1, 0)
        pairs_so_far = np.cumsum(later_rows)
        cuts = np.searchsorted(pairs_so_far, np.arange(_PAIRS, pairs_so_far[-1], _PAIRS))
        for rows in np.split(every_row, cuts):
            partners = later_rows[rows]
            first_pair = np.cumsum(partners) - partners  # where each row's pairs start in the list
            early = np.repeat(rows, partners)
            # A row's first pair is with the next row, and so on from there.
            yield early, np.arange(len(early)) + np.repeat(rows + 1 - first_pair, partners)

    def _products(self, weights: Floats) -> _PairSums:
        """Return AᵀWA, BᵀWA and BᵀWB, which include the j = l terms."""
        size = len(self.axis.nodes)
        root = np.sqrt(weights)[:, None]
        aa, ba, bb = np.zeros((3, size, size))
        for first in range(0, len(weights), _BLOCK):
            block = slice(first, first + _BLOCK)
            a, b = (root[block] * matrix[block].toarray() for matrix in self._matrices)
            aa += a.T @ a
            ba += b.T @ a
            bb += b.T @ b
        return _PairSums(aa, ba, bb)


def _less_self_pairs(pairs: _PairSums, self_pairs: list[_SelfPairs]) -> _PairSums:
    """Return the sums without their j = l terms. `pairs` is overwritten."""
    whole_count = pairs.pair_count.copy()
    nodes = np.arange(len(whole_count))
    for sums, terms in zip(pairs, self_pairs, strict=True):
        sums[nodes, nodes] -= terms.diagonal
        sums[nodes[1:], nodes[:-1]] -= terms.beside
        sums[nodes[:-1], nodes[1:]] -= terms.beside
    real = pairs.pair_count > 1e-12 * whole_count  # the subtraction leaves rounding error where no pair is
    return _PairSums(*(np.where(real, sums, 0) for sums in pairs))


def _unit(time: Floats, window: Window) -> Floats:
    start, end = window
    return np.clip((time - start) / (end - start), 0, 1)
