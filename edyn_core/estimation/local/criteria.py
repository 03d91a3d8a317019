"""What a bandwidth is judged by. Lower is better.

Either subjects are held out in turn (Rice & Silverman 1991), or generalised cross-validation is used (Craven
& Wahba 1979).
"""

from functools import cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components, trapezoid_weights
from edyn_core.estimation.local.binning import Axis, Binned
from edyn_core.estimation.local.marginal import Marginal, sample
from edyn_core.estimation.local.smoothing import LocalFit, Smoother
from edyn_core.estimation.local.stages import eigen
from edyn_core.estimation.model import Kernel

_FOLDS = 5  # a convention
# Limits on time: the grids, the numbers of components that are tried, and the precision of log σ².
_CURVE_GRID = np.linspace(0, 1, 201)
_SURFACE_GRID = np.linspace(0, 1, 51)
_RANKS = (2, 3, 4, 6)
_NOISE_PRECISION = 0.02


class CrossValidation:
    """Whole subjects are held out, because the points of one subject are not independent."""

    how = "cross-validation over subjects"

    def __init__(self, data: Observations, axis: Axis, kernel: Kernel) -> None:
        self.axis, self.kernel = axis, kernel
        fold_of = np.arange(len(data.subjects)) % _FOLDS
        numbers = range(fold_of.max() + 1)
        self.folds = [Binned.of(data.keep_subjects(fold_of == i), axis).sums() for i in numbers]
        self.count = np.array([fold.count for fold in self.folds])
        self.total = np.array([fold.total for fold in self.folds])
        # Criteria that need the rows themselves, and not their sums, are taken on a sample.
        is_scored = sample(data)
        scored = data.keep_subjects(is_scored)
        self.held_out = [scored.keep_subjects(fold_of[is_scored] == i) for i in numbers]

    def mean(self, h: float) -> float:
        """Return the mean squared error in predicting a value."""
        smoother = Smoother(self.axis, self.axis.nodes, self.kernel, h, order=0)
        fitted = smoother.curve(_others(self.count), _others(self.total)).value
        return self.axis.scale**2 * _squared_error(fitted, self.count, self.total, self.count.sum())

    def mean_deriv(self, h: float) -> float:
        """Return the mean squared error of ∫μ' in predicting a subject's changes about its own level."""
        axis = self.axis
        smoother = Smoother(axis, _CURVE_GRID, self.kernel, h, order=1)
        slopes = smoother.curve(_others(self.count), _others(self.total)).value
        integrals = cumulative_trapezoid(slopes, _CURVE_GRID, initial=0)
        errors = []
        for fold, integral in zip(self.held_out, integrals, strict=True):
            fitted = axis.scale * np.interp(axis.unit(fold.time), _CURVE_GRID, integral)
            residuals = fold.value - axis.level - fitted
            subject_means = np.bincount(fold.owner, residuals) / fold.counts
            errors.append(residuals - np.repeat(subject_means, fold.counts))
        return float(np.square(np.concatenate(errors)).mean())

    def covariance(self, h: float, h_mean: float) -> float:
        """Return −2 log likelihood for each held-out observation, at the best K and σ².

        The squared error of raw covariances sees little but the first component, and is erratic.
        """
        axis, grid = self.axis, _SURFACE_GRID
        at = np.concatenate([grid, axis.nodes])
        fit = Smoother(axis, at, self.kernel, h_mean, order=0).curve(self.count.sum(0), self.total.sum(0))
        mean, mean_at_nodes = np.split(fit.value, [len(grid)])
        surfaces = Smoother(axis, grid, self.kernel, h, order=0).surface(
            _others(np.array([fold.pair_count for fold in self.folds])),
            _others(np.array([fold.raw_covariances(mean_at_nodes) for fold in self.folds])),
        )
        without_fold = [self._components(mean, surface) for surface in surfaces.value]
        marginal = Marginal.of(*zip(without_fold, self.held_out, strict=True))
        return min(marginal.best(k, _NOISE_PRECISION).deviance for k in _RANKS) / marginal.rows

    def _components(self, mean: Floats, surface: Floats) -> Components:
        """Return components, padded with zeros to the largest rank. The likelihood needs no derivatives."""
        axis, k = self.axis, max(_RANKS)
        spectrum, phi, _ = eigen(surface, trapezoid_weights(_SURFACE_GRID))
        phi = np.hstack([phi, np.zeros((len(phi), k))])[:, :k]
        return Components(
            t=np.linspace(*axis.window, len(mean)),
            mean=axis.level + axis.scale * mean,
            mean_deriv=np.zeros_like(mean),
            spectrum=np.append(spectrum, np.zeros(k)) * axis.scale**2 * axis.length,
            eigenfunctions=phi / axis.length**0.5,
            eigenfunction_derivs=np.zeros_like(phi),
        )


class Gcv:
    """Residual mean square over (1 − trace / N)², which treats all responses as independent."""

    how = "generalised cross-validation"

    def __init__(self, data: Observations, axis: Axis, kernel: Kernel) -> None:
        self.axis, self.kernel = axis, kernel
        self.data = data
        self.sums = Binned.of(data, axis).sums()
        self._raw = cache(self._raw_covariances)

    def mean(self, h: float) -> float:
        count, total = self.sums.count, self.sums.total
        return self.axis.scale**2 * _gcv(self._smoother(h).curve(count, total), count, total, count.sum())

    mean_deriv = mean

    def covariance(self, h: float, h_mean: float) -> float:
        count = self.sums.pair_count
        total, squares = self._raw(h_mean)
        return self.axis.scale**4 * _gcv(self._smoother(h).surface(count, total), count, total, squares)

    def _raw_covariances(self, h_mean: float) -> tuple[Floats, float]:
        """Return the binned sums of the raw covariances, and the sum of their squares."""
        axis, data = self.axis, self.data
        mean = self._smoother(h_mean).curve(self.sums.count, self.sums.total).value
        standardised = (data.value - axis.level) / axis.scale
        squares = (standardised - np.interp(axis.unit(data.time), axis.nodes, mean)) ** 2
        # Within a subject, Σ_{j ≠ l} r_j² r_l² = (Σ r²)² − Σ r⁴.
        over_pairs = np.square(np.bincount(data.owner, squares)).sum() - squares @ squares
        return self.sums.raw_covariances(mean), float(over_pairs)

    def _smoother(self, h: float) -> Smoother:
        return Smoother(self.axis, self.axis.nodes, self.kernel, h, order=0)


def _others(sums: Floats) -> Floats:
    """Return for each fold the sum over the other folds."""
    return np.asarray(sums.sum(axis=0) - sums)


def _squared_error(fitted: Floats, count: Floats, total: Floats, squares: float) -> float:
    """Return the mean squared error in fitting binned responses whose squares add up to `squares`.

    For standardised values, that sum is their number.
    """
    return float((squares + (fitted * (count * fitted - 2 * total)).sum()) / count.sum())


def _gcv(fit: LocalFit, count: Floats, total: Floats, squares: float) -> float:
    mean_leverage = min(float((count * fit.leverage).sum() / count.sum()), 0.999)
    return _squared_error(fit.value, count, total, squares) / (1 - mean_leverage) ** 2
