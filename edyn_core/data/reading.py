"""The settings that turn a file into observations."""

from collections.abc import Iterable, Mapping, Set
from typing import Any, Literal

from pydantic import Field, field_validator

from edyn_core.base.options import Options
from edyn_core.data.tables.names import TimeUnit

Decimal = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first"]
PriceRule = Literal["proxy", "highest", "lowest"]
NAMES = ("value_name", "time_name", "unit_name")  # the fields that change only what things are called
LONGEST_NAME = 60  # characters: a rule of thumb


class Reading(Options):
    """How to read a table. A field left at ``None`` is detected."""

    sheet: str | None = None
    """Sheet of a workbook, or member of a zip archive; * stacks all those with the same columns."""
    cells: str | None = Field(default=None, max_length=40)
    """Block of the sheet or text file that is the table, header included, such as B52:CU82."""
    encoding: str | None = None
    """Text encoding, such as cp1252."""
    decimal: Decimal | None = None
    """Decimal mark."""
    date_order: DateOrder | None = None
    """Meaning of a date such as 01/02/2024."""
    shape: Literal["long", "wide", "columns"] | None = None
    """Long has a row per measurement, wide a row per subject, and columns a column per subject."""
    id: str | None = None
    """Column that names the subject, or several, as in 'site + id'."""
    time: str | None = None
    """Column of times, or several, as in 'date + clock'."""
    value: str | None = None
    """Column of measurements. In a wide table, any one of their columns."""
    where: tuple[tuple[str, str], ...] | None = Field(default=None, max_length=50)
    """Keep the rows in which a column has a value. Several values of one column are alternatives."""
    replay: bool | None = None
    """Replay a bid history to the live price. Set without a price_rule, it takes rising bids as eBay's."""
    price_rule: PriceRule | None = None
    """The price in a replay: by eBay's rule for proxy bids, or the highest or the lowest bid so far."""
    bidder: str | None = None
    """Column of bidders, for the replay."""
    opening_bid: str | None = None
    """Column of opening bids, for the replay."""
    closing_price: str | None = None
    """Column of closing prices."""
    settle: bool | None = None
    """Make the replay end on the closing price, and leave out auctions whose bids cannot."""
    hold: bool | None = None
    """A value holds until the subject's next row, as a price on show or a dose does."""
    duration: str | None = None
    """Column that holds each auction's or subject's full length."""
    log: bool | None = None
    """Analyse the natural logarithm of the values."""
    time_unit: TimeUnit | None = None
    """Unit of the analysis. Dates, durations and bid times are converted to it."""
    origin: Literal["calendar", "first", "start", "end"] | None = None
    """Count time from the calendar, each subject's first row, the start column, or an auction's end."""
    start: str | None = None
    """Column that holds each subject's starting time."""
    end: str | None = None
    """Column of each auction's end. Without one, the last dated bid is, and other times are time left."""
    epoch: str | None = None
    """Date from which calendar time is counted, such as 2024-01-31."""
    rescale: bool | None = None
    """Put each subject's time on a common scale from 0 to 1."""
    exclude: tuple[str, ...] = Field(default=(), max_length=1000)
    """Subjects to leave out."""
    value_name: str | None = Field(default=None, max_length=LONGEST_NAME)
    """What to call the measurement in plots and sentences, such as 'weight (kg)'."""
    time_name: str | None = Field(default=None, max_length=LONGEST_NAME)
    """What to call the time."""
    unit_name: str | None = Field(default=None, max_length=LONGEST_NAME)
    """What to call the unit of time, such as 'weeks'. Nothing is converted."""

    @field_validator("where", mode="before")
    @classmethod
    def _pairs(cls, where: Any) -> Any:
        # A mapping from each column to one value or several is accepted too.
        if not isinstance(where, Mapping):
            return where
        return [(column, value) for column, values in where.items() for value in _texts(values)]

    @field_validator("exclude", mode="before")
    @classmethod
    def _subjects(cls, exclude: Any) -> list[str]:
        return [] if exclude is None else _texts(exclude)


def _texts(values: Any) -> list[str]:
    """Return one value or several as a list, spelled as in a table."""
    from edyn_core.data.tables.column import as_text  # the command's help has no use for pandas

    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return [as_text(values)]
    texts = [as_text(value) for value in values]
    return sorted(texts) if isinstance(values, Set) else texts
