"""The first sentence of the findings: how the mean moves. Of logarithms it is the geometric mean."""

import math
from collections.abc import Callable

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.wording import Clock, listed, number, to_decimals
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import partly_seen
from edyn_core.estimation.plain import plain_levels
from edyn_core.inference.spread_carry_summary import SpreadCarrySummary
from edyn_core.sentences.vocabulary import value_noun

_MORE_DECIMALS = 3  # that may be added to tell the two ends of a move apart
# The range within which a mean "stays near": as a share of the spread, and of a positive mean itself.
_NEAR_SPREAD, _NEAR_SIZE = 0.5, 0.2
_TURN = 0.15  # of the mean's range: a start or a turn that lies further off must be told
_QUALIFIERS = {"cohorts": " across subjects", "paced visits": " among the visits that took place"}


def among_whom(summary: SpreadCarrySummary, data: Observations) -> str:
    """Return such as " among those seen", if the mean is not simply that of all subjects."""
    for note in summary.warnings:
        if note.kind in _QUALIFIERS:
            return _QUALIFIERS[note.kind]
    if summary.plain_mean and partly_seen(data) > 1 - thresholds.COMPLETE:
        return " among those seen"
    return ""


def on_mean(summary: SpreadCarrySummary, data: Observations, clock: Clock) -> str:
    name, moves, among = value_noun(data), joined_moves(summary), among_whom(summary, data)
    subject = (
        f"the typical {name or 'value'}{among}"
        if data.reading.log
        else f"on average{among}, {name or 'the values'}"
    )
    if summary.swings:
        return f"{subject} {_swings(summary, clock, level_writer(np.array(summary.swings[:4]), data))}"
    if not moves:
        return f"{subject} {_without_moves(summary, data, clock)}"
    shown = level_writer(summary.mean, data, [summary.mean[list(move)] for move in moves])
    leavers = on_leavers(summary, moves, data, shown)
    return f"{subject} {_outline(summary, moves, clock, shown)}{leavers}"


def on_plain_mean(data: Observations, clock: Clock) -> str:
    """Return a sentence on the table's own means, for when nothing can be tested, if there are two."""
    plain = plain_levels(data)
    if len(plain.t) < 2:
        return ""
    first, last = plain.mean[[0, -1]]
    beyond = np.maximum(plain.mean - max(first, last), min(first, last) - plain.mean)
    turn = [int(beyond.argmax())] if beyond.max() > _TURN * np.ptp(plain.mean) else []
    shown, noun = level_writer(plain.mean, data), "geometric mean" if data.reading.log else "mean"
    figures = listed([f"{shown(plain.mean[i])} {clock.dated(plain.t[i])}" for i in (0, *turn, -1)])
    return f"Untested, the {noun} of {value_noun(data) or 'the values'} in the table was {figures}."


def _without_moves(summary: SpreadCarrySummary, data: Observations, clock: Clock) -> str:
    """That no move is established does not mean that the mean stayed put."""
    low, middle, high = np.nanquantile(summary.mean, [0, 0.5, 1]).tolist()
    if stays_near(summary, data):
        return f"stayed near {level_writer(summary.mean, data, [])(middle)}, with no clear rise or fall"
    shown = level_writer(summary.mean, data, [np.array([low, high])])
    if extremes := far_apart(summary):
        first, last = (f"{shown(summary.mean[i])} {clock.dated(summary.t[i])}" for i in extremes)
        return f"went from {first} to {last}, which may be real but is no clear rise or fall"
    return (
        f"ranged from {shown(low)} to {shown(high)}, with no clear rise or fall given how the subjects vary"
    )


def stays_near(summary: SpreadCarrySummary, data: Observations) -> bool:
    """Whether the mean's range is small beside the spread, and beside a positive mean itself."""
    low, middle, high = np.nanquantile(summary.mean, [0, 0.5, 1]).tolist()
    spread = np.nanmedian(summary.sd.value) if np.isfinite(summary.sd.value).any() else data.value.std()
    size = 1.0 if data.reading.log else middle if data.value.min() >= 0 else np.inf
    return bool(high - low <= min(_NEAR_SPREAD * float(spread), _NEAR_SIZE * size))


def far_apart(summary: SpreadCarrySummary) -> tuple[int, int] | None:
    """Return the positions of the mean's extremes, if they would differ, were they tested alone."""
    first, last = sorted([int(np.nanargmin(summary.mean)), int(np.nanargmax(summary.mean))])
    change = summary.mean_change(first, last)
    return (first, last) if change.lower * change.upper > 0 else None


def spans_window(summary: SpreadCarrySummary, clock: Clock) -> bool:
    """Whether the times of the findings run from about the window's start to about its end."""
    slack = thresholds.FIRM * (clock.end - clock.start)
    return bool(summary.t[0] <= clock.start + slack and summary.t[-1] >= clock.end - slack)


def level_writer(
    levels: Floats, data: Observations, moves: list[Floats] | None = None
) -> Callable[[float], str]:
    """Return a function that writes levels like these on the values' own scale, all to the same decimals.

    That is two digits of how far they move, and more if the two ends of one of the `moves` would look alike.
    With an empty list of moves they are taken to stay. A whole number under a thousand is not rounded.
    """
    unlogged = np.exp if data.reading.log else np.asarray
    own = unlogged(levels[np.isfinite(levels)])
    size = float(np.abs(own).max()) or 1.0
    decimals = 1 - math.floor(math.log10(size if moves == [] else min(3 * float(np.ptp(own)), size) or size))
    decimals = max(decimals, 0) if size < 1000 else decimals
    for _ in range(_MORE_DECIMALS):
        ends = [[to_decimals(float(end), decimals) for end in unlogged(move)] for move in moves or ()]
        decimals += any(start == end for start, end in ends)

    def written(level: float) -> str:
        if data.censored is not None:
            for side, word in (-1, "under"), (1, "over"):
                limits = side * data.value[data.censored == side]
                if len(limits) and side * level > limits.max():
                    return f"{word} {number(float(unlogged(side * limits.max())))}"
        value = float(unlogged(level))
        if 0 < value < 10.0**-decimals and data.value.min() >= 0:  # a concentration of 0.3 is not "0"
            return number(value, 1) if value > 10.0 ** (-decimals - 2) else to_decimals(0, decimals)
        return to_decimals(value, decimals)

    return written


def joined_moves(summary: SpreadCarrySummary) -> list[tuple[int, int]]:
    """Return the moves, with neighbours that go the same way as one if the second ends beyond the first."""
    moves: list[tuple[int, int]] = []
    for first, last in summary.moves:
        if moves:
            before, middle = moves[-1]
            steps = np.sign(summary.mean[[middle, last, last]] - summary.mean[[before, first, middle]])
            if (steps == steps[0]).all():
                moves[-1] = before, last
                continue
        moves.append((first, last))
    return moves


def _outline(
    summary: SpreadCarrySummary, moves: list[tuple[int, int]], clock: Clock, shown: Callable[[float], str]
) -> str:
    """A move that starts neither at the beginning nor where the last one ended says when it does."""
    t, mean, parts, reached, before = summary.t, summary.mean, list[str](), 0, ""
    for first, last in moves:
        verb = "rose" if mean[last] > mean[first] else "fell"
        goes_on = first == reached or shown(mean[first]) == shown(mean[reached])
        origin = "" if parts and goes_on else f" from {shown(mean[first])}"
        when = f" by {clock.at(t[last])}" if last < len(t) - 1 else ""
        if verb == before and not goes_on:
            back = f"came back to {shown(mean[first])} by {clock.at(t[first])}"
            parts.append(f"{back} and {verb} again to {shown(mean[last])}{when}")
        else:
            late_start = not parts and not spans_window(summary, clock)
            if not goes_on or late_start or (len(moves) == 1 and first and when):
                when = f" {clock.between(t[first], t[last])}"
            parts.append(f"{verb}{origin} to {shown(mean[last])}{when}")
        reached, before = last, verb
    start, end = untold_ends(summary, moves)
    opening = "" if start is None else f"started at {shown(start)}, {'and ' if end is None else ''}"
    return opening + ", then ".join(parts) + ("" if end is None else f", and ended at {shown(end)}")


def untold_ends(
    summary: SpreadCarrySummary, moves: list[tuple[int, int]]
) -> tuple[float | None, float | None]:
    """Return the first and the last mean, each only if it is far from where the moves leave it."""
    known = summary.mean[np.isfinite(summary.mean)]
    start, end = (
        float(own) if abs(own - summary.mean[told]) > _TURN * np.ptp(known) else None
        for own, told in ((known[0], moves[0][0]), (known[-1], moves[-1][1]))
    )
    return start, end


def on_leavers(
    summary: SpreadCarrySummary,
    moves: list[tuple[int, int]],
    data: Observations,
    shown: Callable[[float], str],
) -> str:
    """The model's mean counts subjects while they are not seen, so the table's own may be another."""
    if summary.plain_mean:
        return ""
    end = (
        moves[-1][1]
        if untold_ends(summary, moves)[1] is None
        else np.flatnonzero(np.isfinite(summary.mean))[-1]
    )
    seen = np.nan if summary.among_seen is None else float(summary.among_seen[end])
    differs = math.isfinite(seen) and shown(seen) != shown(summary.mean[end])
    from_start = (data.time[data.offsets[:-1]] <= summary.t[1]).mean() > thresholds.COMPLETE
    many = data.carried is None and partly_seen(data) > thresholds.DROP_OUT
    few_at_ends = (
        data.carried is None and plain_levels(data).followed[[0, -1]].min() < 1 - thresholds.DROP_OUT
    )
    if not (differs or (many and from_start) or few_at_ends):
        return ""
    counted = f", counting those who {'left' if from_start else 'were not seen then'}"
    return f"{counted} ({shown(seen)} among those seen)" if differs else counted


def _swings(summary: SpreadCarrySummary, clock: Clock, shown: Callable[[float], str]) -> str:
    assert summary.swings
    low, high, first, last, trend = summary.swings
    extent, way = f"between about {shown(low)} and {shown(high)}", "rose" if last > first else "fell"
    if summary.period:
        said, span = (
            f"went through a cycle that repeats after {clock.lasting(summary.period, exactly=True)}",
            "cycle",
        )
        said += "" if trend else f", {extent}"
    else:
        said, span = f"swung up and down from visit to visit, {extent}", "fifth of the time"
    if trend:
        return f"{said}, and {way} from {shown(first)} over the first {span} to {shown(last)} over the last"
    return f"{said}, with no clear change from the first {span} to the last"
