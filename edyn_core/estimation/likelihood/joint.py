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
from edyn_core.estimation.likelihood.standardisation import Standardisation
from edyn_core.estimation.splines import basis

NOISE_SPLINES = 6  # enough for a rise, a fall or one hump
_BLOCK_ROWS = 4000  # each row takes up to 3 KB


@dataclass(frozen=True, eq=False)
class Joint:
    """Θ comes first, column by column, and γ last."""

    scores: Floats  # subjects × parameters
    information: Floats

    @classmethod
    def of(cls, data: Observations, scale: Standardisation, at: Parameters) -> Self:
        """Return the scores and information. Subjects are independent, so that of blocks adds up."""
        parts = [cls._of_block(block, scale, at) for block in data.blocks(_BLOCK_ROWS)]
        return cls(
            scores=np.vstack([part.scores for part in parts]),
            information=np.sum([part.information for part in parts], axis=0),
        )

    @classmethod
    def _of_block(cls, data: Observations, scale: Standardisation, at: Parameters) -> Self:
        """Return the three formulas of the module's docstring for a few subjects, beside the terms of Θ."""
        size, owner = len(at.theta), data.owner
        terms = Terms.of(scale.sums(data, size), at)
        u = scale.times(data)
        sd = np.sqrt(at.noise_var * scale.noise_shape(u))
        h = basis(NOISE_SPLINES, u)
        b = basis(size, u) / sd[:, None]
        psi = b @ at.theta
        c_psi = np.matvec(terms.c[owner], psi)
        r = scale.values(data) / sd - np.vecdot(psi, terms.z[owner])
        q = np.vecdot(psi, c_psi)

        # score(γ)
        noise_scores = np.add.reduceat(h * (r**2 + q - 1)[:, None], data.offsets[:-1]) / 2

        # I(γ, γ), from C M_m for each m and each subject
        c_psi_psi = (c_psi[:, :, None] * psi[:, None]).reshape(len(u), -1)
        by_subject = [sparse.csr_array((h_m, np.arange(len(u)), data.offsets)) for h_m in h.T]
        c_m = np.array([(weights @ c_psi_psi).reshape(terms.c.shape) for weights in by_subject])
        traces = np.tensordot(c_m, c_m.mT, ([1, 2, 3], [1, 2, 3]))
        noise_noise = ((h.T * (1 - 2 * q)) @ h + traces) / 2

        # I(Θ, γ)
        b_less_f_psi = b - np.matvec(terms.f[owner], psi)
        cross = np.array([((c_psi.T * h_m) @ b_less_f_psi).ravel() for h_m in h.T])
        return cls(
            scores=np.hstack([terms.subject_scores, noise_scores]),
            information=np.block([[terms.information, cross.T], [cross, noise_noise]]),
        )

    def efficient(self, prior: Floats) -> tuple[Floats, Floats]:
        """Return each subject's score for γ, and the information about it, that are left once Θ is estimated.

        `prior` is the precision of the prior on Θ.
        """
        theta, gamma = slice(len(prior)), slice(len(prior), None)
        cross = self.information[theta, gamma]
        regression = np.linalg.solve(self.information[theta, theta] + prior, cross)
        scores = self.scores[:, gamma] - self.scores[:, theta] @ regression
        return scores, self.information[gamma, gamma] - cross.T @ regression
