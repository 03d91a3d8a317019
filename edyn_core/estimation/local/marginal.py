"""The Gaussian likelihood of the observations, with the scores integrated out."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize_scalar

from edyn_core.base.arrays import Bools
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.linalg import Tridiagonal
from edyn_core.estimation.scores import NOISE_FLOOR, Projections, projections

# Limits on time: one variance and one count need no more data than this.
_SAMPLE_SUBJECTS = 2000
_SAMPLE_ROWS = 100_000
_LEAST_SUBJECTS = 20


class Likeliest(NamedTuple):
    noise_var: float
    deviance: float


@dataclass(frozen=True, eq=False)
class Marginal:
    """−2 log likelihood as a function of σ², for each number of leading components."""

    projections: Projections
    squares: float  # Σ (Y − μ)²
    rows: int
    floor: float  # of σ²

    @classmethod
    def of(cls, *parts: tuple[Components, Observations]) -> Self:
        """Return the likelihood of groups of subjects taken together, each under its own components."""
        blocks = [block for components, data in parts for block in projections(components, data)]
        residuals = np.concatenate([components.deviations(data) for components, data in parts])
        squares, rows = float(residuals @ residuals), len(residuals)
        variance = max(squares / rows, *(float(components.var_x.max()) for components, _ in parts))
        whole = Projections(np.hstack([b.gram for b in blocks]), np.hstack([b.residual for b in blocks]))
        return cls(whole, squares, rows, max(NOISE_FLOOR * variance, 1e-200))

    def best(self, k: int, precision: float = 1e-3) -> Likeliest:
        """Return the σ² that minimises Σ log|Σ_i| + r_iᵀ Σ_i⁻¹ r_i, to this `precision` in its logarithm.

        The terms come from the K × K systems of equation (23).
        """
        systems = Tridiagonal.of(self.projections.leading_gram(k), self.projections.residual[:k])

        def deviance(noise_var: float) -> float:
            log_determinant, explained = (part.sum() for part in systems.shifted(noise_var))
            return float(
                log_determinant + self.rows * np.log(noise_var) + (self.squares - explained) / noise_var
            )

        most = max(2 * self.squares / self.rows, 2 * self.floor)
        minimum = minimize_scalar(
            lambda x: deviance(most * np.exp(x)),
            bounds=(np.log(self.floor / most), 0),
            options={"xatol": precision},
        )
        return Likeliest(float(most * np.exp(minimum.x)), float(minimum.fun))


def sample(data: Observations) -> Bools:
    """Return which subjects are used: all or, of large data, an evenly spread sample."""
    n, size = len(data.subjects), _sample_size(data)
    if size >= n:
        return np.ones(n, dtype=bool)
    paired = np.flatnonzero(data.counts > 1)  # single points cannot tell noise from signal
    wanted = np.zeros(n, dtype=bool)
    wanted[paired[np.linspace(0, len(paired) - 1, size).astype(np.intp)]] = True
    return wanted


def sampled(data: Observations) -> Observations:
    """Return the rows of the `sample`. Small data are returned themselves, so they share their cache."""
    return data if _sample_size(data) >= len(data.subjects) else _thinned(data)


@cached
def _thinned(data: Observations) -> Observations:
    return data.keep_subjects(sample(data))


def _sample_size(data: Observations) -> int:
    return min(_SAMPLE_SUBJECTS, max(_LEAST_SUBJECTS, _SAMPLE_ROWS * len(data.subjects) // len(data.time)))
