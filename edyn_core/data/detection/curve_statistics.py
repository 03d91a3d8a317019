"""Whether the curves that a reading gives behave as repeated measurements do.

It knows nothing of names or shapes, so that every way of reading a table is judged on one footing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from edyn_core.data.detection.behaviour import NO_VARIANCE, Curves, group_means, lag_correlation
from edyn_core.data.detection.score import Signs

# These, and the shares in this file, are rules of thumb.
FEW = 5  # fewer groups than this are more likely sexes or treatments than subjects
FEWEST_ROWS = 12  # in fewer, behaviour says nothing
_STANDARD_ERRORS = 2  # that are taken off a correlation, since a table is tried in dozens of ways


@dataclass(frozen=True, eq=False)
class CurveStatistics:
    """Statistics of the curves that one reading gives, and the signs for its score that come of them."""

    curves: Curves

    @property
    def signs(self) -> Signs:
        persistence = self.distinct.persistence
        tied_share = self.curves.tied_share
        return Signs(
            few_subjects=self.n_subjects < FEW,
            seen_once=max(1 - 2 * self.repeated, 0),
            scheduled=self.scheduled,
            few_times=self.n_times < 3,
            persistence=self._strength(persistence),
            nearness=self._strength(self.nearness),
            one_curve=self._strength(self.likeness_of_strangers - max(persistence, 0)),
            merged=0 if self.replicated else tied_share,
            merges_strangers=tied_share * self.disagreement,
        )

    @cached_property
    def distinct(self) -> Curves:
        """The curves with one row for each subject and time, or repeats would pass for near times."""
        curves = self.curves
        first = np.append(True, ~curves.tied)[: len(curves.time)]
        return Curves(curves.order[first], curves.owner[first], curves.time[first], curves.value[first])

    @cached_property
    def n_subjects(self) -> int:
        """The number of subjects that are seen at two times or more."""
        return len(pd.unique(self.distinct.owner[1:][self.distinct.follows]))

    @cached_property
    def n_times(self) -> int:
        return len(pd.unique(self.distinct.time))

    @property
    def repeated(self) -> float:
        """The share of the observations that are not their subject's first."""
        return float(self.distinct.follows.sum() / max(len(self.distinct.time), 1))

    @property
    def balance(self) -> float:
        """1 less the coefficient of variation of the subjects' numbers of times, and at least 0."""
        owner, _ = pd.factorize(self.distinct.owner)
        counts = np.bincount(owner)
        return float(max(1 - counts.std() / counts.mean(), 0)) if counts.max() > 1 else 0.0

    @property
    def scheduled(self) -> bool:
        """Whether the subjects are seen at the same few times, each once or equally often."""
        at_each_time = len(self.distinct.time) / max(self.n_times, 1)
        # Even of two subjects, most times must be of both.
        shared = at_each_time > max(0.4 * len(pd.unique(self.distinct.owner)), 1.7)
        return self.n_times >= 3 and shared and (self.curves.tied_share < 0.05 or self.replicated)

    @cached_property
    def replicated(self) -> bool:
        """Whether a subject's rows at one time are replicates by design: nearly always equally many."""
        starts_anew = np.concatenate([[True], ~self.curves.tied, [True]])
        rows_at_a_time = np.diff(np.flatnonzero(starts_anew))
        n_with_commonest_count = np.bincount(rows_at_a_time)[2:].max(initial=0)  # of two rows or more
        return bool(n_with_commonest_count > 0.8 * len(rows_at_a_time))

    @property
    def disagreement(self) -> float:
        """0 if the rows of one subject and time agree, as repeats do; 1 if they differ as strangers do."""
        if not self.curves.tied.any():
            return 0.0
        return float(np.clip(1 - lag_correlation(self.curves.deviations, self.curves.tied), 0, 1))

    @property
    def likeness_of_strangers(self) -> float:
        """The correlation of a value with the next in time, where that is another subject's."""
        curves = self.distinct
        if self.n_times < len(curves.time) / 2:
            return 0.0
        order = np.argsort(curves.time, kind="stable")
        return lag_correlation(curves.deviations[order], np.diff(curves.owner[order]) != 0)

    @cached_property
    def nearness(self) -> float:
        """How much more alike a subject's deviations are at near times than at any two.

        It is 1 less von Neumann's ratio, whose mean is exactly 0 if each subject's times are shuffled.
        """
        curves = self.distinct
        owner, _ = pd.factorize(curves.owner)
        values = curves.deviations
        centred = values - group_means(owner, values)[owner]
        sum_of_squares = float(centred @ centred)
        if 2 * sum_of_squares <= NO_VARIANCE:
            return 0.0
        squared_steps = float(np.sum(np.diff(values)[curves.follows] ** 2))
        return 1 - squared_steps / (2 * sum_of_squares)

    @property
    def trends(self) -> bool:
        """Whether the typical value moves one way at every step, as times in a chance order seldom do."""
        means = pd.Series(self.distinct.ranks).groupby(self.distinct.time).mean().to_numpy()
        steps = np.diff(means)
        return len(steps) >= 2 and bool(abs(np.sign(steps).mean()) > 0.8 and np.ptp(means) > 0.1)

    def _strength(self, correlation: float) -> float:
        """Return the root of what chance leaves of a serial correlation: even a small one is telling.

        Under shuffling, a serial correlation of n steps has a standard error of about 1 / √n.
        """
        chance = _STANDARD_ERRORS / np.sqrt(max(self.distinct.follows.sum(), 1))
        return float(np.sqrt(np.clip(correlation - chance, 0, 1)))
