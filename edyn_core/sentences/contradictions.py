"""What a plot must own up to: where its curve contradicts the table's plain figures, or the findings."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.wording import Clock, number
from edyn_core.estimation import agreement
from edyn_core.estimation.plain import NEARBY, plain_levels, plain_steps
from edyn_core.estimation.result import Fit
from edyn_core.inference.reference import ReferenceFit
from edyn_core.inference.regimes import inner

# Rules of thumb.
_NEIGHBOURS = 3  # times on either side, within whose means a smoothed step may stay
_STEP_SPAN = 1 / 3  # of the window: a local line at the usual bandwidth measures a change over about so much
_DEPARTS = 0.05  # the share of the window, edges aside, that a curve may spend outside the band unremarked


class Contradiction(NamedTuple):
    label: str  # short enough to stand in the plot
    sentence: str


def departs(fit: Fit, reference: ReferenceFit, curve: str) -> bool:
    """Return whether the curve on show leaves the band of the reference fit."""
    shown, band = getattr(fit, curve), getattr(reference.bands, curve)
    return bool(((shown < band.lower) | (shown > band.upper))[inner(reference.t)].mean() > _DEPARTS)


def of_mean(fit: Fit, reference: ReferenceFit | None) -> Contradiction | None:
    """Return how the drawn mean contradicts the table or the findings, or None if it does not."""
    plain = plain_levels(fit.readings)
    missed = agreement.mean_misses(fit, fit.noise_var, fit.readings)
    if fit.sampling.step_valued:  # any smoothing rounds off a step that all subjects take at once
        drawn = np.interp(plain.t, fit.t, fit.mean)
        around = sliding_window_view(np.pad(plain.mean, _NEIGHBOURS, "edge"), 2 * _NEIGHBOURS + 1)
        missed = missed & ((drawn < around.min(axis=1)) | (drawn > around.max(axis=1)))
    if missed.any():
        where = _where(fit.clock, plain.t[missed])
        return Contradiction("Misses the table's means", f"The curve misses the table's own mean {where}.")
    if reference and (against := _mean_against_findings(fit, reference)):
        return against
    return _departure(fit, reference, "mean")


def _mean_against_findings(fit: Fit, reference: ReferenceFit) -> Contradiction | None:
    summary = reference.summary
    if fit.sampling.step_valued or fit.data.censored is not None or summary.mean_error is None:
        return None
    gap = np.abs(np.interp(summary.t, fit.t, fit.mean) - summary.mean)
    chance = agreement.critical_value(len(gap)) * summary.mean_error
    missed = gap > chance + 2 * thresholds.MEAN_MISS * np.ptp(fit.mean)
    if not missed.any():
        return None
    where = _where(fit.clock, summary.t[missed])
    return Contradiction("Contradicts the findings", f"The findings have another mean {where}.")


def of_spread(reference: ReferenceFit, clock: Clock) -> Contradiction | None:
    if not reference.summary.sd_missed:
        return None
    where = _where(clock, np.array(reference.summary.sd_missed))
    return Contradiction(
        "Left out where it misses the table",
        f"The curve is left out {where}: it missed the table's own spread.",
    )


def of_beta(fit: Fit, reference: ReferenceFit | None) -> Contradiction | None:
    """Return how the drawn β contradicts the findings or the table, or None if it does not."""
    if reference and (against := _beta_against_findings(fit, reference)):
        return against
    if steps := plain_steps(fit.readings):
        middle = (steps.start + steps.end) / 2
        firm_from, firm_until = fit.support
        supported = (middle >= firm_from) & (middle <= firm_until)
        missed = agreement.beta_misses(fit, fit.noise_var, steps) & supported
        if missed.any():
            where = _where(fit.clock, middle[missed])
            sentence = f"The table's spread changes otherwise than this curve implies {where}."
            return Contradiction("Misses the table's changes", sentence)
    return _departure(fit, reference, "beta")


def of_r2(fit: Fit, reference: ReferenceFit | None) -> Contradiction | None:
    """Return why the drawn R² cannot be taken as it stands, or None if it can."""
    if fit.k == 1:
        return Contradiction(
            "R² is 100% because K = 1", "With one component R² is 1 by construction. Raise K."
        )
    share = _STEP_SPAN if fit.sampling.step_valued else NEARBY
    missed = agreement.r2_misses(fit, fit.readings, share) & fit.supported
    if missed.any():
        where = _where(fit.clock, fit.t[missed], count=False)
        sentence = (
            f"Changes between nearby visits give a far lower R² {where}: "
            "this curve leaves out part of them, as noise or for want of components."
        )
        return Contradiction("Far above the table's R²", sentence)
    return _departure(fit, reference, "r2")


def of_variance(fit: Fit, reference: ReferenceFit | None) -> Contradiction | None:
    return _departure(fit, reference, "var_drift")


def _beta_against_findings(fit: Fit, reference: ReferenceFit) -> Contradiction | None:
    """Compare ∫β with each change that the findings name, as far as β is supported."""
    summary = reference.summary
    if summary.warnings:  # behind a limit, the findings are of other levels
        return None
    firm_from, firm_until = fit.support
    for change in summary.changes:
        start, end = max(change.start, firm_from), min(change.end, firm_until)
        inside = np.flatnonzero((summary.t >= start) & (summary.t <= end))
        if len(inside) < 2 or not fit.stable[(fit.t >= start) & (fit.t <= end)].all():
            continue
        first, last = inside[0], inside[-1]
        stated = summary.between(first, last).spread
        implied = agreement.log_spread(fit, summary.t[first], summary.t[last])
        if max(np.log(stated.lower) - implied, implied - np.log(stated.upper)) > thresholds.SPREAD_MISS:
            when = fit.clock.from_to(summary.t[first], summary.t[last])
            sentence = (
                f"This curve multiplies the spread by {number(float(np.exp(implied)), 2)} "
                f"{when}, where the findings have {number(stated.value, 2)}."
            )
            return Contradiction("Contradicts the findings", sentence)
    return None


def _departure(fit: Fit, reference: ReferenceFit | None, curve: str) -> Contradiction | None:
    if not (reference and departs(fit, reference, curve)):
        return None
    return Contradiction("Leaves the checked band", "The curve leaves the band that the findings rest on.")


def _where(clock: Clock, times: Floats, *, count: bool = True) -> str:
    """Return the times of some misses in words, such as "at 3 times from 2 to 8 days"."""
    first, last = times[0], times[-1]
    if clock.bare(first) == clock.bare(last):
        return clock.dated(first)
    if count:
        return f"at {len(times)} times {clock.from_to(first, last)}"
    return f"at times {clock.between(first, last)}"
