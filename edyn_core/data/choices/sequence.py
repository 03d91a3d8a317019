"""The steps that complete a reading, one after another.

A step leaves alone whatever is already set, so a reading with everything written out is not guessed at.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from edyn_core.data.choices.bids import choose_price_rule, choose_replay
from edyn_core.data.choices.columns import choose_columns, choose_decimal_mark, spell_column_names
from edyn_core.data.choices.measures import choose_filter
from edyn_core.data.choices.source import choose_source
from edyn_core.data.choices.time_axis import choose_axis, choose_date_order, choose_scale, choose_start
from edyn_core.data.reading import Reading
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

# A step returns the reading with its own choices made, and appends its remarks to the list.
Step = Callable[[Table, Reading, list[str]], Reading]


def choose(table: Table, reading: Reading) -> tuple[Reading, list[str]]:
    """Return the reading with every automatic choice made, and remarks on the guesses among them."""
    remarks: list[str] = []
    for step in _steps(reading):
        reading = step(table, reading, remarks)
    return reading, remarks


def resolve(table: Table, reading: Reading) -> Reading:
    """Return the reading with every automatic choice that can be made. A step that fails is skipped."""
    for step in _steps(reading):
        with suppress(DataError):
            reading = step(table, reading, [])
    return reading


def _steps(given: Reading) -> tuple[Step, ...]:
    return (
        choose_source,
        spell_column_names,
        choose_columns,
        choose_replay,
        choose_filter,
        choose_decimal_mark,
        choose_start,
        choose_date_order,
        partial(choose_price_rule, replay_asked_for=bool(given.replay)),
        choose_axis,
        choose_scale,
    )
