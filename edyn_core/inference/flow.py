"""The equation at work: solutions of (9), with a subject's drift, and of (11), without it."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from edyn_core.base.arrays import Floats
from edyn_core.base.brief import Brief
from edyn_core.errors import DataError
from edyn_core.estimation.components import Components
from edyn_core.estimation.result import Fit

_STEPS = 2000  # of the quadrature across the window; β can change much faster than the curves do
_FAN = np.linspace(-2, 2, 9)  # standard deviations from the mean


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Brief):
    """One subject's path according to the equation.

    Attributes
    ----------
    t : ndarray
        The starting time, then the later times of the fit.
    with_drift, without_drift : ndarray
        The solutions of equations (9) and (11).
    """

    t: Floats
    with_drift: Floats
    without_drift: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Flow(Brief):
    """Paths with no drift.

    Attributes
    ----------
    t : ndarray
        The times of the fit.
    curves : ndarray
        One row for each of nine solutions of equation (11), from the lowest to the highest.
    """

    t: Floats
    curves: Floats


def solve(fit: Fit, row: int, start: float) -> Solution:
    """Follow ``fit.subjects[row]`` from its fitted level at `start` to the end of the window."""
    fine, origin, growth = _growth(fit, start)
    t, mean, growth = fine.t[origin:], fine.mean[origin:], growth[origin:]
    scores = fit.scores[row]
    initial = fine.eigenfunctions[origin] @ scores
    drift = fine.drift_loadings[origin:] @ scores
    # Variation of constants: X − μ = g(t) {X(s) − μ(s) + ∫ Z / g}.
    pushed = cumulative_trapezoid(drift / growth, t, initial=0)
    with_drift = mean + growth * (initial + pushed)
    without_drift = mean + growth * initial
    shown = np.isin(t, [t[0], *fit.t])
    return Solution(t[shown], with_drift[shown], without_drift[shown])


def flow(fit: Fit, start: float) -> Flow:
    """The paths that subjects would take with no drift. They show how the group gathers or spreads.

    Parameters
    ----------
    fit : Fit
        The result of `fit`.
    start : float
        The time at which the paths lie from −2 to 2 standard deviations from the mean.

    Returns
    -------
    Flow
        Nine paths over the whole window.

    Raises
    ------
    DataError
        If `start` is outside the window.

    References
    ----------
    Müller and Yao (2010), equation (11).

    Examples
    --------
    With the `fit` of the example of `fit`:

    >>> width = np.ptp(edyn.flow(fit, start=0).curves, axis=0)
    >>> print((width[-1] / width[0]).round(1))
    0.4
    """
    fine, origin, growth = _growth(fit, start)
    deviations = np.outer(_FAN * np.sqrt(fine.var_x[origin]), growth[np.isin(fine.t, fit.t)])
    return Flow(fit.t, fit.mean + deviations)


def _growth(fit: Fit, start: float) -> tuple[Components, int, Floats]:
    """Return the fit on a fine grid, the start's position in it, and g(t) = exp ∫ β from the start.

    β has no integral through a time at which var X vanishes. So a start where β is masked moves
    to the nearest time at which it is not, and g is NaN from the next masked time on.
    """
    if not fit.t[0] <= start <= fit.t[-1]:
        raise DataError(f"The starting time must lie in the window, from {fit.t[0]:g} to {fit.t[-1]:g}.")
    between = np.linspace(fit.t[:-1], fit.t[1:], _STEPS // len(fit.t), endpoint=False)
    t = np.union1d(between, [start, fit.t[-1]])
    fine = Components(
        t=t,
        spectrum=fit.spectrum,
        mean=CubicSpline(fit.t, fit.mean)(t),
        mean_deriv=CubicSpline(fit.t, fit.mean_deriv)(t),
        eigenfunctions=CubicSpline(fit.t, fit.eigenfunctions)(t),
        eigenfunction_derivs=CubicSpline(fit.t, fit.eigenfunction_derivs)(t),
        resolution=None if fit.resolution is None else np.interp(t, fit.t, fit.resolution),
    )
    origin = int(np.where(fine.stable, np.abs(t - start), np.inf).argmin())
    later = cumulative_trapezoid(fine.beta[origin:], t[origin:], initial=0)
    earlier = cumulative_trapezoid(fine.beta[origin::-1], t[origin::-1], initial=0)
    return fine, origin, np.exp(np.concatenate([earlier[:0:-1], later]))
