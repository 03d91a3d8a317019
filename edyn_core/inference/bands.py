"""Confidence bands for μ, μ', β, V and R², by resampling subjects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note, notes_of
from edyn_core.base.options import check_level
from edyn_core.errors import DataError
from edyn_core.estimation.influence import BETA, CORRELATION, DRIFT_SD, MEAN, MEAN_DERIV, banded
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.inference.bootstrap import Rng, plan, replicate, successes
from edyn_core.uncertainty.intervals import Band, Interval, transformed
from edyn_core.uncertainty.percentile import percentile_band

BANDED_CURVES = ("beta", "r2", "var_drift", "mean", "mean_deriv")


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
    indices, seed = plan(replicates, rng)
    return summarise(fit, draws(fit, indices, seed), level=level, simultaneous=simultaneous)


def draws(fit: Fit, indices: range, seed: int = 0) -> Floats:
    """Return some of the replicates that `summarise` takes: len(indices) × 5 curves × grid."""
    return replicate(fit, banded, indices, seed)


def summarise(fit: Fit, draws: Floats, *, level: float, simultaneous: bool) -> Bands:
    """Return the percentile bands that these replicates give."""
    kept = successes(draws)
    estimates = banded(fit)
    for curve in BETA, CORRELATION:
        estimates[curve, ~fit.defined] = np.nan
    limits = [
        percentile_band(estimate, kept[:, curve], len(fit.subjects), level, simultaneous=simultaneous)
        for curve, estimate in enumerate(estimates)
    ]
    notes = resampling_warnings(fit, len(draws), len(kept), level, estimator_of(fit.model).band_warning)
    return assemble(fit, limits, level=level, simultaneous=simultaneous, replicates=len(kept), notes=notes)


def assemble(
    fit: Fit,
    limits: Sequence[Interval],
    *,
    level: float,
    simultaneous: bool,
    replicates: int,
    notes: Sequence[str] = (),
) -> Bands:
    """Return the bands, given the limits of each of the `banded` curves. Each covers the fit's curve."""

    def covering(curve: Floats, band: Interval) -> Band:
        return Band(np.minimum(band.lower, curve), np.maximum(band.upper, curve))

    var_drift = transformed(limits[DRIFT_SD], lambda sd: np.maximum(sd, 0) ** 2)
    return Bands(
        beta=covering(fit.beta, limits[BETA]),
        r2=covering(fit.r2, _squared(limits[CORRELATION])),
        var_drift=covering(fit.var_drift, var_drift),
        mean=covering(fit.mean, limits[MEAN]),
        mean_deriv=covering(fit.mean_deriv, limits[MEAN_DERIV]),
        level=level,
        simultaneous=simultaneous,
        replicates=replicates,
        notes=notes_of("resampling", notes),
    )


def _squared(correlation: Interval) -> Interval:
    """Return the interval for R². It starts at 0 if the correlation's interval covers 0."""
    ends = transformed(correlation, lambda r: np.clip(r, -1, 1) ** 2)
    covers_zero = correlation.lower * correlation.upper <= 0
    lower = np.where(covers_zero, 0, np.minimum(ends.lower, ends.upper))
    return Interval(ends.value, lower, np.maximum(ends.lower, ends.upper))


def resampling_warnings(fit: Fit, tried: int, kept: int, level: float, of_estimator: str) -> list[str]:
    """Return the reasons to doubt a band for which `kept` of `tried` resamples could be fitted."""
    warnings = []
    if kept < tried:
        warnings.append(
            f"{tried - kept:,} of {tried:,} resamples could not be fitted and were left out, "
            "so the bands may be too narrow."
        )
    if (kept + 1) * (1 - level) < 2:  # not even one replicate for each tail
        warnings.append(
            f"{kept:,} replicates are too few for a level of {100 * level:g}%: the bands are too narrow."
        )
    if of_estimator:
        warnings.append(of_estimator)
    if len(fit.subjects) < thresholds.SUBJECTS_FOR_LIMIT:
        warnings.append(f"Bands from only {len(fit.subjects)} subjects are rough, and tend to be too narrow.")
    return warnings
