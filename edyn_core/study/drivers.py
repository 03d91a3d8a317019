"""The columns that can join the equation, and their values on the analysis' own clock."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Floats, Texts
from edyn_core.base.cache import cached
from edyn_core.base.wording import quoted, quoted_list
from edyn_core.data.cells.times import kind_of
from edyn_core.data.covariates import subject_covariates
from edyn_core.data.detection.behaviour import Sample
from edyn_core.data.detection.candidates import free, is_measurement
from edyn_core.data.observations import Observations
from edyn_core.data.observe import observe
from edyn_core.data.reading import Reading
from edyn_core.data.shapes.long import as_long
from edyn_core.data.shapes.wide import families
from edyn_core.data.tables import names
from edyn_core.data.tables.column import EMPTY, natural_key
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError
from edyn_core.estimation.series import Series
from edyn_core.inference.equation import OWN_TERMS, Equation, equation
from edyn_core.study.cleaning import cleaned
from edyn_core.study.settings import Settings

_MOST_OFFERED = 60  # columns that are looked at: a limit on time


class _Fixed(NamedTuple):
    """A driver that does not change over time."""

    values: Floats  # one for each subject
    meaning: str = ""  # what the numbers are, if the name does not say


@cached
def _fixed(table: Table, data: Observations) -> dict[str, _Fixed]:
    """Return the columns that give each subject one number."""
    drivers = {name: _Fixed(values) for name, values in subject_covariates(table, data).items()}
    for name, groups in data.categories.items():
        if name in table.data and kind_of(table.data[name]) == "number":
            drivers[name] = _Fixed(pd.to_numeric(pd.Series(groups), errors="coerce").to_numpy(float))
        has_numbers = name in drivers and np.isfinite(drivers[name].values).any()
        if not has_numbers and (indicator := _indicator(groups)):
            drivers[name] = indicator
    opening = data.reading.opening_bid
    if data.reading.log and opening and opening in drivers:
        bids = drivers[opening].values
        drivers[opening] = _Fixed(np.log(np.where(bids > 0, bids, np.nan)), "its logarithm, as the price is")
    return {name: driver for name, driver in drivers.items() if np.isfinite(driver.values).any()}


def _indicator(groups: Texts) -> _Fixed | None:
    """Return two groups as 0 and 1, or None if there are not just two."""
    levels = sorted(set(groups) - {EMPTY}, key=natural_key)
    if len(levels) != 2:
        return None
    zero, one = levels
    return _Fixed(np.where(groups == EMPTY, np.nan, groups == one), f"1 for {one} and 0 for {zero}")


@cached
def _measured(table: Table, data: Observations) -> dict[str, Reading]:
    """Return how to read each driver that is measured over time."""
    if data.reading.replay or data.reading.shape == "columns":
        return {}
    plain = data.reading.replace(log=False, replay=False, value_name=None)
    columns = (
        _other_series(table, data.reading) if data.reading.shape == "wide" else _other_columns(table, data)
    )
    by_filter = {name: plain.replace(where=where) for name, where in _other_measures(table, data).items()}
    by_column = {name: plain.replace(value=column) for name, column in columns.items()}
    return by_filter | by_column


def _other_measures(table: Table, data: Observations) -> dict[str, list[tuple[str, str]]]:
    """Return the filters that pick each other measure, if the last filter picks one of a stacked table."""
    where = data.reading.where
    if not where:
        return {}
    column, _ = where[-1]
    levels = table.levels.get(column)
    if not levels or column in data.categories or not _varies_within_subjects(table, data.reading, column):
        return {}
    other_filters = [(name, level) for name, level in where if name != column]
    return {level: [*other_filters, (column, level)] for level in levels if (column, level) not in where}


def _other_series(table: Table, reading: Reading) -> dict[str, str]:
    """Return the first column of each other series of a wide table."""
    return {
        stem.strip("[]"): next(iter(family))
        for stem, family in families(table).items()
        if reading.value not in family and reading.time not in family
    }


def _other_columns(table: Table, data: Observations) -> dict[str, str]:
    """Return the other columns of measurements in a long table, each under its own name."""
    reading = data.reading
    long, _ = as_long(table, reading)
    sample = Sample.of(long, reading.id or "")
    taken = (reading.id, reading.time, reading.value, *_fixed(table, data))
    return {
        name: name
        for name in free(table, taken)[:_MOST_OFFERED]
        if kind_of(table.data[name]) == "number"
        and not names.subject_rank(name)
        and is_measurement(sample, name, reading.time or "")
    }


def _varies_within_subjects(table: Table, reading: Reading, column: str) -> bool:
    """Return whether a filter on this column picks among the rows of each subject, not among the subjects."""
    long, columns = as_long(table, reading)
    sample = Sample.of(long, columns.id or "")
    return bool(sample.steps(sample.levels(column).astype(float)).any())


def offered(table: Table, data: Observations) -> list[str]:
    """Return the names of the columns that can serve as drivers."""
    return [name for name in (*_measured(table, data), *_fixed(table, data)) if name not in OWN_TERMS]


@cached
def driven(table: Table, data: Observations, settings: Settings) -> Equation:
    """Return the extended equation. `settings` are those of the reference fit, with drivers and order."""
    assert settings.model.window is not None
    fixed, measured = _fixed(table, data), _measured(table, data)
    drivers: dict[str, Series] = {}
    notes = []
    for name in settings.study.drivers:
        if name in fixed:
            drivers[name] = fixed[name].values
            if fixed[name].meaning:
                notes.append(f"The driver {quoted(name)} is {fixed[name].meaning}.")
        else:
            series = _on_clock_of(data, table, measured[name])
            drivers[name] = cleaned(series, settings.replace(restore=(), within=None))
    result = equation(data, settings.model.window, settings.model.grid_size, drivers, settings.study.order)
    return replace(result, notes=(*result.notes, *notes))


def check_names(drivers: tuple[str, ...], choices: list[str]) -> None:
    if unknown := [name for name in drivers if name not in choices]:
        cure = f"Choose from {quoted_list(choices, 30)}." if choices else "This table has none."
        raise DataError(
            f"{quoted(unknown[0])} cannot be a driver: that takes a second measurement, a number that is "
            f"fixed for a subject, or a column with two values. {cure}"
        )


def _on_clock_of(data: Observations, table: Table, reading: Reading) -> Observations:
    """Return a driver's observations, with their times counted as those of `data` are.

    Where time is counted from a subject's own rows, a driver's first row may not be the first of all. So
    both are read by the calendar, and each subject's times are mapped as its first and last value were.
    """
    if not (reading.origin == "first" or reading.rescale):
        return observe(table, reading)
    by_calendar = {"origin": "calendar", "rescale": False, "epoch": None}
    main = observe(table, data.reading.replace(**by_calendar))
    driver = observe(table, reading.replace(**by_calendar))
    driver = driver.keep_subjects(pd.Index(driver.subjects).isin(data.subjects))

    first_rows, last_rows = data.offsets[:-1], data.offsets[1:] - 1
    dates_by_line = pd.Series(main.time, [main.subjects[main.owner], main.lines]).groupby(level=[0, 1])
    first_lines = pd.MultiIndex.from_arrays([data.subjects, data.lines[first_rows]])
    last_lines = pd.MultiIndex.from_arrays([data.subjects, data.lines[last_rows]])
    first_date = dates_by_line.min().reindex(first_lines).to_numpy()
    last_date = dates_by_line.max().reindex(last_lines).to_numpy()

    first_time, last_time = data.time[first_rows], data.time[last_rows]
    scale = np.ones(len(data.subjects))
    if reading.rescale:
        np.divide(last_time - first_time, last_date - first_date, out=scale, where=last_date > first_date)
    subject = pd.Index(data.subjects).get_indexer(pd.Index(driver.subjects))[driver.owner]
    return replace(driver, time=first_time[subject] + (driver.time - first_date[subject]) * scale[subject])
