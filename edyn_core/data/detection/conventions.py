"""What the common exports call their columns. Names are matched whole, in any letter case."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from edyn_core.data.cells.numbers import numbers
from edyn_core.data.filters import Where
from edyn_core.data.shapes.derived import study_days_name
from edyn_core.data.tables.column import EMPTY, groups
from edyn_core.data.tables.table import Table


@dataclass(frozen=True)
class Convention:
    """Each tuple holds patterns, the preferred first. A part without any is left to detection."""

    name: str
    marks: tuple[str, ...]  # columns that such a table always has
    id: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    value: tuple[str, ...] = ()
    measure: tuple[str, ...] = ()  # says what each row measures
    observed: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the cells of real observations


CONVENTIONS = (
    Convention(
        "CDISC ADaM",
        marks=("USUBJID", "AVAL"),
        id=("USUBJID",),
        time=("AFRLT", "NFRLT", "ADY", "ADTM", "ADT", "AVISIT", "AVISITN"),
        value=("AVAL",),
        measure=("PARAMCD", "PARAM"),
        observed={"DTYPE": (EMPTY,)},  # other rows are derived, such as a value carried forward
    ),
    Convention(
        "CDISC SDTM",
        marks=("USUBJID", "..STRESN"),
        id=("USUBJID",),
        time=("..DY", "..DTC", "VISITDY", "VISITNUM"),
        value=("..STRESN",),
        measure=("..TESTCD", "..TEST"),
    ),
    Convention(
        "NONMEM",
        marks=("#?ID", "TIME", "DV"),
        id=("#?ID",),
        time=("TIME",),
        value=("DV",),
        measure=("DVID", "CMT"),
        observed={"EVID": ("0", EMPTY), "MDV": ("0", EMPTY), "AMT": ("0", EMPTY)},
    ),
    Convention(
        "REDCap", marks=("redcap_event_name",), id=("record_id", "study_id", "participant_id", "subject_id")
    ),
)
_STUDY_DAY = re.compile(r"(A|..|VISIT)DY", re.IGNORECASE)  # CDISC has no day 0


@dataclass(frozen=True)
class ConventionalColumns:
    """A convention's columns in one table."""

    name: str = ""
    id: str | None = None
    time: str | None = None
    value: str | None = None
    measure: str | None = None
    where: Where = ()


def known(table: Table) -> ConventionalColumns:
    """Return the columns of the first convention that the table follows, if any."""
    for convention in CONVENTIONS:
        if all(_first_column(table, (mark,)) for mark in convention.marks):
            return _columns_of(table, convention)
    return ConventionalColumns()


def _columns_of(table: Table, convention: Convention) -> ConventionalColumns:
    time = _first_column(table, convention.time)
    if time and _STUDY_DAY.fullmatch(time):
        time = study_days_name(time)
    where: Where = ()
    for pattern, cells in convention.observed.items():
        if name := _first_column(table, (pattern,)):
            where += _kept(table, name, cells)
    return ConventionalColumns(
        convention.name,
        id=_first_column(table, convention.id),
        time=time,
        value=_first_column(table, convention.value),
        measure=_first_column(table, convention.measure),
        where=where,
    )


def _first_column(table: Table, patterns: tuple[str, ...]) -> str | None:
    """Return the column that matches the earliest pattern, among those that are not empty."""
    for pattern in patterns:
        for name in table.columns:
            if (
                re.fullmatch(pattern, name, re.IGNORECASE)
                and not numbers(table.data[name].sample()).empty.all()
            ):
                return name
    return None


def _kept(table: Table, name: str, cells: tuple[str, ...]) -> Where:
    """Return a filter for these cells in the table's spelling, unless it would keep every row, or none."""
    levels = groups(table.data[name])
    present = list(levels.names)
    if (levels.codes < 0).any():
        present.append(EMPTY)
    kept = [cell for cell in present if re.sub(r"[.,]0+$", "", cell) in cells]
    return tuple((name, cell) for cell in kept) if len(kept) < len(present) else ()
