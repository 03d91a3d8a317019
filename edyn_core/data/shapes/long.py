"""The one way in to the shapes."""

from contextlib import suppress

from edyn_core.base.wording import quoted
from edyn_core.data.reading import Reading
from edyn_core.data.shapes import columns, wide
from edyn_core.data.shapes.derived import extended, parts_of
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError


def as_long(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """Return a table with a row a measurement, and the reading that names its columns."""
    if reading.shape == "wide":
        long = wide.unfolded(extended(table, reading.id, None), reading.id, reading.value, reading.time)
    elif reading.shape == "columns":
        with_time = extended(table, None, reading.time)
        long = columns.unfolded(with_time, with_time.find(reading.time or table.columns[0]))
    else:
        return extended(table, reading.id, reading.time), reading
    _check_subject_columns(long, reading)
    subject, time, value = unfolded_columns(long)
    return long, reading.replace(id=reading.id or subject, time=time, value=value)


def unfolded_columns(long: Table) -> tuple[str, str, str]:
    """Return the columns of subject, time and value, which come last in a table that has been made long."""
    *_, subject, time, value = long.columns
    return subject, time, value


def _check_subject_columns(long: Table, reading: Reading) -> None:
    """Raise a DataError if a column that is to describe the subjects was lost in making the table long."""
    for field in ("start", "end", "duration", "bidder", "opening_bid", "closing_price"):
        name = getattr(reading, field)
        if name and name not in long.data:
            raise DataError(
                f"In a table of the shape '{reading.shape}', {quoted(name)} cannot describe the subjects. "
                "Leave that setting out, or set the shape to long."
            )


def columns_in_use(table: Table, reading: Reading) -> dict[str, tuple[str, ...]]:
    """Return the table's own columns behind the settings where, id, time and value, if they are known."""
    used = {"where": tuple(column for column, _ in reading.where or ())}
    for field in ("id", "time", "value"):
        name = getattr(reading, field)
        used[field] = parts_of(table, name) or (name,)
    if reading.shape == "wide":
        with suppress(DataError):
            used["value"] = _family_columns(table, reading.value)
            if reading.time:
                used["time"] = _family_columns(table, reading.time)
    elif reading.shape == "columns":
        time, *_ = used["time"]
        if time in table.data:
            used["value"] = tuple(columns.series(table, time))
    return {field: tuple(name for name in names if name in table.data) for field, names in used.items()}


def _family_columns(table: Table, member: str | None) -> tuple[str, ...]:
    _, family = wide.family_of(table, member)
    return tuple(family)
