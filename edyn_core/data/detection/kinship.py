"""How two columns stand to one another: as names of the same things, as group and members, as clocks."""

import numpy as np
import pandas as pd

from edyn_core.data.detection.behaviour import Sample, head
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table


def n_levels(table: Table, name: str) -> int:
    return len(groups(head(table, name)).names)


def nests(table: Table, inner: str, outer: str) -> bool:
    """Return whether the rows of each value of `inner` have one value of `outer`, a few slips aside."""
    inner_codes = groups(head(table, inner)).codes
    outer_codes = groups(head(table, outer)).codes
    both = (inner_codes >= 0) & (outer_codes >= 0)
    pairs = inner_codes[both] * (outer_codes.max() + 1) + outer_codes[both]
    return len(pd.unique(pairs)) <= 1.02 * len(pd.unique(inner_codes[both]))


def name_the_same(table: Table, one: str, other: str) -> bool:
    """Return whether they are as a code and its description, even if some are spelt in two ways."""
    fewer, more = sorted((one, other), key=lambda name: n_levels(table, name))
    return n_levels(table, more) <= 1.5 * n_levels(table, fewer) and nests(table, more, fewer)


def same_clock(sample: Sample, one: str, other: str) -> bool:
    """Return whether two times put each subject's rows in one order, or in the reverse."""
    first, second = sample.times(one), sample.times(other)
    both_known = np.isfinite(first) & np.isfinite(second)
    first_way = np.sign(sample.steps(np.where(both_known, first, np.nan)))
    second_way = np.sign(sample.steps(np.where(both_known, second, np.nan)))
    both_move = (first_way != 0) & (second_way != 0)
    either_moves = (first_way != 0) | (second_way != 0)
    # One may be coarser, as a date is beside its moment, but it must move at most of the steps.
    if both_move.sum() <= 0.75 * either_moves.sum():
        return False
    return bool(abs((first_way * second_way)[both_move].mean()) > 0.9)
