"""From a path, a data frame or a list of them to a table."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from edyn_core.base.wording import quoted_list
from edyn_core.data.formats import stacking
from edyn_core.data.formats.files import from_frame, load
from edyn_core.data.reading import Reading
from edyn_core.data.tables import limits
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

SingleSource = str | PathLike[str] | pd.DataFrame
Source = SingleSource | Sequence[SingleSource]


def table_of(source: Source, reading: Reading) -> Table:
    """Return the table in a file or a data frame. Those of a list are stacked."""
    if isinstance(source, list | tuple):
        return table_of(source[0], reading) if len(source) == 1 else _stacked(source, reading)
    if isinstance(source, pd.DataFrame):
        return from_frame(source)
    if not isinstance(source, str | PathLike):
        raise DataError(
            f"The data must be a file's path or a pandas DataFrame, or a list of them, "
            f"not {type(source).__name__}."
        )
    path = Path(source)
    return load(
        _content(path), path.name, sheet=reading.sheet, encoding=reading.encoding, cells=reading.cells
    )


def _stacked(sources: Sequence[SingleSource], reading: Reading) -> Table:
    """Return the tables as one. Each was asked for by name, so one that cannot be stacked is an error."""
    if not sources or not all(isinstance(source, str | PathLike | pd.DataFrame) for source in sources):
        raise DataError("A list of data must hold files' paths or pandas DataFrames, at least one.")
    tables: dict[str, Table] = {}
    for position, source in enumerate(sources, 1):
        title = str(position) if isinstance(source, pd.DataFrame) else Path(source).as_posix()
        if title in tables:
            raise DataError(f"The file '{title}' is named twice. Name each once.")
        try:
            tables[title] = table_of(source, reading)
        except DataError as error:
            raise DataError(f"In '{title}': {error}") from None
        limits.check_shape(sum(table.n_rows for table in tables.values()))
    _check_same_columns(tables)
    stacked = stacking.stack(tables, f"{len(tables)} files", "file")
    return replace(stacked, sheet=reading.sheet, encoding=reading.encoding, cells=reading.cells)


def _check_same_columns(tables: dict[str, Table]) -> None:
    columns = {title: table.columns for title, table in tables.items()}
    equal_weights = dict.fromkeys(tables, 1)
    alike = stacking.most_alike(columns, equal_weights)
    for title in tables:
        if title not in alike:
            model = alike[0]
            raise DataError(
                f"Only tables with the same columns can be stacked, but '{title}' has "
                f"{quoted_list(columns[title])} and '{model}' has "
                f"{quoted_list(columns[model])}. Rename them, or leave it out."
            )


def _content(path: Path) -> bytes:
    """Return the bytes of a file, or raise a DataError that says why they cannot be had."""
    try:
        path = path.expanduser()
        if path.is_dir():
            raise IsADirectoryError
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(limits.upload_bytes() + 1)  # a pipe does not know its size
    except DataError:
        raise
    except FileNotFoundError:
        raise DataError(f"There is no file '{path}'. Check its name and folder.") from None
    except IsADirectoryError:
        raise DataError(f"'{path}' is a folder. Name the data file inside it.") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(
            f"The file '{path}' cannot be opened ({reason}). Check its name and rights."
        ) from None
