import csv
import io
import json
import runpy
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from edyn_core.cli import main
from edyn_core.exports.spreadsheet import inert, to_csv
from edyn_core.exports.tables import TABLES
from edyn_core.progress import reported
from tests.simulated import study

HOSTILE = '=HYPERLINK("x")</script><img src=x>\''


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("cli") / "it's a study.csv"
    frame = (
        study(60)
        .round({"time": 2})
        .replace({"s1": HOSTILE, "s2": "Zoë"})
        .rename(columns={"value": 'the "value"'})
    )
    frame.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def exported(file):
    folder = file.parent / "out"
    study_flags = ["--bands", "pointwise", "--group", "arm", "--subject", HOSTILE, "--cutoff", "0.8"]
    study_flags += ["--drivers", "arm", "--linearity"]
    assert main(["fit", str(file), "--log", "--exclude", "s5", *study_flags, "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def fit(file):
    return edyn.fit(edyn.read(file, log=True, exclude=["s5"]))


def read(folder, name):
    return pd.read_csv(folder / name, float_precision="round_trip")


def test_json_is_the_python_result_and_notes_go_to_standard_error(file, capsys):
    assert (
        main(
            [
                "fit",
                str(file),
                "--window",
                "0.1",
                "0.9",
                "--k",
                "2",
                "--h-mean",
                "0.2",
                "--where",
                "arm=odd",
                "--json",
            ]
        )
        == 0
    )
    out, err = capsys.readouterr()
    expected = edyn.fit(
        edyn.read(file, where={"arm": "odd"}), window=(0.1, 0.9), k=2, bandwidths=edyn.Bandwidths(mean=0.2)
    )
    for name, values in json.loads(out).items():
        np.testing.assert_array_equal(np.array(values, dtype=float), getattr(expected, name))
    assert {"t", "mean", "mean_deriv", "beta", "r2", "var_x", "var_deriv", "var_drift"} <= set(
        json.loads(out)
    )
    assert "outside the window" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--time", "nope"], "nope"),
        (["--k", "0"], "'k'"),
        (["--where", "arm"], "COLUMN=VALUE"),
        (["--window", "5", "6"], "window"),
    ],
)
def test_bad_input_is_one_message_and_a_failure(file, capsys, flags, cause):
    assert main(["fit", str(file), *flags, "--json"]) == 1
    out, err = capsys.readouterr()
    assert out == ""
    assert cause in err


def test_exports_never_overwrite_the_data(tmp_path):
    study().to_csv(tmp_path / "subjects.csv", index=False)
    before = (tmp_path / "subjects.csv").read_bytes()
    assert main(["fit", str(tmp_path / "subjects.csv"), "--out", str(tmp_path)]) == 1
    assert (tmp_path / "subjects.csv").read_bytes() == before


@pytest.mark.slow
def test_tables_hold_the_fit(exported, fit):
    assert {path.name for path in exported.iterdir()} == {*TABLES, "report.html", "analysis.py"}
    curves = read(exported, "curves.csv")
    np.testing.assert_array_equal(curves["beta"], fit.beta)
    np.testing.assert_array_equal(curves["r2_lower"], edyn.bands(fit).r2.lower)
    np.testing.assert_allclose(read(exported, "subjects.csv")["drift"], fit.drift.ravel(), atol=1e-12)
    np.testing.assert_array_equal(read(exported, "scores.csv")["score_2"], fit.scores[:, 1])
    second = read(exported, "components.csv").query("process == 'level' and component == 2")
    np.testing.assert_array_equal(second["eigenfunction_deriv"], fit.eigenfunction_derivs[:, 1])
    np.testing.assert_allclose(read(exported, "surfaces.csv").query("t == s")["transfer"], fit.beta)
    difference = edyn.compare(fit, "arm").difference("even", "odd")
    np.testing.assert_array_equal(read(exported, "difference.csv")["beta_difference_upper"], difference.upper)


def test_no_cell_is_a_formula(exported):
    for name in TABLES:
        with (exported / name).open(encoding="utf-8-sig", newline="") as table:
            assert not any(cell.startswith("=") for row in csv.reader(table) for cell in row)
    assert {f"'{HOSTILE}", "Zoë"} <= set(read(exported, "scores.csv")["subject"])


@pytest.mark.parametrize(
    ("text", "safe"),
    [
        ("@a", "'@a"),
        (" +a", "' +a"),
        ("-1+1", "'-1+1"),
        ("a;=1", "a;'=1"),
        ("-5", "-5"),
        ("a-b", "a-b"),
        ("007", "007"),
    ],
)
def test_only_risky_text_is_marked(text, safe):
    assert inert(text) == safe


@pytest.mark.slow
def test_the_script_repeats_the_analysis(exported, fit):
    repeated = runpy.run_path(str(exported / "analysis.py"))
    np.testing.assert_array_equal(repeated["fit"].beta, fit.beta)
    np.testing.assert_array_equal(repeated["fit"].drift, fit.drift)
    np.testing.assert_array_equal(repeated["bands"].beta.lower, read(exported, "curves.csv")["beta_lower"])
    assert list(repeated["groups"].fits) == ["even", "odd"]


def test_the_report_keeps_text_as_text(exported):
    body = (exported / "report.html").read_text("utf-8").split("<script>")[0]
    assert "<img" not in body
    assert "&lt;img src=x&gt;" in body
    assert edyn.__version__ in body
    assert "Annals of Statistics" in body


def test_the_python_interface_gives_the_exported_solution_and_backtest(exported, fit):
    equation = read(exported, "equation.csv")
    solution = edyn.solve(fit, HOSTILE, equation["t"][0])
    np.testing.assert_allclose(equation["without_drift"], solution.without_drift)
    errors = read(exported, "backtest.csv").groupby("forecast")["overall_rmse"].first()
    assert errors.to_dict() == pytest.approx(dict(edyn.backtest(fit, 0.8).rmse))
    with pytest.raises(edyn.DataError, match="no subject 's5'"):
        edyn.solve(fit, "s5", 0.5)


def test_analyse_prints_and_exports_the_python_analysis(tmp_path, capsys):
    frame = study()
    frame.loc[10, "value"] = 0
    frame.to_csv(file := tmp_path / "study.csv", index=False)
    expected = edyn.analyse(file)
    assert main(["analyse", str(file), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["findings"], printed["set_aside"]) == (expected.findings, [12])
    assert printed["regimes"] == [vars(regime) for regime in expected.regimes]
    assert main(["analyse", str(file), "--out", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().out.splitlines() == expected.findings
    np.testing.assert_allclose(read(tmp_path / "out", "checked.csv")["beta_upper"], expected.bands.beta.upper)
    assert read(tmp_path / "out", "slips.csv")[["line", "value"]].to_numpy().tolist() == [[12, 0]]
    np.testing.assert_array_equal(
        runpy.run_path(str(tmp_path / "out/analysis.py"))["fit"].beta, expected.fit.beta
    )


def test_later_pieces_of_a_table_are_written_as_the_first():
    piece = pd.DataFrame(
        {"subject": [HOSTILE, "a,\nb", "Zoë"], "x": [1e-9, np.nan, -2.5], "y": [0.1, 3.0, 1e22]}
    )
    table = pd.read_csv(io.BytesIO(b"".join(to_csv([piece, piece]))))
    pd.testing.assert_frame_equal(table[:3], table[3:].reset_index(drop=True))


def test_a_long_wait_names_its_step(capsys):
    with reported(0.01) as doing:
        doing("fitting the curves")
        while "fitting the curves… (" not in (said := capsys.readouterr().err):
            time.sleep(0.01)
    assert said.startswith("edyn: ")


@pytest.mark.parametrize("command", [[], ["analyse"]])
def test_the_help_loads_no_numerics(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "edyn_core", *command, "--help"]
    shown = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in shown.stderr.splitlines()}
    assert "usage: edyn" in shown.stdout and "edyn_core.cli" in imported
    assert imported.isdisjoint({"numpy", "scipy", "pandas"})
