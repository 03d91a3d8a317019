"""Each subject's scores given its observations: equation (23), as a K × K system.

With Ψ the matrix of √λ_k φ_k(T_ij) and r = Y − μ(T), the scores over √λ have precision
I + ΨᵀΨ/σ² and mean (σ²I + ΨᵀΨ)⁻¹Ψᵀr. Curves are interpolated linearly between grid times.
Where the noise changes over time, each row of Ψ and r is first divided by its relative size.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.linalg import Elimination, by_subject

NOISE_FLOOR = 1e-10  # times the largest var X: noise-free data must leave the systems solvable
_BLOCK = 4096  # subjects whose systems fit in the processor's cache together


@dataclass(frozen=True, eq=False)
class Posterior:
    """The normal distribution of each subject's scores, given its observations."""

    mean: Floats  # n × K
    cov: Floats  # n × K × K


@dataclass(frozen=True, eq=False)
class Projections:
    """ΨᵀΨ and Ψᵀr for a block of subjects, which run along the last axis."""

    gram: Floats  # the lower triangle, row by row
    residual: Floats

    def leading_gram(self, k: int) -> Floats:
        """Return ΨᵀΨ of the first k components, in full."""
        row, column = np.indices((k, k))
        return np.asarray(self.gram[_row_start(np.maximum(row, column)) + np.minimum(row, column)])

    def eliminate(self, noise_var: float) -> Elimination:
        """Return the systems (I + ΨᵀΨ/σ²) x = Ψᵀr/σ², eliminated."""
        k = len(self.residual)
        precision = np.empty((k, *self.residual.shape))
        for i, start in enumerate(_row_start(np.arange(k))):
            np.divide(self.gram[start : start + i + 1], noise_var, out=precision[i, : i + 1])
            precision[i, i] += 1
        return Elimination.of(precision, self.residual / noise_var)


def _row_start(row: Ints) -> Ints:
    """Return where rows start in a lower triangle that is stored row by row: after 1 + 2 + … + row."""
    return row * (row + 1) // 2


def expected_scores(components: Components, noise_var: float, data: Observations) -> Floats:
    """Return the scores of equation (23): n × K."""
    noise_var = _floored(noise_var, components)
    blocks = [block.eliminate(noise_var).solution() for block in projections(components, data)]
    return np.hstack(blocks).T * np.sqrt(components.eigenvalues)


def posterior(components: Components, noise_var: float, data: Observations, used: Bools) -> Posterior:
    """Return equation (23) with its covariance, given the `used` observations, which lie within the grid.

    A subject that has none keeps the population's distribution.
    """
    n, k = len(data.subjects), components.k
    mean = np.zeros((n, k))
    cov = np.tile(np.eye(k), (n, 1, 1))
    if used.any():
        known = data if used.all() else data.keep(used)
        seen = np.logical_or.reduceat(used, data.offsets[:-1])
        noise_var = _floored(noise_var, components)
        systems = [block.eliminate(noise_var) for block in projections(components, known)]
        mean[seen] = np.hstack([system.solution() for system in systems]).T
        cov[seen] = np.dstack([system.inverse() for system in systems]).T
    sd = np.sqrt(components.eigenvalues)
    return Posterior(mean * sd, cov * np.outer(sd, sd))


def at_observations(components: Components, given: Posterior, data: Observations) -> tuple[Floats, Floats]:
    """Return the conditional mean and variance of X − μ at each row, `given` its subject's scores."""
    owner = data.owner
    mean, variance = np.empty(len(owner)), np.empty(len(owner))
    for first in range(0, len(owner), _BLOCK):
        rows = slice(first, first + _BLOCK)
        phi = np.column_stack(
            [np.interp(data.time[rows], components.t, f) for f in components.eigenfunctions.T]
        )
        mean[rows] = np.vecdot(phi, given.mean[owner[rows]])
        variance[rows] = np.vecdot(phi, np.matvec(given.cov[owner[rows]], phi))
    return mean, np.maximum(variance, 0)


def projections(components: Components, data: Observations) -> Iterator[Projections]:
    """Yield ΨᵀΨ and Ψᵀr for one block of subjects after another."""
    t, k = components.t, components.k
    level, blocks = _interpolation(data, float(t[0]), float(t[-1]), len(t), components.noise_shape)
    psi = components.eigenfunctions * np.sqrt(components.eigenvalues)
    rows, columns = np.tril_indices(k)
    products = np.hstack(
        [_product(psi[:, rows], psi[:, columns]), _product(psi, components.mean[:, None] - level)]
    )
    for block in blocks:
        sums = np.ascontiguousarray((block.of_products @ products).T)
        gram, with_mean = sums[:-k], sums[-k:]
        yield Projections(gram, residual=(block.with_values @ psi).T - with_mean)


def _floored(noise_var: float, components: Components) -> float:
    return max(noise_var, NOISE_FLOOR * float(components.var_x.max()))


def _product(f: Floats, g: Floats) -> Floats:
    """Return the product of two broken lines, as coefficients of (1 − w)², w(1 − w) and w² on each step."""
    coefficients = np.empty((2 * len(f) - 1, f.shape[1]))
    coefficients[::2] = f * g
    coefficients[1::2] = f[:-1] * g[1:] + f[1:] * g[:-1]
    return coefficients


class _Summation(NamedTuple):
    """Matrices with a row for each subject, which sum over its times something that is given on the grid."""

    of_products: sparse.csr_array  # sums a `_product`
    with_values: sparse.csr_array  # sums a curve times Y − level


@cached
def _interpolation(
    data: Observations, start: float, end: float, size: int, noise_shape: tuple[float, ...]
) -> tuple[float, list[_Summation]]:
    """Return the level, which is the mean of all values, and the matrices for each block of subjects."""
    level = float(data.value.mean()) if len(data.value) else 0.0
    blocks = []
    for first in range(0, max(len(data.subjects), 1), _BLOCK):
        offsets = data.offsets[first : first + _BLOCK + 1]
        rows = slice(offsets[0], offsets[-1])
        position = np.clip((data.time[rows] - start) / (end - start), 0, 1) * (size - 1)
        step = np.minimum(position.astype(np.intp), size - 2)
        w = position - step
        precision = 1 / np.interp(position, np.arange(size), noise_shape) if noise_shape else 1.0
        y = (data.value[rows] - level) * precision
        quadratics = [precision * (1 - w) ** 2, precision * w * (1 - w), precision * w**2]
        of_products = by_subject(quadratics, 2 * step, offsets, 2 * size - 1)
        with_values = by_subject([(1 - w) * y, w * y], step, offsets, size)
        blocks.append(_Summation(of_products, with_values))
    return level, blocks
