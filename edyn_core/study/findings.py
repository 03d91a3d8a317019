"""The findings of the first screen: how the mean moves, what the spread does, and what becomes of a lead."""

import math

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.wording import (
    Clock,
    listed,
    number,
    percent,
    roughly,
    round_step,
    to_decimals,
    two_digits,
    whole_percents,
)
from edyn_core.data.observations import Observations
from edyn_core.inference.check import Check
from edyn_core.inference.course import Change, Course
from edyn_core.inference.regimes import covered, inner, round_spans
from edyn_core.inference.tracking import Size
from edyn_core.study.analysis import Analysis
from edyn_core.study.mean_finding import on_mean, on_plain_mean
from edyn_core.study.vocabulary import subjects_noun

# What words are taken to mean.
_STEADY = 1.5  # the largest factor that "stays within" may state
_KEEP, _MIX = 0.7, 0.5  # correlations: subjects "mostly keep their places", or "change places"
_LASTS = (2 / 3, 3 / 2)  # the limits of carry within which a lead "lasts"
_NOTHING_LEFT = 0.005  # of a lead: it would be written as 0%
_SHARES = (0.75, 0.5, 0.25)  # the lower bounds on R² that are worth a sentence


def findings(analysis: Analysis) -> list[str]:
    outcome = analysis.outcome
    if outcome is None:
        return ["Checking what the data support…"]
    if isinstance(outcome, str):
        plain = on_plain_mean(analysis.fit.readings, analysis.clock)
        return [
            f"The data cannot tell whether the curves gather or spread. {outcome}",
            *filter(None, [plain]),
        ]
    return sentences(outcome, analysis.fit.data, analysis.clock, analysis.settings.study.threshold)


def sentences(check: Check, data: Observations, clock: Clock, threshold: float) -> list[str]:
    course, who = check.course, subjects_noun(data)
    spread = on_spread(course, clock, who, _fastest(check, clock))
    found = [
        on_mean(course, data, clock),
        f"in proportion, {spread}" if spread and data.reading.log else spread,
    ]
    found.append(on_lead(course, clock))
    if check.in_logs and (spread or not course.spread_is_whole):
        found.append(_in_proportion(check.in_logs, clock))
    found.append(_explained(check, clock, threshold))
    return [f"{text[0].upper()}{text[1:]}." for text in found if text]


def on_spread(course: Course, clock: Clock, who: str, fastest: str = "") -> str:
    if not np.isfinite(course.sd[0]).any():
        return ""
    if not course.changes:
        return _no_change(course, clock, f"the spread among the {who}") if course.spread_is_whole else ""
    first, *others = course.changes
    if not np.isfinite(first.spread.value):
        alike, apart = clock.dated(first.start), clock.at(first.end)
        onset = f"the {who} were all alike {alike}, and had moved apart by {apart}"
        more = "they still" if others and others[0].sign > 0 else "then they"
        return f"{onset}; {_changes(course, others, clock, more)}" if others else onset
    return _changes(course, list(course.changes), clock, f"the {who}", fastest)


def _changes(course: Course, changes: list[Change], clock: Clock, who: str, fastest: str = "") -> str:
    first, *others = changes
    moved = {-1: "drew together", 1: "moved apart"}
    when, size = _when(course, clock, first), by_factor(first.spread, interval=True)
    opening = f"{who} {moved[first.sign]} {when}".rstrip()
    grew = "grew" if first.sign > 0 else "shrank"
    if not others:
        return f"{opening}: their spread {grew} {size}{fastest}"
    rest = [f"{moved[one.sign]} {_when(course, clock, one)}, {by_factor(one.spread)}" for one in others]
    return f"{opening}, when their spread {grew} {size}; they {'; then '.join(rest)}"


def _when(course: Course, clock: Clock, change: Change) -> str:
    whole = change.start <= course.t[0] and change.end >= course.t[-1]
    return "" if whole else clock.from_to(change.start, change.end)


def _no_change(course: Course, clock: Clock, what: str) -> str:
    if course.period and course.lead:  # within a cycle the spread may well move
        what += ", from one cycle to another,"
    elif (factor := course.steady_within) <= _STEADY:
        return f"{what} stayed within about {max(5 * math.ceil(20 * (factor - 1)), 5)}% of its average"
    known = np.flatnonzero(np.isfinite(course.sd[0]))
    start, end = course.lead or known[[0, -1]]
    if not np.isfinite(spread := course.between(start, end).spread).all():
        return ""
    _, lower, upper = two_digits(spread)
    return (
        f"{what} showed no clear change: at {clock.at(course.t[end])} it was {lower} to "
        f"{upper} times what it was at {clock.at(course.t[start])}"
    )


def by_factor(factor: Size, *, interval: bool = False) -> str:
    """How much something grew or shrank: "by 14%", "3.2-fold"."""
    ends = np.array(factor) if factor.value >= 1 else 1 / np.array(factor)[[0, 2, 1]]
    if ends[0] >= (2 if factor.value >= 1 else 3):
        value, lower, upper = two_digits(ends)
        return f"{value}-fold" + f" (95% interval {lower} to {upper})" * interval
    value, lower, upper = whole_percents(ends - 1 if factor.value >= 1 else 1 - 1 / ends)
    return f"by {value}%" + f" (95% interval {lower} to {upper}%)" * interval


def _fastest(check: Check, clock: Clock) -> str:
    """Only where the band of β there lies wholly beyond the band at another time of the same change."""
    t, band, changes = check.t, check.bands.beta, check.course.changes
    if len(changes) != 1 or check.in_logs or check.course.period:
        return ""
    start, end, sign, _ = changes[0]
    within = covered(t, [(start, end)]) & inner(t, thresholds.FIRM) & check.supported
    least, most = np.sort([sign * band.lower, sign * band.upper], axis=0)
    firm = within & (check.signs == sign)
    if (
        np.isnan(band.lower[inner(t) & check.supported]).any()
        or not firm.any()
        or least[firm].max() <= most[within].min()
    ):
        return ""
    step = round_step(t[-1] - t[0], 20)
    first, last = math.ceil(t[firm][0] / step - 1e-6), math.floor(t[firm][-1] / step + 1e-6)
    time = step * min(max(round(t[firm][least[firm].argmax()] / step), first), last)
    return f", and fastest, for its size, around {clock.at(time)}"


def on_lead(course: Course, clock: Clock) -> str:
    """Leads are said to grow or fade only if that is established. Nothing is said of why."""
    if course.lead is None:
        return ""
    _, correlation, carry = course.between(*course.lead)
    start, end = course.lead
    all_along = not (course.following(start)[1, 0, : end - start] < _MIX).any()  # and not only at the end
    keep = "they mostly kept their places" * (
        correlation.value >= _KEEP and correlation.lower >= _MIX and all_along
    )
    if carry.lower > 1 + thresholds.LEAST_LEAD_CHANGE:
        verdict = f"{keep}, and leads grew" if keep else "leads grew"
    elif carry.upper < -thresholds.LEAST_LEAD_CHANGE:
        verdict = "leads reversed"
    elif carry.upper < 1 - thresholds.LEAST_LEAD_CHANGE:
        verdict = f"{keep}, but leads shrank" if keep else "leads faded"
    elif _LASTS[0] <= carry.lower and carry.upper <= _LASTS[1]:
        verdict = f"{keep}, and leads lasted" if keep else "leads lasted"
    else:
        verdict = keep or "they often changed places" * (correlation.upper < _MIX)
    return f"{verdict}{': ' * bool(verdict)}{_carried(course, clock)}"


def _carried(course: Course, clock: Clock) -> str:
    assert course.lead
    start, end = course.lead
    carry, (since, until) = course.between(start, end).carry, (clock.dated(course.t[i]) for i in course.lead)
    if carry.lower < _LASTS[0] / 2 and carry.upper > 1:
        least, most = (number(round(100 * max(x, 0), -1)) for x in carry[1:])
        return f"of a lead {since}, anything from {least} to {most}% may have been left {until}"
    if carry.value >= _LASTS[1] or carry.upper - carry.lower > 2:
        value, lower, upper = two_digits(carry)
        return f"a lead {since} was on average {value} times as large {until} ({lower} to {upper})"
    if carry.upper < -thresholds.LEAST_LEAD_CHANGE:
        value, upper, lower = whole_percents(-np.array(carry))
        lag = f"a lag of {value}% ({lower} to {upper}%) of its size"
        return f"a lead {since} had on average become {lag} by {clock.at(course.t[end])}"
    value, lower, upper = whole_percents(carry)
    left = f"{value}% ({lower} to {upper}%)"
    if carry.value < _NOTHING_LEFT:
        left = "next to nothing" if carry.upper < 2 * _NOTHING_LEFT else f"at most {upper}%"
    if carry.value > 1:
        decimals = 2 + len(upper.partition(".")[2])  # as fine as in per cent
        value, lower, upper = (to_decimals(size, decimals) for size in carry)
        return f"a lead {since} was on average {value} times as large {until} ({lower} to {upper})"
    later = course.following(start)[2, 0]
    if carry.upper < 0.5 and (halved := start + int(np.argmax(later <= 0.5))) < end:
        return f"half of a lead {since} was gone by {clock.at(course.t[halved])}, and {left} was left {until}"
    return f"of a lead {since}, {left} was left {until}"


def _in_proportion(course: Course, clock: Clock) -> str:
    parts = [
        f"{'grew' if one.sign > 0 else 'shrank'} {by_factor(one.spread)} {_when(course, clock, one)}".rstrip()
        for one in course.changes
        if np.isfinite(one.spread.value)
    ]
    said = [f"the spread {listed(parts)}"] if parts else []
    if not parts and course.spread_is_whole and np.isfinite(course.sd[0]).any():
        said += filter(None, [_no_change(course, clock, "the spread")])
    if course.lead:
        said.append(_carried(course, clock))
    return f"in proportion, {'; '.join(said)}" if said else ""


def on_scale(check: Check, clock: Clock) -> str:
    """To follow "speed is measured"."""
    assert check.shock_scale
    if clock.unit:
        return f"over about {clock.lasting(check.shock_scale)}"
    return f"over about {roughly(100 * check.shock_scale / (clock.end - clock.start))}% of the window"


def _explained(check: Check, clock: Clock, threshold: float) -> str:
    """Steps and shocks have a speed only on the scale at which they are smoothed, so that is stated."""
    if any(note.kind == "few times" for note in check.warnings):  # R² then rests on the smoothing
        return ""
    level = f"with speed measured {on_scale(check, clock)}, level" if check.shock_scale else "level"
    for share in threshold, *(share for share in _SHARES if share < threshold):
        if periods := round_spans(check.t, check.r2_least > share):
            when = clock.during_all(periods)
            return f"{level} explained over {percent(share)} of the variation in speed {when}"
    most = np.nan_to_num(check.bands.r2.upper[inner(check.t) & check.supported], nan=1).max()
    if most < 0.5 and not (check.in_logs or check.course.warnings):
        return f"{level} explained under {percent(math.ceil(10 * most) / 10)} of the variation in speed"
    return ""
