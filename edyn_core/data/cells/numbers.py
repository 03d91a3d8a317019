"""Numbers as people write them: 1,234.5 or 1.234,5 or $12 or (3.5) or 80 kg."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.base.wording import quoted
from edyn_core.data.cells.bounds import bound
from edyn_core.data.reading import Decimal
from edyn_core.data.tables.ambiguous import Ambiguous
from edyn_core.data.tables.column import Column, as_text, is_missing, remembered
from edyn_core.data.tables.table import Table

_LARGEST = 1e100  # beyond it, sums of squares overflow
_BLOCK, _GLANCE = 20_000, 20  # cells
_CURRENCY = r"(?:[A-Z]{1,2} ?)?[$€£¥₹₩₽¢]|USD|EUR|GBP|CHF|JPY|CAD|AUD"
_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<currency>{_CURRENCY})? ?(?P<inner>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eEdD][-+]?\d+)?(?P<after>-?)"
    rf" ?(?P<unit>{_CURRENCY}|%|°?[^\W\d_]+[23]?(?:/[^\W_]+)?\.?)?"
)
_WITH_POINT = re.compile(r"(\d*|[1-9]\d{0,2}(?:(?:,\d\d)*,\d{3}|([,' ])\d{3}(?:\2\d{3})*))(\.\d*)?")
# The letters are Eurostat's and Statistics Canada's, for estimated, provisional and so on.
_FLAG = r"[bcdefnprsuz]{1,2}|b[cdef][ps]|[EPpr]|[*†‡]{1,3}|\([a-z]{1,2}\)|\[(?:[a-z]{1,2}|note \d+)\]"
_FLAGGED = re.compile(rf"([-−+]?\d[\d.,' ]{{0,30}}?) ?({_FLAG})")
_FLAGGED_GAP = re.compile(rf": ?(?:{_FLAG})|\[[cxz]\]")
_SWAP_MARKS = str.maketrans(",.", ".,")
_PLAIN_SIGNS = str.maketrans("−–’", "--'")


@dataclass(frozen=True, eq=False)
class Numbers:
    """Each cell of a column under either decimal mark; NaN where that mark makes no number of it."""

    point: Floats
    comma: Floats
    empty: Bools
    unit: str = ""  # written beside the numbers
    side: Ints | None = (
        None  # −1 for a cell such as "<5" and 1 for ">5", which are NaN above; None if there is none
    )
    limits: "Numbers | None" = None  # the 5 of those cells
    flagged: Bools | None = None  # the numbers that had a flag beside them, as in "15.1 e"

    def read(self, decimal: Decimal | None) -> Floats:
        """The mark settles only the cells that could be read both ways."""
        first, second = (self.comma, self.point) if decimal == "comma" else (self.point, self.comma)
        return np.where(np.isnan(first), second, first)

    @property
    def measured(self) -> Bools:
        """The numbers and, if there are any, the cells that are beyond a limit."""
        known = np.isfinite(self.read(None))
        return known | (self.side != 0) if self.side is not None and known.any() else known

    @property
    def share(self) -> float:
        """Of the cells that are not empty, the share that are measured."""
        return float(self.measured.sum() / max((~self.empty).sum(), 1))

    def roughly(self) -> Floats:
        """To judge a column by: a censored cell counts as the most extreme of the numbers."""
        values = self.read(None)
        if self.side is None or np.isnan(values).all():
            return values
        return np.choose(self.side + 1, [np.nanmin(values), values, np.nanmax(values)])

    @property
    def doubtful(self) -> Bools:
        return np.asarray(np.abs(self.point - self.comma) > 0)

    @property
    def marks(self) -> set[Decimal]:
        """The decimal marks without which some cell is no number."""
        point, comma = np.isfinite(self.point), np.isfinite(self.comma)
        needed: dict[Decimal, Bools] = {"point": point & ~comma, "comma": comma & ~point}
        return {mark for mark, cells in needed.items() if cells.any()}


@remembered
def numbers(column: Column) -> Numbers:
    if column.coded is not None:
        return Numbers(column.coded, column.coded, np.isnan(column.coded))
    if column.is_text:
        return _parse(column.cells)
    if column.cells.dtype.kind in "mM":
        values = np.full(len(column.cells), np.nan)
        return Numbers(values, values, np.isnat(column.cells))
    values = column.cells.astype(float)
    values[np.abs(values) >= _LARGEST] = np.nan
    return Numbers(values, values, np.isnan(column.cells))


def mostly_numbers(column: Column) -> bool:
    """Judging by a few cells. Plain ones take a short cut, for a table may have thousands of columns."""
    some = column.cells[:: len(column.cells) // _GLANCE + 1].tolist()
    if (
        column.is_text
        and column.coded is None
        and 2 * sum(math.isfinite(_float(cell)) for cell in some) > len(some)
    ):
        return True
    return numbers(column.sample(_GLANCE)).share >= 0.5


def _parse(cells: NDArray[Any]) -> Numbers:
    both = np.empty((2, len(cells)))
    for start in range(0, len(cells), _BLOCK):
        both[:, start : start + _BLOCK] = _plain(cells[start : start + _BLOCK])
    empty = np.zeros(len(cells), dtype=bool)
    side = np.zeros(len(cells), dtype=np.intp)
    units: dict[int, str] = {}
    flags: dict[int, tuple[str, str]] = {}
    for i in np.flatnonzero(np.isnan(both).all(axis=0)).tolist():
        if is_missing(cell := cells[i]) or _FLAGGED_GAP.fullmatch(cell):
            empty[i] = True
        else:
            sign, limit = bound(cell)
            both[0, i], both[1, i], unit = _written(limit if sign else cell)
            if sign and not (limit and np.isnan(both[:, i]).all()):
                side[i] = sign
            if unit:
                units[i] = unit
            if not sign and (match := _FLAGGED.fullmatch(cell)):
                flags[i] = match[1], match[2]
    flagged = np.zeros(len(cells), dtype=bool)
    # Letters beside most of the numbers are their unit, and a lone "d" or "s" may be one too.
    few = 2 * len(flags) < np.isfinite(both).any(axis=0).sum() and {flag for _, flag in flags.values()} - {
        "d",
        "s",
    }
    for i, (number, flag) in flags.items():
        if few or not flag.isalpha():
            both[0, i], both[1, i], _ = _written(number)
            flagged[i] = True
            units.pop(i, None)
    both[np.abs(both) >= _LARGEST] = np.nan
    unit, unlike = _common_unit(units, np.isfinite(both[0]) | np.isfinite(both[1]))
    both[:, unlike] = np.nan
    side[unlike] = 0
    if not side.any():
        return Numbers(both[0], both[1], empty, unit, flagged=flagged if flags else None)
    values, limits = np.where(side == 0, both, np.nan), np.where(side == 0, np.nan, both)
    return Numbers(values[0], values[1], empty, unit, side, Numbers(limits[0], limits[1], side == 0), flagged)


def _plain(cells: NDArray[Any]) -> Floats:
    """With a point and with a comma, the cells that float() can read, far quicker than a pattern can."""
    texts = cells.tolist()
    joined = "".join(texts)
    comma = np.strings.find(cells, ",") if "," in joined else np.full(len(cells), -1)
    try:
        value = np.fromiter(map(_float if "_" in joined else float, texts), float)
    except ValueError:
        value = np.fromiter(map(_float, texts), float)
    at = np.array([comma, np.strings.find(cells, ".")])
    both = np.where(at < 0, value, np.nan)

    # In 1.234 the mark may also group thousands, but not in 0.234, 01.234 or 1234.567.
    mark = at.max(axis=0)
    n_digits = np.searchsorted([1, 10, 100, 1000], np.abs(value), side="right")
    grouped = (mark == np.fromiter(map(len, texts), int) - 4) & (mark == n_digits + (value < 0))
    grouped &= n_digits % 4 > 0
    grouped[grouped] = [text[-3:].isdigit() for text in compress(texts, grouped.tolist())]
    both[:, grouped] = np.where(at[:, grouped] < 0, value[grouped], np.round(1000 * value[grouped]))
    return both


def _float(cell: str) -> float:
    """Without Python's own way of grouping digits, as in 1_000."""
    try:
        return math.nan if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _written(cell: str) -> tuple[float, float, str]:
    """The value with a decimal point, the value with a decimal comma, and the unit."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub(r"(?<=\d)[⁰¹²³⁴-⁹¼-¾]", "?", cell)).translate(
            _PLAIN_SIGNS
        )
    bracketed = cell.startswith("(") and cell.endswith(")")
    match = _WRITTEN.fullmatch(cell[1:-1] if bracketed else cell) if len(cell) < 100 else None
    if not match:
        return math.nan, math.nan, ""
    sign = -1 if bracketed or "-" in (match["sign"], match["inner"], match["after"]) else 1
    exponent = "e" + match["exponent"][1:] if match["exponent"] else ""

    def with_point(digits: str) -> float:
        if not _WITH_POINT.fullmatch(digits) or (exponent and "," in digits):
            return math.nan
        return sign * float(digits.replace(",", "").replace(" ", "").replace("'", "") + exponent)

    unit = (match["currency"] or "") + (match["unit"] or "")
    return with_point(match["digits"]), with_point(match["digits"].translate(_SWAP_MARKS)), unit


def is_currency(unit: str) -> bool:
    return re.fullmatch(_CURRENCY, unit) is not None


def _common_unit(units: dict[int, str], readable: Bools) -> tuple[str, Bools]:
    """The commonest unit, and the cells that are in another: 500 g must not pass for 500 kg."""
    counts = Counter(unit for i, unit in units.items() if readable[i])
    unit, count = counts.most_common(1)[0] if counts else ("", 0)
    n_bare = readable.sum() - counts.total()
    if count <= n_bare and not is_currency(unit):
        unit = ""
    unlike = np.zeros(len(readable), dtype=bool)
    unlike[[i for i, other in units.items() if other != unit]] = True
    return unit, unlike


def decimal_mark(table: Table, used: Iterable[str]) -> Decimal:
    """The mark that the columns in use show, or else the table's other columns."""
    parsed = {name: numbers(table.data[name]) for name in used}
    marks = {mark for column in parsed.values() for mark in column.marks}
    doubtful = next((name for name, column in parsed.items() if column.doubtful.any()), None)
    if doubtful is None:
        return "comma" if marks == {"comma"} else "point"
    if not marks:
        samples = (numbers(column.sample()) for column in table.data.values())
        marks = {mark for sample in samples if sample.share > 0.9 for mark in sample.marks}
    if len(marks) == 1:
        return marks.pop()

    column, found = table.data[doubtful], parsed[doubtful]
    if (
        table.point_is_usual
        and not marks
        and (np.abs(found.point) <= np.abs(found.comma))[found.doubtful].all()
    ):
        return "point"
    row = int(found.doubtful[column.codes].argmax())
    point, comma = (as_text(float(values[column.codes[row]])) for values in (found.point, found.comma))
    raise Ambiguous(
        f"On line {table.lines[row]}, {quoted(column.text(row))} in column {quoted(doubtful)} could mean "
        f"{point} or {comma}. Set the decimal mark (decimal) to 'point' for the first "
        "or 'comma' for the second.",
        "decimal",
        {"point": f"Decimal point: it means {point}", "comma": f"Decimal comma: it means {comma}"},
    )
