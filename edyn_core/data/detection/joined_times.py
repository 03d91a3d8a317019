"""Times that take several columns: a date and a clock, a year and a month, a period and a count within it."""

from itertools import permutations

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats
from edyn_core.data.cells.dates import DAY
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection import candidates
from edyn_core.data.detection.behaviour import Curves, Sample
from edyn_core.data.shapes.derived import joined_name
from edyn_core.data.tables import names

_MOST_COUNTERS = 4  # columns that are tried
_MOST_OCCASIONS = 12  # in one period, unless the column is named as a time


def joined_time(sample: Sample, time: str, value: str, taken: tuple[str, ...]) -> str | None:
    """Return the name of the joined time of which `time` is a part, if it needs the other parts."""
    columns, values = candidates.free(sample.table, (value, *taken)), sample.values(value)
    for coarse, *fine in filter(None, (_date_and_clock(sample, columns), _year_and_month(sample, columns))):
        if time in fine or (time == coarse and Curves.of(sample.owner, sample.times(coarse), values).ties):
            return joined_name(coarse, *fine)
    return _period_and_occasion(sample, time, values, columns)


def _date_and_clock(sample: Sample, columns: list[str]) -> list[str]:
    kinds = {name: kind_of(sample.table.data[name]) for name in columns}
    days = [
        name
        for name in columns
        if kinds[name] == "date" and not (_known(sample, name) % DAY).any() and _moves(sample, name)
    ]
    clocks = [name for name in columns if kinds[name] == "duration" and _within(sample, name, 0, DAY)]
    clocks += [name for name in _called("hour", columns) if _within(sample, name, 0, 24)]
    return [days[0], clocks[0]] if days and clocks else []


def _year_and_month(sample: Sample, columns: list[str]) -> list[str]:
    """Return them with the day and the hour, if there are such."""
    years = [name for name in _called("year", columns) if _within(sample, name, 1000, 3000)]
    months = [
        name
        for name in _called("month", columns)
        if kind_of(sample.table.data[name]) == "text" or _within(sample, name, 1, 13)
    ]
    days = [
        name for name in _called("day", columns) + _called("date", columns) if _within(sample, name, 1, 32)
    ]
    if years and months and (days or _moves(sample, years[0])):
        hours = [name for name in _called("hour", columns) if days and _within(sample, name, 0, 24)]
        return [years[0], months[0], *days[:1], *hours[:1]]
    return []


def _period_and_occasion(sample: Sample, time: str, values: Floats, columns: list[str]) -> str | None:
    """As in a diary with several prompts a day, or a market with two sales a month."""
    if Curves.of(sample.owner, sample.times(time), values).ties < 0.3:
        return None
    counters = [name for name in columns if name != time and _is_counter(sample, name)]
    counters.sort(key=lambda name: -names.time_rank(name))
    for other in counters[:_MOST_COUNTERS]:
        for period, occasion in permutations((time, other)):
            if _is_counter(sample, occasion) and _divides(sample, period, occasion, values):
                return joined_name(period, occasion)
    return None


def _is_counter(sample: Sample, name: str) -> bool:
    if kind_of(sample.table.data[name]) != "number":
        return False
    counts = pd.unique(_known(sample, name))
    return not (counts % 1).any() and bool(names.time_rank(name) or 1 < len(counts) <= _MOST_OCCASIONS)


def _divides(sample: Sample, period: str, occasion: str, values: Floats) -> bool:
    """Return whether the occasions follow one another through each period, and on into the next."""
    periods, occasions = pd.factorize(sample.times(period), sort=True)[0], sample.times(occasion)
    both = np.where(periods < 0, np.nan, periods * (np.nanmax(occasions, initial=0) + 1) + occasions)
    curves = Curves.of(sample.owner, both, values)
    if not len(curves.time) or curves.ties > 0.02 or Curves.of(sample.owner, occasions, values).ties < 0.3:
        return False
    unit, finer_unit = names.unit_in(period), names.unit_in(occasion)
    if unit and finer_unit:  # a few hours on each of two test days make two curves, not one
        return 1 / 3 < float(np.nanmax(occasions)) * SECONDS[finer_unit] / SECONDS[unit] <= 1
    if names.time_rank(occasion) and unit in ("days", "weeks", "years"):
        return True
    # The last occasion is then nearer to the next period's first than an occasion is to its own next turn.
    # With replicates the two are alike, and with different subjects it is the other way round.
    turn = curves.follows & (np.diff(periods[curves.order]) != 0)
    by_occasion = np.lexsort((curves.time, occasions[curves.order], curves.owner))
    again = (np.diff(curves.owner[by_occasion]) == 0) & (np.diff(occasions[curves.order][by_occasion]) == 0)
    if not (turn.any() and again.any() and candidates.time_rank(sample, period)):
        return False
    across_turn, to_next = np.diff(curves.ranks)[turn], np.diff(curves.ranks[by_occasion])[again]
    return bool(np.mean(across_turn**2) < 0.75 * np.mean(to_next**2))


def _called(word: str, columns: list[str]) -> list[str]:
    return [name for name in columns if names.bare(name) in (word, f"visit{word}", f"obs{word}")]


def _known(sample: Sample, name: str) -> Floats:
    times = sample.times(name)
    return np.asarray(times[np.isfinite(times)])


def _within(sample: Sample, name: str, low: float, high: float) -> bool:
    known = _known(sample, name)
    return bool(len(known) and known.min() >= low and known.max() < high)


def _moves(sample: Sample, name: str) -> bool:
    return bool(sample.steps(sample.times(name)).any())
