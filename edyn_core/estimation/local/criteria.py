"""What a bandwidth is judged by: subjects held out in turn, or GCV. Lower is better."""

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

_FOLDS = 5
_CURVE_GRID = np.linspace(0, 1, 201)
_SURFACE_GRID = np.linspace(0, 1, 51)
_RANKS = (2, 3, 4, 6)


class CrossValidation:
    """Whole subjects are held out, because the points of one subject are not independent."""

    how = "cross-validation over subjects"

    def __init__(self, data: Observations, axis: Axis, kernel: Kernel) -> None:
        self.axis, self.kernel = axis, kernel
        fold, scored = np.arange(len(data.subjects)) % _FOLDS, sample(data)
        present = range(fold.max() + 1)
        self.folds = [Binned.of(data.keep_subjects(fold == i), axis).sums() for i in present]
        few = data.keep_subjects(scored)
        self.held_out = [few.keep_subjects(fold[scored] == i) for i in present]
        self.count = np.array([fold.count for fold in self.folds])
        self.total = np.array([fold.total for fold in self.folds])

    def mean(self, h: float) -> float:
        """The mean squared error in predicting a value."""
        smoother = Smoother(self.axis, self.axis.nodes, self.kernel, h, order=0)
        fitted = smoother.curve(_others(self.count), _others(self.total)).value
        return self.axis.scale**2 * _squared_error(fitted, self.count, self.total, self.count.sum())

    def mean_deriv(self, h: float) -> float:
        """The mean squared error of ∫μ' in predicting a subject's changes about its own level."""
        axis = self.axis
        slopes = Smoother(axis, _CURVE_GRID, self.kernel, h, order=1).curve(
            _others(self.count), _others(self.total)
        )
        errors = []
        for part, curve in zip(
            self.held_out, cumulative_trapezoid(slopes.value, _CURVE_GRID, initial=0), strict=True
        ):
            r = part.value - axis.level - axis.scale * np.interp(axis.unit(part.time), _CURVE_GRID, curve)
            errors.append(r - np.repeat(np.bincount(part.owner, r) / part.counts, part.counts))
        return float(np.square(np.concatenate(errors)).mean())

    def covariance(self, h: float, h_mean: float) -> float:
        """−2 log likelihood for each held-out observation, at the best K and σ².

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
        marginal = Marginal.of(
            *zip([self._components(mean, surface) for surface in surfaces.value], self.held_out, strict=True)
        )
        return min(marginal.best(k, 0.02).deviance for k in _RANKS) / marginal.rows

    def _components(self, mean: Floats, surface: Floats) -> Components:
        """Padded with zeros to the largest rank. The likelihood has no use for derivatives."""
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
        self.axis, self.kernel, self.data = axis, kernel, data
        self.sums = Binned.of(data, axis).sums()
        self._raw = cache(self._raw_covariances)

    def mean(self, h: float) -> float:
        count, total = self.sums.count, self.sums.total
        return self.axis.scale**2 * _gcv(self._smoother(h).curve(count, total), count, total, count.sum())

    mean_deriv = mean

    def covariance(self, h: float, h_mean: float) -> float:
        count, (total, squares) = self.sums.pair_count, self._raw(h_mean)
        return self.axis.scale**4 * _gcv(self._smoother(h).surface(count, total), count, total, squares)

    def _raw_covariances(self, h_mean: float) -> tuple[Floats, float]:
        """Their binned sums, and the sum of their squares."""
        axis, data = self.axis, self.data
        mean = self._smoother(h_mean).curve(self.sums.count, self.sums.total).value
        r2 = ((data.value - axis.level) / axis.scale - np.interp(axis.unit(data.time), axis.nodes, mean)) ** 2
        return self.sums.raw_covariances(mean), float(np.square(np.bincount(data.owner, r2)).sum() - r2 @ r2)

    def _smoother(self, h: float) -> Smoother:
        return Smoother(self.axis, self.axis.nodes, self.kernel, h, order=0)


def _others(sums: Floats) -> Floats:
    """For each fold, the sum over the other folds."""
    return np.asarray(sums.sum(axis=0) - sums)


def _squared_error(fitted: Floats, count: Floats, total: Floats, squares: float) -> float:
    """Of binned responses whose squares add to `squares`; for standardised values that is their number."""
    return float((squares + (fitted * (count * fitted - 2 * total)).sum()) / count.sum())


def _gcv(fit: LocalFit, count: Floats, total: Floats, squares: float) -> float:
    spent = min(float((count * fit.leverage).sum() / count.sum()), 0.999)
    return _squared_error(fit.value, count, total, squares) / (1 - spent) ** 2
