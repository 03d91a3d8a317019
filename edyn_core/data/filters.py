"""Keeping the rows in which a column has a value."""

import re
from collections import defaultdict

import numpy as np

from edyn_core.base.arrays import Bools
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.tables.column import EMPTY, groups, natural_key
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

Where = tuple[tuple[str, str], ...]


def spell_out(table: Table, where: Where) -> tuple[Where, list[str]]:
    """The filter in the table's own spelling, and a remark on each value that was completed."""
    pairs, remarks = [], []
    for wanted_column, wanted in where:
        column = table.find(wanted_column)
        value = _find_value(groups(table.data[column]).names.tolist(), column, wanted)
        if len(value) > len(wanted) and _number(value) is None:
            remarks.append(f"In column {quoted(column)}, {quoted(wanted)} was taken to mean {quoted(value)}.")
        pairs.append((column, value))
    return tuple(dict.fromkeys(pairs)), remarks


def _find_value(values: list[str], column: str, wanted: str) -> str:
    if wanted in (*values, EMPTY):
        return wanted
    text, number = wanted.strip().casefold(), _number(wanted)
    # A part must start a word, or "male" would find "female"; and 1 must not find "10 days".
    part = re.compile(rf"(?<![\w.]){re.escape(text)}" + (r"(?![\d.])" if text[-1:].isdigit() else ""))
    alike = (
        [value for value in values if value.casefold() == text]
        or [value for value in values if number is not None and _number(value) == number]
        or [value for value in values if text and _number(value) is None and part.search(value.casefold())]
    )
    if len(alike) == 1:
        return alike[0]
    problem = "Several values match" if alike else "No row has"
    choices = quoted_list(sorted(alike or values, key=natural_key))
    cure = f"Choose one of {choices}." if values else "The column is empty, so remove this filter."
    raise DataError(f"{problem} {quoted(wanted)} in column {quoted(column)}. {cure}")


def _number(text: str) -> float | None:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if abs(number) < 2**53 else None  # longer ids would be confused


def _by_column(where: Where) -> dict[str, list[str]]:
    values = defaultdict(list)
    for column, value in where:
        values[column].append(value)
    return values


def having(table: Table, column: str, values: list[str] | tuple[str, ...]) -> Bools:
    found, wanted = groups(table.data[column]), set(values)
    return np.array([*(name in wanted for name in found.names), EMPTY in wanted])[found.codes]


def matching(table: Table, where: Where) -> Bools:
    rows = np.ones(table.n_rows, dtype=bool)
    for column, values in _by_column(where).items():
        rows &= having(table, column, values)
    return rows


def describe(where: Where) -> str:
    return " and ".join(
        f"{quoted(column)} is {' or '.join(map(quoted, values))}"
        for column, values in _by_column(where).items()
    )
