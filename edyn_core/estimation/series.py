"""Several things measured of the same subjects, and what an estimate of their joint covariance offers."""

from collections.abc import Sequence
from typing import Protocol

from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.regression import Regression, Term
from edyn_core.uncertainty.linearisation import Linearisation

# A measurement over time, or one number for each subject of the first series, NaN where it is unknown.
Series = Observations | Floats


class JointCovariance(Protocol):
    def regression(self, terms: Sequence[Term], response: Term) -> Regression: ...
    def influence(self, terms: Sequence[Term], response: Term) -> Linearisation:
        """Return the regression's coefficients, terms × grid, with their errors."""
