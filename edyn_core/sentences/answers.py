"""The findings as four short answers. They claim nothing that their full sentences do not."""

import math
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from edyn_core.base.wording import Clock, compact, to_decimals, two_digits, whole_percents
from edyn_core.data.observations import Observations
from edyn_core.estimation.plain import plain_levels
from edyn_core.inference.reference import ReferenceFit
from edyn_core.inference.regimes import covered, inner
from edyn_core.inference.spread_carry_summary import Change, SpreadCarrySummary
from edyn_core.sentences import findings, mean_finding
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
_VERBS = {-1: "gather", 1: "spread"}
_ROOM = 74  # characters in the two lines under a verdict
# What words are taken to mean.
_LARGELY = 0.75  # an established R² from which level "largely" sets the speed
_DOUBT = 0.1  # by which the band of R² lies above what is established, if that needs explaining
_SURELY_LEFT = 0.25  # of a lead: a lower limit from which it is worth stating by itself
_TIMES_AS_LARGE = 1.5  # from here on a carry reads better as a factor than in per cent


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
        return Answer(topic, compact(self.verdict), compact(detail), " ".join(filter(None, sentences)))

    def noting(self, remark: str) -> "_Short":
        """Return the same with a remark after its times, if it has any."""
        return self._replace(when=f"{self.when}, {remark}") if self.when else self

    def beside(self, remark: str) -> "_Short":
        """Return the same with a remark that matters more than its times, which stay if there is room."""
        whole = f"{self.figure}, {self.when}; {remark}"
        return _Short(self.verdict, whole) if len(whole) <= _ROOM else self._replace(when=remark)


def answers(analysis: Analysis) -> list[Answer]:
    reference, data, clock = analysis.outcome, analysis.fit.data, analysis.clock
    if reference is None:
        return [Answer(topic, "Checking…", "", findings.WAITING) for topic in QUESTIONS]
    if isinstance(reference, str):
        untested, none = (
            findings.findings(analysis),
            _Short(_UNTOLD, "nothing could be checked: click for why"),
        )
        shorts = dict.fromkeys(QUESTIONS, none) | {
            "mean": _of_plain_mean(analysis.fit.readings, clock) or none
        }
        return [short.answer(topic, *untested) for topic, short in shorts.items()]
    threshold = analysis.settings.study.threshold
    said = findings.by_topic(reference, data, clock, threshold)
    spread, lead = _of_spread(reference.summary, clock), _of_lead(reference.summary, clock)
    if data.reading.log:
        spread = spread.noting("in proportion")
    elif said.caveat:
        remark = "if unbounded" if findings.limit_of_scale(reference.summary) else "less noise"
        spread, lead = spread.noting(remark), lead.noting(remark)
    if (
        said.in_proportion
        and reference.in_logs
        and (signs := _signs(reference.in_logs)) != _signs(reference.summary)
    ):
        otherwise = (
            f"they {_VERBS[signs[0]]}" if len(signs) == 1 else "they do both" if signs else "no clear change"
        )
        spread = spread.beside(f"in proportion, {otherwise}")
    return [
        _of_mean(reference.summary, data, clock).answer("mean", said.mean),
        spread.answer("spread", said.spread, said.in_proportion, said.caveat),
        lead.answer("lead", said.lead, said.caveat),
        _of_speed(reference, clock, threshold).answer("r2", said.speed),
    ]


def _of_plain_mean(data: Observations, clock: Clock) -> _Short | None:
    if len((plain := plain_levels(data)).t) < 2:
        return None
    first, last = map(mean_finding.level_writer(plain.mean, data), plain.mean[[0, -1]])
    return _Short(
        f"From {first} to {last}", "the table's own means, untested", clock.from_to(*plain.t[[0, -1]])
    )


def _of_mean(summary: SpreadCarrySummary, data: Observations, clock: Clock) -> _Short:
    among, moves = mean_finding.among_whom(summary, data), mean_finding.joined_moves(summary)
    if summary.swings:
        return _of_swings(summary, data, clock)._replace(when=among.strip())
    if not moves:
        return _of_no_move(summary, data, clock, among.strip())

    shown = mean_finding.level_writer(summary.mean, data, [summary.mean[list(move)] for move in moves])
    (first, last), end = moves[0], mean_finding.untold_ends(summary, moves)[1]
    size, limits = _amount(summary.mean_change(first, last), data)
    ends = f"from {shown(summary.mean[first])} to {shown(summary.mean[last])}"
    verbs = ["rose" if summary.mean[stop] > summary.mean[start] else "fell" for start, stop in moves]
    when = clock.from_to(summary.t[first], summary.t[last])
    if len(moves) == 1:
        short = _Short(f"{verbs[0].capitalize()} {ends}", f"{size} (95% interval {limits})", when)
    else:
        verdict = f"{verbs[0]} more than once" if len(set(verbs)) == 1 else ", then ".join(verbs)
        short = _Short(
            verdict.capitalize(), f"first {size} ({limits})", f"{ends} by {clock.at(summary.t[last])}"
        )

    # Whose mean it is, and where it ended, matter more than when it moved.
    counting, _, seen = mean_finding.on_leavers(summary, moves, data, shown).partition(" (")
    ended = "" if end is None else f"; it ended at {shown(end)}"
    if not (among or counting or ended):
        return short
    detail = f"{'first ' if len(moves) > 1 else ''}{size} ({limits}){among or counting or f' {when}'}"
    partly = (among or counting) and (first, last) != (0, len(summary.t) - 1)
    for remark in f", {when}" if partly and len(moves) == 1 else "", seen and f" ({seen}", ended:
        detail += remark if len(detail + remark) <= _ROOM else ""
    return _Short(short.verdict, detail)


def _of_swings(summary: SpreadCarrySummary, data: Observations, clock: Clock) -> _Short:
    assert summary.swings
    low, high, first, last, trend = summary.swings
    shown = mean_finding.level_writer(np.array([low, high, first, last]), data)
    verdict = f"A cycle of {clock.lasting(summary.period, exactly=True)}" if summary.period else "Up and down"
    if trend:
        way = "rose" if last > first else "fell"
        return _Short(verdict, f"and over time it {way} from {shown(first)} to {shown(last)}")
    return _Short(verdict, f"between about {shown(low)} and {shown(high)}, with no clear trend")


def _of_no_move(summary: SpreadCarrySummary, data: Observations, clock: Clock, among: str) -> _Short:
    known = np.flatnonzero(np.isfinite(summary.mean))
    change, when = summary.mean_change(known[0], known[-1]), clock.from_to(*summary.t[known[[0, -1]]])
    extremes = mean_finding.far_apart(summary)
    if extremes and (change.lower * change.upper > 0 or not mean_finding.stays_near(summary, data)):
        levels = summary.mean[list(extremes)]
        ends = "from {} to {}".format(*map(mean_finding.level_writer(summary.mean, data, [levels]), levels))
        return _Short("It may move, but not surely", ends, among or clock.from_to(*summary.t[list(extremes)]))
    if data.reading.log:
        figure = "by {}% ({} to {}%)".format(*whole_percents(np.expm1(change)))
    else:
        decimals = 1 - math.floor(math.log10(change.upper - change.lower or 1))
        figure = "by {} ({} to {})".format(*(to_decimals(size, decimals) for size in change))
    return _Short("No clear rise or fall", figure, among or when)


def _amount(change: Size, data: Observations) -> tuple[str, str]:
    """Return the size of a move and its interval, such as "by 18" and "16 to 19"."""
    if data.reading.log:
        return findings.factor_and_limits(transformed(change, np.exp))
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
    if not summary.period and (within := findings.steady_within(summary)):
        return _Short("No clear change", f"the spread stayed within about {within}%", "of its average")
    start, end = findings.spread_span(summary)
    if not np.isfinite(spread := summary.between(start, end).spread).all():
        return _Short(_UNTOLD, "too few subjects are seen both early and late")
    figure = "{} times as wide ({} to {})".format(*two_digits(spread))
    return _Short("No clear change", figure, clock.from_to(summary.t[start], summary.t[end]))


def _signs(summary: SpreadCarrySummary) -> list[int]:
    """Return the directions of the changes in turn, with neighbours that agree as one."""
    return [sign for sign, _ in groupby(change.sign for change in summary.changes)]


def _of_changes(summary: SpreadCarrySummary, clock: Clock) -> _Short:
    def briefly(change: Change) -> str:
        size, limits = findings.factor_and_limits(change.spread)
        return f"{size} ({limits.replace(' to ', '–').removesuffix('%')})"

    signs = _signs(summary)
    verdict = "Both, by turns" if len(signs) > 2 else "They " + ", then ".join(_VERBS[sign] for sign in signs)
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
        return _Short(verdict, f"most: they {_VERBS[largest.sign]} {briefly(largest)}", when)
    size, limits = findings.factor_and_limits(largest.spread)
    return _Short(f"{verdict}{' ' if size.startswith('by') else ', '}{size}", f"95% interval {limits}", when)


def _of_lead(summary: SpreadCarrySummary, clock: Clock) -> _Short:
    if summary.lead is None:
        return _Short(_UNTOLD, "no lead can be followed in these data")
    carry, when = summary.between(*summary.lead).carry, clock.from_to(*summary.t[list(summary.lead)])
    fate, (value, lower, upper) = findings.fate_of(carry), whole_percents(carry)
    if fate is None and carry.lower < -1 and carry.upper > 2:  # anything from a reversal to a doubling
        return _Short("Not clear", "the data allow almost any answer", when)
    if fate is None:
        verdict = f"At least {lower}% is left" if carry.lower >= _SURELY_LEFT else "Not clear"
        return _Short(verdict, f"about {value}% is left ({lower} to {upper}%)", when)
    if carry.value >= _TIMES_AS_LARGE:
        value, lower, upper = two_digits(carry)
        return _Short(f"Yes, it grows {value}-fold", f"95% interval {lower} to {upper}", when)
    verdicts = {
        "grew": f"Yes, it grows to {value}%",
        "lasted": f"Yes: {value}% of it is left",
        "shrank": f"It {'shrinks' if carry.value > 0.5 else 'fades'}: {value}% is left",
        "reversed": f"No, it reverses: {value}%",
    }
    gone = fate == "shrank" and carry.value < findings.NOTHING_LEFT
    return _Short(
        "No: next to nothing is left" if gone else verdicts[fate], f"95% interval {lower} to {upper}%", when
    )


def _of_speed(reference: ReferenceFit, clock: Clock, threshold: float) -> _Short:
    """The figure is the average of R² over a span, and its limits are the extremes of the band there."""
    if findings.r2_rests_on_smoothing(reference):
        return _Short(_UNTOLD, "with so few visits, R² rests on the smoothing")
    r2, upper = reference.curves["r2"], reference.bands.r2.upper
    span, when = inner(reference.t) & reference.supported, "over the window"
    if explained := findings.most_explained(reference, threshold):
        longest = max(explained.periods, key=lambda period: period[1] - period[0])
        span, when = (
            covered(reference.t, [longest]) & (reference.r2_least > explained.share),
            clock.during(*longest),
        )
    if not (span := span & np.isfinite(r2 + upper)).any():
        return _Short(_UNTOLD, "R² is masked throughout")
    lower = reference.bands.r2.lower[span].min()
    value, least, most = whole_percents([r2[span].mean(), lower, upper[span].max()])
    if explained:
        word = "Largely" if explained.share >= _LARGELY else "Partly"
        word = word if covered(reference.t, explained.periods).mean() > 0.5 else "At times"
    elif findings.r2_ceiling(reference) is not None:
        word = "Little"
    elif lower > reference.r2_least[span].min() + _DOUBT:
        doubt = "but not so in proportion" if reference.in_logs else "but the design may fake that"
        return _Short("Not clear", f"R² is about {value}% ({least} to {most}%)", doubt)
    else:
        return _Short("Not clear", f"R² is about {value}% on average", f"but may lie from {least} to {most}%")
    return _Short(f"{word}: R² about {value}%", f"95% band within {least} to {most}%", when)
