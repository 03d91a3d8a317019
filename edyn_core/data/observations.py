"""Longitudinal data in the form that the estimators take."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints, Texts
from edyn_core.base.memory import sealed
from edyn_core.base.notes import Note, notes_of
from edyn_core.data.labels import Labels
from edyn_core.data.reading import Reading
from edyn_core.data.tables.names import subjects_called
from edyn_core.data.tables.tally import Tally
from edyn_core.errors import DataError


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """Measurements as flat arrays, sorted by subject and then by time.

    Subject ``subjects[i]`` owns the positions ``offsets[i]:offsets[i + 1]``, at least one. The arrays may be
    edited in place, and the next fit sees the change.

    Attributes
    ----------
    subjects, time, value : ndarray
        The subjects' names, and each observation's time and value.
    notes : tuple of str
        What was chosen, dropped or merged.
    reading : Reading
        The settings that were used.
    """

    subjects: Texts  # in an order that does not depend on the order of the rows
    offsets: Ints
    time: Floats
    value: Floats  # already logged if `reading.log`
    lines: Ints  # where each observation stands in the file
    labels: Labels = field(default_factory=Labels)
    reading: Reading = field(default_factory=Reading)  # with the automatic choices written out
    span: tuple[float, float] | None = None  # of the study, where known apart from the times seen
    suggested_window: tuple[float, float] | None = None
    categories: Mapping[str, Texts] = field(default_factory=dict)  # column → each subject's group
    opening: Floats | None = None  # each subject's value before its first row, where values hold
    carried: Bools | None = None  # the rows that only repeat a value that holds, and are no observations
    censored: Ints | None = None  # −1 where the true value is at most `value`, 1 where at least, else 0
    tallies: tuple[Tally, ...] = ()
    remarks: tuple[Note, ...] = ()  # what was chosen in reading
    warnings: tuple[Note, ...] = ()  # where the data may not mean what they seem to
    skewed: bool = False  # the values are not logged, but plainly call for it
    joined_subject: str | None = None  # a subject of two columns that would keep merged subjects apart
    measures: int = 1  # that are stacked in the value column, of which this is one
    screen: Callable[["Observations"], Bools] | None = None  # what found their outliers, and can find others'

    @property
    def notes(self) -> tuple[Note, ...]:
        """Plain sentences on what was chosen, dropped, merged or is doubtful."""
        read = notes_of("summary", [f"Read: {self.summary}."] if self.reading.shape else [])
        return (*read, *self.remarks, *notes_of("rows", self.tallies), *self.warnings)

    @property
    def summary(self) -> str:
        """Such as "12 patients (PATIENT), Body Weight (VALUE) over DATE, one of 20 measures"."""
        reading, labels, count = self.reading, self.labels, len(self.subjects)
        long, named = reading.shape == "long", f" ({reading.id})" * bool(reading.id)
        value = f"{'log ' if reading.log else ''}{labels.value}"
        value += f" ({reading.value})" * (long and str(reading.value) not in value)
        time = reading.time_name or (reading.time if long else labels.time)
        among = f", one of {self.measures:,} measures" * (self.measures > 1)
        return f"{count:,} {subjects_called(labels.subject, count)}{named}, {value} over {time}{among}"

    @property
    def counts(self) -> Ints:
        """The number of rows of each subject."""
        return np.diff(self.offsets)

    @property
    def observed(self) -> Bools:
        """The rows that stand in the table."""
        return np.ones(len(self.time), dtype=bool) if self.carried is None else ~self.carried

    @property
    def observed_counts(self) -> Ints:
        return (
            self.counts
            if self.carried is None
            else np.add.reduceat(self.observed, self.offsets[:-1], dtype=np.intp)
        )

    @property
    def owner(self) -> Ints:
        """For each observation, its subject's position in `subjects`."""
        return np.repeat(np.arange(len(self.subjects)), self.counts)

    def keep(self, wanted: Bools) -> Self:
        """The wanted observations alone. Subjects left with none disappear."""
        offsets = np.concatenate([[0], np.cumsum(wanted)])[self.offsets]
        present = np.diff(offsets) > 0
        return self._subset(present, np.concatenate([[0], offsets[1:][present]]), wanted)

    def keep_subjects(self, wanted: Bools) -> Self:
        return self.keep(np.repeat(wanted, self.counts))

    def take(self, rows: Ints) -> Self:
        """Some subjects, in the order given, at a cost that does not depend on the others."""
        offsets = np.concatenate([[0], np.cumsum(self.offsets[rows + 1] - self.offsets[rows])])
        return self._subset(rows, offsets, self.positions(rows))

    def blocks(self, most_rows: int) -> Iterator[Self]:
        """Yield the subjects in order, in blocks of about so many rows."""
        count = -(-len(self.time) // most_rows)
        if count < 2:
            yield self
            return
        yield from map(
            self.take, np.array_split(np.arange(len(self.subjects)), min(count, len(self.subjects)))
        )

    def positions(self, rows: Ints) -> Ints:
        """Where the observations of some subjects stand."""
        counts = self.offsets[rows + 1] - self.offsets[rows]
        return np.arange(counts.sum()) + np.repeat(self.offsets[rows + 1] - np.cumsum(counts), counts)

    def _subset(self, subjects: Bools | Ints, offsets: Ints, wanted: Bools | Ints) -> Self:
        return replace(
            self,
            subjects=self.subjects[subjects],
            offsets=offsets,
            time=self.time[wanted],
            value=self.value[wanted],
            lines=self.lines[wanted],
            opening=None if self.opening is None else self.opening[subjects],
            carried=None if self.carried is None else self.carried[wanted],
            censored=None if self.censored is None else self.censored[wanted],
            categories={column: groups[subjects] for column, groups in self.categories.items()},
        )

    def __repr__(self) -> str:
        return f"<Observations: {len(self.time):,} of {len(self.subjects):,} subjects>"


_SNAPSHOTS: WeakKeyDictionary[Observations, Observations] = WeakKeyDictionary()


def snapshot(data: Observations) -> Observations:
    """A caller's data as they stand now, for the stages, which make read-only whatever they are given.

    The caller's arrays stay theirs to edit. While they are unchanged the snapshot is the same object,
    so what was computed from it is found again.
    """
    fields = ("subjects", "offsets", "time", "value", "lines", "censored")
    arrays = {name: array for name in fields if (array := getattr(data, name)) is not None}
    if not any(array.flags.writeable for array in arrays.values()):
        return data
    last = _SNAPSHOTS.get(data)
    if last is None or not all(np.array_equal(array, getattr(last, name)) for name, array in arrays.items()):
        _check_edits(data)
        last = _SNAPSHOTS[data] = sealed(
            replace(data, **{name: array.copy() for name, array in arrays.items()})
        )
    return last


def _check_edits(data: Observations) -> None:
    if not (np.isfinite(data.time).all() and np.isfinite(data.value).all()):
        raise DataError(
            "The data hold a time or a value that is not a number. Edit the table and read it again."
        )
    if ((np.diff(data.time) < 0) & (np.diff(data.owner) == 0)).any():
        raise DataError("The times of a subject are out of order. Edit the table and read it again.")
