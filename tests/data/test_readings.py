"""The test of a reading, what is said of it, and blocks of cells."""

import io

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from edyn_core.data.detection.behaviour import Curves
from edyn_core.data.detection.curve_statistics import CurveStatistics
from edyn_core.data.formats import child
from edyn_core.data.formats.files import load
from edyn_core.data.tables.ambiguous import UnclearColumns
from edyn_core.data.tables.grid import Range
from tests.cases import CASES
from tests.simulated import study

# Where several measurements are right, the twin's.
TWINS = {
    "cohort_month_subject.csv": {"value": "retention_rate"},
    "qualtrics_diary.csv": {"value": "Q1"},
    "crossed_measure_as_subject.csv": {"id": "state", "where": {"illness": "type one"}},
    "noisy_sensors_no_header.txt": {"value": "column 5"},
    "round_within_month.csv": {"value": "clearing"},
    "time_column_with_remarks.csv": {"value": "volume"},
    **{
        file: {}
        for file in (
            *(
                "stacked_code_description.csv",
                "stacked_itemid.csv",
                "adam_pk_dose.csv",
                "qpcr_two_programs.csv",
            ),
            *(
                "wide_year_suffix_zh.csv",
                "wide_splits_with_age.csv",
                "items_as_times.csv",
                "columns_time_last.csv",
            ),
            *("columns_min_max.csv", "plate_blocks_gen5.csv", "index_restarts_newest_first.csv"),
            *("visit_counter_over_time.csv", "response_time_as_value.csv", "day_called_date.csv"),
            *("epoch_ms_date.json", "date_dash_clock.csv", "flagged_numbers.tsv", "omop_same_question.csv"),
            *("r_workspace.RData", "r_scaled_column.rds", "r_ascii.rds", "stray_on_other_sheet.xlsx"),
            *("wide_region_mostly_blank.csv", "columns_many_scales.csv", "uneven_repeats_in_passes.csv"),
            *(
                "numbered_features_beat_time.csv",
                "crossover_day_as_period.csv",
                "subject_of_three_columns.csv",
            ),
            *("wide_year_then_month.csv", "wide_two_numbers_in_name.csv", "wide_sections_of_units.xlsx"),
            *("lab_sheet_blocks_beside.xlsx", "plate_stopped_early.xlsx", "plate_grid_for_each_time.csv"),
            *("columns_error_beside.csv", "columns_time_as_row_names.csv"),
        )
    },
}


def read(tmp_path, text, **settings):
    (tmp_path / "file.csv").write_text(text)
    return edyn.read(tmp_path / "file.csv", **settings)


def kinds(data):
    return [warning.kind for warning in data.warnings]


def outline(owner, time, value):
    """The curves, whatever the subjects are called and whatever the unit and the zero of each one's time."""
    frame = pd.DataFrame({"owner": owner, "time": time, "value": value}).sort_values("time")
    frame["time"] -= frame.groupby("owner")["time"].transform("min")
    frame["time"] /= frame["time"].max()
    return np.concatenate(sorted([*own["value"], *own["time"]] for _, own in frame.groupby("owner")))


@pytest.mark.parametrize("file", TWINS)
def test_a_case_gives_its_twin_and_its_settings_give_it_again(file):
    data, twin = (
        edyn.read(CASES / file, **TWINS[file]),
        pd.read_csv(CASES / f"{file.split('.')[0]}.clean.csv"),
    )
    found = outline(data.owner, data.time, data.value)
    assert found == pytest.approx(outline(twin["id"], twin["time"], twin["value"]), abs=2e-3)
    again = edyn.read(CASES / file, **data.reading.given())
    assert (again.reading, again.summary, again.time.tolist()) == (
        data.reading,
        data.summary,
        data.time.tolist(),
    )


@pytest.mark.parametrize(
    "file", ["bids_no_bidder_column.csv", "bids_no_header_many_bidders.txt", "bids_wrapped_json.json"]
)
def test_bids_without_the_usual_names_give_the_highest_so_far(file):
    data, twin = edyn.read(CASES / file), pd.read_csv(CASES / f"{file.split('.')[0]}.clean.csv")
    highest = twin.sort_values("time").groupby("id")["value"].cummax()
    assert np.sort(np.exp(data.value)) == pytest.approx(np.sort(highest))


def test_under_shuffling_the_evidence_is_nil():
    rng, owner, time = np.random.default_rng(0), np.repeat(np.arange(40), 5), np.tile(np.arange(5.0), 40)
    walks = rng.standard_normal((40, 5)).cumsum(axis=1)
    real = CurveStatistics(Curves.of(owner, time, walks.ravel()))
    within = [
        CurveStatistics(Curves.of(owner, time, rng.permuted(walks, axis=1).ravel())) for _ in range(100)
    ]
    across = [
        CurveStatistics(Curves.of(owner, time, rng.permuted(walks, axis=0).ravel())) for _ in range(100)
    ]
    assert min(real.signs.persistence, real.signs.nearness) > 0.3
    assert np.mean([one.nearness for one in within]) == pytest.approx(0, abs=0.03)
    assert (
        sum(one.signs.nearness > 0.3 for one in within) + sum(one.signs.persistence > 0.3 for one in across)
        <= 2
    )


def survey(seed):
    """A simulated table with a row a subject: groups, related sizes, an age and the items of a test."""
    rng = np.random.default_rng(seed)
    group, size = np.sort(rng.integers(3 + 3 * seed, size=300)), rng.standard_normal(300)
    frame = pd.DataFrame({"kind": [f"k{g}" for g in group], "age": rng.integers(20, 70, 300)})
    for name in ("length", "width", "mass"):
        frame[name] = (10 + group + size + rng.standard_normal(300)).round(1)
    for item in range(1, 6):
        frame[f"q{item}"] = np.round(3 + 0.6 * size + rng.standard_normal(300))
    return frame.sort_values("mass", kind="stable") if seed % 2 else frame


@pytest.mark.parametrize(
    "source",
    [*map(survey, range(4)), CASES / "no_curves_one_row_a_lot.csv", CASES / "no_curves_plate_map.csv"],
)
def test_a_table_without_curves_is_told_so(source):
    with pytest.raises(edyn.DataError, match=r"no repeated measurements.*a row for each child.*, but "):
        edyn.read(source)


def test_what_the_user_names_is_obeyed():
    assert kinds(edyn.read(survey(0), id="kind", time="length", value="mass")) == ["merged"]
    partly = edyn.read(survey(0), id="kind", time="age")
    assert (partly.reading.time, kinds(partly)[0]) == ("age", "guess")
    assert len(edyn.read(CASES / "no_curves_plate_map.csv", shape="wide").subjects) == 8


def test_a_field_that_is_smooth_both_ways_is_asked_about():
    a, b = np.ogrid[:12, :8]
    field = np.sin(a / 2) + np.sin(b / 2)  # the same wave both ways
    cells = pd.MultiIndex.from_product([10 * np.arange(12), 10 * np.arange(8)], names=["a", "b"])
    frame = pd.DataFrame({"c": field.ravel()}, cells).reset_index()
    with pytest.raises(UnclearColumns) as asked:
        edyn.read(frame)
    read = [edyn.read(frame, **settings) for settings in asked.value.readings.values()]
    assert {(one.reading.id, one.reading.time, one.warnings) for one in read} == {
        ("a", "b", ()),
        ("b", "a", ()),
    }


def test_the_first_note_says_what_was_read():
    note = edyn.read(CASES / "stacked_code_description.csv").notes[0]
    assert note == "Read: 12 patients (PATIENT), Test A (VALUE) over DATE, one of 20 measures."


def remedied(source, data, kind):
    changes = next(warning for warning in data.warnings if warning.kind == kind).remedy.changes
    return edyn.read(source, **{name: new for name, new in changes.items() if new})


@pytest.mark.parametrize("order", ["as saved", "shuffled"])
def test_totals_are_pointed_out_and_left_out(order):
    frame = pd.read_csv(CASES / "total_among_subjects.csv")
    frame = frame.sample(frac=1, random_state=0) if order == "shuffled" else frame
    states = remedied(frame, edyn.read(frame), "totals")
    assert all(name.startswith(".County") for name in states.subjects)
    assert (len(states.subjects), "totals" in kinds(states)) == (30, False)


def test_small_counts_and_copies_are_no_totals():
    counts = np.random.default_rng(0).poisson(3, (300, 4)).cumsum(axis=1)
    assert "totals" not in kinds(edyn.read(pd.DataFrame(counts).add_prefix("week ")))


def test_wells_that_never_grow_are_pointed_out():
    plate = pd.read_csv(CASES / "plate_blocks_gen5.clean.csv").pivot(
        index="time", columns="id", values="value"
    )
    assert kinds(edyn.read(plate)) == []
    plate["A2"] = plate["B3"] = 0.085 + 0.003 * np.sin(np.arange(len(plate)))
    assert remedied(plate, edyn.read(plate), "flat wells").reading.exclude == ("A2", "B3")


def test_subjects_in_another_unit_are_pointed_out():
    frame = study(30)
    other = frame["subject"].isin(frame["subject"].unique()[:8])
    frame = frame.assign(
        units=np.where(other, "lb", "kg"), value=(frame["value"] + 60) * np.where(other, 2.2, 1)
    )
    assert len(remedied(frame, edyn.read(frame), "scales").subjects) == 22


@pytest.mark.parametrize("scale", [1, 10**3, 10**9])
def test_unix_times_are_dates_unless_numbers_are_to_stay(scale):
    frame = pd.DataFrame({"id": "a", "time": (1_600_000_000 + 7200 * np.arange(3)) * scale, "y": [1, 2, 4]})
    assert np.diff(edyn.read(frame).time) == pytest.approx([2, 2])
    assert edyn.read(frame, origin="calendar").time.tolist() == frame["time"].tolist()


@pytest.mark.parametrize(
    "spelt", ["{}年", "{} г.", "{}년", "{}年1月", "{}년 1월 1일", "01.01.{} г.", "Q1 {}"]
)
def test_years_with_a_suffix(tmp_path, spelt):
    header = ",".join(spelt.format(year) for year in (2023, 2022, 2020))
    data = read(tmp_path, f"x,{header}\nA,9,7,4\nB,19,17,14\nC,30,28,23\nD,41,38,36", time_unit="years")
    assert (np.diff(data.time[:3]).round(2).tolist(), data.value[:3].tolist()) == ([2, 1], [4, 7, 9])


def test_flags_are_passed_over_but_units_are_not(tmp_path):
    cells = ["1.5", "2.5 e", "3.5*", ": c", "4.5", "5.5 (p)", "500 g", "6.5", "7.5", "8.5", "9.5"]
    data = read(tmp_path, "id,t,y\n" + "".join(f"a,{t},{cell}\n" for t, cell in enumerate(cells)))
    assert data.value.tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5]
    assert "Flags beside 3 numbers" in " ".join(data.notes)


def test_columns_without_times_in_their_names_can_be_occasions():
    values = np.random.default_rng(0).random((9, 4)).cumsum(axis=1)
    frame = pd.DataFrame(values, columns=["dose", "before", "during", "after"]).rename_axis("id")
    data = edyn.read(frame, shape="wide", value="before")
    assert (data.time[:3].tolist(), data.value[:3].tolist()) == ([1, 2, 3], values[0, 1:].tolist())
    assert edyn.read(frame.set_axis(["Nov", "Dec", "Jan", "March"], axis=1)).time[:4].tolist() == [
        11,
        12,
        13,
        15,
    ]


def test_the_other_block_is_one_click_away():
    plate = CASES / "plate_blocks_gen5.csv"
    first = edyn.read(plate)
    second = remedied(plate, first, "blocks")
    assert (first.reading.cells, second.reading.cells) == ("B18:CU48", "B52:CU82")
    assert (len(second.subjects), second.lines.min(), "blocks" in kinds(second)) == (96, 53, False)


def test_blocks_keep_their_addresses_in_a_workbook(tmp_path):
    long = study(10)[["subject", "time", "value"]]
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        long.describe().assign(n=1).to_excel(book, startrow=1, startcol=2)
        long.to_excel(book, startrow=13, startcol=3, index=False)
    data = edyn.read(tmp_path / "book.xlsx")
    assert (data.reading.cells, data.value) == ("D14:F94", pytest.approx(edyn.read(long).value))
    assert len(edyn.read(tmp_path / "book.xlsx", cells="$f$30:a14").subjects) == 2


@pytest.mark.parametrize("between", ["\n", "\n{header}\n", "\nNext group\n", "\nNext group\n\n{header}\n"])
@pytest.mark.parametrize("shape", ["long", "wide"])
def test_blank_rows_within_one_table_make_no_blocks(tmp_path, between, shape):
    values = pd.DataFrame(np.random.default_rng(0).random((12, 6)).cumsum(axis=1), columns=range(0, 42, 7))
    frame = values.rename_axis(index="id", columns="day")
    header, *rows = (frame if shape == "wide" else frame.stack().rename("y")).to_csv().splitlines()
    parts = ["\n".join(part) + "\n" for part in np.array_split(rows, 3)]
    data = read(tmp_path, f"{header}\n" + between.format(header=header).join(parts))
    assert (data.reading.cells, data.value) == (None, pytest.approx(values.to_numpy().ravel()))


@pytest.mark.parametrize(
    ("source", "cells", "message"),
    [
        ("column_per_well.csv", "B2", "no block of cells"),
        ("column_per_well.csv", "A900:C999", "no header with rows"),
        ("r_data.rds", "A1:C9", "Only a sheet or a text file"),
    ],
)
def test_a_wrong_block_is_explained(source, cells, message):
    with pytest.raises(edyn.DataError, match=message):
        edyn.read(CASES / source, cells=cells)


def test_the_grid_of_a_large_file_is_small_and_has_its_corners():
    frame = pd.DataFrame(np.arange(300_000).reshape(1000, 300)).add_prefix("c")
    grid = load(frame.to_csv(index=False).encode(), "large.csv").grid
    (first, top), *_, (last, bottom) = grid.rows
    assert len(grid.rows) * len(grid.columns) < 10_000
    assert (top[0], bottom[-1], str(Range(first, 0, last, grid.columns[-1]))) == ("c0", "299999", "A1:KN1001")


def test_a_library_that_does_not_start_is_named_and_logged(tmp_path, monkeypatch, caplog):
    content = io.BytesIO()
    study(3).to_excel(content)
    (tmp_path / f"{child.READERS['workbook'][0]}.py").write_text("raise ImportError('libfoo.so is missing')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(edyn.DataError, match=r"library python_calamine.*does not start"):
        load(content.getvalue(), "a.xlsx")
    assert "libfoo.so" in caplog.text


def test_a_description_in_two_spellings_is_still_a_measure():
    frame = pd.read_csv(CASES / "stacked_code_description.csv").head(300)
    frame.loc[0, "DESCRIPTION"] = "<b>Test A</b>"
    assert edyn.read(frame).reading.id == "PATIENT"
