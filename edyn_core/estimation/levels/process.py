"""A process that may be smooth, move by shocks, or both, observed with noise. Time runs from 0 to 1.

    Y = μ + exp(h) (Σ f_r ξ_r + U) + σ ε          dU = −κ U dt + s dW

The ξ_r are standard normal, and U is a Gauss–Markov process with the pull κ and shocks of size s. With
K = ∫κ, its variance is v(t) = e^(−2K) {v(0) + ∫ s² e^(2K)}, and its covariance v(t₁) e^(K(t₁) − K(t₂)).

h, f_r, κ, log s and log σ² are each a sum of blocks of basis functions. The data choose the prior variance
of a block, so what they do not need shrinks away: a random walk is left with a constant s and little else.

fitting.py has the reference for the model.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from edyn_core.base.arrays import Floats
from edyn_core.estimation.splines import basis, roughness, smoothness_at

NODES = np.linspace(0, 1, 201)  # the curves are computed here and interpolated; a limit on time
COMPONENTS = ("f0", "f1", "f2", "f3")  # the names of the curves f_r; four is a rule of thumb
_SPLINES = 26  # from which the basis functions are made; a rule of thumb


class Block(NamedTuple):
    """Some of the basis functions of one curve, whose coefficients share a prior."""

    curve: str
    columns: Floats  # NODES × coefficients, which are independent under the prior
    variance: float  # of each coefficient, to begin with
    least: float | None = None  # to which the data may lower that variance; None if it is fixed
    centre: float = 0.0


@cache
def shapes(length: float, count: int, *, centred: bool = True) -> Floats:
    """Return the leading eigenfunctions of a Matérn process of variance 1, each times its SD.

    `length` is its length scale. If it is `centred`, its average over time is taken out first.
    """
    variances, directions = np.linalg.eigh(np.linalg.inv(roughness(_SPLINES, smoothness_at(length))))
    root = basis(_SPLINES, NODES) @ (directions * np.sqrt(np.maximum(variances, 0)))
    if centred:
        root = root - root.mean(axis=0)
    functions, sds, _ = np.linalg.svd(root, full_matrices=False)
    return np.asarray((functions * sds * np.sign(functions[0]))[:, :count])


def interpolation(u: Floats) -> sparse.csr_array:
    """Return the matrix that interpolates linearly from the NODES to the times u, flattened."""
    position = np.clip(u.ravel(), 0, 1) * (len(NODES) - 1)
    below = np.minimum(position.astype(np.intp), len(NODES) - 2)
    share = position - below
    weights = np.column_stack([1 - share, share]).ravel()
    columns = np.column_stack([below, below + 1]).ravel()
    row_starts = np.arange(0, 2 * u.size + 1, 2)
    return sparse.csr_array((weights, columns, row_starts), shape=(u.size, len(NODES)))


def interpolated(table: Floats, u: Floats) -> Floats:
    """Return a table that has a row for each of the NODES, interpolated to the times u."""
    return np.asarray(interpolation(u) @ table.reshape(len(NODES), -1)).reshape(u.shape + table.shape[1:])


def integral(values: Floats) -> Floats:
    """Return the integral from 0 to each of the NODES, which run along the first axis: the trapezoid rule."""
    return np.asarray((values.cumsum(axis=0) - (values[0] + values) / 2) / (len(NODES) - 1))


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each curve's coefficients stand among the parameters. The blocks of one curve are adjacent."""

    blocks: tuple[Block, ...]

    @cached_property
    def _sizes(self) -> list[int]:
        return [block.columns.shape[1] for block in self.blocks]

    @cached_property
    def spans(self) -> list[slice]:
        """The parameters of each block."""
        ends = np.cumsum(self._sizes)
        return [slice(end - size, end) for end, size in zip(ends, self._sizes, strict=True)]

    @cached_property
    def places(self) -> dict[str, slice]:
        """The parameters of each curve."""
        places: dict[str, slice] = {}
        for block, span in zip(self.blocks, self.spans, strict=True):
            so_far = places.get(block.curve, span)
            places[block.curve] = slice(so_far.start, span.stop)
        return places

    @cached_property
    def bases(self) -> dict[str, Floats]:
        """The basis functions of each curve: NODES × its parameters."""
        columns = np.hstack([block.columns for block in self.blocks])
        return {curve: columns[:, place] for curve, place in self.places.items()}

    @cached_property
    def pull_integral(self) -> Floats:
        """The basis functions of K = ∫κ."""
        return integral(self.bases["pull"])

    @cached_property
    def centre(self) -> Floats:
        """The prior mean of the parameters."""
        return self.by_parameter([block.centre for block in self.blocks])

    @property
    def markov(self) -> slice:
        """The parameters of v: those of its start, the pull and the shocks."""
        return slice(self.places["start"].start, self.places["shocks"].stop)

    def by_parameter(self, by_block: list[float] | Floats) -> Floats:
        """Return each block's value, repeated for its coefficients."""
        return np.repeat(by_block, self._sizes).astype(float)


class Curves(NamedTuple):
    """The curves of the process at some times. `loadings` has the components along a further axis."""

    scale: Floats  # exp h
    loadings: Floats  # exp(h) f
    pulled: Floats  # K
    markov_var: Floats  # v
    noise_var: Floats


class Covariances(NamedTuple):
    """G at pairs of times s ≤ t."""

    early: Floats  # G(s, s)
    both: Floats  # G(s, t)
    late: Floats  # G(t, t)


class _Markov(NamedTuple):
    """The parts of v = e^(−2K) {v(0) + ∫ s² e^(2K)} at the NODES."""

    pulled: Floats  # K
    added: Floats  # s² e^(2K)
    start: Floats  # v(0)
    variance: Floats  # v


@dataclass(frozen=True, eq=False)
class Process:
    layout: Layout
    theta: Floats  # with a second axis, several processes; they then run along the second axis of all curves

    def curve(self, name: str) -> Floats:
        return self.layout.bases[name] @ self.theta[self.layout.places[name]]

    @cached_property
    def _markov(self) -> _Markov:
        pulled = self.layout.pull_integral @ self.theta[self.layout.places["pull"]]
        added = np.exp(2 * (self.curve("shocks") + pulled))
        start = np.exp(2 * self.curve("start")[0])  # the curve is a constant
        return _Markov(pulled, added, start, variance=np.exp(-2 * pulled) * (start + integral(added)))

    @cached_property
    def markov_jacobian(self) -> Floats:
        """The derivatives of v at the NODES, in the parameters `Layout.markov`."""
        markov, pull_integral = self._markov, self.layout.pull_integral
        factor = 2 * np.exp(-2 * markov.pulled)[:, None]
        added, variance = markov.added[:, None], markov.variance[:, None]
        by_start = factor * markov.start
        by_pull = factor * integral(added * pull_integral) - 2 * variance * pull_integral
        by_shocks = factor * integral(added * self.layout.bases["shocks"])
        return np.hstack([by_start, by_pull, by_shocks])

    @cached_property
    def table(self) -> Floats:
        """K, v, h, log σ² and each f_r at the NODES, side by side, so that they are interpolated at once."""
        others = [self.curve(name) for name in ("scale", "noise", *COMPONENTS)]
        return np.stack([self._markov.pulled, self._markov.variance, *others], axis=-1)

    def at(self, u: Floats) -> Curves:
        return self.curves(interpolated(self.table, u))

    @staticmethod
    def curves(rows: Floats) -> Curves:
        """Return the curves from rows of the `table`."""
        pulled, markov_var, log_scale, log_noise_var = (rows[..., column] for column in range(4))
        components = rows[..., 4:]
        scale = np.exp(log_scale)
        return Curves(scale, scale[..., None] * components, pulled, markov_var, np.exp(log_noise_var))

    def covariances(self, early: Floats, late: Floats) -> Covariances:
        """Return G at pairs of times s ≤ t."""
        times, (early_rows, late_rows) = np.unique([early, late], return_inverse=True)
        at_times = self.at(times)
        s = Curves(*(curve[early_rows] for curve in at_times))
        t = Curves(*(curve[late_rows] for curve in at_times))
        return Covariances(early=_covariance(s, s), both=_covariance(s, t), late=_covariance(t, t))

    def variances(self) -> Floats:
        """Return G(t, t) at the NODES."""
        return self.covariances(NODES, NODES).early


def _covariance(s: Curves, t: Curves) -> Floats:
    """Return G(s, t) for s ≤ t: that of the components plus that of the Gauss–Markov process."""
    markov = s.scale * t.scale * s.markov_var * np.exp(s.pulled - t.pulled)
    return np.asarray(np.vecdot(s.loadings, t.loadings) + markov)
