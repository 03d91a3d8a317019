"""The findings of the first screen: how the mean moves, what the spread does, and what becomes of a lead."""

import math
from typing import Literal, NamedTuple, Self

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
_KEEP = 0.7  # the correlation from which subjects "mostly keep their places"
_MIX = 0.5  # the correlation under which they "often change places"
_LASTS_FROM, _LASTS_TO = 2 / 3, 3 / 2  # the limits of carry within which a lead "lasts"
_FOLD_GROWN, _FOLD_SHRUNK = 2, 3  # the factors from which a change reads better as "-fold" than in per cent
_WIDE = 2  # an interval of carry that is wider reads better as factors too
LITTLE_EXPLAINED = 0.5  # an R² under which level explains little of the speed
NOTHING_LEFT = 0.005  # of a lead: it would be written as 0%
_SHARES = (0.75, 0.5, 0.25)  # the lower bounds on R² that are worth a sentence
_NOISY = 1 / 3  # rule of thumb: of the variance; carry is then half as large again as the plain slope
_STEPS = 20  # rule of thumb: the time of the fastest change is told to a twentieth of the window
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


class Noisiest(NamedTuple):
    time: float
    share: float  # of the variance, that is taken for noise


def findings(analysis: Analysis) -> list[str]:
    outcome = analysis.outcome
    if outcome is None:
        return [WAITING]
    if isinstance(outcome, str):
        untested = [f"The data cannot tell whether the curves gather or spread. {outcome}"]
        if plain_mean := on_plain_mean(analysis.fit.readings, analysis.clock):
            untested.append(plain_mean)
        return untested
    return sentences(outcome, analysis.fit.data, analysis.clock, analysis.settings.study.threshold)


def sentences(reference: ReferenceFit, data: Observations, clock: Clock, threshold: float) -> list[str]:
    return [text for text in by_topic(reference, data, clock, threshold) if text]


def by_topic(reference: ReferenceFit, data: Observations, clock: Clock, threshold: float) -> Sentences:
    """Return the sentences of the findings. A topic of which nothing can be said has an empty one."""
    summary = reference.summary
    spread = on_spread(summary, clock, subjects_noun(data), _fastest(reference, clock))
    if spread and data.reading.log:
        spread = f"in proportion, {spread}"
    in_proportion = ""
    if reference.in_logs and (spread or not summary.spread_is_whole):
        in_proportion = _in_proportion(reference.in_logs, clock)
    return Sentences(
        mean=_sentence(on_mean(summary, data, clock)),
        spread=_sentence(spread),
        lead=_sentence(on_lead(summary, clock)),
        in_proportion=_sentence(in_proportion),
        caveat=_sentence(_on_limit(summary) or _on_noise(summary, clock)),
        speed=_sentence(_on_speed(reference, clock, threshold)),
    )


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}." if clause else ""


def on_spread(summary: SpreadCarrySummary, clock: Clock, who: str, fastest: str = "") -> str:
    """Return the clause on how the spread changed, or "" if nothing can be said of it."""
    if not np.isfinite(summary.sd.value).any():
        return ""
    if not summary.changes:
        return _no_change(summary, clock, f"the spread among the {who}") if summary.spread_is_whole else ""
    first, *others = summary.changes
    if not np.isfinite(first.spread.value):
        alike, apart = clock.dated(first.start), clock.at(first.end)
        onset = f"the {who} were all alike {alike}, and had moved apart by {apart}"
        if not others:
            return onset
        they = "they still" if others[0].sign > 0 else "then they"
        return f"{onset}; {_changes(summary, others, clock, they)}"
    return _changes(summary, list(summary.changes), clock, f"the {who}", fastest)


def _changes(
    summary: SpreadCarrySummary, changes: list[Change], clock: Clock, who: str, fastest: str = ""
) -> str:
    first, *others = changes
    moved = {-1: "drew together", 1: "moved apart"}
    opening = f"{who} {moved[first.sign]} {_when(summary, clock, first)}".rstrip()
    size = by_factor(first.spread, interval=True)
    grew = "grew" if first.sign > 0 else "shrank"
    if not others:
        return f"{opening}: their spread {grew} {size}{fastest}"
    rest = [
        f"{moved[change.sign]} {_when(summary, clock, change)}, {by_factor(change.spread)}"
        for change in others
    ]
    return f"{opening}, when their spread {grew} {size}; they {'; then '.join(rest)}"


def _when(summary: SpreadCarrySummary, clock: Clock, change: Change) -> str:
    """Return the span of a change in words, or "" if it is the whole window."""
    whole = change.start <= summary.t[0] and change.end >= summary.t[-1] and spans_window(summary, clock)
    return "" if whole else clock.from_to(change.start, change.end)


def steady_within(summary: SpreadCarrySummary) -> int | None:
    """Return the per cent by which the spread departs from its average at most, if that is little."""
    factor = summary.steady_within
    if factor <= _STEADY:
        return max(5 * math.ceil(20 * (factor - 1)), 5)  # rounded up to fives
    return None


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
    spread = summary.between(start, end).spread
    if not np.isfinite(spread).all():
        return ""
    _, lower, upper = two_digits(spread)
    verdict = "may have changed, but not surely" if differs_from_one(spread) else "showed no clear change"
    return (
        f"{what} {verdict}: at {clock.at(summary.t[end])} it was {lower} to "
        f"{upper} times what it was at {clock.at(summary.t[start])}"
    )


def differs_from_one(spread: Size) -> bool:
    """Return whether a factor would count as a change, were its span the only one tested."""
    return spread.lower > 1 or spread.upper < 1


class Factor(NamedTuple):
    """How much something grew or shrank, rounded for a sentence: in per cent, or else so many fold."""

    value: str
    lower: str
    upper: str
    in_percent: bool

    @classmethod
    def of(cls, factor: Size) -> Self:
        grew = factor.value >= 1
        fold = factor if grew else transformed(factor, np.reciprocal, decreasing=True)
        if fold.value >= (_FOLD_GROWN if grew else _FOLD_SHRUNK):
            value, lower, upper = two_digits(fold)
            return cls(value, lower, upper, in_percent=False)
        value, lower, upper = whole_percents(np.array(fold) - 1 if grew else 1 - 1 / np.array(fold))
        return cls(value, lower, upper, in_percent=True)

    @property
    def size(self) -> str:
        """Such as "by 14%", or "3.1-fold"."""
        return f"by {self.value}%" if self.in_percent else f"{self.value}-fold"

    @property
    def limits(self) -> str:
        """Such as "7 to 22%", or "2.2 to 4.0"."""
        return f"{self.lower} to {self.upper}{'%' if self.in_percent else ''}"


def by_factor(factor: Size, *, interval: bool = False) -> str:
    worded = Factor.of(factor)
    return f"{worded.size} (95% interval {worded.limits})" if interval else worded.size


def _fastest(reference: ReferenceFit, clock: Clock) -> str:
    """Return a clause on when the one change in spread was fastest, or "" if that is not established.

    It is only where the band of β lies wholly beyond the band at another time of the same change.
    """
    t, band, changes = reference.t, reference.bands.beta, reference.summary.changes
    if len(changes) != 1 or reference.in_logs or reference.summary.period:
        return ""
    if np.isnan(band.lower[inner(t) & reference.supported]).any():
        return ""
    (change,) = changes
    within = covered(t, [(change.start, change.end)]) & inner(t, thresholds.FIRM) & reference.supported
    firm = within & (reference.signs == change.sign)
    least_pace, most_pace = np.sort([change.sign * band.lower, change.sign * band.upper], axis=0)
    if not firm.any() or least_pace[firm].max() <= most_pace[within].min():
        return ""
    # The nearest round time among those at which the sign is firm.
    step = round_step(t[-1] - t[0], _STEPS)
    fastest = round(t[firm][least_pace[firm].argmax()] / step)
    first, last = math.ceil(t[firm][0] / step - 1e-6), math.floor(t[firm][-1] / step + 1e-6)
    time = step * min(max(fastest, first), last)
    return f", and fastest, for its size, around {clock.at(time)}"


def fate_of(carry: Size) -> Fate | None:
    """Return what is established to have become of leads, if anything is."""
    if carry.lower > 1 + thresholds.LEAST_LEAD_CHANGE:
        return "grew"
    if carry.upper < -thresholds.LEAST_LEAD_CHANGE:
        return "reversed"
    if carry.upper < 1 - thresholds.LEAST_LEAD_CHANGE:
        return "shrank"
    return "lasted" if carry.lower >= _LASTS_FROM and carry.upper <= _LASTS_TO else None


def on_lead(summary: SpreadCarrySummary, clock: Clock) -> str:
    """Return the clause on what became of a lead. Nothing is said of why leads grew or faded."""
    if summary.lead is None:
        return ""
    verdict = _verdict_on_leads(summary, *summary.lead)
    carried = _carried(summary, clock)
    return f"{verdict}: {carried}" if verdict else carried


def _verdict_on_leads(summary: SpreadCarrySummary, start: int, end: int) -> str:
    between = summary.between(start, end)
    kept_places = _kept_places(summary, start, end)
    kept = "they mostly kept their places"
    match fate_of(between.carry):
        case "reversed":
            return "leads reversed"
        case "shrank":
            return f"{kept}, but leads shrank" if kept_places else "leads faded"
        case "grew" | "lasted" as fate:
            return f"{kept}, and leads {fate}" if kept_places else f"leads {fate}"
    if kept_places:
        return kept
    return "they often changed places" if between.correlation.upper < _MIX else ""


def _kept_places(summary: SpreadCarrySummary, start: int, end: int) -> bool:
    """Return whether subjects kept their places all along, and not only at the end."""
    at_end = summary.between(start, end).correlation
    on_the_way = summary.following(start).correlation.value[: end - start]
    return at_end.value >= _KEEP and at_end.lower >= _MIX and not (on_the_way < _MIX).any()


def _carried(summary: SpreadCarrySummary, clock: Clock) -> str:
    """Return the carry of the summary's lead in words, in the form that suits its size."""
    assert summary.lead
    start, end = summary.lead
    carry = summary.between(start, end).carry
    since, until = clock.dated(summary.t[start]), clock.dated(summary.t[end])
    if carry.lower < _LASTS_FROM / 2 and carry.upper > 1:
        least, most = (number(round(100 * max(limit, 0), -1)) for limit in (carry.lower, carry.upper))
        return f"of a lead {since}, anything from {least} to {most}% may have been left {until}"
    if factors := _as_factors(carry):
        value, lower, upper = factors
        return f"a lead {since} was on average {value} times as large {until} ({lower} to {upper})"
    if carry.upper < -thresholds.LEAST_LEAD_CHANGE:
        value, upper, lower = whole_percents(-np.array(carry))  # the minus sign swaps the limits
        lag = f"a lag of {value}% ({lower} to {upper}%) of its size"
        return f"a lead {since} had on average become {lag} by {clock.at(summary.t[end])}"
    left = _share_left(carry)
    halved = start + int(np.argmax(summary.following(start).carry.value <= 0.5))
    if carry.upper < 0.5 and halved < end:
        return (
            f"half of a lead {since} was gone by {clock.at(summary.t[halved])}, and {left} was left {until}"
        )
    return f"of a lead {since}, {left} was left {until}"


def _as_factors(carry: Size) -> list[str] | None:
    """Return a carry and its limits written as factors, or None if they read better in per cent."""
    if carry.value >= _LASTS_TO or carry.upper - carry.lower > _WIDE:
        return two_digits(carry)
    if carry.value > 1:
        _, _, upper_percent = whole_percents(carry)
        _, _, decimals_of_percent = upper_percent.partition(".")
        return [to_decimals(size, 2 + len(decimals_of_percent)) for size in carry]  # as fine as in per cent
    return None


def _share_left(carry: Size) -> str:
    value, lower, upper = whole_percents(carry)
    if carry.value < NOTHING_LEFT:
        return "next to nothing" if carry.upper < 2 * NOTHING_LEFT else f"at most {upper}%"
    return f"{value}% ({lower} to {upper}%)"


def _in_proportion(summary: SpreadCarrySummary, clock: Clock) -> str:
    """Return the clause on spread and lead, given the summary of the logarithms."""
    changes = []
    for change in summary.changes:
        if np.isfinite(change.spread.value):
            verb = "grew" if change.sign > 0 else "shrank"
            changes.append(f"{verb} {by_factor(change.spread)} {_when(summary, clock, change)}".rstrip())
    on_its_spread = ""
    if changes:
        on_its_spread = f"the spread {listed(changes)}"
    elif summary.spread_is_whole and np.isfinite(summary.sd.value).any():
        on_its_spread = _no_change(summary, clock, "the spread")
    clauses = [on_its_spread] if on_its_spread else []
    if summary.lead:
        clauses.append(_carried(summary, clock))
    return f"in proportion, {'; '.join(clauses)}" if clauses else ""


def noisiest(summary: SpreadCarrySummary) -> Noisiest | None:
    """Return the time, among those that the findings name, at which most of the variance is taken for noise.

    Return None if that is too little to set the findings far from the values themselves.
    """
    ends_of_changes = [time for change in summary.changes for time in (change.start, change.end)]
    named = np.searchsorted(summary.t, ends_of_changes).tolist()
    if summary.lead:
        lead_start, _ = summary.lead
        named.append(lead_start)
    if summary.noise_share is None or not named:
        return None
    shares = np.nan_to_num(summary.noise_share[named])
    if shares.max() < _NOISY:
        return None
    return Noisiest(time=float(summary.t[named[shares.argmax()]]), share=float(shares.max()))


def limit_of_scale(summary: SpreadCarrySummary) -> str:
    """Return "floor" or "ceiling", or both, if the findings are of the levels behind them."""
    return " and ".join(note.kind for note in summary.warnings if note.kind in ("floor", "ceiling"))


def _on_limit(summary: SpreadCarrySummary) -> str:
    limit = limit_of_scale(summary)
    if not limit or not (summary.changes or summary.lead):
        return ""
    return f"spread and leads are as they would be without the {limit} of the scale, not the values' own"


def _on_noise(summary: SpreadCarrySummary, clock: Clock) -> str:
    noise = noisiest(summary)
    if noise is None:
        return ""
    in_fives = 5 * round(20 * min(noise.share, 0.95))
    return (
        "spread and leads are those of the levels beneath the noise, which is about "
        f"{in_fives}% of the variance {clock.dated(noise.time)}"
    )


def on_scale(reference: ReferenceFit, clock: Clock) -> str:
    """Return the scale of the shocks in words that can follow "speed is measured"."""
    assert reference.shock_scale
    if clock.unit:
        return f"over about {clock.lasting(reference.shock_scale)}"
    return f"over about {roughly(100 * reference.shock_scale / (clock.end - clock.start))}% of the window"


def r2_rests_on_smoothing(reference: ReferenceFit) -> bool:
    return any(note.kind == "few times" for note in reference.warnings)


def shares_explained(reference: ReferenceFit, threshold: float) -> list[Explained]:
    """Return the shares worth a sentence that R² is established to exceed for a time, the largest first."""
    shares = [threshold, *(share for share in _SHARES if share < threshold)]
    candidates = [Explained(share, round_spans(reference.t, reference.r2_least > share)) for share in shares]
    return [explained for explained in candidates if explained.periods]


def r2_ceiling(reference: ReferenceFit) -> float | None:
    """Return a round share under which R² is established to stay, if that is a half or less."""
    upper = reference.bands.r2.upper[inner(reference.t) & reference.supported]
    most = float(np.nan_to_num(upper, nan=1).max())
    if most >= LITTLE_EXPLAINED or not can_bound_r2(reference):
        return None
    return math.ceil(10 * most) / 10


def can_bound_r2(reference: ReferenceFit) -> bool:
    """Return whether the upper limits of R² may be quoted. Skewness, or a trap in the design, bends them."""
    return not (reference.in_logs or reference.summary.warnings)


def _on_speed(reference: ReferenceFit, clock: Clock, threshold: float) -> str:
    """Return the clause on how much of the speed the level explains, or "" if nothing is established.

    Steps and shocks have a speed only on the scale at which they are smoothed, so that is stated.
    """
    if r2_rests_on_smoothing(reference):
        return ""
    level = f"with speed measured {on_scale(reference, clock)}, level" if reference.shock_scale else "level"
    if established := shares_explained(reference, threshold):
        most = established[0]
        when = clock.during_all(most.periods)
        return f"{level} explained over {percent(most.share)} of the variation in speed {when}"
    if (ceiling := r2_ceiling(reference)) is not None:
        return f"{level} explained under {percent(ceiling)} of the variation in speed"
    return ""
