"""The values near given times, with no model: their mean with its error, and their spread."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.plain import MOST_PERIODS, PERIOD_ROWS, followed
from edyn_core.estimation.schedule import schedule_of
from edyn_core.estimation.trend import slope_weights, without_trend
from edyn_core.uncertainty.linearisation import Linearisation

# Rules of thumb. In a study with no schedule, this share of the subjects at exactly one time make a visit,
# if no other row comes within this share of the study's length.
_ATTENDED, _APART = 0.2, 0.02


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The rows of the visit at a time, or else the nearest rows, and a straight line through them."""

    rows: Ints
    share: Floats  # of each row; they add up to 1, and to the same for every subject
    lag: Floats  # each row's time less the mean time
    offset: float  # the time itself less the mean time

    @classmethod
    def of(cls, data: Observations, time: float, rows: Ints) -> Self:
        _, subject, repeats = np.unique(data.owner[rows], return_inverse=True, return_counts=True)
        share = 1 / repeats[subject] / len(repeats)
        since = data.time[rows] - time
        # Where all times agree the lags must be exactly zero, which a weighted sum would not leave them.
        mean_since = float(share @ since) if np.ptp(since) else float(since[0])
        return cls(rows, share, lag=since - mean_since, offset=-mean_since)

    @property
    def _one_occasion(self) -> Ints:
        return np.zeros_like(self.rows)

    @property
    def rise_weights(self) -> Floats:
        """The weights on its rows that give the line's rise from their mean time to the time."""
        return self.offset * slope_weights(self.lag, self._one_occasion, self.share)

    @property
    def weights(self) -> Floats:
        """The weights on its rows that give the line's height at the time."""
        return self.share + self.rise_weights

    def residuals(self, values: Floats) -> Floats:
        """Return its rows' values less the line."""
        deviations = values[self.rows] - self.share @ values[self.rows]
        return without_trend(deviations, self.lag, self._one_occasion, self.share)


@dataclass(frozen=True, eq=False)
class Near:
    """The rows near each of the times `t`."""

    data: Observations
    t: Floats
    around: tuple[Neighbourhood, ...]
    subjects: Ints  # that are seen near each time
    followed: Floats  # the share of all subjects that had entered, and not left, by each time
    at_visit: Bools  # the rows are those of a visit, and `followed` is the share that attended it

    @classmethod
    def of(cls, data: Observations, t: Floats) -> Self:
        """Return for each time the rows of its visit or, where there is none, the nearest rows."""
        schedule = schedule_of(data)
        around = []
        at_visit = np.zeros(len(t), dtype=bool)
        for j, time in enumerate(t.tolist()):
            rows = schedule.rows_at(data, time) if schedule else _lone_visit(data, time)
            at_visit[j] = rows is not None
            if rows is None:
                rows = _nearest_rows(data, time)
            around.append(Neighbourhood.of(data, time, rows))
        subjects = np.array([len(np.unique(data.owner[nearby.rows])) for nearby in around])
        present = np.where(at_visit, subjects, followed(data, t))
        return cls(data, t, tuple(around), subjects, present / len(data.subjects), at_visit)

    def smoothed(self, by_row: Floats) -> Floats:
        """Return the local line's height at each time, for something that is known for each row."""
        return np.array([nearby.weights @ by_row[nearby.rows] for nearby in self.around])

    def by_subject(self) -> Floats:
        """Return each subject's mean value near each time, or NaN: subjects × times."""
        n = len(self.data.subjects)
        columns = []
        for nearby in self.around:
            owner = self.data.owner[nearby.rows]
            total = np.bincount(owner, self.data.value[nearby.rows], minlength=n)
            count = np.bincount(owner, minlength=n)
            columns.append(total / np.where(count > 0, count, np.nan))
        return np.column_stack(columns)

    def extremes(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest value near each time."""
        values = [self.data.value[nearby.rows] for nearby in self.around]
        return np.array([there.min() for there in values]), np.array([there.max() for there in values])

    @property
    def mean(self) -> Floats:
        """The local line's height at each time, kept within the values near it."""
        return np.clip(self.smoothed(self.data.value), *self.extremes())

    @property
    def sd(self) -> Floats:
        """The standard deviation about the local line at each time, noise included."""
        variance = np.array([nearby.share @ nearby.residuals(self.data.value) ** 2 for nearby in self.around])
        return np.sqrt(variance * self.subjects / np.maximum(self.subjects - 1, 1))

    def mean_with_errors(self) -> Linearisation:
        """Return the mean with the sandwich's errors, which take subjects as independent and rows as not.

        Beside a crowded visit the line pivots on a few rows, and passes so near them that the sandwich sees
        no error. So the error of its rise, were all rows equally scattered, is a floor.
        """
        data = self.data
        terms = np.zeros((len(data.subjects), len(self.t)))
        for j, nearby in enumerate(self.around):
            by_row = nearby.weights * nearby.residuals(data.value)
            terms[:, j] = np.bincount(data.owner[nearby.rows], by_row, minlength=len(terms))
        terms *= np.sqrt(self.subjects / np.maximum(self.subjects - 1, 1))
        root = np.asarray(np.linalg.qr(terms, mode="r"))  # the same covariance from fewer terms
        df = max(float(np.median(self.subjects)) - 1, 1)
        of_rise = self.sd * [np.linalg.norm(nearby.rise_weights) for nearby in self.around]
        return replace(Linearisation.from_sandwich(self.mean, root, df), expected=np.diag(of_rise))


def _lone_visit(data: Observations, time: float) -> Ints | None:
    """Return the rows at exactly this time, if they are a visit."""
    distance = np.abs(data.time - time)
    rows = np.flatnonzero(distance < _APART * np.ptp(data.time))
    attended = len(rows) >= max(_ATTENDED * len(data.subjects), 2)
    apart = not distance[rows].any()
    return rows if attended and apart else None


def _nearest_rows(data: Observations, time: float) -> Ints:
    """Return the rows nearest to the time: as many as a period has, and any that tie with the furthest."""
    size = min(max(PERIOD_ROWS, len(data.time) // MOST_PERIODS), len(data.time))
    distance = np.abs(data.time - time)
    return np.flatnonzero(distance <= np.partition(distance, size - 1)[size - 1])


@cached_for_any_name
def near(data: Observations, times: tuple[float, ...]) -> Near:
    """Return the table's own figures at these times."""
    return Near.of(data, np.array(times))
