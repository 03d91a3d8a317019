"""Errors and intervals against what theory and SciPy give."""

import numpy as np
import pytest
from scipy import stats

from edyn_core.uncertainty.intervals import Size, transformed
from edyn_core.uncertainty.linearisation import Linearisation, welch_interval
from edyn_core.uncertainty.percentile import percentile_band
from edyn_core.uncertainty.simultaneous import simultaneous_band, simultaneous_differences, simultaneous_tail

SIDAK = stats.norm.ppf((1 + 0.95**0.1) / 2)  # for ten independent estimates
INDEPENDENT = Linearisation.from_sandwich(np.zeros(10), np.eye(10), df=1e9)
ONE, OTHER = np.array([4.1, 5.3, 2.2, 6.0, 4.8]), np.array([1.0, 9.5, 3.3, 7.1, 0.2, 5.5, 2.4])


def test_the_interval_of_a_mean_is_students():
    interval, expected = (
        Linearisation.of_mean(ONE).interval(),
        stats.ttest_1samp(ONE, 0).confidence_interval(),
    )
    assert [*interval.lower, *interval.upper] == pytest.approx(list(expected))


def test_the_interval_of_a_difference_is_welchs():
    interval = welch_interval(Linearisation.of_mean(ONE), Linearisation.of_mean(OTHER), tail=0.01)
    expected = stats.ttest_ind(ONE, OTHER, equal_var=False).confidence_interval(0.98)
    assert [*interval.lower, *interval.upper] == pytest.approx(list(expected))


def test_the_models_variance_is_a_floor_and_the_bias_is_added():
    estimates = Linearisation(
        np.zeros(2), np.array([[1.0, 12]]), np.array([[3.0, 3]]), np.array([[4.0, 5]]), 9
    )
    assert estimates.error == pytest.approx([5, 13])


def test_a_decreasing_function_swaps_the_limits():
    assert transformed(Size(2, 1, 4), lambda x: 1 / x, decreasing=True) == (0.5, 0.25, 1)


def test_independent_estimates_get_sidaks_critical_value():
    # 2,000 draws know it to about 0.03.
    assert INDEPENDENT.half_width(simultaneous_tail(INDEPENDENT)) == pytest.approx(SIDAK, abs=0.1)
    assert simultaneous_band(INDEPENDENT, np.ones(10, dtype=bool)).upper == pytest.approx(SIDAK, abs=0.1)
    gaps = simultaneous_differences({"a": INDEPENDENT, "b": INDEPENDENT}, risk=0.05)
    assert gaps["a", "b"].upper / np.sqrt(2) == pytest.approx(SIDAK, abs=0.1)


def test_estimates_that_move_as_one_get_the_pointwise_critical_value():
    as_one = Linearisation.from_sandwich(np.zeros(10), np.ones((1, 10)), df=1e9)
    assert simultaneous_band(as_one, np.ones(10, dtype=bool)).upper == pytest.approx(1.96, abs=0.1)


@pytest.mark.parametrize(("simultaneous", "critical_value"), [(False, 1.96), (True, SIDAK)])
def test_percentile_bands_of_independent_normal_replicates(simultaneous, critical_value):
    replicates = np.random.default_rng(0).standard_normal((100_000, 10))
    band = percentile_band(np.zeros(10), replicates, 10**6, 0.95, simultaneous=simultaneous)
    assert np.abs([band.lower, band.upper]) == pytest.approx(critical_value, abs=0.06)
