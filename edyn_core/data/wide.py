"""Wide tables: a row a subject, a column a time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from edyn_core.base.cache import cached
from edyn_core.base.wording import quoted
from edyn_core.data.cells.dates import dates
from edyn_core.data.cells.durations import durations
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import split_number
from edyn_core.data.reading import Reading
from edyn_core.data.tables import limits, names
from edyn_core.data.tables.column import TEXT, Column
from edyn_core.data.tables.table import Table, unique_names
from edyn_core.errors import DataError

Family = dict[str, str]  # column → the time in its name


@cached
def families(table: Table) -> dict[str, Family]:
    """The sets of columns of numbers whose names differ only in a time, by their stem, largest first."""
    dated = [name for name in table.columns if any(map(str.isdigit, name))]
    if len(dated) < 2:
        return {}
    header = Column.of(dated)
    plain = np.isfinite(numbers(header).read(None)) & (not numbers(header).unit)
    whole = plain | np.isfinite(
        [durations(header), dates(header, "day-first"), dates(header, "month-first")]
    ).any(0)
    found: defaultdict[str, Family] = defaultdict(dict)
    for name, is_time in zip(dated, whole, strict=True):
        parts = ("", name) if is_time else split_number(name)
        cells = numbers(table.data[name].sample(20))
        if parts and (cells.share >= 0.5 or cells.empty.all()):
            found[parts[0]][name] = parts[1]
    return {
        stem: found[stem]
        for stem in sorted(found, key=lambda stem: -len(found[stem]))
        if len(found[stem]) > 1
    }


def family_of(table: Table, value: str | None) -> tuple[str, Family]:
    """The family that has the column or the stem `value`, or the largest."""
    found = families(table)
    if not found:
        raise DataError(
            "A wide table needs columns of numbers named after their times, "
            "such as 0, 7, 14 or week1, week2. "
            "Rename the columns, or set the shape to long."
        )
    for stem, family in found.items():
        if value is None or value in family or names.squeezed(value) == names.squeezed(stem):
            return stem, family
    raise DataError(
        f"{quoted(value or '')} is not one of a series of columns named after their times. "
        f"Choose one such as {quoted(next(iter(next(iter(found.values())))))}, or set the shape to long."
    )


def as_long(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """A table with a row a measurement, and the reading that names its columns."""
    if reading.shape != "wide":
        return table, reading
    long = _unfold(table, reading.id, reading.value)
    subject, time, value = long.columns[-3:]
    return long, reading.replace(id=reading.id or subject, time=time, value=value)


@cached
def _unfold(table: Table, subject: str | None, value: str | None) -> Table:
    stem, family = family_of(table, value)
    family = {name: time for name, time in family.items() if name != subject}
    columns = [table.data[name] for name in family]
    if any(column.is_text for column in columns):
        columns = [column if column.is_text else Column.of(column.texts(slice(None))) for column in columns]
    starts = np.cumsum([0] + [len(column.cells) for column in columns[:-1]])
    cells = np.concatenate([column.cells for column in columns])
    codes = np.column_stack([column.codes for column in columns]) + starts
    row, time = np.nonzero(~numbers(Column(cells, codes[0])).empty[codes])
    limits.check_shape(len(row))
    if not len(row):
        raise DataError("The columns named after times are all empty. Choose other columns.")

    others = {name: column for name, column in table.data.items() if name not in family}
    limits.check_shape(len(row), len(others))
    stem_words = names.words(stem)
    time_words = [
        word for word in stem_words if names.time_rank(word) or (names.as_unit(word) and word != "y")
    ]
    value_words = [word for word in stem_words if word not in time_words and word not in ("x", "v", "column")]
    added = ["line", " ".join(time_words) or "time", " ".join(value_words) or "value"]
    data = [
        *(Column(column.cells, column.codes[row]) for column in others.values()),
        Column(table.lines, row),
        Column(np.array(list(family.values()), dtype=TEXT()), time),
        Column(cells, codes[row, time]),
    ]
    first, *_, last = family if len(family) > 1 else [*family, *family]
    n_empty = codes.size - len(row)
    remark = (
        f"The table is wide: each row is a subject, and the {len(family):,} columns from {quoted(first)} to "
        f"{quoted(last)} are times." + (f" Of their cells, {n_empty:,} are empty." if n_empty else "")
    )
    return replace(
        table,
        data=dict(zip(unique_names([*others, *added]), data, strict=True)),
        lines=table.lines[row],
        remarks=(*table.remarks, remark),
    )
