"""The findings of the first screen: how the mean moves, what the spread does, and what becomes of a lead."""

import math
from typing import Literal, NamedTuple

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
from edyn_core.inference.reference import ReferenceFit
from edyn_core.inference.regimes import covered, inner, round_spans
from edyn_core.inference.spread_carry_summary import Change, SpreadCarrySummary
from edyn_core.sentences.mean_finding import on_mean, on_plain_mean, spans_window
from edyn_core.sentences.vocabulary import subjects_noun
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import Size, transformed

# What words are taken to mean.
_STEADY = 1.5  # the largest factor that "stays within" may state
_KEEP, _MIX = 0.7, 0.5  # correlations: subjects "mostly keep their places", or "change places"
_LASTS = (2 / 3, 3 / 2)  # the limits of carry within which a lead "lasts"
NOTHING_LEFT = 0.005  # of a lead: it would be written as 0%
_SHARES = (0.75, 0.5, 0.25)  # the lower bounds on R² that are worth a sentence
_NOISY = 1 / 3  # rule of thumb: of the variance; carry is then half as large again as the plain slope
WAITING = "Checking what the data support…"

Fate = Literal["grew", "lasted", "shrank", "reversed"]


class Sentences(NamedTuple):
    """The findings in their order. One is empty where there is nothing to say."""

    mean: str
    spread: str
    lead: str
    in_proportion: str  # of skewed values, the spread and the lead in logarithms
    caveat: str  # that the spread and the lead are not those of the values themselves
    speed: str


class Explained(NamedTuple):
    """R² is established to exceed `share` during `periods`."""

    share: float
    periods: list[tuple[float, float]]


def findings(analysis: Analysis) -> list[str]:
    outcome = analysis.outcome
    if outcome is None:
        return [WAITING]
    if isinstance(outcome, str):
        plain = on_plain_mean(analysis.fit.readings, analysis.clock)
        return [
            f"The data cannot tell whether the curves gather or spread. {outcome}",
            *filter(None, [plain]),
        ]
    return sentences(outcome, analysis.fit.data, analysis.clock, analysis.settings.study.threshold)


def sentences(reference: ReferenceFit, data: Observations, clock: Clock, threshold: float) -> list[str]:
    return [text for text in by_topic(reference, data, clock, threshold) if text]


def by_topic(reference: ReferenceFit, data: Observations, clock: Clock, threshold: float) -> Sentences:
    summary, who = reference.summary, subjects_noun(data)
    spread = on_spread(summary, clock, who, _fastest(reference, clock))
    in_proportion = ""
    if reference.in_logs and (spread or not summary.spread_is_whole):
        in_proportion = _in_proportion(reference.in_logs, clock)
    clauses = [
        on_mean(summary, data, clock),
        f"in proportion, {spread}" if spread and data.reading.log else spread,
        on_lead(summary, clock),
        in_proportion,
        _on_limit(summary) or _on_noise(summary, clock),
        _on_speed(reference, clock, threshold),
    ]
    return Sentences(*(f"{text[0].upper()}{text[1:]}." if text else "" for text in clauses))


def on_spread(summary: SpreadCarrySummary, clock: Clock, who: str, fastest: str = "") -> str:
    if not np.isfinite(summary.sd.value).any():
        return ""
    if not summary.changes:
        return _no_change(summary, clock, f"the spread among the {who}") if summary.spread_is_whole else ""
    first, *others = summary.changes
    if not np.isfinite(first.spread.value):
        alike, apart = clock.dated(first.start), clock.at(first.end)
        onset = f"the {who} were all alike {alike}, and had moved apart by {apart}"
        more = "they still" if others and others[0].sign > 0 else "then they"
        return f"{onset}; {_changes(summary, others, clock, more)}" if others else onset
    return _changes(summary, list(summary.changes), clock, f"the {who}", fastest)


def _changes(
    summary: SpreadCarrySummary, changes: list[Change], clock: Clock, who: str, fastest: str = ""
) -> str:
    first, *others = changes
    moved = {-1: "drew together", 1: "moved apart"}
    when, size = _when(summary, clock, first), by_factor(first.spread, interval=True)
    opening = f"{who} {moved[first.sign]} {when}".rstrip()
    grew = "grew" if first.sign > 0 else "shrank"
    if not others:
        return f"{opening}: their spread {grew} {size}{fastest}"
    rest = [f"{moved[one.sign]} {_when(summary, clock, one)}, {by_factor(one.spread)}" for one in others]
    return f"{opening}, when their spread {grew} {size}; they {'; then '.join(rest)}"


def _when(summary: SpreadCarrySummary, clock: Clock, change: Change) -> str:
    whole = change.start <= summary.t[0] and change.end >= summary.t[-1] and spans_window(summary, clock)
    return "" if whole else clock.from_to(change.start, change.end)


def steady_within(summary: SpreadCarrySummary) -> int | None:
    """Return the per cent by which the spread departs from its average at most, if that is little."""
    factor = summary.steady_within
    return max(5 * math.ceil(20 * (factor - 1)), 5) if factor <= _STEADY else None


def spread_span(summary: SpreadCarrySummary) -> tuple[int, int]:
    """Return the positions of the two times at which the spread is compared if it shows no clear change."""
    known = np.flatnonzero(np.isfinite(summary.sd.value))
    return summary.lead or (int(known[0]), int(known[-1]))


def _no_change(summary: SpreadCarrySummary, clock: Clock, what: str) -> str:
    if summary.period and summary.lead:  # within a cycle the spread may well move
        what += ", from one cycle to another,"
    elif within := steady_within(summary):
        return f"{what} stayed within about {within}% of its average"
    start, end = spread_span(summary)
    if not np.isfinite(spread := summary.between(start, end).spread).all():
        return ""
    _, lower, upper = two_digits(spread)
    return (
        f"{what} showed no clear change: at {clock.at(summary.t[end])} it was {lower} to "
        f"{upper} times what it was at {clock.at(summary.t[start])}"
    )


def factor_and_limits(factor: Size) -> tuple[str, str]:
    """Return how much something grew or shrank and its interval, such as "by 14%" and "7 to 22%"."""
    grew = factor.value >= 1
    fold = factor if grew else transformed(factor, np.reciprocal, decreasing=True)
    if fold.value >= (2 if grew else 3):
        value, lower, upper = two_digits(fold)
        return f"{value}-fold", f"{lower} to {upper}"
    value, lower, upper = whole_percents(np.array(fold) - 1 if grew else 1 - 1 / np.array(fold))
    return f"by {value}%", f"{lower} to {upper}%"


def by_factor(factor: Size, *, interval: bool = False) -> str:
    size, limits = factor_and_limits(factor)
    return f"{size} (95% interval {limits})" if interval else size


def _fastest(reference: ReferenceFit, clock: Clock) -> str:
    """Only where the band of β there lies wholly beyond the band at another time of the same change."""
    t, band, changes = reference.t, reference.bands.beta, reference.summary.changes
    if len(changes) != 1 or reference.in_logs or reference.summary.period:
        return ""
    start, end, sign, _ = changes[0]
    within = covered(t, [(start, end)]) & inner(t, thresholds.FIRM) & reference.supported
    least, most = np.sort([sign * band.lower, sign * band.upper], axis=0)
    firm = within & (reference.signs == sign)
    if (
        np.isnan(band.lower[inner(t) & reference.supported]).any()
        or not firm.any()
        or least[firm].max() <= most[within].min()
    ):
        return ""
    step = round_step(t[-1] - t[0], 20)
    first, last = math.ceil(t[firm][0] / step - 1e-6), math.floor(t[firm][-1] / step + 1e-6)
    time = step * min(max(round(t[firm][least[firm].argmax()] / step), first), last)
    return f", and fastest, for its size, around {clock.at(time)}"


def fate_of(carry: Size) -> Fate | None:
    """Return what is established to have become of leads, if anything is."""
    if carry.lower > 1 + thresholds.LEAST_LEAD_CHANGE:
        return "grew"
    if carry.upper < -thresholds.LEAST_LEAD_CHANGE:
        return "reversed"
    if carry.upper < 1 - thresholds.LEAST_LEAD_CHANGE:
        return "shrank"
    return "lasted" if _LASTS[0] <= carry.lower and carry.upper <= _LASTS[1] else None


def on_lead(summary: SpreadCarrySummary, clock: Clock) -> str:
    """Nothing is said of why leads grew or faded."""
    if summary.lead is None:
        return ""
    _, correlation, carry = summary.between(*summary.lead)
    start, end = summary.lead
    all_along = not (
        summary.following(start).correlation.value[: end - start] < _MIX
    ).any()  # and not only at the end
    keep = "they mostly kept their places" * (
        correlation.value >= _KEEP and correlation.lower >= _MIX and all_along
    )
    match fate_of(carry):
        case "reversed":
            verdict = "leads reversed"
        case "shrank":
            verdict = f"{keep}, but leads shrank" if keep else "leads faded"
        case "grew" | "lasted" as fate:
            verdict = f"{keep}, and leads {fate}" if keep else f"leads {fate}"
        case None:
            verdict = keep or "they often changed places" * (correlation.upper < _MIX)
    return f"{verdict}{': ' * bool(verdict)}{_carried(summary, clock)}"


def _carried(summary: SpreadCarrySummary, clock: Clock) -> str:
    assert summary.lead
    start, end = summary.lead
    carry, (since, until) = (
        summary.between(start, end).carry,
        (clock.dated(summary.t[i]) for i in summary.lead),
    )
    if carry.lower < _LASTS[0] / 2 and carry.upper > 1:
        least, most = (number(round(100 * max(x, 0), -1)) for x in carry[1:])
        return f"of a lead {since}, anything from {least} to {most}% may have been left {until}"
    if carry.value >= _LASTS[1] or carry.upper - carry.lower > 2:
        value, lower, upper = two_digits(carry)
        return f"a lead {since} was on average {value} times as large {until} ({lower} to {upper})"
    if carry.upper < -thresholds.LEAST_LEAD_CHANGE:
        value, upper, lower = whole_percents(-np.array(carry))
        lag = f"a lag of {value}% ({lower} to {upper}%) of its size"
        return f"a lead {since} had on average become {lag} by {clock.at(summary.t[end])}"
    value, lower, upper = whole_percents(carry)
    left = f"{value}% ({lower} to {upper}%)"
    if carry.value < NOTHING_LEFT:
        left = "next to nothing" if carry.upper < 2 * NOTHING_LEFT else f"at most {upper}%"
    if carry.value > 1:
        decimals = 2 + len(upper.partition(".")[2])  # as fine as in per cent
        value, lower, upper = (to_decimals(size, decimals) for size in carry)
        return f"a lead {since} was on average {value} times as large {until} ({lower} to {upper})"
    later = summary.following(start).carry.value
    if carry.upper < 0.5 and (halved := start + int(np.argmax(later <= 0.5))) < end:
        return (
            f"half of a lead {since} was gone by {clock.at(summary.t[halved])}, and {left} was left {until}"
        )
    return f"of a lead {since}, {left} was left {until}"


def _in_proportion(summary: SpreadCarrySummary, clock: Clock) -> str:
    parts = [
        " ".join(
            ["grew" if one.sign > 0 else "shrank", by_factor(one.spread), _when(summary, clock, one)]
        ).rstrip()
        for one in summary.changes
        if np.isfinite(one.spread.value)
    ]
    said = [f"the spread {listed(parts)}"] if parts else []
    if not parts and summary.spread_is_whole and np.isfinite(summary.sd.value).any():
        said += filter(None, [_no_change(summary, clock, "the spread")])
    if summary.lead:
        said.append(_carried(summary, clock))
    return f"in proportion, {'; '.join(said)}" if said else ""


def noisiest(summary: SpreadCarrySummary) -> tuple[float, float] | None:
    """Return the time, among those that the findings name, at which most of the variance is taken for noise,
    and that share. Return None if it is too little to set the findings far from the values themselves.
    """
    if summary.noise_share is None:
        return None
    times = np.searchsorted(summary.t, [time for one in summary.changes for time in one[:2]]).tolist()
    shares = {i: float(np.nan_to_num(summary.noise_share[i])) for i in [*times, *(summary.lead or ())[:1]]}
    if not shares or shares[most := max(shares, key=shares.__getitem__)] < _NOISY:
        return None
    return float(summary.t[most]), shares[most]


def limit_of_scale(summary: SpreadCarrySummary) -> str:
    """Return "floor" or "ceiling", or both, if the findings are of the levels behind them."""
    return " and ".join(note.kind for note in summary.warnings if note.kind in ("floor", "ceiling"))


def _on_limit(summary: SpreadCarrySummary) -> str:
    if not (limit := limit_of_scale(summary)) or not (summary.changes or summary.lead):
        return ""
    return f"spread and leads are as they would be without the {limit} of the scale, not the values' own"


def _on_noise(summary: SpreadCarrySummary, clock: Clock) -> str:
    if (found := noisiest(summary)) is None:
        return ""
    time, share = found
    return (
        "spread and leads are those of the levels beneath the noise, which is about "
        f"{5 * round(20 * min(share, 0.95))}% of the variance {clock.dated(time)}"
    )


def on_scale(reference: ReferenceFit, clock: Clock) -> str:
    """To follow "speed is measured"."""
    assert reference.shock_scale
    if clock.unit:
        return f"over about {clock.lasting(reference.shock_scale)}"
    return f"over about {roughly(100 * reference.shock_scale / (clock.end - clock.start))}% of the window"


def r2_rests_on_smoothing(reference: ReferenceFit) -> bool:
    return any(note.kind == "few times" for note in reference.warnings)


def most_explained(reference: ReferenceFit, threshold: float) -> Explained | None:
    """Return the largest of the shares worth a sentence that R² is established to exceed for some time."""
    for share in threshold, *(share for share in _SHARES if share < threshold):
        if periods := round_spans(reference.t, reference.r2_least > share):
            return Explained(share, periods)
    return None


def r2_ceiling(reference: ReferenceFit) -> float | None:
    """Return a round share under which R² is established to stay, if that is a half or less."""
    most = np.nan_to_num(reference.bands.r2.upper[inner(reference.t) & reference.supported], nan=1).max()
    return (
        math.ceil(10 * most) / 10
        if most < 0.5 and not (reference.in_logs or reference.summary.warnings)
        else None
    )


def _on_speed(reference: ReferenceFit, clock: Clock, threshold: float) -> str:
    """Steps and shocks have a speed only on the scale at which they are smoothed, so that is stated."""
    if r2_rests_on_smoothing(reference):
        return ""
    level = f"with speed measured {on_scale(reference, clock)}, level" if reference.shock_scale else "level"
    if explained := most_explained(reference, threshold):
        when = clock.during_all(explained.periods)
        return f"{level} explained over {percent(explained.share)} of the variation in speed {when}"
    if (ceiling := r2_ceiling(reference)) is not None:
        return f"{level} explained under {percent(ceiling)} of the variation in speed"
    return ""
