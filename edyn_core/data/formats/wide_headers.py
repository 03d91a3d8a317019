"""Telling the header of a wide table, whose names are themselves numbers or dates, from a row of data.

The shares and counts in this file are rules of thumb.
"""

from itertools import pairwise

from edyn_core.data.formats.headers import is_quantity
from edyn_core.data.tables import names
from edyn_core.data.tables.column import is_missing


def is_header_of_times(row: list[str], body: list[list[str]]) -> bool:
    """Return whether the row's quantities are times that head the columns of `body`."""
    times = _quantities(row)
    plain = [cell for cell in times if _is_plain_number(cell)]
    if len(plain) > 0.8 * len(times):
        times = plain  # a few may have a remark, as in "2025 estimate"
    if len(times) < 3 or len(set(times)) < len(times) or not _in_order(times):
        return False
    others = [other for other in body if other != row and _first_filled(other)]
    return (
        _has_telltale_name(row, others)
        or _is_spelt_unlike_the_values(row, times, others)
        or _stands_out(row, times, others)
    )


def _has_telltale_name(row: list[str], others: list[list[str]]) -> bool:
    """Return whether the row has an empty corner, a name such as "id", or a word above numbers."""
    for j, cell in enumerate(row):
        below = [other[j] for other in others if j < len(other) and other[j]]
        if not below:
            continue
        if j == 0 and not cell:
            return True
        if is_quantity(cell) or is_missing(cell):
            continue
        names_subjects = names.subject_rank(cell) > 0 and cell not in below
        if names_subjects or all(map(is_quantity, below)):
            return True
    return False


def _is_spelt_unlike_the_values(row: list[str], times: list[str], others: list[list[str]]) -> bool:
    """Return whether the times are dates, or numbers with a suffix such as 2023年, above plain numbers."""
    spelt = [j for j, cell in enumerate(row) if is_quantity(cell) and not _is_plain_number(cell)]
    below = [other[j] for other in others for j in spelt if j < len(other) and is_quantity(other[j])]
    return len(spelt) == len(times) and sum(map(_is_plain_number, below)) > 0.75 * len(below)


def _stands_out(row: list[str], times: list[str], others: list[list[str]]) -> bool:
    """Return whether it is not one of a subject's rows, and most other rows are less regular than it."""
    if len(times) < 4:
        return False
    opening = _first_filled(row)
    other_openings = [_first_filled(other) for other in others]
    row_for_each_subject = len(set(other_openings)) == len(other_openings)
    heads_groups = not is_quantity(opening) and opening not in other_openings and _evenly_spaced(times)
    if not (row_for_each_subject or heads_groups):
        return False
    return any(
        is_regular(times) and sum(is_regular(_quantities(other)) for other in others) < len(others) / 2
        for is_regular in (_in_order, _evenly_spaced)
    )


def _first_filled(row: list[str]) -> str:
    return next((cell for cell in row if not is_missing(cell)), "")


def _quantities(row: list[str]) -> list[str]:
    return list(filter(is_quantity, row))


def _as_number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _is_plain_number(cell: str) -> bool:
    return _as_number(cell) is not None


def _steps(cells: list[str]) -> list[float]:
    """Return the differences between neighbours, or none unless all the cells are plain numbers."""
    numbers = [number for number in map(_as_number, cells) if number is not None]
    if len(numbers) < len(cells):
        return []
    return [later - earlier for earlier, later in pairwise(numbers)]


def _in_order(cells: list[str]) -> bool:
    """Return whether the numbers only rise or only fall, or else none is plain, as with dates."""
    if steps := _steps(cells):
        return min(steps) > 0 or max(steps) < 0
    return not any(_is_plain_number(cell) for cell in cells if cell != "0")  # "0" is a duration too


def _evenly_spaced(cells: list[str]) -> bool:
    return len({round(step, 9) for step in _steps(cells)}) == 1
