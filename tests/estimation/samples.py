"""Simulated observations for the tests of estimation."""

import numpy as np

from edyn_core.data.observations import Observations


def observations(ids, time, value, **more):
    ids, time, value = np.asarray(ids), np.asarray(time, float), np.asarray(value, float)
    order = np.lexsort((time, ids))
    subjects, counts = np.unique(ids, return_counts=True)
    return Observations(
        subjects=subjects.astype(str).astype(object),
        offsets=np.concatenate([[0], np.cumsum(counts)]),
        time=time[order],
        value=value[order],
        lines=order + 2,
        **more,
    )


def simulate(times, *, seed=0, noise=0.1, loadings=None, exact=False):
    """A subject for each array in `times`, from a process on [0, 1] with three components.

    If `exact`, the scores have the mean and the covariance of their population, however few they are.
    """
    rng = np.random.default_rng(seed)
    ids, t = np.repeat(np.arange(len(times)), list(map(len, times))), np.concatenate(times)
    loadings = loadings or (lambda t: [1 - 0.6 * t, 0.5 * np.sin(np.pi * t), 0.2 * np.cos(5 * t)])
    psi = np.transpose(loadings(t))
    scores = rng.standard_normal((len(times), psi.shape[1]))
    if exact:
        scores = np.linalg.qr(scores - scores.mean(0)).Q * np.sqrt(len(times))
    return observations(ids, t, t + t**2 + (psi * scores[ids]).sum(1) + noise * rng.standard_normal(len(t)))


def scattered(n, fewest, most, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.random(count) for count in rng.integers(fewest, most + 1, n)]


def designs():
    """The study designs that must work with nothing chosen by hand."""
    rng = np.random.default_rng(1)
    even, uneven = np.linspace(0, 1, 9), np.array([0, 0.04, 0.08, 0.17, 0.33, 0.5, 0.75, 1])
    return {
        "two to five points": simulate(scattered(400, 2, 5)),
        "even visits": simulate([even] * 150),
        "uneven visits": simulate([uneven] * 150),
        "three visits": simulate([even[::4]] * 300),
        "jittered visits": simulate([uneven + rng.normal(0, 0.002, 8) for _ in range(150)]),
        "drop-out": simulate([t[t < 0.1 + rng.exponential(0.22)] for t in [np.linspace(0, 1, 21)] * 300]),
        "a dozen subjects": simulate(scattered(12, 20, 30), exact=True),
        "thousands of points": simulate(scattered(40, 2000, 3000)),
        "no noise": simulate(scattered(150, 8, 14), noise=0, exact=True),
        "fragments": simulate([0.8 * rng.random() + 0.2 * t for t in scattered(400, 3, 6)]),
    }


def common_start(times, noise):
    return simulate(times, noise=noise, loadings=lambda t: [t, 0.4 * np.sin(np.pi * t), 0.1 * np.sin(6 * t)])


def assert_close(found, expected, share, name=""):
    """Within `share` of the largest expected value."""
    expected = np.asarray(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max(), err_msg=name)
