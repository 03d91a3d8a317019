"""The Gaussian likelihood of y = B (m + L ξ) + ε, ξ ~ N(0, I), with its derivatives.

Θ = [m L] holds the coefficients: the mean is a component whose score is known to be 1. For a subject
with n observations, e = y − Bm and V = B L Lᵀ Bᵀ + σ²I,

    loss = ½ (log det V + eᵀV⁻¹e)

    z = E(1, ξ | y)      C = var(1, ξ | y)      a = BᵀV⁻¹e      W = BᵀV⁻¹B      F = W [0 L]

With G = Bᵀ[−e, BL] / σ², Woodbury's identity gives a = −Gz, F = GC and W = BᵀB / σ² − FGᵀ.

Derivatives are taken in Θ, column by column, and then in s = log σ². Every Σ is over subjects,
with their weights.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.likelihood.sums import SubjectSums, symmetric, upper_triangle
from edyn_core.estimation.linalg import Elimination


@dataclass(frozen=True, eq=False)
class Parameters:
    theta: Floats  # basis size × (1 + rank)
    noise_var: float

    @classmethod
    def of(cls, mean: Floats, loadings: Floats, noise_var: float) -> Self:
        return cls(np.column_stack([mean, loadings]), noise_var)

    @property
    def mean(self) -> Floats:
        return self.theta[:, 0]

    @property
    def loadings(self) -> Floats:
        return self.theta[:, 1:]

    @property
    def without_mean(self) -> Floats:
        """[0 L]: the loadings in the places that they have in Θ."""
        return np.column_stack([np.zeros(len(self.theta)), self.loadings])

    @property
    def rank(self) -> int:
        return int(self.theta.shape[1]) - 1

    @cached_property
    def contrasts(self) -> Floats:
        """T for which [B y] T = [−e, BL]. So [B y] T (1, ξ) = −ε."""
        return np.vstack([self.theta, -np.eye(1, self.rank + 1)])


@dataclass(frozen=True, eq=False)
class Conditional:
    """The scores given the observations, with the subjects along the last axis.

    With Ψ = BL, var(ξ | y) = (I + ΨᵀΨ/σ²)⁻¹, and E(ξ | y) is that times Ψᵀe/σ².
    """

    z: Floats
    c: Floats
    quadratic: Floats  # eᵀV⁻¹e
    log_det: Floats  # of V

    @classmethod
    def of(cls, sums: SubjectSums, at: Parameters) -> Self:
        products = sums.sandwiches(at.contrasts / np.sqrt(at.noise_var))
        e_e, psi_e, psi_psi = products[0, 0], -products[1:, 0], products[1:, 1:]
        system = Elimination.of(np.eye(at.rank)[:, :, None] + psi_psi, psi_e)
        z, c = np.ones_like(products[0]), np.zeros_like(products)
        z[1:], c[1:, 1:] = system.solution(), system.inverse()
        pivots = np.maximum(system.pivots, 1)  # below 1 only by rounding
        log_det = sums.counts * np.log(at.noise_var) + np.log(pivots).sum(0)
        return cls(z, c, quadratic=e_e - system.quadratic(), log_det=log_det)


@dataclass(frozen=True, eq=False)
class Terms:
    """The letters of the module's docstring, with the subjects along the first axis.

    G, F and the score lie in memory column by column, so that sums over subjects and columns need no copy.
    """

    sums: SubjectSums
    noise_var: float
    z: Floats
    c: Floats
    g: Floats
    a: Floats
    f: Floats
    residual: Floats  # |y − BΘz|² / σ²

    @classmethod
    def of(cls, sums: SubjectSums, at: Parameters, given: Conditional | None = None) -> Self:
        given = given or Conditional.of(sums, at)
        z, c = given.z.T.copy(), given.c.T.copy()
        g = sums.times(at.contrasts / at.noise_var)
        f = (c @ g.mT).mT  # GC, since C is symmetric
        residual = given.quadratic - (z[:, 1:] ** 2).sum(1)
        return cls(sums, at.noise_var, z, c, g, a=-np.matvec(g, z), f=f, residual=residual)

    @cached_property
    def score(self) -> Floats:
        """The gradient of each subject's log-likelihood in Θ: a zᵀ − F."""
        return _outer(self.z, self.a).mT - self.f

    def with_w(self, small: Floats) -> Floats:
        """Return Σ small ⊗ W, given each subject's symmetric `small`."""
        rows, columns = upper_triangle(small.shape[1])
        factors = small[:, rows, columns].T
        p = self.sums.size
        f_g = (self.f @ self.g.mT).reshape(len(small), -1)
        explained = (f_g.T @ (factors * self.sums.weights).T).T  # the long side first is quicker
        plain = self.sums.total(factors)[:, :p, :p] / self.noise_var
        return _from_blocks(plain - explained.reshape(-1, p, p))

    @property
    def mean_information(self) -> Floats:
        """Σ W: the information about the mean, and about a small change in any one component."""
        plain = self.sums.total(np.ones(len(self.z)))[:-1, :-1] / self.noise_var
        return np.asarray(plain - _summed_products(self.sums.weights, self.f, self.g))

    @property
    def information(self) -> Floats:
        """Fisher's expected information about Θ: Σ (I − C) ⊗ W + F ⊠ F."""
        return self.with_w(np.eye(self.c.shape[1]) - self.c) + _crossed(self.sums.weights, self.f)

    @property
    def subject_scores(self) -> Floats:
        """Each subject's `score`, column by column."""
        return self.score.mT.reshape(len(self.z), -1)


@dataclass(frozen=True, eq=False)
class Curvature:
    observed: Floats  # the Hessian of the loss
    metric: Floats  # its leading term, which is positive semi-definite


def loss(sums: SubjectSums, at: Parameters, given: Conditional | None = None) -> tuple[float, Floats]:
    """Return the loss and its gradient, which by Fisher's identity is that expected of the complete data:

    ∂/∂Θ = −Σ E{Bᵀε (1, ξ)ᵀ | y} / σ²        ∂/∂s = ½ Σ {n − E(εᵀε | y) / σ²}

    A caller that has the conditional distribution passes it as `given`, here and to `curvature`.
    """
    parts = [(sums, given)] if given else ((block, Conditional.of(block, at)) for block in sums.blocks())
    t = at.contrasts
    value = 0.0
    pull = np.zeros_like(t)  # −Σ E{[B y]ᵀε (1, ξ)ᵀ | y} / σ²
    for block, scores in parts:
        value += float(block.weights @ (scores.log_det + scores.quadratic)) / 2
        second_moments = scores.z[:, None] * scores.z + scores.c
        # totals[k, l] is Σ E(z_k z_l | y) [B y]ᵀ[B y], and column k of the pull is Σ_l totals[k, l] T[:, l].
        totals = block.symmetric_total(second_moments)
        pull += np.einsum("klab,bl->ak", totals, t) / at.noise_var
    return value, np.append(pull[:-1].T, (sums.weights @ sums.counts - np.sum(pull * t)) / 2)


def curvature(sums: SubjectSums, at: Parameters, given: Conditional | None = None) -> Curvature:
    """Return the second derivatives of the loss, with ⊠ as in `_crossed`:

    ∂²/∂Θ²  = Σ (zzᵀ + C) ⊗ W − (C − zzᵀ) ⊗ aaᵀ − (azᵀ − F) ⊠ (azᵀ − F)
    ∂²/∂Θ∂s = Σ a (z + Cz)ᵀ − F (zzᵀ + C)
    ∂²/∂s²  = ½ Σ |y − BΘz|² / σ² − 2 zᵀCz + tr C − tr C²
    """
    terms = Terms.of(sums, at, given)
    weights = sums.weights
    z, c, a, f = terms.z, terms.c, terms.a, terms.f
    zz, cz = _outer(z, z), np.matvec(c, z)
    trace_cc = (c * c).sum((1, 2))

    second_moments = zz + c
    leading = terms.with_w(second_moments)
    theta_theta = leading - _with_squares(weights, c - zz, a) - _crossed(weights, terms.score)
    theta_s = a.T @ (weights[:, None] * (z + cz)) - _summed_products(weights, f, second_moments.mT)
    s_s = weights @ (terms.residual - 2 * np.vecdot(z, cz) + np.trace(c, axis1=1, axis2=2) - trace_cc) / 2
    expected_s_s = weights @ (sums.counts - at.rank + trace_cc) / 2
    return Curvature(_bordered(theta_theta, theta_s.T.ravel(), s_s), _bordered(leading, 0.0, expected_s_s))


def _outer(u: Floats, v: Floats) -> Floats:
    return np.asarray(np.einsum("ni,nj->nij", u, v))


def _summed_products(weights: Floats, u: Floats, v: Floats) -> Floats:
    """Return Σ UVᵀ, given each subject's matrices U and V."""
    columns_of_u = u.mT.reshape(-1, u.shape[1])
    columns_of_v = (weights[:, None, None] * v.mT).reshape(-1, v.shape[1])
    return np.asarray(columns_of_u.T @ columns_of_v)


def _bordered(matrix: Floats, edge: Floats | float, corner: Floats | float) -> Floats:
    """Return the matrix with one more row and column."""
    whole = np.empty((len(matrix) + 1,) * 2)
    whole[:-1, :-1], whole[-1, -1] = matrix, corner
    whole[-1, :-1] = whole[:-1, -1] = edge
    return whole


def _from_blocks(blocks: Floats) -> Floats:
    """Return the symmetric matrix whose upper triangle of symmetric blocks is given, row by row."""
    k, p = int(np.sqrt(2 * len(blocks))), blocks.shape[1]
    return symmetric(blocks, k).transpose(0, 2, 1, 3).reshape(k * p, k * p)


def _with_squares(weights: Floats, small: Floats, a: Floats) -> Floats:
    """Return Σ small ⊗ aaᵀ, from the upper triangles of both."""
    p = a.shape[1]
    by_subject = a.T.copy()
    rows, columns = upper_triangle(small.shape[1])
    first, second = upper_triangle(p)
    packed = (small[:, rows, columns].T * weights) @ (by_subject[first] * by_subject[second]).T
    return _from_blocks(np.moveaxis(symmetric(packed.T, p), -1, 0))


def _crossed(weights: Floats, d: Floats) -> Floats:
    """Return Σ D ⊠ D, which has D[a, l] D[b, k] in row (k, a) and column (l, b)."""
    n, p, k = d.shape
    flat = d.mT.reshape(n, -1) * np.sqrt(weights)[:, None]
    return (flat.T @ flat).reshape(k, p, k, p).transpose(2, 1, 0, 3).reshape(k * p, k * p)
