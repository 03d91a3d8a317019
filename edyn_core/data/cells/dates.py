"""Dates in the common spellings, as seconds since 1970."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edyn_core.base.arrays import Floats, Ints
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
_LONGEST = 80  # characters; a limit on the time that the patterns take
_MICRO = 10**6  # microseconds in a second
_LAST_SHORT_YEAR = 68  # as in POSIX: 68 is 2068, and 69 is 1969
_SPREADSHEET_1970 = 25_569  # a spreadsheet's count of days on 1 January 1970
# Rules of thumb: the numbers that are taken for dates.
_SPREADSHEET_DAYS = (10_000, 80_000)  # from 1927 to 2119
_UNIX_SECONDS = (3e8, 4.1e9)  # from about 1980 to 2100


@remembered
def dates(column: Column, order: DateOrder | None) -> Floats:
    """Return each cell's seconds, or NaN if it is no date. Times with a zone are put in UTC."""
    if column.is_text:
        return _parsed(column.cells.tolist(), order)
    if column.cells.dtype.kind == "M":
        return np.asarray((column.cells - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    return np.full(len(column.cells), np.nan)


def _parsed(cells: list[str], order: DateOrder | None) -> Floats:
    """Return the cells' seconds. A pattern is matched once for all cells that differ only in their digits."""
    with_ones = np.array([cell[:_LONGEST].translate(_ONES) for cell in cells], dtype=object)
    spelling, templates = pd.factorize(with_ones)
    by_spelling = np.argsort(spelling, kind="stable")
    ends = np.cumsum(np.bincount(spelling)).tolist()
    seconds = np.full(len(cells), np.nan)
    for template, start, end in zip(templates, [0, *ends], ends, strict=False):
        match = _first_match(template)
        if match:
            rows = by_spelling[start:end]
            texts = np.array([cells[row] for row in rows.tolist()], dtype=f"U{len(template)}")
            letters = texts.view(np.uint32).reshape(len(rows), -1)
            seconds[rows] = _SpeltAlike(match, letters).seconds(order)
    return seconds


def _first_match(template: str) -> re.Match[str] | None:
    if len(template) >= _LONGEST:
        return None
    for pattern in (_EITHER_ORDER, *_FIXED_ORDER):
        if match := pattern.fullmatch(template):
            return match
    return None


@dataclass(frozen=True, eq=False)
class _SpeltAlike:
    """Dates that differ only in their digits, so that one match says where each has its parts."""

    match: re.Match[str]
    letters: NDArray[np.uint32]  # a row of code points for each cell

    def seconds(self, order: DateOrder | None) -> Floats:
        """Return the seconds since 1970, or NaN where there is no such day or time."""
        month = self._month()
        day = self._number("day", otherwise=1)
        if self.match.re is _EITHER_ORDER and order == "month-first":
            day, month = month, day
        hour = self._hour()
        minute = self._number("minute")
        microsecond = self._microsecond()

        months = (12 * (self._year() - 1970) + month - 1).astype("datetime64[M]")
        first_day = months.astype("datetime64[D]").astype(np.int64)
        days_in_month = (months + 1).astype("datetime64[D]").astype(np.int64) - first_day
        real_day = (month >= 1) & (month <= 12) & (day >= 1) & (day <= days_in_month)
        real_time = (hour < 24) & (minute < 60) & (microsecond < 60 * _MICRO)

        days = first_day + day - 1
        minutes = (days * 24 + hour) * 60 + minute - self._minutes_ahead_of_utc()
        return np.where(real_day & real_time, (minutes * 60 * _MICRO + microsecond) / _MICRO, np.nan)

    def _text(self, part: str) -> str:
        """Return the part as the template spells it, or "" if these dates have no such part."""
        return self.match.groupdict().get(part) or ""

    def _for_all(self, number: int) -> Ints:
        return np.full(len(self.letters), number, dtype=np.int64)

    def _digits(self, start: int, end: int) -> Ints:
        """Return the number that each cell has between these positions."""
        digits = self.letters[:, start:end].astype(np.int64) - ord("0")
        place_values = 10 ** np.arange(end - start)[::-1]
        return np.asarray(digits @ place_values, dtype=np.int64)

    def _number(self, part: str, otherwise: int = 0) -> Ints:
        return self._digits(*self.match.span(part)) if self._text(part) else self._for_all(otherwise)

    def _year(self) -> Ints:
        year = self._number("year")
        if len(self._text("year")) == 2:
            return year + np.where(year > _LAST_SHORT_YEAR, 1900, 2000)
        return year

    def _month(self) -> Ints:
        text = self._text("month")
        if not text:
            return 3 * self._number("quarter") - 2
        if text.isdigit():
            return self._number("month")
        return self._for_all(_MONTHS.index(text.casefold()) + 1)

    def _hour(self) -> Ints:
        hour = self._number("hour")
        half = self._text("half").upper()
        if half == "A":
            return hour % 12
        if half == "P":
            return hour % 12 + 12
        return hour

    def _microsecond(self) -> Ints:
        """Return the microseconds into the minute, from "05" or "05.25"."""
        if not self._text("second"):
            return self._for_all(0)
        start, end = self.match.span("second")
        first_decimal = start + 3
        n_decimals = min(max(end - first_decimal, 0), 6)
        decimals = self._digits(first_decimal, first_decimal + n_decimals)
        whole_seconds = self._digits(start, start + 2)
        return np.asarray(_MICRO * whole_seconds + 10 ** (6 - n_decimals) * decimals)

    def _minutes_ahead_of_utc(self) -> Ints:
        """Return the offset given as "+02", "+0200" or "+02:00", or else that of the zone's name."""
        offset = self._text("zone")
        if not offset:
            return self._for_all(60 * _ZONES[self._text("named").upper() or "UTC"])
        start, end = self.match.span("zone")
        minutes = 60 * self._digits(start + 1, start + 3)
        if len(offset) > len("+02"):
            minutes += self._digits(end - 2, end)
        return -minutes if offset.startswith("-") else minutes


def month_named(text: str) -> int | None:
    """Return 1 for "Jan" or "January", and None for a word that names no month."""
    word = text.casefold().rstrip(".")
    return next((i for i, name in enumerate(_FULL_MONTHS, 1) if word in (name, name[:3])), None)


def unix_times(values: Floats) -> Floats | None:
    """Return the seconds, if all are Unix times from 1980 to 2100, in any unit down to nanoseconds."""
    known = values[np.isfinite(values)]
    if not known.size:
        return None
    earliest, latest = _UNIX_SECONDS
    for per_second in (1.0, 1e3, 1e6, 1e9):
        if known.min() / per_second > earliest and known.max() / per_second < latest:
            return values / per_second
    return None


def coded_dates(values: Floats) -> Floats | None:
    """Return the dates, if the numbers are all like 20240131 or all a spreadsheet's day counts."""
    known = values[np.isfinite(values)]
    if not known.size:
        return None
    earliest, latest = _SPREADSHEET_DAYS
    if known.min() > earliest and known.max() < latest:
        return np.round((values - _SPREADSHEET_1970) * DAY, 3)
    for n_digits in (8, 10, 12, 14):  # down to the day, the hour, the minute or the second
        century = 10 ** (n_digits - 2)
        if known.min() > 18 * century and known.max() < 22 * century:
            seconds = _parsed(list(map(_with_separators, values.tolist())), None)
            return seconds if np.isfinite(seconds).sum() > 0.9 * known.size else None
    return None


def _with_separators(number: float) -> str:
    """Return "2024-01-31 00:00:00" for 20240131."""
    text = f"{number:.0f}".ljust(14, "0")
    return f"{text[:4]}-{text[4:6]}-{text[6:8]} {text[8:10]}:{text[10:12]}:{text[12:]}"


def date_order(table: Table, used: Iterable[str]) -> DateOrder | None:
    """Return the order that the columns in use show, or else the others. It is None if no date needs one."""
    columns = {name: table.data[name] for name in used if needs_order(table.data[name].sample())}
    if not columns:
        return None
    orders = orders_shown(columns.values())
    if not orders:
        orders = orders_shown(column for column in table.data.values() if needs_order(column.sample()))
    if len(orders) == 1:
        return orders.pop()
    for name, column in columns.items():
        day_first = dates(column, "day-first")
        month_first = dates(column, "month-first")
        differ = (np.abs(day_first - month_first) > 0)[column.codes]
        if differ.any() or orders:
            row = int(differ.argmax())
            first = _spoken(day_first[column.codes[row]])
            second = _spoken(month_first[column.codes[row]])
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
    """Return the orders without which some cell is no date."""
    orders: set[DateOrder] = set()
    for column in columns:
        reads_day_first = np.isfinite(dates(column, "day-first"))
        reads_month_first = np.isfinite(dates(column, "month-first"))
        if (reads_day_first & ~reads_month_first).any():
            orders.add("day-first")
        if (reads_month_first & ~reads_day_first).any():
            orders.add("month-first")
    return orders


def iso_day(seconds: float) -> str:
    return str(np.datetime64(int(seconds // DAY), "D"))


def iso_moment(seconds: float) -> str:
    return str(np.datetime64(int(seconds // 1), "s")).replace("T", " ")


def _spoken(seconds: float) -> str:
    if np.isnan(seconds):
        return "no date"
    year, month, day = iso_day(seconds).rsplit("-", 2)
    return f"{int(day)} {_MONTHS[int(month) - 1].title()} {year}"
