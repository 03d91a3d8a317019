"""The results in sentences. They claim no more than the curves show."""

from collections.abc import Mapping

import numpy as np

from edyn_core.base.arrays import Bools
from edyn_core.base.wording import Clock, listed, number
from edyn_core.estimation.components import spans, trapezoid_weights
from edyn_core.estimation.prediction import Interval, Prediction
from edyn_core.estimation.result import Fit
from edyn_core.inference.backtest import Backtest
from edyn_core.inference.bands import Bands
from edyn_core.inference.regimes import Regime, regimes
from edyn_core.inference.sensitivity import Sensitivity
from edyn_core.study.analysis import Analysis

_MOST_SPANS = 3
_SLIGHT = 0.05  # a regime that changes the spread of the curves by less than this is not worth a sentence
_MINOR = 0.15  # nor are the spans of a direction that does this little beside the other
_VERBS = {-1: "are pulled toward the mean", 1: "are driven apart"}
FORECASTERS: Mapping[str, str] = {
    "model": "the model",
    "mean": "the mean curve",
    "carried": "the last deviation carried forward",
}


def headline(analysis: Analysis, *, complete: bool = False) -> list[str]:
    """With `complete`, bands that are not ready are done without, not waited for."""
    fit, study = analysis.fit, analysis.settings.study
    if study.bands != "off" and analysis.bands is None and analysis.unfinished and not complete:
        return ["The findings on β and R² wait for the bands."]
    return [*direction(fit, analysis.bands), explained(fit, study.threshold, analysis.bands)]


def doubts(analysis: Analysis) -> list[str]:
    """What a reader should know before believing the findings."""
    fit, settings = analysis.fit, analysis.settings
    found = [*fit.data.warnings, *fit.warnings, *(analysis.bands.notes if analysis.bands else ())]
    if analysis.overlay:
        found += [f"In the overlay: {text}" for text in analysis.overlay.warnings if text not in found]
    if settings.study.subject is not None and analysis.chosen is None:
        found.append(f"The subject {settings.study.subject} has no observations in this analysis.")
    return [*found, *analysis.obstacles]


def direction(fit: Fit, bands: Bands | None) -> list[str]:
    """Where β pulls curves together or drives them apart, the stronger first."""
    every, clock = regimes(fit, bands), fit.clock
    found = every if bands else [regime for regime in every if _effect(fit, regime) > _SLIGHT]
    if not found:
        reason = "The band for β includes zero throughout" if bands else "β is close to zero throughout"
        return [f"{reason}, so the data show neither a pull toward the mean nor curves driven apart."]
    effects = {sign: sum(_effect(fit, regime) for regime in found if regime.sign == sign) for sign in _VERBS}
    sentences, weak = [], False
    for sign in sorted(filter(effects.get, effects), key=effects.__getitem__, reverse=True):
        own = [(regime.start, regime.end) for regime in found if regime.sign == sign]
        inside = np.any([(fit.t >= start) & (fit.t <= end) for start, end in own], axis=0)
        peak = np.nanargmax(np.where(inside, sign * fit.beta, np.nan))
        strength = f"{clock.at(fit.t[peak])} (β = {number(fit.beta[peak], 2)} {clock.per})"
        if weak := not bands and effects[sign] < _MINOR * effects[-sign]:
            sentences.append(f"Elsewhere they {_VERBS[sign]} only weakly, most at {strength}.")
        else:
            sentences.append(f"Curves {_VERBS[sign]} {_during(clock, own)}, most strongly at {strength}.")
    if bands and ((bands.beta.lower <= 0) & (bands.beta.upper >= 0)).any():
        sentences.append("At other times the band for β includes zero.")
    elif len(found) < len(every) and not weak:
        sentences.append("At other times their spread hardly changes.")
    return sentences


def _effect(fit: Fit, regime: Regime) -> float:
    """By (7), the change in the logarithm of the subjects' standard deviation over the regime."""
    inside = (fit.t >= regime.start) & (fit.t <= regime.end)
    return abs(float(trapezoid_weights(fit.t)[inside] @ fit.beta[inside]))


def explained(fit: Fit, threshold: float, bands: Bands | None) -> str:
    """Where R² passes the threshold."""
    if fit.k == 1:
        return "With one component R² is 1 by construction, so it says nothing about the data."
    clock, over = fit.clock, f"over {_percent(threshold)} of the variation in speed"
    high = fit.r2 > threshold
    if not high.any():
        peak = np.nanargmax(fit.r2)
        return (
            f"Level never explains {over}: at most {np.floor(100 * fit.r2[peak]):.0f}%, "
            f"at {clock.at(fit.t[peak])}."
        )
    sentence = f"Level explains {over} {_when(fit, high)}"
    if bands:
        sure = high & (bands.r2.lower > threshold)
        doubt = f"and the band confirms it {_when(fit, sure)}" if sure.any() else "but the band allows less"
        return f"{sentence}, {doubt}."
    return f"{sentence}."


def robustness(fit: Fit, sensitivity: Sensitivity, threshold: float) -> list[str]:
    """Which findings survive every neighbouring smoothness and K."""
    if not sensitivity.variants:
        return ["No neighbouring setting could be fitted."]
    beta = np.array([variant.beta for variant in sensitivity.variants])
    r2 = np.array([variant.r2 for variant in sensitivity.variants])
    claims: list[tuple[str, Bools, Bools]] = [
        (f"curves {verb}", sign * fit.beta > 0, sign * beta > 0) for sign, verb in _VERBS.items()
    ]
    if fit.k > 1:
        claims.append((f"R² is over {_percent(threshold)}", fit.r2 > threshold, r2 > threshold))
    sentences = []
    for claim, here, nearby in claims:
        always = here & nearby.all(axis=0)
        if always.any():
            sentences.append(f"Under all {len(beta)} settings, {claim} {_when(fit, always)}.")
        elif here.any():
            sentences.append(f"That {claim} depends on the settings: there is no time at which all agree.")
    low, high = np.fmin.reduce(r2), np.fmax.reduce(r2)
    worst = np.nanargmax(high - low)
    where = fit.clock.at(fit.t[worst])
    return [
        *sentences,
        f"R² is least certain at {where}, where it runs from {low[worst]:.2f} to {high[worst]:.2f}.",
    ]


def contrast(fit: Fit, pair: tuple[str, str], difference: Interval) -> str:
    """Where the band for a difference in β excludes zero."""
    a, b = pair
    sides = {"higher": difference.lower > 0, "lower": difference.upper < 0}
    parts = [f"{side} {_when(fit, clear)}" for side, clear in sides.items() if clear.any()]
    if not parts:
        return f"The band includes zero throughout: the data show no difference in β between {a} and {b}."
    return f"Compared with {b}, β of {a} is {', and '.join(parts)}."


def outlook(fit: Fit, prediction: Prediction) -> str:
    """Where one subject's curve is expected to end, on the original scale."""
    curve, clock = prediction.trajectories, fit.clock
    ends = np.array([curve.value[0, -1], curve.lower[0, -1], curve.upper[0, -1]])
    ends = np.exp(ends) if fit.data.reading.log else ends
    # Enough digits to tell the band's ends apart, where they are close beside their size.
    closeness = abs(ends[0]) / (ends[2] - ends[1]) if ends[2] > ends[1] else 1
    digits = 3 + int(np.log10(np.clip(np.nan_to_num(closeness), 1, 1e12)))
    value, lower, upper = (number(end, digits) for end in ends)
    what = f"At {clock.at(clock.end)}, {fit.data.labels.value}"
    return f"{what} is forecast at {value} (95% band {lower} to {upper})."


def verdict(backtest: Backtest) -> str:
    """Who forecasts best, also when it is not the model."""
    best, second = sorted(backtest.rmse, key=backtest.rmse.__getitem__)[:2]
    rival = second if best == "model" else "model"
    return (
        f"{FORECASTERS[best].capitalize()} forecasts best, with a typical error of "
        f"{number(backtest.rmse[best])} against {number(backtest.rmse[rival])} for {FORECASTERS[rival]}. "
        "The model's 95% band for a new observation "
        f"held {backtest.coverage:.0%} of the {backtest.points:,} hidden observations "
        f"of {backtest.subjects:,} subjects."
    )


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _when(fit: Fit, mask: Bools) -> str:
    return _during(fit.clock, spans(fit.t, mask))


def _during(clock: Clock, periods: list[tuple[float, float]]) -> str:
    if len(periods) > _MOST_SPANS:
        longest = max(periods, key=lambda period: period[1] - period[0])
        return f"in {len(periods)} separate spans, the longest {clock.during(*longest)}"
    return listed([clock.during(*period) for period in periods])
