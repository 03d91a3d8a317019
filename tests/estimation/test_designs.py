"""Any study design gives a sound first analysis, or a message that names the cause."""

import contextlib
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edyn_core.errors import DataError
from edyn_core.estimation.design import pair_counts
from edyn_core.estimation.fitting import choices, fit_model
from edyn_core.estimation.model import BANDWIDTHS, Model
from tests.estimation.samples import common_start, designs, observations, scattered, simulate
from tests.inference.draws import on_most_draws

pytestmark = pytest.mark.filterwarnings("error")

DESIGNS = designs()
EXPECTED_WARNING = {
    "drop-out": "who remains",
    "three visits": "3 distinct",
    "a dozen subjects": "Only 12",
    "fragments": "extrapolated",
}
PLAIN = simulate(scattered(80, 3, 8))
# One subject is seen at both edges of the gap, so that they are known.
GAPPED = simulate([np.array([0.3, 0.7]), *(t[np.abs(t - 0.5) > 0.2] for t in scattered(80, 3, 8))])


def said(fit, words):
    return any(words in warning for warning in fit.warnings)


@pytest.mark.parametrize("name", DESIGNS)
def test_design_gives_plausible_results(name):
    fit = fit_model(DESIGNS[name], Model())
    for curves in fit.beta, fit.r2, fit.trajectories, fit.drift:
        assert np.isfinite(curves).all()
    assert np.abs(fit.trajectories).max() < 1.5 * np.abs(fit.data.value).max()
    assert np.median(np.abs(fit.mean_deriv - 1 - 2 * fit.t)) < 0.8
    if name == "drop-out":  # its window ends before the steepest fall, and β has an error of 0.25
        assert np.median(fit.beta) == pytest.approx(-0.31, abs=3 * 0.25)
    else:
        assert -1.6 < np.median(fit.beta) < -0.2  # the true variance falls fivefold
    if name == "no noise":  # an estimate of a variance of zero may fall below it
        assert all("σ² was negative" in warning for warning in fit.warnings)
    else:
        assert said(fit, EXPECTED_WARNING[name]) if name in EXPECTED_WARNING else fit.warnings == ()


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
@pytest.mark.parametrize("name", [*DESIGNS, "gap"])
def test_the_whole_range_of_each_slider_fits(name, kernel):
    data = DESIGNS.get(name, GAPPED)
    ranges = choices(data, Model(kernel=kernel))
    assert all(choice.low <= choice.value <= choice.high for choice in ranges.values())
    for step in 0, 0.1, 1:
        h = {f: ranges[f].low ** (1 - step) * ranges[f].high ** step for f in BANDWIDTHS}
        fit = fit_model(data, Model(kernel=kernel, grid_size=67, **h))
        assert np.isfinite(fit.drift).all()


def test_drop_out_shortens_the_default_window():
    fit = fit_model(DESIGNS["drop-out"], Model())
    assert fit.t[0] == 0
    assert 0.4 < fit.t[-1] < 0.8
    assert any("few subjects" in remark for remark in fit.remarks)


def test_rows_outside_the_window_are_counted_and_its_ends_are_inside():
    data = observations(np.repeat(range(30), 6), np.tile(np.arange(6) * 0.1, 30), PLAIN.value[:180])
    fit = fit_model(data, Model(window=(0.1, 0.3)))  # 3 × 0.1 is a little more than 0.3
    assert len(fit.data.time) == 90
    assert fit.data.tallies[-1].count == 90
    assert "90 rows were left out: the time is outside the window 0.1 to 0.3 (lines 2, 6, 7," in fit.notes[0]


@pytest.mark.parametrize(
    ("times", "noise"),
    [([np.linspace(0, 1, 9)] * 100, 0), *((scattered(200, 4, 10, seed), 0.1) for seed in range(4))],
)
def test_a_common_start_is_masked_there_alone(times, noise):
    fit = fit_model(common_start(times, noise), Model())
    assert np.isnan([fit.beta[0], fit.r2[0]]).all()
    assert np.isfinite(fit.beta[fit.t > 0.12]).all()
    assert np.isfinite(fit.drift).all()
    assert said(fit, "masked")


@pytest.mark.parametrize(
    ("data", "settings", "cause"),
    [
        (simulate(scattered(50, 1, 1)), {}, "No subject has two"),
        (simulate(scattered(1, 30, 30)), {}, "single subject"),
        (replace(PLAIN, value=np.full_like(PLAIN.value, 0.1)), {}, "constant"),
        (simulate([np.array([0.0, 1.0])] * 40), {}, "only 2 distinct times"),
        (simulate([np.zeros(1)] * 40), {}, "same time"),
        (PLAIN, {"window": (2, 3)}, "is empty"),
        (PLAIN.keep(PLAIN.time < 0), {}, "no observations"),
        (replace(PLAIN, value=PLAIN.value * 1e200), {}, "another unit"),
        (GAPPED, {"h_mean": 0.03}, "gap between observations from 0.3 to 0.7 is"),
        (GAPPED, {"h_cov": 0.15, "kernel": "epanechnikov"}, "gap between"),
        (DESIGNS["fragments"], {"h_cov": 0.05}, "too few pairs"),
        (DESIGNS["even visits"], {"h_mean_deriv": 0.2, "kernel": "epanechnikov"}, "too small"),
        (DESIGNS["jittered visits"], {"h_mean": 0.13, "kernel": "epanechnikov"}, "too small"),
        (replace(DESIGNS["even visits"], value=DESIGNS["even visits"].time ** 3), {}, "same curve"),
    ],
)
def test_refusal_names_the_cause(data, settings, cause):
    with pytest.raises(DataError, match=cause):
        fit_model(data, Model(**settings))


def test_the_bandwidth_that_a_refusal_advises_fits():
    with pytest.raises(DataError) as refusal:
        fit_model(GAPPED, Model(h_cov=0.01))
    advised = float(re.search(r"Raise it to (\S+)", str(refusal.value))[1])
    assert said(fit_model(GAPPED, Model(h_cov=advised)), "gap with no observations from 0.3 to 0.7")


def test_k_is_capped_and_k_of_one_is_no_finding():
    capped = fit_model(PLAIN, Model(k=500))
    assert capped.model.k == capped.k == choices(PLAIN, Model())["k"].high
    assert said(capped, f"capped at {capped.k}")
    assert said(fit_model(PLAIN, Model(k=1)), "by construction")


def test_noise_alone_is_called_chance():
    data = simulate(scattered(300, 5, 9), loadings=lambda t: [0 * t])
    assert said(fit_model(data, Model()), "chance")


def test_a_bad_diagonal_estimate_of_the_noise_is_replaced():
    def check(seed):
        seeds = range(8 * seed, 8 * seed + 8)
        fits = [fit_model(simulate(scattered(60, 5, 9, one), seed=one), Model()) for one in seeds]
        assert any("maximises the likelihood" in note for fit in fits for note in fit.notes)
        # The truth is 0.01, plus what K components miss.
        assert all(0.005 < fit.noise_var < 0.1 for fit in fits)

    on_most_draws(check)


def test_the_design_plot_counts_pairs():
    centres, pairs = pair_counts(observations([1, 1, 1, 2, 2, 3], [0, 0.2, 2, 1.5, 1.9, 1], np.ones(6)), 2)
    np.testing.assert_allclose(centres, [0.5, 1.5])
    np.testing.assert_array_equal(pairs, [[2, 2], [2, 2]])


ordinary = st.integers(0, 6).map(float) | st.floats(-10, 10)
extreme = st.floats(allow_nan=False, allow_infinity=False)
positive = st.none() | st.floats(0.1, 30) | st.floats(0, exclude_min=True, allow_infinity=False)


@pytest.mark.slow
@settings(max_examples=120)
@given(
    st.sampled_from([ordinary, ordinary, ordinary | extreme]).flatmap(
        lambda number: st.lists(st.tuples(st.integers(0, 7), number, number), min_size=6, max_size=40)
    ),
    st.builds(
        Model,
        window=st.none() | st.sampled_from([(0, 5), (-1e308, 1e308), (0, 1e9), (1, 1 + 1e-15)]),
        kernel=st.sampled_from(["gaussian", "epanechnikov"]),
        tuning=st.sampled_from(["cv", "gcv"]),
        k_rule=st.sampled_from(["share", "bic"]),
        grid_size=st.sampled_from([11, 40]),
        h_mean=positive,
        h_cov_deriv=positive,
    ),
)
def test_any_observations_give_a_fit_or_a_message(rows, model):
    data = observations(*zip(*rows, strict=True))
    assert pair_counts(data)[1].min() >= 0
    with contextlib.suppress(DataError):
        fit = fit_model(data, model)
        assert np.isfinite([fit.trajectories, fit.drift]).all()
        assert fit.noise_var > 0
        assert np.isfinite(fit.r2).all() or said(fit, "masked")


def test_an_empty_end_of_the_window_is_not_blamed_on_the_data_and_can_be_trimmed():
    data = simulate([np.arange(7.0) / 5] * 40)
    (warning,) = fit_model(data, Model(method="likelihood", window=(0.21, 1.2))).warnings
    assert warning.startswith("The window has no observations from 0.21 to 0.4")
    assert warning.remedy.changes == {"window": (0.4, 1.2)}
    assert said(fit_model(GAPPED, Model()), "There is a gap")
