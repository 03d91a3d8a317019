"""The joint covariance of several step-valued series: the sample covariance of their smoothed paths.

Each series is known at all times. Its path is smoothed by a local line, as in smoothed_paths.py, which gives
each subject a level and a speed. At each time t, one of these is the response y and others are the terms x:

    y_i(t) = b(t)ᵀ x_i(t) + e_i(t)

This is the concurrent linear model (Ramsay & Silverman 2005, *Functional Data Analysis*, chapter 14), fitted
by least squares across the subjects, after centring. Leaving out subject i, whose leverage is h_i, changes b
by −(Σ xxᵀ)⁻¹ x_i e_i / (1 − h_i), and the errors are the jackknife's from those changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats, Texts
from edyn_core.data.observations import Observations
from edyn_core.data.step_functions import values_at
from edyn_core.errors import DataError
from edyn_core.estimation.model import Model
from edyn_core.estimation.paths import LocalLine
from edyn_core.estimation.regression import Regression, Term
from edyn_core.estimation.series import Series
from edyn_core.uncertainty.linearisation import Linearisation

_TIMES = 73  # at which the paths are read off: as many as for a single series


@dataclass(frozen=True, eq=False)
class SmoothedCurves:
    subjects: Texts
    curves: list[Floats]  # for each series: its level and its speed × grid × subjects, centred

    @classmethod
    def of(cls, main: Observations, others: Sequence[Series], model: Model) -> Self:
        """Return the curves of the subjects for which every series is known throughout the window."""
        assert model.window and model.h_cov
        nodes, grid = np.linspace(*model.window, _TIMES), np.linspace(*model.window, model.grid_size)
        to_level_and_speed = np.array(LocalLine.of(nodes, grid, model.kernel, model.h_cov))

        paths = np.array([_paths(series, main.subjects, nodes) for series in (main, *others)])
        complete = np.isfinite(paths).all(axis=(0, 1))
        if complete.sum() < thresholds.SUBJECTS_COMPLETE:
            raise DataError(
                f"Only {complete.sum()} subjects have every value from the start of the window. "
                "Start it later."
            )
        paths = paths[:, :, complete]
        centred = paths - paths.mean(axis=2, keepdims=True)
        return cls(main.subjects[complete], [to_level_and_speed @ series for series in centred])

    def _curve(self, term: Term) -> Floats:
        series, derivative = term
        return np.asarray(self.curves[series][derivative])

    def _terms(self, terms: Sequence[Term]) -> Floats:
        return np.stack([self._curve(term) for term in terms], axis=1)

    def regression(self, terms: Sequence[Term], response: Term) -> Regression:
        return Regression.of(self._terms(terms), self._curve(response))

    def influence(self, terms: Sequence[Term], response: Term) -> Linearisation:
        """Return the coefficients, with exactly what leaving out each subject would do to them."""
        regression = self.regression(terms, response)
        x = self._terms(terms)
        residuals = self._curve(response) - np.vecmat(regression.coefficients, x)
        pulls = regression.inverse @ x
        leverage = (pulls * x).sum(axis=1)
        moves = (pulls * (residuals / np.maximum(1 - leverage, 1e-3))[:, None]).T
        df = len(self.subjects) - len(terms) - 1
        return Linearisation.from_sandwich(regression.coefficients.T, moves, df, self.subjects)


def _paths(series: Series, subjects: Texts, nodes: Floats) -> Floats:
    """Return the values as nodes × subjects, with NaN where they are unknown."""
    if not isinstance(series, Observations):
        return np.tile(series, (len(nodes), 1))
    paths = np.full((len(nodes), len(subjects)), np.nan)
    columns = pd.Index(subjects).get_indexer(pd.Index(series.subjects))
    paths[:, columns] = values_at(series, nodes).T
    return paths
