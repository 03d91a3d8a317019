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
    a, b = (groups(head(table, name)).codes for name in (inner, outer))
    both = (a >= 0) & (b >= 0)
    return len(pd.unique(a[both] * (b.max() + 1) + b[both])) <= 1.02 * len(pd.unique(a[both]))


def name_the_same(table: Table, one: str, other: str) -> bool:
    """Return whether they are as a code and its description, even if some are spelt in two ways."""
    fewer, more = sorted((one, other), key=lambda name: n_levels(table, name))
    return n_levels(table, more) <= 1.5 * n_levels(table, fewer) and nests(table, more, fewer)


def same_clock(sample: Sample, one: str, other: str) -> bool:
    """Return whether two times put each subject's rows in one order, or in the reverse."""
    first, second = sample.times(one), sample.times(other)
    unless_both = np.where(np.isfinite(first + second), 0, np.nan)
    ours, theirs = (np.sign(sample.steps(times + unless_both)) for times in (first, second))
    both, either = (ours != 0) & (theirs != 0), (ours != 0) | (theirs != 0)
    # One may be coarser, as a date is beside its moment, but it must move at most of the steps.
    return bool(both.sum() > 0.75 * either.sum() and abs((ours * theirs)[both].mean()) > 0.9)
