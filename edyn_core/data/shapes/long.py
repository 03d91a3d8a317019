"""The one way in to the shapes."""

from edyn_core.data.reading import Reading
from edyn_core.data.shapes import columns, wide
from edyn_core.data.shapes.derived import extended
from edyn_core.data.tables.table import Table


def as_long(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """A table with a row a measurement, and the reading that names its columns."""
    if reading.shape == "wide":
        long = wide.unfolded(extended(table, reading.id, None), reading.id, reading.value, reading.time)
    elif reading.shape == "columns":
        timed = extended(table, None, reading.time)
        long = columns.unfolded(timed, timed.find(reading.time or table.columns[0]))
    else:
        return extended(table, reading.id, reading.time), reading
    subject, time, value = long.columns[-3:]
    return long, reading.replace(id=reading.id or subject, time=time, value=value)
