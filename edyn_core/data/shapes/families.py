"""The families of a wide table: sets of columns whose names differ only in a time."""

import re
from collections import defaultdict
from itertools import dropwhile, takewhile
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Bools
from edyn_core.base.cache import cached
from edyn_core.base.wording import quoted
from edyn_core.data.cells.dates import dates, month_named
from edyn_core.data.cells.durations import durations
from edyn_core.data.cells.labels import Label, baseline_of, in_one_unit, label, split_number
from edyn_core.data.cells.numbers import mostly_numbers, numbers
from edyn_core.data.cells.times import kind_of
from edyn_core.data.tables import names
from edyn_core.data.tables.column import Column, as_text
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

Family = dict[str, str]  # column → the time in its name

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_ZERO = re.compile(r"0+([.,]0*)?")
_DATE_IN_BRACKETS = re.compile(r"\(\d+[-/.]\d[\d/.-]*\)")
_WORD_AND_NUMBER = re.compile(r"(?P<word>[A-Za-z]+)[ _]?\d+(?:\.\d+)?")
_YEAR_AND_MONTH = re.compile(r"(?P<year>\d{4})[ _.-]*(?P<month>[A-Za-z]{3,9}\.?)")
_TWO_HEADER_ROWS = re.compile(r"(?P<title>.*) \[(?P<measure>.+)\]")
_FEWEST_UNNUMBERED = 3  # rule of thumb: columns that make a family although their names hold no number
_SAMPLED_CELLS = 20  # a limit on time


class NameParts(NamedTuple):
    title: str  # the part of a column's name that holds the time
    measure: str  # what is measured, if the name says so apart


@cached
def families(table: Table) -> dict[str, Family]:
    """Return the sets of columns of numbers whose names differ only in a time, by stem, largest first."""
    of_months = _months(table) | _years_and_months(table)
    taken = {name for family in of_months.values() for name in family}
    numbered = [name for name in table.columns if _has_digit(name) and name not in taken]
    if len(numbered) < 2:
        return of_months
    by_stem = of_months | _with_baselines(table, _joined_across_units(_by_stem(table, numbered)))
    largest_first = sorted(by_stem, key=lambda stem: -len(by_stem[stem]))
    return {stem: by_stem[stem] for stem in largest_first if len(by_stem[stem]) > 1}


def family_of(table: Table, value: str | None) -> tuple[str, Family]:
    """Return the stem and the columns of the family that has the column or the stem `value`, or the largest.

    Columns with no time in their names, such as "before", are occasions 1, 2, 3, … from `value` on.
    """
    by_stem = families(table)
    for stem, family in by_stem.items():
        if value is None or value in family or names.squeezed(value) == names.squeezed(stem):
            return stem, family
    occasions = _adjacent_numbers(table, value)
    if len(occasions) >= _FEWEST_UNNUMBERED:
        return "occasion", {name: str(position) for position, name in enumerate(occasions, 1)}
    if not by_stem:
        raise DataError(
            "A wide table needs three or more columns of numbers, best named after their times, "
            "such as 0, 7, 14 or week1, week2. Choose the first of them, or set the shape to long."
        )
    largest, *_ = by_stem.values()
    raise DataError(
        f"{quoted(value or '')} is not one of a series of columns named after their times. "
        f"Choose one such as {quoted(_first_column(largest))}, or set the shape to long."
    )


def paired(table: Table) -> tuple[str, str] | None:
    """Return a column each of a family of times and one of values with the same numbers: age1 and height1."""
    by_stem = families(table)
    of_times = [family for stem, family in by_stem.items() if _names_only_a_time(stem)]
    of_values = [family for stem, family in by_stem.items() if names.time_rank(stem) < 2]
    for times in of_times:
        for values in of_values:
            if set(values.values()) == set(times.values()):
                return _first_column(times), _first_column(values)
    return None


def _first_column(family: Family) -> str:
    return next(iter(family))


def name_parts(name: str) -> NameParts:
    """Return a column's name as the part that holds the time, and what is measured.

    A header of two rows gives names such as "7 [volume]". In "IL6_week2", a word marks the time.
    """
    if len(_NUMBER.findall(name)) > 1 and "[" not in name:
        times = [match.group() for match in _WORD_AND_NUMBER.finditer(name) if _marks_time(match["word"])]
        if len(times) == 1:
            (time,) = times
            rest = _DATE_IN_BRACKETS.sub("", name.replace(time, " "))
            return NameParts(time, measure=rest.strip(" _.-"))
    match = _TWO_HEADER_ROWS.fullmatch(name)
    if match is None:
        return NameParts(name, measure="")
    if match["measure"] == f"YR{match['title']}":  # the World Bank's code for the year
        return NameParts(match["title"], measure="")
    return NameParts(match["title"], match["measure"])


def _months(table: Table) -> dict[str, Family]:
    """Return the columns named after months, counted on into the next year if they pass December."""
    month_of = {}
    for name in table.columns:
        month = month_named(name)
        if month and _holds_numbers(table, name):
            month_of[name] = month
    if len(month_of) < _FEWEST_UNNUMBERED:
        return {}
    months = np.array(list(month_of.values()))
    years_passed = np.cumsum(np.diff(months, prepend=0) <= 0)
    return {"month": dict(zip(month_of, map(str, months + 12 * years_passed), strict=True))}


def _years_and_months(table: Table) -> dict[str, Family]:
    """Return the columns such as "2022 Dec", with their times in years, unless all are of the same month."""
    family = {}
    months = set()
    for name in table.columns:
        match = _YEAR_AND_MONTH.fullmatch(name)
        if match is None:
            continue
        month = month_named(match["month"])
        if month and _holds_numbers(table, name):
            family[name] = as_text(round(int(match["year"]) + (month - 1) / 12, 6))
            months.add(month)
    return {"year": family} if len(months) > 1 else {}


def _by_stem(table: Table, numbered: list[str]) -> dict[str, Family]:
    """Return the columns of numbers, grouped by what is left of their names without the time."""
    parts = [name_parts(name) for name in numbered]
    is_only_a_time = _are_times([title for title, _ in parts])
    by_stem: defaultdict[str, Family] = defaultdict(dict)
    for name, (title, measure), only_a_time in zip(numbered, parts, is_only_a_time, strict=True):
        stem_and_time = ("", title) if only_a_time else split_number(title)
        if stem_and_time is None or not _holds_numbers(table, name):
            continue
        stem, time = stem_and_time
        if measure:
            stem = f"{stem} [{measure}]".strip()
        by_stem[stem][name] = time
    return by_stem


def _are_times(titles: list[str]) -> Bools:
    """Return whether each title as a whole is a bare number, a duration or a date."""
    header = Column.of(titles)
    readings = [durations(header), dates(header, "day-first"), dates(header, "month-first")]
    if not numbers(header).unit:
        readings.append(numbers(header).read(None))
    return np.asarray(np.isfinite(readings).any(axis=0))


def _joined_across_units(by_stem: dict[str, Family]) -> dict[str, Family]:
    """Make one family of "Day 1", "Week 2" and "Month 6". Letters alone, as in d1 and w1, may be two."""
    stems_by_measure: defaultdict[str, list[str]] = defaultdict(list)
    for stem, family in by_stem.items():
        first_label = _label_of(_first_column(family))
        if first_label and first_label.unit and _spells_a_unit(stem):
            stems_by_measure[_measure_of(_first_column(family))].append(stem)

    joined = dict(by_stem)
    for measure, stems in stems_by_measure.items():
        if len(stems) < 2:
            continue
        labels = _labels_of([name for stem in stems for name in by_stem[stem]])
        times, unit = in_one_unit(list(labels.values()))
        if len(set(times)) == len(times):
            for stem in stems:
                joined.pop(stem, None)
            joined[f"{measure} {unit}".strip()] = dict(zip(labels, map(as_text, times), strict=True))
    return joined


def _with_baselines(table: Table, by_stem: dict[str, Family]) -> dict[str, Family]:
    """Add a column such as "Baseline" or "weight_bl", as time 0, to the family that measures the same."""
    baselines = {baseline_of(name): name for name in table.columns if not _has_digit(name)}
    completed = dict(by_stem)
    for stem, family in by_stem.items():
        first = _first_column(family)
        measure = " ".join(word for word in names.words(_measure_of(first)) if word not in ("t", "v", "time"))
        baseline = baselines.get(measure)
        has_time_zero = any(_ZERO.fullmatch(time) for time in family.values())
        if baseline and _label_of(first) and not has_time_zero and _holds_numbers(table, baseline):
            completed[stem] = {baseline: "0"} | family
    return completed


def _adjacent_numbers(table: Table, first: str | None) -> list[str]:
    """Return the columns of numbers that stand side by side from `first`, or else after the first column."""
    if first is None:
        onwards = tuple(dropwhile(lambda name: not _holds_numbers(table, name), table.columns[1:]))
    elif first in table.data:
        onwards = table.columns[table.columns.index(first) :]
    else:
        return []
    return list(takewhile(lambda name: _holds_numbers(table, name), onwards))


def _holds_numbers(table: Table, name: str) -> bool:
    """Return whether a column has numbers, the dates of a paired series, or no measured value at all."""
    column = table.data[name]
    if mostly_numbers(column):
        return True
    if "date" in names.words(name) and kind_of(column) == "date":
        return True
    cells = numbers(column.sample(_SAMPLED_CELLS))
    unmeasured = cells.empty if cells.side is None else cells.empty | (cells.side != 0)
    return bool(unmeasured.all())


def _label_of(name: str) -> Label | None:
    return label(name_parts(name).title)


def _labels_of(columns: list[str]) -> dict[str, Label]:
    """Return the labels of those of the columns that have one."""
    labels = {name: _label_of(name) for name in columns}
    return {name: its_label for name, its_label in labels.items() if its_label}


def _measure_of(name: str) -> str:
    """Return what a column measures, by the words around the time in its name."""
    its_label = _label_of(name)
    other_words = its_label.rest if its_label else ""
    return f"{other_words} {name_parts(name).measure}".strip().casefold()


def _has_digit(name: str) -> bool:
    return any(map(str.isdigit, name))


def _marks_time(word: str) -> bool:
    return bool(names.time_rank(word) or (names.as_unit(word) and word.casefold() not in ("s", "y", "h")))


def _spells_a_unit(stem: str) -> bool:
    """Return whether it has a unit of time that is more than a letter."""
    return any(len(word) > 1 and names.as_unit(word) for word in names.words(stem))


def _names_only_a_time(stem: str) -> bool:
    """Return whether it is such as "age" or "age in years"."""
    return names.time_rank(stem) == 2 and all(
        names.time_rank(word) or names.as_unit(word) or word in ("at", "of", "in")
        for word in names.words(stem)
    )
