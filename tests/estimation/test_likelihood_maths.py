"""The likelihood and its derivatives, against the formulas written out in full."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from edyn_core.estimation.likelihood.joint import Joint
from edyn_core.estimation.likelihood.objective import (
    Parameters,
    Terms,
    curvature,
    loss,
)
from edyn_core.estimation.likelihood.standardisation import Standardisation
from edyn_core.estimation.likelihood.sums import SubjectSums
from edyn_core.estimation.splines import basis
from tests.designs import observed, scattered

SIZE = 6
DATA = observed([np.array([0.0, 1.0]), *scattered(9, 1, 7)])
SUMS = SubjectSums.of(SIZE, DATA.counts, DATA.time, DATA.value)
X = np.random.default_rng(0).normal(size=3 * SIZE + 1) / 2


def at(x):
    return Parameters(x[:-1].reshape(-1, SIZE).T, np.exp(x[-1]))


def moments(x, subject):
    b, theta = basis(SIZE, DATA.time[DATA.owner == subject]), at(x).theta
    return b @ theta[:, 0], b @ theta[:, 1:] @ theta[:, 1:].T @ b.T + at(x).noise_var * np.eye(len(b))


def test_deviance_is_the_multivariate_normal_density():
    density = sum(
        stats.multivariate_normal.logpdf(DATA.value[DATA.owner == i], *moments(X, i)) for i in range(10)
    )
    assert loss(SUMS, at(X))[0] == pytest.approx(-density - len(DATA.time) * np.log(2 * np.pi) / 2)


def test_derivatives_match_finite_differences():
    gradient = loss(SUMS, at(X))[1]
    assert gradient == pytest.approx(optimize.approx_fprime(X, lambda x: loss(SUMS, at(x))[0]), abs=1e-4)
    assert Terms.of(SUMS, at(X)).subject_scores.sum(axis=0) == pytest.approx(-gradient[:-1])
    hessian = optimize.approx_fprime(X, lambda x: loss(SUMS, at(x))[1])
    assert curvature(SUMS, at(X)).observed == pytest.approx(hessian, abs=1e-4)


def test_information_is_fishers():
    expected = 0
    for i in range(10):
        precision = np.linalg.inv(moments(X, i)[1])
        pairs = [
            (moments(X + h, i), moments(X - h, i)) for h in np.eye(len(X))[:-1] / 2
        ]  # exact for quadratics
        mean, cov = (np.array([up[j] - down[j] for up, down in pairs]) for j in (0, 1))
        expected += mean @ precision @ mean.T + np.einsum("aij,bji->ab", precision @ cov, precision @ cov) / 2
    assert Terms.of(SUMS, at(X)).information == pytest.approx(expected)


def test_a_weight_is_a_repeated_subject():
    weights = np.arange(10) % 3
    weighted, repeated = replace(SUMS, weights=weights * 1.0), SUMS.take(np.repeat(np.arange(10), weights))
    assert np.append(*loss(weighted, at(X))) == pytest.approx(np.append(*loss(repeated, at(X))))
    assert curvature(weighted, at(X)).observed == pytest.approx(curvature(repeated, at(X)).observed)


def test_the_joint_information_and_scores_are_those_of_the_normal_density():
    scale = Standardisation((0, 1), 0.0, 1.0, 1.0, (0, 1), noise=(0.3, -0.2, 0.5, 0.0, 1.0, -0.4))
    point = np.append(X[:-1], scale.noise)

    def law(x, subject):
        t, theta = DATA.time[DATA.owner == subject], x[:-6].reshape(-1, SIZE).T
        b, noise = basis(SIZE, t), np.exp(X[-1] + basis(6, t) @ x[-6:])
        return b @ theta[:, 0], b @ theta[:, 1:] @ theta[:, 1:].T @ b.T + np.diag(noise)

    joint, expected = Joint.of(DATA, scale, at(X)), 0
    for i in range(10):
        y, precision = DATA.value[DATA.owner == i], np.linalg.inv(law(point, i)[1])
        density = optimize.approx_fprime(
            point, lambda x, y=y, i=i: stats.multivariate_normal.logpdf(y, *law(x, i))
        )
        assert joint.scores[i] == pytest.approx(density, abs=1e-4)
        pairs = [(law(point + h, i), law(point - h, i)) for h in 1e-5 * np.eye(len(point))]
        mean, cov = (np.array([up[j] - down[j] for up, down in pairs]) / 2e-5 for j in (0, 1))
        expected += mean @ precision @ mean.T + np.einsum("aij,bji->ab", precision @ cov, precision @ cov) / 2
    assert joint.information == pytest.approx(expected, abs=1e-6)
