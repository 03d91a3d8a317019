"""A process that may be smooth, move by shocks, or both, observed with noise. Time runs from 0 to 1.

    Y = μ + exp(h) (Σ f_r ξ_r + U) + σ ε          dU = −κ U dt + s dW

The ξ_r are standard normal, and U is a Gauss–Markov process with the pull κ and shocks of size s. With
K = ∫κ, its variance is v(t) = e^(−2K) {v(0) + ∫ s² e^(2K)}, and its covariance v(t₁) e^(K(t₁) − K(t₂)).

h, f_r, κ, log s and log σ² are each a sum of blocks of basis functions. The data choose the prior variance
of a block, so what they do not need shrinks away: a random walk is left with a constant s and little else.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_trapezoid

from edyn_core.base.arrays import Floats
from edyn_core.estimation.splines import basis, roughness

NODES = np.linspace(0, 1, 201)
COMPONENTS = ("f0", "f1", "f2", "f3")


class Block(NamedTuple):
    curve: str
    columns: Floats  # NODES × coefficients, which are independent under the prior
    variance: float  # of each coefficient, to begin with
    least: float | None = None  # to which the data may lower that variance; None if it is fixed
    centre: float = 0.0


@cache
def shapes(length: float, count: int, *, centred: bool = True) -> Floats:
    """The leading eigenfunctions of a Matérn process of variance 1, each times its standard deviation."""
    variances, directions = np.linalg.eigh(np.linalg.inv(roughness(26, 8 * np.log10(length / 0.1))))
    root = basis(26, NODES) @ (directions * np.sqrt(np.maximum(variances, 0)))
    left, sizes, _ = np.linalg.svd(root - centred * root.mean(axis=0), full_matrices=False)
    return np.asarray((left * sizes * np.sign(left[0]))[:, :count])


def interpolation(u: Floats) -> sparse.csr_array:
    """Return the matrix that interpolates linearly from the NODES to the times u, flattened."""
    position = np.clip(u.ravel(), 0, 1) * (len(NODES) - 1)
    below = np.minimum(position.astype(np.intp), len(NODES) - 2)
    share = position - below
    entries = np.column_stack([1 - share, share]).ravel(), np.column_stack([below, below + 1]).ravel()
    return sparse.csr_array((*entries, np.arange(0, 2 * u.size + 1, 2)), shape=(u.size, len(NODES)))


def interpolated(table: Floats, u: Floats) -> Floats:
    """Rows that stand for the NODES, at the times u."""
    return np.asarray(interpolation(u) @ table.reshape(len(NODES), -1)).reshape(u.shape + table.shape[1:])


def integral(values: Floats) -> Floats:
    return np.asarray(cumulative_trapezoid(values, NODES, axis=0, initial=0))


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each curve's coefficients stand among the parameters. The blocks of one curve are adjacent."""

    blocks: tuple[Block, ...]

    @cached_property
    def spans(self) -> list[slice]:
        ends = np.cumsum([block.columns.shape[1] for block in self.blocks])
        return [
            slice(end - block.columns.shape[1], end) for end, block in zip(ends, self.blocks, strict=True)
        ]

    @cached_property
    def places(self) -> dict[str, slice]:
        found: dict[str, slice] = {}
        for block, span in zip(self.blocks, self.spans, strict=True):
            found[block.curve] = slice(found.get(block.curve, span).start, span.stop)
        return found

    @cached_property
    def bases(self) -> dict[str, Floats]:
        columns = np.hstack([block.columns for block in self.blocks])
        return {curve: columns[:, place] for curve, place in self.places.items()}

    @cached_property
    def pull_integral(self) -> Floats:
        return integral(self.bases["pull"])

    @cached_property
    def centre(self) -> Floats:
        return self.each([block.centre for block in self.blocks])

    @property
    def markov(self) -> slice:
        """The parameters of v: those of its start, the pull and the shocks."""
        return slice(self.places["start"].start, self.places["shocks"].stop)

    def each(self, values: list[float] | Floats) -> Floats:
        """One value a block, repeated for its coefficients."""
        return np.repeat(values, [block.columns.shape[1] for block in self.blocks]).astype(float)


class Curves(NamedTuple):
    """At some times. `loadings` has the components along a further axis."""

    scale: Floats  # exp h
    loadings: Floats  # exp(h) f
    pulled: Floats  # K
    markov_var: Floats  # v
    noise_var: Floats


@dataclass(frozen=True, eq=False)
class Process:
    layout: Layout
    theta: Floats  # with a second axis, several processes; they then run along the second axis of all curves

    def curve(self, name: str) -> Floats:
        return self.layout.bases[name] @ self.theta[self.layout.places[name]]

    @cached_property
    def _markov(self) -> tuple[Floats, Floats, Floats, Floats]:
        """K; s² e^(2K); v(0); v."""
        pulled = self.layout.pull_integral @ self.theta[self.layout.places["pull"]]
        added, start = np.exp(2 * (self.curve("shocks") + pulled)), np.exp(2 * self.curve("start")[0])
        return pulled, added, start, np.exp(-2 * pulled) * (start + integral(added))

    @cached_property
    def markov_jacobian(self) -> Floats:
        """Of v at the NODES, in the parameters `Layout.markov`."""
        (pulled, added, start, v), by_pull = self._markov, self.layout.pull_integral
        inner = [np.full((len(NODES), 1), start), integral(added[:, None] * by_pull)]
        inner.append(integral(added[:, None] * self.layout.bases["shocks"]))
        found = 2 * np.exp(-2 * pulled)[:, None] * np.hstack(inner)
        found[:, 1 : 1 + by_pull.shape[1]] -= 2 * v[:, None] * by_pull
        return np.asarray(found)

    @cached_property
    def table(self) -> Floats:
        """The curves at the NODES, as `curves` takes them."""
        pulled, _, _, v = self._markov
        return np.stack([pulled, v, *map(self.curve, ("scale", "noise", *COMPONENTS))], axis=-1)

    def at(self, u: Floats) -> Curves:
        return self.curves(interpolated(self.table, u))

    @staticmethod
    def curves(values: Floats) -> Curves:
        """Return the curves from rows of the `table`."""
        scale, noise = np.exp(values[..., 2]), np.exp(values[..., 3])
        return Curves(scale, scale[..., None] * values[..., 4:], values[..., 0], values[..., 1], noise)

    def covariances(self, early: Floats, late: Floats) -> Floats:
        """G(s, s), G(s, t) and G(t, t), for pairs of times s ≤ t."""
        times, pairs = np.unique([early, late], return_inverse=True)
        at = self.at(times)
        s, t = (Curves(*(curve[rows] for curve in at)) for rows in pairs)
        return np.array(
            [
                np.vecdot(a.loadings, b.loadings)
                + a.scale * b.scale * a.markov_var * np.exp(a.pulled - b.pulled)
                for a, b in ((s, s), (s, t), (t, t))
            ]
        )
