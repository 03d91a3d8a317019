"""The shape of the table, its columns of subject, time and value, and their decimal mark."""

from edyn_core.base.wording import quoted
from edyn_core.data.auctions import bid_histories
from edyn_core.data.cells.numbers import decimal_mark
from edyn_core.data.cells.times import kind_of
from edyn_core.data.choices.filling import fill_open
from edyn_core.data.choices.measures import several_curves
from edyn_core.data.choices.roles import ROLES, main_columns
from edyn_core.data.detection.conventions import known
from edyn_core.data.detection.long import likeliest
from edyn_core.data.detection.matrix import time_of_columns, wide_subject
from edyn_core.data.detection.ranking import best_reading
from edyn_core.data.reading import Reading
from edyn_core.data.shapes import wide
from edyn_core.data.shapes.derived import MOST_PARTS, extended, joined_name, parts_of
from edyn_core.data.shapes.long import as_long
from edyn_core.data.tables.column import groups
from edyn_core.data.tables.table import Table

_COLUMN_FIELDS = ("id", "time", "value", "start", "bidder", "opening_bid", "closing_price", "duration", "end")


def spell_column_names(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Spell the columns that the user has named as the table does. Raises DataError if one is not there."""
    given = {field: getattr(reading, field) for field in _COLUMN_FIELDS}
    present = {field: table.present_name(name) for field, name in given.items() if name}
    reading = reading.replace(**present)
    spelt = {
        field: table.find(getattr(reading, field))
        for field in _COLUMN_FIELDS
        if _must_be_a_column(table, reading, field)
    }
    return reading.replace(**spelt)


def _must_be_a_column(table: Table, reading: Reading, field: str) -> bool:
    """Return whether the field is set, and names neither a derived column nor a series of columns."""
    name = getattr(reading, field)
    if name is None:
        return False
    if reading.shape == "wide" and field in ("time", "value"):
        return False
    if field in ("id", "time"):
        return not parts_of(table, name)
    if field == "value" and name and reading.shape is None:
        may_be_a_stem = not table.has(name) and bool(wide.families(table))
        return not may_be_a_stem
    return True


def choose_columns(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Choose the shape, and whatever the user has left open of subject, time and value."""
    if reading.shape in (None, "long") and not _has_all_roles(reading):
        reading = _guess_roles(table, reading, remarks)
    if reading.shape == "wide":
        return _wide_columns(table, reading, remarks)
    if reading.shape == "columns":
        time = reading.time or time_of_columns(table) or table.columns[0]
        return reading.replace(id=None, time=time, value=None)
    return reading


def _has_all_roles(reading: Reading) -> bool:
    return bool(reading.id and reading.time and reading.value)


def _guess_roles(table: Table, given: Reading, remarks: list[str]) -> Reading:
    """Fill the open roles by the columns' names, and any that remain by how their cells behave."""
    reading = _roles_by_name(table, given)
    if not _has_all_roles(reading):
        reading = _roles_by_behaviour(table, reading, remarks)
    guesses = [
        f"{quoted(getattr(reading, field))} as the {role}"
        for field, role in ROLES.items()
        if getattr(reading, field) and not getattr(given, field)
    ]
    if guesses and reading.shape == "long":
        convention = known(table)
        how = f"by the conventions of {convention.name}" if convention.name else "automatically"
        remarks.append(f"Columns were chosen {how}: {', '.join(guesses)}.")
    return reading


def _roles_by_name(table: Table, reading: Reading) -> Reading:
    """Fill the open roles from the names that are usual in a bid history, or from a known convention."""
    bid_columns = bid_histories.bid_columns(table)
    if bid_columns.bid:
        usual = {"id": bid_histories.lot_column(table), "time": bid_columns.time, "value": bid_columns.bid}
    else:
        convention = known(table)
        usual = {"id": convention.id, "time": convention.time, "value": convention.value}
    taken = (reading.id, reading.time, reading.value)
    choices = {
        field: name for field, name in usual.items() if not getattr(reading, field) and name not in taken
    }
    return reading.replace(**choices)


def _roles_by_behaviour(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    bid_columns = bid_histories.bid_columns(table)
    taken = (
        reading.start,
        reading.end,
        bid_columns.bidder,
        bid_columns.opening_bid,
        bid_columns.closing_price,
    )
    best, warnings = best_reading(table, reading, taken)
    remarks += warnings
    if best and best.signs.bids:
        remarks.append("The columns behave as those of a bid history, and were read as one.")
    choices = dict(best.settings if best else likeliest(table, reading))
    choices.pop("price_rule", None)  # a later step has more evidence for it, and gives the reason
    return fill_open(reading, **choices)


def _wide_columns(table: Table, given: Reading, remarks: list[str]) -> Reading:
    """Choose a wide table's subject and first column of values. A time is kept only for paired series."""
    subject = given.id or None
    # A link has every choice written out, so if it names no subject, they were named by their lines.
    is_written_out = bool(given.decimal and given.origin and given.where is not None)
    if subject is None and not is_written_out:
        subject = wide_subject(table)
    _, family = wide.family_of(table, given.value)
    has_paired_times = any(given.time in other for other in wide.families(table).values() if other != family)
    reading = given.replace(
        id=subject,
        time=given.time if has_paired_times else None,
        value=next(name for name in family if name != subject),
    )
    if given.id is None:
        reading = reading.replace(id=_subject_naming_each_row(table, reading))
        named_by = f"column {quoted(reading.id)}" if reading.id else "their line"
        remarks.append(f"Subjects are named by {named_by}.")
    return reading


def _subject_naming_each_row(table: Table, reading: Reading) -> str | None:
    """Return a wide table's subject with the further columns that it needs, or None if none will do."""
    subject = reading.id
    if not subject:
        return subject
    parts = [subject]
    while True:
        split = several_curves(table, reading.replace(id=subject))
        if split is None or split.by_measure:
            break
        if len(parts) == MOST_PARTS or split.column not in table.data:
            return None
        parts = sorted([*parts, split.column], key=table.columns.index)
        subject = joined_name(*parts)
    # Rows that still share a name must be one subject's measures.
    if len(parts) == 1 or split is not None:
        return subject
    n_subjects = len(groups(extended(table, subject, None).data[subject]).names)
    return subject if n_subjects == table.n_rows else None


def choose_decimal_mark(table: Table, reading: Reading, remarks: list[str]) -> Reading:
    """Choose the decimal mark that the values and the other columns of numbers in use show."""
    long, long_reading = as_long(table, reading)
    columns = main_columns(long, long_reading)
    if reading.decimal:
        return reading
    others = [
        name
        for name in (columns.time, reading.start, reading.opening_bid)
        if name and name in long.data and kind_of(long.data[name]) == "number"
    ]
    return reading.replace(decimal=decimal_mark(long, [columns.value, *others]))
