"""Subjects that do not belong among the others: totals, wells in which nothing grew, and other scales."""

import re
from collections.abc import Mapping

import numpy as np

from edyn_core.base.arrays import Floats, Texts
from edyn_core.base.notes import Note, Remedy
from edyn_core.base.wording import counted, quoted, quoted_list
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Rows
from edyn_core.data.shapes.columns import is_well
from edyn_core.data.tables import names
from edyn_core.data.tables.column import EMPTY
from edyn_core.data.totals import sums_of_others

_MOST_SUBJECTS = 5000  # a limit on the time of the search for totals
_MOST_EXCLUDED = 100  # that a link has room for
_NAME_OF_A_TOTAL = re.compile(r"(grand )?totals?|overall|world|all( \w+)?|sum|mean|average", re.IGNORECASE)
# Rules of thumb.
_FEWEST_SUBJECTS = 4
_MOST_LISTED = 5  # subjects, in a warning
_GROWING_WELL = 0.75  # the quantile of the wells' rises that is taken for that of a well that grows
_FLAT = 0.1  # of that rise
_OTHER_SCALE = 10  # the ratio of levels between two groups that suggests different units
_OTHER_UNIT = 1.5  # the same, where the column's name says that it holds units or measures
_FEWEST_IN_GROUP = 3  # subjects, unless the column's name says so


def outsiders(rows: Rows, subjects: Texts, categories: Mapping[str, Texts], reading: Reading) -> list[Note]:
    """Return the warnings on such subjects. The rows are sorted, and have no ties."""
    if reading.replay or not _FEWEST_SUBJECTS <= len(subjects) <= _MOST_SUBJECTS:
        return []
    values = np.exp(rows.value) if reading.log else rows.value
    return [
        *_totals(rows, values, subjects, reading),
        *_flat_wells(rows, values, subjects, reading),
        *_other_scales(rows, values, categories, reading),
    ]


def _totals(rows: Rows, values: Floats, subjects: Texts, reading: Reading) -> list[Note]:
    """Return a warning if some subjects are called totals, or are the sums of others."""
    called_so = [
        i for i, name in enumerate(subjects) if not name.isdigit() and _NAME_OF_A_TOTAL.fullmatch(name)
    ]
    totals = subjects[sorted({*sums_of_others(rows, values), *called_so})].tolist()
    if not totals:
        return []
    what = "seems to be a total" if len(totals) == 1 else "seem to be totals"
    text = (
        f"{quoted_list(totals, _MOST_LISTED)} {what} of other subjects, "
        "and would dominate the mean and the spread."
    )
    return [Note(text, "totals", _leaving_out(totals, reading))]


def _flat_wells(rows: Rows, values: Floats, subjects: Texts, reading: Reading) -> list[Note]:
    """Return a warning if the subjects are the wells of a plate, and some never leave the baseline."""
    if not all(map(is_well, subjects)):
        return []
    starts = rows.offsets[:-1]
    lowest, highest = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    baseline = np.median(rows.at_first(values))
    margin = _FLAT * np.quantile(rows.at_last(values) - rows.at_first(values), _GROWING_WELL)
    flat = subjects[(highest - lowest < margin) & (highest < baseline + margin)].tolist()
    if not flat:
        return []
    text = (
        f"{counted(len(flat), 'well')} never left the baseline ({quoted_list(flat, _MOST_LISTED)}). "
        "If they are blanks, they make the others seem to spread."
    )
    return [Note(text, "flat wells", _leaving_out(flat, reading))]


def _leaving_out(subjects: list[str], reading: Reading) -> Remedy | None:
    if len(subjects) > _MOST_EXCLUDED:
        return None
    label = "Leave it out" if len(subjects) == 1 else "Leave them out"
    return Remedy(label, {"exclude": [*reading.exclude, *subjects], "subject": None})


def _other_scales(
    rows: Rows, values: Floats, categories: Mapping[str, Texts], reading: Reading
) -> list[Note]:
    """Return a warning if two groups have values with nothing in common, as if in different units."""
    subject_levels = np.abs(np.add.reduceat(values, rows.offsets[:-1]) / np.diff(rows.offsets))
    for column, groups in categories.items():
        levels = {name: subject_levels[groups == name] for name in dict.fromkeys(groups) if name != EMPTY}
        low, *_, high = sorted(levels, key=lambda name: np.median(levels[name]))
        if not _are_far_apart(levels[low], levels[high], column):
            continue
        largest = max(levels, key=lambda name: len(levels[name]))
        other_conditions = [(name, value) for name, value in reading.where or () if name != column]
        changes = {"where": [*other_conditions, (column, largest)], "subject": None}
        text = (
            f"The values are on different scales where {quoted(column)} is {quoted(low)} and where it is "
            f"{quoted(high)}. If these are different measures or units, keep one."
        )
        return [Note(text, "scales", Remedy(f"Keep {quoted(largest)}", changes))]
    return []


def _are_far_apart(low_levels: Floats, high_levels: Floats, column: str) -> bool:
    """Return whether every subject of one of the column's groups is many times every subject of another."""
    names_units = not {"unit", "units", "uom"}.isdisjoint(names.words(column))
    if names_units or names.names_measures(column):
        return bool(high_levels.min() > _OTHER_UNIT * low_levels.max())
    if min(len(low_levels), len(high_levels)) < _FEWEST_IN_GROUP:
        return False
    return bool(high_levels.min() > _OTHER_SCALE * low_levels.max())
