"""The page's axes are in units that people use, and their numbers agree with their titles."""

import numpy as np
import pytest

import edyn_core as edyn
from edyn_core.figures.dashboard import tiles
from tests.simulated import analyse, auctions, study


def drawn(analysis):
    return {plot.name: plot.figure for plot in tiles(analysis)}


def title(figure, axis="yaxis"):
    return figure["layout"][axis]["title"]["text"]


def test_logged_values_have_real_numbers_and_their_speeds_are_in_per_cent():
    analysis = analyse(auctions(), edition=3)
    fit, figures = analysis.fit, drawn(analysis)
    assert (title(figures["mean"]), figures["mean"]["layout"]["yaxis"]["type"]) == ("live price", "log")
    assert figures["mean"]["data"][1]["y"] == pytest.approx(np.exp(fit.mean))
    assert (title(figures["mean-deriv"]), title(figures["variance"])) == ("% per hour", "(% per hour)²")
    assert figures["mean-deriv"]["data"][0]["y"] == pytest.approx(100 * fit.mean_deriv)
    assert figures["variance"]["data"][1]["y"] == pytest.approx(100**2 * fit.var_drift)
    line = figures["scatter"]["data"][0]
    assert np.diff(line["y"]) / np.diff(np.log(line["x"])) == pytest.approx(
        100 * np.interp(analysis.at, fit.t, fit.beta)
    )


@pytest.mark.parametrize(
    ("column", "length", "beta", "speed", "unit"),
    [
        ("day", 3650, "β, % per year", "value per year", 365.25),
        ("day", 30, "β, % per day", "value per day", 1),
        ("minutes", 1440, "β, % per hour", "value per hour", 60),
        ("years", 0.5, "β, % per month", "value per month", 1 / 12),
        ("time", 5000, "β, % per 1,000 of time", "value per 1,000 of time", 1000),
        ("time", 1, "β, per unit of time", "value per unit of time", 1),
    ],
)
def test_a_rate_takes_a_unit_of_time_that_keeps_it_readable(column, length, beta, speed, unit):
    frame = study()
    analysis = analyse(
        frame.assign(time=frame["time"] * length).rename(columns={"time": column}), method="local"
    )
    fit, figures = analysis.fit, drawn(analysis)
    assert (title(figures["beta"]), title(figures["mean-deriv"])) == (beta, speed)
    shown = figures["beta"]["data"][0]["y"]
    assert shown == pytest.approx(fit.beta * unit * (100 if "%" in beta else 1), nan_ok=True)
    assert figures["mean-deriv"]["data"][0]["y"] == pytest.approx(fit.mean_deriv * unit)
    assert 0.3 < np.nanmedian(np.abs(shown)) < 100


def test_tiny_values_are_drawn_in_millionths_and_python_keeps_their_scale():
    frame = study()
    found = edyn.analyse(frame.assign(value=frame["value"] * 1e-7), method="local")
    mean = drawn(found._analysis)["mean"]
    assert title(mean) == "value<br>in millionths"
    assert mean["data"][1]["y"] == pytest.approx(1e6 * found.fit.mean)
    np.testing.assert_array_equal(found.figures()["mean"].data[1].y, found.fit.mean)


def test_lines_are_named_beside_themselves_and_the_names_keep_apart():
    figure = drawn(analyse(auctions(), edition=3, k=4))["eigenfunctions"]
    *lines, text = figure["data"]
    assert text["text"] == [line["name"] for line in lines] and not figure["layout"]["showlegend"]
    for line, x, y in zip(lines, text["x"], text["y"], strict=True):
        assert np.interp(x, line["x"], line["y"]) == pytest.approx(y)
    assert len(set(zip(text["x"], text["y"], strict=True))) == 4
