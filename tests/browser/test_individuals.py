"""Picking a subject, forecasting, comparing groups."""

import numpy as np
import pytest

import edyn_core as edyn
from tests.simulated import as_upload, study


def test_a_clicked_subject_is_highlighted_everywhere_and_can_be_left_out(user):
    user.upload(as_upload(study()))
    user.await_bands()
    points = user.traces("graph-scatter")[1]
    outermost = int(np.nanargmax(np.array(points["x"], float)))
    name = points["customdata"][outermost]
    point = user.page.locator("#graph-scatter .point").nth(
        sum(x is not None for x in points["x"][:outermost])
    )
    point.hover(force=True)
    user.page.locator("#graph-scatter .hovertext").wait_for()
    with user.redrawing():
        point.click(force=True)
    assert user.query["subject"] == [name]
    for graph in "mean", "mean-deriv", "drift":
        assert name in user.legend(f"graph-{graph}")
    assert user.traces("graph-scatter")[2]["name"] == user.text("select-subject") == name
    assert "at" not in user.query
    user.tab("Subjects")
    assert name in user.legend("graph-curves")

    fit = edyn.analyse(study()).fit
    np.testing.assert_allclose(user.curve("graph-subject"), fit.trajectories[list(fit.subjects).index(name)])
    total, *terms = (user.curve("graph-subject-split", trace) for trace in range(4))
    np.testing.assert_allclose(sum(terms), total)

    user.click("Leave out and refit")
    assert "79 subjects" in user.text("overview")
    user.click(f"Bring back {name}")
    assert "80 subjects" in user.text("overview")


def test_search_finds_a_subject_that_was_not_sent_and_the_table_sorts(user):
    user.upload(as_upload(study(900, points=4)))
    user.tab("Subjects")
    assert "sample of" in user.text("graph-curves-caption")
    user.page.locator("#select-subject").click()
    user.page.locator(".dash-dropdown-content :focus").wait_for()
    user.page.keyboard.type("s876")
    with user.redrawing():
        user.page.get_by_role("option", name="s876", exact=True).click()
    assert user.text("graph-subject-head").startswith("s876")

    user.click("Residual")
    residuals = [float(user.text(f"rank-{place}-residual")) for place in range(1, 11)]
    assert residuals == sorted(residuals, reverse=True)
    worst = user.text("rank-1")
    user.click(worst)
    assert user.text("graph-subject-head").startswith(worst)


def test_a_running_auction_is_forecast_in_dollars(user, visit):
    user.tab("Subjects")
    user.click("Forecast")
    early = user.traces("graph-forecast")
    user.press("slider-cutoff", "ArrowRight", times=12)
    assert user.text("verdict").count("forecasts best") == 1
    assert user.traces("graph-backtest")[0]["x"][0] > 144
    assert len(user.traces("graph-forecast")[3]["x"]) >= len(early[3]["x"])

    user.page.locator("#new_subject").fill("100 90\n110 ninety")
    user.click("Forecast it")
    assert "Line 2" in user.text("no-forecast")
    user.page.locator("#new_subject").fill("100 90\n110 95\n130 120")
    user.click("Forecast it")
    t = user.traces("graph-forecast")[0]["x"]
    path = user.curve("graph-forecast")
    assert (t[0], path[0]) == pytest.approx((130, 120))
    assert (np.diff(path) >= 0).all() and 180 < path[-1] < 260
    assert visit(user.share()).text("forecast-result") == user.text("forecast-result")


def test_groups_are_overlaid_with_a_band_for_their_difference(user):
    frame = study(100, growth=-2)
    frame.loc[frame["arm"] == "odd", "value"] = study(100, growth=1)["value"]
    frame.loc[frame["subject"].isin(["s0", "s1"]), "arm"] = "rare"
    user.upload(as_upload(frame))
    user.tab("Groups")
    assert "rare is skipped" in user.text("group-warnings")
    assert user.legend("graph-group-beta") == ["even", "odd"]
    user.await_bands()
    assert "The spread was multiplied by" in user.text("group-findings")
    assert user.text("group-result").startswith("Compared with odd, β of even is lower")
    difference = user.curve("graph-group-difference")
    user.choose("select-group-a", "odd")
    np.testing.assert_allclose(user.curve("graph-group-difference"), -difference)
