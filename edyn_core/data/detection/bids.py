"""Bids, told by how they behave: amounts that climb or fall toward an end, at times of their own.

A child's height also climbs at times of its own, so that alone is no proof. The further clues are counted.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.data.auctions.bid_histories import named_columns
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.numbers import is_currency, numbers
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection.behaviour import Curves, Sample, glance, head, is_discrete, is_index
from edyn_core.data.detection.candidates import free
from edyn_core.data.detection.evidence import FEW
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups

_LIKELY, _SURE = 2, 3  # points, of `Bidding.clues`
_FEWEST_STEPS = 20
_ONE_WAY = 0.65  # of the steps; of eBay's proxy bids about three in four are above the one before
_LONGEST = 62 * SECONDS["days"]  # twice the longest that eBay allows
_MOST_COLUMNS = 30


@dataclass(frozen=True, eq=False)
class Bidding:
    """A sample, on the supposition that `amount` holds bids."""

    sample: Sample
    auction: str
    time: str
    amount: str

    @property
    def is_sure(self) -> bool:
        if self.clues < _SURE:
            return False
        # A price that never steps back, and is nobody's, may be the price on show already.
        on_show = names.is_value(self.amount) and not (self._steps * self._direction < 0).any()
        return bool(self._bidder or names.speaks_of_bids(self.amount) or not on_show)

    @cached_property
    def clues(self) -> int:
        """The points for all that speaks of an auction. None are given unless the amounts run one way."""
        if len(self._steps) < _FEWEST_STEPS or np.mean(self._steps * self._direction > 0) < _ONE_WAY:
            return 0
        if self._are_swapped or len(self._curves.time) < len(self.sample.rows) / 2:  # most rows must be bids
            return 0
        spoken_of = any(map(names.speaks_of_bids, self.sample.table.columns))
        money = names.is_money(self.amount) or is_currency(numbers(self.sample.column(self.amount)).unit)
        named_otherwise = not (money or all(map(names.is_made_up, (self.time, self.amount))))
        strong = spoken_of + self._ends_in_a_rush + bool(self._bidder)
        weak = money + self._each_beats_last + any(self._closing_and_opening)
        return int(2 * strong + weak - 2 * (named_otherwise + self._lasts_too_long))

    @property
    def settings(self) -> dict[str, Any]:
        """Those that read the rows as bids. A further column is known by its name or its behaviour."""
        named = named_columns(self.sample.table, (self.auction, self.time, self.amount))
        closing, opening = self._closing_and_opening
        start, end = self._start_and_end
        columns = {
            "bidder": named.bidder or self._bidder,
            "opening_bid": named.opening_bid or opening,
            "closing_price": closing,
            "duration": named.duration,
            "start": start,
            "end": None if start else end,
        }
        hidden_maxima = (columns["bidder"] or columns["opening_bid"]) and not self._each_beats_last
        rule = "lowest" if self._direction < 0 else "proxy" if hidden_maxima else "highest"
        known = {part: name for part, name in columns.items() if name}
        return {"replay": True, "price_rule": rule, "log": True} | known

    @cached_property
    def _closing_and_opening(self) -> tuple[str | None, str | None]:
        sign, prices = self._direction, self._of_auctions("number")
        first, best = (
            sign * extreme.reduceat(sign * self._curves.value, self._starts) for extreme in (np.fmin, np.fmax)
        )
        lowest = 0.7 if sign > 0 else 0.95  # a winner by proxy pays somewhat less than the best bid
        closing = _first_that(
            {name: (price > lowest * best) & (price <= 1.05 * best) for name, price in prices.items()}
        )
        below = {
            name: (price > 0) & (sign * price <= sign * first)
            for name, price in prices.items()
            if name != closing and (names.is_money(name) or names.is_made_up(name))
        }
        return closing, _first_that(below)

    @property
    def _start_and_end(self) -> tuple[str | None, str | None]:
        """Only among nameless columns: any other date, such as the seller's first sale, also comes before."""
        if glance(self.sample.column(self.time), self.time).kind != "date":
            return None, None
        dates = {name: date for name, date in self._of_auctions("date").items() if names.is_made_up(name)}
        return (
            _first_that({name: date <= self._curves.time[self._starts] for name, date in dates.items()}),
            _first_that({name: date >= self._last_times for name, date in dates.items()}),
        )

    @cached_property
    def _curves(self) -> Curves:
        times = self.sample.times(self.time)
        forward = -times if names.is_time_left(self.time) else times
        return Curves.of(self.sample.owner, forward, self.sample.values(self.amount))

    @cached_property
    def _starts(self) -> Ints:
        return np.flatnonzero(np.diff(self._curves.owner, prepend=-1))

    @property
    def _last_times(self) -> Floats:
        return np.asarray(np.maximum.reduceat(self._curves.time, self._starts))

    @cached_property
    def _steps(self) -> Floats:
        """From each bid to the next at a later moment."""
        return np.asarray(np.diff(self._curves.value)[self._curves.follows & ~self._curves.tied])

    @property
    def _direction(self) -> float:
        return float(np.sign(np.sign(self._steps).sum()))

    @property
    def _each_beats_last(self) -> bool:
        return bool(np.mean(self._steps * self._direction > 0) > 0.98)

    @property
    def _ends_in_a_rush(self) -> bool:
        """Whether the last tenth of the time holds clearly over twice its share of the bids."""
        curves, counts = self._curves, np.diff(self._starts, append=len(self._curves.time))
        first, last = np.repeat(curves.time[self._starts], counts), np.repeat(self._last_times, counts)
        inner = (curves.time > first) & (curves.time < last)
        late = (curves.time > last - 0.1 * (last - first))[inner]
        return bool(late.sum() > 0.2 * len(late) + np.sqrt(0.1 * 0.9 * len(late)))

    @property
    def _are_swapped(self) -> bool:
        """Whether, of two nameless columns that climb, it is the amounts that end alike, as clocks do."""
        if glance(self.sample.column(self.time), self.time).kind != "number" or names.time_rank(self.time):
            return False
        ends = self._last_times, np.maximum.reduceat(self._curves.value, self._starts)
        of_times, of_amounts = (np.quantile(end, 0.6) / max(end.max(), 1e-300) for end in ends)
        return bool(of_amounts > of_times)

    @property
    def _lasts_too_long(self) -> bool:
        unit = glance(self.sample.column(self.time), self.time).unit
        lengths = self._last_times - self._curves.time[self._starts]
        return bool(unit and np.median(lengths[lengths > 0]) * SECONDS[unit] > _LONGEST)

    @cached_property
    def _bidder(self) -> str | None:
        """A column of names that come back and take turns, and are too many to be a study's observers."""
        found = []
        for name in self._others:
            column = self.sample.column(name)
            labels = kind_of(column) in ("text", "numbered") or (
                names.is_identifier(name) and is_discrete(column)
            )
            if labels and max(FEW, len(self._starts) / 2) <= len(groups(column).names) < len(column.codes):
                turns = np.diff(self.sample.levels(name)[self._curves.order])[self._curves.follows] != 0
                found += [name] if turns.mean() > 0.5 else []
        return max(found, key=names.speaks_of_bids, default=None)

    @property
    def _others(self) -> list[str]:
        return free(self.sample.table, (self.auction, self.time, self.amount))[:_MOST_COLUMNS]

    def _of_auctions(self, kind: str) -> dict[str, Floats]:
        """Return the columns of that kind which hold one value for each auction, with those values."""
        columns = {name: glance(self.sample.column(name), name) for name in self._others}
        return {
            name: column.values[self._curves.order][self._starts]
            for name, column in columns.items()
            if column.kind == kind and _mostly(self.sample.steps(column.values) == 0)
        }


def bidding_in(sample: Sample, auction: str, time: str, amount: str | None = None) -> Bidding | None:
    """Return the likeliest column of bids, or `amount` as one, unless bids are unlikely."""
    times = sample.times(time)
    gaps = np.abs(sample.steps(times))
    # Visits keep to a schedule, or at least to a pace.
    if len(pd.unique(gaps.round(6))) < 2 * FEW or len(pd.unique(times)) < len(times) / 4:
        return None
    table = sample.table
    amounts = (
        [amount]
        if amount
        else [
            name
            for name in free(table, (auction, time))[:_MOST_COLUMNS]
            if kind_of(table.data[name]) == "number" and not _counts(sample, name, time)
        ]
    )
    supposed = [Bidding(sample, auction, time, name) for name in amounts]
    best = max(supposed, key=lambda bidding: bidding.clues, default=None)
    return best if best and best.clues >= _LIKELY else None


def _counts(sample: Sample, name: str, time: str) -> bool:
    """Return whether the column numbers the bids or keeps their time."""
    if names.is_identifier(name) or names.time_rank(name) or glance(sample.column(name), name).kind == "date":
        return True
    if is_index(name, head(sample.table, name)) or _mostly(np.abs(sample.steps(sample.values(name))) == 1):
        return True
    return Curves.of(sample.owner, sample.times(time), sample.values(name)).counts_time


def _first_that(holds: dict[str, Bools]) -> str | None:
    return next((name for name in holds if _mostly(holds[name])), None)


def _mostly(holds: Bools) -> bool:
    return bool(holds.sum() > 0.9 * len(holds))
