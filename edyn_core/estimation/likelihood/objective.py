"""The Gaussian likelihood of y = B (m + L z) + ε, z ~ N(0, I), with its derivatives.

Θ = [m L] holds the coefficients, and derivatives are taken in (Θ column by column, log σ²).
For one subject, with e = y − Bm and V = B L Lᵀ Bᵀ + σ²I,

    z = E(z | y),   C = var(z | y),   a = BᵀV⁻¹e,   W = BᵀV⁻¹B,   F = W L.

The mean is treated as a component whose score is known to be 1.
"""

from dataclasses import dataclass

import numpy as np

from edyn_core.arrays import Floats
from edyn_core.estimation.likelihood.sums import Sums, layout

_CHUNK = 2048  # subjects at a time, so that the work stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Parameters:
    theta: Floats  # basis size × (1 + rank)
    noise_var: float

    @property
    def rank(self) -> int:
        return int(self.theta.shape[1]) - 1


@dataclass(frozen=True, eq=False)
class Curvature:
    observed: Floats  # the Hessian of minus the log-likelihood
    metric: Floats  # its leading term, which is never negative


def deviance(sums: Sums, at: Parameters) -> tuple[float, Floats]:
    """Minus the log-likelihood, less a constant, and its gradient."""
    k, s2 = at.rank, at.noise_var
    t = _contrasts(at)
    value = freedom = 0.0
    second = np.zeros(((k + 1) ** 2, sums.entries.shape[1]))
    for start in range(0, len(sums.counts), _CHUNK):
        part = sums.take(slice(start, start + _CHUNK))
        z, c, quadratic, log_det = _condition(part, at)
        value += float(part.weights @ (part.counts * np.log(s2) + log_det + quadratic)) / 2
        freedom += float(part.weights @ part.counts)
        second += ((z[:, None] * z + c) * part.weights).reshape(len(second), -1) @ part.entries
    # By Fisher's identity the gradient is that of the expected complete-data likelihood.
    pull = np.einsum("klab,bl->ak", sums.unpack(second.reshape(k + 1, k + 1, -1)), t) / s2
    return value, np.append(pull[:-1].T, (freedom - np.sum(pull * t)) / 2)


def curvature(sums: Sums, at: Parameters) -> Curvature:
    z, c, a, w, f, residual = _subject_terms(sums, at)
    weights, size = sums.weights, at.theta.size
    zz = z[:, :, None] * z[:, None]
    gradients = a[:, :, None] * z[:, None] - f
    cz = np.einsum("nkl,nl->nk", c, z)

    metric = np.zeros((size + 1, size + 1))
    metric[:-1, :-1] = _kronecker(weights, zz + c, w)
    unexplained = sums.counts - at.rank + (c * c).sum((1, 2))
    metric[-1, -1] = weights @ unexplained / 2

    observed = metric.copy()
    observed[:-1, :-1] -= _kronecker(weights, c - zz, a[:, :, None] * a[:, None]) + _crossed(
        weights, gradients
    )
    mixed = (z.T * weights) @ (a - np.einsum("nak,nk->na", f, z)) + (cz.T * weights) @ a
    observed[-1, :-1] = observed[:-1, -1] = (mixed - np.tensordot(weights, f @ c, 1).T).ravel()
    traces = np.trace(c, axis1=1, axis2=2) - (c * c).sum((1, 2))
    observed[-1, -1] = weights @ (residual - 2 * (cz * z).sum(1) + traces) / 2
    return Curvature(observed, metric)


def information(sums: Sums, at: Parameters) -> Floats:
    """Fisher's expected information about Θ. The mean's block is orthogonal to the rest."""
    _, c, _, w, f, _ = _subject_terms(sums, at)
    return _kronecker(sums.weights, np.eye(at.rank + 1) - c, w) + _crossed(sums.weights, f)


def subject_scores(sums: Sums, at: Parameters) -> Floats:
    """Each subject's gradient of the log-likelihood in Θ."""
    z, _, a, _, f, _ = _subject_terms(sums, at)
    return (a[:, :, None] * z[:, None] - f).transpose(0, 2, 1).reshape(len(z), -1)


def mean_information(sums: Sums, at: Parameters) -> Floats:
    """Σ W: the information about the mean, and about a small change in any one component."""
    return np.tensordot(sums.weights, _subject_terms(sums, at)[3], 1)


def _contrasts(at: Parameters) -> Floats:
    """T for which [B y] T = [Bm − y, BL]."""
    return np.vstack([at.theta, -np.eye(1, at.rank + 1)])


def _condition(sums: Sums, at: Parameters) -> tuple[Floats, Floats, Floats, Floats]:
    """z, C, eᵀV⁻¹e and log det(V / σ²), with the subjects along the last axis."""
    t, (rows, columns) = _contrasts(at), layout(sums.size)
    products = t[rows, :, None] * t[columns, None]
    products = (products + products.transpose(0, 2, 1)) / np.where(rows == columns, 2, 1)[:, None, None]
    m = (products.reshape(len(rows), -1).T / at.noise_var) @ sums.entries.T
    m = m.reshape(at.rank + 1, at.rank + 1, -1)
    scores = np.arange(1, at.rank + 1)
    m[scores, scores] += 1
    # Sweeping all subjects at once is several times faster than a batch of tiny inversions.
    log_det = np.zeros(m.shape[-1])
    for j in scores:
        pivot = np.maximum(m[j, j], 1)  # below 1 only by rounding
        log_det += np.log(pivot)
        row = m[j] / pivot
        m -= m[j, :, None] * row
        m[j] = m[:, j] = row
        m[j, j] = -1 / pivot
    quadratic, z = m[0, 0].copy(), -m[0]
    z[0] = 1
    m[0] = m[:, 0] = 0
    return z, -m, quadratic, log_det


def _subject_terms(sums: Sums, at: Parameters) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """z, C, a, W, F and the residual sum of squares over σ², with the subjects along the first axis."""
    z, c, quadratic, _ = _condition(sums, at)
    z, c = z.T.copy(), c.transpose(2, 0, 1).copy()
    gram = sums.unpack(sums.entries / at.noise_var)
    g = (gram.reshape(-1, sums.size + 1) @ _contrasts(at)).reshape(len(z), sums.size + 1, -1)[:, :-1]
    f = g @ c
    w = gram[:, :-1, :-1] - f @ g.transpose(0, 2, 1).copy()
    return z, c, -np.einsum("nak,nk->na", g, z), w, f, quadratic - (z[:, 1:] ** 2).sum(1)


def _kronecker(weights: Floats, small: Floats, large: Floats) -> Floats:
    """The weighted sum over subjects of small ⊗ large."""
    n, k, p = len(weights), small.shape[1], large.shape[1]
    total = (small.reshape(n, -1).T * weights) @ large.reshape(n, -1)
    return total.reshape(k, k, p, p).transpose(0, 2, 1, 3).reshape(k * p, k * p)


def _crossed(weights: Floats, d: Floats) -> Floats:
    """The weighted sum over subjects of d[a, l] d[b, k], in row (k, a) and column (l, b)."""
    n, p, k = d.shape
    flat = d.reshape(n, -1) * np.sqrt(weights)[:, None]
    return (flat.T @ flat).reshape(p, k, p, k).transpose(3, 0, 1, 2).reshape(k * p, k * p)
