"""Keeping the rows in which a column has a value."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from edyn_core.base.arrays import Bools
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.tables.column import EMPTY, groups, natural_key
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

Where = tuple[tuple[str, str], ...]  # conditions, each a column and a value

_EXACT_INTEGERS = 2**53  # a float holds every integer below this, so longer ids would be confused


def spell_out(table: Table, where: Where) -> tuple[Where, list[str]]:
    """Return the filter in the table's own spelling, and a remark on each value that was completed."""
    conditions = []
    remarks = []
    for wanted_column, wanted in where:
        column = table.find(wanted_column)
        value = _find_value(groups(table.data[column]).names.tolist(), column, wanted)
        if len(value) > len(wanted) and _number(value) is None:
            remarks.append(f"In column {quoted(column)}, {quoted(wanted)} was taken to mean {quoted(value)}.")
        conditions.append((column, value))
    return tuple(dict.fromkeys(conditions)), remarks


def _find_value(values: list[str], column: str, wanted: str) -> str:
    """Return the one value that is meant. Raises DataError if none or several are."""
    if wanted in (*values, EMPTY):
        return wanted
    text = wanted.strip().casefold()
    alike = _same_but_for_case(values, text) or _same_number(values, wanted) or _containing(values, text)
    if len(alike) == 1:
        return alike[0]
    problem = "Several values match" if alike else "No row has"
    choices = quoted_list(sorted(alike or values, key=natural_key))
    cure = f"Choose one of {choices}." if values else "The column is empty, so remove this filter."
    raise DataError(f"{problem} {quoted(wanted)} in column {quoted(column)}. {cure}")


def _same_but_for_case(values: list[str], text: str) -> list[str]:
    return [value for value in values if value.casefold() == text]


def _same_number(values: list[str], wanted: str) -> list[str]:
    number = _number(wanted)
    if number is None:
        return []
    return [value for value in values if _number(value) == number]


def _containing(values: list[str], text: str) -> list[str]:
    """Return the values, other than numbers, of which the text is a part."""
    if not text:
        return []
    pattern = rf"(?<![\w.]){re.escape(text)}"  # it must start a word, or "male" would find "female"
    if text[-1].isdigit():
        pattern += r"(?![\d.])"  # 1 must not find "10 days"
    part = re.compile(pattern)
    return [value for value in values if _number(value) is None and part.search(value.casefold())]


def _number(text: str) -> float | None:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if abs(number) < _EXACT_INTEGERS else None


def columns_of(where: Iterable[tuple[str, str]] | None) -> set[str]:
    """Return the columns on which a filter has a condition."""
    return {column for column, _ in where or ()}


def _by_column(where: Where) -> dict[str, list[str]]:
    values = defaultdict(list)
    for column, value in where:
        values[column].append(value)
    return values


def matching(table: Table, where: Where) -> Bools:
    """Return whether each row passes the filter. Several values of one column are alternatives."""
    passes = np.ones(table.n_rows, dtype=bool)
    for column, values in _by_column(where).items():
        levels = groups(table.data[column])
        wanted = set(values)
        # EMPTY comes last, since an empty cell has the code −1.
        is_wanted = np.array([name in wanted for name in (*levels.names, EMPTY)])
        passes &= is_wanted[levels.codes]
    return passes


def describe(where: Where) -> str:
    """Return the filter in words, such as "'sex' is 'F' and 'arm' is 'A' or 'B'"."""
    return " and ".join(
        f"{quoted(column)} is {' or '.join(map(quoted, values))}"
        for column, values in _by_column(where).items()
    )
