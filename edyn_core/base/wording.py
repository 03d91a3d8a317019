"""Numbers, times and users' text as a reader wants them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edyn_core.base.arrays import Floats

_LONGEST = 60
_MOST_SPANS, _MOST_DIGITS = 2, 5
_CALENDAR = (1500, 2200)  # times in this range are years


def number(value: float, digits: int = 3) -> str:
    """A few significant digits, with a true minus sign and an exponent only where it helps."""
    if not math.isfinite(value):
        return "–"
    if 10**digits <= abs(value) + 0.5 < 1e13:
        text = f"{value:,.0f}"
    else:
        text = f"{value + 0.0:.{digits}g}".replace("e-0", "e-")
    return text.replace("-", "−")


def two_digits(values: Iterable[float]) -> list[str]:
    """An estimate and its limits to two digits, or more if the limits would look alike, or like 1."""
    values = list(values)
    for digits in range(2, _MOST_DIGITS + 1):
        texts = [number(float(f"{value:.{digits}g}"), max(digits, 3)) for value in values]
        hides_side = any(
            text == "1" and value != 1 for text, value in zip(texts[1:], values[1:], strict=True)
        )
        if len(set(texts[-2:])) == len(set(values[-2:])) and not (hides_side and digits <= 3):
            break
    return texts


def whole_percents(shares: Iterable[float]) -> list[str]:
    """An estimate and its limits in per cent with no sign, and with decimals only if the limits need them."""
    shares = list(shares)
    for decimals in range(_MOST_DIGITS - 1):
        texts = [to_decimals(100 * share, decimals) for share in shares]
        if texts[-1] != texts[-2]:
            break
    return texts


def to_decimals(value: float, decimals: int) -> str:
    """With fewer than none, rounded to tens, hundreds and so on."""
    if abs(decimals) > 9:
        return number(value)
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def compact(text: str) -> str:
    """Return the text with its numbers from 100,000 on as an axis writes them: 140k, 17M, 2.5B."""

    def shortened(match: re.Match[str]) -> str:
        value = float(match[0].replace(",", ""))
        size, letter = next((pair for pair in ((1e9, "B"), (1e6, "M")) if value >= pair[0]), (1e3, "k"))
        return f"{value / size:.6g}{letter}" if value >= 1e5 and value % (size / 100) == 0 else match[0]

    return re.sub(r"\d{1,3}(?:,\d{3})+(?![\d.])", shortened, text)


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def roughly(value: float) -> str:
    """One significant digit, or two where the first is small."""
    return number(float(f"{value:.{2 if f'{abs(value):e}'[0] in '12' else 1}g}"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else items[0]


def quoted(text: str) -> str:
    """On one line, and cut short if it is long."""
    text = "".join(letter if letter.isprintable() else " " for letter in text[: _LONGEST + 1])
    return f"'{text[:_LONGEST]}…'" if len(text) > _LONGEST else f"'{text}'"


def quoted_list(texts: Sequence[str], most: int = 12) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more


def moment(t: float, length: float) -> str:
    """A time to about a thousandth of `length`, so that calendar times stay distinct."""
    digits = 3 + max(0, math.ceil(math.log10(abs(t) / length))) if t and 0 < length < math.inf else 6
    rounded = float(f"{t:.{min(digits, 15)}g}")
    return np.format_float_positional(rounded + 0.0, trim="-") if 1e-6 < abs(t) < 1e15 else f"{rounded:g}"


def stretch(unit: str, start: float, end: float, length: float | None = None) -> str:
    """Such as "96 to 168 hours"."""
    length = length or end - start
    return f"{moment(start, length)} to {moment(end, length)} {unit}".rstrip()


def duration(unit: str, length: float) -> str:
    """Such as "14.5 hours"."""
    return f"{moment(length, length)} {unit}".rstrip()


def round_step(span: float, count: int = 150) -> float:
    """The smallest of 1, 2, 5, 10, … that cuts a span into at most `count` steps."""
    power = math.floor(math.log10(span / count))
    steps = (float(f"{lead}e{power}") for lead in (1, 2, 5, 10))
    return next(step for step in steps if step * count >= span * (1 - 1e-9))


@dataclass(frozen=True)
class Clock:
    """Speaks of the times of one window, to the precision that its length deserves."""

    start: float
    end: float
    unit: str
    name: str = ""  # of the time, for where it has no unit
    whole: bool = False  # the times are whole calendar years

    @cached_property
    def step(self) -> float:
        return max(round_step(self.end - self.start), self.whole)

    @cached_property
    def _decimals(self) -> int:
        return max(0, -math.floor(math.log10(self.step)))

    @property
    def ticks(self) -> Floats:
        """The round times inside the window, on which a slider can stop."""
        first, last = math.ceil(self.start / self.step - 1e-6), math.floor(self.end / self.step + 1e-6)
        return np.round(np.arange(first, last + 1) * self.step, self._decimals)

    def pick(self, time: float | None, share: float) -> float:
        """The chosen time brought inside the window, or else a round time this far through it."""
        if time is None:
            return float(self.ticks[round(share * (len(self.ticks) - 1))])
        return min(max(time, self.start), self.end)

    def bare(self, time: float, extra_digits: int = 0) -> str:
        exact = abs(round(time, self._decimals + 1) - time) < 1e-9 * self.step  # such as a visit at 41.5
        text = f"{time + 0.0:.{self._decimals + max(extra_digits, exact) * (not self.whole)}f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
        return "0" if text == "-0" else text.replace("-", "−")

    def at(self, time: float, extra_digits: int = 0) -> str:
        text = self.bare(time, extra_digits)
        unit = self.unit.removesuffix("s") if text == "1" else self.unit
        if self.calendar:
            return text
        return f"{text} {unit}" if unit else f"{self.name or 'time'} {text}"

    @property
    def calendar(self) -> bool:
        return self.unit in ("years", "") and _CALENDAR[0] < self.start < self.end < _CALENDAR[1]

    def dated(self, time: float) -> str:
        """Such as "in 1952" or "at 3 days"."""
        return f"{'in' if self.calendar else 'at'} {self.at(time)}"

    def from_to(self, start: float, end: float, words: tuple[str, str] = ("from", "to")) -> str:
        ends = (self.bare(start), self.at(end)) if self.unit else (self.at(start), self.bare(end))
        return f"{words[0]} {ends[0]} {words[1]} {ends[1]}"

    def between(self, start: float, end: float) -> str:
        return self.from_to(start, end, ("between", "and"))

    def during(self, start: float, end: float) -> str:
        """A span, to follow a verb: "throughout", "from 156 hours on", "until time 0.4"."""
        if start <= self.start:
            return "throughout" if end >= self.end else f"until {self.at(end)}"
        if self.bare(start) == self.bare(end):
            return self.dated(start)
        return f"from {self.at(start)} on" if end >= self.end else self.from_to(start, end)

    def during_all(self, periods: list[tuple[float, float]]) -> str:
        if len(periods) > _MOST_SPANS:
            longest = max(periods, key=lambda period: period[1] - period[0])
            return f"in {len(periods)} spans, the longest {self.during(*longest)}"
        return listed([self.during(*period) for period in periods])

    def lasting(self, length: float, *, exactly: bool = False) -> str:
        """A length of time, by default a rough one: "9 hours"."""
        text, unit = number(length) if exactly else roughly(length), self.unit or "years" * self.calendar
        if not unit:
            return f"{text} on the time axis"
        return f"{text} {unit.removesuffix('s') if text == '1' else unit}"

    @property
    def per(self) -> str:
        return f"per {self.unit.removesuffix('s')}" if self.unit else f"per unit of {self.name or 'time'}"
