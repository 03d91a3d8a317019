"""Identities, invariances and consistency."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.processes import INNER, STANDARD
from edyn_core.estimation.components import Components, orientation, trapezoid_weights
from edyn_core.estimation.fitting import fit_model, resampler
from edyn_core.estimation.model import Model
from tests.estimation.samples import assert_close, observations, scattered, simulate

# The powers of the time unit and of the value unit that each result carries.
UNITS = {
    "mean_deriv": (-1, 1),
    "beta": (-1, 0),
    "r2": (0, 0),
    "var_x": (0, 2),
    "var_deriv": (-2, 2),
    "var_drift": (-2, 2),
    "eigenvalues": (1, 2),
    "fve": (0, 0),
    "eigenfunctions": (-0.5, 0),
    "eigenfunction_derivs": (-1.5, 0),
    "noise_var": (0, 2),
    "scores": (0.5, 1),
    "derivatives": (-1, 1),
    "drift": (-1, 1),
}


@pytest.fixture(scope="module")
def fit():
    return fit_model(simulate(scattered(150, 3, 9)), Model())


@pytest.mark.parametrize("decay", [lambda k: k**-4.0, lambda k: 2.0**-k])
def test_trigonometric_example(decay):
    t, k = np.linspace(0.01, 0.49, 97), np.arange(1, 13)
    lam, cos, sin = decay(k), np.cos(2 * np.pi * np.outer(t, k)), np.sin(2 * np.pi * np.outer(t, k))
    exact = Components(
        t=t,
        mean=0 * t,
        mean_deriv=0 * t,
        spectrum=lam,
        eigenfunctions=2**0.5 * cos,
        eigenfunction_derivs=-(2**1.5) * np.pi * k * sin,
    )
    expected = (cos * sin @ (lam * k)) ** 2 / (cos**2 @ lam * (sin**2 @ (lam * k**2)))
    np.testing.assert_allclose(exact.r2, expected, atol=1e-12)


def test_variance_decomposes(fit):
    np.testing.assert_allclose(fit.beta**2 * fit.var_x + fit.var_drift, fit.var_deriv)
    np.testing.assert_allclose(fit.r2, 1 - fit.var_drift / fit.var_deriv, atol=1e-12)
    assert 0 <= fit.r2.min() < fit.r2.max() <= 1


def test_each_subject_obeys_the_equation(fit):
    assert_close(
        fit.derivatives - fit.mean_deriv, fit.beta * (fit.trajectories - fit.mean) + fit.drift, 1e-12
    )
    assert_close(fit.drift_scores @ fit.drift_modes.eigenfunctions.T, fit.drift, 1e-4)
    some = fit.curves(np.array([7, 2]))
    for name in "trajectories", "derivatives", "drift":
        assert_close(getattr(some, name), getattr(fit, name)[[7, 2]], 1e-12)


def test_row_order_changes_nothing(fit):
    data = fit.source
    order = np.random.default_rng(0).permutation(len(data.time))
    again = fit_model(observations(data.owner[order], data.time[order], data.value[order]), Model())
    assert again.model == fit.model
    np.testing.assert_array_equal(again.drift, fit.drift)


@pytest.mark.parametrize(
    ("origin", "second", "level", "unit"), [(1.7e9, 86400.0, 0, 1), (0, 1, 1e9, 50.0), (-3, 1e-6, 0, 1e-12)]
)
def test_units_rescale_each_result(fit, origin, second, level, unit):
    data = fit.source
    moved = fit_model(
        replace(data, time=origin + second * data.time, value=level + unit * data.value), Model()
    )
    assert_close(moved.mean - level, unit * fit.mean, 1e-6)
    for name, (p, q) in UNITS.items():
        assert_close(getattr(moved, name), getattr(fit, name) * second**p * unit**q, 1e-4, name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cosine", "converge", "fan", "many-components"])
def test_errors_shrink_with_more_subjects(name):
    def errors(n, seed):
        fit = fit_model(STANDARD[name].draw(seed, n).data, Model(window=(0, 1), grid_size=51))
        gaps = [getattr(fit, curve) - STANDARD[name].truth()[curve] for curve in ("beta", "r2", "var_drift")]
        return np.sqrt(np.mean(np.square(gaps)[:, INNER], axis=1))

    few = np.mean([errors(100, seed) for seed in range(3)], axis=0)
    many = errors(20_000, 0)
    if name == "many-components":
        # The four or so components that are kept miss much of the speed. So R² and V keep a bias, of about
        # 0.3 and 0.6, however many subjects there are, and only β comes near the truth.
        assert many[0] < 0.5 * few[0] and (many[1:] < [0.45, 1.1]).all()
    else:
        assert (many < 0.8 * few).all()


def test_the_written_out_model_reproduces_the_fit(fit):
    again = fit_model(replace(fit.source), fit.model)
    np.testing.assert_array_equal(again.drift, fit.drift)
    assert not any("chosen" in remark for remark in again.remarks)


def test_flipping_changes_signs_alone(fit):
    flipped = fit_model(fit.source, Model(flip=("x2", "z1")))
    np.testing.assert_allclose(flipped.scores[:, :2], fit.scores[:, :2] * [1, -1])
    np.testing.assert_allclose(flipped.drift_scores[:, :2], fit.drift_scores[:, :2] * [-1, 1])
    assert_close(flipped.drift, fit.drift, 1e-12)


def test_a_vanishing_integral_still_fixes_the_sign():
    t = np.linspace(0, 1, 51)
    odd = np.cos(np.pi * t)[:, None] * [1, -1] + [-1e-12, 1e-12]
    np.testing.assert_array_equal(orientation(odd, trapezoid_weights(t)), [1, -1])


def test_weights_act_as_copies_of_subjects(fit, monkeypatch):
    monkeypatch.setattr("edyn_core.estimation.local.estimator._LIGHTER", (1.0,))  # the fit's own bandwidths
    data = fit.data
    weights = np.random.default_rng(0).poisson(1, len(data.subjects))
    copies = np.repeat(np.arange(len(weights)), weights)
    rows = np.concatenate([np.arange(*data.offsets[i : i + 2]) for i in copies])
    ids = np.repeat(np.arange(len(copies)), data.counts[copies])
    copied = fit_model(observations(ids, data.time[rows], data.value[rows]), fit.model)
    assert_close(resampler(fit)(weights.astype(float)).beta, copied.beta, 1e-8)
