"""The likelihood of the smooth-and-Markov process, against the plain formulas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.rough import ROUGH, reverting
from edyn_core.estimation.design import jackknife_groups
from edyn_core.estimation.levels.censoring import drawn, propagated
from edyn_core.estimation.levels.exact import ExactLevels
from edyn_core.estimation.levels.frame import Frame, first_guess, priors
from edyn_core.estimation.levels.innovations import Innovations
from edyn_core.estimation.levels.process import NODES, Process
from edyn_core.estimation.schedule import Warp
from tests.designs import observations, observed, scattered
from tests.inference.draws import on_most_draws

DATA = observed(scattered(12, 2, 6))
FRAME, MEAN = Frame.of(DATA, (0, 1), Warp())
LAYOUT = priors(FRAME, 0.1, NODES / 2, changing_noise=True, flexible=False)
THETA = first_guess(LAYOUT, NODES / 2, changing_noise=True)
THETA += 0.1 * np.random.default_rng(0).standard_normal(len(THETA))


def likelihood(x, data=DATA, entry=None):
    (batch,) = FRAME.batches(data, LAYOUT, entry, rows=10**6)
    return Innovations(batch, Process(LAYOUT, x[: len(THETA)]), x[len(THETA) :])


def covariance(process, t):
    early, late = np.minimum.outer(t, t).ravel(), np.maximum.outer(t, t).ravel()
    return process.covariances(early, late)[1].reshape(len(t), -1) + np.diag(process.at(t).noise_var)


def test_constant_pull_and_shocks_give_the_ornstein_uhlenbeck_covariance():
    theta = np.zeros(len(THETA))
    for name, value in {"start": np.log(0.25), "pull": 1.5, "shocks": np.log(1.6)}.items():
        theta[LAYOUT.places[name].start] = value
    s, t = np.array([0, 0.1, 0.4]), np.array([1, 0.3, 0.4])
    assert Process(LAYOUT, theta).covariances(s, t)[1] == pytest.approx(
        reverting(1.5, 0.25, 1.6)(s, t), rel=1e-3
    )


def test_the_loss_is_that_of_the_multivariate_normal():
    process, expected = Process(LAYOUT, THETA), -len(DATA.time) * np.log(2 * np.pi) / 2
    for own in (DATA.take(np.array([i])) for i in range(12)):
        normal = stats.multivariate_normal(FRAME.mean_basis(own.time) @ MEAN, covariance(process, own.time))
        expected -= normal.logpdf(FRAME.values(own.value))
    assert likelihood(np.append(THETA, MEAN)).loss == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("entry", [None, (1, 0.2), (-1, 0.5)])
def test_the_scores_are_its_gradient(entry):
    x = np.append(THETA, MEAN)
    slopes = [
        (likelihood(x - h, entry=entry).loss - likelihood(x + h, entry=entry).loss) / 2e-6
        for h in 1e-6 * np.eye(len(x))
    ]
    assert likelihood(x, entry=entry).linearised().scores.sum(axis=0) == pytest.approx(
        slopes, rel=1e-3, abs=1e-3
    )


@pytest.mark.parametrize("entry", [None, (1, 1.0)])
def test_the_information_is_the_variance_of_the_scores(entry):
    def check(seed):
        t, rng = np.array([0.1, 0.4, 0.5, 0.9]), np.random.default_rng(seed)
        y = rng.multivariate_normal(FRAME.mean_basis(t) @ MEAN, covariance(Process(LAYOUT, THETA), t), 12_000)
        y = FRAME.level + FRAME.unit * y
        y = y[y[:, 0] > entry[1]] if entry else y
        scores, information, _ = likelihood(
            np.append(THETA, MEAN), observations([t] * len(y), y), entry
        ).linearised()
        assert (scores**2).sum(axis=0) == pytest.approx(information.diagonal(), rel=0.2, abs=1e-6)

    on_most_draws(check)


def test_a_censored_value_is_drawn_with_the_moments_of_its_truncated_normal():
    t, y, n = np.array([0.2, 0.5]), np.array([0.9, 0.3]), 4000
    data = replace(observations([t] * n, [y] * n), censored=np.tile([0, -1], n))
    now = likelihood(np.append(THETA, MEAN), data)
    for _ in range(12):
        now = propagated(now)
    v, (first, limit), (one, two) = covariance(now.process, t), FRAME.values(y), FRAME.mean_basis(t) @ MEAN
    centre, sd = two + v[0, 1] / v[0, 0] * (first - one), np.sqrt(v[1, 1] - v[0, 1] ** 2 / v[0, 0])
    true, found = (
        stats.truncnorm(-np.inf, (limit - centre) / sd, centre, sd),
        drawn(now, np.random.default_rng(0)),
    )
    assert found[:, 0] == pytest.approx(first)
    assert [found[:, 1].mean(), found[:, 1].std()] == pytest.approx([true.mean(), true.std()], abs=0.05 * sd)


def test_held_moments_are_the_sample_moments_with_the_usual_error():
    y = ROUGH["walk"].draw(0, 100)["y"].to_numpy().reshape(100, 8)
    levels = ExactLevels(observations([np.arange(8)] * 100, y))
    found = levels.linearised(np.array([1.5]), np.array([6.0]), lambda moments: np.stack(moments, -2))
    (early, both), (_, late) = np.cov(y[:, 1], y[:, 6])
    assert found.value[:, 0] == pytest.approx([y[:, 6].mean(), early, both, late])
    assert found.error[0, 0] == pytest.approx(stats.sem(y[:, 6]))


def test_jackknife_groups_of_sorted_subjects_are_not_alike():
    x = np.sort(np.random.default_rng(0).standard_normal(600))
    means = [x[group].mean() for group in jackknife_groups(600, 60)]
    assert np.var(means) == pytest.approx(1 / 10, rel=0.4)
