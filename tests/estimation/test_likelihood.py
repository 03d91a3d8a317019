from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.processes import FURTHER, GRID, STANDARD
from edyn_core.errors import DataError
from edyn_core.estimation.components import trapezoid_weights
from edyn_core.estimation.fitting import choices, fit_model
from edyn_core.estimation.likelihood import estimator as likelihood
from edyn_core.estimation.likelihood import newton
from edyn_core.estimation.model import Model
from tests.designs import PROCESS, fitted, observations, observed, rmse, scattered, standard

TRUTH = PROCESS.truth()


@pytest.mark.parametrize(
    ("times", "noise_sd", "tolerance"),
    [
        pytest.param(scattered(400, 2, 5), 0.1, 0.4, id="few points"),
        pytest.param([np.linspace(0, 1, 6)] * 200, 0.1, 0.3, id="common visits"),
        pytest.param([np.linspace(0, 1, 8) ** 2] * 200, 0.1, 0.3, id="uneven visits"),
        pytest.param(scattered(12, 6, 12), 0.1, 1.2, id="a dozen subjects"),
        pytest.param(scattered(60, 2000, 3000), 0.1, 0.5, id="thousands of points"),
        pytest.param(scattered(200, 4, 10), 0.0, 0.3, id="no noise"),
        pytest.param(scattered(12_000, 3, 8), 0.1, 0.06, id="many subjects"),
    ],
)
def test_every_design_recovers_the_dynamics(times, noise_sd, tolerance):
    fit = fitted(observed(times, noise_sd))
    assert rmse(fit.beta, TRUTH["beta"]) < tolerance
    assert rmse(fit.r2, TRUTH["r2"]) < tolerance / 3
    assert np.sqrt(fit.noise_var) == pytest.approx(noise_sd, abs=0.025)
    assert not any("converge" in note for note in fit.notes)


def test_a_common_start_is_masked_and_the_rest_recovered():
    fit = fitted(observed([GRID[::5]] * 200, 0.0, lambda t: np.column_stack([t, t**2])))
    t = GRID[10:]
    assert np.isnan(fit.beta[0])
    assert fit.beta[10:] == pytest.approx((1 + 2 * t**2) / (t + t**3), rel=0.1)


def test_a_sharp_feature_is_followed_and_not_taken_for_jumps():
    fit = fitted(FURTHER["sharp"].draw(0).data)
    assert fit.model.basis_size > standard("likelihood").model.basis_size
    assert rmse(fit.beta, FURTHER["sharp"].truth()["beta"]) < 0.35
    assert not any("jumps" in note for note in fit.notes)


def test_beta_is_recovered_from_random_walks_which_have_no_derivative():
    rng, times = np.random.default_rng(0), scattered(200, 20, 40)
    walks = [np.cumsum(np.sqrt(np.diff(t, prepend=-0.3)) * rng.standard_normal(len(t))) for t in times]
    fit = fitted(observations(times, walks))
    assert rmse(fit.beta, 0.5 / (GRID + 0.3)) < 0.35  # var X = t + 0.3


def test_eigenfunctions_are_orthonormal_and_their_derivatives_exact():
    fit = fitted(PROCESS.draw(0).data, grid_size=301, k=3)
    phi = fit.eigenfunctions
    assert (phi.T * trapezoid_weights(fit.t)) @ phi == pytest.approx(np.eye(3), abs=1e-9)
    assert np.gradient(phi, fit.t, axis=0, edge_order=2) == pytest.approx(fit.eigenfunction_derivs, abs=0.01)
    assert np.gradient(fit.mean, fit.t, edge_order=2) == pytest.approx(fit.mean_deriv, abs=0.01)


def test_units_do_not_matter():
    fit = standard("likelihood")
    data = replace(fit.data, time=1.7e9 + 86400 * fit.data.time, value=5e4 - 1e-3 * fit.data.value)
    other = fitted(data, window=(1.7e9, 1.7e9 + 86400))
    assert other.model.replace(window=(0, 1)) == fit.model
    assert 86400 * other.beta == pytest.approx(fit.beta, abs=1e-4)
    assert other.noise_var == pytest.approx(1e-6 * fit.noise_var, rel=1e-4)


def test_the_resolved_model_gives_the_same_numbers_without_tuning(monkeypatch):
    fit = standard("likelihood")
    automatic = choices(fit.data, fit.model)
    assert all(choice.value == getattr(fit.model, name) for name, choice in automatic.items())
    monkeypatch.delattr(likelihood, "adequate_tuning")
    again = fit_model(replace(fit.data), fit.model)
    assert np.array_equal(again.beta, fit.beta)
    assert np.array_equal(again.trajectories, fit.trajectories)


def test_too_large_a_k_is_capped_and_said():
    fit = fitted(standard("likelihood").data, k=500, basis_size=6)
    assert fit.k == fit.model.k == 6
    assert any("capped at 6" in note for note in fit.warnings)


def test_non_convergence_is_reported(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    fit = fitted(PROCESS.draw(1).data, smoothness=2, basis_size=8)
    assert any("did not converge" in note for note in fit.warnings)


@pytest.mark.parametrize("noise_sd", [0, 0.1])
def test_subjects_that_do_not_differ_are_not_given_dynamics_in_silence(noise_sd):
    data = observed(scattered(100, 5, 9), noise_sd, lambda t: np.zeros((len(t), 1)))
    try:
        said = fitted(data).warnings
    except DataError as error:
        said = [str(error)]
    assert any("measurement error" in text for text in said)


POINTS = st.lists(st.tuples(st.floats(0, 1), st.floats(-1e6, 1e6)), min_size=2, max_size=6).map(sorted)


@pytest.mark.slow
@given(
    subjects=st.lists(POINTS, min_size=2, max_size=8),
    smoothness=st.sampled_from([None, -12, 12]),
    size=st.sampled_from([None, 4, 40]),
)
def test_any_data_give_a_finite_fit_or_a_data_error(subjects, smoothness, size):
    data = observations(*zip(*(np.array(points).T for points in subjects), strict=True))
    with suppress(DataError):
        fit = fit_model(data, Model(method="likelihood", smoothness=smoothness, basis_size=size))
        assert np.isfinite([fit.mean, fit.mean_deriv, fit.var_drift, *fit.trajectories]).all()


def test_the_benchmarks_draw_the_samples_on_which_fdapace_was_run():
    totals = {name: process.draw(3).data.value.sum() for name, process in STANDARD.items()}
    assert totals == pytest.approx(
        {"cosine": 822.119651, "converge": 14818.002797, "fan": 3343.615163, "many-components": 462.669432},
        abs=1e-6,
    )
