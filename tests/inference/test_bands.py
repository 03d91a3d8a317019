import numpy as np
import pytest

from benchmarks.coverage import CURVES, held
from benchmarks.processes import CONSTANT_VARIANCE
from edyn_core.errors import DataError
from edyn_core.estimation.components import runs
from edyn_core.inference.bands import bands, draws, summarise
from edyn_core.inference.sensitivity import sensitivity
from tests.designs import METHODS, PROCESS, fitted, observed, standard
from tests.inference.draws import on_most_draws
from tests.simulated import DESIGNS, visit_times


@pytest.mark.parametrize("method", METHODS)
def test_bands_made_in_steps_are_those_made_at_once(method):
    fit = standard(method)
    steps = np.concatenate([draws(fit, range(7, 20), 5), draws(fit, range(7), 5)])
    stepwise = summarise(fit, steps, level=0.8, simultaneous=False)
    assert np.array_equal(stepwise.beta.lower, bands(fit, level=0.8, replicates=20, rng=5).beta.lower)
    assert not np.array_equal(stepwise.beta.lower, bands(fit, level=0.8, replicates=20, rng=6).beta.lower)


@pytest.mark.parametrize("method", METHODS)
def test_bands_nest_around_the_estimate(method):
    fit = standard(method)
    resampled = draws(fit, range(60))
    narrow, wide = (summarise(fit, resampled, level=0.9, simultaneous=s) for s in (False, True))
    for name in CURVES:
        inner, outer = getattr(narrow, name), getattr(wide, name)
        ladder = [outer.lower, inner.lower, getattr(fit, name), inner.upper, outer.upper]
        assert (np.diff(ladder, axis=0) >= -1e-12).all()
    assert 0 <= wide.r2.lower.min() <= wide.r2.upper.max() <= 1


def test_likelihood_bands_hold_the_truth():
    def check(seed):
        result, truth = bands(fitted(PROCESS.draw(seed).data), simultaneous=True), PROCESS.truth()
        assert all(held(getattr(result, name), truth[name]) > 0.9 for name in CURVES)

    on_most_draws(check)


@pytest.mark.slow
def test_the_band_for_the_mean_has_the_width_that_theory_gives():
    def check(seed):
        fit = fitted(observed([np.linspace(0, 1, 11)] * 150, noise_sd=0.02, seed=seed))
        band = bands(fit, replicates=400).mean
        assert band.upper - band.lower == pytest.approx(2 * 1.96 * np.sqrt(fit.var_x / 150), rel=0.15)

    on_most_draws(check)


def test_failed_replicates_are_counted_and_too_many_refused():
    fit = standard("likelihood")
    resampled = draws(fit, range(50))
    resampled[:3] = np.nan
    result = summarise(fit, resampled, level=0.95, simultaneous=False)
    assert result.replicates == 47
    assert "3 of 50" in result.notes[0]
    resampled[:30] = np.nan
    with pytest.raises(DataError, match="Only 20 of 50"):
        summarise(fit, resampled, level=0.95, simultaneous=False)


@pytest.mark.parametrize(
    "bad",
    [{"level": 95}, {"level": np.nan}, {"replicates": 0}, {"replicates": 20.5}, {"rng": -1}, {"rng": "a"}],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(DataError, match=next(iter(bad))):
        bands(standard("likelihood"), **bad)


def test_a_generator_seeds_the_bands():
    fit = standard("likelihood")
    first, second = (bands(fit, replicates=10, rng=np.random.default_rng(1)) for _ in range(2))
    assert np.array_equal(first.r2.upper, second.r2.upper)


def test_constant_variance_has_no_regime_and_r2_may_be_zero():
    def check(seed):
        fit = fitted(CONSTANT_VARIANCE.draw(seed).data)
        result = bands(fit, simultaneous=True)
        assert (result.beta.lower < 0).all() and (result.beta.upper > 0).all()
        assert (result.r2.lower == 0).all()

    on_most_draws(check)  # 95% bands


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("growth", [0, 1])
def test_the_band_for_beta_leaves_zero_only_if_the_spread_grows(design, growth):
    def loadings(t):
        return CONSTANT_VARIANCE.loadings(t) * np.exp(growth * t)[:, None]

    def check(seed):
        times = np.sort(visit_times(design, np.random.default_rng([1, seed]), 150, 6)).clip(0, 1)
        beta = bands(
            fitted(observed(times, 0.2, loadings, seed=seed)), replicates=100, simultaneous=True
        ).beta
        assert (beta.upper > 0).all() and (beta.lower > 0).any() == bool(growth)

    on_most_draws(check)  # a 95% band


def test_spans():
    assert runs(np.arange(6.0), np.array([1, 1, 0, 1, 0, 1], bool)) == [(0, 1), (3, 3), (5, 5)]
    assert runs(np.arange(2.0), np.zeros(2, bool)) == []


@pytest.mark.parametrize("method", METHODS)
def test_sensitivity_varies_smoothing_and_k_but_never_to_one(method):
    fit = fitted(standard(method).data, method, k=2)
    variants = {variant.label: variant for variant in sensitivity(fit).variants}
    assert {variant.k for variant in variants.values()} == {2, 3}
    assert np.array_equal(variants["K = 2, same smoothing"].beta, fit.beta)
    assert not np.allclose(variants["K = 2, more smoothing"].beta, fit.beta)


def test_sensitivity_names_what_it_skips():
    result = sensitivity(fitted(standard("likelihood").data, k=4, basis_size=4))
    assert [text[:5] for text in result.skipped] == ["K = 5"] * 3
