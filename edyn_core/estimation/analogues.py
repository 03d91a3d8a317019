"""Forecasts of values that hold, from the fitted subjects that stood nearest at the same time.

A subject's past is known exactly, so only its future is uncertain, and far from normal: a cheap
auction has much to catch up, and a dear one may never move again. So each analogue's later values
are shifted, by a regression on the present value, to the subject's own present.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from edyn_core.base.arrays import Floats, sample_rows
from edyn_core.base.options import check_level
from edyn_core.data.observations import Observations
from edyn_core.data.step_functions import values_at
from edyn_core.errors import DataError
from edyn_core.estimation.components import Components
from edyn_core.estimation.design import sorted_by_mean
from edyn_core.estimation.prediction import Prediction, check_alike, origin_warnings
from edyn_core.estimation.sampling import sampling_of
from edyn_core.uncertainty.intervals import Interval, around, stacked

_MOST = 2000  # fitted subjects to choose from
_NEAREST_POWER = 0.8  # of their number; the usual rate for a regression on the nearest neighbours
_FEWEST = 25
_NEEDED = 5


@dataclass(frozen=True, eq=False)
class Analogues:
    data: Observations
    t: Floats
    paths: Floats  # subjects × t

    @classmethod
    def of(cls, fitted: Observations, t: Floats) -> Self:
        ordered = sorted_by_mean(fitted)
        some = ordered.take(sample_rows(len(ordered.subjects), _MOST))
        return cls(some, t, values_at(some, t))

    def present(self, now: float) -> Floats:
        return values_at(self.data, np.array([now]))[:, 0]

    def futures(self, present: Floats, value: float, level: float) -> tuple[Floats, float]:
        """The analogues' paths, had they stood at `value`, and the band's reach in their own spread."""
        known = np.flatnonzero(np.isfinite(present))
        if len(known) < _NEEDED:
            raise DataError(
                "Too few of the fitted subjects have a value by then. Forecast from a later time."
            )
        count = min(len(known), max(_FEWEST, round(len(known) ** _NEAREST_POWER)))
        nearest = known[np.argsort(np.abs(present[known] - value), kind="stable")[:count]]
        x, paths = present[nearest] - present[nearest].mean(), np.nan_to_num(self.paths[nearest])
        squares, offset = float(x @ x), value - present[nearest].mean()
        if squares <= 1e-18 * count * value**2:  # they all stood at one value, so the gap is taken to last
            slope, leverage = np.ones(len(self.t)), 1 / count
        else:
            slope, leverage = x @ paths / squares, 1 / count + offset**2 / squares
        reach = special.stdtrit(count - 2, (1 + level) / 2) * np.sqrt((1 + leverage) * count / (count - 2))
        return paths + np.outer(offset - x, slope), float(reach)


def scenario_interval(scenarios: Floats, critical_value: float) -> Interval:
    """Return the mean of the scenarios, give or take so many of their standard deviations."""
    return around(scenarios.mean(axis=0), critical_value * scenarios.std(axis=0))


def onward(ends: Floats, price: float, direction: int) -> Floats:
    """Paths that never turn back from the price, where it can only move in one direction."""
    if not direction:
        return ends
    return direction * np.maximum.accumulate(np.maximum(direction * ends, direction * price), axis=-1)


def predict_held(
    fit: Components, to_scores: Floats, fitted: Observations, data: Observations, *, level: float
) -> Prediction:
    """Each subject's last row is its present. Speed and drift are those of its path's K components.

    `to_scores` takes a path's deviations from the mean, on the grid, to its scores.
    """
    check_level(level)
    check_alike(fitted, data)
    analogues = Analogues.of(fitted, fit.t)
    paths, speeds, drifts, last = [], [], [], data.offsets[1:] - 1
    for row, past in enumerate(values_at(data, fit.t)):
        now, value = float(data.time[last[row]]), float(data.value[last[row]])
        scenarios, reach = analogues.futures(analogues.present(min(now, fit.t[-1])), value, level)
        later = fit.t > now
        # Before its first row, a subject is taken to lie as far from the mean as it does then.
        first = data.offsets[row]
        before = fit.mean + data.value[first] - np.interp(data.time[first], fit.t, fit.mean)
        scenarios[:, ~later] = np.where(np.isnan(past), before, past)[~later]
        path, scores = scenario_interval(scenarios, reach), (scenarios - fit.mean) @ to_scores
        for curve in path.value, path.lower, path.upper:
            curve[later] = onward(curve[later], value, sampling_of(fitted).direction)
            curve[np.isnan(past) & ~later] = np.nan
        paths.append(path)
        speeds.append(scenario_interval(fit.mean_deriv + scores @ fit.eigenfunction_derivs.T, reach))
        drifts.append(scenario_interval(scores @ fit.drift_loadings.T, reach))
    trajectories, derivatives, drift = stacked(paths), stacked(speeds), stacked(drifts)
    notes = origin_warnings(fitted, data)
    low, high = np.nanmin(analogues.paths), np.nanmax(analogues.paths)
    below, above = (high - low) * np.array([1, 0.25])[
        :: sampling_of(fitted).direction or 1
    ]  # room to catch up
    if ((data.value[last] > high + above) | (data.value[last] < low - below)).any():
        notes.append(
            "A value lies far from those of the fitted subjects, so its forecast is not to be trusted. "
            "Check that it is in the same unit."
        )
    return Prediction(data.subjects.copy(), fit.t.copy(), trajectories, derivatives, drift, tuple(notes))
