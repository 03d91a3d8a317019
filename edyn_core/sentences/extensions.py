"""The sentences on linearity, drivers and the second order."""

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.wording import Clock, number, percent
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import partly_seen
from edyn_core.estimation.result import Fit
from edyn_core.inference.equation import Equation
from edyn_core.inference.linearity import Linearity
from edyn_core.inference.regimes import Regime, covered, inner, regimes
from edyn_core.sentences.vocabulary import words_for
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import side_of_zero

NO_CAUSE = "This is prediction, not cause: a driver may only stand in for something else."
_MUCH = 3  # times as strong: what the word "mainly" is taken to mean


def findings(analysis: Analysis) -> list[str]:
    """On the terms and the test that were asked for."""
    found = _established(analysis.equation, analysis.fit) if analysis.equation else []
    return found + (
        on_linearity(analysis.reference_study.linearity, analysis.fit)
        if analysis.settings.study.linearity
        else []
    )


def spans_of(equation: Equation, name: str) -> list[Regime]:
    return regimes(equation.t, side_of_zero(equation.coefficients[name]))


def on_driver(equation: Equation, name: str, subject: str, fit: Fit) -> str | None:
    """What the band supports about one driver of `subject`, if anything."""
    if not (found := spans_of(equation, name)):
        return None
    verbs = (
        {1: words_for(fit.data).faster, -1: words_for(fit.data).slower}
        if equation.order == 1
        else {1: "speeds up", -1: "slows down"}
    )
    parts = [
        f"{verb} {fit.clock.during_all(periods)}"
        for sign, verb in verbs.items()
        if (periods := [(regime.start, regime.end) for regime in found if regime.sign == sign])
    ]
    return f"Where {name} is higher, {subject} at the same level {', and '.join(parts)}."


def on_gain(equation: Equation) -> str:
    middle = inner(equation.t, thresholds.FIRM)
    before, after = (percent(round(float(r2[middle].mean()), 2)) for r2 in (equation.r2_without, equation.r2))
    return f"With the drivers, the estimate of R² goes from {before} to {after} on average."


def on_order_2(equation: Equation, clock: Clock) -> str | None:
    """X″ = β₀X + β₁X′ swings where β₀ < −β₁²/4, with the period 2π / √(−β₀ − β₁²/4)."""
    restoring = [(regime.start, regime.end) for regime in spans_of(equation, "level") if regime.sign < 0]
    if not restoring:
        return None
    times = covered(equation.t, restoring) & inner(equation.t)
    level, speed = (float(np.median(equation.coefficients[name].value[times])) for name in ("level", "speed"))
    sentence = f"Curves bend back toward the mean {clock.during_all(restoring)}"
    if (square := -level - speed**2 / 4) > 0:
        sentence += f", as in a swing with a period of about {clock.lasting(2 * np.pi / square**0.5)}"
    if damped := [(regime.start, regime.end) for regime in spans_of(equation, "speed") if regime.sign < 0]:
        sentence += f"; their speed is damped {clock.during_all(damped)}"
    return f"{sentence}."


def _established(equation: Equation, fit: Fit) -> list[str]:
    """Only what the bands support."""
    found = [on_driver(equation, name, fit.data.labels.value, fit) for name in equation.drivers]
    found += [on_driver(own, own.drivers[0], name, fit) for name, own in equation.reverse.items()]
    said = [text for text in found if text]
    second = on_order_2(equation, fit.clock) if equation.order == 2 else None
    return [*filter(None, [second]), *said, *[NO_CAUSE] * bool(said)]


def on_linearity(found: Linearity, fit: Fit) -> list[str]:
    if np.isnan(found.p_value):
        return [
            f"The design is too sparse to tell whether the equation is linear: that takes "
            f"{thresholds.SUBJECTS_FOR_LIMIT} subjects with {thresholds.POINTS_FOR_LINEARITY} points each."
        ]
    p = "p < 0.001" if found.p_value < 0.001 else f"p = {number(found.p_value, 2)}"
    if found.p_value >= thresholds.RISK:
        return [f"The data show no departure from the straight line ({p})."]
    sentences = [f"Speed is not a straight line in level ({p}): {_how(found, fit.data)}."]
    if np.isfinite(found.p_value_of_logs):
        sentences.append(
            "Logarithms would cure it."
            if found.p_value_of_logs >= thresholds.RISK
            else "Logarithms would not cure it."
        )
    elif fit.data.reading.log:
        sentences.append("That is so although logarithms are taken.")
    if not fit.sampling.exact and partly_seen(fit.data) > thresholds.DROP_OUT:
        sentences.append(
            "Many subjects miss an end of the window; if who leaves depends on the value, that alone can "
            "cause this."
        )
    return sentences


def _how(found: Linearity, data: Observations) -> str:
    """By the typical slope of speed on level in the lower and upper half of the levels at each time."""
    halves = [
        np.array_split(np.diff(row[np.isfinite(row)]), 2)
        for row in found.speed[inner(found.t, thresholds.FIRM)]
    ]
    slopes = [[half.mean() for half in pair] for pair in halves if len(pair[1])]
    if not slopes:
        return "the shape of the values' distribution changes over time"
    low, high = np.mean(slopes, axis=0)
    who = words_for(data).low_and_high
    if max(abs(low), abs(high)) > _MUCH * min(abs(low), abs(high)):
        side = int(abs(high) > abs(low))
        return f"it is mainly {who[side]} that {'gather' if (low, high)[side] < 0 else 'spread'}"
    if low * high < 0:
        return f"{who[int(high > 0)]} move apart, while {who[int(high < 0)]} gather"
    return f"{who[int(abs(high) > abs(low))]} {'gather' if low < 0 else 'spread'} faster than the others"
