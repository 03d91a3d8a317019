"""Dates in the common spellings, as seconds since 1970."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import quoted
from edyn_core.data.reading import DateOrder
from edyn_core.data.tables.ambiguous import Ambiguous
from edyn_core.data.tables.column import Column, remembered
from edyn_core.data.tables.table import Table

DAY = 86_400

_FULL_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = tuple(name[:3] for name in _FULL_MONTHS)
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SIGN = r"[^\0-\x7f]{1,2}"  # the word for year, month or day in another script, such as 年, 월 or г
_MARK = rf"(?:[-/._]|{_SIGN}) ?"
# Hours ahead of UTC. Where a name has several meanings, the North American or European one is taken.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_CLOCK = (
    r"(?:(?:,? at |[-T_ ,:]+)(?P<hour>\d\d?)[-:.](?P<minute>\d\d)(?:[-:.](?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[AP])\.?M\.?)?"
    rf" ?(?P<named>{'|'.join(_ZONES)})?(?P<zone>[-+]\d\d(?::?\d\d)?)?)?"
)
_EITHER_ORDER, *_FIXED_ORDER = (
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{date}{_CLOCK}", re.IGNORECASE | re.ASCII)
    for date in (
        rf"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?{_YEAR}(?: ?{_SIGN}\.?| r\.|\.)?",
        rf"(?P<year>\d{{4}}){_MARK}(?P<month>\d\d?){_MARK}(?P<day>\d\d?)(?:\.|{_SIGN})?",
        rf"(?P<year>\d{{4}}){_SIGN} ?(?P<month>\d\d?){_SIGN}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/, ]*{_YEAR}",
        rf"{_MONTH}[- ](?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+{_YEAR}",
        rf"{_MONTH}[- ](?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[- ]{_MONTH}",
        r"(?P<year>\d{4})[-/M](?P<month>\d\d)",
        r"(?P<month>\d\d?)/(?P<year>\d{4})",
        r"(?P<year>\d{4})[- ]?Q(?P<quarter>[1-4])",
        r"Q(?P<quarter>[1-4])[- /](?P<year>\d{4})",
    )
)
_ONES = str.maketrans("0123456789", "1" * 10)
_LONGEST = 80
_SPREADSHEET_1970 = 25_569  # days


@remembered
def dates(column: Column, order: DateOrder | None) -> Floats:
    """For each cell; NaN where it is not a date. Times with a zone are put in UTC."""
    if column.is_text:
        return _parsed(column.cells.tolist(), order)
    if column.cells.dtype.kind == "M":
        return np.asarray((column.cells - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    return np.full(len(column.cells), np.nan)


def _parsed(cells: list[str], order: DateOrder | None) -> Floats:
    """Cells that differ only in their digits are spelt alike, so a pattern is matched once for them all."""
    spelling, templates = pd.factorize(
        np.array([cell[:_LONGEST].translate(_ONES) for cell in cells], dtype=object)
    )
    found, by_spelling = np.full(len(cells), np.nan), np.argsort(spelling, kind="stable")
    ends = np.cumsum(np.bincount(spelling)).tolist()
    for template, start, end in zip(templates, [0, *ends], ends, strict=False):
        matches = (pattern.fullmatch(template) for pattern in (_EITHER_ORDER, *_FIXED_ORDER))
        if len(template) < _LONGEST and (match := next(filter(None, matches), None)):
            rows = by_spelling[start:end]
            letters = np.array([cells[row] for row in rows.tolist()], dtype=f"U{len(template)}").view(
                np.uint32
            )
            found[rows] = _moments(match, letters.reshape(len(rows), -1), order)
    return found


def _moments(match: re.Match[str], letters: NDArray[np.uint32], order: DateOrder | None) -> Floats:
    """`letters` has a row of code points for each cell that `match` describes."""
    parts = {name: text for name, text in match.groupdict().items() if text}

    def digits(start: int, end: int) -> NDArray[np.int64]:
        return (letters[:, start:end].astype(np.int64) - ord("0")) @ 10 ** np.arange(end - start)[::-1]

    def field(name: str, otherwise: int) -> NDArray[np.int64]:
        return digits(*match.span(name)) if name in parts else np.full(len(letters), otherwise)

    year, day, hour, minute = field("year", 0), field("day", 1), field("hour", 0), field("minute", 0)
    if parts.get("month", "1").isdigit():
        month = field("month", 0) if "month" in parts else 3 * field("quarter", 0) - 2
    else:
        month = np.full(len(letters), _MONTHS.index(parts["month"].casefold()) + 1)
    if match.re is _EITHER_ORDER and order == "month-first":
        day, month = month, day
    if len(parts["year"]) == 2:
        year = year + np.where(year > 68, 1900, 2000)
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"].upper() == "P")
    micro = np.zeros(len(letters), dtype=np.int64)
    if "second" in parts:
        start, end = match.span("second")
        decimals = min(max(end - start - 3, 0), 6)
        micro = 10**6 * digits(start, start + 2) + 10 ** (6 - decimals) * digits(
            start + 3, start + 3 + decimals
        )
    ahead = np.full(len(letters), 60 * _ZONES[parts.get("named", "Z").upper()])
    if "zone" in parts:
        start, end = match.span("zone")
        ahead = (60 * digits(start + 1, start + 3) + (digits(end - 2, end) if end - start > 3 else 0)) * (
            -1 if parts["zone"][0] == "-" else 1
        )

    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    following = (months + 1).astype("datetime64[D]").astype(np.int64)
    real = (
        (month >= 1)
        & (month <= 12)
        & (day >= 1)
        & (day <= following - first)
        & (hour < 24)
        & (minute < 60)
        & (micro < 60 * 10**6)
    )
    return np.where(
        real, ((((first + day - 1) * 24 + hour) * 60 + minute - ahead) * 60 * 10**6 + micro) / 10**6, np.nan
    )


def month_named(text: str) -> int | None:
    """1 for "Jan" or "January"."""
    word = text.casefold().rstrip(".")
    return next((i for i, name in enumerate(_FULL_MONTHS, 1) if word in (name, name[:3])), None)


def unix_times(values: Floats) -> Floats | None:
    """The seconds, if all are Unix times from 1980 to 2100, in any unit from seconds to nanoseconds."""
    known = values[np.isfinite(values)]
    units = (10.0**digits for digits in (0, 3, 6, 9) if known.size)
    return next(
        (values / unit for unit in units if 3e8 < known.min() / unit <= known.max() / unit < 4.1e9), None
    )


def coded_dates(values: Floats) -> Floats | None:
    """The dates, if the numbers are all like 20240131 or all a spreadsheet's day counts."""
    known = values[np.isfinite(values)]
    if known.size and known.min() > 10_000 and known.max() < 80_000:
        return np.round((values - _SPREADSHEET_1970) * DAY, 3)
    for digits in (8, 10, 12, 14):  # down to the day, the hour, the minute or the second
        if known.size and known.min() > 18 * 10 ** (digits - 2) and known.max() < 22 * 10 ** (digits - 2):
            texts = (f"{n:.0f}".ljust(14, "0") for n in values.tolist())
            seconds = _parsed(
                [f"{t[:4]}-{t[4:6]}-{t[6:8]} {t[8:10]}:{t[10:12]}:{t[12:]}" for t in texts], None
            )
            return seconds if np.isfinite(seconds).sum() > 0.9 * known.size else None
    return None


def date_order(table: Table, used: Iterable[str]) -> DateOrder | None:
    """The order that the columns in use show, or else the other columns. None if no date needs one."""
    columns = {name: table.data[name] for name in used if needs_order(table.data[name].sample())}
    if not columns:
        return None
    orders = orders_shown(columns.values()) or orders_shown(
        column for column in table.data.values() if needs_order(column.sample())
    )
    if len(orders) == 1:
        return orders.pop()
    for name, column in columns.items():
        both = dates(column, "day-first"), dates(column, "month-first")
        differ = (np.abs(both[0] - both[1]) > 0)[column.codes]
        if differ.any() or orders:
            row = int(differ.argmax())
            first, second = (_spoken(seconds[column.codes[row]]) for seconds in both)
            raise Ambiguous(
                f"On line {table.lines[row]}, {quoted(column.text(row))} in column {quoted(name)} could mean "
                f"{first} or {second}. Set the date order (date_order) to 'day-first' or 'month-first'.",
                "date_order",
                {"day-first": f"Day first: {first}", "month-first": f"Month first: {second}"},
            )
    return "day-first"  # every date reads the same both ways


def needs_order(column: Column) -> bool:
    return column.is_text and any(map(_EITHER_ORDER.fullmatch, column.cells.tolist()))


def orders_shown(columns: Iterable[Column]) -> set[DateOrder]:
    """The orders without which some cell is no date."""
    found: set[DateOrder] = set()
    for column in columns:
        day, month = np.isfinite(dates(column, "day-first")), np.isfinite(dates(column, "month-first"))
        needed: dict[DateOrder, bool] = {"day-first": (day > month).any(), "month-first": (month > day).any()}
        found |= {order for order, shown in needed.items() if shown}
    return found


def iso_day(seconds: float) -> str:
    return str(np.datetime64(int(seconds // DAY), "D"))


def iso_moment(seconds: float) -> str:
    return str(np.datetime64(int(seconds // 1), "s")).replace("T", " ")


def _spoken(seconds: float) -> str:
    if np.isnan(seconds):
        return "no date"
    year, month, day = iso_day(seconds).rsplit("-", 2)
    return f"{int(day)} {_MONTHS[int(month) - 1].title()} {year}"
