"""How rows relate to a subject's curve: as noisy samples of it, or as the steps of a step function.

A `Sampling` says which it is, which rows a window takes, what is estimated from them, and which estimator
suits. The words for each kind are in sentences/vocabulary.py. Where steps need another computation, as in
smoothing, forecasts and plots, the code there asks `Sampling.step_valued`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Bools
from edyn_core.base.cache import cached
from edyn_core.base.wording import time_span
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.data.step_functions import at_even_times, between
from edyn_core.data.tables.tally import Tally
from edyn_core.errors import DataError
from edyn_core.estimation.design import Window, check_design, check_times, partly_seen, supported_window
from edyn_core.estimation.levels.fitting import imputed
from edyn_core.estimation.model import Method


class Suitable(NamedTuple):
    method: Method
    reason: str  # completes "..., because"
    dense: bool = False  # and complete, so that the local method would do too


@dataclass(frozen=True, kw_only=True)
class Sampling:
    name: Literal["samples", "bids", "steps", "prices"]
    step_valued: bool  # the rows are the curve itself: it moves in steps, and has no noise
    direction: int = 0  # 1 if no curve ever falls, −1 if none ever rises
    checked_by: Method  # the estimator behind the findings
    within: Callable[[Observations, Window, Bools], Observations]  # given which rows lie in the window
    readings: Callable[[Observations, Window], Observations]  # what is estimated from, given those
    suitable: Callable[[Observations, Window], Suitable]  # the estimator on show


def sampling_of(data: Observations) -> Sampling:
    """Return what kind of record these observations are."""
    sampling = _SAMPLINGS[bool(data.reading.hold), bool(data.reading.replay)]
    if sampling.direction and data.reading.price_rule == "lowest":
        return replace(sampling, direction=-1)
    return sampling


@cached_for_any_name
def in_window(data: Observations, window: Window) -> Observations:
    """Return the rows in the window, ends included, or refuse them if they cannot be analysed at all."""
    start, end = window
    sampling = sampling_of(data)
    # A change of unit can move a time at an end of the window by a rounding error.
    slack = 1e-15 * max(abs(start), abs(end))
    inside = (data.time >= start - slack) & (data.time <= end + slack)
    if not inside.all() or sampling.step_valued:  # no other window could cure this
        cure = "Check that the right column is chosen as the time, and that it is not rounded."
        check_times(data, where="", cure=cure)
    if not inside.any():
        seen = time_span(data.labels.unit, *supported_window(data))
        raise DataError(
            f"The window {time_span(data.labels.unit, start, end)} is empty: no observation lies in it. "
            f"Move it to where the data are, such as {seen}."
        )
    kept = sampling.within(data, window, inside)
    checked = readings(kept, window) if sampling.step_valued else kept
    check_design(checked, window, cut_to_window=kept is not data)
    return kept


def readings(data: Observations, window: Window) -> Observations:
    """Return what is estimated from: steps read off at even times, or samples with censored ones imputed."""
    return sampling_of(data).readings(data, window)


def _samples_within(data: Observations, window: Window, inside: Bools) -> Observations:
    if inside.all():
        return data
    reason = f"left out: the time is outside the window {time_span(data.labels.unit, *window)}"
    return replace(data.keep(inside), tallies=(*data.tallies, Tally.of(reason, data.lines[~inside])))


def _steps_within(data: Observations, window: Window, inside: Bools) -> Observations:
    kept = between(data, *window)
    if inside.all():
        return kept
    span = time_span(data.labels.unit, *window)
    reason = f"outside the window {span}, but a value set before it carries into it"
    return replace(kept, tallies=(*data.tallies, Tally.of(reason, data.lines[~inside])))


@cached
def _by_design(data: Observations, window: Window) -> Suitable:
    """Return the estimator for noisy samples, and the reason.

    The local method pools whoever is seen at each time, so it needs many points and everyone to stay.
    """
    points = float(np.median(data.counts))
    if points < thresholds.POINTS_DENSE:
        return Suitable("likelihood", f"they are sparse (typically {points:.0f} points a subject)")
    partial = partly_seen(data, window)
    if partial > 1 - thresholds.COMPLETE:
        return Suitable("likelihood", f"{partial:.0%} of the subjects enter late or drop out")
    return Suitable("likelihood", "it is the more accurate on dense data too", dense=True)


def _always_local(what: str) -> Callable[[Observations, Window], Suitable]:
    return lambda data, window: Suitable("local", f"{what} is known at every moment")


_SAMPLES = Sampling(
    name="samples",
    step_valued=False,
    checked_by="likelihood",
    within=_samples_within,
    readings=lambda data, window: data if data.censored is None else imputed(data, window),
    suitable=_by_design,
)
_STEPS = Sampling(
    name="steps",
    step_valued=True,
    checked_by="local",  # there is no noise to model, and a bandwidth is the scale of their speed
    within=_steps_within,
    readings=at_even_times,
    suitable=_always_local("a value that holds"),
)
_SAMPLINGS = {  # by the settings `hold` and `replay`
    (False, False): _SAMPLES,
    (False, True): replace(_SAMPLES, name="bids", direction=1),
    (True, False): _STEPS,
    (True, True): replace(_STEPS, name="prices", direction=1, suitable=_always_local("the price on show")),
}
