"""Which part of the file is the table, and whether that is plainly long."""

from edyn_core.base.notes import Note, Remedy
from edyn_core.data.auctions.bid_histories import is_bid_history
from edyn_core.data.detection.conventions import known
from edyn_core.data.reading import Reading
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError


def choose_source(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Write out the sheet, encoding and cells that were read, and the shape if it can only be long."""
    if reading.cells and not (table.grid or table.source):
        raise DataError(
            "Only a sheet or a text file has a block of cells to choose. Leave out the setting cells."
        )
    if table.cells and not reading.cells:
        remarks.append(_remark_on_blocks(table))
    reading = reading.replace(sheet=table.sheet, encoding=table.encoding, cells=table.cells)
    if reading.shape:
        return reading
    if (reading.time and reading.id) or is_bid_history(table) or known(table).name:
        return reading.replace(shape="long")
    return reading


def _remark_on_blocks(table: Table) -> str:
    """Say which cells were read. If there are other blocks, that is a warning, which offers the largest."""
    blocks = table.grid.blocks if table.grid else ()
    used = next((block for block in blocks if str(block.cells) == table.cells), None)
    others = [block for block in blocks if block is not used]
    if not others:
        return f"The table is in the cells {table.cells}."
    largest = max(others, key=lambda block: block.cells.size)
    back_to_automatic = dict.fromkeys(("shape", "id", "time", "value", "window"))
    remedy = Remedy(f"Read {largest}", back_to_automatic | {"cells": str(largest.cells)})
    text = f"The file holds {len(blocks)} tables, and only {table.cells if used is None else used} was read."
    return Note(text, "blocks", remedy)
