"""The Gaussian likelihood of process.py, as a product of each value's density given the earlier ones.

With V = CCᵀ the covariance of a subject's values, e = C⁻¹(y − μ) are its standardised innovations. Let M
and D be the derivatives of each value's predicted mean and standard deviation, both over the latter. Then

    score = Σ e M + (e² − 1) D          information = Σ M Mᵀ + 2 D Dᵀ

This information also holds if earlier values foretell who drops out. With S = C⁻¹ V′ C⁻ᵀ,
D_j = S_jj / 2 and M_j = (C⁻¹μ′)_j + Σ_{k<j} S_jk e_k.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.estimation.levels.process import COMPONENTS, Process

_NOISE_FLOOR = 1e-6  # of the variance at that time; noise-free data have an unbounded likelihood


@dataclass(frozen=True, eq=False)
class Batch:
    """Subjects × points. Subjects with fewer points are padded at the end."""

    rows: Ints  # positions in the data
    seen: Bools
    u: Floats
    y: Floats
    bases: dict[str, Floats]  # each curve's basis at the points; zero in the padding
    side: Ints  # of its limit on which a censored value lies, else 0
    limit: Floats
    extra_var: Floats  # added to the noise of a value that stands in for a censored one
    interpolation: sparse.csr_array  # from the NODES to the points
    entry: tuple[int, float] | None = None  # first values lie on this side of this limit

    def at_points(self, table: Floats) -> Floats:
        """Return subjects × points × columns, from a table with a row for each of the NODES."""
        return np.asarray(self.interpolation @ table).reshape(*self.u.shape, -1)


class Linearised(NamedTuple):
    scores: Floats  # subjects × parameters, with those of the mean last
    information: Floats
    bend: Floats  # what the Hessian in a component's coefficients has beyond the information


class Innovations:
    """The likelihood of one batch, given the process and the coefficients of the mean."""

    def __init__(self, batch: Batch, process: Process, mean: Floats) -> None:
        self.batch, self.process, self.mean = batch, process, mean
        seen, at, size = batch.seen, process.curves(batch.at_points(process.table)), batch.u.shape[1]
        scale, loadings, diagonal = at.scale * seen, at.loadings * seen[..., None], np.arange(size)
        later = diagonal[:, None] < diagonal
        decay = np.exp((at.pulled[:, :, None] - at.pulled[:, None]) * later) * (later + np.eye(size) / 2)
        decay *= scale[:, :, None] * scale[:, None]
        markov = at.markov_var[..., None] * decay  # its upper triangle, with half of the diagonal
        signal = loadings @ loadings.mT + markov + markov.mT
        v = signal * (1 + _NOISE_FLOOR * np.eye(size))
        v[:, diagonal, diagonal] += np.where(seen, at.noise_var + batch.extra_var, 1)
        self.at, self.loadings, self.decay, self.markov, self.signal = at, loadings, decay, markov, signal
        self.centre, self.root = batch.bases["mean"] @ mean, np.linalg.cholesky(v)

    @cached_property
    def inverse_root(self) -> Floats:
        """C⁻¹, by forward substitution for all subjects at once."""
        root, found = self.root, np.zeros_like(self.root)
        for j in range(root.shape[1]):
            found[:, j, :j] = -(root[:, j, None, :j] @ found[:, :j, :j])[:, 0]
            found[:, j, j] = 1
            found[:, j] /= root[:, j, j, None]
        return found

    @cached_property
    def e(self) -> Floats:
        return np.asarray(np.matvec(self.inverse_root, self.batch.y - self.centre))

    @property
    def loss(self) -> float:
        found = np.log(self.root.diagonal(axis1=1, axis2=2)).sum() + (self.e**2).sum() / 2
        return float(found + (special.log_ndtr(-self._entry_limit()).sum() if self.batch.entry else 0))

    def _entry_limit(self) -> Floats:
        """The limit that side × e of a first value had to pass."""
        assert self.batch.entry
        side, limit = self.batch.entry
        return np.asarray(side * (limit - self.centre[:, 0]) / self.root[:, 0, 0])

    def linearised(self) -> Linearised:
        bases, layout, ci, e = self.batch.bases, self.process.layout, self.inverse_root, self.e
        size, before = len(self.process.theta), np.tri(e.shape[1], k=-1) * e[:, None]  # sums over k < j
        m, d = np.zeros((*e.shape, size + len(self.mean))), np.zeros((*e.shape, size))
        ci_before = before @ ci

        def add(place: slice, q: Floats, change: Floats) -> None:
            """For V′ = diag(change) A + Aᵀ diag(change), where q = C⁻¹Aᵀ."""
            m[..., place] += (ci * (before @ q) + q * ci_before) @ change
            d[..., place] += (ci * q) @ change

        add(layout.places["scale"], ci @ self.signal, bases["scale"])
        add(layout.places["noise"], ci / 2, self.at.noise_var[..., None] * bases["noise"])
        add(layout.places["pull"], ci @ (self.markov.mT - self.markov), bases["pulled"])
        add(layout.markov, ci @ self.decay.mT, self.batch.at_points(self.process.markov_jacobian))
        b, f = ci @ (self.at.scale[..., None] * bases[COMPONENTS[0]]), ci @ self.loadings  # V′ = bfᵀ + fbᵀ
        b_before, f_before = before @ b, before @ f
        for r, name in enumerate(COMPONENTS):
            m[..., layout.places[name]] = b * f_before[..., r, None] + f[..., r, None] * b_before
            d[..., layout.places[name]] = b * f[..., r, None]
        m[..., size:] = ci @ bases["mean"]

        scores = np.vecmat(e, m)
        scores[:, :size] += np.vecmat(e**2 - 1, d)
        flat_m, flat_d, flat_b, b_e = (*(x.reshape(-1, x.shape[2]) for x in (m, d, b)), np.vecmat(e, b))
        information = flat_m.T @ flat_m
        information[:size, :size] += 2 * (flat_d.T @ flat_d)
        if self.batch.entry:
            self._truncate(m[:, 0], np.pad(d[:, 0], ((0, 0), (0, len(self.mean)))), scores, information)
        return Linearised(scores, information, flat_b.T @ flat_b - b_e.T @ b_e)

    def _truncate(self, m: Floats, d: Floats, scores: Floats, information: Floats) -> None:
        """Give the first value's e and e² the moments of a truncated normal, not of a whole one."""
        assert self.batch.entry
        limit, m = self._entry_limit()[:, None], self.batch.entry[0] * m
        first = hazard(limit)
        second, third, fourth = 1 + limit * first, (limit**2 + 2) * first, 3 + (limit**3 + 3 * limit) * first
        scores -= first * m + (second - 1) * d
        cross = m.T @ ((third - first * second) * d)
        information += (
            m.T @ ((second - first**2 - 1) * m) + d.T @ ((fourth - second**2 - 2) * d) + cross + cross.T
        )


def hazard(z: Floats) -> Floats:
    """E(Z | Z > z) for a standard normal Z."""
    return np.asarray(np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))
