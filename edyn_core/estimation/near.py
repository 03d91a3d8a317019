"""The values near given times, with no model: their mean with its error, and their spread."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.plain import MOST_PERIODS, PERIOD_ROWS, followed
from edyn_core.estimation.schedule import schedule_of
from edyn_core.uncertainty.linearisation import Linearisation

# Rules of thumb. In a study with no schedule, this share of the subjects at exactly one time make a visit,
# if no other row comes within this share of the study's length.
_ATTENDED, _APART = 0.2, 0.02


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The rows of the visit at a time, or else the nearest rows, and a straight line through them."""

    rows: Ints
    share: Floats  # of each row; all subjects have the same in all
    lag: Floats  # each row's time less the mean time
    offset: float  # the time itself less the mean time

    @classmethod
    def of(cls, data: Observations, time: float, rows: Ints) -> Self:
        _, subject, repeats = np.unique(data.owner[rows], return_inverse=True, return_counts=True)
        share = 1 / repeats[subject] / len(repeats)
        since = data.time[rows] - time
        offset = float(share @ since) if np.ptp(since) else float(since[0])
        return cls(rows, share, since - offset, -offset)

    @property
    def _slope_weights(self) -> Floats:
        return np.asarray(self.share * self.lag / max(float(self.share @ self.lag**2), 1e-300))

    @property
    def weights(self) -> Floats:
        """Those that give the line's height at the time."""
        return self.share + self.offset * self._slope_weights

    def residuals(self, values: Floats) -> Floats:
        """Return its rows' values less the line."""
        own = values[self.rows]
        return np.asarray(own - self.share @ own - self.lag * (self._slope_weights @ own))


@dataclass(frozen=True, eq=False)
class Near:
    data: Observations
    t: Floats
    around: tuple[Neighbourhood, ...]
    subjects: Ints  # that are seen near each time
    followed: Floats  # the share of all subjects that had entered, and not left, by each time
    at_visit: Bools  # the rows are those of a visit, and `followed` is the share that attended it

    @classmethod
    def of(cls, data: Observations, t: Floats) -> Self:
        schedule, around, at_visit = schedule_of(data), [], np.zeros(len(t), dtype=bool)
        size = min(max(PERIOD_ROWS, len(data.time) // MOST_PERIODS), len(data.time))
        for j, time in enumerate(t.tolist()):
            rows = schedule.rows_at(data, time) if schedule else _lone_visit(data, time)
            at_visit[j] = rows is not None
            if rows is None:
                distance = np.abs(data.time - time)
                rows = np.flatnonzero(distance <= np.partition(distance, size - 1)[size - 1])
            around.append(Neighbourhood.of(data, time, rows))
        subjects = np.array([len(np.unique(data.owner[one.rows])) for one in around])
        present = np.where(at_visit, subjects, followed(data, t))
        return cls(data, t, tuple(around), subjects, present / len(data.subjects), at_visit)

    def smoothed(self, by_row: Floats) -> Floats:
        """Return the local line's height at each time, for something that is known for each row."""
        return np.array([one.weights @ by_row[one.rows] for one in self.around])

    def by_subject(self) -> Floats:
        """Return each subject's mean value near each time, or NaN: subjects × times."""
        data, n = self.data, len(self.data.subjects)
        sums = [
            [np.bincount(data.owner[one.rows], x, n) for x in (data.value[one.rows], None)]
            for one in self.around
        ]
        return np.column_stack([total / np.where(count > 0, count, np.nan) for total, count in sums])

    def extremes(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest value near each time."""
        values = [self.data.value[one.rows] for one in self.around]
        return np.array([own.min() for own in values]), np.array([own.max() for own in values])

    @property
    def mean(self) -> Floats:
        return np.clip(self.smoothed(self.data.value), *self.extremes())

    @property
    def sd(self) -> Floats:
        """With the noise."""
        variance = np.array([one.share @ one.residuals(self.data.value) ** 2 for one in self.around])
        return np.sqrt(variance * self.subjects / np.maximum(self.subjects - 1, 1))

    def mean_with_errors(self) -> Linearisation:
        """Return the mean with the sandwich's errors, which take subjects as independent and rows as not."""
        data, terms = self.data, np.zeros((len(self.data.subjects), len(self.t)))
        for j, one in enumerate(self.around):
            terms[:, j] = np.bincount(
                data.owner[one.rows], one.weights * one.residuals(data.value), len(terms)
            )
        terms *= np.sqrt(self.subjects / np.maximum(self.subjects - 1, 1))
        root = np.asarray(np.linalg.qr(terms, mode="r"))
        return Linearisation.from_sandwich(self.mean, root, max(float(np.median(self.subjects)) - 1, 1))


def _lone_visit(data: Observations, time: float) -> Ints | None:
    """Return the rows at exactly this time, if they are a visit."""
    distance = np.abs(data.time - time)
    rows = np.flatnonzero(distance < _APART * np.ptp(data.time))
    return rows if len(rows) >= max(_ATTENDED * len(data.subjects), 2) and not distance[rows].any() else None


@cached_for_any_name
def near(data: Observations, times: tuple[float, ...]) -> Near:
    return Near.of(data, np.array(times))
