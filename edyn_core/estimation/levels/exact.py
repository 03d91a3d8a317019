"""The moments of step-valued data. These are known at every time, so their moments need no model.

For two times s ≤ t, among the n subjects whose value is known at s,

    μ(t) = Σ X_i(t) / n          G(s, t) = Σ {X_i(s) − X̄(s)} {X_i(t) − X̄(t)} / (n − 1)

and likewise G(s, s) and G(t, t). The error of a function q of these is the jackknife's. With q_j its value
without group j of the subjects, for g groups,

    var q ≈ (g − 1) / g · Σ_j (q_j − q̄)²

(Efron & Tibshirani 1993, *An Introduction to the Bootstrap*, chapter 11). See "Values that hold" in
docs/findings.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.data.step_functions import values_at
from edyn_core.estimation.design import jackknife_groups
from edyn_core.estimation.levels.contract import Moments, Quantity
from edyn_core.uncertainty.linearisation import Linearisation

# The jackknife's variance of a second moment has fewer degrees of freedom than that of a mean: a quarter as
# many if the values at the two times are independent normals, and more if they go together.
_LONG_TAILS = 3
_FEWEST_DF = 4  # rule of thumb
_MOST_GROUPS = 300  # the error is then known to about 4%


class _Sums(NamedTuple):
    """For each pair of times, sums over subjects of their value a at the earlier and b at the later."""

    n: Floats
    a: Floats
    b: Floats
    aa: Floats
    ab: Floats
    bb: Floats


@dataclass(frozen=True, eq=False)
class ExactLevels:
    data: Observations

    def linearised(self, early: Floats, late: Floats, quantity: Quantity) -> Linearisation:
        """Return the quantity with its error. A pair of times rests on the subjects known at the earlier."""
        times, (s, t) = np.unique([early, late], return_inverse=True)
        values = values_at(self.data, times)
        known = np.isfinite(values)
        centre = np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        centred = np.where(known, values - centre, 0)

        groups = jackknife_groups(len(values), _MOST_GROUPS)
        by_group = np.array([_sums(centred[group], known[group].astype(float), s, t) for group in groups])
        left_out = np.insert(by_group, 0, 0, axis=0)  # first nobody, then each group in turn
        sums = _Sums(*(by_group.sum(axis=0) - left_out).swapaxes(0, 1))

        n = np.where(sums.n > 1, sums.n, np.nan)
        moments = Moments(
            mean=centre[t] + sums.b / n,
            early=(sums.aa - sums.a * sums.a / n) / (n - 1),
            both=(sums.ab - sums.a * sums.b / n) / (n - 1),
            late=(sums.bb - sums.b * sums.b / n) / (n - 1),
        )
        quantities = quantity(moments)
        of_all, without = quantities[0], quantities[1:]
        g = len(groups)
        terms = (without.mean(axis=0) - without) * np.sqrt((g - 1) / g)
        return Linearisation.from_sandwich(of_all, terms, df=max((g - 1) / _LONG_TAILS, _FEWEST_DF))


def _sums(x: Floats, known: Floats, s: Ints, t: Ints) -> _Sums:
    """Return the sums for the pairs of columns s and t. `x` is subjects × times, and 0 where not `known`."""
    totals, squares = known.T @ x, known.T @ x**2  # [s, t] sums column t over those known at s
    return _Sums(
        n=known.sum(axis=0)[s],
        a=totals[s, s],
        b=totals[s, t],
        aa=squares[s, s],
        ab=(x.T @ x)[s, t],
        bb=squares[s, t],
    )
