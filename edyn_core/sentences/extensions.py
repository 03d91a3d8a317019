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
    """Return the sentences on the terms and the test that were asked for."""
    sentences = []
    if analysis.equation:
        sentences += _established(analysis.equation, analysis.fit)
    if analysis.settings.study.linearity:
        sentences += on_linearity(analysis.reference_study.linearity, analysis.fit)
    return sentences


def spans_of(equation: Equation, name: str) -> list[Regime]:
    return regimes(equation.t, side_of_zero(equation.coefficients[name]))


def _periods(equation: Equation, name: str, sign: int) -> list[tuple[float, float]]:
    """Return the periods in which a term's coefficient is established to have this sign."""
    return [(regime.start, regime.end) for regime in spans_of(equation, name) if regime.sign == sign]


def on_driver(equation: Equation, name: str, subject: str, fit: Fit) -> str | None:
    """Return what the band supports about one driver of `subject`, if anything."""
    words = words_for(fit.data)
    verbs = {1: words.faster, -1: words.slower} if equation.order == 1 else {1: "speeds up", -1: "slows down"}
    parts = []
    for sign, verb in verbs.items():
        if periods := _periods(equation, name, sign):
            parts.append(f"{verb} {fit.clock.during_all(periods)}")
    if not parts:
        return None
    return f"Where {name} is higher, {subject} at the same level {', and '.join(parts)}."


def on_gain(equation: Equation) -> str:
    middle = inner(equation.t, thresholds.FIRM)
    before, after = (percent(round(float(r2[middle].mean()), 2)) for r2 in (equation.r2_without, equation.r2))
    return f"With the drivers, the estimate of R² goes from {before} to {after} on average."


def on_order_2(equation: Equation, clock: Clock) -> str | None:
    """Return a sentence on where curves are established to bend back toward the mean, if anywhere.

    X″ = β₀X + β₁X′ swings where β₀ < −β₁²/4, with the period 2π / √(−β₀ − β₁²/4).
    """
    restoring = _periods(equation, "level", sign=-1)
    if not restoring:
        return None
    times = covered(equation.t, restoring) & inner(equation.t)
    beta_0 = float(np.median(equation.coefficients["level"].value[times]))
    beta_1 = float(np.median(equation.coefficients["speed"].value[times]))
    sentence = f"Curves bend back toward the mean {clock.during_all(restoring)}"
    squared_frequency = -beta_0 - beta_1**2 / 4
    if squared_frequency > 0:
        period = 2 * np.pi / squared_frequency**0.5
        sentence += f", as in a swing with a period of about {clock.lasting(period)}"
    if damped := _periods(equation, "speed", sign=-1):
        sentence += f"; their speed is damped {clock.during_all(damped)}"
    return f"{sentence}."


def _established(equation: Equation, fit: Fit) -> list[str]:
    """Return the sentences that the bands of the equation support."""
    sentences = []
    if equation.order == 2 and (on_bending := on_order_2(equation, fit.clock)):
        sentences.append(on_bending)
    on_drivers = [on_driver(equation, name, fit.data.labels.value, fit) for name in equation.drivers]
    for name, reverse in equation.reverse.items():
        value_name, *_ = reverse.drivers
        on_drivers.append(on_driver(reverse, value_name, name, fit))
    if supported := [sentence for sentence in on_drivers if sentence]:
        sentences += [*supported, NO_CAUSE]
    return sentences


def on_linearity(linearity: Linearity, fit: Fit) -> list[str]:
    """Return the sentences on the test of the straight line, with any cure and any caveat."""
    if np.isnan(linearity.p_value):
        return [
            f"The design is too sparse to tell whether the equation is linear: that takes "
            f"{thresholds.SUBJECTS_FOR_LIMIT} subjects with {thresholds.POINTS_FOR_LINEARITY} points each."
        ]
    p = "p < 0.001" if linearity.p_value < 0.001 else f"p = {number(linearity.p_value, 2)}"
    if linearity.p_value >= thresholds.RISK:
        return [f"The data show no departure from the straight line ({p})."]
    sentences = [f"Speed is not a straight line in level ({p}): {_how_line_fails(linearity, fit.data)}."]
    if np.isfinite(linearity.p_value_of_logs):
        sentences.append(
            "Logarithms would cure it."
            if linearity.p_value_of_logs >= thresholds.RISK
            else "Logarithms would not cure it."
        )
    elif fit.data.reading.log:
        sentences.append("That is so although logarithms are taken.")
    if not fit.sampling.step_valued and partly_seen(fit.data) > thresholds.DROP_OUT:
        sentences.append(
            "Many subjects miss an end of the window; if who leaves depends on the value, that alone can "
            "cause this."
        )
    return sentences


def _how_line_fails(linearity: Linearity, data: Observations) -> str:
    """Return how the line fails, by the typical slope of speed among the lower and the upper levels."""
    slopes = []
    for speed in linearity.speed[inner(linearity.t, thresholds.FIRM)]:
        lower_half, upper_half = np.array_split(np.diff(speed[np.isfinite(speed)]), 2)
        if len(upper_half):
            slopes.append((lower_half.mean(), upper_half.mean()))
    if not slopes:
        return "the shape of the values' distribution changes over time"
    low, high = np.mean(slopes, axis=0)
    the_low, the_high = words_for(data).low_and_high
    if abs(high) > abs(low):
        who, stronger, weaker = the_high, high, low
    else:
        who, stronger, weaker = the_low, low, high
    if abs(stronger) > _MUCH * abs(weaker):
        return f"it is mainly {who} that {'gather' if stronger < 0 else 'spread'}"
    if low < 0 < high:
        return f"{the_high} move apart, while {the_low} gather"
    if high < 0 < low:
        return f"{the_low} move apart, while {the_high} gather"
    return f"{who} {'gather' if low < 0 else 'spread'} faster than the others"
