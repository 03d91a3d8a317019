"""What a plot must own up to: where its curve contradicts the table's plain figures, or the findings."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.wording import Clock, number
from edyn_core.estimation import agreement
from edyn_core.estimation.plain import NEARBY, plain_levels, plain_steps
from edyn_core.estimation.result import Fit
from edyn_core.inference.reference import ReferenceFit
from edyn_core.inference.regimes import inner

_HELD_SPAN = 1 / 3  # of the window: a local line at the usual bandwidth measures a change over about so much
_DEPARTS = 0.05  # the share of the window, edges aside, that a curve may spend outside the band unremarked


class Contradiction(NamedTuple):
    label: str  # short enough to stand in the plot
    sentence: str


def departs(fit: Fit, reference: ReferenceFit, curve: str) -> bool:
    """Whether the curve on show leaves the band of the checked one."""
    shown, band = getattr(fit, curve), getattr(reference.bands, curve)
    return bool(((shown < band.lower) | (shown > band.upper))[inner(reference.t)].mean() > _DEPARTS)


def of_mean(fit: Fit, reference: ReferenceFit | None) -> Contradiction | None:
    plain = plain_levels(fit.readings)
    missed = agreement.mean_misses(fit, fit.noise_var, fit.readings)
    if fit.sampling.exact:  # any smoothing rounds off a step that all subjects take at once
        drawn = np.interp(plain.t, fit.t, fit.mean)
        around = sliding_window_view(np.pad(plain.mean, 3, "edge"), 7)
        missed = missed & ((drawn < around.min(axis=1)) | (drawn > around.max(axis=1)))
    if missed.any():
        where = _where(fit.clock, plain.t, missed)
        return Contradiction("Misses the table's means", f"The curve misses the table's own mean {where}.")
    summary = (
        reference.summary if reference and not fit.sampling.exact and fit.data.censored is None else None
    )
    if summary and summary.mean_error is not None:
        gap = np.abs(np.interp(summary.t, fit.t, fit.mean) - summary.mean)
        chance = agreement.critical_value(len(gap)) * summary.mean_error
        if (missed := gap > chance + 2 * thresholds.MEAN_MISS * np.ptp(fit.mean)).any():
            where = _where(fit.clock, summary.t, missed)
            return Contradiction("Contradicts the findings", f"The findings have another mean {where}.")
    return _departure(fit, reference, "mean")


def of_spread(reference: ReferenceFit, clock: Clock) -> Contradiction | None:
    if not len(times := np.array(reference.summary.sd_missed)):
        return None
    where = _where(clock, times, np.ones(len(times), dtype=bool))
    return Contradiction(
        "Left out where it misses the table",
        f"The curve is left out {where}: it missed the table's own spread.",
    )


def of_beta(fit: Fit, reference: ReferenceFit | None) -> Contradiction | None:
    if reference and (against := _against_findings(fit, reference)):
        return against
    if steps := plain_steps(fit.readings):
        middle = (steps.start + steps.end) / 2
        supported = (middle >= fit.support[0]) & (middle <= fit.support[1])
        if (missed := agreement.beta_misses(fit, fit.noise_var, steps) & supported).any():
            where = _where(fit.clock, middle, missed)
            sentence = f"The table's spread changes otherwise than this curve implies {where}."
            return Contradiction("Misses the table's changes", sentence)
    return _departure(fit, reference, "beta")


def of_r2(fit: Fit, reference: ReferenceFit | None) -> Contradiction | None:
    if fit.k == 1:
        return Contradiction(
            "R² is 100% because K = 1", "With one component R² is 1 by construction. Raise K."
        )
    share = _HELD_SPAN if fit.sampling.exact else NEARBY
    if (missed := agreement.r2_misses(fit, fit.readings, share) & fit.supported).any():
        where = _where(fit.clock, fit.t, missed, count=False)
        sentence = (
            f"Changes between nearby visits give a far lower R² {where}: "
            "this curve leaves out part of them, as noise or for want of components."
        )
        return Contradiction("Far above the table's R²", sentence)
    return _departure(fit, reference, "r2")


def of_variance(fit: Fit, reference: ReferenceFit | None) -> Contradiction | None:
    return _departure(fit, reference, "var_drift")


def _against_findings(fit: Fit, reference: ReferenceFit) -> Contradiction | None:
    """Hold ∫β against each change that the findings name, as far as β is supported."""
    summary = reference.summary
    for change in () if summary.warnings else summary.changes:  # behind a limit, they are of other levels
        start, end = max(change.start, fit.support[0]), min(change.end, fit.support[1])
        inside = np.flatnonzero((summary.t >= start) & (summary.t <= end))
        if len(inside) < 2 or not fit.stable[(fit.t >= start) & (fit.t <= end)].all():
            continue
        first, last = summary.t[inside[[0, -1]]]
        stated, implied = summary.between(*inside[[0, -1]]).spread, agreement.log_spread(fit, first, last)
        if max(np.log(stated.lower) - implied, implied - np.log(stated.upper)) > thresholds.SPREAD_MISS:
            sentence = (
                f"This curve multiplies the spread by {number(float(np.exp(implied)), 2)} "
                f"{fit.clock.from_to(first, last)}, where the findings have {number(stated.value, 2)}."
            )
            return Contradiction("Contradicts the findings", sentence)
    return None


def _departure(fit: Fit, reference: ReferenceFit | None, curve: str) -> Contradiction | None:
    if not (reference and departs(fit, reference, curve)):
        return None
    return Contradiction("Leaves the checked band", "The curve leaves the band that the findings rest on.")


def _where(clock: Clock, times: Floats, missed: Bools, *, count: bool = True) -> str:
    first, last = times[missed][[0, -1]]
    if clock.bare(first) == clock.bare(last):
        return clock.dated(first)
    return (
        f"at {missed.sum()} times {clock.from_to(first, last)}"
        if count
        else f"at times {clock.between(first, last)}"
    )
