"""Visits by their labels: "Baseline", "Week 2", "m06", "month_6_arm_1"."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.tables import names
from edyn_core.data.tables.names import TimeUnit

# A hyphen is a minus sign in "day -1", not in "day-1".
_NUMBERED = re.compile(r"(\D*?)((?:(?<![^\W_])-)?\d+(?:[.,]\d+)?)(\D*)")
_ARM = re.compile(r"_arm_\d+[a-z]?$|\s*\(arm \d+[^)]*\)$", re.IGNORECASE)
_VISIT = re.compile(r"^(?:visit|v)[ _]?\d+(?=\D+\d)", re.IGNORECASE)  # as in "Visit 3 (Week 4)"
BASELINE = frozenset({"baseline", "bl", "bsl", "enrollment", "enrolment", "randomization", "randomisation"})
_FILLERS = frozenset({"visit", "follow", "up", "followup", "fu", "at"})


@dataclass(frozen=True)
class Label:
    number: str
    stem: str  # all its words
    unit: TimeUnit | None
    rest: str  # its words apart from the unit


def split_number(text: str) -> tuple[str, str] | None:
    """ "Week 12" → ("week", "12"). None unless the text holds exactly one number."""
    match = _NUMBERED.fullmatch(text) if len(text) < 200 else None
    return (" ".join(names.words(f"{match[1]} {match[3]}")), match[2]) if match else None


def label(text: str) -> Label | None:
    parts = split_number(_VISIT.sub("", _ARM.sub("", text[:300])))
    if parts is None:
        return None
    words = parts[0].split()
    word = next((word for word in words if names.as_unit(word) or word == "m"), None)
    unit = "months" if word == "m" else names.as_unit(word or "")
    return Label(
        parts[1],
        parts[0],
        unit,
        " ".join(other for other in words if other != word and other not in _FILLERS),
    )


def baseline_of(text: str) -> str | None:
    """The other words of a label that says "baseline"; None if it does not."""
    words = names.words(_ARM.sub("", text[:300]))
    if BASELINE.isdisjoint(words):
        return None
    return " ".join(word for word in words if word not in BASELINE and word not in _FILLERS)


def in_one_unit(labels: Sequence[Label]) -> tuple[list[float], TimeUnit | None]:
    """In the shortest of their units."""
    unit = min((found.unit for found in labels if found.unit), key=SECONDS.__getitem__, default=None)
    factors = [SECONDS[found.unit] / SECONDS[unit] if unit and found.unit else 1 for found in labels]
    return [
        float(found.number.replace(",", ".")) * factor for found, factor in zip(labels, factors, strict=True)
    ], unit


def visit_times(cells: Sequence[str]) -> tuple[Floats, TimeUnit | None]:
    """The times of the commonest kind of label, with any baseline at 0, and their unit. Others give NaN."""
    labels = list(map(label, cells))
    kinds = [
        (found.unit is not None, found.rest if found.unit else found.stem) if found else None
        for found in labels
    ]
    counts = Counter(filter(None, kinds))
    commonest = max(counts, key=counts.__getitem__, default=None)
    alike = {i: found for i, found in enumerate(labels) if found and kinds[i] == commonest}
    times, (values, unit) = np.full(len(cells), np.nan), in_one_unit(list(alike.values()))
    times[[i for i, cell in enumerate(cells) if alike and baseline_of(cell) == ""]] = 0
    times[list(alike)] = values
    # A bare letter is a unit only beside a baseline or another unit: "m1" and "m2" may be mice.
    spelt = any(len(found.stem) > 1 for found in alike.values())
    sure = spelt or len(alike) < np.isfinite(times).sum() or len({found.unit for found in alike.values()}) > 1
    return times, unit if sure else None
