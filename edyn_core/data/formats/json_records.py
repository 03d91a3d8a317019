"""JSON: a list of records, one record on each line, or an object of columns."""

from typing import Any

import orjson
import pandas as pd

from edyn_core.data.formats.frames import from_frame
from edyn_core.data.tables import limits
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError


def read_json(utf8: bytes, name: str) -> Table:
    limits.check_shape(max(utf8.count(b"{"), utf8.count(b"[")) // 2)  # parsing would take 20 times the memory
    records = _records(_parsed(utf8))
    if not records:
        raise DataError(
            "This JSON file is not a table: it has no list of records. Save one record for each measurement."
        )
    limits.check_shape(len(records))
    rows = [row for record in records for row in _rows(record)]
    limits.check_shape(len(rows), len({key for row in rows for key in row}))
    frame = pd.DataFrame(rows, dtype=object)  # so that long ids keep their digits
    return from_frame(frame, name)


def _parsed(utf8: bytes) -> Any:
    """Return the file's one JSON value, or else a list of the values on its lines."""
    try:
        return orjson.loads(utf8)
    except orjson.JSONDecodeError as whole:
        lines = utf8.splitlines()
        if not lines[0].rstrip().endswith(b"}"):
            raise _damaged(whole.lineno) from None
    records = []
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                records.append(orjson.loads(line))
        except orjson.JSONDecodeError:
            raise _damaged(number) from None
    return records


def _damaged(line: int) -> DataError:
    return DataError(f"This JSON file is damaged or cut short on line {line}. Export it again.")


def _is_records(thing: Any) -> bool:
    return isinstance(thing, list) and bool(thing) and all(isinstance(item, dict) for item in thing)


def _records(thing: Any) -> list[dict[str, Any]]:
    """Return the records of a list, of the longest list in an object, or of an object of columns."""
    if not isinstance(thing, dict):
        return thing if _is_records(thing) else []
    if lists := list(filter(_is_records, thing.values())):
        return max(lists, key=len)
    columns = [list(cells.values()) if isinstance(cells, dict) else cells for cells in thing.values()]
    if all(isinstance(cells, list) and len(cells) == len(columns[0]) for cells in columns):
        return [dict(zip(thing, row, strict=True)) for row in zip(*columns, strict=True)]
    return []


def _rows(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Return one row, or a row for each record in a list inside it, such as a subject's visits."""
    inner = next((key for key, value in record.items() if _is_records(value)), None)
    outer = _flat({key: value for key, value in record.items() if key != inner and value != []})
    if inner is None:
        return [outer]
    return [
        outer | {f"{inner} {key}" if key in outer else key: value for key, value in _flat(item).items()}
        for item in record[inner]
    ]


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= {f"{key} {part}": cell for part, cell in value.items()}
        else:
            cells[key] = value
    return cells
