"""Several files or sheets as one study."""

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from edyn_core.cli import main
from tests.cases import CASES
from tests.data.test_cases import curves_of
from tests.data.test_forms import zipped
from tests.data.test_readings import kinds, remedied
from tests.simulated import auctions, study

STUDY = study(24)[["subject", "arm", "time", "value"]]


def saved(folder, parts, form):
    """Return what `read` is given for the tables `parts`, which are by name."""
    if form == "workbook":
        with pd.ExcelWriter(folder / "book.xlsx") as book:
            pd.DataFrame({"notes": ["simulated"]}).to_excel(book, sheet_name="About", index=False)
            for name, part in parts.items():
                part.to_excel(book, sheet_name=name, index=False)
        return folder / "book.xlsx"
    files = {f"{name}.csv": part.to_csv(index=False) for name, part in parts.items()}
    if form == "zip":
        (folder / "all.zip").write_bytes(zipped({**files, "README.txt": "These are simulated."}))
        return folder / "all.zip"
    for name, text in files.items():
        (folder / name).write_text(text)
    return [folder / name for name in files]


def parted(frame, by):
    return {str(name): part.drop(columns=by) for name, part in frame.groupby(by)}


@pytest.fixture(params=["list", "zip", "workbook"])
def form(request):
    return request.param


def test_a_file_for_each_subject(tmp_path, form):
    source = saved(tmp_path, parted(STUDY.drop(columns="arm"), "subject"), form)
    data, expected = edyn.read(source), edyn.read(STUDY)
    assert (list(data.subjects), curves_of(data), kinds(data)) == (
        list(expected.subjects),
        curves_of(expected),
        [],
    )
    assert curves_of(edyn.read(source, **data.reading.given())) == curves_of(expected)


@pytest.mark.parametrize("numbering", ["runs on", "starts anew"])
def test_a_file_for_each_arm(tmp_path, form, numbering):
    arms = parted(STUDY, "arm")
    if numbering == "starts anew":
        arms = {name: arm.assign(subject=pd.factorize(arm["subject"])[0]) for name, arm in arms.items()}
    data = edyn.read(saved(tmp_path, arms, form))
    assert curves_of(data) == curves_of(edyn.read(STUDY))
    assert set(data.categories["sheet" if form == "workbook" else "file"]) == set(arms)


def test_a_file_for_each_auction(tmp_path):
    bids = auctions(20)
    data, expected = edyn.read(saved(tmp_path, parted(bids, "auction"), "zip")), edyn.read(bids)
    assert (data.reading.id, data.reading.price_rule) == ("file", expected.reading.price_rule)
    assert curves_of(data) == curves_of(expected)


@pytest.mark.parametrize("shape", ["columns", "wide"])
def test_a_file_for_each_plate(tmp_path, shape):
    plate = pd.read_csv(CASES / "column_per_well.csv", index_col=0)
    plates = {
        f"plate {i}": plate.iloc[:, i::2].set_axis(plate.columns[: plate.shape[1] // 2], axis=1)
        for i in (0, 1)
    }
    parts = {
        name: (one if shape == "columns" else one.T.rename_axis("well")).reset_index()
        for name, one in plates.items()
    }
    data = edyn.read(saved(tmp_path, parts, "list"))
    assert (data.reading.shape, curves_of(data)) == (shape, curves_of(edyn.read(plate)))


@pytest.mark.parametrize("stagger", [0, 0.001])
def test_sheets_of_the_same_subjects_are_not_pooled(tmp_path, stagger):
    visits, number = study(24, design="common"), np.arange(24).repeat(8)
    levels = visits.assign(time=visits["time"] + stagger * number, value=visits["value"] + number)
    book = saved(tmp_path, {"raw": levels, "scaled": levels.assign(value=1.1 * levels["value"])}, "workbook")
    data = edyn.read(book)
    assert curves_of(data) == curves_of(edyn.read(levels))
    assert len(remedied(book, data, "blocks").subjects) == 48


def test_one_member_can_still_be_chosen(tmp_path):
    name, arm = next(iter(arms := parted(STUDY, "arm").items()))
    assert curves_of(edyn.read(saved(tmp_path, dict(arms), "workbook"), sheet=name)) == curves_of(
        edyn.read(arm)
    )


def test_a_file_with_other_columns_is_never_passed_over_in_silence(tmp_path):
    parts = parted(STUDY, "arm") | {"odd": pd.DataFrame(np.ones((3, 3)), columns=["a", "b", "c"])}
    assert "the columns differ: 'odd.csv'" in edyn.read(saved(tmp_path, parts, "zip")).warnings[0]
    with pytest.raises(edyn.DataError, match=r"odd\.csv' has 'a', 'b'"):
        edyn.read(saved(tmp_path, parts, "list"))


def test_columns_are_matched_by_name_and_a_bad_cell_keeps_a_line_of_its_own():
    first, second = parted(STUDY, "arm").values()
    second = second.iloc[:, ::-1].rename(columns=str.upper).astype({"VALUE": object})
    second.iloc[0, 0] = "lost"
    data = edyn.read([first, second])
    assert (len(data.time), data.tallies[0].lines) == (len(STUDY) - 1, (len(first) + 1,))


def test_the_command_takes_a_list_and_its_script_repeats_it(tmp_path, capsys):
    files = saved(tmp_path, parted(STUDY, "arm"), "list")
    assert main(["fit", *map(str, files), "--out", str(tmp_path / "out")]) == 0
    exec((tmp_path / "out/analysis.py").read_text(), variables := {})
    assert len(variables["fit"].subjects) == 24


@pytest.mark.parametrize("called", ["visit {}", "wave{}", "T{}", "weights_2024-03-0{}"])
def test_a_file_for_each_visit(tmp_path, called):
    walks = 50 + np.random.default_rng(0).standard_normal((20, 5)).cumsum(axis=1).round(2)
    visits = {called.format(i + 1): pd.DataFrame({"rat": range(20), "weight": walks[:, i]}) for i in range(5)}
    data = edyn.read(saved(tmp_path, visits, "list"))
    assert (data.reading.id, data.reading.time, data.value.tolist()) == (
        "rat",
        "file",
        walks.ravel().tolist(),
    )


def test_a_plate_in_two_files_one_after_the_other_is_one_plate(tmp_path):
    plate = pd.read_csv(CASES / "column_per_well.csv")
    data = edyn.read(saved(tmp_path, {"a": plate[:12], "b": plate[12:]}, "list"))
    assert curves_of(data) == curves_of(edyn.read(plate))


@pytest.mark.parametrize("days", [(1, 5, 9), (1, 10, 19)])
def test_each_file_may_spell_dates_and_numbers_in_its_own_way(tmp_path, days):
    rows = [(day, 1.125 + day / 4) for day in days]
    (tmp_path / "a.csv").write_text("date,mass\n" + "".join(f"03/{d:02}/2024,{y:.3f}\n" for d, y in rows))
    (tmp_path / "b.csv").write_text(
        "date;mass\n"
        + "".join(
            f"{d:02}.03.2024;{y:.3f}\n".replace(f";{y:.3f}", f";{y:.3f}".replace(".", ",")) for d, y in rows
        )
    )
    data = edyn.read(sorted(tmp_path.iterdir()), decimal="point", date_order="month-first")
    assert (data.time.tolist(), data.value.tolist()) == ([d - 1 for d in days] * 2, [y for _, y in rows] * 2)
