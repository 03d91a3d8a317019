"""The findings as four short answers. They claim nothing that their full sentences do not."""

from typing import Literal, NamedTuple

import numpy as np

from edyn_core.base.wording import Clock, number, percent, two_digits, whole_percents
from edyn_core.data.observations import Observations
from edyn_core.inference.check import Check
from edyn_core.inference.course import Change, Course
from edyn_core.inference.regimes import covered, inner
from edyn_core.inference.tracking import Size
from edyn_core.study import findings, mean_finding
from edyn_core.study.analysis import Analysis

Topic = Literal["mean", "spread", "lead", "r2"]  # each is also the name of its plot

QUESTIONS: dict[Topic, str] = {
    "mean": "How does the mean move?",
    "spread": "Do they gather or spread?",
    "lead": "Does a lead last?",
    "r2": "Does level set the speed?",
}
_UNTOLD = "The data cannot tell"
_VERBS = {-1: "gather", 1: "spread"}
_LARGELY = 0.75  # an established R² from which level largely sets the speed
_SURELY_LEFT = 0.25  # of a lead: a lower limit from which it is worth stating by itself
_TIMES_AS_LARGE = 1.5  # from here on a carry reads better as a factor than in per cent


class Answer(NamedTuple):
    topic: Topic
    verdict: str
    detail: str  # the figure's interval, and when it holds
    sentence: str  # the finding in full

    @property
    def question(self) -> str:
        return QUESTIONS[self.topic]


def answers(analysis: Analysis) -> list[Answer]:
    check, data, clock = analysis.outcome, analysis.fit.data, analysis.clock
    if check is None:
        return [Answer(topic, "Checking…", "", findings.WAITING) for topic in QUESTIONS]
    if isinstance(check, str):
        untested = " ".join(findings.findings(analysis))
        return [Answer(topic, _UNTOLD, check if topic == "mean" else "", untested) for topic in QUESTIONS]
    threshold = analysis.settings.study.threshold
    said = findings.by_topic(check, data, clock, threshold)
    return [
        Answer("mean", *_of_mean(check.course, data, clock), said.mean),
        Answer("spread", *_of_spread(check, data, clock), f"{said.spread} {said.in_proportion}".strip()),
        Answer("lead", *_of_lead(check.course, clock), said.lead),
        Answer("r2", *_of_speed(check, clock, threshold), said.speed),
    ]


def _of_mean(course: Course, data: Observations, clock: Clock) -> tuple[str, str]:
    among, moves = mean_finding.among_whom(course, data, clock), mean_finding.joined_moves(course)
    if course.swings:
        return _of_swings(course, data, clock, among)
    if not moves:
        first, last = np.flatnonzero(np.isfinite(course.mean))[[0, -1]].tolist()
        change = _signed(course.mean_change(first, last), data)
        return "No clear rise or fall", f"{change} {clock.from_to(course.t[first], course.t[last])}{among}"

    shown = mean_finding.level_writer(course.mean, data, [course.mean[list(move)] for move in moves])
    first, last = moves[0]
    size, limits = _amount(course.mean_change(first, last), data)
    ends = f"from {shown(course.mean[first])} to {shown(course.mean[last])}"
    whose = among + mean_finding.on_leavers(course, moves[-1][1], data, clock, shown)
    verbs = ", then ".join(
        "rose" if course.mean[end] > course.mean[start] else "fell" for start, end in moves
    )
    if len(moves) > 1:
        until = clock.at(course.t[last])
        return verbs.capitalize(), f"first {size} ({limits}), {ends} by {until}{whose.partition(' (')[0]}"
    whole = (first, last) == (0, len(course.t) - 1)
    when = "" if whole else f" {clock.between(course.t[first], course.t[last])}"
    if whose:
        return f"{verbs.capitalize()} {ends}", f"{size} ({limits}){when}{whose}"
    return (
        f"{verbs.capitalize()} {ends}",
        f"{size} (95% interval {limits})\n{clock.from_to(course.t[first], course.t[last])}",
    )


def _of_swings(course: Course, data: Observations, clock: Clock, among: str) -> tuple[str, str]:
    assert course.swings
    low, high, first, last, trend = course.swings
    shown = mean_finding.level_writer(np.array([low, high, first, last]), data)
    verdict = f"A cycle of {clock.lasting(course.period, exactly=True)}" if course.period else "Up and down"
    if trend:
        way = "rose" if last > first else "fell"
        return verdict, f"and over time it {way} from {shown(first)} to {shown(last)}{among}"
    return verdict, f"between about {shown(low)} and {shown(high)}{among}, with no clear trend"


def _amount(change: Size, data: Observations) -> tuple[str, str]:
    """Return the size of a move and its interval, such as "by 18" and "16 to 19"."""
    if data.reading.log:
        return findings.factor_and_limits(Size(*np.exp(change).tolist()))
    falling = -change.value, -change.upper, -change.lower
    sizes = change if change.value > 0 else falling
    value, lower, upper = map(number, sizes) if 100 <= abs(change.value) < 1000 else two_digits(sizes)
    return f"by {value}", f"{lower} to {upper}"


def _signed(change: Size, data: Observations) -> str:
    if data.reading.log:
        return "a change of {}% ({} to {}%)".format(*whole_percents(np.expm1(change)))
    return "a change of {} ({} to {})".format(*two_digits(change))


def _factor(factor: Size) -> str:
    """Return such as "by 13% (6 to 18%)"."""
    return "{} ({})".format(*findings.factor_and_limits(factor))


def _of_spread(check: Check, data: Observations, clock: Clock) -> tuple[str, str]:
    course = check.course
    if not np.isfinite(course.sd[0]).any() or not (course.changes or course.spread_is_whole):
        return _UNTOLD, "the notes say why"
    verdict, detail = _of_changes(course, clock) if course.changes else _of_no_change(course, clock)
    if data.reading.log:
        return verdict, f"{detail}, in proportion"
    if check.in_logs and (signs := _signs(check.in_logs)) != _signs(course):
        otherwise = f"they {', then '.join(_VERBS[sign] for sign in signs)}" if signs else "no clear change"
        return verdict, f"{detail}; in proportion, {otherwise}"
    return verdict, detail


def _signs(course: Course) -> list[int]:
    """Return the directions of the changes in turn, with neighbours that agree as one."""
    signs = [change.sign for change in course.changes]
    return [sign for i, sign in enumerate(signs) if i == 0 or sign != signs[i - 1]]


def _of_changes(course: Course, clock: Clock) -> tuple[str, str]:
    def when(change: Change) -> str:
        return clock.from_to(change.start, change.end)

    signs = _signs(course)
    verdict = "They " + ", then ".join(_VERBS[sign] for sign in signs)
    if len(signs) > 2:
        verdict = f"They {_VERBS[signs[0]]} and {_VERBS[signs[1]]} by turns"
    sized = [change for change in course.changes if np.isfinite(change.spread.value)]
    if not sized:
        onset = course.changes[0]
        return verdict, f"all alike {clock.dated(onset.start)}, and apart by {clock.at(onset.end)}"
    if len(sized) == len(signs) == 1:
        size, limits = findings.factor_and_limits(sized[0].spread)
        return (
            f"{verdict}{' ' if size.startswith('by') else ', '}{size}",
            f"95% interval {limits}\n{when(sized[0])}",
        )
    if len(sized) == len(signs) == 2:
        first, second = sized
        return verdict, f"{_factor(first.spread)} until {clock.at(first.end)}, then {_factor(second.spread)}"
    largest = max(sized, key=lambda change: abs(np.log(change.spread.value)))
    return verdict, f"most of all they {_VERBS[largest.sign]}, {_factor(largest.spread)} {when(largest)}"


def _of_no_change(course: Course, clock: Clock) -> tuple[str, str]:
    if not course.period and (within := findings.steady_within(course)):
        return "No clear change", f"the spread stayed within about {within}% of its average"
    start, end = findings.spread_span(course)
    if not np.isfinite(spread := course.between(start, end).spread).all():
        return _UNTOLD, "too few subjects are seen both early and late"
    size = "{} times as wide ({} to {})".format(*two_digits(spread))
    return "No clear change", f"{size} {clock.dated(course.t[end])} as {clock.dated(course.t[start])}"


def _of_lead(course: Course, clock: Clock) -> tuple[str, str]:
    if course.lead is None:
        return _UNTOLD, "no lead can be followed in these data"
    carry, when = course.between(*course.lead).carry, clock.from_to(*course.t[list(course.lead)])
    fate = findings.fate_of(carry)
    if carry.value >= _TIMES_AS_LARGE:
        value, lower, upper = two_digits(carry)
        if fate == "grew":
            return f"Yes, it grows {value}-fold", f"95% interval {lower} to {upper}\n{when}"
        figure = f"{value} times as large ({lower} to {upper})"
    else:
        value, lower, upper = whole_percents(carry)
        limits = f"95% interval {lower} to {upper}%\n{when}"
        match fate:
            case "grew":
                return f"Yes, it grows to {value}%", limits
            case "lasted":
                return f"Yes: {value}% of it is left", limits
            case "reversed":
                return f"No, it reverses: {value}%", limits
            case "shrank" if carry.value < findings.NOTHING_LEFT:
                return "No: next to nothing is left", limits
            case "shrank":
                return f"It {'shrinks' if carry.value > 0.5 else 'fades'}: {value}% is left", limits
        figure = f"{value}% ({lower} to {upper}%) is left"
    if carry.lower >= _SURELY_LEFT:
        return f"At least {number(np.floor(100 * carry.lower))}% is left", f"{figure}\n{when}"
    return "Not clear", f"{figure}\n{when}"


def _of_speed(check: Check, clock: Clock, threshold: float) -> tuple[str, str]:
    if findings.r2_rests_on_smoothing(check):
        return _UNTOLD, "with so few visits, R² rests on the smoothing"
    times = clock.ticks[covered(clock.ticks, [check.support])]
    curves = check.curves["r2"], check.r2_least, check.bands.r2.upper
    r2, least, most = (np.interp(times, check.t, curve) for curve in curves)
    known = np.isfinite(r2 + most)

    def at(i: np.intp) -> tuple[str, str]:
        value, lower, upper = whole_percents([r2[i], least[i], most[i]])
        return f"{value}%", f"{clock.dated(times[i])} (95% band {lower} to {upper}%)"

    explained = findings.most_explained(check, threshold)
    if explained and (sure := known & (least > explained.share)).any():
        share, detail = at(np.where(sure, r2, -1).argmax())
        word = "In part"
        if explained.share >= _LARGELY:
            word = "Largely" if covered(check.t, explained.periods).mean() > 0.5 else "At times"
        return f"{word}: R² reaches {share}", detail
    if not len(inside := np.flatnonzero(known & covered(times, [tuple(check.t[inner(check.t)][[0, -1]])]))):
        return _UNTOLD, "R² is masked throughout"
    if (ceiling := findings.r2_ceiling(check)) is not None:
        share, detail = at(inside[r2[inside].argmax()])
        return f"Little: R² under {percent(ceiling)}", f"at its highest {share}, {detail}"
    share, detail = at(inside[len(inside) // 2])
    return "Not clear", f"R² is {share} {detail}"
