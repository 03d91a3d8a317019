"""The dynamics that follow from a mean and K components, whichever method estimated them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.brief import Brief
from edyn_core.base.cache import lazy
from edyn_core.data.observations import Observations

# β divides by var X. Below the first share of its largest value the quotient is mostly error. So it is
# below the second, if the curves move by their whole spread within the third share of the window:
# smoothing lifts a variance that falls steeply to zero. A fit that knows its own error may show more.
# All three are rules of thumb.
VARIANCE_FLOOR = 2e-3
_STEEP_FLOOR = 1e-2
_BRIEF = 0.07
_RANK_TOLERANCE = 1e-10  # of ∫ var X': smaller eigenvalues are rounding error


def trapezoid_weights(t: Floats) -> Floats:
    """Return the weights w for which ``w @ f`` is the integral of f over the grid."""
    half = np.diff(t) / 2
    return np.convolve(half, [1.0, 1.0]).astype(float)


def runs(t: Floats, mask: Bools) -> list[tuple[float, float]]:
    """Return the first and last time of each unbroken run in which `mask` is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(float(t[first]), float(t[stop - 1])) for first, stop in edges]


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Brief):
    """The principal components of a process that is linear in the scores of X."""

    eigenvalues: Floats
    eigenfunctions: Floats  # grid × components
    rotation: Floats  # scores of X @ rotation = scores of this process

    @property
    def fve(self) -> Floats:
        """Each component's share of the variance."""
        return self.eigenvalues / float(self.eigenvalues.sum())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Components:
    """μ, λ and φ with their derivatives on an even grid. Each φ has a positive integral unless flipped."""

    t: Floats
    mean: Floats
    mean_deriv: Floats
    spectrum: Floats  # every positive eigenvalue, largest first
    eigenfunctions: Floats  # grid × K
    eigenfunction_derivs: Floats
    flip: tuple[str, ...] = ()  # as in `Model`; the signs of X's own eigenfunctions are already applied
    noise_shape: tuple[float, ...] = ()  # σ²(t) over its average, on the grid; empty if it is constant
    resolution: Floats | None = None  # the least var X that the fit can estimate at each time, if it knows

    @property
    def k(self) -> int:
        return int(self.eigenfunctions.shape[1])

    @property
    def eigenvalues(self) -> Floats:
        return self.spectrum[: self.k]

    @property
    def fve(self) -> Floats:
        """Each component's share of the variance."""
        return self.eigenvalues / float(self.spectrum.sum())

    @lazy
    def var_x(self) -> Floats:
        return self.eigenfunctions**2 @ self.eigenvalues

    @lazy
    def var_deriv(self) -> Floats:
        return self.eigenfunction_derivs**2 @ self.eigenvalues

    @lazy
    def stable(self) -> Bools:
        """Where var X is large enough to divide by."""
        steep = self.var_x < self.var_deriv * (_BRIEF * (self.t[-1] - self.t[0])) ** 2
        least = np.where(steep, _STEEP_FLOOR, VARIANCE_FLOOR) * float(self.var_x.max())
        if self.resolution is not None:
            least = np.minimum(least, self.resolution)
        return np.asarray(self.var_x > least)

    @property
    def defined(self) -> Bools:
        """Where β and R² are given."""
        return self.stable

    @lazy
    def slope(self) -> Floats:
        """Equation (7), unmasked. β(X − μ) is well behaved even where β is not."""
        cov = (self.eigenfunctions * self.eigenfunction_derivs) @ self.eigenvalues
        return _ratio(cov, self.var_x)

    @property
    def beta(self) -> Floats:
        """Equation (7); NaN where it is not `defined`."""
        return np.where(self.defined, self.slope, np.nan)

    @lazy
    def drift_loadings(self) -> Floats:
        """φ' − βφ, so that Z = Σ ξ_k (φ_k' − βφ_k) by equation (6)."""
        return self.eigenfunction_derivs - self.slope[:, None] * self.eigenfunctions

    @property
    def var_drift(self) -> Floats:
        """Equation (10), as the diagonal of (8), which cannot come out negative."""
        return self.drift_loadings**2 @ self.eigenvalues

    @property
    def r2(self) -> Floats:
        """Equation (13); NaN where it is not `defined`."""
        return np.minimum(_ratio(self.beta**2 * self.var_x, self.var_deriv), 1)

    @property
    def covariance(self) -> Floats:
        """G(t, s), from the K components."""
        return (self.eigenfunctions * self.eigenvalues) @ self.eigenfunctions.T

    @property
    def drift_covariance(self) -> Floats:
        """Equation (8)."""
        return (self.drift_loadings * self.eigenvalues) @ self.drift_loadings.T

    @property
    def transfer(self) -> Floats:
        """cov{X'(t), X(s)} / var X(s), with t down the rows. Its diagonal is β."""
        cov = (self.eigenfunction_derivs * self.eigenvalues) @ self.eigenfunctions.T
        return cov / np.where(self.defined, self.var_x, np.nan)

    @lazy
    def drift_modes(self) -> Modes:
        """The eigenvalues and eigenfunctions of (8). There are none if K = 1."""
        return self._modes(self.drift_loadings, "z")

    @lazy
    def deriv_modes(self) -> Modes:
        """The Karhunen–Loève expansion of X' itself (end of section 2.1)."""
        return self._modes(self.eigenfunction_derivs, "d")

    def first(self, k: int) -> Self:
        """Return the first k components alone."""
        return replace(
            self,
            eigenfunctions=self.eigenfunctions[:, :k],
            eigenfunction_derivs=self.eigenfunction_derivs[:, :k],
        )

    def deviations(self, data: Observations) -> Floats:
        """Return Y − μ(T) for each observation."""
        return data.value - np.interp(data.time, self.t, self.mean)

    def relative_noise(self, time: Floats) -> Floats:
        """Return σ²(t) over its average."""
        return np.interp(time, self.t, self.noise_shape) if self.noise_shape else np.ones_like(time)

    def _modes(self, loadings: Floats, letter: str) -> Modes:
        """Return the principal components of Σ ξ_k loadings_k. `letter` is their name in `flip`."""
        w = trapezoid_weights(self.t)
        root = np.sqrt(w)[:, None]
        u, s, _ = np.linalg.svd(root * loadings * np.sqrt(self.eigenvalues), full_matrices=False)
        positive = s**2 > _RANK_TOLERANCE * (w @ self.var_deriv)
        functions = u[:, positive] / root
        functions = functions * orientation(functions, w) * signs(self.flip, letter, positive.sum())
        return Modes(s[positive] ** 2, functions, loadings.T @ (w[:, None] * functions))


def orientation(functions: Floats, w: Floats) -> Floats:
    """Return the signs that make each column's integral positive or, if it is 0, its first large value."""
    size = np.abs(functions)
    integrals = w @ functions
    is_large = size > size.max(axis=0) / 3
    first_large = functions[is_large.argmax(axis=0), np.arange(functions.shape[1])]
    deciding = np.where(np.abs(integrals) > 1e-6 * (w @ size), integrals, first_large)
    return np.where(deciding < 0, -1.0, 1.0)


def signs(flip: tuple[str, ...], letter: str, count: int) -> Floats:
    """Return −1 for each eigenfunction of the family `letter` that `flip` names, else 1."""
    return np.array([-1.0 if f"{letter}{k + 1}" in flip else 1.0 for k in range(count)])


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Return top / bottom, and 0 where a variance in the denominator vanishes (so does the numerator)."""
    return top / np.where(bottom > 0, bottom, np.inf)
