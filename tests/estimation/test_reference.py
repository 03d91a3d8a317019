"""The estimator against independent computations, and on public data."""

import json

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.local.binning import Axis
from edyn_core.estimation.local.marginal import Marginal
from edyn_core.estimation.local.smoothing import Smoother
from edyn_core.estimation.local.stages import pooled
from edyn_core.estimation.model import Model
from edyn_core.estimation.scores import posterior
from tests.estimation.literal import literal_fit, literal_posterior
from tests.estimation.samples import assert_close, observations, scattered, simulate
from tests.inference.draws import on_most_draws


@pytest.fixture(scope="module")
def palm(public):
    where = {"item": "Palm Pilot M515 PDA", "auction_type": "7 day auction"}
    return edyn.read(public("ebay_auctions.csv"), where=where)


def paper_fit(palm, kernel):
    bandwidths = {"h_mean": 7, "h_mean_deriv": 15, "h_cov": 14.5, "h_cov_deriv": 18.2}
    return fit_model(palm, Model(window=(96, 168), k=3, grid_size=73, kernel=kernel, **bandwidths))


@pytest.mark.parametrize(("kernel", "share"), [("gaussian", 0.005), ("epanechnikov", 0.02)])
def test_palm_matches_the_exact_equations(public, palm, kernel, share):
    fit = paper_fit(palm, kernel)
    for name, expected in json.loads(public("palm_exact.json").read_text())[kernel].items():
        assert_close(getattr(fit, name), expected, share, name)


def test_palm_matches_fdapace(public, palm):
    fit, peer = paper_fit(palm, "gaussian"), json.loads(public("palm_fdapace.json").read_text())
    np.testing.assert_allclose(np.interp(peer["t"], fit.t, fit.mean), peer["mean"], atol=0.002)
    for ours, theirs in zip(fit.eigenfunctions.T[:2], np.transpose(peer["eigenfunctions"]), strict=False):
        assert_close(np.interp(peer["t"], fit.t, ours), theirs, 0.03)


def test_automatic_palm_fit_has_the_papers_shape(palm):
    fit = fit_model(palm, Model())
    late, early = fit.t >= 161, fit.t <= 150
    assert fit.warnings == ()
    assert fit.beta[late].max() < -3 * np.abs(fit.beta[early]).mean()
    assert fit.r2[late].mean() > 0.6 > 0.4 > fit.r2[early].mean()


def test_girls_grow_fastest_two_years_before_boys(public):
    rows = pd.read_csv(public("berkeley_growth.dat"), sep="\t", names=["child", "sex", "age", "cm"])
    peaks = []
    for _, group in rows.groupby("sex"):
        fit = fit_model(observations(group.child, group.age, group.cm), Model())
        peaks.append(fit.t[np.argmax(fit.mean_deriv * (fit.t > 9))])
    assert 1.5 < peaks[0] - peaks[1] < 2.7


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
@pytest.mark.parametrize("case", range(6))
def test_binning_agrees_with_the_literal_estimator(case, kernel):
    def check(seed):
        rng = np.random.default_rng(seed)
        times = scattered(90, 1, 11, seed)
        if visits := case % 3 == 0:
            times = [np.unique(np.round(t**1.3 * 20) / 20) for t in times]
        data = simulate(times, seed=seed)
        h = rng.uniform(0.1, 0.2, 4) * (1 if kernel == "gaussian" else 3)
        model = Model(
            window=(rng.uniform(0, 0.2), rng.uniform(0.8, 1)),
            **dict(zip(("h_mean", "h_mean_deriv", "h_cov", "h_cov_deriv"), h, strict=True)),
            kernel=kernel,
            grid_size=13,
            k=2,
        )
        fit = fit_model(data, model)
        for name, expected in literal_fit(data, model).items():
            assert_close(getattr(fit, name), expected, 1e-8 if visits else 0.005, name)

    on_most_draws(check, first_seed=10 * case)


def test_scores_are_the_conditional_expectations():
    data = simulate(scattered(5000, 1, 6))
    fit = fit_model(data, Model(k=4))
    found = posterior(fit, fit.noise_var, data, data.observed)
    np.testing.assert_array_equal(found.mean, fit.scores)
    for i in range(0, 5000, 111):
        rows = slice(*data.offsets[i : i + 2])
        mean, cov = literal_posterior(fit, data.time[rows], data.value[rows])
        assert_close(found.mean[i], mean, 1e-8)
        assert_close(found.cov[i], cov, 1e-8)


@pytest.mark.parametrize("k", [1, 2, 4])
def test_the_likeliest_noise_variance_maximises_the_normal_density(k):
    data = simulate(scattered(150, 1, 7))  # many subjects have fewer points than components
    fit = fit_model(data, Model(k=4))
    phi = np.transpose([np.interp(data.time, fit.t, column) for column in fit.eigenfunctions.T[:k]])
    signal = (phi * fit.eigenvalues[:k] @ phi.T) * (data.owner[:, None] == data.owner)
    r = fit.deviations(data)

    def deviance(noise_var):
        covariance = signal + noise_var * np.eye(len(r))
        return np.linalg.slogdet(covariance)[1] + r @ np.linalg.solve(covariance, r)

    best = Marginal.of((fit, data)).best(k)
    assert best.deviance == pytest.approx(deviance(best.noise_var), rel=1e-10)
    assert best.deviance < min(deviance(0.99 * best.noise_var), deviance(1.01 * best.noise_var))


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
@pytest.mark.parametrize("order", [0, 1])
def test_a_smoother_gives_the_same_on_the_nodes_as_beside_them(kernel, order):
    data = simulate(scattered(200, 2, 8))
    sums, grid = pooled(data, (0, 1)), np.linspace(0, 1, 21)
    on, beside = (Smoother(sums.axis, at, kernel, 0.21, order) for at in (grid, np.append(grid, 0.1234)))
    curve, surface = (sums.count, sums.total), (sums.pair_count, sums.pair_products)
    assert_close(on.curve(*curve).value, beside.curve(*curve).value[:-1], 1e-10)
    assert_close(on.surface(*surface).value, beside.surface(*surface).value[:-1, :-1], 1e-10)


@pytest.mark.parametrize("pairs", [3, 30, 3000])
def test_a_surface_knows_where_no_pair_is_within_reach(pairs):
    nodes, at, count = np.linspace(0, 1, 301), np.linspace(0, 1, 11), np.zeros((301, 301))
    j, k = np.random.default_rng(pairs).integers(301, size=(2, pairs))
    count[j, k] = count[k, j] = 1
    near = np.abs(nodes - at[:, None]) < 3 * 0.0505
    fit = Smoother(Axis((0, 1), nodes, nodes[1], 0, 1), at, "gaussian", 0.0505, 0).surface(count, count)
    np.testing.assert_array_equal(fit.reached(), near @ count @ near.T > 0)
