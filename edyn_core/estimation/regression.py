"""The regression of one function of the curves on others, at each time, from their joint covariance.

With the terms T(t) and the response Y(t) linear in the same scores, T = A(t) ξ and Y = a(t)ᵀξ, the
coefficients are (AAᵀ)⁻¹Aa. With the level as the only term and the speed as the response, that is (7).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edyn_core.base.arrays import TINY, Floats

_RIDGE = 1e-9  # of each variance, so that terms that coincide can still be solved for

Term = tuple[int, int]  # which series, and which of its derivatives


@dataclass(frozen=True, eq=False)
class Regression:
    """A regression at each time of the grid, which runs along the first axis."""

    coefficients: Floats  # grid × terms
    inverse: Floats  # of the terms' covariance
    r2: Floats

    @classmethod
    def of(cls, terms: Floats, response: Floats) -> Self:
        """Return the regression, given the loadings A, grid × terms × scores, and a, grid × scores."""
        covariance = terms @ terms.mT
        with_response = np.matvec(terms, response)
        identity = np.eye(terms.shape[1])
        inverse = np.linalg.inv(covariance * (1 + _RIDGE * identity) + 1e-150 * identity)
        coefficients = np.matvec(inverse, with_response)
        explained = np.vecdot(coefficients, with_response) / np.maximum(np.vecdot(response, response), TINY)
        return cls(coefficients, np.asarray(inverse, dtype=float), np.clip(explained, 0, 1))
