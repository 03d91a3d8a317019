"""`analyse` on data whose truth is known."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from benchmarks.coverage import held
from benchmarks.messes import spoilt
from benchmarks.processes import CONSTANT_VARIANCE
from edyn_core.inference.bands import BANDED_CURVES
from edyn_core.inference.regimes import covered
from tests.cases import CASES
from tests.designs import PROCESS
from tests.inference.draws import on_most_draws
from tests.simulated import DESIGNS, analyse, study, trial


def frame_of(data):
    return pd.DataFrame({"id": data.owner, "time": data.time, "value": data.value})


def signs(result):
    return sum(regime.sign * covered(result.fit.t, [(regime.start, regime.end)]) for regime in result.regimes)


@pytest.mark.parametrize(
    "kind", ["clean", "outliers", "noise-grows", "drop-out", "small", "noise-with-level"]
)
def test_no_regime_is_claimed_where_there_is_none(kind):
    def check(seed):
        result = edyn.analyse(spoilt("steady", kind, seed).frame, window=(0, 1))
        assert result.regimes == []
        assert result.changes == []

    on_most_draws(check)  # each finding has a risk of 5%


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("widening", "expected"), [(0, set()), (1, {1})])
def test_noise_that_grows_with_time_and_level_neither_makes_a_regime_nor_hides_one(
    design, widening, expected
):
    def check(seed):
        frame = trial(design, seed, subjects=80, points=12, widening=widening, noise=0).drop(columns="arm")
        noise_sd = (0.2 + 0.4 * frame["t"] ** 2) * np.exp(0.2 * (frame["y"] - 10))
        frame["y"] += noise_sd * np.random.default_rng([1, seed]).standard_normal(len(frame))
        result = edyn.analyse(frame)
        assert {one.sign for one in result.regimes} == {one.sign for one in result.changes} == expected

    on_most_draws(check)  # each finding has a risk of 5%


def test_true_regimes_are_found_and_the_bands_hold_the_truth():
    truth = PROCESS.truth()

    @cache
    def analysed(seed):
        return edyn.analyse(frame_of(PROCESS.draw(seed, subjects=800).data), window=(0, 1), grid_size=51)

    def regimes_are_true(seed):
        found = [regime.sign for regime in analysed(seed).regimes]
        assert found == sorted(found) and set(found) == {-1, 1}  # a regime may be found in pieces
        assert (signs(analysed(seed)) * truth["beta"] >= 0).all()

    def band_holds(name, seed):
        assert held(getattr(analysed(seed).bands, name), truth[name]) == 1, name

    on_most_draws(regimes_are_true)
    for name in BANDED_CURVES:  # each band has its own risk of 5%
        on_most_draws(partial(band_holds, name))


@pytest.mark.slow
def test_the_bands_are_about_as_wide_as_those_from_resampling():
    result = edyn.analyse(frame_of(PROCESS.draw(1).data), window=(0, 1))
    resampled = edyn.bands(result.fit, simultaneous=True)
    for name in "beta", "mean":
        ours, theirs = (
            np.median(getattr(b, name).upper - getattr(b, name).lower) for b in (result.bands, resampled)
        )
        assert 0.6 < ours / theirs < 1.3  # two thirds of the resamples are smoothed less, which widens β's


@pytest.mark.slow
def test_noise_that_grows_is_measured_and_does_not_pass_for_spread():
    def check(seed):
        frame = frame_of(CONSTANT_VARIANCE.draw(2 * seed, subjects=1500).data)
        assert edyn.analyse(frame).fit.model.noise == "constant"
        frame["value"] += frame["time"] ** 2 * np.random.default_rng(2 * seed + 1).standard_normal(len(frame))
        result = edyn.analyse(frame, window=(0, 1))
        fit, plain = result.fit, edyn.fit(edyn.read(frame), method="likelihood", window=(0, 1))
        sd = np.sqrt(fit.noise_var * np.array(fit.noise_shape))
        assert sd[10:91] == pytest.approx(np.hypot(0.2, fit.t**2)[10:91], rel=0.2)
        assert result.regimes == []
        assert abs(fit.var_x[-1] - 1) < 0.25 < plain.var_x[-1] - 1
        np.testing.assert_array_equal(edyn.fit(fit.source, **fit.model.given()).beta, fit.beta)

    on_most_draws(check)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["local", "likelihood"])
def test_nothing_depends_on_the_subjects_names_or_order(method):
    frame = study(60)
    names = dict(zip(frame["subject"].unique(), np.random.default_rng(0).permutation(60), strict=True))
    renamed = frame.assign(subject=frame["subject"].map(names)).sample(frac=1, random_state=0)
    one, other = (edyn.analyse(table, method=method, id="subject") for table in (frame, renamed))
    assert (one.fit.model, one.findings) == (other.fit.model, other.findings)
    np.testing.assert_allclose(one.fit.r2, other.fit.r2, rtol=1e-6)
    np.testing.assert_allclose(one.bands.beta.upper, other.bands.beta.upper, rtol=1e-6)


@pytest.mark.parametrize("subjects", [40, 200])  # fewer than the levels have parameters, and more
def test_rounding_error_does_not_move_the_simultaneous_limits(subjects):
    frame = study(subjects)
    nudged = frame.assign(value=frame["value"] * (1 + 1e-13))
    one, other = (analyse(table, edition=3).reference.summary.sd for table in (frame, nudged))
    np.testing.assert_allclose(one.upper, other.upper, rtol=1e-6)


@pytest.mark.slow
def test_the_estimator_suits_the_design():
    dense = study(40, points=60)
    leavers = dense[(dense["time"] < 0.6) | (dense["arm"] == "odd")]
    for frame, method, why in (
        (study(), "likelihood", "sparse"),
        (leavers, "likelihood", "drop out"),
        (dense, "likelihood", "dense"),
    ):
        result = edyn.analyse(frame)
        assert result.fit.model.method == method
        assert why in result.notes[0]
    assert result.to_frame().eval("beta_lower <= beta <= beta_upper").all()  # of the dense study
    assert analyse(dense, edition=3, h_cov=0.1).fit.model.method == "local"


def test_an_optimum_at_the_end_of_the_ladder_is_said():
    frame = study(60, growth=0)
    assert any("it is the largest tried" in note for note in edyn.fit(edyn.read(frame)).notes)


@pytest.mark.parametrize("design", DESIGNS)
def test_one_subject_that_decides_the_findings_is_named(design):
    def check(seed):
        frame = study(60, seed=seed, growth=-1.5, design=design)
        own = frame["subject"] == "s7"
        frame.loc[own, "value"] += 25 * frame.loc[own, "time"]
        assert any("'s7', decides" in text for text in edyn.analyse(frame).warnings)

    on_most_draws(check)


def test_too_few_subjects_give_curves_but_no_findings():
    result = edyn.analyse(study(6))
    assert (result.bands, result.regimes) == (None, [])
    assert "there are 6" in result.findings[0]


def test_an_unknown_setting_is_named():
    with pytest.raises(edyn.DataError, match="no setting called 'windw'"):
        edyn.analyse(study(), windw=(0, 1))


@pytest.mark.slow
def test_bilirubin_claims_only_what_its_logarithm_bears_out(public):
    plain, logged = (edyn.analyse(public("pbcseq.csv"), log=log) for log in (False, True))
    assert "Try taking logarithms" in plain.warnings[0]
    assert plain.set_aside == logged.set_aside == []
    assert {regime.sign for regime in plain.regimes} == {1}
    assert (signs(logged)[signs(plain) > 0] > 0).all()


def test_random_drop_out_is_no_pull_toward_the_mean():
    result = edyn.analyse(CASES / "random_dropout_false_pull.csv")
    assert {regime.sign for regime in result.regimes} == {1}
    assert result.fit.beta[10:91] == pytest.approx(0.065, abs=0.03)
