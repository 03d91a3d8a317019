"""Visits by their labels: "Baseline", "Week 2", "m06", "month_6_arm_1"."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.tables import names
from edyn_core.data.tables.names import TimeUnit

# A hyphen is a minus sign in "day -1", not in "day-1".
_NUMBERED = re.compile(r"(?P<before>\D*?)(?P<number>(?:(?<![^\W_])-)?\d+(?:[.,]\d+)?)(?P<after>\D*)")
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


class VisitTimes(NamedTuple):
    times: Floats
    unit: TimeUnit | None


def split_number(text: str) -> tuple[str, str] | None:
    """Return ("week", "12") for "Week 12", and None unless the text has exactly one number."""
    match = _NUMBERED.fullmatch(text) if len(text) < 200 else None
    if not match:
        return None
    stem = " ".join(names.words(f"{match['before']} {match['after']}"))
    return stem, match["number"]


def label(text: str) -> Label | None:
    """Return the parts of a visit's label, or None unless it has exactly one number."""
    parts = split_number(_VISIT.sub("", _ARM.sub("", text[:300])))
    if parts is None:
        return None
    stem, number = parts
    words = stem.split()
    unit_word = next((word for word in words if names.as_unit(word) or word == "m"), "")
    unit = "months" if unit_word == "m" else names.as_unit(unit_word)
    rest = " ".join(word for word in words if word != unit_word and word not in _FILLERS)
    return Label(number, stem, unit, rest)


def baseline_of(text: str) -> str | None:
    """Return the other words of a label that says "baseline", or None if it does not."""
    words = names.words(_ARM.sub("", text[:300]))
    if BASELINE.isdisjoint(words):
        return None
    return " ".join(word for word in words if word not in BASELINE and word not in _FILLERS)


def in_one_unit(labels: Sequence[Label]) -> tuple[list[float], TimeUnit | None]:
    """Return the labels' times in the shortest of their units, and that unit."""
    shortest = min((visit.unit for visit in labels if visit.unit), key=SECONDS.__getitem__, default=None)
    times = []
    for visit in labels:
        time = float(visit.number.replace(",", "."))
        if shortest and visit.unit:
            time *= SECONDS[visit.unit] / SECONDS[shortest]
        times.append(time)
    return times, shortest


def visit_times(cells: Sequence[str]) -> VisitTimes:
    """Return the times of the commonest kind of label, with any baseline at 0. Other cells give NaN."""
    times = np.full(len(cells), np.nan)
    alike = _of_commonest_kind(cells)
    if not alike:
        return VisitTimes(times, None)
    values, unit = in_one_unit(list(alike.values()))
    times[[i for i, cell in enumerate(cells) if baseline_of(cell) == ""]] = 0
    times[list(alike)] = values
    # A bare letter is a unit only beside a baseline or another unit: "m1" and "m2" may be mice.
    spelt_out = any(len(visit.stem) > 1 for visit in alike.values())
    has_baseline = len(alike) < np.isfinite(times).sum()
    several_units = len({visit.unit for visit in alike.values()}) > 1
    return VisitTimes(times, unit if spelt_out or has_baseline or several_units else None)


def _of_commonest_kind(cells: Sequence[str]) -> dict[int, Label]:
    """Return the labels, by position, of the largest set that differs only in number and unit."""

    def kind(visit: Label) -> tuple[bool, str]:
        has_unit = visit.unit is not None
        return has_unit, visit.rest if has_unit else visit.stem

    labels = {i: visit for i, visit in enumerate(map(label, cells)) if visit}
    counts = Counter(map(kind, labels.values()))
    commonest = max(counts, key=counts.__getitem__, default=None)
    return {i: visit for i, visit in labels.items() if kind(visit) == commonest}
