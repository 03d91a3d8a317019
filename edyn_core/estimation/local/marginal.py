"""The Gaussian likelihood of the observations, with the scores integrated out."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar

from edyn_core.arrays import Floats
from edyn_core.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.scores import NOISE_FLOOR, Projections, projections

# One variance and one count need no more data than this.
_SAMPLE_SUBJECTS = 2000
_SAMPLE_ROWS = 100_000
_LEAST_SUBJECTS = 20


@dataclass(frozen=True, eq=False)
class Marginal:
    """−2 log likelihood as a function of σ², for each number of leading components."""

    projections: Projections
    squares: float  # Σ (Y − μ)²
    rows: int
    floor: float  # of σ²

    @classmethod
    def of(cls, components: Components, data: Observations) -> Self:
        """Large data are represented by an evenly spread sample of their subjects."""
        data = _sample(data) or data
        (block,) = projections(components, data)
        residuals = data.value - np.interp(data.time, components.t, components.mean)
        floor = NOISE_FLOOR * float(components.var_x.max())
        return cls(block, float(residuals @ residuals), len(residuals), floor)

    def deviance(self, k: int, noise_var: float) -> float:
        """Σ log|Σ_i| + r_iᵀ Σ_i⁻¹ r_i, through the K × K systems of equation (23)."""
        block = Projections(self.projections.gram[: k * (k + 1) // 2], self.projections.residual[:k])
        system = block.eliminate(noise_var)
        explained = sum(z @ x for z, x in zip(system.reduced, system.scaled, strict=True))
        log_determinant = np.log(np.maximum(system.pivots, 1)).sum() + self.rows * np.log(noise_var)
        return float(log_determinant + self.squares / noise_var - explained)

    def best_noise_var(self, k: int) -> float:
        most = max(2 * self.squares / self.rows, 2 * self.floor)
        best = minimize_scalar(
            lambda x: self.deviance(k, most * np.exp(x)),
            bounds=(np.log(self.floor / most), 0),
            options={"xatol": 1e-3},
        )
        return float(most * np.exp(best.x))


@cached(0.02)
def _sample(data: Observations) -> Observations | None:
    """None where all the subjects will do."""
    n = len(data.subjects)
    size = min(_SAMPLE_SUBJECTS, max(_LEAST_SUBJECTS, _SAMPLE_ROWS * n // len(data.time)))
    if size >= n:
        return None
    paired = np.flatnonzero(data.counts > 1)  # single points cannot tell noise from signal
    wanted = np.zeros(n, dtype=bool)
    wanted[paired[np.linspace(0, len(paired) - 1, size).astype(np.intp)]] = True
    return data.keep_subjects(wanted)
