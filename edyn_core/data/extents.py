"""The full length of each auction or subject among sorted rows: as a column states it, or as the bids show.

Lengths are returned in the unit of the file's times.
"""

from functools import cache

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import number, quoted
from edyn_core.data.auctions import bid_histories, lengths
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.reading import Reading
from edyn_core.data.rows import Rows
from edyn_core.data.tables.names import TimeUnit
from edyn_core.data.tables.table import Table
from edyn_core.errors import DataError

_ROUNDING = 1e-6  # relative: a bid that is no later than this after the stated end is not late
# Rules of thumb.
_LONGEST_SOFT_CLOSE = 2  # times the stated length: a soft close does not double an auction
_LONG_BIDDING = 0.9  # the quantile of the lengths of the bidding that a stated length must have room for
_MOST_LISTED = 5  # lengths, in a remark


def full_lengths(
    rows: Rows, table: Table, reading: Reading, file_unit: TimeUnit | None, remarks: list[str]
) -> Floats | None:
    """Return the lengths of auctions, or those that are stated for subjects to be rescaled. Else None."""
    if bid_histories.reads_bids(table, reading):
        if file_unit and rows.time.max() > 0:
            return _auction_lengths(rows, table, reading, file_unit, remarks)
        return None
    if not (reading.rescale and reading.duration):
        return None
    unit = file_unit or "seconds"
    stated = _stated_seconds(rows, table, reading, unit, bidding_seconds=None)
    if not np.isfinite(stated).all():
        raise DataError(f"Column {quoted(reading.duration)} lacks some subjects' duration. Fill it in.")
    return stated / SECONDS[unit]


def _auction_lengths(
    rows: Rows, table: Table, reading: Reading, file_unit: TimeUnit, remarks: list[str]
) -> Floats:
    seconds_per_unit = SECONDS[file_unit]
    last_bids = rows.at_last(rows.time) * seconds_per_unit
    stated = _stated_seconds(rows, table, reading, file_unit, bidding_seconds=last_bids)
    if np.isfinite(stated).all():
        return _with_soft_close(rows, stated / seconds_per_unit, reading, remarks)
    apparent = lengths.apparent(rows.time * seconds_per_unit, rows.offsets)
    if np.isnan(stated).all():
        remarks.append(f"Judging by their last bids, the auctions last {_in_words(apparent)}.")
    return np.where(np.isnan(stated), apparent, stated) / seconds_per_unit


def count_up(
    rows: Rows, table: Table, reading: Reading, file_unit: TimeUnit | None, remarks: list[str]
) -> Floats:
    """Turn the time left into the time since each auction began, and return the auctions' lengths."""
    if file_unit is None:
        raise DataError("The time left is too long for an auction. Name its unit in the column's name.")
    seconds_per_unit = SECONDS[file_unit]
    seconds_left = rows.time * seconds_per_unit
    if not seconds_left.max() > 0:
        raise DataError("No time comes before the end. Choose another end column, or another origin.")
    left_at_first_bids = np.maximum.reduceat(seconds_left, rows.offsets[:-1])
    length = _stated_seconds(rows, table, reading, file_unit, bidding_seconds=left_at_first_bids)
    if not np.isfinite(length).all():
        apparent = lengths.from_first_bids(left_at_first_bids)
        remarks.append(f"Judging by their first bids, the auctions last {_in_words(np.array([apparent]))}.")
        length = np.where(np.isnan(length), apparent, length)
    rows.time = (rows.repeat(length) - seconds_left) / seconds_per_unit
    rows.sort()
    remarks.append("Time is each auction's length less the time that was left.")
    return _with_soft_close(rows, length / seconds_per_unit, reading, remarks)


def _stated_seconds(
    rows: Rows, table: Table, reading: Reading, file_unit: TimeUnit, bidding_seconds: Floats | None
) -> Floats:
    """Return each subject's length in seconds as the duration column states it, or NaN.

    Bare numbers get the shortest unit that has room for the bidding, or else that of the file's times.
    """
    column = reading.duration
    if not column:
        return np.full(rows.n_subjects, np.nan)

    @cache
    def read_in(unit: TimeUnit) -> Floats:
        return rows.first_known(bid_histories.stated_lengths(table.data[column], column, unit)[rows.index])

    if bidding_seconds is None or np.isnan(read_in(file_unit)).all():
        return read_in(file_unit)
    long_bidding = np.quantile(bidding_seconds, _LONG_BIDDING)
    if not long_bidding > 0:
        return read_in(file_unit)
    units: tuple[TimeUnit, ...] = (file_unit, "days", "hours", "minutes", "seconds")
    room = {unit: np.nanmax(read_in(unit)) / long_bidding for unit in units}
    # Bidding may stop early, so no unit has too much room.
    roomy_units = [unit for unit in units if room[unit] > 1 / _LONGEST_SOFT_CLOSE]
    return read_in(min(roomy_units, key=lambda unit: room[unit], default=file_unit))


def _with_soft_close(rows: Rows, stated: Floats, reading: Reading, remarks: list[str]) -> Floats:
    """Return the lengths with the extra time of a soft close, unless bids so late are more likely errors."""
    last_bids = rows.at_last(rows.time)
    ran_over = (last_bids > stated * (1 + _ROUNDING)) & (last_bids < _LONGEST_SOFT_CLOSE * stated)
    if not ran_over.any():
        return stated
    remarks.append(
        f"Bidding went on after the stated end in {ran_over.mean():.0%} of the auctions, "
        "as with a soft close."
    )
    if reading.rescale:
        return np.where(ran_over, last_bids, stated)
    return stated * float((last_bids / stated)[ran_over].max())


def _in_words(seconds: Floats) -> str:
    """Return lengths in words, such as "3 or 5 or 7 days" or "from 2 to 9.5 minutes"."""
    unit = lengths.spoken_unit(float(seconds.max()))
    texts = [number(length / SECONDS[unit]) for length in np.unique(seconds)]
    if len(texts) > _MOST_LISTED:
        return f"from {texts[0]} to {texts[-1]} {unit}"
    if texts == ["1"]:
        return f"1 {unit.removesuffix('s')}"
    return f"{' or '.join(texts)} {unit}"
