"""Lengths of time, such as 1:30:00, 2 days 04:00:00, 1h 30m or PT90M, as seconds."""

import math
import re

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.data.tables.column import Column, remembered
from edyn_core.data.tables.names import TimeUnit, as_unit

SECONDS: dict[TimeUnit, int] = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,  # a twelfth of a year
    "years": 31_557_600,  # 365.25 days
}

_AMOUNT = r"\d+(?:[.,]\d+)?(?:e-\d+)?"
_TERM = re.compile(rf"({_AMOUNT}) ?([a-z]+)\.?[, ]*")
_DURATION = re.compile(
    rf"(?P<minus>-)?(?P<terms>(?:{_AMOUNT} ?[a-z]+\.?[, ]*)*)"
    r"(?:(?P<plus>\+)?(?P<h>\d+):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?)?"
)
_ISO = re.compile(r"(?P<sign>-?)p(?=.*\d)(?P<calendar>[\d.ymwd]*)(?:t(?P<clock>[\d.hms]+))?")
_LONGEST = 60  # characters; a limit on the time that the pattern takes


@remembered
def durations(column: Column) -> Floats:
    """Return each cell's seconds, or NaN if it is no duration. Two fields (1:30) are hours and minutes."""
    if column.is_text:
        return np.array([_seconds(cell.lower()) for cell in column.cells.tolist()], dtype=float)
    if column.cells.dtype.kind == "m":
        return np.asarray(column.cells / np.timedelta64(1, "s"))
    return np.full(len(column.cells), np.nan)


def _seconds(cell: str) -> float:
    if cell == "0":
        return 0
    cell = _without_iso_form(cell)
    match = _DURATION.fullmatch(cell) if len(cell) < _LONGEST else None
    if not match or not (match["terms"] or match["h"]):
        return math.nan
    in_terms = _seconds_in_terms(match["terms"])
    on_clock = _seconds_on_clock(match)
    if not match["minus"]:
        return in_terms + on_clock
    if match["plus"]:  # pandas writes minus one hour as "-1 days +23:00:00"
        return on_clock - in_terms
    return -(in_terms + on_clock)


def _without_iso_form(cell: str) -> str:
    """Return ISO 8601's "p1mt30m" as "1mo30min", and any other cell as it is."""
    iso = _ISO.fullmatch(cell)
    if not iso:
        return cell
    return iso["sign"] + iso["calendar"].replace("m", "mo") + (iso["clock"] or "").replace("m", "min")


def _seconds_in_terms(text: str) -> float:
    """Return the sum of terms such as "1h 30m", or NaN if a unit is unknown."""
    terms = _TERM.findall(text)
    unit_of_m = _meaning_of_m({as_unit(word) for _, word in terms})
    total = 0.0
    for amount, word in terms:
        unit = unit_of_m if word == "m" else as_unit(word)
        if unit is None:
            return math.nan
        total += _float(amount) * SECONDS[unit]
    return total


def _meaning_of_m(other_units: set[TimeUnit | None]) -> TimeUnit | None:
    """Return the unit of a bare "m", which is told by its company: 1h 30m, or 2y 3m."""
    if other_units & {"hours", "seconds"}:
        return "minutes"
    if "years" in other_units:
        return "months"
    return None


def _seconds_on_clock(match: re.Match[str]) -> float:
    hour = int(match["h"] or 0)
    if match["half"]:
        hour %= 12
    if match["half"] == "pm":
        hour += 12
    return 3600 * hour + 60 * int(match["m"] or 0) + _float(match["s"] or "0")


def _float(text: str) -> float:
    return float(text.replace(",", "."))
