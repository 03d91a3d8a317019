"""From the penalised maximum to the mean and covariance that are reported, and their components.

The penalty is there to settle shapes. But it also pulls on where the scores lie and how far they scatter:
at the maximum, Σ E(z | y) = LᵀP m, and Σ E(zzᵀ | y) = n I + LᵀP L. Where subjects are multiples of one rough
shape those terms are large, so that a component carries the mean, or is shrunk. One step of the
parameter-expanded EM algorithm (Liu, Rubin and Wu 1998) gives the scores mean 0 and variance 1 again. The
mean is then the average of the subjects' fitted curves.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.components import Components, orientation, trapezoid_weights
from edyn_core.estimation.design import subsample
from edyn_core.estimation.likelihood.objective import Conditional, Parameters
from edyn_core.estimation.likelihood.stages import RANK, SplineFit, all_sums, solve
from edyn_core.estimation.likelihood.standardisation import Standardisation
from edyn_core.estimation.likelihood.sums import SubjectSums
from edyn_core.estimation.model import MAX_K, Choice, Rules
from edyn_core.estimation.schedule import schedule_of
from edyn_core.estimation.splines import NODES, basis

_SHARE = 0.99  # of the variance that the automatic K keeps; a convention
_POSITIVE = 1e-9  # of the first eigenvalue: smaller ones are rounding error
_RESOLVED = 50  # var X over the error variance of a loading: its own error, 2 / √50, is then under 30%
# Of the gap between visits. The smoother then keeps 90% of a wave that lasts four gaps, and 10% of one that
# lasts two, which the visits cannot tell from any faster wave.
_RESOLUTION = 0.45


@dataclass(frozen=True, eq=False)
class SplineMoments:
    """The mean and covariance as spline coefficients, in the `Standardisation` of the fit."""

    solution: SplineFit
    at: Parameters  # the mean, and the loadings about which errors are taken
    root: Floats  # a square root of the covariance
    smoother: Floats  # applied to the root; the identity unless speed is limited to what visits show
    factor: float = 1.0  # applied to the root too

    @classmethod
    def of(cls, solution: SplineFit, sums: SubjectSums, rules: Rules) -> Self:
        """Return the moments, with the scores standardised in full, in mean and size alone, or not at all."""
        at = solution.optimum.at
        # Columns that were dropped for speed still count.
        root = solution.covariance_root(max(at.rank, RANK) if rules.count_all_columns else RANK)
        penalised = cls(solution, at, root, smoother=np.eye(len(root)))
        standardised = penalised._standardised(sums)

        # How far the step moves the mean, in standard errors, and by what factor the spread.
        b = basis(len(root), NODES)
        variance_before = float(((b @ penalised.root) ** 2).sum())
        variance_after = float(((b @ standardised.root) ** 2).sum())
        squared_shift = ((b @ (standardised.at.mean - at.mean)) ** 2).sum()
        standard_errors = np.sqrt(squared_shift / variance_after * solution.subjects)
        factor = np.sqrt(variance_after / variance_before)

        chance = np.sqrt(2 / solution.subjects)  # two standard errors of a log SD
        if standard_errors > 1 or abs(np.log(factor)) > max(chance, thresholds.SPREAD_MISS):
            return standardised
        if not rules.standardise_scores:
            return penalised
        # A mild pull steadies the covariance's shape, and so β and R². Its size alone is put right.
        centred = Parameters.of(standardised.at.mean, at.loadings, at.noise_var)
        return replace(penalised, at=centred, factor=float(factor))

    def within_visits(self, data: Observations, scale: Standardisation, rules: Rules) -> Self:
        """Return the same with no finer detail than the visits show, if the rules say so."""
        if not rules.limit_to_visits:
            return self
        return replace(self, smoother=visit_smoother(data, scale, len(self.root)))

    @property
    def adjustment(self) -> Floats:
        """The matrix that takes a loading as it was fitted to the loading that is reported."""
        return self.factor * self.smoother

    def _standardised(self, sums: SubjectSums) -> Self:
        """Take the step along the directions of the root that the data inform most; the rest are error."""
        ordered = self.root @ self.solution.strongest_first(self.root)
        loadings, rest = np.split(ordered, [self.at.rank], axis=1)
        centre, covariance = _score_moments(sums, Parameters.of(self.at.mean, loadings, self.at.noise_var))
        variances, axes = np.linalg.eigh(covariance)
        mean = self.at.mean + loadings @ centre
        loadings = loadings @ (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        at = Parameters.of(mean, loadings, self.at.noise_var)
        return replace(self, at=at, root=np.hstack([loadings, rest]))

    def components(self, scale: Standardisation, grid_size: int, rules: Rules) -> Components:
        """Return every component that may be kept, in the data's units. Derivatives are the splines' own."""
        t = np.linspace(*scale.window, grid_size)
        w = trapezoid_weights(t)
        root = self.adjustment @ self.root
        b, db = scale.bases(len(root), grid_size)
        _, singular, right = np.linalg.svd(np.sqrt(w)[:, None] * b @ root, full_matrices=False)
        spectrum = singular[singular**2 > _POSITIVE * singular[0] ** 2] ** 2
        k = min(len(spectrum), MAX_K, self.solution.subjects - 1)
        coefficients = root @ right[:k].T / singular[:k]
        coefficients *= orientation(b @ coefficients, w)
        mean = self.at.mean
        error = b @ self.adjustment @ self.solution.error_root
        return Components(
            t=t,
            mean=scale.level + b @ mean,
            mean_deriv=db @ mean,
            spectrum=spectrum,
            eigenfunctions=b @ coefficients,
            eigenfunction_derivs=db @ coefficients,
            resolution=_RESOLVED * (error**2).sum(axis=1) if rules.mask_by_error else None,
        )

    @property
    def smoothed_away(self) -> float:
        """The variance that the smoother takes from an average observation, which then counts as noise."""
        lost = self.factor * self.root - self.adjustment @ self.root
        return float(np.trace(lost.T @ self.solution.design @ lost))


def _score_moments(sums: SubjectSums, at: Parameters) -> tuple[Floats, Floats]:
    """Return the mean and the covariance of the subjects' scores, given their observations."""
    products, unknown = np.zeros((2, at.rank + 1, at.rank + 1))
    for block in sums.blocks():
        given = Conditional.of(block, at)
        products += (given.z * block.weights) @ given.z.T
        unknown += given.c @ block.weights
    # The first entry of z is the constant 1, so the first row of Σ zzᵀ has the count and the totals.
    n, totals, squares = products[0, 0], products[0, 1:], products[1:, 1:]
    centre = totals / n
    return centre, (squares - n * np.outer(centre, centre)) / (n - 1) + unknown[1:, 1:] / n


@cached_for_any_name
def moments(
    data: Observations, scale: Standardisation, size: int, smoothness: float, rules: Rules
) -> SplineMoments:
    """Return the mean and the covariance in the spline basis, no finer than the visits can show."""
    fitted = SplineMoments.of(solve(data, scale, size, smoothness), all_sums(data, scale, size), rules)
    return fitted.within_visits(data, scale, rules)


def visit_smoother(data: Observations, scale: Standardisation, size: int) -> Floats:
    """Return the matrix that takes a spline to the smoothing spline through its values at the visits.

    Between visits a curve is only the prior's guess, and V would ripple with it. The penalty is on the third
    derivative, so a parabola passes unchanged, and its weight follows the local gap between visits.
    """
    schedule = schedule_of(subsample(data))
    if schedule is None:
        return np.eye(size)
    visits = scale.unit_times(schedule.times)
    gaps = np.gradient(visits)
    b = basis(size, visits)
    fidelity = (b.T * gaps) @ b

    nodes = np.linspace(0, 1, 401)  # for the integral in the penalty
    third_derivatives = basis(size, nodes, 3)
    weight = (_RESOLUTION * np.interp(nodes, visits, gaps)) ** 6
    roughness = (third_derivatives.T * weight) @ third_derivatives / len(nodes)
    return np.asarray(np.linalg.solve(fidelity + roughness, fidelity))


def automatic_k(full: Components) -> Choice:
    """Return the smallest K from 2 up that keeps nearly all the variance of both X and X'.

    Near the ends var X' is mostly estimation error, so they count less.
    """
    taper = np.sin(np.linspace(0, np.pi, len(full.t))) ** 2
    speed = taper @ full.eigenfunction_derivs**2 * full.eigenvalues
    shares = np.minimum(speed.cumsum() / speed.sum(), full.eigenvalues.cumsum() / full.eigenvalues.sum())
    return Choice(
        value=min(max(int((shares >= _SHARE).argmax()) + 1, 2), full.k),
        low=1,
        high=full.k,
        how=f"keeping {_SHARE:.0%} of the variance of both X and X'",
        criterion="share of var X or var X', whichever is less",
        candidates=np.arange(1.0, full.k + 1),
        scores=shares,
    )
