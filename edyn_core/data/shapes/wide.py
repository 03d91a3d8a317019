"""Wide tables: a row a subject, a column a time."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import dropwhile, takewhile

import numpy as np

from edyn_core.base.arrays import Bools, Ints
from edyn_core.base.cache import cached
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.cells.dates import dates, month_named
from edyn_core.data.cells.durations import durations
from edyn_core.data.cells.labels import Label, baseline_of, in_one_unit, label, split_number
from edyn_core.data.cells.numbers import mostly_numbers, numbers
from edyn_core.data.cells.times import kind_of
from edyn_core.data.tables import limits, names
from edyn_core.data.tables.column import TEXT, Column, as_text, groups, is_missing, owners
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.errors import DataError

Family = dict[str, str]  # column → the time in its name

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_DATE_IN_BRACKETS = re.compile(r"\(\d+[-/.]\d[\d/.-]*\)")
_MARKED = re.compile(r"(?P<word>[A-Za-z]+)[ _]?\d+(?:\.\d+)?")


@cached
def families(table: Table) -> dict[str, Family]:
    """The sets of columns of numbers whose names differ only in a time, by their stem, largest first."""
    months = _months(table) | _years_and_months(table)
    taken = {name for family in months.values() for name in family}
    numbered = [name for name in table.columns if any(map(str.isdigit, name)) and name not in taken]
    if len(titles := {name: _without_measure(name) for name in numbered}) < 2:
        return months
    header = Column.of([title for title, _ in titles.values()])
    plain = np.isfinite(numbers(header).read(None)) & (not numbers(header).unit)
    whole = plain | np.isfinite(
        [durations(header), dates(header, "day-first"), dates(header, "month-first")]
    ).any(0)
    found: defaultdict[str, Family] = defaultdict(dict)
    for (name, (title, measure)), is_time in zip(titles.items(), whole, strict=True):
        parts = ("", title) if is_time else split_number(title)
        if parts and _holds_numbers(table, name):
            found[f"{parts[0]} [{measure}]".strip() if measure else parts[0]][name] = parts[1]
    joined = months | _with_baselines(table, _across_units(found))
    return {
        stem: joined[stem]
        for stem in sorted(joined, key=lambda stem: -len(joined[stem]))
        if len(joined[stem]) > 1
    }


def _months(table: Table) -> dict[str, Family]:
    """Columns named after months, counted on into the next year if they pass December."""
    found = {
        name: month for name in table.columns if (month := month_named(name)) and _holds_numbers(table, name)
    }
    months = np.array(list(found.values()))
    times = months + 12 * np.cumsum(np.diff(months, prepend=0) <= 0)
    return {"month": dict(zip(found, map(str, times), strict=True))} if len(found) > 2 else {}


def _years_and_months(table: Table) -> dict[str, Family]:
    """Return the columns such as "2022 Dec", with their times in years."""
    matches = (re.fullmatch(r"(\d{4})[ _.-]*([A-Za-z]{3,9}\.?)", name) for name in table.columns)
    family = {
        match[0]: as_text(round(int(match[1]) + (month - 1) / 12, 6))
        for match in filter(None, matches)
        if (month := month_named(match[2])) and _holds_numbers(table, match[0])
    }
    return {"year": family} if len({time.partition(".")[2] for time in family.values()}) > 1 else {}


def _without_measure(name: str) -> tuple[str, str]:
    """Return the part of a name that holds the time, and what is measured if the name says so apart.

    A header of two rows gives names such as "7 [volume]". In "IL6_week2", a word marks the time.
    """
    if len(_NUMBER.findall(name)) > 1 and "[" not in name:
        marked = [match for match in _MARKED.finditer(name) if _marks_time(match["word"])]
        if len(marked) == 1:
            return marked[0][0], _DATE_IN_BRACKETS.sub("", name.replace(marked[0][0], " ")).strip(" _.-")
    match = re.fullmatch(r"(.*) \[(.+)\]", name)
    if match and match[2] == f"YR{match[1]}":  # the World Bank's code for the year
        return match[1], ""
    return (match[1], match[2]) if match else (name, "")


def _marks_time(word: str) -> bool:
    return bool(names.time_rank(word) or (names.as_unit(word) and word.casefold() not in ("s", "y", "h")))


def _holds_numbers(table: Table, name: str) -> bool:
    if mostly_numbers(table.data[name]):
        return True
    cells = numbers(table.data[name].sample(20))
    dated = "date" in names.words(name) and kind_of(table.data[name]) == "date"  # the times of paired series
    unmeasured = cells.empty if cells.side is None else cells.empty | (cells.side != 0)
    return bool(unmeasured.all()) or dated


def _label(name: str) -> tuple[Label | None, str]:
    """With what is measured, by the words around the time."""
    title, measure = _without_measure(name)
    found = label(title)
    return found, f"{found.rest if found else ''} {measure}".strip().casefold()


def _across_units(found: dict[str, Family]) -> dict[str, Family]:
    """ "Day 1", "Week 2" and "Month 6" are one family. Letters alone, as in d1 and w1, may be two."""
    spelt: defaultdict[str, list[str]] = defaultdict(list)
    for stem, family in found.items():
        first, measured = _label(next(iter(family)))
        if first and first.unit and any(len(word) > 1 and names.as_unit(word) for word in names.words(stem)):
            spelt[measured].append(stem)
    joined = dict(found)
    for measured, stems in spelt.items():
        labels = {name: one for stem in stems for name in found[stem] if (one := _label(name)[0])}
        times, unit = in_one_unit(list(labels.values()))
        if len(stems) > 1 and len(set(times)) == len(times):
            joined = {stem: family for stem, family in joined.items() if stem not in stems}
            joined[f"{measured} {unit}".strip()] = dict(zip(labels, map(as_text, times), strict=True))
    return joined


def _with_baselines(table: Table, found: dict[str, Family]) -> dict[str, Family]:
    """A column such as "Baseline" or "weight_bl" is time 0 of the family that measures the same."""
    baselines = {baseline_of(name): name for name in table.columns if not any(map(str.isdigit, name))}
    joined = {}
    for stem, family in found.items():
        first, measured = _label(next(iter(family)))
        name = baselines.get(
            " ".join(word for word in names.words(measured) if word not in ("t", "v", "time"))
        )
        starts_later = not any(re.fullmatch(r"0+([.,]0*)?", time) for time in family.values())
        joined[stem] = (
            {name: "0"} | family
            if name and first and starts_later and _holds_numbers(table, name)
            else family
        )
    return joined


def paired(table: Table) -> tuple[str, str] | None:
    """A column each of two families with the same numbers, of which one holds times: age1 and height1."""
    found = families(table)
    for stem, times in found.items():
        if names.time_rank(stem) == 2 and all(_is_time_word(word) for word in names.words(stem)):
            for other, values in found.items():
                if (
                    other != stem
                    and names.time_rank(other) < 2
                    and set(values.values()) == set(times.values())
                ):
                    return next(iter(times)), next(iter(values))
    return None


def _is_time_word(word: str) -> bool:
    return bool(names.time_rank(word) or names.as_unit(word)) or word in ("at", "of", "in")


def family_of(table: Table, value: str | None) -> tuple[str, Family]:
    """The family that has the column or the stem `value`, or the largest.

    Columns with no time in their names, such as "before", are occasions 1, 2, 3, … from `value` on.
    """
    found = families(table)
    for stem, family in found.items():
        if value is None or value in family or names.squeezed(value) == names.squeezed(stem):
            return stem, family
    if len(run := _run_from(table, value)) > 2:
        return "occasion", {name: str(position) for position, name in enumerate(run, 1)}
    if not found:
        raise DataError(
            "A wide table needs three or more columns of numbers, best named after their times, "
            "such as 0, 7, 14 or week1, week2. Choose the first of them, or set the shape to long."
        )
    raise DataError(
        f"{quoted(value or '')} is not one of a series of columns named after their times. "
        f"Choose one such as {quoted(next(iter(next(iter(found.values())))))}, or set the shape to long."
    )


def _run_from(table: Table, first: str | None) -> list[str]:
    """The columns of numbers that stand side by side from `first`, or else from the second column."""
    if first is not None and first not in table.data:
        return []
    columns = table.columns[table.columns.index(first) if first else 1 :]
    rest = columns if first else dropwhile(lambda name: not _holds_numbers(table, name), columns)
    return list(takewhile(lambda name: _holds_numbers(table, name), rest))


def sections(table: Table) -> list[str]:
    """Return the leading columns that name each of several sections on its first row only."""
    leading = [name for name in table.columns[:2] if kind_of(table.data[name]) != "number"]
    return [
        name for name in leading if owners(table.data[name])[1] and len(groups(table.data[name]).names) > 1
    ]


def stacked(columns: list[Column]) -> Column:
    """Several columns as one, whose codes are rows × columns. Too many values are refused beforehand."""
    if len(columns) * len(columns[0].codes) > limits.max_rows():
        limits.check_shape(sum(int(np.count_nonzero(_is_filled(column))) for column in columns))
    if any(column.is_text for column in columns):
        columns = [column if column.is_text else Column.of(column.texts(slice(None))) for column in columns]
    starts = np.cumsum([0] + [len(column.cells) for column in columns[:-1]])
    coded = None
    if any(column.coded is not None for column in columns):
        coded = np.concatenate([numbers(column).read(None) for column in columns])
    cells = np.concatenate([column.cells for column in columns])
    return Column(cells, np.column_stack([column.codes for column in columns]) + starts, coded)


def _is_filled(column: Column) -> Bools:
    """Return whether each row has a cell, by a test that keeps nothing in memory."""
    cells = column.cells
    empty = [is_missing(cell) for cell in cells.tolist()] if column.is_text else cells != cells
    return np.asarray(~np.asarray(empty, dtype=bool)[column.codes])


def filled(block: Column) -> tuple[Ints, Ints]:
    """The row and the column of each cell of `stacked` columns that is not empty."""
    row, column = np.nonzero(~numbers(block).empty[block.codes])
    limits.check_shape(len(row))
    return row, column


def at_rows(column: Column, *index: Ints) -> Column:
    return Column(column.cells, column.codes[index], column.coded)


@cached
def unfolded(table: Table, subject: str | None, value: str | None, time: str | None) -> Table:
    """Its last three columns are the line, the time and the value. `time` names a column of paired times."""
    stem, family = family_of(table, value)
    family = {name: when for name, when in family.items() if name != subject}
    block = stacked([table.data[name] for name in family])
    row, column = filled(block)
    if not len(row):
        raise DataError("The columns named after times are all empty. Choose other columns.")
    stem, measure = _without_measure(f" {stem}")
    time_words = [
        word for word in names.words(stem) if names.time_rank(word) or (names.as_unit(word) and word != "y")
    ]
    if not time_words and all(re.fullmatch(r"[\d.,]+[^\W\d_]+", name) for name in family):
        time_words = list(names.words(stem))  # the unit of 5km or 405nm
    value_words = [word for word in names.words(stem) if word not in (*time_words, "x", "v", "column")]
    titles = ["line", " ".join(time_words) or "time", " ".join([*value_words, measure]).strip() or "value"]
    first, *_, last = family if len(family) > 1 else [*family, *family]
    n_empty = block.codes.size - len(row)
    remark = (
        f"The table is wide: each row is a subject, and the {len(family):,} columns from {quoted(first)} to "
        f"{quoted(last)} are {'values' if time else 'times'}."
        + (f" Of their cells, {n_empty:,} are empty." if n_empty else "")
    )
    others = {name: cells for name, cells in table.data.items() if name not in family}
    for name in sections(table):
        if name in others and name != subject:
            others[name] = Column(np.array(groups(others[name]).names, dtype=TEXT()), owners(others[name])[0])
    times = Column(np.array(list(family.values()), dtype=TEXT()), column)
    if time:
        titles[1], partners = family_of(table, time)
        by_number = {number: name for name, number in partners.items()}
        if missing := [name for name, number in family.items() if number not in by_number]:
            raise DataError(f"No column like {quoted(time)} holds the times of {quoted(missing[0])}.")
        times = at_rows(stacked([table.data[by_number[number]] for number in family.values()]), row, column)
        others = {name: cells for name, cells in others.items() if name not in partners}
        remark += f" Their times stand in the columns from {quoted(by_number[family[first]])} on."
    elif subject and (about := instrument_rows(table.data[table.find(subject)])):
        kept = ~np.isin(row, list(about))
        row, column = row[kept], column[kept]
        times = at_rows(times, np.flatnonzero(kept))
        if clocks := [position for position, title in about.items() if names.time_rank(title)]:
            above = np.array(clocks)[np.maximum(np.searchsorted(clocks, row) - 1, 0)]
            times, titles[1] = at_rows(block, above, column), about[clocks[0]]
        remark += f" The rows {quoted_list(list(dict.fromkeys(about.values())))} are no subjects."
    limits.check_shape(len(row), len(others))
    data = [
        *(at_rows(cells, row) for cells in others.values()),
        Column(table.lines, row),
        times,
        at_rows(block, row, column),
    ]
    return replace(
        table,
        data=dict(zip(unique_names([*others, *titles]), data, strict=True)),
        lines=table.lines[row],
        remarks=(*table.remarks, remark),
    )


def instrument_rows(subjects: Column) -> dict[int, str]:
    """Some plate readers put the time and the temperature in rows above the wells of each plate."""
    first = subjects.texts(slice(2)) if len(subjects.codes) > 3 else []
    titles = [title for title in first if names.words(title)[:1] in (("time",), ("temp",), ("temperature",))]
    if not titles:
        return {}
    return {row: title for row, title in enumerate(subjects.texts(slice(None))) if title in titles}
