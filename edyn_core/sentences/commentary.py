"""The sentences of the tabs. Those of the first screen are in findings.py."""

from collections.abc import Mapping
from typing import NamedTuple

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
from edyn_core.sentences.vocabulary import SPREAD_VERBS, words_for
from edyn_core.uncertainty.intervals import Interval, part, size_at, transformed


class _Claim(NamedTuple):
    words: str
    established: Bools  # at each time, by the reference fit
    by_variant: Bools  # variants × times: where each neighbouring setting agrees


def robustness(
    fit: Fit, reference: ReferenceFit | None, sensitivity: Sensitivity, threshold: float
) -> list[str]:
    """Return sentences on which of the findings survive every neighbouring smoothness and K."""
    if not sensitivity.variants:
        return ["No neighbouring setting could be fitted."]
    beta = np.array([variant.beta for variant in sensitivity.variants])
    r2 = np.array([variant.r2 for variant in sensitivity.variants])
    claims = []
    if reference:
        for sign, verb in SPREAD_VERBS.items():
            claims.append(_Claim(f"curves {verb}", reference.signs == sign, sign * beta > 0))
        claims.append(
            _Claim(f"R² is over {percent(threshold)}", reference.r2_least > threshold, r2 > threshold)
        )
    sentences = []
    for claim in claims:
        if always := round_spans(fit.t, claim.established & claim.by_variant.all(axis=0)):
            sentences.append(f"Under all {len(beta)} settings, {claim.words} {fit.clock.during_all(always)}.")
        elif round_spans(fit.t, claim.established):
            sentences.append(
                f"That {claim.words} depends on the settings: there is no span in which all agree."
            )
    low, high = np.fmin.reduce(r2), np.fmax.reduce(r2)
    worst = np.nanargmax(high - low)
    where = fit.clock.at(fit.t[worst])
    return [
        *sentences,
        f"R² is least certain at {where}, where it runs from {low[worst]:.0%} to {high[worst]:.0%}.",
    ]


def contrast(fit: Fit, pair: tuple[str, str], difference: Interval) -> str:
    """Return a sentence on where the band for a difference in β excludes zero."""
    a, b = pair
    sides = {"higher": difference.lower > 0, "lower": difference.upper < 0}
    parts = []
    for side, clear in sides.items():
        if periods := round_spans(fit.t, clear):
            parts.append(f"{side} {fit.clock.during_all(periods)}")
    if not parts:
        return f"At no single time does the β of {a} clearly differ from that of {b}."
    return f"Compared with {b}, β of {a} is {', and '.join(parts)}."


def outlook(fit: Fit, prediction: Prediction) -> str:
    """Return a sentence on where one subject's curve is expected to end, on the original scale."""
    clock = fit.clock
    end = size_at(part(prediction.trajectories, 0), -1)
    if fit.data.reading.log:
        end = transformed(end, np.exp)
    # Enough digits to tell the band's ends apart, where they are close beside their size.
    closeness = abs(end.value) / (end.upper - end.lower) if end.upper > end.lower else 1
    digits = 3 + int(np.log10(np.clip(np.nan_to_num(closeness), 1, 1e12)))
    value, lower, upper = (number(figure, digits) for figure in end)
    what = "The closing price" if _closes(fit) else f"At {clock.at(clock.end)}, {fit.data.labels.value}"
    said = f"{what} is forecast at {value} (95% band {lower} to {upper})."
    if not fit.data.reading.log and end.lower < 0 < fit.data.value.min():
        said += " No value is negative: if none can be, take logarithms on the Data tab."
    return said


def _closes(fit: Fit) -> bool:
    """Return whether the curves are prices, and the window runs to the close of their auctions."""
    if sampling_of(fit.data).name != "prices" or not fit.data.span:
        return False
    _, close = fit.data.span
    return bool(fit.t[-1] >= close)


def forecasters(fit: Fit) -> Mapping[str, str]:
    return {"model": "the model", "mean": "the mean curve", "carried": words_for(fit.data).carried}


def verdict(fit: Fit, backtest: Backtest) -> str:
    """Return a sentence on who forecasts best, also when it is not the model."""
    names, words, rmse = forecasters(fit), words_for(fit.data), backtest.rmse
    best, rival = "model", better_baseline(rmse)
    if backtest.decisive and rmse[rival] < rmse[best]:
        best, rival = rival, best
    claim = "forecasts best, with" if backtest.decisive else "cannot be told from the better baseline: it has"
    tested = "{points:,} closing prices" if _closes(fit) else words.tested
    hidden = tested.format(points=backtest.points, subjects=backtest.subjects)
    return (
        f"{names[best].capitalize()} {claim} a typical error of "
        f"{number(rmse[best])} against {number(rmse[rival])} for {names[rival]}"
        f"{', in logarithms' if fit.data.reading.log else ''}. "
        f"The model's {words.band} held {backtest.coverage:.0%} of the {hidden}."
    )
