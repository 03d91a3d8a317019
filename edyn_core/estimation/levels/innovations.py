"""The Gaussian likelihood of process.py, as a product of each value's density given the earlier ones.

At a subject's times t_1 < t_2 < …, the process is a state-space model whose state is (ξ, U):

    (1)  Y_j = μ_j + a_j (f_jᵀξ + U_j) + σ_j ε_j,      a = exp h,      ξ ~ N(0, I)
    (2)  U_k = ρ_jk U_j + a shock that is independent of the past,      ρ_jk = exp(K_j − K_k),      var U = v

Here K is the integral of the rate at which U forgets. So for j ≤ k the covariance V of the values is

    (3)  V_jk = a_j a_k f_jᵀf_k + a_j a_k ρ_jk v_j, plus σ_j² if j = k

The diagonal also gets a tiny floor, and the variance of any stand-in for a censored value.

Kalman's filter predicts each value from the earlier ones. The errors of those predictions, over their
standard deviations, are the innovations e. Records are short, so the filter is not run step by step:
Cholesky's factor gives all its steps at once, and C_jj is the standard deviation of prediction j.

    (4)  V = CCᵀ
    (5)  e = C⁻¹(y − μ)
    (6)  loss = Σ_j log C_jj + e_j² / 2

Let ′ be the derivative in one parameter, and M and D those of each prediction's mean and standard
deviation, both over the latter. With S = C⁻¹ V′ C⁻ᵀ,

    (7)  M_j = (C⁻¹μ′)_j + Σ_{k<j} S_jk e_k,      D_j = S_jj / 2
    (8)  score = −loss′ = Σ_j e_j M_j + (e_j² − 1) D_j
    (9)  information = Σ_j M_j M_jᵀ + 2 D_j D_jᵀ

This information is also right if earlier values foretell who drops out. If a subject could enter only with
its first value beyond a limit, on the side ±1, then ±e_1 had to pass c, and its density is truncated:

    (10) c = ±(limit − μ_1) / C_11,      and the loss gains log Φ(−c)

With λ = φ(c) / Φ(−c), the truncated ±e_1 has the moments

    (11) m₁ = λ,      m₂ = 1 + cλ,      m₃ = (c² + 2) λ,      m₄ = 3 + (c³ + 3c) λ

Its score is centred by them, and its information is their covariance:

    (12) score = (e_1 − E e_1) M_1 + (e_1² − m₂) D_1,      information = var score

V is quadratic in a component's coefficients, so there the Hessian of the loss exceeds the information by

    (13) tr(V⁻¹V″) / 2 − eᵀC⁻¹V″C⁻ᵀe / 2

Equation (6) is the prediction error decomposition (Harvey 1989, *Forecasting, Structural Time Series Models
and the Kalman Filter*, chapter 3).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.estimation.levels.process import COMPONENTS, Process

_NOISE_FLOOR = 1e-6  # of the variance at that time; noise-free data have an unbounded likelihood


class EntryLimit(NamedTuple):
    side: int  # 1 if first values lie above the limit, −1 if below
    limit: float


@dataclass(frozen=True, eq=False)
class Batch:
    """Some subjects, as arrays of subjects × points. Those with fewer points are padded at the end."""

    rows: Ints  # positions in the data
    seen: Bools  # False in the padding
    u: Floats  # times
    y: Floats  # values, with a stand-in for each censored one
    bases: dict[str, Floats]  # each curve's basis at the points; zero in the padding
    side: Ints  # of its limit on which a censored value lies, else 0
    limit: Floats  # of a censored value
    extra_var: Floats  # added to the noise of a value that stands in for a censored one
    interpolation: sparse.csr_array  # from the NODES to the points
    entry_limit: EntryLimit | None = None

    def at_points(self, table: Floats) -> Floats:
        """Return subjects × points × columns, from a table with a row for each of the NODES."""
        return np.asarray(self.interpolation @ table).reshape(*self.u.shape, -1)


class ScoresAndInformation(NamedTuple):
    scores: Floats  # subjects × parameters, with those of the mean last
    information: Floats
    hessian_excess: Floats  # (13)


class Innovations:
    """The likelihood of one batch, given the process and the coefficients of the mean.

    Arrays have the subjects along their first axis. Numbers are those of the module's equations. Where a
    transpose is copied, it is because small matrices multiply faster in that order.
    """

    def __init__(self, batch: Batch, process: Process, mean: Floats) -> None:
        self.batch = batch
        self.process = process
        self.mean = mean
        self.at = process.curves(batch.at_points(process.table))
        self.centre = batch.bases["mean"] @ mean  # μ of (1)
        self.loadings = np.where(batch.seen[..., None], self.at.loadings, 0)  # a f of (1)

        # (3). The Markov term is kept as its upper triangle, with half of the diagonal.
        self.decay = _decay(np.where(batch.seen, self.at.scale, 0), self.at.pulled)
        self.markov = self.at.markov_var[..., None] * self.decay
        self.signal = self.loadings @ self.loadings.mT.copy() + self.markov + self.markov.mT
        points = np.arange(batch.u.shape[1])
        v = self.signal * (1 + _NOISE_FLOOR * np.eye(len(points)))
        # The padding has y = μ = 0 and the variance 1, so it adds nothing to the loss.
        v[:, points, points] += np.where(batch.seen, self.at.noise_var + batch.extra_var, 1)

        self.root = np.linalg.cholesky(v)  # C of (4)

    @cached_property
    def inverse_root(self) -> Floats:
        """C⁻¹, by forward substitution for all subjects at once."""
        points = np.arange(self.root.shape[1])
        reciprocals = 1 / self.root[:, points, points]
        multipliers = self.root * -reciprocals[..., None]
        inverse = np.zeros_like(self.root)
        inverse[:, points, points] = reciprocals
        for j in points[1:]:
            np.vecmat(multipliers[:, j, :j], inverse[:, :j, :j], out=inverse[:, j, :j])
        return inverse

    @cached_property
    def e(self) -> Floats:
        """The innovations (5)."""
        return np.asarray(np.matvec(self.inverse_root, self.batch.y - self.centre))

    @property
    def loss(self) -> float:
        """Minus the log likelihood, by (6) and (10)."""
        loss = np.log(self.root.diagonal(axis1=1, axis2=2)).sum() + (self.e**2).sum() / 2
        if self.batch.entry_limit is not None:
            loss += special.log_ndtr(-self._cut(self.batch.entry_limit)).sum()
        return float(loss)

    def _cut(self, entry_limit: EntryLimit) -> Floats:
        """Return each subject's c of (10)."""
        first_mean, first_sd = self.centre[:, 0], self.root[:, 0, 0]
        return np.asarray(entry_limit.side * (entry_limit.limit - first_mean) / first_sd)

    def linearised(self) -> ScoresAndInformation:
        """Return each subject's score (8), and the information (9)."""
        e = self.e
        b = self.inverse_root @ (self.at.scale[..., None] * self.batch.bases["component"])
        m, d = self._prediction_derivatives(b)
        of_process = slice(len(self.process.theta))  # D is zero for the parameters of the mean

        scores = np.vecmat(e, m)
        scores[:, of_process] += np.vecmat(e**2 - 1, d)
        information = _sum_of_products(m)
        information[of_process, of_process] += 2 * _sum_of_products(d)
        if self.batch.entry_limit is not None:
            first_m, first_d = m[:, 0], np.pad(d[:, 0], ((0, 0), (0, len(self.mean))))
            self._truncate(self.batch.entry_limit, first_m, first_d, scores, information)
        hessian_excess = _sum_of_products(b) - _sum_of_products(np.vecmat(e, b))  # (13)
        return ScoresAndInformation(scores, information, hessian_excess)

    def _prediction_derivatives(self, b: Floats) -> tuple[Floats, Floats]:
        """Return M and D of (7): subjects × points × parameters. `b` is C⁻¹ a times a component's basis."""
        bases, layout = self.batch.bases, self.process.layout
        c_inverse, e, size = self.inverse_root, self.e, len(self.process.theta)
        m = np.moveaxis(np.zeros((size + len(self.mean), *e.shape)), 0, -1)  # as `_by_column` lays it out
        d = np.moveaxis(np.zeros((size, *e.shape)), 0, -1)
        earlier = np.tri(e.shape[1], k=-1) * e[:, None]  # row j of `earlier @ x` is Σ_{k<j} e_k x_k
        c_inverse_earlier = earlier @ c_inverse

        def add(place: slice, q: Floats, change: Floats) -> None:
            """Add (7) for parameters whose V′ is diag(change) A + Aᵀ diag(change), given q = C⁻¹Aᵀ."""
            m[..., place] += (c_inverse * (earlier @ q) + q * c_inverse_earlier) @ change
            d[..., place] += (c_inverse * q) @ change

        # The derivatives of (3) through a, through σ², through ρ, and through v.
        add(layout.places["scale"], c_inverse @ self.signal, bases["scale"])
        add(layout.places["noise"], c_inverse / 2, self.at.noise_var[..., None] * bases["noise"])
        add(layout.places["pull"], c_inverse @ (self.markov.mT - self.markov), bases["pulled"])
        add(
            layout.markov,
            c_inverse @ self.decay.mT.copy(),
            self.batch.at_points(self.process.markov_jacobian),
        )

        # Through f: for a coefficient of component r, S = b f_rᵀ + f_r bᵀ, where f here stands for C⁻¹ a f.
        f = c_inverse @ self.loadings
        b, f, b_earlier, f_earlier = map(_by_column, (b, f, earlier @ b, earlier @ f))
        for r, name in enumerate(COMPONENTS):
            m[..., layout.places[name]] = b * f_earlier[..., r, None] + f[..., r, None] * b_earlier
            d[..., layout.places[name]] = b * f[..., r, None]

        m[..., size:] = c_inverse @ bases["mean"]  # the term C⁻¹μ′
        return m, d

    def _truncate(
        self, entry_limit: EntryLimit, m: Floats, d: Floats, scores: Floats, information: Floats
    ) -> None:
        """Correct (8) and (9) in place to (12), given M and D of the first values.

        They took the first innovation for a whole normal, but it has the moments (11).
        """
        c = self._cut(entry_limit)[:, None]
        first = hazard(c)
        second = 1 + c * first
        third = (c**2 + 2) * first
        fourth = 3 + (c**3 + 3 * c) * first

        m = entry_limit.side * m
        scores -= first * m + (second - 1) * d
        # A whole normal has var e = 1, var e² = 2 and cov(e, e²) = 0.
        of_mean = m.T @ ((second - first**2 - 1) * m)
        of_sd = d.T @ ((fourth - second**2 - 2) * d)
        cross = m.T @ ((third - first * second) * d)
        information += of_mean + of_sd + cross + cross.T


def _decay(scale: Floats, pulled: Floats) -> Floats:
    """Return a_j a_k ρ_jk of (3) for j < k, half of it for j = k, and 0 below the diagonal."""
    decay = np.einsum("nj,nk->njk", scale * np.exp(pulled), scale * np.exp(-pulled))  # (2)
    size = scale.shape[1]
    return np.asarray(decay * (np.tri(size).T - np.eye(size) / 2))


def _by_column(array: Floats) -> Floats:
    """Return the same subjects × points × columns with each column together in memory, which is quicker."""
    return np.moveaxis(np.moveaxis(array, -1, 0).copy(), 0, -1)


def _sum_of_products(vectors: Floats) -> Floats:
    """Return Σ xxᵀ over all leading axes."""
    flat = vectors.reshape(-1, vectors.shape[-1])
    return flat.T @ flat


def hazard(z: Floats) -> Floats:
    """Return E(Z | Z > z) for a standard normal Z."""
    return np.asarray(np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))
