"""Forecasts, and solutions of the equation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.coverage import held
from benchmarks.processes import FURTHER, GRID
from edyn_core.data.labels import Labels
from edyn_core.data.reading import Reading
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.prediction import predict
from edyn_core.inference import backtest as backtests
from edyn_core.inference.backtest import backtest
from edyn_core.inference.flow import flow, solve
from tests.designs import METHODS, PROCESS, fitted, observations, observed, standard
from tests.inference.draws import on_most_draws


@pytest.mark.parametrize("method", METHODS)
def test_predicting_the_fitted_subjects_gives_their_curves(method):
    fit = standard(method)
    prediction = fit.predict(fit.data)
    for name in "trajectories", "derivatives", "drift":
        assert getattr(prediction, name).value == pytest.approx(getattr(fit, name))
    assert prediction.notes == ()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("process", "k"), [(PROCESS, None), (PROCESS, 2), (FURTHER["slow-decay"], None)])
def test_bands_cover_new_subjects(process, k, method):
    def check(seed):
        new = process.draw(2 * seed + 1, subjects=1000)
        prediction = fitted(process.draw(2 * seed).data, method, k=k).predict(new.data)
        assert 0.85 < held(prediction.trajectories, new.trajectories) < 0.99
        most = 0.99 if method == "likelihood" else 0.999
        assert 0.85 < held(prediction.derivatives, new.derivatives) < most

    on_most_draws(check)


def test_one_point_gives_the_conditional_normal():
    fit = standard("local")
    exact, _ = fit.estimates()
    prediction = predict(exact, exact, fit.data, observations([[0.2]], [[1.5]]), level=0.6827)
    assert "too narrow" in prediction.notes[0]
    curve = prediction.trajectories
    gain = fit.covariance[10] / (fit.var_x[10] + fit.noise_var)
    assert curve.value[0] == pytest.approx(fit.mean + gain * (1.5 - fit.mean[10]))
    assert (curve.upper - curve.value)[0] == pytest.approx(
        np.sqrt(fit.var_x - gain * fit.covariance[10]), rel=1e-3
    )


def test_observations_outside_the_window_are_unused_and_said():
    fit = standard("local")
    prediction = fit.predict(observations([[-1, 7], [0.2, 3]], [[1, 1], [1.5, 9]]))
    alone = fit.predict(observations([[0.2]], [[1.5]]))
    assert prediction.trajectories.value == pytest.approx(np.vstack([fit.mean, alone.trajectories.value]))
    assert prediction.drift.upper[0] == pytest.approx(
        1.96 * np.sqrt(fit.undersmoothed().components.var_drift), rel=1e-3
    )
    assert "3 of 4" in prediction.notes[0]
    assert "given for s0." in prediction.notes[1]


def test_data_on_another_scale_are_refused_or_doubted():
    fit = standard("likelihood")
    fit = replace(fit, data=replace(fit.data, labels=Labels(unit="hours")))
    for fields, cure in [
        ({"reading": Reading(log=True)}, "log=False"),
        ({"reading": Reading(rescale=True)}, "rescale=False"),
        ({"reading": Reading(origin="first")}, "origin='calendar'"),
        ({"labels": Labels(unit="days")}, "in hours"),
    ]:
        with pytest.raises(DataError, match=cure):
            fit.predict(observations([[0.2]], [[1.5]], **fields))
    assert "same unit" in fit.predict(observations([[0.2]], [[150]])).notes[0]


def test_dates_must_be_counted_from_the_fits_epoch():
    fit = standard("local")
    fit = replace(fit, data=replace(fit.data, reading=Reading(origin="calendar", epoch="2024-01-01")))
    new = observations([[0.2]], [[1.5]])
    assert fit.predict(replace(new, reading=fit.data.reading)).notes == ()
    assert "taken as written" in fit.predict(new).notes[0]
    with pytest.raises(DataError, match="epoch='2024-01-01'"):
        fit.predict(replace(new, reading=Reading(origin="calendar", epoch="2024-03-01")))


@pytest.mark.parametrize("method", METHODS)
def test_backtest(method):
    fit = standard(method)
    result, data = backtest(fit, 0.5), fit.data
    tested = (data.time > 0.5) & (data.time[data.offsets[:-1]] <= 0.5)[data.owner]
    assert (result.points, result.subjects) == (tested.sum(), len(set(data.owner[tested])))
    assert PROCESS.noise_sd < result.rmse["model"] < min(result.rmse["mean"], result.rmse["carried"])
    in_sample = np.sqrt(np.mean((data.value - np.interp(data.time, fit.t, fit.mean))[tested] ** 2))
    assert in_sample < result.rmse["mean"] < 1.05 * in_sample  # held out, so a little worse
    assert result.decisive
    assert 0.85 < result.coverage < 0.99
    assert result.by_time["model"].shape == result.times.shape
    with pytest.raises(DataError, match="both up to 1 and after"):
        backtest(fit, 1.0)


@pytest.mark.parametrize("start", [0.0, 0.3, 0.333, 1.0])
def test_equation_9_returns_the_fitted_curve(start):
    fit = standard("likelihood")
    solution, later = solve(fit, 3, start), fit.t > start
    assert solution.t.tolist() == [start, *fit.t[later]]
    assert solution.with_drift[1:] == pytest.approx(fit.trajectories[3, later], abs=1e-4)


def test_equation_11_keeps_a_curve_at_its_number_of_standard_deviations():
    fit = standard("likelihood")
    sd = np.sqrt(fit.var_x)
    assert (flow(fit, 0.37).curves[-1] - fit.mean) / sd == pytest.approx(2, abs=1e-3)
    standardised = (solve(fit, 3, fit.t[10]).without_drift - fit.mean[10:]) / sd[10:]
    assert standardised == pytest.approx((fit.trajectories[3, 10] - fit.mean[10]) / sd[10], abs=1e-3)


def test_a_solution_starts_after_a_common_start():
    fit = fitted(observed([GRID[::5]] * 100, 0.0, lambda t: np.column_stack([t, t**2])))
    solution = solve(fit, 0, 0.0)
    assert 0 < solution.t[0] < 0.1
    assert solution.with_drift[-1] == pytest.approx(fit.trajectories[0, -1], abs=1e-3)
    with pytest.raises(DataError, match="must lie in the window"):
        flow(fit, 2.0)


def test_a_careful_backtest_tunes_without_the_subjects_it_tests(monkeypatch):
    asked = []
    monkeypatch.setattr(
        backtests, "fit_model", lambda data, model: asked.append(model) or fit_model(data, model)
    )
    data = PROCESS.draw(0, subjects=50).data
    assert backtest(fitted(data, "local", edition=3, h_mean=0.2), 0.5).notes == ()
    assert {(model.h_mean, model.h_cov, model.k) for model in asked} == {(0.2, None, None)}
    assert "flatters" in backtest(fitted(data, "local"), 0.5).notes[0]


def test_a_winner_is_named_as_by_a_paired_t_test():
    samples = np.random.default_rng(0).normal(0.5, 1, (200, 12))
    expected = stats.ttest_1samp(samples, 0, axis=1).pvalue < 0.05
    assert 0.2 < expected.mean() < 0.8
    assert [backtests._beyond_chance(gains) for gains in samples] == expected.tolist()
    assert not backtests._beyond_chance(np.array([3.0]))
