"""A damaged file gives a table or a message, and never ends the process."""

import gzip

import numpy as np
import pandas as pd
import pytest
import rdata

from edyn_core.data.cells.dates import dates
from edyn_core.data.formats import delimited, isolation, typed
from edyn_core.data.formats.files import load
from edyn_core.data.tables import limits
from edyn_core.data.tables.column import Column
from edyn_core.errors import DataError
from tests.cases import CASES
from tests.data.test_forms import FORMS, FRAME, saved

KINDS = {
    name: FORMS[name]
    for name in (
        "clean",
        "utf-16",
        "xlsx",
        "xls",
        "ods",
        "Parquet",
        "Stata",
        "SAS",
        "SPSS",
        "gzip",
        "xz",
        "zip",
    )
}
KINDS["JSON"] = lambda: FRAME.to_json(orient="records")
KINDS["R"] = lambda: saved(lambda path: rdata.write_rds(path, FRAME.astype({"id": object}), compression=None))
SLOW = ("R", "Parquet", "Stata", "SAS", "SPSS")  # their readers take a second to start


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_file_cut_or_overwritten_at_random(kind):
    """The child process is held to its limits on time and memory, or this would not end."""
    whole, rng, outcomes = KINDS[kind](), np.random.default_rng(0), []
    whole = whole if isinstance(whole, bytes) else whole.encode()
    for trial in range(4 if kind in SLOW else 30):
        content, start = bytearray(whole), rng.integers(8, len(whole))
        content[start : start + 8 if trial % 2 else None] = rng.bytes(8 * (trial % 2))
        try:
            outcomes.append(load(bytes(content), "file").n_rows > 0)
        except DataError as error:
            outcomes.append(str(error).endswith("."))
    assert all(outcomes)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cut_short.xls", "cut short"),
        ("cut_short.xpt", "cut short"),
        ("far_cell.ods", "stray cell"),
        ("far_cell.xls", "stray cell"),
        ("far_cell_prefixed.xlsx", "stray cell"),
    ],
)
def test_the_damaged_cases_name_their_cause(name, cause):
    with pytest.raises(DataError, match=cause):
        load((CASES / "damaged" / name).read_bytes(), name)


def test_a_transport_file_cut_at_the_end_of_a_card_is_refused():
    with pytest.raises(DataError, match="cut short"):
        load(FORMS["SAS"]()[:-160], "a.xpt")


def test_lack_of_memory_or_time_is_not_called_damage(monkeypatch):
    content = pd.DataFrame(np.zeros((2_000_000, 6)), columns=list("abcdef")).to_parquet()
    monkeypatch.setattr(typed, "parsed", lambda *given: isolation.parsed(*given, memory=40 * 2**20))
    with pytest.raises(DataError, match="more than 40 MB of memory"):
        load(content, "a.parquet")
    monkeypatch.setattr(isolation, "_SECONDS", -2 * 5 * len(content) / 2**20)
    with pytest.raises(DataError, match="not read within"):
        load(content, "a.parquet")


def test_a_long_cell_and_a_long_line_are_named():
    with pytest.raises(DataError, match="cell on line 3 is longer"):
        load(b"id,t,y\na,1,2\na,2," + b"x" * 140_000 + b"\n", "a.csv")
    with pytest.raises(DataError, match="Line 1 of this file is over 4 MB"):
        load(gzip.compress(b"1," * 3_000_000), "a.csv")


def test_one_row_too_many_is_refused_without_parsing(monkeypatch):
    monkeypatch.setenv("EDYN_MAX_ROWS", "999")
    rows = b"Title\nid,t,y\n" + b'a,1,"2\nmore"\n# comment\n' * 999
    assert load(rows, "a.csv").n_rows == 999
    monkeypatch.delattr(delimited, "read_sheet")
    with pytest.raises(DataError, match="limit of 999 rows"):
        load(rows + b"a,2,3", "a.csv")


@pytest.mark.parametrize(
    "spelling", ["%d/%m/%Y %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f+05:30", "%b %-d, %Y %I:%M:%S %p"]
)
def test_dates_agree_with_pandas(spelling):
    moments = pd.to_datetime(np.random.default_rng(0).integers(-(10**9), 2 * 10**9, 2000), unit="s")
    ahead = 19_800 * ("+" in spelling)
    found = dates(Column.of([*moments.strftime(spelling), "31/02/2024", "2024-01-01 25:00"]), "day-first")
    np.testing.assert_array_equal(
        found, [*((moments - pd.Timestamp(0)).total_seconds() - ahead), np.nan, np.nan]
    )


def test_every_reading_has_a_limit_of_time(monkeypatch):
    content = FRAME.to_csv(index=False).encode()
    assert load(content, "a.csv").n_rows == len(FRAME)
    monkeypatch.setattr(limits, "MOST_SECONDS", -1)
    with pytest.raises(DataError, match="not read within"):
        load(content, "a.csv")


def test_a_full_sheet_that_is_too_large_is_not_said_to_have_a_stray_cell(monkeypatch):
    content = saved(lambda path: pd.DataFrame(np.ones((6000, 20))).to_excel(path, engine="openpyxl"))
    monkeypatch.setattr(limits, "parser_memory", lambda *_, **__: 4 * 2**20)
    with pytest.raises(DataError, match="This server cannot spare more"):
        load(content, "a.xlsx")
