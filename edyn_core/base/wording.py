"""Numbers, times and users' text as a reader wants them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edyn_core.base.arrays import Floats

# Rules of thumb.
_LONGEST = 60  # characters of a user's text that are quoted
_MOST_SPANS = 2  # of time, that one sentence lists
_MOST_DIGITS = 5  # that are spent on telling two limits apart
_CALENDAR = (1500, 2200)  # times in this range are years


def number(value: float, digits: int = 3) -> str:
    """Return a few significant digits, with a true minus sign and an exponent only where it helps."""
    if not math.isfinite(value):
        return "–"
    if 10**digits <= abs(value) + 0.5 < 1e13:
        text = f"{value:,.0f}"
    else:
        text = f"{value + 0.0:.{digits}g}".replace("e-0", "e-")  # adding 0.0 turns −0.0 into 0.0
    return text.replace("-", "−")


def two_digits(values: Iterable[float]) -> list[str]:
    """Return an estimate and its limits to two digits, or more if the limits would look alike, or like 1."""
    values = list(values)
    for digits in range(2, _MOST_DIGITS + 1):
        texts = [number(float(f"{value:.{digits}g}"), max(digits, 3)) for value in values]
        limits_look_alike = len(set(texts[-2:])) != len(set(values[-2:]))
        # A limit that is rounded to 1 hides on which side of 1 it lies. That is worth up to four digits.
        hides_side = digits <= 3 and any(
            text == "1" and limit != 1 for text, limit in zip(texts[1:], values[1:], strict=True)
        )
        if not (limits_look_alike or hides_side):
            break
    return texts


def whole_percents(shares: Iterable[float]) -> list[str]:
    """Return an estimate and its limits as bare percentages, with decimals only if the limits need them."""
    shares = list(shares)
    for decimals in range(_MOST_DIGITS - 1):
        texts = [to_decimals(100 * share, decimals) for share in shares]
        *_, lower, upper = texts
        if lower != upper:
            break
    return texts


def to_decimals(value: float, decimals: int) -> str:
    """Return the value to so many decimals. Fewer than none round it to tens, hundreds and so on."""
    if abs(decimals) > 9:
        return number(value)
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def compact(text: str) -> str:
    """Return the text with its numbers from 100,000 on as an axis writes them: 140k, 17M, 2.5B."""

    def shortened(match: re.Match[str]) -> str:
        written = match.group()
        value = float(written.replace(",", ""))
        if value >= 1e9:
            size, letter = 1e9, "B"
        elif value >= 1e6:
            size, letter = 1e6, "M"
        else:
            size, letter = 1e3, "k"
        two_decimals_suffice = value % (size / 100) == 0
        if value >= 1e5 and two_decimals_suffice:
            return f"{value / size:.6g}{letter}"
        return written

    return re.sub(r"\d{1,3}(?:,\d{3})+(?![\d.])", shortened, text)


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def roughly(value: float) -> str:
    """Return one significant digit, or two where the first is 1 or 2."""
    first_digit = f"{abs(value):e}"[0]
    digits = 2 if first_digit in "12" else 1
    return number(float(f"{value:.{digits}g}"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str]) -> str:
    """Return such as "a, b and c"."""
    if len(items) > 1:
        return f"{', '.join(items[:-1])} and {items[-1]}"
    return items[0]


def abridged(text: str, length: int, end: int = 0) -> str:
    """Return a text cut to a length. So many characters of its `end` stay, where long names often differ."""
    return text if len(text) <= length else f"{text[: length - end - 1]}…{text[len(text) - end :]}"


def quoted(text: str) -> str:
    """Return the text in quotes, on one line, and cut short if it is long."""
    text = "".join(letter if letter.isprintable() else " " for letter in text[: _LONGEST + 1])
    return f"'{text[:_LONGEST]}…'" if len(text) > _LONGEST else f"'{text}'"


def quoted_list(texts: Sequence[str], most: int = 12) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more


def moment(t: float, length: float) -> str:
    """Return a time to about a thousandth of `length`, so that calendar times stay distinct."""
    digits = 6
    if t and 0 < length < math.inf:
        digits = 3 + max(0, math.ceil(math.log10(abs(t) / length)))
        digits = max(digits, len(f"{abs(t):.0f}"))  # 1361 is no longer than 1360
    rounded = float(f"{t:.{min(digits, 15)}g}")  # a float has no more
    if 1e-6 < abs(t) < 1e15:
        return np.format_float_positional(rounded + 0.0, trim="-")
    return f"{rounded:g}"


def time_span(unit: str, start: float, end: float, length: float | None = None) -> str:
    """Return such as "96 to 168 hours"."""
    length = length or end - start
    return f"{moment(start, length)} to {moment(end, length)} {unit}".rstrip()


def duration(unit: str, length: float) -> str:
    """Return such as "14.5 hours"."""
    return f"{moment(length, length)} {unit}".rstrip()


def round_step(span: float, count: int = 150) -> float:
    """Return the smallest of 1, 2, 5, 10, … that cuts a span into at most `count` steps."""
    power = math.floor(math.log10(span / count))
    steps = (float(f"{lead}e{power}") for lead in (1, 2, 5, 10))
    return next(step for step in steps if step * count >= span * (1 - 1e-9))


@dataclass(frozen=True)
class Clock:
    """The wording of the times of one window, to the precision that its length deserves."""

    start: float
    end: float
    unit: str
    name: str = ""  # of the time, for where it has no unit
    whole: bool = False  # the times are whole calendar years

    @cached_property
    def step(self) -> float:
        """The distance between two ticks."""
        step = round_step(self.end - self.start)
        return max(step, 1.0) if self.whole else step

    @cached_property
    def _decimals(self) -> int:
        return max(0, -math.floor(math.log10(self.step)))

    @property
    def ticks(self) -> Floats:
        """The round times inside the window, on which a slider can stop."""
        slack = 1e-6  # for rounding error
        first = math.ceil(self.start / self.step - slack)
        last = math.floor(self.end / self.step + slack)
        return np.round(np.arange(first, last + 1) * self.step, self._decimals)

    def pick(self, time: float | None, share: float) -> float:
        """Return the chosen time brought inside the window, or else a round time this far through it."""
        if time is None:
            return float(self.ticks[round(share * (len(self.ticks) - 1))])
        return min(max(time, self.start), self.end)

    def bare(self, time: float, extra_digits: int = 0) -> str:
        """Return a time as a number, without its unit."""
        decimals = self._decimals
        if not self.whole:
            # One more decimal is spent where it gives the time exactly, as for a visit at 41.5.
            if abs(round(time, decimals + 1) - time) < 1e-9 * self.step:
                extra_digits = max(extra_digits, 1)
            decimals += extra_digits
        text = f"{time + 0.0:.{decimals}f}"
        if "." in text:
            text = text.rstrip("0").rstrip(".")
        return "0" if text == "-0" else text.replace("-", "−")

    def at(self, time: float, extra_digits: int = 0) -> str:
        """Return such as "3 days", "1952" or "time 0.4"."""
        text = self.bare(time, extra_digits)
        unit = self.unit.removesuffix("s") if text == "1" else self.unit
        if self.calendar:
            return text
        return f"{text} {unit}" if unit else f"{self.name or 'time'} {text}"

    @property
    def calendar(self) -> bool:
        """Whether the times are calendar years."""
        return self.unit in ("years", "") and _CALENDAR[0] < self.start < self.end < _CALENDAR[1]

    def dated(self, time: float) -> str:
        """Return such as "in 1952" or "at 3 days"."""
        return f"{'in' if self.calendar else 'at'} {self.at(time)}"

    def from_to(self, start: float, end: float, words: tuple[str, str] = ("from", "to")) -> str:
        """Return such as "from 2 to 5 days" or "from time 2 to 5"."""
        from_word, to_word = words
        if self.unit:
            return f"{from_word} {self.bare(start)} {to_word} {self.at(end)}"
        return f"{from_word} {self.at(start)} {to_word} {self.bare(end)}"

    def between(self, start: float, end: float) -> str:
        return self.from_to(start, end, ("between", "and"))

    def during(self, start: float, end: float) -> str:
        """Return a span, to follow a verb: "throughout", "from 156 hours on", "until time 0.4"."""
        if start <= self.start:
            return "throughout" if end >= self.end else f"until {self.at(end)}"
        if self.bare(start) == self.bare(end):
            return self.dated(start)
        return f"from {self.at(start)} on" if end >= self.end else self.from_to(start, end)

    def during_all(self, periods: list[tuple[float, float]]) -> str:
        if len(periods) > _MOST_SPANS:
            lengths = [end - start for start, end in periods]
            longest = periods[lengths.index(max(lengths))]
            return f"in {len(periods)} spans, the longest {self.during(*longest)}"
        return listed([self.during(*period) for period in periods])

    def lasting(self, length: float, *, exactly: bool = False) -> str:
        """Return a length of time, by default a rough one: "9 hours"."""
        text = number(length) if exactly else roughly(length)
        unit = "years" if self.calendar else self.unit
        if not unit:
            return f"{text} on the time axis"
        return f"{text} {unit.removesuffix('s') if text == '1' else unit}"

    @property
    def per(self) -> str:
        return f"per {self.unit.removesuffix('s')}" if self.unit else f"per unit of {self.name or 'time'}"
