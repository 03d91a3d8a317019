"""Whether what passes for one subject's curve is several: of other subjects, or of other measures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Bools, Ints
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection.behaviour import (
    NO_VARIANCE,
    Curves,
    Sample,
    is_discrete,
    is_worded,
    lag_correlation,
)
from edyn_core.data.detection.curve_statistics import FEW, FEWEST_ROWS
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups

_FEWEST_RANKED = 3  # values at one time, among which a rank says anything
_PERIODS = 10  # rule of thumb: within each, values at different times are ranked together
_MOST_COLUMNS = 40  # that are tried; a limit on time
# Rules of thumb.
_MOST_SETTINGS = 12  # of a factor that is written as an amount, such as a dose
_EXPLAINED = 0.9  # of the repeated times, or of the steps back in time
_SMOOTHER = 0.6  # roughness when split, over roughness when not
_FAR_SMOOTHER = 0.3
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
    whole = sample.curves(time, value)
    if len(whole.time) < FEWEST_ROWS:
        return None
    counters = [name for name in others if names.time_rank(name) == 1]
    # One at a time, since each keeps several arrays as long as the sample.
    factors = (_Factor(sample, whole, name, taken[0] or "", counters) for name in others)
    parting = (factor for factor in factors if factor.parts_curves)
    best = max(parting, key=lambda factor: factor.merit, default=None)
    if best is None:
        return None
    levels = sample.levels(best.name)
    owner, _ = pd.factorize(sample.owner * (levels.max() + 1) + levels)
    return Split(best.name, best.role, best.has_other_scales, owner)


class _FactorMerit(NamedTuple):
    """The criteria by which one of several factors is chosen, the weightiest first."""

    names_measures: bool
    fewness_of_ties: float  # that are left
    subject_rank: int
    is_no_number: bool
    is_measure_in_words: bool
    smoothness: float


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
        """Whether each subject's rows are several curves, one for each of its levels."""
        if not (self._has_levels and (self._changes & self.whole.follows).any()):
            return False
        if self._follows.mean() < 0.5:  # the parts would hardly be curves
            return False
        if names.time_rank(self.name) == 2:  # such as a test day, on each of which the clock starts anew
            return self._explains_repeats and self._level.max() <= FEW and self.whole.tied_share > 0.3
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
    def merit(self) -> _FactorMerit:
        column = self.sample.column(self.name)
        by_measure = self.role == "measure"
        ties_left = float(np.mean(self._follows & (np.diff(self.whole.time[self._order]) == 0)))
        return _FactorMerit(
            names_measures=self.names_measures,
            fewness_of_ties=-round(ties_left, 2),
            subject_rank=0 if by_measure else names.subject_rank(self.name),
            is_no_number=kind_of(column) != "number",
            is_measure_in_words=by_measure and is_worded(column),
            smoothness=-round(self._roughness, 2),
        )

    @property
    def has_other_scales(self) -> bool:
        return self.names_measures or self.are_programs or self.between > _OTHER_SCALES

    @property
    def names_measures(self) -> bool:
        return (
            names.names_measures(self.name)
            and kind_of(self.sample.column(self.name)) != "number"
            and names.time_rank(self.name) < 2
        )

    @cached_property
    def between(self) -> float:
        """The share of the variance of the ranks that lies between its levels."""
        level, ranks = self._level, self.whole.ranks
        means = np.bincount(level, ranks) / np.maximum(np.bincount(level), 1)
        return float(np.var(means[level]) / (np.var(ranks) + NO_VARIANCE))

    @cached_property
    def are_programs(self) -> bool:
        """Whether an instrument runs several programs, each at its own pace and counting its cycles anew."""
        whole = self.whole
        changes = self._changes & whole.follows
        n_later_subjects = (~whole.follows).sum()
        if self._interleaved or self._level.max() > FEW or changes.sum() > FEW * n_later_subjects:
            return False
        within = whole.follows & ~changes
        paces = pd.Series(np.diff(whole.time))[within].groupby(self._level[1:][within]).median()
        paces_differ = bool(paces.max() > 3 * paces.min())
        return paces_differ and any((self._restarts(counter) == changes).all() for counter in self.counters)

    def _restarts(self, counter: str) -> Bools:
        """Return the steps of a subject at which the counter falls."""
        counts = self.sample.values(counter)[self.whole.order]
        return np.asarray((np.diff(counts) < 0) & self.whole.follows)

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
        return float(np.mean(steps**2) / max(self.whole.roughness, NO_VARIANCE))

    @cached_property
    def _explains_repeats(self) -> bool:
        """Whether it changes wherever a subject's time comes twice, or wherever it goes back in the file."""
        whole = self.whole
        changes_in_file = np.diff(self._level[whole.in_file]) != 0
        return _explains(self._changes, whole.tied) or _explains(changes_in_file, whole.goes_back)

    @cached_property
    def _has_several(self) -> Bools:
        """The steps of those subjects that have more than one of its levels."""
        owner, follows = self.whole.owner[1:], self.whole.follows
        changes_of_subject = np.bincount(owner, self._changes & follows)
        return np.asarray((changes_of_subject[owner] > 0) & follows)

    @cached_property
    def _interleaved(self) -> bool:
        return bool(self._changes[self._has_several].mean() > _INTERLEAVED)

    @property
    def _crosses_subjects(self) -> bool:
        """Whether a level is had by many subjects, as a measure is, where a province lies in one country."""
        starts_part = np.append(True, ~self._follows)
        subjects_at_level = np.bincount(self._level[self._order][starts_part])
        commonest = subjects_at_level[1:].max()  # 0 is the empty cell
        n_subjects = 1 + (~self.whole.follows).sum()
        return bool(self._has_several.mean() > 0.25 and commonest >= max(n_subjects / 3, 2))

    @property
    def _yields_to_subject(self) -> bool:
        """Whether the subjects are rather in the other column: the better named, or else the more varied."""
        rank = names.subject_rank(self.name)
        if rank == 2 or names.time_rank(self.name):
            return False
        rank_of_subject = names.subject_rank(self.subject)
        if rank != rank_of_subject:
            return rank < rank_of_subject
        return len(pd.unique(self._level)) < len(pd.unique(self.whole.owner))

    @property
    def _of_same_subjects(self) -> bool:
        """Whether a subject that is high at one level is high at the next, as namesakes are not."""
        frame = pd.DataFrame({"owner": self.whole.owner, "level": self._level, "value": self.whole.value})
        period = pd.Series(self.whole.time)
        if frame.groupby(["level", period]).size().median() < _FEWEST_RANKED:  # each has times of its own
            period = (period.rank(pct=True) * _PERIODS).round()
        frame["rank"] = frame.groupby(["level", period])["value"].rank(pct=True)
        means = frame.groupby(["owner", "level"])["rank"].mean()
        same = np.diff(means.index.get_level_values("owner")) == 0
        beyond_chance = min(3 / float(np.sqrt(same.sum())), 0.9)  # three standard errors
        return lag_correlation((means - means.mean()).to_numpy(), same) > beyond_chance


def fullest_level(sample: Sample, name: str, time: str, value: str) -> str:
    """Return the measure to start on: one that changes, with the most visits and the fewest repeats."""
    levels = sample.levels(name)
    n_levels = levels.max() + 1
    curves = Curves.of(sample.owner * n_levels + levels, sample.times(time), sample.values(value))
    level = curves.owner % n_levels
    ends = pd.Series(curves.time).groupby(level).agg(["min", "max"]).sort_values("min")
    follow_one_another = len(ends) > 1 and (ends["min"].to_numpy()[1:] > ends["max"].to_numpy()[:-1]).all()
    if follow_one_another:  # as an instrument's programs do, of which the longest is taken
        lengths = (ends["max"] - ends["min"]).drop(0, errors="ignore")
        best = int(lengths.index[int(lengths.argmax())])
    else:
        n_rows = np.bincount(level, minlength=n_levels)
        n_repeats = np.bincount(level[1:], weights=curves.tied, minlength=n_levels)
        moves = curves.follows & (np.diff(curves.value) != 0)
        changes = np.bincount(level[1:], weights=moves, minlength=n_levels) > 0
        best = max(range(1, n_levels), key=lambda i: (changes[i], n_rows[i] - 2 * n_repeats[i]))
    return str(groups(sample.column(name)).names[best - 1])  # level 0 is the empty cell


def _explains(changes: Bools, events: Bools) -> bool:
    return bool(events.any() and changes[events].mean() > _EXPLAINED)
