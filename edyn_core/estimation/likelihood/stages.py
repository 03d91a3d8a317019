"""From observations to the mean and covariance at one basis size and smoothness, cached by stage.

L has more columns than the data need, and the penalty shrinks the spare ones away.
K only says how many eigenfunctions of the result are kept, as in the local method.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from edyn_core.base.arrays import Floats, sample_rows
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.likelihood.newton import SAMPLE, Optimum, maximise
from edyn_core.estimation.likelihood.objective import Parameters, Terms, loss
from edyn_core.estimation.likelihood.priors import Penalty, component_precision, mean_precision
from edyn_core.estimation.likelihood.standardisation import Standardisation
from edyn_core.estimation.likelihood.sums import SubjectSums
from edyn_core.estimation.model import MAX_K
from edyn_core.estimation.splines import roughness

# All are rules of thumb.
RANK = 6  # columns of L to begin with
_MORE_RANK = 3  # columns that are added at a time
ROUGH_TOLERANCE = 0.02  # in log-likelihood; enough to compare fits and to resample
_TOLERANCE = 1e-4  # in log-likelihood, for the fit that is reported
IN_USE = 0.05  # the reliability of a column's score above which the data may hold a further one
_SPARE = 0.01  # the reliability below which a column is as good as unused
_FIRST_MEAN_SMOOTHNESS = -3.0  # rough, until the pilot fit has chosen one
_FIRST_NOISE_VAR = 0.2  # of the variance about the mean


@dataclass(frozen=True, eq=False)
class Pilot:
    """A fit at smoothness 0. It settles the mean's own penalty, and every other fit starts from it."""

    sums: SubjectSums  # of a sample of the subjects, if there are many
    mean_precision: Floats
    at: Parameters

    def penalty(self, smoothness: float) -> Penalty:
        return Penalty(self.mean_precision, component_precision(self.sums.size, smoothness))


@dataclass(frozen=True, eq=False)
class SplineFit:
    """The penalised maximum, with what is needed to judge its columns."""

    optimum: Optimum
    penalty: Penalty
    information: Floats  # Σ W
    subjects: int
    design: Floats  # BᵀB over the number of rows

    @classmethod
    def of(
        cls,
        sums: SubjectSums,
        penalty: Penalty,
        start: Parameters,
        tolerance: float,
        *,
        fixed_noise: bool = False,
    ) -> Self:
        """Return the maximum that is reached from `start`, to this tolerance in log-likelihood."""
        optimum = maximise(sums, penalty, start, tolerance, fixed_noise=fixed_noise)
        sample = sums.sample(SAMPLE)
        gram, _ = sample.pooled()
        return cls(
            optimum=optimum,
            penalty=penalty,
            information=Terms.of(sample, optimum.at).mean_information,
            subjects=round(sums.weights.sum()),
            design=gram / sample.counts.sum(),
        )

    @property
    def loadings(self) -> Floats:
        return self.optimum.at.loadings

    @property
    def error_root(self) -> Floats:
        """A square root of the covariance of the error in one column of L."""
        precisions, directions = np.linalg.eigh(self.information + self.penalty.component)
        return np.asarray(directions / np.sqrt(np.maximum(precisions, 1e-15 * precisions.max())))

    def covariance_root(self, columns: int) -> Floats:
        """Return a square root of E(LLᵀ | data), roughly, if L has so many columns.

        The maximum alone leaves out whatever variation is too faint to detect, so it understates
        var X' and overstates R². The divisor takes back what the errors add to well-known components.
        """
        root = np.hstack([self.loadings, np.sqrt(columns) * self.error_root])
        return np.asarray(root * np.sqrt(self.subjects / (self.subjects + columns - 1)))

    @property
    def strengths(self) -> Floats:
        """For each direction of the scores, the number of subjects' worth of information, weakest first."""
        return np.asarray(np.linalg.eigvalsh(self.loadings.T @ self.information @ self.loadings))

    @property
    def detected(self) -> int:
        """The number of columns that are stronger than pure noise tends to make them."""
        return int((self.strengths > min(4 * np.sqrt(self.subjects), self.subjects / 2)).sum())

    def strongest_first(self, root: Floats) -> Floats:
        """Return the rotation that orders the columns of a root by the information about their scores."""
        return np.linalg.eigh(root.T @ self.information @ root).eigenvectors[:, ::-1]

    def restart(self, rank: int) -> Parameters:
        """Return a start with `rank` columns, none of them at zero, where Newton's method would leave it."""
        root = np.hstack([self.loadings, self.error_root])
        at = self.optimum.at
        return Parameters.of(at.mean, root @ self.strongest_first(root)[:, :rank], at.noise_var)

    def lean_start(self) -> Parameters:
        """Return a start for a fit to similar data: the columns in use, and one to spare."""
        used = int((self.strengths > _SPARE * self.subjects).sum())
        return self.restart(min(used + 1, self.optimum.at.rank))


@cached_for_any_name
def all_sums(data: Observations, scale: Standardisation, size: int) -> SubjectSums:
    """Return the sufficient statistics of every subject in a basis of this size."""
    return scale.sums(data, size)


def pilot_rows(data: Observations) -> Observations:
    """Return the observations on which tuning is done: all, or those of a fixed sample of the subjects."""
    return data.take(sample_rows(len(data.subjects), SAMPLE // 2))


@cached_for_any_name
def pilot(data: Observations, scale: Standardisation, size: int) -> Pilot:
    """Return the fit at smoothness 0, with the penalty of the mean that it suggests."""
    sums = scale.sums(pilot_rows(data), size)
    penalty = Penalty(
        mean=roughness(size, _FIRST_MEAN_SMOOTHNESS) / scale.variance,
        component=component_precision(size, 0.0),
    )
    # The start is the mean of the pooled rows, and the prior's own leading components.
    gram, with_values = sums.pooled()
    mean = np.asarray(np.linalg.solve(gram + penalty.mean, with_values), dtype=float)
    precisions, directions = linalg.eigh(penalty.component, subset_by_index=(0, min(RANK, size) - 1))
    start = Parameters.of(mean, directions / np.sqrt(precisions), _FIRST_NOISE_VAR)

    rough = SplineFit.of(sums, penalty, start, ROUGH_TOLERANCE)
    at = rough.optimum.at
    _, gradient = loss(sums, at)
    score_at_zero = rough.information @ at.mean - gradient[:size]  # the mean's coefficients come first
    of_mean = mean_precision(rough.information, score_at_zero, scale.variance)
    return Pilot(sums, of_mean, rough.restart(at.rank))


@cached_for_any_name
def solve(data: Observations, scale: Standardisation, size: int, smoothness: float) -> SplineFit:
    """Return the penalised maximum at this basis size and smoothness.

    The same arguments take the same path to the same numbers, whatever was fitted before.
    """
    first = pilot(data, scale, size)
    sums = all_sums(data, scale, size)
    penalty = first.penalty(smoothness)
    many = len(sums.counts) > SAMPLE
    if many and smoothness != 0:  # the penalty then moves the fit little, so one or two passes suffice
        return SplineFit.of(sums, penalty, solve(data, scale, size, 0.0).optimum.at, ROUGH_TOLERANCE)
    solution = _with_enough_columns(first, penalty)
    if not many:
        return SplineFit.of(sums, penalty, solution.optimum.at, _TOLERANCE)
    # Columns that chance could give slow every later pass; the covariance allows for them anyway.
    solution = SplineFit.of(sums, penalty, solution.lean_start(), ROUGH_TOLERANCE)
    return SplineFit.of(sums, penalty, solution.restart(max(solution.detected, 1)), ROUGH_TOLERANCE)


def _with_enough_columns(first: Pilot, penalty: Penalty) -> SplineFit:
    """Return a fit to the pilot's subjects, with columns added to L for as long as all are in use."""
    most = min(MAX_K, first.sums.size)
    solution = SplineFit.of(first.sums, penalty, first.at, ROUGH_TOLERANCE)
    while solution.optimum.at.rank < most and solution.strengths.min() > IN_USE * solution.subjects:
        start = solution.restart(min(solution.optimum.at.rank + _MORE_RANK, most))
        solution = SplineFit.of(first.sums, penalty, start, ROUGH_TOLERANCE)
    return solution
