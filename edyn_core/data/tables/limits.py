"""How much data is accepted."""

import os

from edyn_core.errors import DataError

_MEGABYTE = 2**20
_MAX_COLUMNS = 20_000


def upload_bytes() -> int:
    """The largest file, before or after decompression."""
    return int(float(os.environ.get("EDYN_MAX_UPLOAD_MB", "100")) * _MEGABYTE)


def max_rows() -> int:
    return int(os.environ.get("EDYN_MAX_ROWS", "3000000"))


def check_size(n_bytes: int, what: str = "The file") -> None:
    if n_bytes > upload_bytes():
        raise DataError(
            f"{what} is larger than the limit of {round(upload_bytes() / _MEGABYTE, 4):g} MB. "
            "Remove the columns or rows that you do not need, or raise EDYN_MAX_UPLOAD_MB."
        )


def check_shape(n_rows: int, n_columns: int = 1) -> None:
    if n_rows > max_rows():
        raise DataError(
            f"The table has more than the limit of {max_rows():,} rows. "
            "Keep fewer subjects or times, or raise EDYN_MAX_ROWS."
        )
    if n_columns > _MAX_COLUMNS:
        raise DataError(
            f"The table has more than the limit of {_MAX_COLUMNS:,} columns. "
            "Save it with one row for each measurement: subject, time and value."
        )
    # Even an empty cell takes a byte in a CSV file.
    check_size(n_rows * n_columns, "With its empty cells, the table")
