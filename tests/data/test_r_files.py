"""Files that R itself wrote: see tests/cases/r_kinds.R."""

import struct

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from edyn_core.data.formats import r_objects, r_tables
from edyn_core.data.formats.files import load
from tests.cases import CASES, unpacked


@pytest.mark.parametrize("file", ["r_kinds.RData", "r_kinds_text.RData"])
def test_a_table_is_read_whatever_lies_beside_it_or_in_it(file):
    table = load((CASES / file).read_bytes(), file)
    rows = {name: column.texts(slice(None)) for name, column in table.data.items()}
    assert (table.sheets, table.sheet) == (("nested$square", "visits"), "visits")
    assert {name: texts[0] for name, texts in rows.items() if name != "scaled"} == {
        **{"id": "José", "day": "1", "weight": "1.5", "date": "2024-01-30", "moment": "2024-01-01 12:01:00"},
        **{"lapse": "60 s", "note": "Zoë", "code": "11", "sorted": "1.5", "flag": "1"},
        **{"pair.low": "1", "pair.high": "2", "parts": "2024-01-01 12:01:00"},
    }
    assert (rows["note"][1:], rows["weight"][-1], rows["flag"][1]) == (["", "", "a\nb", *"xxxxx"], "", "")
    assert list(map(float, rows["scaled"])) == pytest.approx(np.arange(-4, 5) / np.sqrt(7.5))
    matrix = load((CASES / file).read_bytes(), file, sheet="nested$square")
    assert (matrix.columns, matrix.preview(1)) == (("rownames", "t1", "t2", "t3"), [["r", "1", "3", "5"]])


def test_any_cut_is_called_damage():
    whole = unpacked(CASES / "r_kinds.RData")
    for end in np.linspace(20, len(whole) - 1, 40).astype(int):
        with pytest.raises((ValueError, EOFError, struct.error)):
            r_objects.objects_in(whole[:end])
    with pytest.raises(edyn.DataError, match=r"This R file .* cut short"):
        load(whole[:-1], "a.RData")


@pytest.mark.parametrize("file", ["r_kinds.RData", "r_kinds_text.RData"])
def test_a_vector_that_is_read_in_batches_is_the_same(file, monkeypatch):
    content = unpacked(CASES / file)
    *_, whole, _ = r_tables.read(content, None)
    monkeypatch.setattr(r_objects, "_BATCH", 3)
    *_, in_batches, _ = r_tables.read(content, None)
    assert len(whole) == 9 and in_batches.equals(whole)


@pytest.mark.parametrize(
    "file", ["beside_deferred_strings.RData", "beside_long_list.RData", "beside_dendrogram.RData"]
)
def test_a_huge_or_deep_object_beside_the_table_does_no_harm(file):
    data = edyn.read(CASES / file)
    assert (len(data.subjects), len(data.time)) == (30, 180)


def test_declared_missing_values_are_missing_and_labels_are_kept():
    data = edyn.read(CASES / "declared_missing.rds")
    assert len(data.time) == 177 and data.value.max() < 99
    assert set(data.categories["sex"]) == {"Male", "Female"}


def test_a_missing_64_bit_integer_is_missing():
    data = edyn.read(CASES / "integer64_missing.rds")
    assert len(data.time) == 178 and np.abs(data.value).max() < 10_000


def test_a_missing_number_raises_no_warning(recwarn):
    assert len(edyn.read(CASES / "r_missing_warns.rds").time) == 169
    assert not recwarn.list


def column_of(items, **attributes):
    def vector(value):
        if isinstance(value, str):
            return r_objects.Vector(r_objects.Strings(1, lambda: pd.Categorical([value])), {})
        return value if isinstance(value, r_objects.Vector) else r_objects.Vector(np.array(value), {})

    return r_objects.Vector(np.array(items), {name: vector(value) for name, value in attributes.items()})


def test_a_moment_in_the_year_9999_is_read():
    moments = r_tables._values(column_of([1.5, 253402214400.0, np.nan], **{"class": "POSIXct"}))
    assert moments.astype(str).tolist() == ["1970-01-01T00:00:01.500000", "9999-12-31T00:00:00.000000", "NaT"]


@pytest.mark.parametrize(
    ("attributes", "times"),
    [
        ({"tsp": [1970.0, 1970.5, 4.0]}, ["1970.0", "1970.25", "1970.5"]),
        (
            {"class": "zoo", "index": column_of([1.0, 2, 9], **{"class": "Date"})},
            ["1970-01-02", "1970-01-03", "1970-01-10"],
        ),
    ],
)
def test_a_matrix_of_time_series_keeps_its_times(attributes, times):
    time, *series = r_tables._named_columns(column_of(np.arange(6.0), dim=[3, 2], **attributes))
    assert (time.title, [text[:10] for text in time.values.astype(str)], len(series)) == ("time", times, 2)
