"""The Gaussian likelihood of y = B (m + L ξ) + ε, ξ ~ N(0, I), with its derivatives.

Θ = [m L] holds the coefficients: the mean is a component whose score is known to be 1. For a subject
with n observations, e = y − Bm and V = B L Lᵀ Bᵀ + σ²I,

    loss = ½ (log det V + eᵀV⁻¹e)

    z = E(1, ξ | y)      C = var(1, ξ | y)      a = BᵀV⁻¹e      W = BᵀV⁻¹B      F = W [0 L]

Derivatives are taken in Θ, column by column, and then in s = log σ². Every Σ is over subjects,
with their weights.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.likelihood.sums import SubjectSums
from edyn_core.estimation.linalg import Elimination


@dataclass(frozen=True, eq=False)
class Parameters:
    theta: Floats  # basis size × (1 + rank)
    noise_var: float

    @property
    def rank(self) -> int:
        return int(self.theta.shape[1]) - 1

    @property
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
        return cls(z, c, e_e - system.quadratic(), sums.counts * np.log(at.noise_var) + np.log(pivots).sum(0))


@dataclass(frozen=True, eq=False)
class Terms:
    """The letters of the module's docstring, with the subjects along the first axis."""

    z: Floats
    c: Floats
    a: Floats
    w: Floats
    f: Floats
    residual: Floats  # |y − BΘz|² / σ²

    @classmethod
    def of(cls, sums: SubjectSums, at: Parameters, given: Conditional | None = None) -> Self:
        given = given or Conditional.of(sums, at)
        z, c = given.z.T.copy(), given.c.T.copy()
        gram = sums.unpack(sums.entries / at.noise_var)
        g = np.tensordot(gram, at.contrasts, 1)[:, :-1]  # Bᵀ[−e, BL] / σ²
        f = g @ c
        w = gram[:, :-1, :-1] - f @ g.mT.copy()  # Woodbury's identity
        return cls(z, c, -np.matvec(g, z), w, f, given.quadratic - (z[:, 1:] ** 2).sum(1))

    @property
    def score(self) -> Floats:
        """The gradient of each subject's log-likelihood in Θ: a zᵀ − F."""
        return _outer(self.a, self.z) - self.f


@dataclass(frozen=True, eq=False)
class Curvature:
    observed: Floats  # the Hessian of the loss
    metric: Floats  # its leading term, which is never negative


def loss(sums: SubjectSums, at: Parameters, given: Conditional | None = None) -> tuple[float, Floats]:
    """The loss and its gradient, which by Fisher's identity is that expected of the complete data:

    ∂/∂Θ = −Σ E{Bᵀε (1, ξ)ᵀ | y} / σ²        ∂/∂s = ½ Σ {n − E(εᵀε | y) / σ²}

    A caller that has the conditional distribution passes it as `given`, here and to `curvature`.
    """
    parts = [(sums, given)] if given else ((block, Conditional.of(block, at)) for block in sums.blocks())
    value, t = 0.0, at.contrasts
    pull = np.zeros_like(t)  # −Σ E{[B y]ᵀε (1, ξ)ᵀ | y} / σ²
    for block, scores in parts:
        value += float(block.weights @ (scores.log_det + scores.quadratic)) / 2
        second_moments = scores.z[:, None] * scores.z + scores.c
        pull += np.einsum("klab,bl->ak", block.total(second_moments), t) / at.noise_var
    return value, np.append(pull[:-1].T, (sums.weights @ sums.counts - np.sum(pull * t)) / 2)


def curvature(sums: SubjectSums, at: Parameters, given: Conditional | None = None) -> Curvature:
    """The second derivatives of the loss, with ⊠ as in `_crossed`:

    ∂²/∂Θ²  = Σ (zzᵀ + C) ⊗ W − (C − zzᵀ) ⊗ aaᵀ − (azᵀ − F) ⊠ (azᵀ − F)
    ∂²/∂Θ∂s = Σ (a − Fz) zᵀ + a (Cz)ᵀ − FC
    ∂²/∂s²  = ½ Σ |y − BΘz|² / σ² − 2 zᵀCz + tr C − tr C²
    """
    each, weights = Terms.of(sums, at, given), sums.weights
    z, c, a, f = each.z, each.c, each.a, each.f
    zz, cz, trace_cc = _outer(z, z), np.matvec(c, z), (c * c).sum((1, 2))

    leading = _kronecker(weights, zz + c, each.w)
    theta_theta = leading - _kronecker(weights, c - zz, _outer(a, a)) - _crossed(weights, each.score)
    theta_s = weights @ _columns(_outer(a - np.matvec(f, z), z) + _outer(a, cz) - f @ c)
    s_s = weights @ (each.residual - 2 * np.vecdot(z, cz) + np.trace(c, axis1=1, axis2=2) - trace_cc) / 2
    expected_s_s = weights @ (sums.counts - at.rank + trace_cc) / 2
    return Curvature(_bordered(theta_theta, theta_s, s_s), _bordered(leading, 0 * theta_s, expected_s_s))


def information(sums: SubjectSums, at: Parameters) -> Floats:
    """Fisher's expected information about Θ: Σ (I − C) ⊗ W + F ⊠ F."""
    each = Terms.of(sums, at)
    return _kronecker(sums.weights, np.eye(at.rank + 1) - each.c, each.w) + _crossed(sums.weights, each.f)


def subject_scores(sums: SubjectSums, at: Parameters) -> Floats:
    """Each subject's gradient of the log-likelihood in Θ."""
    return _columns(Terms.of(sums, at).score)


def mean_information(sums: SubjectSums, at: Parameters) -> Floats:
    """Σ W: the information about the mean, and about a small change in any one component."""
    return np.tensordot(sums.weights, Terms.of(sums, at).w, 1)


def _outer(u: Floats, v: Floats) -> Floats:
    return np.asarray(np.einsum("ni,nj->nij", u, v))


def _columns(matrices: Floats) -> Floats:
    """Each subject's matrix, column by column."""
    return matrices.mT.reshape(len(matrices), -1)


def _bordered(matrix: Floats, edge: Floats, corner: Floats | float) -> Floats:
    return np.vstack([np.column_stack([matrix, edge]), np.append(edge, corner)])


def _kronecker(weights: Floats, small: Floats, large: Floats) -> Floats:
    """Σ small ⊗ large, from the upper triangle of `small`, which is symmetric."""
    n, k, p = len(weights), small.shape[1], large.shape[1]
    rows, columns = np.triu_indices(k)
    total = np.empty((k, k, p * p))
    total[rows, columns] = total[columns, rows] = (small[:, rows, columns].T * weights) @ large.reshape(n, -1)
    return total.reshape(k, k, p, p).transpose(0, 2, 1, 3).reshape(k * p, k * p)


def _crossed(weights: Floats, d: Floats) -> Floats:
    """Σ D ⊠ D, which has D[a, l] D[b, k] in row (k, a) and column (l, b)."""
    n, p, k = d.shape
    flat = d.reshape(n, -1) * np.sqrt(weights)[:, None]
    return (flat.T @ flat).reshape(p, k, p, k).transpose(3, 0, 1, 2).reshape(k * p, k * p)
