"""Bids, told by how they behave: amounts that climb or fall toward an end, at times of their own.

A child's height also climbs at times of its own, so that alone is no proof. The further clues are counted.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from edyn_core.base.arrays import TINY, Bools, Floats, Ints, distinct_if_few
from edyn_core.data.auctions.bid_histories import named_columns
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.numbers import is_currency, numbers
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection.behaviour import Curves, Sample, glance, head, is_discrete, is_index
from edyn_core.data.detection.candidates import free
from edyn_core.data.detection.curve_statistics import FEW
from edyn_core.data.tables import names
from edyn_core.data.tables.column import groups

# The points of `Bidding.clues`, by rule of thumb.
_STRONG_CLUE = 2
_WEAK_CLUE = 1
_OBJECTION = -2
_LIKELY = 2
_SURE = 3

_FEWEST_STEPS = 20  # a rule of thumb
_ONE_WAY = 0.65  # of the steps; of eBay's proxy bids about three in four are above the one before
_LONGEST = 62 * SECONDS["days"]  # twice the longest that eBay allows
_MOST_COLUMNS = 30  # that are tried; a limit on time


class _Prices(NamedTuple):
    """The columns with each auction's closing price and opening bid, as far as there are such."""

    closing: str | None
    opening: str | None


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
        n_strong = sum([spoken_of, self._ends_in_a_rush, bool(self._bidder)])
        n_weak = sum([money, self._each_beats_last, any(self._prices)])
        n_objections = sum([named_otherwise, self._lasts_too_long])
        return _STRONG_CLUE * n_strong + _WEAK_CLUE * n_weak + _OBJECTION * n_objections

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that read the rows as bids. A further column is known by its name or its behaviour."""
        named = named_columns(self.sample.table, (self.auction, self.time, self.amount))
        start, end = self._start_and_end
        columns = {
            "bidder": named.bidder or self._bidder,
            "opening_bid": named.opening_bid or self._prices.opening,
            "closing_price": self._prices.closing,
            "duration": named.duration,
            "start": start,
            "end": None if start else end,
        }
        if self._direction < 0:
            rule = "lowest"
        elif (columns["bidder"] or columns["opening_bid"]) and not self._each_beats_last:
            rule = "proxy"  # the bids are hidden maxima
        else:
            rule = "highest"
        known = {part: name for part, name in columns.items() if name}
        return {"replay": True, "price_rule": rule, "log": True} | known

    @cached_property
    def _prices(self) -> _Prices:
        sign = self._direction
        prices = self._of_auctions("number")
        worst_bid = sign * np.fmin.reduceat(sign * self._curves.value, self._starts)
        best_bid = sign * np.fmax.reduceat(sign * self._curves.value, self._starts)
        least_share = 0.7 if sign > 0 else 0.95  # a winner by proxy pays somewhat less than the best bid
        near_best_bid = {
            name: (price > least_share * best_bid) & (price <= 1.05 * best_bid)
            for name, price in prices.items()
        }
        closing = _first_that(near_best_bid)
        beaten_by_all = {
            name: (price > 0) & (sign * price <= sign * worst_bid)
            for name, price in prices.items()
            if name != closing and (names.is_money(name) or names.is_made_up(name))
        }
        return _Prices(closing, opening=_first_that(beaten_by_all))

    @property
    def _start_and_end(self) -> tuple[str | None, str | None]:
        """The columns with each auction's start and end, among those without a real name.

        Any other date, such as that of the seller's first sale, also comes before the bids.
        """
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
        """The position of each auction's first bid."""
        return np.flatnonzero(np.diff(self._curves.owner, prepend=-1))

    @property
    def _last_times(self) -> Floats:
        return np.asarray(np.maximum.reduceat(self._curves.time, self._starts))

    @cached_property
    def _steps(self) -> Floats:
        """The changes from each bid to the next at a later moment."""
        return np.asarray(np.diff(self._curves.value)[self._curves.follows & ~self._curves.tied])

    @property
    def _direction(self) -> float:
        """1 if most bids rise, and −1 if most fall."""
        return float(np.sign(np.sign(self._steps).sum()))

    @property
    def _each_beats_last(self) -> bool:
        return bool(np.mean(self._steps * self._direction > 0) > 0.98)

    @property
    def _ends_in_a_rush(self) -> bool:
        """Whether the last tenth of the time holds clearly over twice its share of the bids."""
        time = self._curves.time
        n_bids = np.diff(self._starts, append=len(time))
        first = np.repeat(time[self._starts], n_bids)
        last = np.repeat(self._last_times, n_bids)
        inner = (time > first) & (time < last)
        is_late = (time > last - 0.1 * (last - first))[inner]
        binomial_sd = np.sqrt(0.1 * 0.9 * len(is_late))
        return bool(is_late.sum() > 0.2 * len(is_late) + binomial_sd)

    @property
    def _are_swapped(self) -> bool:
        """Whether, of two nameless columns that climb, it is the amounts that end alike, as clocks do."""
        if glance(self.sample.column(self.time), self.time).kind != "number" or names.time_rank(self.time):
            return False
        highest_amounts = np.maximum.reduceat(self._curves.value, self._starts)
        return _likeness(highest_amounts) > _likeness(self._last_times)

    @property
    def _lasts_too_long(self) -> bool:
        unit = glance(self.sample.column(self.time), self.time).unit
        lengths = self._last_times - self._curves.time[self._starts]
        return bool(unit and np.median(lengths[lengths > 0]) * SECONDS[unit] > _LONGEST)

    @cached_property
    def _bidder(self) -> str | None:
        """A column of names that come back and take turns, and are too many to be a study's observers."""
        possible = [name for name in self._others if self._may_be_bidder(name)]
        return max(possible, key=names.speaks_of_bids, default=None)

    def _may_be_bidder(self, name: str) -> bool:
        column = self.sample.column(name)
        is_worded = kind_of(column) in ("text", "numbered")
        if not (is_worded or (names.is_identifier(name) and is_discrete(column))):
            return False
        fewest_names = max(FEW, len(self._starts) / 2)
        if not fewest_names <= len(groups(column).names) < len(column.codes):
            return False
        takes_turns = np.diff(self.sample.levels(name)[self._curves.order])[self._curves.follows] != 0
        return bool(takes_turns.mean() > 0.5)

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
    if _has_fewer_values(gaps.round(6), 2 * FEW) or _has_fewer_values(times, len(times) / 4):
        return None
    table = sample.table
    if amount:
        amounts = [amount]
    else:
        others = free(table, (auction, time))[:_MOST_COLUMNS]
        amounts = [name for name in others if kind_of(table.data[name]) == "number"]
    supposed = [Bidding(sample, auction, time, name) for name in amounts]
    likely = [bidding for bidding in supposed if bidding.clues >= _LIKELY]
    if not amount:  # this test is the slower, so it comes last
        likely = [bidding for bidding in likely if not _counts(sample, bidding.amount, time)]
    return max(likely, key=lambda bidding: bidding.clues, default=None)


def _has_fewer_values(values: Floats, limit: float) -> bool:
    """Return whether there are fewer distinct values than the limit."""
    return distinct_if_few(values, math.ceil(limit) - 1) is not None


def _counts(sample: Sample, name: str, time: str) -> bool:
    """Return whether the column numbers the bids or keeps their time."""
    if names.is_identifier(name) or names.time_rank(name) or glance(sample.column(name), name).kind == "date":
        return True
    if is_index(name, head(sample.table, name)) or _mostly(np.abs(sample.steps(sample.values(name))) == 1):
        return True
    return sample.curves(time, name).counts_time


def _likeness(ends: Floats) -> float:
    """Return a typical one over the greatest: near 1 if many auctions end on the same number."""
    return float(np.quantile(ends, 0.6) / max(ends.max(), TINY))


def _first_that(conditions: dict[str, Bools]) -> str | None:
    """Return the first column whose condition is met in nearly all auctions."""
    return next((name for name, met in conditions.items() if _mostly(met)), None)


def _mostly(met: Bools) -> bool:
    return bool(met.sum() > 0.9 * len(met))
