"""Confidence bands for μ, μ', β, V and R², by resampling subjects."""

from dataclasses import dataclass

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.brief import Brief
from edyn_core.base.notes import Note, notes_of
from edyn_core.base.options import check_level
from edyn_core.errors import DataError
from edyn_core.estimation.influence import banded
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.inference.bootstrap import Rng, limits, plan, replicate, successes

CURVES = ("beta", "r2", "var_drift", "mean", "mean_deriv")


@dataclass(frozen=True, eq=False, repr=False)
class Band(Brief):
    """The `lower` and `upper` limits at each time of a fit."""

    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Bands:
    """Confidence bands at the times of a fit.

    Attributes
    ----------
    beta, r2, var_drift, mean, mean_deriv : Band
        Those of β and R² are NaN where the fit masks them.
    notes : tuple of str
        Reasons to doubt their coverage.
    """

    beta: Band
    r2: Band
    var_drift: Band
    mean: Band
    mean_deriv: Band
    level: float
    simultaneous: bool
    replicates: int  # that could be fitted
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        kind = "simultaneous" if self.simultaneous else "pointwise"
        return f"<Bands: {100 * self.level:g}% {kind}, {self.replicates:,} replicates>"


def bands(
    fit: Fit, *, level: float = 0.95, replicates: int = 200, rng: Rng = 0, simultaneous: bool = False
) -> Bands:
    """Bands for β, R², V, μ and μ', from fitting again to subjects drawn with replacement.

    Parameters
    ----------
    fit : Fit
        The result of `fit`. Its settings are kept in every replicate.
    level : float
        The nominal coverage.
    replicates : int
        The number of resamples.
    rng : int or Generator
        A seed or a generator. The same seed gives the same bands.
    simultaneous : bool
        Cover the whole curve at once, instead of each time separately.

    Returns
    -------
    Bands
        The lower and upper limits of each curve.

    Raises
    ------
    DataError
        If an argument is out of range, or most resamples cannot be fitted.

    References
    ----------
    Efron, B. and Tibshirani, R. J. (1993). *An Introduction to the Bootstrap*. Chapter 13.

    Examples
    --------
    With the `fit` of the example of `fit`:

    >>> band = edyn.bands(fit, replicates=50).beta
    >>> print(band.upper[50] < 0)  # the mice surely gather in the middle of the study
    True
    """
    if not isinstance(fit, Fit):
        raise DataError(f"bands() takes the result of fit(), not a {type(fit).__name__}. Call fit() first.")
    check_level(level)
    return summarise(fit, draws(fit, *plan(replicates, rng)), level=level, simultaneous=simultaneous)


def draws(fit: Fit, indices: range, seed: int = 0) -> Floats:
    """Some of the replicates that `summarise` takes: len(indices) × 5 × grid."""
    return replicate(fit, banded, indices, seed)


def summarise(fit: Fit, draws: Floats, *, level: float, simultaneous: bool) -> Bands:
    kept, estimates = successes(draws), banded(fit)
    estimates[:2, ~fit.defined] = np.nan
    found = [
        limits(estimate, kept[:, row], len(fit.subjects), level, simultaneous)
        for row, estimate in enumerate(estimates)
    ]
    notes = resampling_warnings(fit, len(draws), len(kept), level, estimator_of(fit.model).band_warning)
    return assemble(fit, np.array(found), level, simultaneous, len(kept), notes)


def assemble(
    fit: Fit, found: Floats, level: float, simultaneous: bool, replicates: int, notes: list[str]
) -> Bands:
    """From the limits of the `banded` curves: 5 × 2 × grid. Every band holds the fit's own curve."""
    beta, correlation, drift_sd, mean, mean_deriv = found
    r2 = np.sort(np.clip(correlation, -1, 1) ** 2, axis=0)
    r2[0, correlation.prod(axis=0) <= 0] = 0

    def around(curve: Floats, ends: Floats) -> Band:
        return Band(np.minimum(ends[0], curve), np.maximum(ends[1], curve))

    return Bands(
        beta=around(fit.beta, beta),
        r2=around(fit.r2, r2),
        var_drift=around(fit.var_drift, np.maximum(drift_sd, 0) ** 2),
        mean=around(fit.mean, mean),
        mean_deriv=around(fit.mean_deriv, mean_deriv),
        level=level,
        simultaneous=simultaneous,
        replicates=replicates,
        notes=notes_of("resampling", notes),
    )


def resampling_warnings(fit: Fit, tried: int, kept: int, level: float, warning: str) -> list[str]:
    found = []
    if kept < tried:
        found.append(
            f"{tried - kept:,} of {tried:,} resamples could not be fitted and were left out, "
            "so the bands may be too narrow."
        )
    if (kept + 1) * (1 - level) < 2:
        found.append(
            f"{kept:,} replicates are too few for a level of {100 * level:g}%: the bands are too narrow."
        )
    found += filter(None, [warning])
    if len(fit.subjects) < thresholds.SUBJECTS_FOR_LIMIT:
        found.append(f"Bands from only {len(fit.subjects)} subjects are rough, and tend to be too narrow.")
    return found
