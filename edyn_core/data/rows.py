"""The rows still in the analysis, and an account of those that left it."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.base.notes import Note
from edyn_core.data.tables.tally import Tally
from edyn_core.errors import DataError

Scalar = TypeVar("Scalar", bound=np.generic)


@dataclass
class Account:
    """What the user is told of how the rows were read."""

    remarks: list[str] = field(default_factory=list)  # what was chosen or done
    warnings: list[Note] = field(default_factory=list)  # where the data may not mean what they seem to


@dataclass
class Rows:
    """Parallel arrays that shrink together. No row leaves without a tally.

    Whatever speaks of "each subject" needs sorted rows, and means the subjects that still have a row.
    """

    index: Ints  # position in the table
    lines: Ints  # position in the file
    owner: Ints  # the subject's number
    time: Floats
    value: Floats
    noun: str  # "row", or "cell" in a wide table
    tallies: list[Tally] = field(default_factory=list)
    censored: Ints | None = None  # as in `Observations`

    def drop(self, unwanted: Bools, reason: str, cure: str = "", *, by_filter: bool = False) -> None:
        """Remove some rows, with a tally. If none is left, raise a DataError that advises the `cure`."""
        if not unwanted.any():
            return
        latest = Tally.of(reason, self.lines[unwanted], self.noun, by_filter=by_filter)
        self.tallies.append(latest)
        if unwanted.all():
            largest = max(self.tallies, key=lambda tally: tally.count)
            losses = str(latest) if largest == latest else f"{largest} {latest}"
            raise DataError(f"No data are left. {losses} {cure}".strip())
        self._take(~unwanted)

    def sort(self) -> None:
        """Sort by subject and then by time. Ties keep the file's order."""
        owner_steps = np.diff(self.owner)
        n_runs = np.count_nonzero(owner_steps) + 1
        subjects_stand_together = n_runs == np.count_nonzero(np.bincount(self.owner))
        times_are_in_order = ((owner_steps != 0) | (np.diff(self.time) >= 0)).all()
        if not (subjects_stand_together and times_are_in_order):
            _, time_rank = np.unique(self.time, return_inverse=True)
            key = self.owner * len(time_rank) + time_rank  # one key sorts faster than two
            self._take(np.argsort(key, kind="stable"))
        elif (owner_steps < 0).any():
            self._take(np.argsort(self.owner, kind="stable"))

    @property
    def offsets(self) -> Ints:
        """Where each subject's rows start, and where the last one's end."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1, append=-1) != 0)  # Booleans are searched faster

    @property
    def n_subjects(self) -> int:
        return len(self.offsets) - 1

    @property
    def tied(self) -> Bools:
        """Once sorted, whether each row but the last has the same subject and time as the next."""
        return np.asarray((np.diff(self.owner) == 0) & (np.diff(self.time) == 0))

    def at_first(self, by_row: NDArray[Scalar]) -> NDArray[Scalar]:
        """Return the element at each subject's first row."""
        return by_row[self.offsets[:-1]]

    def at_last(self, by_row: NDArray[Scalar]) -> NDArray[Scalar]:
        """Return the element at each subject's last row."""
        return by_row[self.offsets[1:] - 1]

    def repeat(self, by_subject: NDArray[Scalar]) -> NDArray[Scalar]:
        """Return each subject's element on every one of its rows."""
        return np.repeat(by_subject, np.diff(self.offsets))

    def first_known(self, by_row: Floats) -> Floats:
        """Return, for each subject, the first of its elements that is not NaN, or else NaN."""
        beyond_the_end = len(by_row)
        positions = np.where(np.isnan(by_row), beyond_the_end, np.arange(len(by_row)))
        first_positions = np.minimum.reduceat(positions, self.offsets[:-1])
        return np.append(by_row, np.nan)[first_positions]

    def _take(self, wanted: Bools | Ints) -> None:
        self.index = self.index[wanted]
        self.lines = self.lines[wanted]
        self.owner = self.owner[wanted]
        self.time = self.time[wanted]
        self.value = self.value[wanted]
        if self.censored is not None:
            self.censored = self.censored[wanted]
