"""No edit by a caller alters a later result, or is ignored in silence."""

import copy
import pickle

import numpy as np
import pytest

import edyn_core as edyn
from tests.simulated import study

METHODS = ["local", "likelihood"]


@pytest.mark.parametrize("method", METHODS)
def test_a_fit_cannot_be_edited(method):
    data = edyn.read(study())
    fit = edyn.fit(data, method=method, k=3)
    mean = fit.mean.copy()
    kept = ("t", "mean", "eigenvalues", "eigenfunctions", "var_x", "scores", "trajectories", "subjects")
    for array in *(getattr(fit, name) for name in kept), fit.drift_modes.eigenfunctions, fit.data.value:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    np.testing.assert_array_equal(edyn.fit(data, method=method, k=2).mean, mean)


@pytest.mark.parametrize("method", METHODS)
def test_an_edit_of_the_data_changes_the_next_fit_and_no_earlier_one(method):
    data = edyn.read(study())
    view, first = data.value[:], edyn.fit(data, method=method)
    forecast = first.predict(data).trajectories.value
    assert edyn.fit(data, method=method) is first
    view *= 10
    np.testing.assert_allclose(edyn.fit(data, method=method).mean, 10 * first.mean, rtol=1e-6)
    np.testing.assert_allclose(first.trajectories, forecast)
    assert first.predict(data).trajectories.value.mean() > 5 * forecast.mean()


def test_an_edit_that_spoils_the_data_is_refused():
    for name, value, cause in ("value", np.nan, "not a number"), ("time", 2.0, "out of order"):
        data = edyn.read(study())
        getattr(data, name)[0] = value
        with pytest.raises(edyn.DataError, match=cause):
            edyn.fit(data)


def test_an_edit_of_the_frame_or_of_a_backtest_stays_where_it_was_made():
    frame = study()
    data = edyn.read(frame)
    values = data.value.copy()
    frame.loc[:, "value"] = 0.0
    np.testing.assert_array_equal(data.value, values)
    fit = edyn.fit(data)
    edyn.backtest(fit, 0.5).rmse["model"] = -1
    assert edyn.backtest(fit, 0.5).rmse["model"] > 0


@pytest.mark.parametrize("method", METHODS)
def test_a_fit_can_be_copied_and_pickled(method):
    data = edyn.read(study())
    fit = edyn.fit(data, method=method)
    for twin in copy.deepcopy(fit), pickle.loads(pickle.dumps(fit)):
        np.testing.assert_allclose(twin.predict(data).drift.upper, fit.predict(data).drift.upper)


@pytest.mark.parametrize(("method", "setting"), [("local", "smoothness"), ("likelihood", "h_cov")])
def test_a_setting_of_the_other_method_gets_a_note(method, setting):
    data = edyn.read(study())
    assert any(
        f"'{setting}' belongs to" in note for note in edyn.fit(data, method=method, **{setting: 3}).notes
    )
    assert not any("belongs to" in note for note in edyn.fit(data, method=method).notes)
