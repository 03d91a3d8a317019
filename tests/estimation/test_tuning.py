"""Automatic bandwidths and K, and the ranges of the sliders."""

from dataclasses import replace

import numpy as np
import pytest

from edyn_core.estimation.fitting import choices, fit_model
from edyn_core.estimation.local.binning import Axis
from edyn_core.estimation.local.criteria import Gcv
from edyn_core.estimation.model import BANDWIDTHS, Model
from tests.estimation.samples import scattered, simulate
from tests.inference.draws import on_most_draws


@pytest.fixture(scope="module")
def data():
    return simulate(scattered(300, 6, 12))


@pytest.mark.parametrize("tuning", ["cv", "gcv"])
def test_bandwidths_follow_the_features_of_the_data(tuning):
    def check(seed):
        # GCV takes pairs for independent, which they nearly are only where subjects have few points.
        times = scattered(2000, 2, 4) if tuning == "gcv" else scattered(300, 6, 12)
        data = simulate(times, seed=seed)
        wavy_mean = replace(data, value=data.value + np.sin(20 * data.time))
        wavy_covariance = simulate(times, seed=seed, loadings=lambda t: [np.sin(14 * t), np.cos(14 * t)])
        plain, mean, cov = (choices(d, Model(tuning=tuning)) for d in (data, wavy_mean, wavy_covariance))
        for field in BANDWIDTHS:
            assert (cov if "cov" in field else mean)[field].value < 0.7 * plain[field].value
            assert plain[field].candidates[plain[field].scores.argmin()] == pytest.approx(plain[field].value)

    on_most_draws(check)


def test_gcv_is_the_textbook_score():
    data = simulate([np.linspace(0, 1, 11)] * 4)
    hat = []
    for t in data.time:
        x, w = np.vander(data.time - t, 2), np.exp(-(((data.time - t) / 0.2) ** 2) / 2)
        hat.append(np.linalg.solve(x.T * w @ x, x.T * w)[1])
    expected = np.mean((data.value - np.array(hat) @ data.value) ** 2) / (1 - np.trace(hat) / len(hat)) ** 2
    assert Gcv(data, Axis.of(data, (0, 1)), "gaussian").mean(0.2) == pytest.approx(expected)


def test_automatic_bandwidths_ignore_given_ones(data):
    free, fixed = choices(data, Model()), choices(data, Model(h_mean=0.5, h_cov=0.02, grid_size=31, k=2))
    assert [free[field].value for field in BANDWIDTHS] == [fixed[field].value for field in BANDWIDTHS]


def test_an_unfittable_bandwidth_leaves_the_sliders_usable(data):
    assert set(choices(data, Model(h_cov=1e-6))) == set(BANDWIDTHS)


def test_default_k_keeps_small_components_that_move_fast():
    def loadings(t):
        return [1 + t, *(0.15 / k * np.cos(k * np.pi * t) for k in range(1, 7))]

    data = simulate([np.linspace(0, 1, 50)] * 300, loadings=loadings, noise=0.01)
    default, plain = fit_model(data, Model()), fit_model(data, Model(share=0.99))
    assert plain.fve[:-1].sum() < 0.99 <= plain.fve.sum()
    assert plain.k <= 2 < 6 <= default.k
    assert default.r2[10:90].mean() < 0.75 < plain.r2[10:90].mean()


@pytest.mark.parametrize("rule", ["aic", "bic"])
def test_information_criteria_find_the_real_components(rule):
    data = simulate([np.linspace(0, 1, 25)] * 200, noise=0.2)
    choice = choices(data, Model(k_rule=rule, h_cov=0.07, h_mean=0.05))["k"]
    assert 3 <= choice.value <= 5
    assert choice.scores[1] - choice.scores[2] > 20
