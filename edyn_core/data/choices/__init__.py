"""The automatic choices of a reading. `sequence` lists the steps in the order in which they are made."""

from edyn_core.data.choices.measures import measure_of, several_curves
from edyn_core.data.choices.roles import main_columns
from edyn_core.data.choices.sequence import choose, resolve
from edyn_core.data.choices.time_axis import birth_column

__all__ = ["birth_column", "choose", "main_columns", "measure_of", "resolve", "several_curves"]
