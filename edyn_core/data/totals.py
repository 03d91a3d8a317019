"""The search for subjects that are the sums of others, as a country is of its regions."""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import TINY, Bools, Floats, Ints
from edyn_core.data.rows import Rows

_AGREE = 1e-4  # relative: parts that are rounded one by one miss their total by less
_DIGITS = 9  # in which a sum must agree, since a search tries up to a hundred million sums
# Limits on time.
_MOST_TIMES = 8
_MOST_CANDIDATES = 60  # the largest subjects
_SUBJECTS_FOR_PRECISION = 50
# Rules of thumb.
_FEWEST_TIMES = 3
_WELL_ATTENDED = 0.9  # of the subjects at the fullest time must be there at a time that is compared
_MOST_DECIMALS = 6
_COPY = 1 - 10 * _AGREE  # with a part that is so much of the whole, a subject is only a copy of it


def sums_of_others(rows: Rows, values: Floats) -> list[int]:
    """Return the subjects that are, at every time, the sum of a stretch of others, in the file or by size."""
    if values.min() < 0:
        return []
    matrix = _at_shared_times(rows, values)
    if matrix is None:
        return []
    rank = np.linalg.matrix_rank(matrix / max(matrix.max(), TINY), _AGREE)
    # Smooth values, which have a low rank, add up by chance more easily.
    search = _Search(matrix, tolerance=_AGREE if rank > 2 else _AGREE / 100)
    by_size = np.argsort(-matrix.sum(axis=1))
    in_file = np.argsort(rows.at_first(rows.lines), kind="stable")
    candidates = by_size[search.has_enough_digits(rank)[by_size]][:_MOST_CANDIDATES]

    totals: list[int] = []
    for subject in reversed(candidates.tolist()):  # a region before its country
        if search.is_total(subject, in_file, totals) or search.is_total(subject, by_size, totals):
            totals.append(subject)
    if totals:
        totals += search.scattered_subtotals(totals[-1], by_size)
    return totals


def _at_shared_times(rows: Rows, values: Floats) -> Floats | None:
    """Return subjects × a few times that most subjects share, with 0 for no value. None if there are few."""
    times, time_of_row, attendance = np.unique(rows.time, return_inverse=True, return_counts=True)
    n_subjects = rows.n_subjects
    shared = np.flatnonzero(attendance >= max(_WELL_ATTENDED * attendance.max(), n_subjects / 2))
    if len(shared) < _FEWEST_TIMES:
        return None
    chosen = shared[np.linspace(0, len(shared) - 1, min(len(shared), _MOST_TIMES)).astype(int)]
    column_of_time = np.full(len(times), -1)
    column_of_time[chosen] = np.arange(len(chosen))
    column = column_of_time[time_of_row]
    subject = rows.repeat(np.arange(n_subjects))
    used = column >= 0
    matrix = np.zeros((n_subjects, len(chosen)))
    matrix[subject[used], column[used]] = values[used]
    return matrix


@dataclass(frozen=True, eq=False)
class _Search:
    matrix: Floats  # subjects × times, with no negative value
    tolerance: float  # relative, of a sum

    def has_enough_digits(self, rank: int) -> Bools:
        """Return whether a sum that equals each subject would agree in more digits than chance could give.

        Smooth values have few independent times, which `rank` counts, and coarse values have few digits.
        """
        in_last_digits = np.median(self.matrix, axis=1) / _precision(self.matrix)
        digits_per_time = np.minimum(np.log10(np.maximum(in_last_digits, 1)), -np.log10(self.tolerance))
        return np.asarray(rank * digits_per_time >= _DIGITS)

    def is_total(self, subject: int, order: Ints, known_totals: list[int]) -> bool:
        """Return whether a stretch of the others in `order` adds up to it, without or with the totals."""
        others = order[order != subject]
        plain_others = others[~np.isin(others, known_totals)]
        return self._stretch(subject, plain_others) is not None or self._stretch(subject, others) is not None

    def scattered_subtotals(self, total: int, by_size: Ints) -> list[int]:
        """Return regions whose parts are scattered: the largest make the total, and so do all the rest."""
        others = by_size[by_size != total]
        n_largest = self._stretch(total, others, from_start=True)
        if n_largest is None:
            return []
        sum_of_the_rest = self.matrix[others[n_largest:]].sum(axis=0)
        if not np.allclose(sum_of_the_rest, self.matrix[total], rtol=self.tolerance, atol=0):
            return []
        return [int(subject) for subject in others[:n_largest]]

    def _stretch(self, total: int, order: Ints, *, from_start: bool = False) -> int | None:
        """Return the length of a stretch of two or more subjects in `order` that adds up to `total`."""
        target = self.matrix[total]
        parts = self.matrix[order]
        parts = parts[parts.any(axis=1)]
        running_sums = np.vstack([np.zeros(len(target)), parts.cumsum(axis=0)])
        starts = np.arange(1 if from_start else len(parts))
        # Summed over the times, the running sums only rise. So a stretch from a given start can end only
        # where it first comes near the target, or one subject later.
        overall = running_sums.sum(axis=1)
        first_ends = np.searchsorted(overall, overall[starts] + target.sum() * (1 - self.tolerance))
        for ends in np.minimum(first_ends, len(parts)), np.minimum(first_ends + 1, len(parts)):
            errors = np.abs(running_sums[ends] - running_sums[starts] - target)
            adds_up = (errors <= self.tolerance * target).all(axis=1) & (ends - starts >= 2)
            for start, end in zip(starts[adds_up], ends[adds_up], strict=True):
                largest_part = parts[start:end].sum(axis=1).max()
                if largest_part < _COPY * target.sum():
                    return int(end - start)
        return None


def _precision(matrix: Floats) -> float:
    """Return the value of the last digit to which the numbers are written, such as 0.01."""
    some = matrix[:_SUBJECTS_FOR_PRECISION]
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(some, some.round(decimals), rtol=1e-6, atol=0):
            return 10.0**-decimals
    return 10.0**-_MOST_DECIMALS
