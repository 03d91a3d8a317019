"""Whether what passes for one subject's curve is several: of other subjects, or of other measures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Bools, Ints
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection.behaviour import Curves, Sample, is_discrete, is_worded, lag_correlation
from edyn_core.data.detection.evidence import FEW, FEWEST_ROWS
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups

_MOST_COLUMNS = 40
_MOST_SETTINGS = 12  # of a factor that is written as an amount, such as a dose
_EXPLAINED = 0.9  # of the repeated times, or of the steps back in time
_SMOOTHER, _FAR_SMOOTHER = 0.6, 0.3  # roughness when split, over roughness when not
_INTERLEAVED = 0.25  # of the steps: how often a subject's rows change between its curves
_APART = 0.5  # the share of the variation that lies between measures; between subjects it is less
_OTHER_SCALES = 0.9  # that share, where it is more than a treatment gives

Role = Literal["subject", "measure", "either"]


@dataclass(frozen=True)
class Split:
    column: str
    role: Role  # it completes the subject's name, or says what is measured, or only the user can tell
    other_scales: bool  # the measures have hardly a value in common
    owner: Ints  # of the sample's rows, once split

    @property
    def by_measure(self) -> bool:
        return self.role == "measure"


def split(sample: Sample, time: str, value: str, taken: tuple[str | None, ...]) -> Split | None:
    """Return the column, if any, within whose values each subject's rows make far smoother curves.

    The first of the `taken` columns is the subject.
    """
    others = [name for name in sample.table.columns if name not in (time, value, *taken)][:_MOST_COLUMNS]
    if not others:
        return None
    whole = Curves.of(sample.owner, sample.times(time), sample.values(value))
    if len(whole.time) < FEWEST_ROWS:
        return None
    counters = [name for name in others if names.time_rank(name) == 1]
    # One at a time, since each keeps several arrays as long as the sample.
    factors = (_Factor(sample, whole, name, taken[0] or "", counters) for name in others)
    best = max((one for one in factors if one.parts_curves), key=lambda one: one.merit, default=None)
    if best is None:
        return None
    levels = sample.levels(best.name)
    other_scales = best.names_measures or best.are_programs or best.between > _OTHER_SCALES
    return Split(
        best.name, best.role, other_scales, pd.factorize(sample.owner * (levels.max() + 1) + levels)[0]
    )


@dataclass(frozen=True, eq=False)
class _Factor:
    """A column that may tell apart several curves within each subject's rows."""

    sample: Sample
    whole: Curves  # as they are without it
    name: str
    subject: str
    counters: list[str]  # columns such as an instrument's cycle

    @property
    def parts_curves(self) -> bool:
        if not (self._has_levels and (self._changes & self.whole.follows).any()):
            return False
        if self._follows.mean() < 0.5:  # the parts would hardly be curves
            return False
        if names.time_rank(self.name) == 2:  # such as a test day, on each of which the clock starts anew
            return self._explains_repeats and self._level.max() <= FEW and self.whole.ties > 0.3
        if self.names_measures or self.name == self.sample.table.source:
            return self._explains_repeats or self._interleaved
        return (
            self.are_programs
            or (self._explains_repeats and self._roughness < _SMOOTHER)
            or (self._interleaved and self._roughness < _FAR_SMOOTHER)
        )

    @cached_property
    def role(self) -> Role:
        if self.names_measures or self.are_programs:
            return "measure"
        if not self._crosses_subjects:
            return "subject"
        if self.name == self.sample.table.source:
            # Sheets often hold one study's measures or stages. Files more often hold other plates.
            as_measures = self.name == "sheet" or self.between > _APART
            return "measure" if as_measures and self._of_same_subjects else "subject"
        if self.between > _APART and self._yields_to_subject:
            return "measure"
        # Numbers that start anew in each site name other subjects. A name such as "Ohio" is one throughout.
        worded = all(is_worded(self.sample.column(name)) for name in (self.name, self.subject))
        return "either" if worded and self._yields_to_subject else "subject"

    @property
    def merit(self) -> tuple[bool, float, int, bool, bool, float]:
        """The criteria by which one of several factors is chosen, the weightiest first."""
        column, by_measure = self.sample.column(self.name), self.role == "measure"
        ties_left = float(np.mean(self._follows & (np.diff(self.whole.time[self._order]) == 0)))
        return (
            self.names_measures,
            -round(ties_left, 2),
            0 if by_measure else names.subject_rank(self.name),
            kind_of(column) != "number",
            by_measure and is_worded(column),
            -round(self._roughness, 2),
        )

    @property
    def names_measures(self) -> bool:
        return (
            names.names_measures(self.name)
            and kind_of(self.sample.column(self.name)) != "number"
            and (names.time_rank(self.name) < 2)
        )

    @cached_property
    def between(self) -> float:
        """The share of the variance of the ranks that lies between its levels."""
        level, ranks = self._level, self.whole.ranks
        means = np.bincount(level, ranks) / np.maximum(np.bincount(level), 1)
        return float(np.var(means[level]) / (np.var(ranks) + 1e-12))

    @cached_property
    def are_programs(self) -> bool:
        """Whether an instrument runs several programs, each at its own pace and counting its cycles anew."""
        whole, changes = self.whole, self._changes & self.whole.follows
        if self._interleaved or self._level.max() > FEW or changes.sum() > FEW * (~whole.follows).sum():
            return False
        within = whole.follows & ~changes
        paces = pd.Series(np.diff(whole.time))[within].groupby(self._level[1:][within]).median()
        restarts = (np.diff(self.sample.values(name)[whole.order]) < 0 for name in self.counters)
        return bool(paces.max() > 3 * paces.min()) and any(
            ((restart & whole.follows) == changes).all() for restart in restarts
        )

    @property
    def _has_levels(self) -> bool:
        column = self.sample.column(self.name)
        if kind_of(column) == "duration":
            return False
        if not is_discrete(column) and len(column.cells) > 2 * _MOST_SETTINGS:
            return False
        return 1 <= len(groups(column).names) <= 0.45 * len(self.sample.rows)

    @cached_property
    def _level(self) -> Ints:
        return self.sample.levels(self.name)[self.whole.order]

    @cached_property
    def _changes(self) -> Bools:
        return np.asarray(np.diff(self._level) != 0)

    @cached_property
    def _order(self) -> Ints:
        """The order in which each part stands together, by time."""
        return np.argsort(self._level, kind="stable")

    @cached_property
    def _follows(self) -> Bools:
        """In that order, whether a row is of the same part as the one before."""
        order = self._order
        return np.asarray((np.diff(self._level[order]) == 0) & (np.diff(self.whole.owner[order]) == 0))

    @cached_property
    def _roughness(self) -> float:
        steps = np.diff(self.whole.deviations[self._order])[self._follows]
        return float(np.mean(steps**2) / max(self.whole.roughness, 1e-12))

    @cached_property
    def _explains_repeats(self) -> bool:
        """Whether it changes wherever a subject's time comes twice, or wherever it goes back in the file."""
        whole, in_file = self.whole, np.argsort(self.whole.order)
        back = (np.diff(whole.owner[in_file]) == 0) & (np.diff(whole.time[in_file]) < 0)
        return _explains(self._changes, whole.tied) or _explains(np.diff(self._level[in_file]) != 0, back)

    @cached_property
    def _has_several(self) -> Bools:
        """The steps of those subjects that have more than one of its levels."""
        owner, follows = self.whole.owner[1:], self.whole.follows
        return np.asarray(np.isin(owner, owner[self._changes & follows]) & follows)

    @cached_property
    def _interleaved(self) -> bool:
        return bool(self._changes[self._has_several].mean() > _INTERLEAVED)

    @property
    def _crosses_subjects(self) -> bool:
        """Whether a level is had by many subjects, as a measure is, where a province lies in one country."""
        pairs = pd.DataFrame({"owner": self.whole.owner, "level": self._level}).drop_duplicates()
        commonest = pairs["level"][pairs["level"] > 0].value_counts().max()  # 0 is the empty cell
        return bool(self._has_several.mean() > 0.25 and commonest >= max(pairs["owner"].nunique() / 3, 2))

    @property
    def _yields_to_subject(self) -> bool:
        """Of two columns that cross, the subjects are in the better named, or else in the more varied."""
        own = names.subject_rank(self.name), len(pd.unique(self._level))
        theirs = names.subject_rank(self.subject), len(pd.unique(self.whole.owner))
        return own[0] < 2 and own < theirs and not names.time_rank(self.name)

    @property
    def _of_same_subjects(self) -> bool:
        """Whether a subject that is high at one level is high at the next, as namesakes are not."""
        frame = pd.DataFrame({"owner": self.whole.owner, "level": self._level, "value": self.whole.value})
        frame["rank"] = frame.groupby(["level", self.whole.time])["value"].rank(pct=True)
        means = frame.groupby(["owner", "level"])["rank"].mean()
        same = np.diff(means.index.get_level_values("owner")) == 0
        beyond_chance = min(3 / float(np.sqrt(same.sum())), 0.9)
        return lag_correlation((means - means.mean()).to_numpy(), same) > beyond_chance


def fullest(sample: Sample, name: str, time: str, value: str) -> str:
    """Return the measure to start on: one that changes, with the most visits and the fewest repeats."""
    levels, called = sample.levels(name), groups(sample.column(name)).names
    size = levels.max() + 1
    curves = Curves.of(sample.owner * size + levels, sample.times(time), sample.values(value))
    level = curves.owner % size
    rows, repeats = np.bincount(level, minlength=size), np.bincount(level[1:], curves.tied, size)
    changes = np.bincount(level[1:], curves.follows & (np.diff(curves.value) != 0), size) > 0
    ends = pd.Series(curves.time).groupby(level).agg(["min", "max"]).sort_values("min")
    if len(ends) > 1 and (ends["min"].to_numpy()[1:] > ends["max"].to_numpy()[:-1]).all():
        lengths = (ends["max"] - ends["min"]).drop(0, errors="ignore")
        best = int(lengths.index[int(lengths.argmax())])  # of programs that follow one another, the longest
    else:
        best = max(range(1, size), key=lambda i: (changes[i], rows[i] - 2 * repeats[i]))
    return str(called[best - 1])


def _explains(changes: Bools, events: Bools) -> bool:
    return bool(events.any() and changes[events].mean() > _EXPLAINED)
