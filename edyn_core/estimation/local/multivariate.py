"""The joint covariance of series that hold, and so are known at all times: that of the smoothed curves."""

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

_TIMES = 73


@dataclass(frozen=True, eq=False)
class SmoothedCurves:
    subjects: Texts
    curves: list[Floats]  # for each series: its level and its speed × grid × subjects, centred

    @classmethod
    def of(cls, main: Observations, others: Sequence[Series], model: Model) -> Self:
        assert model.window and model.h_cov
        nodes, grid = np.linspace(*model.window, _TIMES), np.linspace(*model.window, model.grid_size)
        weights = np.array(LocalLine.of(nodes, grid, model.kernel, model.h_cov))

        def values(one: Series) -> Floats:
            if not isinstance(one, Observations):
                return np.tile(one, (_TIMES, 1))
            found = np.full((_TIMES, len(main.subjects)), np.nan)
            found[:, pd.Index(main.subjects).get_indexer(pd.Index(one.subjects))] = values_at(one, nodes).T
            return found

        every = np.array([values(one) for one in (main, *others)])
        whole = np.isfinite(every).all(axis=(0, 1))
        if whole.sum() < thresholds.SUBJECTS_COMPLETE:
            raise DataError(
                f"Only {whole.sum()} subjects have every value from the start of the window. Start it later."
            )
        every = every[:, :, whole] - every[:, :, whole].mean(axis=2, keepdims=True)
        return cls(main.subjects[whole], [weights @ one for one in every])

    def _terms(self, terms: Sequence[Term]) -> Floats:
        return np.stack([self.curves[series][derivative] for series, derivative in terms], axis=1)

    def regression(self, terms: Sequence[Term], response: Term) -> Regression:
        return Regression.of(self._terms(terms), self._terms([response])[:, 0])

    def influence(self, terms: Sequence[Term], response: Term) -> Linearisation:
        """Exactly what leaving out each subject would do."""
        found, x = self.regression(terms, response), self._terms(terms)
        residuals, pulls = self._terms([response])[:, 0] - np.vecmat(found.coefficients, x), found.inverse @ x
        moves = (pulls * (residuals / np.maximum(1 - (pulls * x).sum(axis=1), 1e-3))[:, None]).T
        df = len(self.subjects) - len(terms) - 1
        return Linearisation.from_sandwich(found.coefficients.T, moves, df, self.subjects)
