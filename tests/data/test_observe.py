"""Cells, times, filters and the account of rows."""

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from edyn_core.data.cells.numbers import numbers
from edyn_core.data.formats import records
from edyn_core.data.formats.files import load
from edyn_core.data.observe import observe, resolve
from edyn_core.data.reading import Reading
from edyn_core.data.tables.ambiguous import Ambiguous
from edyn_core.data.tables.column import Column
from edyn_core.errors import DataError


def read(text, **fields):
    return observe(load(text.encode(), "study.csv"), Reading(**fields))


@pytest.mark.parametrize(
    ("cell", "point", "comma"),
    [
        ("1.234", 1.234, 1234),
        ("-12,345", -12345, -12.345),
        ("$1,234", 1234, 1.234),
        ("0,234", 0.234, 0.234),
        ("1234.567", 1234.567, 1234.567),
        ("1.2e1", 12, 12),
        ("1,23,456.5", 123456.5, 123456.5),
        ("−2.5", -2.5, -2.5),
        ("(2.5)", -2.5, -2.5),
        ("2.5-", -2.5, -2.5),
        ("-$2.50", -2.5, -2.5),
        ("１２．５", 12.5, 12.5),
        *(
            (cell, np.nan, np.nan)
            for cell in ("<5", "1_0", "1-2", "1.2.3", "12 34", "10²", "inf", "#DIV/0!", "1/2")
        ),
    ],
)
def test_a_cell_under_either_decimal_mark(cell, point, comma):
    found = numbers(Column.of([cell]))
    np.testing.assert_equal([found.read("point")[0], found.read("comma")[0]], [point, comma])


def test_a_cell_in_another_unit_is_not_a_number():
    assert read("id,t,y\na,1,2 kg\na,2,500 g\na,3,3 kg").value.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("text", "setting", "shown", "answers"),
    [
        (
            "id;t;y\na;1;12\na;2;1,234",
            "decimal",
            "line 3, '1,234'",
            {"point": (2, 1234), "comma": (2, 1.234)},
        ),
        (
            'id,t,y\na,1,12\na,2,"1,234"',
            "decimal",
            "line 3, '1,234'",
            {"point": (2, 1234), "comma": (2, 1.234)},
        ),
        (
            "id,date,y\na,01/01/2024,5\na,01/02/2024,6",
            "date_order",
            "line 3, '01/02/2024'",
            {"day-first": (31, 6), "month-first": (1, 6)},
        ),
    ],
)
def test_a_true_ambiguity_is_asked(text, setting, shown, answers):
    with pytest.raises(Ambiguous, match=f"{shown}.*{setting}") as asked:
        read(text)
    assert (asked.value.setting, set(asked.value.answers)) == (setting, set(answers))
    assert resolve(load(text.encode(), "a.csv"), Reading()).value == "y"
    for answer, last in answers.items():
        data = read(text, **{setting: answer})
        assert (data.time[-1], data.value[-1]) == last


def test_another_column_settles_the_decimal_mark():
    assert read("id;t;y;dose\na;1;1,234;0,5\na;2;2,345;0,5").value.tolist() == [1.234, 2.345]


def test_ids_stay_text():
    ids = ["7", "007", "1234567890123456788", "1234567890123456789", "<b>x</b>", "None"]
    data = read("id,t,y\n" + "".join(f"{name},{t},1.5\n" for name in ids for t in (1, 2)))
    assert sorted(data.subjects) == sorted(ids)
    assert {type(name) for name in data.subjects} == {str}


def test_every_row_is_accounted_for_at_its_own_line():
    lines = [
        *("Title", "", "id,t,y,note", 'a,1,2,"two', 'lines"', "a,1,8,", "# comment", "a,2,,", "a,3,high,"),
        *("a,4,0,", ",5,1,", "a,,1,", "a,soon,1,", "b,1,1,", "c,1,1,", "a,6,1,234,5"),
    ]
    data = read("\r\n".join(lines), log=True, exclude=["c"])
    assert {tally.reason: tally.lines for tally in data.tallies} == {
        "averaged with an earlier one of the same subject and time": (6,),
        "skipped: a comment": (7,),
        "dropped: the value is empty": (8,),
        "dropped: the value is not a number": (9,),
        "dropped: the value is not positive, so it has no logarithm": (10,),
        "dropped: the subject is empty": (11,),
        "dropped: the time is empty": (12,),
        "dropped: the time is not a number": (13,),
        "left out: the subject is excluded": (15,),
        "dropped: more cells than there are columns": (16,),
    }
    assert (list(data.subjects), list(data.lines)) == (["a", "b"], [4, 14])
    assert data.value == pytest.approx([np.log(4), 0])


def test_chunks_do_not_show(monkeypatch):
    text = "id,t,y\n" + "".join(f"s{i % 7},{i},{i / 4}\n" for i in range(100))
    monkeypatch.setattr(records, "_CHUNK_CELLS", 30)
    data = read(text)
    assert data.counts.tolist() == [15, 15, 14, 14, 14, 14, 14]
    np.testing.assert_array_equal([data.time, data.time], [4 * data.value, data.lines - 2])


VISITS = """id,enrolled,date,y
a,2024-01-01,2024-01-08,1.5
a,2024-01-01,2024-01-22,2.5
b,2024-03-04,2024-03-04,3.5
b,2024-03-04,2024-03-11,4.5
"""


@pytest.mark.parametrize(
    ("fields", "times", "title"),
    [
        ({}, [7, 21, 0, 7], "days since enrolled"),
        ({"origin": "first", "time_unit": "weeks"}, [0, 2, 0, 1], "weeks since first observation"),
        ({"origin": "calendar"}, [0, 14, 56, 63], "days since 2024-01-08"),
        ({"origin": "calendar", "epoch": "2024-01-01"}, [7, 21, 63, 70], "days since 2024-01-01"),
        ({"rescale": True}, [0, 1, 0, 1], "date (0 to 1)"),
    ],
)
def test_origins_and_units(fields, times, title):
    data = read(VISITS, **fields)
    assert (data.time.tolist(), data.labels.time) == (times, title)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"DIET": 1}, "ab"),
        ({"diet": 10.0}, "c"),
        ({"diet": [1, 10], "sex": "Male"}, "ac"),
        ({"sex": "fem"}, "b"),
    ],
)
def test_filters_match_as_expected(where, kept):
    text = "id,t,y,diet,sex\na,1,2,1,male\nb,1,2,1,female\nc,1,2,10,male"
    assert "".join(read(text, where=where).subjects) == kept


def test_a_wide_table_with_two_measurements():
    text = "id,sex,wt1,wt2,wt3,ht1,ht2,ht3\na,f,1,2,3,4,5,6\nb,m,2,3,x,5,6,7\nc,m,1,1,1,1,1,1"
    weights, heights = read(text), read(text, value="ht")
    assert (weights.value[:3].tolist(), heights.value[:3].tolist()) == ([1, 2, 3], [4, 5, 6])
    assert "1 cell was dropped: the value is not a number (line 3)." in weights.notes
    assert list(heights.categories["sex"]) == ["f", "m", "m"]


def test_numbered_covariates_do_not_make_a_table_wide():
    rows = "".join(f"{i // 3},{i % 3},{i}.5,1,2,3\n" for i in range(12))
    assert read("id,time,y,x1,x2,x3\n" + rows).reading.shape == "long"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,t,y\na,1,2\na,2,-999\na,3,4", "-999 (first on line 3)"),
        ("id,t,y\n1.23457E+18,1,2\n1.23457E+18,2,3", "ids that were rounded"),
        ("id,time,y\na,23:00,2\na,01:00,3", "line 3 the clock seems to pass midnight"),
        ("id,t,y\na,1,2\na,2,2\nb,1,3\nb,2,3", "never changes within a subject"),
        ("id,t,what,y\na,1,cm,170\na,1,kg,60\na,2,cm,171\na,2,kg,62", "differ in 'what'"),
    ],
)
def test_doubtful_cells_get_a_warning(text, warning):
    assert warning in " ".join(read(text).warnings)


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        ("", {}, "empty"),
        ("id,t,y\n", {}, "no rows"),
        ('{"id": 1}', {}, "not a table"),
        ("id,t\na,1\na,2", {}, "as the value"),
        ("id,t,y\na,1,2,5\na,2,3,5", {}, "more cells"),
        ('id,t,y\na,1,2\n"a,2,3\na,3,4\na,4,5', {}, "line 3.*quotation mark"),
        ("id,t,y\na,1,2", {"value": "z"}, "no column 'z'.*'id', 't', 'y'"),
        ("id,t,y\na,1,2", {"value": "t", "time": "t"}, "three different"),
        ("id,t,y\na,1,-2", {"log": True}, "logarithm off"),
        ("id,t,y\na,1,2", {"replay": True}, "bidders"),
        ("id,t,y\na,1,2", {"origin": "start"}, "start column"),
        ("id,t,y,sex\na,1,2,female", {"where": {"sex": "male"}}, "No row has 'male'.*'female'"),
    ],
)
def test_refusals_name_the_cause(text, fields, message):
    with pytest.raises(DataError, match=message):
        read(text, **fields)


def test_sources_that_are_not_files(tmp_path):
    for source, message in [(tmp_path / "absent.csv", "no file"), (tmp_path, "folder"), ([1], "DataFrame")]:
        with pytest.raises(DataError, match=message):
            edyn.read(source)


@pytest.mark.parametrize(
    ("file", "columns", "n_subjects", "category"),
    [
        ("berkeley_growth.dat", ("column 1", "column 3", "column 4"), 93, "column 2"),
        ("chick_weight.csv", ("Chick", "Time", "weight"), 50, "Diet"),
        ("pbcseq.csv", ("id", "day", "bili"), 312, "sex"),
        ("palm_live_prices.csv", ("auction", "hours", "price"), 194, None),
        ("palm_149_auctions.csv", ("Auction ID", "BidTime", "BidAmount"), 149, None),
        ("ebay_auctions.csv", ("auctionid", "bidtime", "bid"), 194, None),
    ],
)
def test_public_files_are_mapped_unaided(public, file, columns, n_subjects, category):
    data = edyn.read(public(file))
    assert (data.reading.id, data.reading.time, data.reading.value) == columns
    assert len(data.subjects) == n_subjects
    assert category in data.categories if category else not data.categories


@pytest.mark.parametrize("order", [["a", "b", "c", "d"], ["d", "c", "b", "a"], ["c", "a", "d", "b"]])
def test_columns_are_told_by_behaviour_where_names_say_nothing(order):
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(20), 6)
    times = np.sort(rng.random((20, 6))).ravel()
    frame = pd.DataFrame({"a": owner, "b": owner // 10, "c": times, "d": rng.normal(size=120)})
    reading = edyn.read(frame[order]).reading
    assert (reading.id, reading.time, reading.value) == ("a", "c", "d")


@pytest.mark.parametrize("cell", ["inf", "#DIV/0!", "about 2"])
def test_a_bad_cell_does_not_make_the_first_row_a_header(cell):
    rows = "".join(f"1,{t},{t}.5,20,30\n" for t in range(3, 9))
    data = read(f"id,t,y,a,b\n1,2,{cell},20,30\n{rows}")
    assert "1 row was dropped: the value is not a number (line 2)." in data.notes


def test_a_header_of_times_needs_no_telltale_name():
    data = read("Région,0,7,14,21\nA,1,2,4,8\nB,2,3,5,9\nC,1,3,4,7")
    assert (list(data.subjects), data.time[:4].tolist()) == (["A", "B", "C"], [0, 7, 14, 21])


def test_month_first_dates_are_found_beside_an_ordered_measurement():
    data = read("id,date,kg\n1,1/2/2024,1.5\n1,1/15/2024,2.5\n2,2/3/2024,1\n2,3/20/2024,11")
    assert data.time.tolist() == [0, 13, 0, 46]


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?"])
def test_a_row_that_starts_with_a_spreadsheet_error_is_not_a_comment(error):
    data = read(
        f"ratio,id,t,y\n{error},a,1,2\n0.5,a,2,3\n0.7,b,1,4\n0.1,b,2,6\n", id="id", time="t", value="y"
    )
    assert data.value.tolist() == [2, 3, 4, 6]


@pytest.mark.parametrize(
    "names",
    [
        ["2", "10", "33"],
        ["07", "7", "10"],
        ["9", "99999999999999999998", "99999999999999999999"],
        ["10", "s2", "s10"],
    ],
)
def test_subjects_are_in_natural_order_whatever_the_order_of_the_rows(names):
    frame = pd.DataFrame({"id": names[::-1] * 2, "t": [1, 1, 1, 2, 2, 2], "y": [1, 2, 4, 3, 5, 8]})
    assert list(edyn.read(frame, id="id", time="t", value="y").subjects) == names


def test_dates_beside_numbers_in_a_wide_table_are_dropped_as_unreadable():
    frame = pd.DataFrame({"id": list("abc"), "t1": [1.0, 2, 3], "t2": [2, 3, 5], "t3": [4.0, 5, 6]})
    frame["t4"] = pd.to_datetime(["2024-01-01"] * 3)
    data = edyn.read(frame, shape="wide", id="id", value="t1")
    assert sorted(data.value) == [1, 2, 2, 3, 3, 4, 5, 5, 6]
