"""The Gaussian likelihood of the observations, with the scores integrated out."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar

from edyn_core.base.arrays import Bools
from edyn_core.base.cache import cached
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
    def of(cls, *parts: tuple[Components, Observations]) -> Self:
        """Of groups of subjects taken together, each under its own components."""
        blocks = [block for components, data in parts for block in projections(components, data)]
        residuals = np.concatenate([components.deviations(data) for components, data in parts])
        squares, rows = float(residuals @ residuals), len(residuals)
        variance = max(squares / rows, *(float(components.var_x.max()) for components, _ in parts))
        whole = Projections(np.hstack([b.gram for b in blocks]), np.hstack([b.residual for b in blocks]))
        return cls(whole, squares, rows, max(NOISE_FLOOR * variance, 1e-200))

    def deviance(self, k: int, noise_var: float) -> float:
        """Σ log|Σ_i| + r_iᵀ Σ_i⁻¹ r_i, through the K × K systems of equation (23)."""
        block = Projections(self.projections.gram[: k * (k + 1) // 2], self.projections.residual[:k])
        system = block.eliminate(noise_var)
        explained = system.quadratic().sum()
        log_determinant = np.log(np.maximum(system.pivots, 1)).sum() + self.rows * np.log(noise_var)
        return float(log_determinant + self.squares / noise_var - explained)

    def best_noise_var(self, k: int, precision: float = 1e-3) -> float:
        most = max(2 * self.squares / self.rows, 2 * self.floor)
        best = minimize_scalar(
            lambda x: self.deviance(k, most * np.exp(x)),
            bounds=(np.log(self.floor / most), 0),
            options={"xatol": precision},
        )
        return float(most * np.exp(best.x))


def sample(data: Observations) -> Bools:
    """All subjects or, of large data, an evenly spread sample."""
    n = len(data.subjects)
    size = min(_SAMPLE_SUBJECTS, max(_LEAST_SUBJECTS, _SAMPLE_ROWS * n // len(data.time)))
    wanted = np.full(n, size >= n)
    paired = np.flatnonzero(data.counts > 1)  # single points cannot tell noise from signal
    wanted[paired[np.linspace(0, len(paired) - 1, size).astype(np.intp)]] = True
    return wanted


@cached
def sampled(data: Observations) -> Observations:
    return data.keep_subjects(sample(data))
