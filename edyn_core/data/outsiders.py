"""Subjects that do not belong among the others: totals, wells in which nothing grew, and other scales."""

import re
from collections.abc import Mapping

import numpy as np

from edyn_core.base.arrays import Floats, Ints, Texts
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import counted, quoted, quoted_list
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Rows
from edyn_core.data.shapes.columns import is_well
from edyn_core.data.tables import names
from edyn_core.data.tables.column import EMPTY

_MOST_SUBJECTS, _TIMES, _LARGEST = 5000, 8, 60  # that are searched for sums
_TOTAL = re.compile(r"(grand )?totals?|overall|world|all( \w+)?|sum|mean|average", re.IGNORECASE)
_AGREE = 1e-4  # relative: parts that are rounded one by one miss their total by less
_DIGITS = 9  # a search tries up to a hundred million sums
_FLAT = 0.1  # of the rise of a well that grows
_OTHER_SCALE = 10  # a ratio of typical values
_MOST_EXCLUDED = 100  # that a link has room for


def outsiders(rows: Rows, subjects: Texts, categories: Mapping[str, Texts], reading: Reading) -> list[Note]:
    """For sorted rows without ties."""
    if reading.replay or not 4 <= len(subjects) <= _MOST_SUBJECTS:
        return []
    values, notes = np.exp(rows.value) if reading.log else rows.value, []
    named = [i for i, name in enumerate(subjects) if not name.isdigit() and _TOTAL.fullmatch(name)]
    if totals := subjects[sorted({*_sums(rows, values), *named})].tolist():
        what = "seems to be a total" if len(totals) == 1 else "seem to be totals"
        text = (
            f"{quoted_list(totals, 5)} {what} of other subjects, and would dominate the mean and the spread."
        )
        notes.append(_leaving_out(text, "totals", totals, reading))
    if all(map(is_well, subjects)) and (flat := subjects[_flat(rows, values)].tolist()):
        text = (
            f"{counted(len(flat), 'well')} never left the baseline ({quoted_list(flat, 5)}). "
            "If they are blanks, they make the others seem to spread."
        )
        notes.append(_leaving_out(text, "flat wells", flat, reading))
    return notes + _other_scales(rows, values, categories, reading)


def _leaving_out(text: str, kind: str, subjects: list[str], reading: Reading) -> Note:
    changes = {"exclude": [*reading.exclude, *subjects], "subject": None}
    label = "Leave it out" if len(subjects) == 1 else "Leave them out"
    return Note(text, kind, Remedy(label, changes) if len(subjects) <= _MOST_EXCLUDED else None)


def _sums(rows: Rows, values: Floats) -> list[int]:
    """The subjects that are, at every time, the sum of a stretch of others, in the file or by size."""
    if values.min() < 0:
        return []
    times, when, seen = np.unique(rows.time, return_inverse=True, return_counts=True)
    count = len(rows.offsets) - 1
    shared = np.flatnonzero(seen >= max(0.9 * seen.max(), count / 2))
    if len(shared) < 3:
        return []
    shared = shared[np.linspace(0, len(shared) - 1, min(len(shared), _TIMES)).astype(int)]
    column = np.full(len(times), -1)
    column[shared] = np.arange(len(shared))
    matrix, used = np.zeros((count, len(shared))), column[when] >= 0
    matrix[rows.spread(np.arange(count, dtype=float)).astype(int)[used], column[when][used]] = values[used]
    # Smooth or coarse values add up by chance: a sum must agree in more digits than a search could find.
    rank = np.linalg.matrix_rank(matrix / max(matrix.max(), 1e-300), _AGREE)
    agree = _AGREE if rank > 2 else _AGREE / 100
    digits = np.log10(np.maximum(np.median(matrix, axis=1) / _precision(matrix), 1)).clip(
        max=-np.log10(agree)
    )
    telling = rank * digits >= _DIGITS
    by_size, in_file = (
        np.argsort(-matrix.sum(axis=1)),
        np.argsort(rows.lines[rows.offsets[:-1]], kind="stable"),
    )
    found: list[int] = []
    for subject in by_size[telling[by_size]][:_LARGEST][::-1].tolist():  # a region before its country
        for order in in_file, by_size:
            others = order[order != subject]
            if (
                _stretch(matrix, agree, subject, others[~np.isin(others, found)]) is None
                and _stretch(matrix, agree, subject, others) is None
            ):
                continue
            found.append(subject)
            break
    # Regions whose parts are scattered: the largest add up to a total, and so do all the rest.
    for total in found[-1:]:
        others = by_size[by_size != total]
        if (run := _stretch(matrix, agree, total, others, from_start=True)) and np.allclose(
            matrix[others[run:]].sum(axis=0), matrix[total], agree, 0
        ):
            found += others[:run].tolist()
    return found


def _stretch(
    matrix: Floats, agree: float, total: int, order: Ints, *, from_start: bool = False
) -> int | None:
    """The length of a stretch of two or more subjects in `order` that adds up to `total` at every time."""
    target = matrix[total]
    order = order[matrix[order].any(axis=1)]
    sums = np.vstack([np.zeros(len(target)), matrix[order].cumsum(axis=0)])
    starts = np.arange(1 if from_start else len(order))
    key = sums.sum(axis=1)
    ends = np.searchsorted(key, key[starts] + target.sum() * (1 - agree)).clip(max=len(order))
    for end in ends, np.minimum(ends + 1, len(order)):
        hit = (np.abs(sums[end] - sums[starts] - target) <= agree * target).all(axis=1) & (end - starts >= 2)
        # With a part that is all but the whole, the subject is only a copy.
        for start in starts[hit].tolist():
            if matrix[order[start : end[start]]].sum(axis=1).max() < (1 - 10 * _AGREE) * target.sum():
                return int(end[start] - start)
    return None


def _precision(matrix: Floats) -> float:
    some = matrix[:50]
    return next(
        (10.0**-digits for digits in range(6) if np.allclose(some, some.round(digits), 1e-6, 0)), 1e-6
    )


def _flat(rows: Rows, values: Floats) -> Ints:
    starts = rows.offsets[:-1]
    low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    rise = np.quantile(values[rows.offsets[1:] - 1] - values[starts], 0.75)
    flat = (high - low < _FLAT * rise) & (high < np.median(values[starts]) + _FLAT * rise)
    return np.flatnonzero(flat)


def _other_scales(
    rows: Rows, values: Floats, categories: Mapping[str, Texts], reading: Reading
) -> list[Note]:
    """Groups of subjects whose values have nothing in common, as if in different units."""
    levels = np.abs(np.add.reduceat(values, rows.offsets[:-1]) / np.diff(rows.offsets))
    for column, groups in categories.items():
        found = {name: levels[groups == name] for name in dict.fromkeys(groups) if name != EMPTY}
        low, *_, high = sorted(found, key=lambda name: np.median(found[name]))
        of_units = not {"unit", "units", "uom"}.isdisjoint(names.words(column)) or names.names_measures(
            column
        )
        apart = found[low].max() < found[high].min() and (
            of_units or min(len(found[low]), len(found[high])) > 2
        )
        if apart and found[high].min() > (1.5 if of_units else _OTHER_SCALE) * found[low].max():
            most = max(found, key=lambda name: len(found[name]))
            where = [*(pair for pair in reading.where or () if pair[0] != column), (column, most)]
            text = (
                f"The values are on different scales where {quoted(column)} is {quoted(low)} and where it is "
                f"{quoted(high)}. If these are different measures or units, keep one."
            )
            return [Note(text, "scales", Remedy(f"Keep {quoted(most)}", {"where": where, "subject": None}))]
    return []
