import copy
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import edyn_core as edyn
from callbacks import signs
from edyn_core.estimation.components import trapezoid_weights
from edyn_core.exports.snippet import snippet
from edyn_core.figures import sample
from edyn_core.sentences import notices
from edyn_core.sentences.findings import findings
from edyn_core.storage import Store
from edyn_core.study import jobs
from edyn_core.study.analysis import Analysis
from edyn_core.study.progress import next_job
from edyn_core.study.settings import Settings
from edyn_core.study.sharing import explicit
from tests.simulated import analyse, study


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("EDYN_DATA_DIR", str(tmp_path))
    monkeypatch.delenv("EDYN_DATABASE_URL", raising=False)
    return Store.from_environment()


@pytest.mark.parametrize("method", ["local", "likelihood"])
def test_explicit_settings_leave_nothing_to_choose_and_give_the_same_numbers(method):
    first = analyse(study(), method=method, overlay=True, tab="groups")
    given = explicit(first).given()
    assert {
        "id",
        "time",
        "value",
        "window",
        "k",
        "h_mean",
        "h_cov_deriv",
        "smoothness",
        "overlay_k",
        "group_b",
    } <= set(given)
    again = analyse(study(), **given)
    np.testing.assert_array_equal(again.fit.beta, first.fit.beta)
    np.testing.assert_array_equal(again.fit.scores, first.fit.scores)
    np.testing.assert_array_equal(again.overlay.r2, first.overlay.r2)
    np.testing.assert_array_equal(again.comparison.fits["odd"].beta, first.comparison.fits["odd"].beta)


@pytest.mark.slow
def test_bands_made_in_steps_equal_those_of_the_python_interface(store):
    table = analyse(study(40)).table

    def visit(**values):
        analysis = Analysis.of(table, Settings().replace(bands="pointwise", **values))
        return replace(analysis, results=jobs.stored(store))

    assert visit().bands is None
    while job := next_job(visit()):
        job.advance(store)
    done = visit()
    np.testing.assert_array_equal(done.bands.beta.upper, edyn.bands(done.fit).beta.upper)
    assert visit(h_mean=0.3).bands is None, "bands belong to their own settings"
    assert visit(exclude=["s1"]).bands is None


def test_bands_are_made_on_the_groups_tab_even_if_there_are_no_groups(store):
    analysis = analyse(study(40).drop(columns="arm"), bands="pointwise", tab="groups")
    job = next_job(replace(analysis, results=jobs.Results(replicates=jobs.stored(store).replicates)))
    assert job.advance(store) > 0


def test_signs_hold_while_a_slider_moves():
    rng = np.random.default_rng(1)
    frame = study(150)
    frame["value"] += (rng.standard_normal(150).repeat(8) * np.cos(2 * np.pi * frame["time"])).round(4)
    data = edyn.read(frame)
    before, flip, flips = None, (), set()
    for start in np.linspace(0, 0.3, 16):
        settings = {
            "window": (start, 1),
            "k": 3,
            "bandwidths": edyn.Bandwidths(mean=0.1, mean_deriv=0.2, cov=0.08, cov_deriv=0.1),
        }
        if before:
            flip = signs.steady(edyn.fit(data, flip=flip, **settings), before)
        now = signs.sketch(edyn.fit(data, flip=flip, **settings))
        assert all(np.dot(now[name], before[name]) >= 0 for name in before or ())
        before = now
        flips.add(flip)
    assert len(flips) > 1, "the plain sign rule should have jumped somewhere on this path"


def test_the_sample_is_bounded_stable_and_holds_the_extreme_and_chosen_subjects():
    frame = study(1500, points=4)
    frame.loc[frame["subject"] == "s1234", "value"] -= 6
    frame.loc[frame["subject"] == "s987", "value"] += [3, -3, 3, -3]
    one, other = (analyse(frame, k=3, h_cov=h).fit for h in (0.1, 0.2))
    rows = sample.subjects(one, 777)
    assert len(rows) <= sample.MOST_SUBJECTS + 7
    assert {"s777", "s1234", "s987"} <= set(one.subjects[rows])
    np.testing.assert_array_equal(rows, sample.subjects(other, 777))


def test_a_few_subjects_among_very_many_get_the_same_curves_as_all_together():
    fit, rows = analyse(study(5100, points=3), k=3).fit, np.array([4000, 7, 5099, 7])
    np.testing.assert_allclose(fit.curves(rows).drift, fit.drift[rows], atol=1e-9)


def test_drift_size_is_the_root_mean_square_of_the_drift():
    fit = analyse(study(), k=3).fit
    direct = np.sqrt(fit.drift**2 @ trapezoid_weights(fit.t) / np.ptp(fit.t))
    np.testing.assert_allclose(fit.drift_size, direct, rtol=1e-4)


def test_a_noisy_subject_has_the_largest_residual():
    frame = study()
    frame.loc[frame["subject"] == "s7", "value"] += [0.6, -0.6] * 4
    fit = analyse(frame).fit
    assert fit.subjects[fit.residual_size.argmax()] == "s7"


def test_a_forecast_does_not_see_what_is_hidden():
    analysis = analyse(study(), subject="s3", cutoff=0.6)
    own = study().query("subject == 's3' and time <= 0.6")
    assert analysis.known.time.tolist() == sorted(own["time"])
    expected = analysis.fit.predict(edyn.read(own, id="subject", time="time", value="value"))
    np.testing.assert_allclose(analysis.prediction.trajectories.upper, expected.trajectories.upper)


@pytest.mark.slow
def test_warnings_do_not_depend_on_what_was_asked_first():
    def fresh():
        analysis = Analysis.of(table, Settings("example-known").replace(truth=True, log=False, where={}))
        return replace(analysis, fit=analyse(study()).fit)

    table = analyse(study()).table
    drawn_first = fresh()
    assert drawn_first.truth == {}
    assert notices.warnings(fresh()) == notices.warnings(drawn_first) == notices.warnings(drawn_first)
    assert notices.warnings(fresh())[-1].kind == "no truth"


def test_a_warning_is_a_string_with_a_kind_and_a_remedy():
    frame = study()
    warning = edyn.analyse(frame.assign(value=np.exp(2 * frame["value"]))).warnings[0]
    assert json.loads(json.dumps(warning)) == warning == f"{warning}"
    for same in pickle.loads(pickle.dumps(warning)), copy.deepcopy(warning):
        assert (same, same.kind, same.remedy.changes) == (warning, "skewed", {"log": True})


def test_new_names_fit_nothing_again(monkeypatch):
    first = analyse(study(40), edition=3)
    before = findings(first)
    for module in "likelihood.stages", "likelihood.tuning", "likelihood.noise", "levels.fitting":
        monkeypatch.setattr(f"edyn_core.estimation.{module}.maximise", None)
    named = Analysis.of(first.table, first.settings.replace(value_name="girth", unit_name="weeks"))
    np.testing.assert_array_equal(named.fit.beta, first.fit.beta)
    assert findings(named)[0] == before[0].replace("the values", "girth") and "weeks" in findings(named)[2]


def test_warnings_resample_nothing(monkeypatch):
    monkeypatch.setattr(jobs.ResamplingJob, "size", None)
    monkeypatch.setattr("edyn_core.study.analysis.draw_curves", None)
    assert edyn.analyse(study(40), bands="pointwise").warnings == edyn.analyse(study(40)).warnings


def test_the_script_of_a_link_with_an_invalid_driver_runs(tmp_path):
    study(40).to_csv(path := tmp_path / "study.csv", index=False)
    analysis = analyse(path, edition=3, drivers=["nothing"])
    assert "cannot be a driver" in analysis.equation_failure
    exec(snippet(analysis, str(path)), scope := {})
    np.testing.assert_allclose(scope["fit"].beta, analysis.fit.beta)
