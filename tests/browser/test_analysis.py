"""Upload, move the sliders, read the plots."""

import json

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from layouts.header import TAB_NAMES
from tests.cases import CASES
from tests.simulated import as_upload, study


def differ(a, b):
    return not np.allclose(a, b, rtol=1e-6, atol=0, equal_nan=True)


def test_it_opens_on_a_finished_analysis_of_a_simulated_example(user):
    assert "imulated" in user.text("select-dataset")
    assert user.findings().startswith("The typical")
    assert np.isfinite(user.curve("graph-beta")).all()


def test_real_bids_through_every_slider_and_tab(user, public):
    user.upload(public("ebay_auctions.csv"))
    assert "Palm" in user.text("select-auctions")
    fit = edyn.analyse(public("ebay_auctions.csv")).fit
    np.testing.assert_allclose(user.curve("graph-beta"), 100 * fit.beta, rtol=1e-6)

    for slider in ("slider-cov", "slider-cov-deriv", "slider-k", "slider-window"):
        before = user.curve("graph-beta")
        user.press(slider, "ArrowLeft", times=1 if slider == "slider-k" else 3)
        assert differ(user.curve("graph-beta"), before), slider
    for name, trace in ("mean", 1), ("mean-deriv", 0):
        before = user.curve(f"graph-{name}", trace)
        user.press(f"slider-{name}", "ArrowRight", times=10)
        assert differ(user.curve(f"graph-{name}", trace), before), name

    for name in TAB_NAMES.values():
        user.tab(name)
        assert user.text("problem") == user.text("offline") == ""
        assert user.page.locator(".js-plotly-plot").count()


def test_one_click_gives_the_papers_analysis_and_one_returns(user, public):
    user.upload(public("ebay_auctions.csv"))
    held = user.curve("graph-beta")
    user.click("Analyse as the paper did")
    exact = json.loads(public("palm_exact.json").read_text())["gaussian"]
    t = user.traces("graph-beta")[0]["x"]
    np.testing.assert_allclose(
        np.interp(exact["t"], t, user.analysed("graph-beta")), exact["beta"], atol=1e-3
    )
    assert user.readout() == "161 hours, R² = 97% β = −7.6% per hour"
    user.await_bands()
    assert "Checked" in user.legend("graph-r2")
    user.click("Return to the price on show")
    np.testing.assert_array_equal(user.curve("graph-beta"), held)
    user.choose("select-auctions", "Xbox game console, 7 day auction (93)")
    assert "93 auctions" in user.text("overview")


def test_an_outlier_is_set_aside_marked_and_can_be_put_back(user):
    frame = study()
    frame.loc[10, "value"] *= 10
    user.upload(as_upload(frame))
    assert "1 value is an outlier and was set aside (line 12)" in user.text("warnings")
    assert "Outlier" in user.legend("graph-mean")
    user.click("Review")
    user.click("Put back")
    assert "640 observations" in user.text("overview")
    user.click("Set all aside")
    assert "639 observations" in user.text("overview")


def test_logarithms_are_one_click_away_where_they_are_needed(user):
    frame = study()
    user.upload(as_upload(frame.assign(value=np.exp(2 * frame["value"]).round())))
    user.click("Take logarithms")
    assert "log value" in user.text("overview")
    assert "skewed" not in user.text("warnings")


@pytest.mark.parametrize(
    "name",
    [
        "palm_149_auctions.csv",
        "palm_live_prices.csv",
        "berkeley_growth.dat",
        "pbcseq.csv",
        "chick_weight.csv",
    ],
)
def test_each_public_file_gives_a_first_analysis(user, public, name):
    user.upload(public(name))
    assert user.text("problem") == ""
    assert np.isfinite(user.curve("graph-beta")).mean() > 0.6


def test_each_step_of_reading_bids_can_be_undone(user):
    user.tab("Data")
    user.click("Replay bids to live prices", "switch")
    user.click("Take logarithms", "switch")
    user.choose("select-time-unit", "days")
    assert "log" not in user.text("overview")
    assert user.text("overview").endswith("from 4 to 7 days")
    assert (user.query["replay"], user.query["log"]) == (["false"], ["false"])


def test_a_filter_keeps_only_its_rows(user):
    user.upload(as_upload(study()))
    user.tab("Data")
    user.choose("select-where", "arm = odd")
    assert "40 subjects" in user.text("overview")


def test_the_same_file_twice_and_a_dropped_file(user):
    user.upload(as_upload(study()))
    user.type("input-k", 1)
    user.upload(as_upload(study()))
    assert "k" not in user.query
    files = user.page.evaluate_handle(
        "text => { const d = new DataTransfer(); d.items.add(new File([text], 'dropped.csv')); return d; }",
        study(50).to_csv(index=False),
    )
    with user.redrawing():
        user.page.dispatch_event(".drop", "drop", {"dataTransfer": files})
    assert user.text("overview").startswith("dropped.csv · 50 subjects")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"x,y\n1,2\n2,3", "needs one each"), (b"a,b,c\nd,e,f\ng,h,i", "needs one each")],
)
def test_a_failed_upload_leaves_the_analysis(user, content, cause):
    before, address = user.curve("graph-beta"), user.page.url
    user.page.locator("input[type=file]").set_input_files(
        {"name": "x.csv", "mimeType": "text/csv", "buffer": content}
    )
    assert cause in user.page.locator("#upload-status .error").inner_text()
    assert user.page.url == address
    np.testing.assert_array_equal(user.curve("graph-beta"), before)
    assert "Failed to load resource" in user.errors.pop()


def test_an_ambiguous_date_is_asked_about(user):
    frame = study()
    steps = (frame["time"] * 143).astype(int)
    frame["time"] = [f"{step % 12 + 1:02}/{step // 12 + 1:02}/2024" for step in steps]
    user.upload(as_upload(frame))
    assert user.page.locator("#graph-beta").count() == 0
    with user.redrawing():
        user.page.locator("#problem button").first.click()
    assert "date_order" in user.query
    assert user.findings().startswith("On average")


@pytest.mark.parametrize(
    ("value", "cause"), [("0.0001", "bandwidth"), ("-3", "greater than 0"), ("wide", "number")]
)
def test_a_setting_that_cannot_be_fitted_is_explained_and_the_controls_still_work(user, value, cause):
    user.type("input-cov", value)
    assert cause in user.text("problem")
    assert user.text("findings") == ""
    user.press("slider-cov", "End")
    assert user.text("problem") == ""
    assert np.isfinite(user.curve("graph-beta")).all()


def test_the_whole_page_follows_a_slider_whose_plots_came_first(user):
    def shown():
        plots = "eigenfunctions", "beta", "drift", "r2", "variance", "scatter"
        return user.text("summary"), [user.traces(f"graph-{name}") for name in plots]

    user.await_bands()
    user.press("slider-k", "ArrowLeft")
    assert user.page.locator("#input-k").input_value() == user.query["k"][0]
    moved = shown()
    user.open(user.page.url)
    assert shown() == moved


def test_the_browser_keeps_its_own_fast_functions(user):
    assert user.page.evaluate("() => [''.trim, ''.trimEnd, parseFloat].every(own => !own.prototype)")


def test_a_bandwidth_returns_to_its_automatic_value(user):
    before, shown = user.curve("graph-beta"), user.page.locator("#input-cov").input_value()
    user.press("slider-cov", "Home")
    with user.redrawing():
        user.page.locator("#auto-h_cov").click()
    np.testing.assert_array_equal(user.curve("graph-beta"), before)
    assert user.page.locator("#input-cov").input_value() == shown


def test_a_fast_drag_ends_on_the_last_value_and_keeps_the_zoom(user):
    user.enlarge("graph-beta")
    user.press("slider-k", "ArrowLeft")
    before = user.curve("graph-beta")
    plot = user.area("graph-beta")
    user.page.mouse.move(plot["x"] + 60, plot["y"] + 30)
    user.page.mouse.down()
    user.page.mouse.move(plot["x"] + 180, plot["y"] + 130, steps=4)
    user.page.mouse.up()
    span = "document.querySelector('#graph-beta .js-plotly-plot')._fullLayout.xaxis.range"
    zoomed = user.page.evaluate(span)
    np.testing.assert_array_equal(user.settle().curve("graph-beta"), before)
    assert zoomed[1] - zoomed[0] < 50

    track = user.page.locator("#slider-cov-deriv").bounding_box()
    with user.redrawing():
        user.page.locator("#slider-cov-deriv [role=slider]").hover()
        user.page.mouse.down()
        for share in (0.9, 0.1, 0.8, 0.3):
            user.page.mouse.move(track["x"] + share * track["width"], track["y"] + 8, steps=8)
        user.page.mouse.up()
    handle = user.page.locator("#slider-cov-deriv [role=slider]")
    assert (handle.bounding_box()["x"] - track["x"]) / track["width"] == pytest.approx(0.3, abs=0.06)
    assert float(user.query["h_cov_deriv"][0]) == pytest.approx(
        10 ** float(handle.get_attribute("aria-valuenow")), 0.01
    )
    assert user.page.evaluate(span) == zoomed
    dragged = user.curve("graph-beta")
    np.testing.assert_array_equal(dragged, user.open(user.page.url).curve("graph-beta"))


def test_the_scatter_follows_the_drag_without_the_server_and_a_time_can_be_pinned(user):
    user.click("Pin")
    pinned = user.curve("graph-pinned", 1)
    user.page.locator("#slider-at [role=slider]").hover()
    track, serial = user.page.locator("#slider-at").bounding_box(), "dash_clientside.edyn.serial"
    asked = user.page.evaluate(serial)
    user.page.mouse.down()
    user.page.mouse.move(track["x"] + 0.3 * track["width"], track["y"] + 8, steps=5)
    user.page.wait_for_timeout(500)
    dragged, label = user.curve("graph-scatter", 1), user.readout()
    assert differ(dragged, pinned)
    assert user.page.evaluate(serial) == asked
    with user.redrawing():
        user.page.mouse.up()
    # The frames' scores travel rounded to a millionth of their range.
    np.testing.assert_allclose(user.curve("graph-scatter", 1), dragged, atol=1e-4)
    assert user.readout() == label
    np.testing.assert_array_equal(user.curve("graph-pinned", 1), pinned)


def test_the_truth_and_the_other_method_can_be_overlaid(user, url):
    user.open(f"{url}/?dataset=example-known")
    user.click("Show the true curves", "switch")
    user.page.get_by_text("Advanced", exact=True).click()
    user.click("Overlay the other method", "switch")
    user.await_bands()
    *_, other, truth = (name for name in user.legend("graph-beta") if name != "Table")
    assert (other[:10], truth) == ("Likelihood", "Truth")
    overlaid = next(np.array(one["y"], float) for one in user.traces("graph-beta") if one["name"] == other)
    user.click("Likelihood")
    np.testing.assert_allclose(user.curve("graph-beta"), overlaid)
    assert user.page.locator("#slider-cov").count() == 0
    user.press("slider-smoothness", "ArrowRight", times=5)
    assert differ(user.curve("graph-beta"), overlaid)


def test_a_lead_is_followed_from_the_time_that_is_dragged(user):
    user.upload(as_upload(study()))
    findings, expected = user.findings(), edyn.analyse(study())
    user.press("slider-lead-from", "ArrowRight", times=30)
    carry = next(trace for trace in user.traces("graph-lead") if trace["name"] == "Carry")
    start, end = carry["x"][0], carry["x"][len(carry["x"]) // 2]
    assert start > expected.fit.t[10] and carry["y"][0] == pytest.approx(1)
    assert carry["y"][len(carry["x"]) // 2] == pytest.approx(expected.between(start, end).carry.value, 1e-4)
    assert user.findings() == findings


def test_a_plot_links_to_its_explanation_on_the_same_server(user):
    with user.context.expect_page() as opened:
        user.page.get_by_role("link", name="More on: What becomes of a lead").click()
    assert opened.value.locator("h3:has(:target)").inner_text().strip() == "What becomes of a lead"
    opened.value.close()


def test_bands_can_be_cancelled_and_belong_to_their_settings(user):
    frame = study().round({"time": 2})  # few distinct times are quick to resample
    user.upload(as_upload(frame))
    user.click("Local")
    user.await_bands()
    user.page.get_by_text("Advanced", exact=True).click()
    user.click("Simultaneous")
    user.click("Cancel")
    assert "bands" not in user.query
    user.click("Pointwise")
    user.await_bands()
    fit = edyn.analyse(frame, method="local").fit
    lower = edyn.bands(fit).beta.lower[fit.defined]
    np.testing.assert_allclose(user.analysed("graph-beta", 1)[: len(lower)], lower, rtol=1e-6)
    user.press("slider-cov", "End")
    assert user.traces("graph-beta")[1]["name"] == "Checked 95% band"
    user.await_bands()
    assert user.traces("graph-beta")[1]["name"] == "95% band"


def test_markup_in_a_name_a_header_or_an_id_stays_text(user):
    markup = "<a href='//x'><b>%{x}&amp;"
    frame = study().replace({"s0": markup, "odd": "<i>odd</i>"}).rename(columns={"value": "<b>size</b>"})
    user.upload(as_upload(frame, "<img src=x onerror=alert(1)>.csv"))
    assert user.text("overview").startswith("<img src=x onerror=alert(1)>.csv · ")
    assert "<b>size</b>" in user.text("overview")
    user.tab("Subjects")
    user.choose("select-subject", "s1")
    user.choose("select-subject", markup)
    assert markup in user.legend("graph-curves")
    assert user.page.locator("#graph-subject .ytitle").text_content() == "<b>size</b>"
    for name in TAB_NAMES.values():
        user.tab(name)
        assert user.page.locator(":is(main, aside) :is(a[*|href]:not([href^=help]), b, i, img)").count() == 0
    user.tab("Groups")
    assert "<i>odd</i>" in user.legend("graph-group-beta")


def test_a_plate_a_stacked_table_and_an_unclear_one_take_at_most_two_clicks(user):
    user.upload(CASES / "column_per_well.csv")
    assert "48 wells" in user.text("overview")
    assert "A1" in user.traces("graph-mean")[0]["customdata"]

    user.upload(CASES / "adam_aval.csv")
    user.choose("select-measure", "SYSBP")
    assert np.nanmedian(user.curve("graph-mean")) > 100

    steps = np.random.default_rng(0).random((2, 20, 6)).cumsum(axis=2).reshape(2, -1)
    user.upload(as_upload(pd.DataFrame({"p": np.repeat(np.arange(20), 6), "q": steps[0], "r": steps[1]})))
    assert user.text("findings") == ""
    assert user.page.locator("#options .js-plotly-plot").count() == 2
    user.click("Read it this way")
    assert "20 subjects" in user.text("overview")
