"""Where, among titles and comments, a table's header and rows are."""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise, zip_longest

from edyn_core.data.formats.headers import is_quantity, joined_header
from edyn_core.data.tables import names
from edyn_core.data.tables.column import is_missing
from edyn_core.errors import DataError

Record = tuple[int, list[str]]  # a line number and the cells found there

HEAD_ROWS = 200  # enough to judge a layout by

_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")


@dataclass(frozen=True)
class Layout:
    header: list[str]  # as the file spells it; empty if there is none
    names: list[str]  # one for each column, perhaps blank
    start: int  # position of the first record below the header
    hash_is_comment: bool  # not where the subjects are called #1, #2, ...
    top: int = 0  # position of the header's first record


class LayoutError(DataError):
    """The rows make no table, although a block of them may."""


def is_marked(row: list[str]) -> bool:
    """Whether a row starts as a comment does. A spreadsheet's error, such as #N/A, is a cell."""
    first = row[0].strip()
    return first.startswith("#") and not _ERROR.fullmatch(first)


def body_of(widths: list[int]) -> range:
    """Some lines that are surely rows of the table, given how many cells each line has.

    They are the second half, clear of any title, unless an instrument's long preamble or footer surrounds
    a much wider block.
    """
    lower = range(len(widths) // 2, len(widths))
    if not widths:
        return lower
    runs = [
        list(run) for wide, run in groupby(range(len(widths)), lambda i: widths[i] > max(widths) / 2) if wide
    ]
    block = max(runs, key=len, default=[])
    if (
        len(block) > 3
        and max(widths) > 4
        and sum(widths[i] <= max(widths) / 4 for i in lower) > len(lower) / 4
    ):
        return range(block[len(block) // 2], block[-1] + 1)
    return lower


def find_layout(head: list[Record], *, cells_can_split: bool, headed: bool = False) -> Layout:
    """From the first records that are not blank.

    `cells_can_split` says that an unquoted separator inside a cell would push its neighbours along.
    `headed` says that the header is at the top.
    """
    rows = [[cell.strip() for cell in row] for _, row in head]
    marked = [is_marked(row) for row in rows]
    hash_is_comment = not all(marked[len(rows) // 2 :])
    plain = [i for i in range(len(rows)) if not (hash_is_comment and marked[i])]
    inside = body_of([len(list(filter(None, rows[i]))) for i in plain])
    body = [rows[plain[i]] for i in inside]
    columns = [[cell for cell in cells if not is_missing(cell)] for cells in zip_longest(*body, fillvalue="")]
    used = [j for j, cells in enumerate(columns) if len(cells) >= len(body) / 2]
    numeric = [j for j, cells in enumerate(columns) if sum(map(is_quantity, cells)) > len(cells) / 2]

    for upper, lower in pairwise(plain[: inside.start + 1]):
        if len(used) > 3 and (joined := joined_header(rows[upper], rows[lower], used)):
            return Layout(rows[lower], joined, lower + 1, hash_is_comment, upper)

    # The first row with quantities in it: data, or the header of a wide table.
    first = next((i for i in plain if _is_data(rows[i], used, numeric) or _is_times(rows[i], body)), None)
    position: int | None
    if first is None:
        position = max(plain, key=lambda i: len(_filled(rows[i])))
    else:
        position = _header_above(rows[:first], used)
        complete = position is not None and len(set(_filled(rows[position], used))) >= max(len(used) - 1, 3)
        if not complete and _is_times(rows[first], body):
            position = first
    if headed and (position is None or 2 * len(_filled(rows[0], used)) > len(used)):
        position = 0
    while position and _restates(rows[position], rows[position - 1]):
        position -= 1
    width = max(map(len, body))
    if position is None:
        start = next(i for i in plain if i == first or _is_data(rows[i], [], numeric, whole=True))
        return Layout([], [""] * max(width, *map(len, rows[start:])), start, hash_is_comment)

    labels, start = _uncommented(rows[position]), position + 1
    while start < len(rows) - 1 and _restates(rows[start], rows[position]):
        start += 1
    if start < len(rows) and start != first and _is_units(rows[start], numeric):
        labels = [_with_unit(*pair) for pair in zip_longest(labels, rows[start][: len(labels)], fillvalue="")]
        start += 1
    if used and used[-1] >= len(labels) and start < len(rows):
        firsts = [rows[i][0] for i in plain if i >= start]
        if used[-1] == len(labels) and len(set(firsts)) == len(firsts):
            labels = ["", *labels]  # R gives its row names no heading
        elif cells_can_split:
            line = next(head[i][0] for i in reversed(plain) if len(rows[i]) > len(labels))
            raise LayoutError(
                f"The header on line {head[position][0]} names {len(labels)} columns, but line {line} and "
                "others have more cells. Name every column, and put quotation marks around cells that "
                "contain the separator, or save the file with semicolons or as xlsx."
            )
        else:
            labels += [""] * (width - len(labels))
    return Layout(rows[position], labels, start, hash_is_comment, position)


def _filled(row: list[str], among: list[int] | None = None) -> list[str]:
    cells = row if among is None else [row[j] for j in among if j < len(row)]
    return [cell for cell in cells if not is_missing(cell)]


def _is_data(row: list[str], used: list[int], numeric: list[int], *, whole: bool = False) -> bool:
    """Whether the row is about as full as those below, with quantities where they have them."""
    cells = _filled(row, numeric)
    n_quantities = sum(map(is_quantity, cells))
    if whole:
        return n_quantities == len(cells) > 0
    full = len(_filled(row, used)) >= max(min(3, len(used)), len(used) / 2)
    return full and n_quantities > len(cells) / 2


def _is_times(row: list[str], body: list[list[str]]) -> bool:
    """Whether this is the header of a wide table, whose names are themselves numbers or dates."""
    times = _quantities(row)
    if len(plain := [cell for cell in times if _steps([cell, cell])]) > 0.8 * len(times):
        times = plain  # a few may have a remark, as in "2025 estimate"
    if len(times) < 3 or len(set(times)) < len(times) or not _in_order(times):
        return False
    others = [other for other in body if other != row and _filled(other)]
    for j, cell in enumerate(row):
        below = [other[j] for other in others if j < len(other) and other[j]]
        if below and not is_quantity(cell) and not (cell and is_missing(cell)):
            named = names.subject_rank(cell) and cell not in below
            if named or (j == 0 and not cell) or (cell and all(map(is_quantity, below))):
                return True
    # Dates, or numbers with a suffix such as 2023年, above plain numbers.
    spelt = [j for j, cell in enumerate(row) if is_quantity(cell) and not _steps([cell, cell])]
    below = [other[j] for other in others for j in spelt if j < len(other) and is_quantity(other[j])]
    if len(spelt) == len(times) and sum(bool(_steps([cell, cell])) for cell in below) > 0.75 * len(below):
        return True
    # Failing a telltale name: it is not one of a subject's rows, and the other rows do not look like it.
    firsts = [_filled(other)[0] for other in others]
    heads_groups = (
        not is_quantity(_filled(row)[0]) and _filled(row)[0] not in firsts and _evenly_spaced(times)
    )
    if len(times) < 4 or not (len(set(firsts)) == len(firsts) or heads_groups):
        return False
    return any(
        trait(times) and sum(trait(_quantities(other)) for other in others) < len(others) / 2
        for trait in (_in_order, _evenly_spaced)
    )


def _quantities(row: list[str]) -> list[str]:
    return list(filter(is_quantity, row))


def _steps(cells: list[str]) -> list[float]:
    try:
        return [b - a for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)]
    except ValueError:
        return []


def _in_order(cells: list[str]) -> bool:
    """Numbers that only rise or only fall; or no plain number at all, as with dates and durations."""
    if steps := _steps(cells):
        return min(steps) > 0 or max(steps) < 0
    return not any(_steps([cell, cell]) for cell in cells if cell != "0")


def _evenly_spaced(cells: list[str]) -> bool:
    return len({round(step, 9) for step in _steps(cells)}) == 1


def _header_above(rows: list[list[str]], used: list[int]) -> int | None:
    """The row that names the most columns, which a title, group names or units do not."""

    def merit(position: int) -> tuple[bool, int, bool, bool, int]:
        row = _uncommented(rows[position])
        labels = {cell for cell in _filled(row, used) if not is_quantity(cell)}
        commented = row != rows[position]
        fits = len(labels) >= max(min(2, len(used)), len(used) / 2) and not (
            commented and len(row) != used[-1] + 1
        )
        n_named = max(len(labels), len(used) - 1)  # an index column has no name
        return (
            fits,
            n_named - commented,
            len(row) <= used[-1] + 1,
            any(map(names.subject_rank, labels)),
            position,
        )

    best = max(range(len(rows)), key=merit, default=None) if used else None
    return best if best is not None and merit(best)[0] else None


def _restates(row: list[str], upper: list[str]) -> bool:
    """Whether a row spells out or tags the names above it, as in the exports of survey tools."""
    pairs = [
        (names.squeezed(cell), names.squeezed(name)) for cell, name in zip(row, upper, strict=False) if name
    ]
    tagged = all(cell.startswith("{") for cell in row)
    alike = sum(name in cell and not is_quantity(name) for cell, name in pairs if len(name) > 1)
    return (
        row != upper
        and len(pairs) > 2
        and not any(map(is_quantity, row))
        and (tagged or alike > len(pairs) / 2)
    )


def _uncommented(row: list[str]) -> list[str]:
    """NumPy and gnuplot write the header as a comment."""
    return [row[0].removeprefix("#").strip(), *row[1:]]


def _is_units(row: list[str], numeric: list[int]) -> bool:
    return bool(_filled(row, numeric)) and not any(map(is_quantity, row)) and not is_marked(row)


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[]")
    return name if is_missing(unit) or unit == name else f"{name} ({unit})"
