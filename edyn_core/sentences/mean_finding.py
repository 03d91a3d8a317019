"""The first sentence of the findings: how the mean moves. Of logarithms it is the geometric mean."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.wording import Clock, listed, number, to_decimals
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import partly_seen
from edyn_core.estimation.near import near
from edyn_core.estimation.plain import plain_levels
from edyn_core.estimation.sampling import sampling_of
from edyn_core.inference.moves import Swings, Trend
from edyn_core.inference.spread_carry_summary import SpreadCarrySummary
from edyn_core.sentences.vocabulary import value_noun

# Rules of thumb.
_MORE_DECIMALS = 3  # that may be added to tell the two ends of a move apart
_NEAR_SPREAD = 0.5  # of the spread: the range within which a mean "stays near"
_NEAR_SIZE = 0.2  # of a positive mean itself: the same
_TURN = 0.15  # of the mean's range: a start or a turn that lies further off must be told

Move = tuple[int, int]  # the positions of its first and last time
LevelWriter = Callable[[float], str]


class UntoldEnds(NamedTuple):
    """The first and the last mean, each only if it is far from where the moves leave it."""

    start: float | None
    end: float | None


class Leavers(NamedTuple):
    """What must be said beside a mean where subjects leave. Either is empty where it is not needed."""

    counting: str = ""  # the remark that the mean counts those who were not seen
    among_seen: str = ""  # the table's own mean at the end, if it is another


def among_whom(summary: SpreadCarrySummary, data: Observations) -> str:
    """Return words such as " among those seen", if the mean is not simply that of all subjects."""
    kinds = {note.kind for note in summary.warnings}
    if "cohorts" in kinds:
        return " among those present"
    if summary.swings and (summary.swings.stayers or "paced visits" in kinds):
        return " among those seen"  # their trend counts a subject once, and not once a visit
    if "paced visits" in kinds:
        return " among the visits that took place" if summary.plain_mean else " among all (estimated)"
    if summary.plain_mean and partly_seen(data) > 1 - thresholds.COMPLETE:
        return " among those seen"
    return ""


def on_mean(summary: SpreadCarrySummary, data: Observations, clock: Clock) -> str:
    """Return the clause on how the mean moved."""
    name, among = value_noun(data), among_whom(summary, data)
    if data.reading.log:
        subject = f"the typical {name or 'value'}{among}"
    else:
        subject = f"on average{among}, {name or 'the values'}"
    if summary.swings:
        return f"{subject} {_swings(summary, data, clock)}"
    moves = joined_moves(summary)
    if not moves:
        return f"{subject} {_without_moves(summary, data, clock)}"
    shown = writer_for_moves(summary, moves, data)
    leavers = on_leavers(summary, moves, data, shown)
    among_seen = f" ({leavers.among_seen} among those seen)" if leavers.among_seen else ""
    counting = "" if among else leavers.counting  # either says whose mean it is
    return f"{subject} {_outline(summary, moves, clock, shown)}{counting}{among_seen}"


def on_plain_mean(data: Observations, clock: Clock) -> str:
    """Return a sentence on the table's own means, for when nothing can be tested, if there are two."""
    plain = plain_levels(data)
    if len(plain.t) < 2:
        return ""
    first, last = plain.mean[[0, -1]]
    beyond = np.maximum(plain.mean - max(first, last), min(first, last) - plain.mean)
    turn = [int(beyond.argmax())] if beyond.max() > _TURN * np.ptp(plain.mean) else []
    shown = level_writer(plain.mean, data)
    noun = "geometric mean" if data.reading.log else "mean"
    figures = listed([f"{shown(plain.mean[i])} {clock.dated(plain.t[i])}" for i in (0, *turn, -1)])
    return f"Untested, the {noun} of {value_noun(data) or 'the values'} in the table was {figures}."


def _without_moves(summary: SpreadCarrySummary, data: Observations, clock: Clock) -> str:
    """Return what the mean did where no move is established, which does not mean that it stayed put."""
    low, middle, high = np.nanquantile(summary.mean, [0, 0.5, 1]).tolist()
    if stays_near(summary, data):
        return (
            f"stayed near {level_writer(summary.mean, data, stays=True)(middle)}, with no clear rise or fall"
        )
    shown = level_writer(summary.mean, data, [np.array([low, high])])
    if extremes := far_apart(summary):
        first, last = (f"{shown(summary.mean[i])} {clock.dated(summary.t[i])}" for i in extremes)
        return f"went from {first} to {last}, which may be real but is no clear rise or fall"
    return (
        f"ranged from {shown(low)} to {shown(high)}, with no clear rise or fall given how the subjects vary"
    )


def stays_near(summary: SpreadCarrySummary, data: Observations) -> bool:
    """Return whether the mean's range is small beside the spread, and beside a positive mean itself."""
    low, middle, high = np.nanquantile(summary.mean, [0, 0.5, 1]).tolist()
    spread = np.nanmedian(summary.sd.value) if np.isfinite(summary.sd.value).any() else data.value.std()
    if data.reading.log:
        size = 1.0  # a range of logarithms is a share already
    elif data.value.min() >= 0:
        size = middle
    else:
        size = np.inf
    return bool(high - low <= min(_NEAR_SPREAD * float(spread), _NEAR_SIZE * size))


def far_apart(summary: SpreadCarrySummary) -> tuple[int, int] | None:
    """Return the positions of the mean's extremes, if they would differ, were they tested alone."""
    first, last = sorted([int(np.nanargmin(summary.mean)), int(np.nanargmax(summary.mean))])
    change = summary.mean_change(first, last)
    return (first, last) if change.lower * change.upper > 0 else None


def spans_window(summary: SpreadCarrySummary, clock: Clock) -> bool:
    """Return whether the times of the findings run from about the window's start to about its end."""
    slack = thresholds.FIRM * (clock.end - clock.start)
    return bool(summary.t[0] <= clock.start + slack and summary.t[-1] >= clock.end - slack)


def level_writer(
    levels: Floats, data: Observations, moves: Sequence[Floats] = (), *, stays: bool = False
) -> LevelWriter:
    """Return a function that writes levels like these on the values' own scale, all to the same decimals.

    That is two digits of how far they move, and more if the two ends of one of the `moves` would look alike.
    Of a mean that `stays`, it is two digits of its size.
    """
    unlogged = np.exp if data.reading.log else np.asarray
    decimals = _decimals(unlogged(levels[np.isfinite(levels)]), [unlogged(move) for move in moves], stays)

    def written(level: float) -> str:
        if beyond := _beyond_limit(level, data):
            word, limit = beyond
            return f"{word} {number(float(unlogged(limit)))}"
        value = float(unlogged(level))
        if 0 < value < 10.0**-decimals and data.value.min() >= 0:  # a concentration of 0.3 is not "0"
            return number(value, 1) if value > 10.0 ** (-decimals - 2) else to_decimals(0, decimals)
        return to_decimals(value, decimals)

    return written


def writer_for_moves(summary: SpreadCarrySummary, moves: list[Move], data: Observations) -> LevelWriter:
    """Return the `level_writer` for the summary's mean that tells the ends of each move apart."""
    return level_writer(summary.mean, data, [summary.mean[[first, last]] for first, last in moves])


def writer_for_swings(swings: Swings, data: Observations) -> LevelWriter:
    """Return the `level_writer` for swings, which tells the ends of their trend apart if they have one."""
    ends = np.array([swings.first, swings.last])
    return level_writer(np.append(ends, [swings.low, swings.high]), data, [ends] if swings.trend else [])


def _decimals(values: Floats, moves: list[Floats], stays: bool) -> int:
    size = float(np.abs(values).max()) or 1.0
    extent = 3 * float(np.ptp(values))
    scale = size if stays or extent == 0 else min(extent, size)
    decimals = 1 - math.floor(math.log10(scale))
    if size < 1000:  # a whole number under a thousand is not rounded
        decimals = max(decimals, 0)
    for _ in range(_MORE_DECIMALS):
        if any(
            to_decimals(float(start), decimals) == to_decimals(float(end), decimals) for start, end in moves
        ):
            decimals += 1
    return decimals


def _beyond_limit(level: float, data: Observations) -> tuple[str, float] | None:
    """Return "under" or "over" and the limit, if a level lies beyond all at which values are censored."""
    if data.censored is None:
        return None
    lower_limits, upper_limits = data.value[data.censored == -1], data.value[data.censored == 1]
    if len(lower_limits) and level < lower_limits.min():
        return "under", lower_limits.min()
    if len(upper_limits) and level > upper_limits.max():
        return "over", upper_limits.max()
    return None


def joined_moves(summary: SpreadCarrySummary) -> list[Move]:
    """Return the moves, with neighbours that go the same way as one if the second ends beyond the first."""
    mean = summary.mean
    moves: list[Move] = []
    for first, last in summary.moves:
        if moves:
            earlier_first, earlier_last = moves[-1]
            earlier_way = np.sign(mean[earlier_last] - mean[earlier_first])
            if earlier_way == np.sign(mean[last] - mean[first]) == np.sign(mean[last] - mean[earlier_last]):
                moves[-1] = earlier_first, last
                continue
        moves.append((first, last))
    return moves


def verb_of(summary: SpreadCarrySummary, move: Move) -> str:
    first, last = move
    return "rose" if summary.mean[last] > summary.mean[first] else "fell"


def _outline(summary: SpreadCarrySummary, moves: list[Move], clock: Clock, shown: LevelWriter) -> str:
    """Return the moves in words, with the mean's start and end where the moves do not tell them."""
    parts = [_first_move(summary, moves, clock, shown)]
    parts += [_next_move(summary, previous, move, clock, shown) for previous, move in pairwise(moves)]
    outline = ", then ".join(parts)
    start, end = untold_ends(summary, moves)
    if end is not None:
        outline += f", and ended at {shown(end)}"
    if start is None:
        return outline
    return (
        f"started at {shown(start)}, and {outline}"
        if end is None
        else f"started at {shown(start)}, {outline}"
    )


def _first_move(summary: SpreadCarrySummary, moves: list[Move], clock: Clock, shown: LevelWriter) -> str:
    """Return the first move in words. One that does not start at the beginning says when it does."""
    t, mean = summary.t, summary.mean
    first, last = moves[0]
    told = f"{verb_of(summary, moves[0])} from {shown(mean[first])} to {shown(mean[last])}"
    from_outset = shown(mean[first]) == shown(mean[0]) and spans_window(summary, clock)
    alone_in_middle = len(moves) == 1 and first > 0 and last < len(t) - 1
    if alone_in_middle or not from_outset:
        return f"{told} {clock.between(t[first], t[last])}"
    return told + _by_when(summary, last, clock)


def _next_move(
    summary: SpreadCarrySummary, previous: Move, move: Move, clock: Clock, shown: LevelWriter
) -> str:
    """Return a later move in words. One that does not start where the previous ended says when it does."""
    t, mean = summary.t, summary.mean
    first, last = move
    _, reached = previous
    verb = verb_of(summary, move)
    origin, goal = shown(mean[first]), shown(mean[last])
    if origin == shown(mean[reached]):
        return f"{verb} to {goal}{_by_when(summary, last, clock)}"
    if verb == verb_of(summary, previous):
        back = f"came back to {origin} by {clock.at(t[first])}"
        return f"{back} and {verb} again to {goal}{_by_when(summary, last, clock)}"
    return f"{verb} from {origin} to {goal} {clock.between(t[first], t[last])}"


def _by_when(summary: SpreadCarrySummary, last: int, clock: Clock) -> str:
    """Return words such as " by 8 days" for the end of a move, unless that is the end of the study."""
    return f" by {clock.at(summary.t[last])}" if last < len(summary.t) - 1 else ""


def untold_ends(summary: SpreadCarrySummary, moves: list[Move]) -> UntoldEnds:
    known = summary.mean[np.isfinite(summary.mean)]

    def if_far(level: float, told: int) -> float | None:
        return float(level) if abs(level - summary.mean[told]) > _TURN * np.ptp(known) else None

    first_told, _ = moves[0]
    _, last_told = moves[-1]
    return UntoldEnds(start=if_far(known[0], first_told), end=if_far(known[-1], last_told))


def on_leavers(
    summary: SpreadCarrySummary, moves: list[Move], data: Observations, shown: LevelWriter
) -> Leavers:
    """Return the remarks on drop-out.

    The model's mean counts subjects while they are not seen, so the table's own may be another.
    """
    if summary.plain_mean or sampling_of(data).name == "bids":  # their findings rest on the price on show
        return Leavers()
    _, last_told = moves[-1]
    if untold_ends(summary, moves).end is not None:
        last_told = int(np.flatnonzero(np.isfinite(summary.mean))[-1])
    from_start = bool((data.time[data.offsets[:-1]] <= summary.t[1]).mean() > thresholds.COMPLETE)
    counting = ", counting those who left" if from_start else ", counting those not seen"
    seen = _mean_of_seen(summary, data, last_told)
    if math.isfinite(seen) and shown(seen) != shown(summary.mean[last_told]):
        return Leavers(counting, among_seen=shown(seen))
    if data.carried is not None:
        return Leavers()
    many_left = from_start and partly_seen(data) > thresholds.DROP_OUT
    few_at_ends = plain_levels(data).followed[[0, -1]].min() < 1 - thresholds.DROP_OUT
    return Leavers(counting) if many_left or few_at_ends else Leavers()


def _mean_of_seen(summary: SpreadCarrySummary, data: Observations, position: int) -> float:
    """Return the table's own mean at one of the summary's times, if it is another than ours; else NaN.

    At a visit a large gap counts even if chance could explain it, since a reader can work that mean out.
    """
    if summary.among_seen is not None and np.isfinite(summary.among_seen[position]):
        return float(summary.among_seen[position])
    if data.carried is not None or data.censored is not None:
        return np.nan
    plain = near(data, (float(summary.t[position]),))
    gap = abs(plain.mean.item() - summary.mean[position])
    is_large = gap > _TURN * (np.nanmax(summary.mean) - np.nanmin(summary.mean))
    many_missed = plain.at_visit.item() and plain.followed.item() < thresholds.COMPLETE
    return float(plain.mean.item()) if is_large and many_missed else np.nan


def _swings(summary: SpreadCarrySummary, data: Observations, clock: Clock) -> str:
    assert summary.swings
    low, high, first, last, trend, of_all, stayers = summary.swings
    shown = writer_for_swings(summary.swings, data)
    extent = f"between about {shown(low)} and {shown(high)}"
    if summary.period:
        span = "cycle"
        said = f"went through a cycle that repeats after {clock.lasting(summary.period, exactly=True)}"
        if of_all and not trend:
            said += f", {extent}"
    else:
        span = "fifth of the time"
        said = f"swung up and down from visit to visit, {extent}"
    if trend:
        way = "rose" if last > first else "fell"
        said += f", and {way} from {shown(first)} over the first {span} to {shown(last)} over the last"
    else:
        said += f", with no clear change from the first {span} to the last"
    if stayers:
        said += f"; but who was seen changed, and those seen in both {on_stayers(stayers, data)}"
    return said


def on_stayers(stayers: Trend, data: Observations) -> str:
    """Return how their mean moved, to digits of its own: that of all may have moved far more."""
    ends = np.array([stayers.first, stayers.last])
    shown = level_writer(ends, data, [ends] if stayers.clear else [], stays=not stayers.clear)
    from_to = f"from {shown(stayers.first)} to {shown(stayers.last)}"
    way = "rose" if stayers.last > stayers.first else "fell"
    return f"{way} {from_to}" if stayers.clear else f"went {from_to}, which is no clear change"
