"""Times that take several columns: a date and a clock, a year and a month, a period and a count within it."""

from itertools import permutations

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.cells.dates import DAY
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection import candidates
from edyn_core.data.detection.behaviour import Curves, Sample
from edyn_core.data.shapes.derived import joined_name
from edyn_core.data.tables import names

_MOST_COUNTERS = 4  # columns that are tried; a limit on time
# Rules of thumb.
_MOST_OCCASIONS = 12  # in one period, unless the column is named as a time
_MANY_TIES = 0.3  # of the rows: with so many, a column is no time by itself
_FEW_TIES = 0.02  # may be left once the parts are joined


def joined_time(sample: Sample, time: str, value: str, taken: tuple[str, ...]) -> str | None:
    """Return the name of the joined time of which `time` is a part, if it needs the other parts."""
    columns = candidates.free(sample.table, (value, *taken))
    for parts in (_date_and_clock(sample, columns), _year_and_month(sample, columns)):
        if not parts:
            continue
        coarse, *fine = parts
        if time in fine or (time == coarse and sample.curves(coarse, value).tied.any()):
            return joined_name(*parts)
    return _period_and_occasion(sample, time, value, columns)


def _date_and_clock(sample: Sample, columns: list[str]) -> list[str]:
    """Return a column of whole days and one of times of day, or nothing unless there are both."""
    kinds = {name: kind_of(sample.table.data[name]) for name in columns}
    days = [name for name in columns if kinds[name] == "date" and _are_changing_days(sample, name)]
    clocks = [name for name in columns if kinds[name] == "duration" and _within(sample, name, 0, DAY)]
    clocks += _hours(sample, columns)
    return [days[0], clocks[0]] if days and clocks else []


def _are_changing_days(sample: Sample, name: str) -> bool:
    return not (_known(sample, name) % DAY).any() and _moves(sample, name)


def _hours(sample: Sample, columns: list[str]) -> list[str]:
    return [name for name in _called("hour", columns) if _within(sample, name, 0, 24)]


def _year_and_month(sample: Sample, columns: list[str]) -> list[str]:
    """Return the columns of the year and the month, with the day and the hour if there are such."""
    years = [name for name in _called("year", columns) if _within(sample, name, 1000, 3000)]
    months = [
        name
        for name in _called("month", columns)
        if kind_of(sample.table.data[name]) == "text" or _within(sample, name, 1, 13)
    ]
    if not (years and months):
        return []
    named_as_days = _called("day", columns) + _called("date", columns)
    days = [name for name in named_as_days if _within(sample, name, 1, 32)]
    if days:
        return [years[0], months[0], days[0], *_hours(sample, columns)[:1]]
    return [years[0], months[0]] if _moves(sample, years[0]) else []


def _period_and_occasion(sample: Sample, time: str, value: str, columns: list[str]) -> str | None:
    """Return a joined time as of a diary with several prompts a day, or a market with two sales a month."""
    if sample.curves(time, value).tied_share < _MANY_TIES:
        return None
    counters = [name for name in columns if name != time and _is_counter(sample, name)]
    counters.sort(key=lambda name: -names.time_rank(name))
    for other in counters[:_MOST_COUNTERS]:
        for period, occasion in permutations((time, other)):
            if _is_counter(sample, occasion) and _divides(sample, period, occasion, value):
                return joined_name(period, occasion)
    return None


def _is_counter(sample: Sample, name: str) -> bool:
    if kind_of(sample.table.data[name]) != "number":
        return False
    counts = pd.unique(_known(sample, name))
    return not (counts % 1).any() and bool(names.time_rank(name) or 1 < len(counts) <= _MOST_OCCASIONS)


def _divides(sample: Sample, period: str, occasion: str, value: str) -> bool:
    """Return whether the occasions follow one another through each period, and on into the next."""
    periods, _ = pd.factorize(sample.times(period), sort=True)
    occasions = sample.times(occasion)
    period_length = np.nanmax(occasions, initial=0) + 1
    joined = np.where(periods < 0, np.nan, periods * period_length + occasions)
    curves = Curves.of(sample.owner, joined, sample.values(value))
    if not len(curves.time) or curves.tied_share > _FEW_TIES:
        return False
    if sample.curves(occasion, value).tied_share < _MANY_TIES:
        return False
    unit, finer_unit = names.unit_in(period), names.unit_in(occasion)
    if unit and finer_unit:  # a few hours on each of two test days make two curves, not one
        return 1 / 3 < float(np.nanmax(occasions)) * SECONDS[finer_unit] / SECONDS[unit] <= 1
    if names.time_rank(occasion) and unit in ("days", "weeks", "years"):
        return True
    if not candidates.time_rank(sample, period):
        return False
    return _runs_on_across_periods(curves, periods[curves.order], occasions[curves.order])


def _runs_on_across_periods(curves: Curves, periods: Ints, occasions: Floats) -> bool:
    """Return whether a period's last value is nearer to the next one's first than an occasion's to its next.

    With replicates the two are alike, and with different subjects it is the other way round.
    """
    new_period = curves.follows & (np.diff(periods) != 0)
    by_occasion = np.lexsort((curves.time, occasions, curves.owner))
    same_occasion = (np.diff(curves.owner[by_occasion]) == 0) & (np.diff(occasions[by_occasion]) == 0)
    if not (new_period.any() and same_occasion.any()):
        return False
    into_new_period = np.diff(curves.ranks)[new_period]
    to_same_occasion = np.diff(curves.ranks[by_occasion])[same_occasion]
    return bool(np.mean(into_new_period**2) < 0.75 * np.mean(to_same_occasion**2))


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
