"""A bid history without a header, told by its opening bids and its bidders."""

import numpy as np

from edyn_core.base.arrays import Bools
from edyn_core.data.cells.times import kind_of
from edyn_core.data.detection.behaviour import Sample, head, repeats
from edyn_core.data.detection.candidates import free, is_together
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table

_NEARLY_ALL = 0.9
_FEWEST_ROWS = 30
_LONGEST_DAYS = 10


def unnamed_bids(table: Table) -> dict[str, str]:
    """The settings that read it, or none. No bid is below the opening bid, and a price is near the top."""
    if (
        not all(name.startswith("column ") for name in table.columns)
        or len(table.columns) < 5
        or table.n_rows < _FEWEST_ROWS
    ):
        return {}
    together = [name for name in free(table, ()) if repeats(head(table, name)) and is_together(table, name)]
    if not together:
        return {}
    auction = max(together, key=lambda name: len(groups(head(table, name)).names))
    sample = Sample.of(table, auction)
    if 2 * len(np.unique(sample.owner)) > len(sample.rows):
        return {}
    starts = np.flatnonzero(np.diff(sample.owner, prepend=-1))
    numeric = {
        name: sample.values(name) for name in free(table, (auction,)) if kind_of(table.data[name]) == "number"
    }
    fixed = {name: values[starts] for name, values in numeric.items() if _mostly(sample.steps(values) == 0)}
    moving = [name for name in numeric if name not in fixed]
    bidders = [
        name
        for name in free(table, (auction, *numeric))
        if kind_of(table.data[name]) in ("text", "numbered")
        and (sample.steps(sample.levels(name).astype(float)) != 0).mean() > 0.3
    ]
    times = [
        name
        for name in moving
        if sample.is_ordered(numeric[name])
        and 0 <= np.nanmin(numeric[name]) <= np.nanmax(numeric[name]) <= _LONGEST_DAYS
    ]
    for bid in (name for name in moving if bidders and times and name != times[0]):
        low, top = np.fmin.reduceat(numeric[bid], starts), np.fmax.reduceat(numeric[bid], starts)
        closing = [
            name
            for name, price in fixed.items()
            if ((price > 0.7 * top) & (price <= 1.05 * top)).mean() > _NEARLY_ALL
        ]
        opening = [
            name
            for name, price in fixed.items()
            if name not in closing and ((price > 0) & (price <= low)).mean() > _NEARLY_ALL
        ]
        if opening and _mostly(sample.steps(numeric[bid]) > 0, 0.6):
            found = {
                "id": auction,
                "time": times[0],
                "value": bid,
                "bidder": bidders[0],
                "opening_bid": opening[0],
            }
            return found | ({"closing_price": closing[0]} if closing else {})
    return {}


def _mostly(holds: Bools, share: float = _NEARLY_ALL) -> bool:
    return bool(holds.sum() > share * len(holds))
