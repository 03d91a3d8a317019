"""What the controls need to know, which is there even when no fit is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from edyn_core.data.observations import Observations
from edyn_core.data.reading import Reading
from edyn_core.data.tables.ambiguous import Chosen
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError
from edyn_core.estimation.model import BANDWIDTHS, Choice, Method
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Settings

# Settings that mean nothing once the time axis, or the set of subjects, is another.
IN_TIME_UNITS = ("window", *BANDWIDTHS, "at", "pin", "solve_from", "cutoff", "new_subject", "flip")
OF_SUBJECTS = ("subject", "exclude", "group", "group_a", "group_b", "restore", "drivers")


class Candidate(NamedTuple):
    """One way to read a table."""

    settings: Chosen
    data: Observations | str  # what they give, or why they give nothing


Readings = Mapping[str, Candidate]  # those to choose from, by their titles


@dataclass
class State:
    """The pipeline as far as it got. Each field is filled only if those above it are."""

    settings: Settings
    method: Method  # whose controls are shown
    table: Table | None = None
    reading: Reading | None = None  # with every automatic choice that could be made
    data: Observations | None = None
    window: tuple[float, float] | None = None
    choices: Mapping[str, Choice] = field(default_factory=dict)
    analysis: Analysis | None = None
    error: DataError | None = None  # why it got no further
    readings: Readings = field(default_factory=dict)
    damaged: bool = False  # the error is in the settings themselves
