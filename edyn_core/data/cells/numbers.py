"""Numbers as people write them: 1,234.5 or 1.234,5 or $12 or (3.5) or 80 kg."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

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
_BLOCK = 20_000  # cells that are parsed at once; a limit on memory
_GLANCE = 20  # cells by which a column is judged; a limit on time
_LONGEST = 100  # characters; a limit on the time that the pattern takes
_CURRENCY = r"(?:[A-Z]{1,2} ?)?[$€£¥₹₩₽¢]|USD|EUR|GBP|CHF|JPY|CAD|AUD"
_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<currency>{_CURRENCY})? ?(?P<inner>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eEdD][-+]?\d+)?(?P<after>-?)"
    rf" ?(?P<unit>{_CURRENCY}|%|°?[^\W\d_]+[23]?(?:/[^\W_]+)?\.?)?"
)
_WITH_POINT = re.compile(r"(\d*|[1-9]\d{0,2}(?:(?:,\d\d)*,\d{3}|([,' ])\d{3}(?:\2\d{3})*))(\.\d*)?")
# The letters are Eurostat's and Statistics Canada's, for estimated, provisional and so on.
_FLAG = r"[bcdefnprsuz]{1,2}|b[cdef][ps]|[EPpr]|[*†‡]{1,3}|\([a-z]{1,2}\)|\[(?:[a-z]{1,2}|note \d+)\]"
_FLAGGED = re.compile(rf"(?P<number>[-−+]?\d[\d.,' ]{{0,30}}?) ?(?P<flag>{_FLAG})")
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
    # −1 for a cell such as "<5" and 1 for ">5", which are NaN above. None if there is no such cell.
    side: Ints | None = None
    limits: "Numbers | None" = None  # the 5 of those cells
    flagged: Bools | None = None  # the numbers that had a flag beside them, as in "15.1 e"

    def read(self, decimal: Decimal | None) -> Floats:
        """Return the cells' values. The mark settles only those that could be read both ways."""
        first, second = (self.comma, self.point) if decimal == "comma" else (self.point, self.comma)
        return np.where(np.isnan(first), second, first)

    @property
    def measured(self) -> Bools:
        """The numbers and, if there are any, the cells that are beyond a limit."""
        known = np.isfinite(self.read(None))
        if self.side is None or not known.any():
            return known
        return np.asarray(known | (self.side != 0))

    @property
    def share(self) -> float:
        """The share that are measured, among the cells that are not empty."""
        return float(self.measured.sum() / max((~self.empty).sum(), 1))

    def roughly(self) -> Floats:
        """Return values to judge a column by: a censored cell counts as the most extreme of the numbers."""
        values = self.read(None)
        if self.side is None or np.isnan(values).all():
            return values
        return np.choose(self.side + 1, [np.nanmin(values), values, np.nanmax(values)])

    @property
    def doubtful(self) -> Bools:
        """The cells that are one number with a decimal point and another with a decimal comma."""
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
    """Return whether at least half of a few cells are numbers."""
    if column.is_text and column.coded is None:
        # Plain numbers take a short cut, for a table may have thousands of columns.
        some = column.cells[:: len(column.cells) // _GLANCE + 1].tolist()
        if sum(math.isfinite(_float(cell)) for cell in some) > len(some) / 2:
            return True
    return numbers(column.sample(_GLANCE)).share >= 0.5


def _parse(cells: NDArray[Any]) -> Numbers:
    parser = _Parser(cells)
    parser.read_plain_cells()
    parser.read_other_cells()
    parser.take_off_flags()
    return parser.result()


class _Parser:
    """What is known of a column's cells so far. The fields mean what they do in `Numbers`."""

    def __init__(self, cells: NDArray[Any]) -> None:
        self.cells = cells
        self.point = np.empty(len(cells))
        self.comma = np.empty(len(cells))
        self.empty = np.zeros(len(cells), dtype=bool)
        self.side = np.zeros(len(cells), dtype=np.intp)
        self.flagged = np.zeros(len(cells), dtype=bool)
        self.units: dict[int, str] = {}  # by the cell's position
        self.maybe_flagged: dict[int, tuple[str, str]] = {}  # likewise: a number, and what stands beside it

    @property
    def readable(self) -> Bools:
        return np.asarray(np.isfinite(self.point) | np.isfinite(self.comma))

    def read_plain_cells(self) -> None:
        for start in range(0, len(self.cells), _BLOCK):
            block = slice(start, start + _BLOCK)
            self.point[block], self.comma[block] = _plain(self.cells[block])

    def read_other_cells(self) -> None:
        """Read one by one the cells that are no plain numbers: gaps, limits, units and flags."""
        for i in np.flatnonzero(np.isnan(self.point) & np.isnan(self.comma)).tolist():
            cell = self.cells[i]
            if is_missing(cell) or _FLAGGED_GAP.fullmatch(cell):
                self.empty[i] = True
                continue
            side, limit = bound(cell)
            written = _written(limit if side else cell)
            self.point[i], self.comma[i] = written.point, written.comma
            if written.unit:
                self.units[i] = written.unit
            if side:
                if written.is_number or not limit:
                    self.side[i] = side
            elif match := _FLAGGED.fullmatch(cell):
                self.maybe_flagged[i] = match["number"], match["flag"]

    def take_off_flags(self) -> None:
        # Letters beside most of the numbers are their unit, and a lone "d" or "s" may be one too.
        flags = {flag for _, flag in self.maybe_flagged.values()}
        letters_are_flags = len(self.maybe_flagged) < self.readable.sum() / 2 and not flags <= {"d", "s"}
        for i, (number, flag) in self.maybe_flagged.items():
            if letters_are_flags or not flag.isalpha():
                self.point[i], self.comma[i], _ = _written(number)
                self.flagged[i] = True
                self.units.pop(i, None)

    def result(self) -> Numbers:
        """Return the numbers, without those that are too large or in another unit than the rest."""
        point, comma, side = self.point, self.comma, self.side
        point[np.abs(point) >= _LARGEST] = np.nan
        comma[np.abs(comma) >= _LARGEST] = np.nan
        unit, in_other_unit = _common_unit(self.units, self.readable)
        point[in_other_unit] = comma[in_other_unit] = np.nan
        side[in_other_unit] = 0
        if not side.any():
            flagged = self.flagged if self.maybe_flagged else None
            return Numbers(point, comma, self.empty, unit, flagged=flagged)
        exact = side == 0
        limits = Numbers(np.where(exact, np.nan, point), np.where(exact, np.nan, comma), empty=exact)
        point[~exact] = comma[~exact] = np.nan
        return Numbers(point, comma, self.empty, unit, side, limits, self.flagged)


def _plain(cells: NDArray[Any]) -> tuple[Floats, Floats]:
    """Return the values with a decimal point and with a decimal comma, of the cells that float() can read.

    That is far quicker than a pattern.
    """
    texts = cells.tolist()
    all_text = "".join(texts)
    try:
        value = np.fromiter(map(_float if "_" in all_text else float, texts), float)
    except ValueError:
        value = np.fromiter(map(_float, texts), float)
    comma_at = np.strings.find(cells, ",") if "," in all_text else np.full(len(cells), -1)
    point_at = np.strings.find(cells, ".")

    # In 1.234 the mark may also group thousands, but not in 0.234, 01.234 or 1234.567.
    mark_at = np.maximum(comma_at, point_at)
    n_whole_digits = np.searchsorted([1, 10, 100, 1000], np.abs(value), side="right")
    whole_part_ends = np.where(value < 0, n_whole_digits + 1, n_whole_digits)
    three_follow = mark_at == np.fromiter(map(len, texts), int) - 4
    may_group = three_follow & (mark_at == whole_part_ends) & (n_whole_digits >= 1) & (n_whole_digits <= 3)
    may_group[may_group] = [text[-3:].isdigit() for text in compress(texts, may_group.tolist())]
    if_grouping = np.full(len(cells), np.nan)
    if_grouping[may_group] = np.round(1000 * value[may_group])

    with_point = np.where(comma_at < 0, value, if_grouping)
    with_comma = np.where(point_at < 0, value, if_grouping)
    return with_point, with_comma


def _float(cell: str) -> float:
    """Return the cell's value or NaN. Python's own way of grouping digits, as in 1_000, is refused."""
    try:
        return math.nan if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return math.nan


class _Written(NamedTuple):
    point: float  # the value, if the decimal mark is a point
    comma: float
    unit: str

    @property
    def is_number(self) -> bool:
        return not (math.isnan(self.point) and math.isnan(self.comma))


def _written(cell: str) -> _Written:
    """Return the values of a cell that may have a currency, a unit, grouped digits or brackets for minus."""
    if not cell.isascii():
        cell = re.sub(r"(?<=\d)[⁰¹²³⁴-⁹¼-¾]", "?", cell)  # or 10² would be normalised to 102
        cell = unicodedata.normalize("NFKC", cell).translate(_PLAIN_SIGNS)
    bracketed = cell.startswith("(") and cell.endswith(")")
    inside = cell[1:-1] if bracketed else cell
    match = _WRITTEN.fullmatch(inside) if len(cell) < _LONGEST else None
    if not match:
        return _Written(math.nan, math.nan, "")
    sign = -1 if bracketed or "-" in (match["sign"], match["inner"], match["after"]) else 1
    exponent = "e" + match["exponent"][1:] if match["exponent"] else ""

    def with_point(digits: str) -> float:
        if not _WITH_POINT.fullmatch(digits) or (exponent and "," in digits):
            return math.nan
        return sign * float(digits.replace(",", "").replace(" ", "").replace("'", "") + exponent)

    unit = (match["currency"] or "") + (match["unit"] or "")
    return _Written(with_point(match["digits"]), with_point(match["digits"].translate(_SWAP_MARKS)), unit)


def is_currency(unit: str) -> bool:
    return re.fullmatch(_CURRENCY, unit) is not None


def _common_unit(units: dict[int, str], readable: Bools) -> tuple[str, Bools]:
    """Return the commonest unit, and the cells that are in another: 500 g must not pass for 500 kg."""
    counts = Counter(unit for i, unit in units.items() if readable[i])
    unit, count = counts.most_common(1)[0] if counts else ("", 0)
    n_bare = readable.sum() - counts.total()
    if count <= n_bare and not is_currency(unit):
        unit = ""
    unlike = np.zeros(len(readable), dtype=bool)
    unlike[[i for i, other in units.items() if other != unit]] = True
    return unit, unlike


def decimal_mark(table: Table, used: Iterable[str]) -> Decimal:
    """Return the mark that the columns in use show, or else the table's other columns."""
    parsed = {name: numbers(table.data[name]) for name in used}
    marks = {mark for column in parsed.values() for mark in column.marks}
    doubtful = next((name for name, column in parsed.items() if column.doubtful.any()), None)
    if doubtful is None:
        return "comma" if marks == {"comma"} else "point"
    if not marks:
        marks = _marks_anywhere(table)
    if len(marks) == 1:
        return marks.pop()
    if table.point_is_usual and not marks and _only_points_are_in_doubt(parsed[doubtful]):
        return "point"
    raise _which_mark(table, doubtful)


def _marks_anywhere(table: Table) -> set[Decimal]:
    """Return the decimal marks that any of the table's columns of numbers needs."""
    samples = (numbers(column.sample()) for column in table.data.values())
    return {mark for sample in samples if sample.share > 0.9 for mark in sample.marks}


def _only_points_are_in_doubt(column: Numbers) -> bool:
    """Return whether the doubtful cells are all like 1.234, and none like 1,234."""
    return bool((np.abs(column.point) <= np.abs(column.comma))[column.doubtful].all())


def _which_mark(table: Table, name: str) -> Ambiguous:
    """Return the question about the first doubtful cell of a column."""
    column = table.data[name]
    parsed = numbers(column)
    row = int(parsed.doubtful[column.codes].argmax())
    point = as_text(float(parsed.point[column.codes[row]]))
    comma = as_text(float(parsed.comma[column.codes[row]]))
    return Ambiguous(
        f"On line {table.lines[row]}, {quoted(column.text(row))} in column {quoted(name)} could mean "
        f"{point} or {comma}. Set the decimal mark (decimal) to 'point' for the first "
        "or 'comma' for the second.",
        "decimal",
        {"point": f"Decimal point: it means {point}", "comma": f"Decimal comma: it means {comma}"},
    )
