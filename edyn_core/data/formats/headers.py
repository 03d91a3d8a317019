"""Headers of two rows, in which a cell of the upper one spans several columns."""

import re
from collections import defaultdict

from edyn_core.data.tables import names

# A number, a date or a duration, however it is spelled.
_QUANTITY = re.compile(r"[-+−(]?\s*[$€£¥₹]?\s*[-−]?[.,]?\d|[A-Z][a-z]{2,8}\.? \d\d?,? \d{4}")
_MOST_DISTINCT = 0.75  # of the cells of a row that repeats itself; a rule of thumb


def is_quantity(cell: str) -> bool:
    return _QUANTITY.match(cell) is not None


def joined_header(upper: list[str], lower: list[str], used: list[int]) -> list[str] | None:
    """Return names such as "M1 [Vehicle]" or "7 [volume]", if it takes both rows to tell columns apart."""
    width = max(len(upper), len(lower), used[-1] + 1)
    spans = _carried_right(_padded(upper, width))
    lower = _padded(lower, width)
    named = [j for j in used if lower[j] and spans[j]]
    above = [spans[j] for j in named]
    below = [lower[j] for j in named]
    if not _need_each_other(above, below) or _may_be_data(above, below):
        return None
    time_is_above = sum(map(_is_time, above)) > sum(map(_is_time, below))
    leading, bracketed = (spans, lower) if time_is_above else (lower, spans)
    return [_joined_name(first, second) for first, second in zip(leading, bracketed, strict=True)]


def _padded(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))


def _carried_right(row: list[str]) -> list[str]:
    """Return the row with each empty cell filled from its left, as a merged cell is meant."""
    spans = row.copy()
    for j in range(1, len(spans)):
        if not spans[j]:
            spans[j] = spans[j - 1]
    return spans


def _need_each_other(above: list[str], below: list[str]) -> bool:
    """Return whether the pairs of cells all differ, although each row often repeats itself."""
    n_columns = len(above)
    if n_columns < 4 or len(set(zip(above, below, strict=True))) < n_columns:
        return False
    return all(2 <= len(set(row)) <= _MOST_DISTINCT * n_columns for row in (above, below))


def _may_be_data(above: list[str], below: list[str]) -> bool:
    """Return whether the lower row may be data.

    A row of data could repeat itself by chance, but not in the same order under every heading.
    """
    if not any(map(is_quantity, below)):
        return False
    if all(map(is_quantity, above)):
        return True
    under = defaultdict(list)
    for span, cell in zip(above, below, strict=True):
        under[span].append(cell)
    runs = [run for run in under.values() if len(run) > 1]
    return len(runs) < 2 or any(run != runs[0] for run in runs)


def _joined_name(first: str, second: str) -> str:
    if first and second and first != second:
        return f"{first} [{second}]"
    return first or second


def _is_time(cell: str) -> bool:
    return is_quantity(cell) or bool(names.time_rank(cell) and any(map(str.isdigit, cell)))
