"""The sums that equations (21) and (22) need, for any bandwidth, without forming a pair.

Each observation is shared between the two nodes beside its time. With A the subject × node matrix
of shares and B that of shared values, AᵀA, BᵀA and BᵀB less their j = l terms are the sums over
pairs of 1, Y_j and Y_j Y_l. Here and in the smoothers the window runs from 0 to 1, and the values
are standardised.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.linalg import by_subject

NODES = 301
_EXACT_RESOLUTION = 1e-4
_DENSE = 0.1  # the share of filled entries above which BLAS beats a sparse product
_BLOCK = 1024  # subjects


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
        """Common visit times are their own nodes, which is exact and invents no times between them."""
        level, scale = float(data.value.mean()), float(data.value.std())
        if len(pd.unique(data.time[: 20 * size])) <= size and len(times := pd.unique(data.time)) <= size:
            nodes = np.unique(_unit(times, window))
            if len(nodes) > 1:
                return cls(window, nodes, _EXACT_RESOLUTION, level, scale)
        return cls(window, np.linspace(0, 1, size), 1 / (size - 1), level, scale)

    @property
    def length(self) -> float:
        return self.window[1] - self.window[0]

    def unit(self, time: Floats) -> Floats:
        """Times as shares of the window."""
        return _unit(time, self.window)

    def locate(self, time: Floats) -> tuple[Ints, Floats]:
        """The node before each time, and the share that goes to the node after."""
        size, position = len(self.nodes), self.unit(time)
        if self.resolution == _EXACT_RESOLUTION:
            position = np.searchsorted(self.nodes, position).astype(float)
        else:
            position *= size - 1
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

    def raw_covariances(self, mean: Floats) -> Floats:
        """Sums of (Y_j − μ)(Y_l − μ), given μ at the nodes."""
        cross = self.pair_total * mean
        return self.pair_products - cross - cross.T + self.pair_count * np.outer(mean, mean)

    def raw_variances(self, mean: Floats) -> Floats:
        """Sums of (Y_j − μ)²."""
        return self.squares - 2 * self.total * mean + self.count * mean**2


@dataclass(frozen=True, eq=False)
class Binned:
    """Observations shared out to the nodes, subject by subject."""

    axis: Axis
    counts: Ints
    node: Ints
    share: Floats
    value: Floats
    a: sparse.csr_array
    b: sparse.csr_array

    @classmethod
    def of(cls, data: Observations, axis: Axis) -> Self:
        node, w = axis.locate(data.time)
        y = (data.value - axis.level) / axis.scale
        a = by_subject([1 - w, w], node, data.offsets, len(axis.nodes))
        b = by_subject([(1 - w) * y, w * y], node, data.offsets, len(axis.nodes))
        return cls(axis, data.counts, node, w, y, a, b)

    def sums(self, weights: Floats | None = None) -> NodeSums:
        """The sums with each subject counted `weights` times."""
        weights = np.ones(len(self.counts)) if weights is None else weights
        each = np.repeat(weights, self.counts)
        pairs, nodes = self._products(weights), np.arange(len(self.axis.nodes))
        whole = pairs[0].copy()
        singles = []
        for power, sums in enumerate(pairs):
            diagonal, beside = self._own_terms(each * self.value**power)
            sums[nodes, nodes] -= diagonal
            sums[nodes[1:], nodes[:-1]] -= beside
            sums[nodes[:-1], nodes[1:]] -= beside
            singles.append(diagonal + np.append(beside, 0) + np.append(0, beside))
        real = pairs[0] > 1e-12 * whole  # the subtraction leaves rounding error where no pair is
        return NodeSums(self.axis, *singles, *(sums * real for sums in pairs))

    def _own_terms(self, values: Floats) -> tuple[Floats, Floats]:
        """The j = l terms, which lie on the diagonal and beside it."""
        size, w = len(self.axis.nodes), self.share
        before, between, after = (
            np.bincount(self.node, values * shares, size - 1) for shares in ((1 - w) ** 2, w * (1 - w), w**2)
        )
        return np.append(before, 0.0) + np.append(0.0, after), between.astype(float)

    def _products(self, weights: Floats) -> list[Floats]:
        """AᵀWA, BᵀWA and BᵀWB."""
        (n, size), filled = self.a.shape, np.diff(self.a.indptr)
        root = np.repeat(np.sqrt(weights), filled)
        a, b = (sparse.csr_array((m.data * root, m.indices, m.indptr), m.shape) for m in (self.a, self.b))
        if np.square(filled / size).mean() < _DENSE**2:
            # A and B have one pattern, so a complex product gives two real ones for one search.
            both = sparse.csr_array((a.data + 1j * b.data, a.indices, a.indptr), a.shape)
            with_a = (both.T.tocsr() @ a).toarray()
            return [with_a.real, with_a.imag, (b.T.tocsr() @ b).toarray()]
        aa, ba, bb = np.zeros((3, size, size))
        for first in range(0, n, _BLOCK):
            x, y = a[first : first + _BLOCK].toarray(), b[first : first + _BLOCK].toarray()
            aa += x.T @ x
            ba += y.T @ x
            bb += y.T @ y
        return [aa, ba, bb]


def _unit(time: Floats, window: Window) -> Floats:
    return np.clip((time - window[0]) / (window[1] - window[0]), 0, 1)
