"""Dates in the common spellings, as seconds since 1970."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import quoted
from edyn_core.data.reading import DateOrder
from edyn_core.data.tables.ambiguous import Ambiguous
from edyn_core.data.tables.column import Column, remembered
from edyn_core.data.tables.table import Table

DAY = 86_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
# Hours ahead of UTC. Where a name has several meanings, the North American or European one is taken.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_CLOCK = (
    r"(?:(?:,? at |[T ,:]+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[AP])\.?M\.?)?"
    rf" ?(?P<named>{'|'.join(_ZONES)})?(?P<zone>[-+]\d\d(?::?\d\d)?)?)?"
)
_EITHER_ORDER, *_FIXED_ORDER = (
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{date}{_CLOCK}", re.IGNORECASE)
    for date in (
        rf"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?{_YEAR}",
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/, ]*{_YEAR}",
        rf"{_MONTH}[- ](?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+{_YEAR}",
        rf"{_MONTH}[- ](?P<year>\d{{4}})",
        r"(?P<year>\d{4})[-/M](?P<month>\d\d)",
        r"(?P<month>\d\d?)/(?P<year>\d{4})",
        r"(?P<year>\d{4})[- ]?Q(?P<quarter>[1-4])",
    )
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|[-+]\d\d:\d\d)?)?")
_SPREADSHEET_1970 = 25_569  # days


@remembered
def dates(column: Column, order: DateOrder | None) -> Floats:
    """For each cell; NaN where it is not a date. Times with a zone are put in UTC."""
    if column.is_text:
        return _seconds([_as_iso(cell, order) for cell in column.cells.tolist()])
    if column.cells.dtype.kind == "M":
        return np.asarray((column.cells - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    return np.full(len(column.cells), np.nan)


def _seconds(iso: list[str]) -> Floats:
    stamps = pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce").tz_convert(None).to_numpy()
    return np.asarray((stamps - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def _as_iso(cell: str, order: DateOrder | None) -> str:
    if _ISO.fullmatch(cell):
        return cell
    match = next(filter(None, (pattern.fullmatch(cell) for pattern in (_EITHER_ORDER, *_FIXED_ORDER))), None)
    if not match:
        return ""
    parts = {name: text for name, text in match.groupdict().items() if text}
    day, month = parts.get("day", "1"), parts.get("month") or str(3 * int(parts["quarter"]) - 2)
    if match.re is _EITHER_ORDER and order == "month-first":
        day, month = month, day
    if not month.isdigit():
        month = str(_MONTHS.index(month.casefold()) + 1)
    year, hour = int(parts["year"]), int(parts.get("hour", 0))
    if len(parts["year"]) == 2:
        year += 1900 if year > 68 else 2000
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"].upper() == "P")
    second = parts.get("second", "00").replace(",", ".")[:9]
    zone = parts.get("zone") or f"{_ZONES[parts.get('named', 'Z').upper()]:+03}:00"
    clock = f"{hour:02}:{parts.get('minute', '00')}:{second}{zone}"
    return f"{year:04}-{month:0>2}-{day:0>2}T{clock}"


def is_epoch(values: Floats) -> bool:
    """Whether the numbers are seconds since 1970, of a time from 1980 to 2100."""
    known = values[np.isfinite(values)]
    return bool(known.size and known.min() > 3e8 and known.max() < 4.1e9)


def coded_dates(values: Floats) -> Floats | None:
    """The dates, if the numbers are all like 20240131 or all a spreadsheet's day counts."""
    known = values[np.isfinite(values)]
    if known.size and known.min() > 10_000 and known.max() < 80_000:
        return np.round((values - _SPREADSHEET_1970) * DAY, 3)
    if known.size and known.min() > 1800_00_00 and known.max() < 2200_00_00:
        seconds = _seconds([f"{value:.0f}" if value == value else "" for value in values])
        return seconds if np.isfinite(seconds).sum() > 0.9 * known.size else None
    return None


def date_order(table: Table, used: Iterable[str]) -> DateOrder | None:
    """The order that the columns in use show, or else the other columns. None if no date needs one."""
    columns = {name: table.data[name] for name in used if _needs_order(table.data[name].sample())}
    if not columns:
        return None
    orders = _orders(columns.values()) or _orders(
        column for column in table.data.values() if _needs_order(column.sample())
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


def _needs_order(column: Column) -> bool:
    return column.is_text and any(map(_EITHER_ORDER.fullmatch, column.cells.tolist()))


def _orders(columns: Iterable[Column]) -> set[DateOrder]:
    """The orders without which some cell is no date."""
    found: set[DateOrder] = set()
    for column in columns:
        day, month = np.isfinite(dates(column, "day-first")), np.isfinite(dates(column, "month-first"))
        needed: dict[DateOrder, bool] = {"day-first": (day > month).any(), "month-first": (month > day).any()}
        found |= {order for order, shown in needed.items() if shown}
    return found


def iso_day(seconds: float) -> str:
    return str(np.datetime64(int(seconds // DAY), "D"))


def _spoken(seconds: float) -> str:
    if np.isnan(seconds):
        return "no date"
    year, month, day = iso_day(seconds).rsplit("-", 2)
    return f"{int(day)} {_MONTHS[int(month) - 1].title()} {year}"
