"""Linearity, drivers and the second order, on simulated processes whose answers are known."""

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from benchmarks.extensions import OPTIONS, free_curve_held, oscillator, true_gamma, with_drivers
from benchmarks.processes import INNER
from edyn_core.estimation.local.binning import Axis
from edyn_core.estimation.local.smoothing import Smoother
from edyn_core.exports import tables
from edyn_core.sentences.extensions import NO_CAUSE
from tests.inference.draws import at_most_once, on_most_draws
from tests.simulated import DESIGNS, analyse, auctions, long_table, study, trial, visit_times


def rms(values):
    return np.sqrt(np.mean(values[INNER] ** 2))


@pytest.fixture(scope="module")
def frame():
    return with_drivers(1)


@pytest.mark.slow
@pytest.mark.parametrize("driver", ["u", "fixed"])
def test_a_driver_is_recovered_and_named_as_no_cause(driver):
    def check(seed):
        # With one draw's subjects, the error for a fixed driver is about as large as the bound.
        draws = [with_drivers(4 * seed + j) for j in range(4 if driver == "fixed" else 1)]
        frame = pd.concat(draw.assign(id=4 * draw["id"] + j) for j, draw in enumerate(draws))
        found, true = edyn.analyse(frame, **OPTIONS, drivers=[driver]), true_gamma(driver)
        gamma = found.equation.coefficients[driver]
        assert rms(gamma.value - true) < rms(true) / 5
        assert ((gamma.lower <= true) & (true <= gamma.upper))[INNER].mean() > 0.85
        assert (found.equation.r2 >= found.equation.r2_without - 1e-9).all()
        assert any(text.startswith(f"Where {driver} is higher, y ") for text in found.findings)
        assert NO_CAUSE in found.findings
        assert list(found.equation.reverse) == ["u"] * (driver == "u")

    on_most_draws(check)


@pytest.mark.slow
def test_an_unrelated_driver_is_not_named():
    def check(seed):
        assert not any(
            "other is higher" in text
            for text in edyn.analyse(with_drivers(1 + seed), **OPTIONS, drivers="other").findings
        )

    on_most_draws(check)  # it is named in up to 5% of draws


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_of_two_drivers_only_the_one_that_acts_is_named(design):
    def check(seed):
        # The curves turn. If they are parallel, their speeds do not vary, and now and then the band is vast.
        frame = trial(design, 2 * seed, effect=1.5, fading=1)
        frame["dose"] = (frame["arm"] == "treated") * 1.0
        frame["other"] = trial(design, 2 * seed + 1, fading=1)["y"]
        found = edyn.analyse(frame, id="id", time="t", value="y", drivers=["dose", "other"]).findings
        assert any(text.startswith("Where dose is higher, y ") for text in found)
        assert not any("other is higher" in text for text in found)

    on_most_draws(check)  # the idle driver is named in up to 5% of draws


@pytest.mark.slow
def test_a_driver_may_be_stacked_in_the_same_column_and_seen_at_other_times(frame):
    stacked = frame.melt(["id", "t"], ["y", "u"], "test", "result")
    stacked = stacked[(stacked.index % 3 > 0) | (stacked["test"] == "y")]
    options = OPTIONS | {"value": "result", "where": {"test": "y"}}
    gamma = edyn.analyse(stacked, **options, drivers=["u"]).equation.coefficients["u"]
    assert rms(gamma.value - true_gamma("u")) < rms(true_gamma("u")) / 4


def test_a_driver_of_two_levels_says_which_is_one():
    found = edyn.analyse(study(), drivers=["arm"])
    assert "The driver 'arm' is 1 for odd and 0 for even." in found.notes


def test_a_column_that_cannot_drive_is_refused_with_those_that_can():
    with pytest.raises(edyn.DataError, match=r"'dose' cannot be a driver.*Choose from 'arm'"):
        edyn.analyse(study(), drivers=["dose"])


def test_the_opening_bid_can_drive_a_price():
    gamma = edyn.analyse(auctions(), drivers=["opening bid"]).equation.coefficients["opening bid"]
    assert (gamma.lower < gamma.value).all() and (gamma.value < gamma.upper).all()


@pytest.mark.slow
def test_a_damped_oscillator_is_recovered():
    found = edyn.analyse(oscillator(1, 60), **OPTIONS, order=2)
    assert rms(found.equation.coefficients["level"].value + 40) < 4
    assert rms(found.equation.coefficients["speed"].value + 2) < 0.6
    assert any("a period of about 1 on the time axis" in text for text in found.findings)


@pytest.mark.parametrize(("table", "why"), [(study(), "about 15 points"), (auctions(), "move in steps")])
def test_the_second_order_says_why_it_cannot_be_had(table, why):
    found = edyn.analyse(table, order=2)
    assert found.equation is None
    assert any(why in text for text in found.warnings)


def test_a_local_second_derivative_has_its_factorial():
    nodes = np.linspace(0, 1, 51)
    by = Smoother(Axis((0, 1), nodes, 0.02, 0, 1), nodes, "gaussian", 0.2, 2)
    np.testing.assert_allclose(by.curve(np.ones(51), 3 * nodes**2).value, 6)


@pytest.mark.parametrize("design", DESIGNS)
def test_logistic_curves_are_not_linear_and_their_speed_peaks_midway(design):
    rng = np.random.default_rng(1)
    t = np.sort(visit_times(design, rng, 300, 10))
    y = 1 / (1 + np.exp(-8 * (t - rng.normal(0.5, 0.12, (300, 1))))) + 0.05 * rng.standard_normal(t.shape)
    found = edyn.analyse(long_table(t, y), **OPTIONS, linearity=True)
    field = found.linearity
    assert field.p_value < 0.01
    assert any(text.startswith("Speed is not a straight line") for text in found.findings)
    speed, levels = field.speed[len(field.t) // 2], field.levels
    assert np.nanmax(np.abs(speed - 8 * levels * (1 - levels))) < 0.6
    assert np.isnan(field.speed[0, -1])  # nobody is high at the start


@pytest.mark.slow
@pytest.mark.parametrize(("design", "draws"), [("common", 3), ("jittered", 3), ("random", 6)])
def test_gaussian_curves_pass(design, draws):
    def rejected(seed):
        p_value = edyn.analyse(study(150, seed, design=design)).linearity.p_value
        assert np.isfinite(p_value)
        return p_value < 0.05

    assert at_most_once(rejected, draws)


@pytest.mark.slow
def test_logarithms_are_said_to_cure_what_they_cure():
    def check(seed):
        rng = np.random.default_rng(seed)
        subject, t = np.repeat(np.arange(1000), 8), rng.random(8000)
        log = rng.standard_normal(1000)[subject] * (0.1 + 0.6 * t) + 0.02 * rng.standard_normal(8000)
        table = pd.DataFrame({"id": subject, "t": t, "y": np.exp(log)})
        assert "Logarithms would cure it." in edyn.analyse(table, **OPTIONS, linearity=True).findings

    on_most_draws(check)


def test_two_points_a_subject_are_too_few_to_tell():
    found = edyn.analyse(study(200, points=2), linearity=True)
    assert np.isnan(found.linearity.p_value)
    assert "too sparse to tell" in found.findings[-1]


def test_the_tables_hold_the_equation_and_the_field():
    analysis = analyse(study(), edition=3, drivers=["arm"], linearity=True)
    terms, field = pd.concat(tables.coefficients(analysis)), next(tables.linearity(analysis))
    np.testing.assert_array_equal(
        terms.query("term == 'arm'")["upper"], analysis.equation.coefficients["arm"].upper
    )
    speed = analysis.reference_study.linearity.speed
    np.testing.assert_array_equal(field["speed"], speed[np.isfinite(speed)])
    assert not {"coefficients.csv", "linearity.csv"} & tables.offered(analyse(study())).keys()


def test_a_value_called_level_keeps_its_own_term():
    frame = with_drivers(0)[:600].rename(columns={"y": "level"})
    reverse = edyn.analyse(frame, **OPTIONS | {"value": "level"}, drivers=["u"]).equation.reverse["u"]
    assert list(reverse.coefficients) == ["level", "level (the value)"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fan", "logistic"])
def test_the_band_of_the_free_curve_holds(name):
    def check(seed):
        assert free_curve_held(name, seed) > 0.85

    on_most_draws(check)
