"""The three columns that every analysis needs."""

from typing import NamedTuple

from edyn_core.data.reading import Reading
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

ROLES = {"id": "subject", "time": "time", "value": "value"}  # a field of `Reading` → what messages call it


class MainColumns(NamedTuple):
    subject: str
    time: str
    value: str


def main_columns(table: Table, reading: Reading) -> MainColumns:
    """Return their names in a long table. Raises DataError unless the reading names three different ones."""
    for field, role in ROLES.items():
        if getattr(reading, field) is None:
            raise DataError(
                f"No column could be taken as the {role}. Tried: {table.first_cells()}. The table needs a "
                "column each for the subject, the time (numbers, durations or dates) and the value (numbers)."
            )
    columns = MainColumns(*(table.find(getattr(reading, field)) for field in ROLES))
    if len(set(columns)) < len(columns):
        raise DataError("The subject, the time and the value must be three different columns. Choose again.")
    return columns
