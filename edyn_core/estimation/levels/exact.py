"""Values that hold are known at every time, so their moments need no model. Errors are the jackknife's."""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.data.step_functions import values_at
from edyn_core.estimation.design import jackknife_groups
from edyn_core.estimation.levels.contract import Moments, Quantity
from edyn_core.uncertainty.linearisation import Linearisation

# The jackknife's variance of a second moment has fewer degrees of freedom than that of a mean: a quarter as
# many if the values at the two times are independent normals, and more if they go together.
_LONG_TAILS = 3
_MOST_GROUPS = 300  # the error is then known to about 4%


@dataclass(frozen=True, eq=False)
class ExactLevels:
    data: Observations

    def linearised(self, early: Floats, late: Floats, quantity: Quantity) -> Linearisation:
        """A pair of times is judged on the subjects whose value is known at the earlier one."""
        times, (s, t) = np.unique([early, late], return_inverse=True)
        values = values_at(self.data, times)
        known = np.isfinite(values)
        centre = np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        x, known = np.where(known, values - centre, 0), known.astype(float)

        def sums(rows: Floats, seen: Floats) -> list[Floats]:
            first, second = seen.T @ rows, seen.T @ rows**2
            return [
                seen.sum(axis=0)[s],
                first[s, s],
                first[s, t],
                second[s, s],
                (rows.T @ rows)[s, t],
                second[s, t],
            ]

        parts = np.array([sums(x[group], known[group]) for group in jackknife_groups(len(x), _MOST_GROUPS)])
        n, a, b, aa, ab, bb = (parts.sum(axis=0) - np.insert(parts, 0, 0, axis=0)).swapaxes(0, 1)
        n = np.where(n > 1, n, np.nan)
        second = (np.array([aa, ab, bb]) - np.array([a * a, a * b, b * b]) / n) / (n - 1)
        found, groups = quantity(Moments(centre[t] + b / n, *second)), len(parts)
        terms = (found[1:].mean(axis=0) - found[1:]) * np.sqrt((groups - 1) / groups)
        return Linearisation.from_sandwich(found[0], terms, max((groups - 1) / _LONG_TAILS, 4))
