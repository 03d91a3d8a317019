"""The sentences of the tabs. Those of the first screen are in findings.py."""

from collections.abc import Mapping

import numpy as np

from edyn_core.base.arrays import Bools
from edyn_core.base.wording import number, percent
from edyn_core.estimation.prediction import Prediction
from edyn_core.estimation.result import Fit
from edyn_core.estimation.sampling import sampling_of
from edyn_core.inference.backtest import Backtest, better_baseline
from edyn_core.inference.reference import ReferenceFit
from edyn_core.inference.regimes import round_spans
from edyn_core.inference.sensitivity import Sensitivity
from edyn_core.sentences.vocabulary import words_for
from edyn_core.uncertainty.intervals import Interval

_VERBS = {-1: "gather", 1: "spread"}


def robustness(
    fit: Fit, reference: ReferenceFit | None, sensitivity: Sensitivity, threshold: float
) -> list[str]:
    """Which of the checked findings survive every neighbouring smoothness and K."""
    if not sensitivity.variants:
        return ["No neighbouring setting could be fitted."]
    beta = np.array([variant.beta for variant in sensitivity.variants])
    r2 = np.array([variant.r2 for variant in sensitivity.variants])
    claims: list[tuple[str, Bools, Bools]] = []
    if reference:
        claims += [
            (f"curves {verb}", reference.signs == sign, sign * beta > 0) for sign, verb in _VERBS.items()
        ]
        claims.append((f"R² is over {percent(threshold)}", reference.r2_least > threshold, r2 > threshold))
    sentences = []
    for claim, checked, nearby in claims:
        if always := round_spans(fit.t, checked & nearby.all(axis=0)):
            sentences.append(f"Under all {len(beta)} settings, {claim} {fit.clock.during_all(always)}.")
        elif round_spans(fit.t, checked):
            sentences.append(f"That {claim} depends on the settings: there is no span in which all agree.")
    low, high = np.fmin.reduce(r2), np.fmax.reduce(r2)
    worst = np.nanargmax(high - low)
    where = fit.clock.at(fit.t[worst])
    return [
        *sentences,
        f"R² is least certain at {where}, where it runs from {low[worst]:.0%} to {high[worst]:.0%}.",
    ]


def contrast(fit: Fit, pair: tuple[str, str], difference: Interval) -> str:
    """Where the band for a difference in β excludes zero."""
    a, b = pair
    sides = {"higher": difference.lower > 0, "lower": difference.upper < 0}
    parts = [
        f"{side} {fit.clock.during_all(periods)}"
        for side, clear in sides.items()
        if (periods := round_spans(fit.t, clear))
    ]
    if not parts:
        return f"At no single time does the β of {a} clearly differ from that of {b}."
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
    what = "The closing price" if _closes(fit) else f"At {clock.at(clock.end)}, {fit.data.labels.value}"
    said = f"{what} is forecast at {value} (95% band {lower} to {upper})."
    if not fit.data.reading.log and ends[1] < 0 < fit.data.value.min():
        said += " No value is negative: if none can be, take logarithms on the Data tab."
    return said


def _closes(fit: Fit) -> bool:
    data = fit.data
    return bool(sampling_of(data).name == "prices" and data.span and fit.t[-1] >= data.span[1])


def forecasters(fit: Fit) -> Mapping[str, str]:
    return {"model": "the model", "mean": "the mean curve", "carried": words_for(fit.data).carried}


def verdict(fit: Fit, backtest: Backtest) -> str:
    """Who forecasts best, also when it is not the model."""
    pair, names = ("model", better_baseline(backtest.rmse)), forecasters(fit)
    best, rival = sorted(pair, key=backtest.rmse.__getitem__) if backtest.decisive else pair
    claim = "forecasts best, with" if backtest.decisive else "cannot be told from the better baseline: it has"
    words = words_for(fit.data)
    hidden = ("{points:,} closing prices" if _closes(fit) else words.tested).format(**vars(backtest))
    return (
        f"{names[best].capitalize()} {claim} a typical error of "
        f"{number(backtest.rmse[best])} against {number(backtest.rmse[rival])} for {names[rival]}"
        f"{', in logarithms' if fit.data.reading.log else ''}. "
        f"The model's {words.band} held {backtest.coverage:.0%} of the {hidden}."
    )
