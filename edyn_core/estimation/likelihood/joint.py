"""Scores and information for Θ together with the coefficients γ of log σ²(t) = h(t)ᵀγ.

The letters are those of objective.py. For an observation j, b = b(T_j) / σ_j, ψ = Θᵀb, its residual is
r = Y_j / σ_j − ψᵀz and its leverage q = ψᵀCψ. With M_m = Σ_j h_m ψψᵀ within a subject,

    score(γ)      = ½ Σ_j h (r² + q − 1)
    I(γ_m, γ_n)   = ½ Σ_j h_m h_n (1 − 2q) + ½ tr(C M_m C M_n)
    I(Θ, γ_m)     = Σ_j h_m (b − Fψ) (Cψ)ᵀ
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.likelihood.objective import Parameters, Terms
from edyn_core.estimation.likelihood.units import Units
from edyn_core.estimation.splines import basis

NOISE_SPLINES = 6  # enough for a rise, a fall or one hump
_BLOCK_ROWS = 4000  # each row takes up to 3 KB


@dataclass(frozen=True, eq=False)
class Joint:
    """Θ comes first, column by column, and γ last."""

    scores: Floats  # subjects × parameters
    information: Floats

    @classmethod
    def of(cls, data: Observations, scale: Units, at: Parameters) -> Self:
        """Subjects are independent, so their information adds up."""
        parts = [cls._of_block(block, scale, at) for block in data.blocks(_BLOCK_ROWS)]
        return cls(
            np.vstack([part.scores for part in parts]), np.sum([part.information for part in parts], axis=0)
        )

    @classmethod
    def _of_block(cls, data: Observations, scale: Units, at: Parameters) -> Self:
        size, owner, starts, u = len(at.theta), data.owner, data.offsets[:-1], scale.times(data)
        sums = scale.sums(data, size)
        each, sd = Terms.of(sums, at), np.sqrt(at.noise_var * scale.noise_shape(u))
        h, b = basis(NOISE_SPLINES, u), basis(size, u) / sd[:, None]
        psi = b @ at.theta
        c_psi = np.matvec(each.c[owner], psi)
        r, q = scale.values(data) / sd - np.vecdot(psi, each.z[owner]), np.vecdot(psi, c_psi)

        noise_scores = np.add.reduceat(h * (r**2 + q - 1)[:, None], starts) / 2
        c_psi_psi, rows = (c_psi[:, :, None] * psi[:, None]).reshape(len(u), -1), np.arange(len(u))
        by_subject = [sparse.csr_array((h_m, rows, data.offsets)) for h_m in h.T]
        c_m = np.array([(weights @ c_psi_psi).reshape(each.c.shape) for weights in by_subject])
        noise_noise = ((h.T * (1 - 2 * q)) @ h + np.tensordot(c_m, c_m.mT, ([1, 2, 3], [1, 2, 3]))) / 2
        left = b - np.matvec(each.f[owner], psi)
        cross = np.array([((c_psi.T * h_m) @ left).ravel() for h_m in h.T])
        return cls(
            np.hstack([each.subject_scores, noise_scores]),
            np.block([[each.information, cross.T], [cross, noise_noise]]),
        )

    def efficient(self, prior: Floats) -> tuple[Floats, Floats]:
        """Each subject's score for γ, and the information about it, that are left once Θ is estimated."""
        size = len(prior)
        own, cross = self.information[:size, :size] + prior, self.information[:size, size:]
        regression = np.linalg.solve(own, cross)
        return (
            self.scores[:, size:] - self.scores[:, :size] @ regression,
            self.information[size:, size:] - cross.T @ regression,
        )
