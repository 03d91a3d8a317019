"""Files of one study may come from different computers, each with its own way to write dates and numbers.

A setting such as `date_order` holds for the whole table, so their columns are first spelt alike.
"""

import re

import numpy as np

from edyn_core.data.cells.dates import dates, iso_moment, needs_order, orders_shown
from edyn_core.data.cells.numbers import mostly_numbers
from edyn_core.data.reading import DateOrder
from edyn_core.data.tables.column import TEXT, Column


def spelt_alike(parts: list[Column]) -> list[Column]:
    """Return one column of each file, respelt as far as the files differ."""
    if not all(part.is_text and part.coded is None for part in parts):
        return parts
    if any(needs_order(part.sample()) for part in parts):
        return _with_dates_alike(parts)
    marks = [frozenset(re.findall("[.,]", "".join(part.sample().cells.tolist()))) for part in parts]
    if {frozenset("."), frozenset(",")} == set(marks) - {frozenset()} and all(map(mostly_numbers, parts)):
        # Whether it parts decimals or thousands, it is the same mark in another spelling.
        return [Column(np.strings.replace(part.cells, ",", "."), part.codes) for part in parts]
    return parts


def _with_dates_alike(parts: list[Column]) -> list[Column]:
    """Return the parts with the dates in ISO form where their order is known, unless all files agree."""
    orders = list(map(_order_of, parts))
    dotted = {_has_dots(part) for part in parts if needs_order(part.sample())}
    if len(set(orders) - {None}) < 2 and len(dotted) < 2:
        return parts
    return [_in_iso_form(part, order) if order else part for part, order in zip(parts, orders, strict=True)]


def _order_of(part: Column) -> DateOrder | None:
    shown = orders_shown([part])
    if len(shown) == 1:
        return shown.pop()
    return "day-first" if _has_dots(part) else None  # as wherever dots are usual


def _has_dots(part: Column) -> bool:
    return any(re.match(r"\d\d?\.", cell) for cell in part.sample().cells.tolist())


def _in_iso_form(part: Column, order: DateOrder) -> Column:
    cells = zip(part.cells.tolist(), dates(part, order), strict=True)
    texts = [iso_moment(seconds) if np.isfinite(seconds) else cell for cell, seconds in cells]
    return Column(np.array(texts, dtype=TEXT()), part.codes)
