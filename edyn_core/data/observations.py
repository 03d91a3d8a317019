"""Longitudinal data in the form that the estimators take."""

import math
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
    opening: Floats | None = None  # each subject's value before its first row, in step-valued data
    carried: Bools | None = None  # the rows that only repeat a step function's value, and are no observations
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
        notes = (*self.remarks, *notes_of("rows", self.tallies), *self.warnings)
        was_read_from_a_table = self.reading.shape is not None
        if was_read_from_a_table:
            return (Note(f"Read: {self.summary}.", "summary"), *notes)
        return notes

    @property
    def summary(self) -> str:
        """Such as "12 patients (PATIENT), Body Weight (VALUE) over DATE, one of 20 measures"."""
        reading, labels = self.reading, self.labels
        is_long = reading.shape == "long"
        n_subjects = len(self.subjects)
        subjects = f"{n_subjects:,} {subjects_called(labels.subject, n_subjects)}"
        if reading.id:
            subjects += f" ({reading.id})"
        value = f"log {labels.value}" if reading.log else labels.value
        if is_long and str(reading.value) not in value:
            value += f" ({reading.value})"
        time = reading.time_name or (reading.time if is_long else labels.time)
        summary = f"{subjects}, {value} over {time}"
        if self.measures > 1:
            summary += f", one of {self.measures:,} measures"
        return summary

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
        if self.carried is None:
            return self.counts
        return np.add.reduceat(self.observed, self.offsets[:-1], dtype=np.intp)

    @property
    def owner(self) -> Ints:
        """For each observation, its subject's position in `subjects`."""
        return np.repeat(np.arange(len(self.subjects)), self.counts)

    def keep(self, wanted: Bools) -> Self:
        """Return the wanted observations alone. Subjects left with none disappear."""
        offsets = np.concatenate([[0], np.cumsum(wanted)])[self.offsets]
        present = np.diff(offsets) > 0
        return self._subset(present, np.concatenate([[0], offsets[1:][present]]), wanted)

    def keep_subjects(self, wanted: Bools) -> Self:
        return self.keep(np.repeat(wanted, self.counts))

    def take(self, rows: Ints) -> Self:
        """Return some subjects, in the order given, at a cost that does not depend on the others."""
        counts = self.offsets[rows + 1] - self.offsets[rows]
        offsets = np.concatenate([[0], np.cumsum(counts)])
        return self._subset(rows, offsets, self.positions(rows))

    def blocks(self, most_rows: int) -> Iterator[Self]:
        """Yield the subjects in order, in blocks of about so many rows."""
        n_blocks = math.ceil(len(self.time) / most_rows)
        if n_blocks < 2:
            yield self
            return
        n_subjects = len(self.subjects)
        for block in np.array_split(np.arange(n_subjects), min(n_blocks, n_subjects)):
            yield self.take(block)

    def positions(self, rows: Ints) -> Ints:
        """Return where the observations of some subjects stand, given their positions in `subjects`."""
        ends = self.offsets[rows + 1]
        counts = ends - self.offsets[rows]
        shifts = ends - np.cumsum(counts)  # from a subject's place in the result to its place in the data
        return np.arange(counts.sum()) + np.repeat(shifts, counts)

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


_EDITABLE = ("subjects", "offsets", "time", "value", "lines", "censored")
_SNAPSHOTS: WeakKeyDictionary[Observations, Observations] = WeakKeyDictionary()


def snapshot(data: Observations) -> Observations:
    """Return a caller's data as they stand now, for the stages, which make read-only whatever they are given.

    The caller's arrays stay theirs to edit. While they are unchanged the snapshot is the same object,
    so what was computed from it is found again.
    """
    arrays = {name: getattr(data, name) for name in _EDITABLE if getattr(data, name) is not None}
    if not any(array.flags.writeable for array in arrays.values()):
        return data
    last = _SNAPSHOTS.get(data)
    if last is not None and all(np.array_equal(array, getattr(last, name)) for name, array in arrays.items()):
        return last
    _check_edits(data)
    copies = {name: array.copy() for name, array in arrays.items()}
    renewed = sealed(replace(data, **copies))
    _SNAPSHOTS[data] = renewed
    return renewed


def _check_edits(data: Observations) -> None:
    if not (np.isfinite(data.time).all() and np.isfinite(data.value).all()):
        raise DataError(
            "The data hold a time or a value that is not a number. Edit the table and read it again."
        )
    if ((np.diff(data.time) < 0) & (np.diff(data.owner) == 0)).any():
        raise DataError("The times of a subject are out of order. Edit the table and read it again.")
