"""The findings as four short answers. Each comes with the full sentences that bear it out."""

import math
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from edyn_core.base.arrays import Bools
from edyn_core.base.wording import Clock, compact, to_decimals, two_digits, whole_percents
from edyn_core.data.observations import Observations
from edyn_core.estimation.plain import plain_levels
from edyn_core.inference.reference import ReferenceFit
from edyn_core.inference.regimes import covered, inner
from edyn_core.inference.spread_carry_summary import Change, SpreadCarrySummary
from edyn_core.sentences import findings, mean_finding
from edyn_core.sentences.mean_finding import LevelWriter, Move
from edyn_core.sentences.vocabulary import SPREAD_VERBS
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import Size, transformed

Topic = Literal["mean", "spread", "lead", "r2"]  # each is also the name of its plot

QUESTIONS: dict[Topic, str] = {
    "mean": "How does the mean move?",
    "spread": "Do they gather or spread?",
    "lead": "Does a lead last?",
    "r2": "Does level set the speed?",
}
_UNTOLD = "The data cannot tell"
_ROOM = 74  # characters in the two lines under a verdict
# What words are taken to mean.
_LARGELY = 0.75  # an established average R² from which level "largely" sets the speed
_DOUBT = 0.1  # by which the band of R² lies above what is established, if that needs explaining
_SURELY_LEFT = 0.25  # of a lead: a lower limit from which it is worth stating by itself
_TIMES_AS_LARGE = 1.5  # from here on a carry reads better as a factor than in per cent
_ANY_ANSWER = (-1, 2)  # limits of carry beyond both of these allow anything from a reversal to a doubling


class Answer(NamedTuple):
    topic: Topic
    verdict: str
    detail: str  # the figure's interval, and when it holds, on two lines
    sentence: str  # the finding in full

    @property
    def question(self) -> str:
        return QUESTIONS[self.topic]


class _Short(NamedTuple):
    verdict: str
    figure: str  # or the reason why there is none
    when: str = ""

    def answer(self, topic: Topic, *sentences: str) -> Answer:
        detail = f"{self.figure}\n{self.when}".strip()
        in_full = " ".join(sentence for sentence in sentences if sentence)
        return Answer(topic, compact(self.verdict), compact(detail), in_full)

    def noting(self, remark: str) -> "_Short":
        """Return the same with a remark after its times, if it has any."""
        return self._replace(when=f"{self.when}, {remark}") if self.when else self

    def beside(self, remark: str) -> "_Short":
        """Return the same with a remark that matters more than its times, which stay if there is room."""
        whole = f"{self.figure}, {self.when}; {remark}"
        return _Short(self.verdict, whole) if len(whole) <= _ROOM else self._replace(when=remark)


def answers(analysis: Analysis) -> list[Answer]:
    """Return an answer to each of the `QUESTIONS`."""
    reference = analysis.outcome
    if reference is None:
        return [Answer(topic, "Checking…", "", findings.WAITING) for topic in QUESTIONS]
    if isinstance(reference, str):
        return _untested(analysis)
    data, clock, summary = analysis.fit.data, analysis.clock, reference.summary
    threshold = analysis.settings.study.threshold
    said = findings.by_topic(reference, data, clock, threshold)
    spread, lead = _of_spread(summary, clock), _of_lead(summary, clock)
    if data.reading.log:
        spread = spread.noting("in proportion")
    elif said.caveat:
        remark = "if unbounded" if findings.limit_of_scale(summary) else "net of noise"
        spread, lead = spread.noting(remark), lead.noting(remark)
    if said.in_proportion and reference.in_logs and _signs(reference.in_logs) != _signs(summary):
        spread = spread.beside(f"in proportion, {_directions(reference.in_logs)}")
    return [
        _of_mean(summary, data, clock).answer("mean", said.mean),
        spread.answer("spread", said.spread, said.in_proportion, said.caveat),
        lead.answer("lead", said.lead, said.caveat),
        _of_speed(reference, clock, threshold, said.speed),
    ]


def _untested(analysis: Analysis) -> list[Answer]:
    """Return the answers where there is no reference fit. Only the table's own means can then be told."""
    shorts = dict.fromkeys(QUESTIONS, _Short(_UNTOLD, "nothing could be checked: click for why"))
    if plain_mean := _of_plain_mean(analysis.fit.readings, analysis.clock):
        shorts["mean"] = plain_mean
    sentences = findings.findings(analysis)
    return [short.answer(topic, *sentences) for topic, short in shorts.items()]


def _of_plain_mean(data: Observations, clock: Clock) -> _Short | None:
    plain = plain_levels(data)
    if len(plain.t) < 2:
        return None
    shown = mean_finding.level_writer(plain.mean, data)
    return _Short(
        f"From {shown(plain.mean[0])} to {shown(plain.mean[-1])}",
        "the table's own means, untested",
        clock.from_to(plain.t[0], plain.t[-1]),
    )


def _of_mean(summary: SpreadCarrySummary, data: Observations, clock: Clock) -> _Short:
    among = mean_finding.among_whom(summary, data).strip()
    if summary.swings:
        return _of_swings(summary, data, clock, among)
    moves = mean_finding.joined_moves(summary)
    if not moves:
        return _of_no_move(summary, data, clock, among)
    shown = mean_finding.writer_for_moves(summary, moves, data)
    short = _of_moves(summary, moves, data, clock, shown)
    if detail := _qualified_detail(summary, moves, data, clock, shown):
        return _Short(short.verdict, detail)
    return short


def _of_moves(
    summary: SpreadCarrySummary, moves: list[Move], data: Observations, clock: Clock, shown: LevelWriter
) -> _Short:
    """Return the direction of each move, and the size of the first."""
    first, last = moves[0]
    size, limits = _amount(summary.mean_change(first, last), data)
    ends = f"from {shown(summary.mean[first])} to {shown(summary.mean[last])}"
    verbs = [mean_finding.verb_of(summary, move) for move in moves]
    if len(moves) == 1:
        when = clock.from_to(summary.t[first], summary.t[last])
        return _Short(f"{verbs[0].capitalize()} {ends}", f"{size} (95% interval {limits})", when)
    verdict = f"{verbs[0]} more than once" if len(set(verbs)) == 1 else ", then ".join(verbs)
    return _Short(verdict.capitalize(), f"first {size} ({limits})", f"{ends} by {clock.at(summary.t[last])}")


def _qualified_detail(
    summary: SpreadCarrySummary, moves: list[Move], data: Observations, clock: Clock, shown: LevelWriter
) -> str:
    """Return a detail that says whose mean it is, or where it began or ended; "" if none needs saying.

    Those matter more than when it moved, which is then told only if there is room.
    """
    leavers = mean_finding.on_leavers(summary, moves, data, shown)
    whose = mean_finding.among_whom(summary, data) or leavers.counting
    start, end = mean_finding.untold_ends(summary, moves)
    if not whose and start is None and end is None:
        return ""
    first, last = moves[0]
    size, limits = _amount(summary.mean_change(first, last), data)
    when = clock.from_to(summary.t[first], summary.t[last])
    detail = f"{size} ({limits})" if len(moves) == 1 else f"first {size} ({limits})"
    detail += whose or f" {when}"

    remarks = []
    if leavers.among_seen:
        remarks.append(f"; those seen came to {leavers.among_seen}")
    if start is not None and end is not None:
        remarks.append(f"; in all, {shown(start)} to {shown(end)}")
    elif start is not None:
        remarks.append(f"; it began at {shown(start)}")
    elif end is not None:
        remarks.append(f"; it ended at {shown(end)}")
    throughout = first == 0 and last == len(summary.t) - 1
    if whose and len(moves) == 1 and not throughout:
        remarks.append(f"; it {mean_finding.verb_of(summary, moves[0])} {when}" if remarks else f", {when}")
    for remark in remarks:
        if len(detail + remark) <= _ROOM:
            detail += remark
    return detail


def _of_swings(summary: SpreadCarrySummary, data: Observations, clock: Clock, among: str) -> _Short:
    assert summary.swings
    low, high, first, last, trend, of_all, stayers = summary.swings
    shown = mean_finding.writer_for_swings(summary.swings, data)
    verdict = f"A cycle of {clock.lasting(summary.period, exactly=True)}" if summary.period else "Up and down"
    if stayers:
        theirs = f"it {mean_finding.on_stayers(stayers, data)}" if stayers.clear else "with no clear trend"
        return _Short(verdict, theirs, "among those seen at both ends")
    if trend:
        way = "rose" if last > first else "fell"
        return _Short(verdict, f"in all it {way} from {shown(first)} to {shown(last)}", among)
    extent = f"between about {shown(low)} and {shown(high)}" if of_all else "of uncertain size"
    return _Short(verdict, extent, among or "with no clear trend")


def _of_no_move(summary: SpreadCarrySummary, data: Observations, clock: Clock, among: str) -> _Short:
    first, last = np.flatnonzero(np.isfinite(summary.mean))[[0, -1]]
    change = summary.mean_change(first, last)
    ends_differ = change.lower * change.upper > 0
    extremes = mean_finding.far_apart(summary)
    if extremes and (ends_differ or not mean_finding.stays_near(summary, data)):
        shown = mean_finding.writer_for_moves(summary, [extremes], data)
        start, end = extremes
        return _Short(
            "It may rise" if summary.mean[end] > summary.mean[start] else "It may fall",
            f"from {shown(summary.mean[start])} to {shown(summary.mean[end])}",
            among or clock.from_to(summary.t[start], summary.t[end]),
        )
    if data.reading.log:
        value, lower, upper = whole_percents(np.expm1(change))
        figure = f"by {value}% ({lower} to {upper}%)"
    else:
        decimals = 1 - math.floor(math.log10(change.upper - change.lower or 1))  # two digits of the width
        value, lower, upper = (to_decimals(size, decimals) for size in change)
        figure = f"by {value} ({lower} to {upper})"
    return _Short("No clear rise or fall", figure, among or clock.from_to(summary.t[first], summary.t[last]))


def _amount(change: Size, data: Observations) -> tuple[str, str]:
    """Return the size of a move and its interval, such as "by 18" and "16 to 19"."""
    if data.reading.log:
        factor = findings.Factor.of(transformed(change, np.exp))
        return factor.size, factor.limits
    sizes = change if change.value > 0 else transformed(change, np.negative, decreasing=True)
    if 100 <= abs(change.value) < 1000:  # as the levels themselves are written
        value, lower, upper = (to_decimals(size, 0) for size in sizes)
    else:
        value, lower, upper = two_digits(sizes)
    return f"by {value}", f"{lower} to {upper}"


def _of_spread(summary: SpreadCarrySummary, clock: Clock) -> _Short:
    if not np.isfinite(summary.sd.value).any() or not (summary.changes or summary.spread_is_whole):
        return _Short(_UNTOLD, "the warning above says why")
    if summary.changes:
        return _of_changes(summary, clock)
    within = findings.steady_within(summary)
    if within and not summary.period:
        return _Short("No clear change", f"the spread stayed within about {within}%", "of its average")
    start, end = findings.spread_span(summary)
    spread = summary.between(start, end).spread
    if not np.isfinite(spread).all():
        return _Short(_UNTOLD, "too few subjects are seen both early and late")
    value, lower, upper = two_digits(spread)
    when = clock.from_to(summary.t[start], summary.t[end])
    verdict = "No clear change"
    if findings.differs_from_one(spread):
        verdict = f"They may {SPREAD_VERBS[1 if spread.value > 1 else -1]}"
    return _Short(verdict, f"{value} times as wide ({lower} to {upper})", when)


def _signs(summary: SpreadCarrySummary) -> list[int]:
    """Return the directions of the changes in turn, with neighbours that agree as one."""
    return [sign for sign, _ in groupby(change.sign for change in summary.changes)]


def _directions(summary: SpreadCarrySummary) -> str:
    """Return in two or three words which way the spread changes."""
    match _signs(summary):
        case []:
            return "no clear change"
        case [sign]:
            return f"they {SPREAD_VERBS[sign]}"
        case _:
            return "they do both"


def _of_changes(summary: SpreadCarrySummary, clock: Clock) -> _Short:
    """Return the short answer on the spread, where at least one change is established."""

    def briefly(change: Change) -> str:
        factor = findings.Factor.of(change.spread)
        return f"{factor.size} ({factor.lower}–{factor.upper})"

    signs = _signs(summary)
    verdict = (
        "Both, by turns" if len(signs) > 2 else "They " + ", then ".join(SPREAD_VERBS[sign] for sign in signs)
    )
    sized = [change for change in summary.changes if np.isfinite(change.spread.value)]
    if not sized:
        onset = summary.changes[0]
        return _Short(verdict, f"all alike {clock.dated(onset.start)}", f"and apart by {clock.at(onset.end)}")
    if len(sized) == len(signs) == 2:
        first, second = sized
        return _Short(
            verdict, f"{briefly(first)}, then {briefly(second)}", f"the latter from {clock.at(second.start)}"
        )
    largest = max(sized, key=lambda change: abs(np.log(change.spread.value)))
    when = clock.from_to(largest.start, largest.end)
    if len(sized) > 1 or len(signs) > 1:
        return _Short(verdict, f"most: they {SPREAD_VERBS[largest.sign]} {briefly(largest)}", when)
    factor = findings.Factor.of(largest.spread)
    verdict += f" {factor.size}" if factor.in_percent else f", {factor.size}"
    return _Short(verdict, f"95% interval {factor.limits}", when)


def _of_lead(summary: SpreadCarrySummary, clock: Clock) -> _Short:
    """Return the short answer on whether a lead lasts."""
    if summary.lead is None:
        return _Short(_UNTOLD, "no lead can be followed in these data")
    start, end = summary.lead
    carry = summary.between(start, end).carry
    when = clock.from_to(summary.t[start], summary.t[end])
    fate = findings.fate_of(carry)
    if fate is None:
        return _of_unclear_lead(carry, when)
    if carry.value >= _TIMES_AS_LARGE:
        value, lower, upper = two_digits(carry)
        return _Short(f"Yes, it grows {value}-fold", f"95% interval {lower} to {upper}", when)
    value, lower, upper = whole_percents(carry)
    if fate == "grew":
        verdict = f"Yes, it grows to {value}%"
    elif fate == "lasted":
        verdict = f"Yes: {value}% of it is left"
    elif fate == "reversed":
        verdict = f"No, it reverses: {value}%"
    elif carry.value < findings.NOTHING_LEFT:
        verdict = "No: next to nothing is left"
    else:
        verdict = f"It {'shrinks' if carry.value > 0.5 else 'fades'}: {value}% is left"
    return _Short(verdict, f"95% interval {lower} to {upper}%", when)


def _of_unclear_lead(carry: Size, when: str) -> _Short:
    reversal, doubling = _ANY_ANSWER
    if carry.lower < reversal and carry.upper > doubling:
        return _Short("Not clear", "the data allow almost any answer", when)
    value, lower, upper = whole_percents(carry)
    verdict = f"At least {lower}% is left" if carry.lower >= _SURELY_LEFT else "Not clear"
    return _Short(verdict, f"about {value}% is left ({lower} to {upper}%)", when)


def _of_speed(reference: ReferenceFit, clock: Clock, threshold: float, finding: str) -> Answer:
    """Return the average of R² over a span. The band is simultaneous, so its own averages are the limits."""
    if findings.r2_rests_on_smoothing(reference):
        return _Short(_UNTOLD, "with so few visits, R² rests on the smoothing").answer("r2", finding)
    explained = _best_established(reference, threshold)
    if explained:
        start, end = max(explained.periods, key=np.ptp)
        span = covered(reference.t, [(start, end)]) & (reference.r2_least > explained.share)
        when = clock.during(start, end)
    else:
        span = inner(reference.t) & reference.supported
        when = "over the window"
    r2, band = reference.curves["r2"], reference.bands.r2
    span &= np.isfinite(r2 + band.upper)
    if not span.any():
        return _Short(_UNTOLD, "R² is masked throughout").answer("r2", finding)

    average = Size(*(float(curve[span].mean()) for curve in (r2, band.lower, band.upper)))
    value, least, most = whole_percents(average)
    figure = f"R² averages {value}% ({least} to {most}%)"
    if explained or findings.r2_ceiling(reference) is not None:
        word = _how_far(reference, explained, span) if explained else "Little"
        short = _Short(f"{word}: R² about {value}%", f"95% interval {least} to {most}%", when)
    elif average.lower > reference.r2_least[span].mean() + _DOUBT:
        doubt = "but not once logs are taken" if reference.in_logs else "but the design may fake that"
        short = _Short("Not clear", figure, doubt)
    elif average.upper >= findings.LITTLE_EXPLAINED:
        short = _Short("Not clear", figure, when)
    elif findings.can_bound_r2(reference):
        short = _Short("Little, on the whole", figure, when)
    else:
        cause = "skewness" if reference.in_logs else "the design"
        short = _Short("Not clear", figure, f"but {cause} may hide more")
    return short.answer("r2", finding, f"{figure} {when}.")


def _best_established(reference: ReferenceFit, threshold: float) -> findings.Explained | None:
    """Return the largest share that R² exceeds for most of the window, or else for any time."""
    established = findings.shares_explained(reference, threshold)
    lasting = [explained for explained in established if _lasts(reference, explained)]
    return next(iter(lasting or established), None)


def _lasts(reference: ReferenceFit, explained: findings.Explained) -> bool:
    return bool(covered(reference.t, explained.periods).mean() > 0.5)


def _how_far(reference: ReferenceFit, explained: findings.Explained, span: Bools) -> str:
    """Return the word for how far level is established to set the speed."""
    if not _lasts(reference, explained):
        return "At times"
    return "Largely" if reference.r2_least[span].mean() >= _LARGELY else "Partly"
