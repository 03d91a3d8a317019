"""From a dataset's id to its table, parsed once in each worker."""

import time

from edyn_core.base.cache import cached, remember
from edyn_core.data.cells.times import kind_of
from edyn_core.data.examples import EXAMPLES
from edyn_core.data.formats.files import load
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError
from edyn_core.storage import Store


def open_table(
    store: Store,
    dataset: str,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    cells: str | None = None,
) -> Table:
    """Return the table of a built-in example or an upload."""
    # The store is asked every time, so that a deletion holds on every worker.
    name = EXAMPLES[dataset].file_name if dataset in EXAMPLES else store.name(dataset)
    return _table(store, dataset, name, sheet, encoding, cells)


def file_content(store: Store, dataset: str) -> bytes:
    return EXAMPLES[dataset].content() if dataset in EXAMPLES else store.content(dataset)


def add_table(store: Store, content: bytes, name: str, owner: str) -> str:
    """Store a file if it can be read as a table, and return its id."""
    start = time.thread_time()
    table = load(content, name)
    _check_usable(table)
    dataset = store.add(content, name, owner)
    sheet = encoding = cells = None  # as the page will first ask for it
    remember(_table, (store, dataset, name, sheet, encoding, cells), table, time.thread_time() - start)
    return dataset


def _check_usable(table: Table) -> None:
    """Refuse what no choice of sheet or columns could mend, so that the page keeps its analysis."""
    are_text = (kind_of(column) == "text" for column in table.data.values())
    if len(table.sheets) < 2 and (len(table.columns) < 3 or all(are_text)):
        raise DataError(
            f"The table has only the columns {table.first_cells()}. It needs one each for the "
            "subject, the time (numbers, durations or dates) and the value (numbers)."
        )


@cached
def _table(
    store: Store, dataset: str, name: str, sheet: str | None, encoding: str | None, cells: str | None
) -> Table:
    return load(file_content(store, dataset), name, sheet=sheet, encoding=encoding, cells=cells)
