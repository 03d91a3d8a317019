"""Values that hold, as smoothed paths."""

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from benchmarks.curves import smoothed_directly
from edyn_core.estimation.paths import LocalLine
from tests.simulated import auctions


@pytest.fixture(scope="module")
def result():
    return edyn.analyse(auctions())


def test_a_local_line_is_that_of_weighted_least_squares():
    nodes, y = np.linspace(0, 1, 30), np.random.default_rng(0).normal(size=30)
    line = LocalLine.of(nodes, np.array([0.05]), "gaussian", 0.2)
    expected = np.polyfit(nodes - 0.05, y, 1, w=np.exp(-(((nodes - 0.05) / 0.2) ** 2) / 4))
    assert [*line.slope @ y, *line.level @ y] == pytest.approx(expected)


@pytest.mark.parametrize("h_cov", [None, 4, 14])
def test_r2_and_v_are_those_of_the_paths_smoothed_one_by_one(h_cov):
    fit = edyn.analyse(auctions(), h_cov=h_cov).fit
    r2, var_drift = smoothed_directly(fit)
    # The gap is what K components leave out. Over draws it is up to 0.011 on average and 0.063 at worst.
    gap = np.abs(fit.r2 - r2)[fit.supported]
    assert gap.mean() < 0.02 and gap.max() < 0.1
    assert fit.var_drift[fit.supported] == pytest.approx(var_drift[fit.supported], rel=0.25)


def test_the_drift_and_the_scatter_have_the_moments_that_are_drawn(result):
    fit = result.fit
    assert fit.drift.var(axis=0, ddof=1) == pytest.approx(fit.var_drift)
    r2 = [np.corrcoef(x, dx)[0, 1] ** 2 for x, dx in zip(fit.trajectories.T, fit.derivatives.T, strict=True)]
    assert fit.r2 == pytest.approx(r2)


def test_the_bands_are_around_that_estimate_and_as_wide_as_resampling_says(result):
    band, again = result.bands.beta, edyn.bands(result.fit, simultaneous=True).beta
    assert (band.lower + band.upper) / 2 == pytest.approx(result.fit.beta)
    assert np.median((band.upper - band.lower) / (again.upper - again.lower)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    ("setting", "curve"),
    [
        ("h_mean", "mean"),
        ("h_mean_deriv", "mean_deriv"),
        ("h_cov", "var_x"),
        ("h_cov_deriv", "var_deriv"),
        ("k", "r2"),
    ],
)
def test_every_slider_moves_its_curve(result, setting, curve):
    moved = edyn.analyse(auctions(), **{setting: 2 if setting == "k" else 20}).fit
    assert moved.model.paths and getattr(moved, curve) != pytest.approx(getattr(result.fit, curve), rel=1e-3)


def test_late_entrants_are_no_jump_in_speed():
    rng, t = np.random.default_rng(0), np.arange(73.0)
    y = rng.normal(0, 3, (200, 1)) + np.cumsum(rng.normal(0.1, 0.2, (200, 73)), axis=1)
    y[y[:, 0] > 0, :30] = np.nan  # the higher half enters late
    frame = (
        pd.DataFrame(y, columns=t).rename_axis(index="id", columns="t").stack().dropna().reset_index(name="y")
    )
    result = edyn.analyse(frame, id="id", time="t", value="y", hold=True, h_cov=4)
    whole = edyn.analyse(
        frame[frame["id"].isin(np.flatnonzero(np.isfinite(y[:, 0])))], hold=True, h_cov=4
    ).fit
    assert result.fit.mean_deriv == pytest.approx(0.1, abs=0.02)
    assert result.fit.var_drift[10:30] == pytest.approx(whole.var_drift[10:30], rel=0.25)
    assert "late entry" in [warning.kind for warning in result.warnings]
    assert (
        np.isnan(result.figures("drift")["drift"].data[0].y).sum() > 30 * 15
    )  # of some 30 late entrants that are drawn
