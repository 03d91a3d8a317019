"""Numbers that belong to a subject as a whole, such as an opening bid or an age at entry."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.base.wording import number
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.cells.times import kind_of
from edyn_core.data.observations import Observations
from edyn_core.data.tables import names
from edyn_core.data.tables.column import EMPTY
from edyn_core.data.tables.table import Table

SPLITS = {"halves": 2, "thirds": 3}
_MOST_COLUMNS = 50  # that are looked at: a limit on time
_MOSTLY = 0.95  # rule of thumb: so many of the rows must agree with their subject's first


@cached
def subject_covariates(table: Table, data: Observations) -> dict[str, Floats]:
    """Return each subject's number, for every column that varies between subjects but not within them."""
    table_rows = np.minimum(np.searchsorted(table.lines, data.lines), table.n_rows - 1)
    covariates = {}
    for name in _free_columns(table, data):
        column = table.data[name]
        may_be_a_time = data.reading.shape == "wide" and any(map(str.isdigit, name))
        if may_be_a_time or kind_of(column) != "number":
            continue
        by_row = numbers(column).read(data.reading.decimal)[column.codes[table_rows]]
        by_subject = by_row[data.offsets[:-1]]
        is_constant_within = (by_row == np.repeat(by_subject, data.counts)).mean() >= _MOSTLY
        if is_constant_within and len(np.unique(by_subject[np.isfinite(by_subject)])) > 1:
            covariates[name] = by_subject
    return covariates


def _free_columns(table: Table, data: Observations) -> list[str]:
    """Return the first columns that have no other role. A closing price is an outcome, and so is left out."""
    reading = data.reading
    taken = (reading.id, reading.time, reading.value, reading.closing_price, *data.categories)
    free = [name for name in table.columns if name not in taken and not names.subject_rank(name)]
    return free[:_MOST_COLUMNS]


@cached
def with_split(table: Table, data: Observations, column: str, split: str) -> Observations:
    """Return the data with the covariate, cut at its quantiles, as their category. `split_name` names it."""
    values = subject_covariates(table, data)[column]
    n_groups = SPLITS[split]
    cuts = np.unique(np.nanquantile(values, np.arange(1, n_groups) / n_groups, method="lower"))
    cut_texts = [number(cut, digits=6) for cut in cuts]
    titles = [
        f"up to {cut_texts[0]}",
        *(f"{low} to {high}" for low, high in pairwise(cut_texts)),
        f"over {cut_texts[-1]}",
        EMPTY,  # last, for the group −1
    ]
    group = np.where(np.isnan(values), -1, np.searchsorted(cuts, values))
    return replace(data, categories={split_name(column, split): np.array(titles, dtype=object)[group]})


def split_name(column: str, split: str) -> str:
    return f"{column}, in {split}"


def column_of_split(name: str) -> str | None:
    """Return the column in a `split_name`, or None if the name is not one."""
    column, _, split = name.rpartition(", in ")
    return column if column and split in SPLITS else None
