"""How the cells of some subjects behave, whatever their columns are called."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cachetools
import numpy as np
import pandas as pd

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import Times, kind_of, read_times
from edyn_core.data.reading import Reading
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column, groups, owners, remembered
from edyn_core.data.tables.table import Table

# Limits on time and memory: each column is read for each reading.
_HEAD_ROWS = 20_000
_HEAD_CELLS = 500_000
_SAMPLE_ROWS = 5000
_SAMPLE_SUBJECTS = 4  # at least
_KEPT_CURVES = 8  # of one sample, since each is asked several questions in turn

_PERIODS = 30  # at most, over which the usual value is traced; a rule of thumb
NO_VARIANCE = 1e-12  # of ranks from 0 to 1: less is rounding error
_INDEX_NAMES = ("column1", "row", "index", "unnamed0", "x", "1", "obs")


def head(table: Table, name: str) -> Column:
    """Return as many of a column's first rows as are looked at."""
    column = table.data[name]
    return column if table.n_rows <= _HEAD_ROWS else _head(column)


@remembered
def _head(column: Column) -> Column:
    return column.take(slice(_HEAD_ROWS))


@remembered
def _values(column: Column) -> Floats:
    return np.asarray(numbers(column).roughly()[column.codes])


@remembered
def glance(column: Column, name: str) -> Times:
    """Return the column's times before the date order is known, in whichever order reads more of them."""
    times = read_times(column, name, Reading())
    if times.kind != "date":
        return times
    other = read_times(column, name, Reading(date_order="month-first"))
    return min(times, other, key=lambda read: np.isnan(read.values).sum())


def repeats(column: Column) -> bool:
    """Return whether it holds labels or dates that come up more than once."""
    if not is_discrete(column) and kind_of(column) != "date":
        return False
    n_labelled = int(np.count_nonzero(owners(column).codes >= 0))
    return 0 < len(groups(column).names) <= 0.9 * n_labelled


@remembered
def is_discrete(column: Column) -> bool:
    """Return whether it holds neither dates nor fractions."""
    if kind_of(column) != "number":
        return kind_of(column) != "date"
    return not (numbers(column.sample()).read(None) % 1 > 0).any()


@remembered
def is_worded(column: Column) -> bool:
    """Return whether it holds names or descriptions, rather than codes."""
    text = "".join(groups(column).names[:20])
    return sum(map(str.isalpha, text)) > len(text) / 2 and kind_of(column) == "text"


def is_index(name: str, column: Column) -> bool:
    """Return whether the column only numbers the rows."""
    if kind_of(column) != "number":
        return False
    if names.squeezed(name) == "rownames":
        return True
    if names.is_value(name) or names.time_rank(name) or not is_discrete(column):
        return False
    values = numbers(column).read(None)[column.codes]
    if names.squeezed(name) in _INDEX_NAMES:
        return len(pd.unique(values)) == len(values)
    return len(values) > 20 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def varies(steps: Floats) -> bool:
    return int(np.count_nonzero(steps)) > 0.05 * len(steps)


def group_means(group: Ints, values: Floats | Ints) -> Floats:
    """Return the mean of the values in each of the groups 0, 1, 2, …, of which none may be empty."""
    return np.asarray(np.bincount(group, values) / np.bincount(group))


def lag_correlation(values: Floats, follows: Bools) -> float:
    """Return the correlation of centred values with those before them, where `follows` pairs them.

    It is taken from E(x − y)² = 2σ²(1 − ρ).
    """
    variance = float(np.mean(values**2)) if len(values) else 0.0
    if variance > NO_VARIANCE and follows.any():
        return 1 - float(np.mean(np.diff(values)[follows] ** 2)) / (2 * variance)
    return 0.0


def _is_sorted(owner: Ints, time: Floats) -> bool:
    """Return whether the rows run by subject and then by time. Most tables do, and sorting takes longer."""
    next_subject = owner[1:] > owner[:-1]
    next_time = (owner[1:] == owner[:-1]) & (time[1:] >= time[:-1])
    return bool((next_subject | next_time).all())


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows of the first subjects, subject by subject in the file's order."""

    table: Table
    rows: Ints
    owner: Ints  # the subject of each of those rows

    @classmethod
    def of(cls, table: Table, subject: str, wanted: Bools | None = None) -> Self:
        """Return the sample of a table with this `subject` column, from among the `wanted` rows."""
        owner = owners(table.data[subject]).codes
        if wanted is not None:
            owner = np.where(wanted, owner, -1)
        rows_of_subject = np.bincount(owner[owner >= 0])
        n_subjects = np.searchsorted(np.cumsum(rows_of_subject), _SAMPLE_ROWS) + _SAMPLE_SUBJECTS
        rows = np.flatnonzero((owner >= 0) & (owner < n_subjects))
        rows = rows[np.argsort(owner[rows], kind="stable")]
        most_rows = int(np.clip(_HEAD_CELLS // len(table.columns), _SAMPLE_ROWS, _HEAD_ROWS))
        if len(rows) > most_rows:  # of very long curves, the start of each
            place_in_curve = np.arange(len(rows)) - np.searchsorted(owner[rows], owner[rows])
            rows = rows[place_in_curve < most_rows / _SAMPLE_SUBJECTS][:most_rows]
        return cls(table, rows, owner[rows])

    def having(self, name: str, level: str) -> "Sample":
        """Return the rows that have this level in the column `name`."""
        kept = self.levels(name) == 1 + groups(self.column(name)).names.tolist().index(level)
        return Sample(self.table, self.rows[kept], self.owner[kept])

    def regrouped(self, owner: Ints) -> "Sample":
        """Return the same rows, as those of other subjects."""
        order = np.argsort(owner, kind="stable")
        return Sample(self.table, self.rows[order], owner[order])

    @cached_property
    def _taken(self) -> dict[str, Column]:
        return {}

    @cached_property
    def _is_whole(self) -> bool:
        return np.array_equal(self.rows, np.arange(self.table.n_rows))

    def column(self, name: str) -> Column:
        if self._is_whole:  # what was parsed of the table's own column then serves
            return self.table.data[name]
        if name not in self._taken:
            self._taken[name] = self.table.data[name].take(self.rows)
        return self._taken[name]

    def times(self, name: str) -> Floats:
        return glance(self.column(name), name).values

    def values(self, name: str) -> Floats:
        return _values(self.column(name))

    @cached_property
    def _latest_curves(self) -> "cachetools.LRUCache[tuple[str, str], Curves]":
        return cachetools.LRUCache(_KEPT_CURVES)

    @cachetools.cachedmethod(lambda self: self._latest_curves)
    def curves(self, time: str, value: str) -> "Curves":
        return Curves.of(self.owner, self.times(time), self.values(value))

    def levels(self, name: str) -> Ints:
        """Return each row's level in the column, from 1. An empty cell has the level 0."""
        return groups(self.column(name)).codes + 1

    def steps(self, values: Floats) -> Floats:
        """Return the changes from one row of a subject to its next."""
        known = np.isfinite(values)
        owner, values = self.owner[known], values[known]
        return np.asarray((values[1:] - values[:-1])[owner[1:] == owner[:-1]])

    def order(self, values: Floats) -> float:
        """Return 1 if each subject's rows run one way, and 0 if a fifth of the steps go the other."""
        steps = self.steps(values)
        if not varies(steps):
            return 0.0
        back = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) / np.count_nonzero(steps)
        return float(max(1 - 5 * back, 0))


@dataclass(frozen=True, eq=False)
class Curves:
    """A sample as one reading would have it: sorted by subject and time, without empty cells."""

    order: Ints  # positions in the sample
    owner: Ints
    time: Floats
    value: Floats

    @classmethod
    def of(cls, owner: Ints, time: Floats, value: Floats) -> Self:
        known = np.flatnonzero(np.isfinite(time) & np.isfinite(value))
        order = known
        if not _is_sorted(owner[known], time[known]):
            order = known[np.lexsort((time[known], owner[known]))]
        return cls(order, owner[order], time[order], value[order])

    @cached_property
    def follows(self) -> Bools:
        """For each row after the first, whether it is of the same subject as the row before."""
        return np.asarray(np.diff(self.owner) == 0)

    @cached_property
    def tied(self) -> Bools:
        """For each row after the first, whether it has the subject and the time of the row before."""
        return np.asarray(self.follows & (np.diff(self.time) == 0))

    @cached_property
    def in_file(self) -> Ints:
        """The order that puts the rows back as they stand in the sample."""
        return np.argsort(self.order)

    @cached_property
    def goes_back(self) -> Bools:
        """In that order, whether a row is of the same subject as the row before, and earlier."""
        return np.asarray((np.diff(self.owner[self.in_file]) == 0) & (np.diff(self.time[self.in_file]) < 0))

    @property
    def tied_share(self) -> float:
        return float(self.tied.sum() / max(len(self.time), 1))

    @cached_property
    def ranks(self) -> Floats:
        """The values' ranks from 0 to 1, on which neither skewness nor an outlier has any say."""
        return np.asarray(pd.Series(self.value).rank(pct=True), dtype=np.float64)

    @cached_property
    def deviations(self) -> Floats:
        """The ranks, less those usual at that time."""
        period, times = pd.factorize(self.time)
        if len(times) <= len(period) / 3:
            return np.asarray(self.ranks - group_means(period, self.ranks)[period])
        # Lines join the periods' means, since steps between them would leave near times alike in any table.
        place = np.argsort(np.argsort(self.time, kind="stable"))
        n_periods = int(np.clip(len(place) // 10, 1, _PERIODS))
        period = place * n_periods // len(place)
        usual = np.interp(place, group_means(period, place), group_means(period, self.ranks))
        return np.asarray(self.ranks - usual)

    @property
    def persistence(self) -> float:
        """Near 1 if a subject that is high stays high; near 0 if the rows of a subject are strangers."""
        return lag_correlation(self.deviations, self.follows)

    @cached_property
    def roughness(self) -> float:
        """The mean square of a subject's steps in deviation."""
        if not self.follows.any():
            return np.inf
        return float(np.mean(np.diff(self.deviations)[self.follows] ** 2))

    @property
    def counts_time(self) -> bool:
        """Whether the values only number the rows, or keep the time in another way."""
        moved = self.follows & ~self.tied
        if moved.sum() < 10:
            return False
        steps = np.diff(self.value)[moved]
        lapses = np.diff(self.time)[moved]
        keeps_pace = (steps @ lapses) ** 2 > 0.999 * (steps @ steps) * (lapses @ lapses)
        counts_by_one = max((steps == 1).mean(), (steps == -1).mean()) > 0.9
        return bool(keeps_pace or counts_by_one or self._is_same_for_all)

    @property
    def _is_same_for_all(self) -> bool:
        return bool(np.abs(self.deviations).max() < 1e-9)
