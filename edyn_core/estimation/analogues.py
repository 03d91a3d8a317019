"""Forecasts of step-valued data, from the fitted subjects that stood nearest at the same time.

A subject's past is known exactly, so only its future is uncertain, and far from normal: a cheap
auction has much to catch up, and a dear one may never move again. If it stands at x now, its analogues are
the m fitted subjects whose present values x_i are nearest to x. Among them, at each later time t,

    X_i(t) = a(t) + b(t) x_i + e_i(t)

is fitted by least squares, and each gives the scenario X_i(t) + b(t) (x − x_i). The forecast is the mean of
the scenarios. Its band is the regression's prediction interval, with s the residual standard deviation:

    ± t_{m−2} s √{1 + 1/m + (x − x̄)² / Σ (x_i − x̄)²}

This is a local linear regression on the nearest neighbours (Stone 1977, "Consistent nonparametric
regression", *Annals of Statistics* 5). See "Values that hold" in docs/findings.md.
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

_MOST = 2000  # fitted subjects to choose from; a limit on time
_NEAREST_POWER = 0.8  # of their number; the usual rate for a regression on the nearest neighbours
# Rules of thumb.
_FEWEST = 25  # analogues, where there are so many
_NEEDED = 5  # analogues, without which there is no forecast
# How far a present value may lie outside the fitted ones, as a share of their range. One that lags behind
# them has room to catch up.
_MOST_AHEAD, _MOST_BEHIND = 0.25, 1.0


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
        """Return each subject's value at that time, or NaN if it has none yet."""
        return values_at(self.data, np.array([now]))[:, 0]

    def scenarios(self, present: Floats, value: float, level: float) -> tuple[Floats, float]:
        """Return the scenarios for a subject at `value`, and the band's half-width in their SDs."""
        known = np.flatnonzero(np.isfinite(present))
        if len(known) < _NEEDED:
            raise DataError(
                "Too few of the fitted subjects have a value by then. Forecast from a later time."
            )
        count = min(len(known), max(_FEWEST, round(len(known) ** _NEAREST_POWER)))
        nearest = known[np.argsort(np.abs(present[known] - value), kind="stable")[:count]]
        paths = np.nan_to_num(self.paths[nearest])
        centre = present[nearest].mean()
        x, offset = present[nearest] - centre, value - centre
        squares = float(x @ x)
        if squares <= 1e-18 * count * value**2:  # they all stood at one value, so the gap is taken to last
            slope = np.ones(len(self.t))
            leverage = 1 / count
        else:
            slope = x @ paths / squares
            leverage = 1 / count + offset**2 / squares
        df = count - 2
        # The scenarios' SD divides by their number, and s by the degrees of freedom.
        critical_value = special.stdtrit(df, (1 + level) / 2) * np.sqrt((1 + leverage) * count / df)
        return paths + np.outer(offset - x, slope), float(critical_value)


def scenario_interval(scenarios: Floats, critical_value: float) -> Interval:
    """Return the mean of the scenarios, give or take so many of their standard deviations."""
    return around(scenarios.mean(axis=0), critical_value * scenarios.std(axis=0))


def onward(ends: Floats, price: float, direction: int) -> Floats:
    """Return paths that never turn back from the price, where it can only move in one direction."""
    if not direction:
        return ends
    return direction * np.maximum.accumulate(np.maximum(direction * ends, direction * price), axis=-1)


def predict_steps(
    fit: Components, to_scores: Floats, fitted: Observations, data: Observations, *, level: float
) -> Prediction:
    """Return each subject's forecast from its last row on. Speed and drift are those of K components.

    `to_scores` takes a path's deviations from the mean, on the grid, to its scores.
    """
    check_level(level)
    check_alike(fitted, data)
    analogues = Analogues.of(fitted, fit.t)
    direction = sampling_of(fitted).direction
    first_rows, last_rows = data.offsets[:-1], data.offsets[1:] - 1
    paths, speeds, drifts = [], [], []
    for past, first, last in zip(values_at(data, fit.t), first_rows, last_rows, strict=True):
        now, value = float(data.time[last]), float(data.value[last])
        scenarios, critical_value = analogues.scenarios(analogues.present(min(now, fit.t[-1])), value, level)
        later = fit.t > now
        # Before its first row, a subject is taken to lie as far from the mean as it does then.
        before = fit.mean + data.value[first] - np.interp(data.time[first], fit.t, fit.mean)
        scenarios[:, ~later] = np.where(np.isnan(past), before, past)[~later]

        path = scenario_interval(scenarios, critical_value)
        for curve in path.value, path.lower, path.upper:
            curve[later] = onward(curve[later], value, direction)
            curve[np.isnan(past) & ~later] = np.nan
        paths.append(path)
        scores = (scenarios - fit.mean) @ to_scores
        speeds.append(scenario_interval(fit.mean_deriv + scores @ fit.eigenfunction_derivs.T, critical_value))
        drifts.append(scenario_interval(scores @ fit.drift_loadings.T, critical_value))

    notes = origin_warnings(fitted, data)
    if _any_far_outside(data.value[last_rows], analogues.paths, direction):
        notes.append(
            "A value lies far from those of the fitted subjects, so its forecast is not to be trusted. "
            "Check that it is in the same unit."
        )
    trajectories, derivatives, drift = stacked(paths), stacked(speeds), stacked(drifts)
    return Prediction(data.subjects.copy(), fit.t.copy(), trajectories, derivatives, drift, tuple(notes))


def _any_far_outside(values: Floats, paths: Floats, direction: int) -> bool:
    low, high = np.nanmin(paths), np.nanmax(paths)
    ahead, behind = _MOST_AHEAD * (high - low), _MOST_BEHIND * (high - low)
    below, above = (ahead, behind) if direction < 0 else (behind, ahead)
    return bool(((values > high + above) | (values < low - below)).any())
