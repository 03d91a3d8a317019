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
_ISO = re.compile(r"(-?)p(?=.*\d)([\d.ymwd]*)(?:t([\d.hms]+))?")


@remembered
def durations(column: Column) -> Floats:
    """For each cell; NaN where it is not a duration. Two fields, as in 1:30, are hours and minutes."""
    if column.is_text:
        return np.array([_seconds(cell.lower()) for cell in column.cells.tolist()], dtype=float)
    if column.cells.dtype.kind == "m":
        return np.asarray(column.cells / np.timedelta64(1, "s"))
    return np.full(len(column.cells), np.nan)


def _seconds(cell: str) -> float:
    if cell == "0":
        return 0
    if iso := _ISO.fullmatch(cell):
        cell = iso[1] + iso[2].replace("m", "mo") + (iso[3] or "").replace("m", "min")
    match = _DURATION.fullmatch(cell) if len(cell) < 60 else None
    if not match or not (match["terms"] or match["h"]):
        return math.nan
    terms = _TERM.findall(match["terms"])
    units = {as_unit(word) for _, word in terms}
    # A bare "m" is told by its company: 1h 30m, or 2y 3m.
    m = "min" if units & {"hours", "seconds"} else "mo" if "years" in units else "m"
    total = 0.0
    for amount, word in terms:
        unit = as_unit(m if word == "m" else word)
        total += _float(amount) * (SECONDS[unit] if unit else math.nan)
    hour = int(match["h"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    clock = 3600 * hour + 60 * int(match["m"] or 0) + _float(match["s"] or "0")
    if match["plus"]:  # pandas writes minus one hour as "-1 days +23:00:00"
        return clock - total if match["minus"] else clock + total
    return -(total + clock) if match["minus"] else total + clock


def _float(text: str) -> float:
    return float(text.replace(",", "."))
