"""The dashboard: all of it in view, and its plots working together."""

import re

import numpy as np
import pytest

from tests.simulated import as_upload, study

EIGHT = [
    f"graph-{name}"
    for name in ("mean", "mean-deriv", "eigenfunctions", "beta", "drift", "variance", "r2", "scatter")
]
LAPTOP = {"width": 1366, "height": 650}
CALLBACKS = "**/_dash-update-component*"


def box(user, selector):
    return user.page.locator(selector).bounding_box()


def in_view(found, width, height):
    return (
        min(found["x"], found["y"]) >= 0
        and found["x"] + found["width"] <= width
        and found["y"] + found["height"] <= height
    )


def cursor_shares(user):
    """How far through each of the seven plots over time the cursor stands."""
    areas = [user.area(graph) for graph in EIGHT[:-1]]
    return [
        (box(user, f"#{graph}-card .cursor")["x"] - area["x"]) / area["width"]
        for graph, area in zip(EIGHT, areas, strict=False)
    ]


@pytest.mark.parametrize("data", ["example-auctions", "example-life-expectancy", "pbcseq.csv"])
def test_the_eight_plots_the_answers_and_the_sliders_are_whole_on_a_laptop(visit, url, public, data):
    user = visit(f"{url}/?v=3&dataset={data}" if data.startswith("example") else url, **LAPTOP)
    if data.endswith(".csv"):
        user.upload(public(data))
    user.await_bands()
    for graph in EIGHT:
        area = user.area(graph)
        assert in_view(box(user, f"#{graph}-card"), **LAPTOP), graph
        assert area["width"] >= 170 and area["height"] >= 120, graph
    for part in user.page.locator(".answer, #warnings > p, #warnings button, .sliders [role=slider]").all():
        assert in_view(part.bounding_box(), **LAPTOP)
    if data == "pbcseq.csv":
        assert user.page.locator("#warnings > p").count() >= 2 and "Take logarithms" in user.text("warnings")

    small = user.area("graph-beta")
    user.page.set_viewport_size({"width": 1920, "height": 1000})
    user.page.wait_for_function(
        "() => document.querySelector('#graph-beta .nsewdrag').getBBox().height > 250"
    )
    assert user.area("graph-beta")["width"] > 1.4 * small["width"]
    assert in_view(box(user, "#graph-scatter-card"), 1920, 1000)


def test_nothing_jumps_when_the_findings_arrive_and_no_plot_waits_empty(visit, url, public):
    user, held = visit(url, **LAPTOP), []

    def hold_the_check(route):
        held.append(route) if "step-request" in route.request.post_data else route.continue_()

    user.await_bands()
    with user.page.route(CALLBACKS, hold_the_check):
        user.upload(public("chick_weight.csv"))
        assert not any(letter.isdigit() for letter in user.text("findings"))
        assert user.page.evaluate(
            "[...document.querySelectorAll('.js-plotly-plot')].every(p => p.data.length)"
        )
        before = [user.area(graph) for graph in EIGHT]
    user.await_bands()
    assert "Rose from 41 to" in user.text("findings") and "Diet" in user.text("warnings")
    assert [user.area(graph) for graph in EIGHT] == before


def test_on_a_phone_the_answers_a_plot_and_a_slider_are_in_view_together(visit, url):
    phone = {"width": 390, "height": 740}
    user = visit(url, **phone, has_touch=True, is_mobile=True)
    dock, before = box(user, "aside"), user.curve("graph-mean", 1)
    for part in "#findings", "#graph-mean-card":
        assert in_view(box(user, part), phone["width"], dock["y"])
    track = box(user, "#slider-mean")
    assert in_view(track, **phone)
    with user.redrawing():
        user.page.touchscreen.tap(track["x"] + 0.9 * track["width"], track["y"] + track["height"] / 2)
    assert not np.allclose(user.curve("graph-mean", 1), before)
    user.page.get_by_role("button", name="Settings").click()
    assert in_view(box(user, ".drop"), **phone)


@pytest.mark.parametrize("graph", ["graph-mean", "graph-r2"])
def test_a_drag_on_any_plot_moves_the_cursor_in_all_and_the_scatter_without_the_server(user, graph):
    user.await_bands()
    area, serial = user.area(graph), "dash_clientside.edyn.serial"
    asked, height = user.page.evaluate(serial), area["y"] + area["height"] / 3
    user.page.mouse.move(area["x"] + 0.9 * area["width"], height)
    user.page.mouse.down()
    user.page.mouse.move(area["x"] + area["width"] / 3, height, steps=5)
    assert user.readout().startswith("120 hours") and user.page.evaluate(serial) == asked
    assert cursor_shares(user) == pytest.approx([1 / 3] * 7, abs=0.01)
    dragged = user.traces("graph-scatter")[1]
    with user.redrawing():
        user.page.mouse.up()
    assert user.query["at"] == ["120"] and "subject" not in user.query
    for axis in "xy":
        np.testing.assert_allclose(
            *(np.array(one[axis], float) for one in (dragged, user.traces("graph-scatter")[1])), atol=1e-4
        )
    user.press("slider-at", "Home")
    assert cursor_shares(user) == pytest.approx([0] * 7, abs=0.01)


def test_the_cursor_plays_through_time_and_stays_where_it_is_paused(user):
    user.await_bands()
    user.page.get_by_role("button", name="Play through time").click()
    user.page.wait_for_function(
        "() => /^10\\d/.test(document.querySelector('#graph-scatter .annotation-text').textContent)"
    )
    user.click("Play through time")
    assert 100 <= float(user.query["at"][0]) < 140
    assert user.readout().startswith(f"{user.query['at'][0]} hours")


def test_an_answer_leads_to_its_plot_and_its_sentence_from_any_tab(user):
    sentence = re.search(r"Leads faded.*?hours\.", user.findings())[0]
    user.tab("Data")
    with user.redrawing():
        user.page.locator("#answer-lead").click()
    large = user.page.locator("#graph-lead-card[data-large]")
    assert sentence in large.inner_text() and large.get_by_role("button", name="Save as SVG").is_visible()
    user.page.keyboard.press("Escape")
    assert user.page.locator("[data-large], [inert]").count() == 0


def test_a_caption_and_the_notes_open_on_a_click(user):
    user.await_bands()
    caption, notes = user.page.locator("#graph-beta-caption"), user.page.locator("#all-notes")
    assert caption.is_hidden() and notes.is_hidden()
    user.page.get_by_role("button", name="Explain: β").click()
    assert caption.is_visible()
    user.page.locator("#notes-count").click()
    assert caption.is_hidden() and "move by shocks" in notes.inner_text()


def test_one_click_copies_the_paragraph(visit, url):
    user = visit(url, permissions=["clipboard-read", "clipboard-write"])
    user.await_bands()
    for breaking in "0", "navigator.clipboard.writeText = () => Promise.reject()":  # as without HTTPS
        user.page.evaluate(f"async () => {{ await navigator.clipboard.writeText(''); {breaking} }}")
        user.page.get_by_role("button", name=re.compile("^Copy the findings")).click()
        assert user.page.evaluate("navigator.clipboard.readText()") == user.text("paragraph")


def test_the_automatic_curve_stays_while_a_slider_is_off_it(user):
    def automatic(graph):
        return [one["y"] for one in user.traces(graph) if one["name"] == "Automatic"]

    user.upload(as_upload(study()))
    graphs = "graph-mean-deriv", "graph-beta", "graph-r2"
    before = [[user.traces(graph)[0]["y"]] for graph in graphs]
    assert not any(map(automatic, graphs))
    user.press("slider-smoothness", "Home")
    assert list(map(automatic, graphs)) == before and automatic("graph-eigenfunctions")
    with user.redrawing():
        user.page.locator("#auto-smoothness").click()
    assert not any(map(automatic, graphs))
    user.open(user.share())  # which gives every automatic value
    assert not any(map(automatic, graphs))


@pytest.mark.parametrize("graph", ["graph-mean", "graph-drift"])
def test_a_click_on_a_line_picks_its_subject_while_the_mouse_stays_on_it(user, graph):
    user.await_bands()
    area = user.area(graph)
    for height in np.linspace(0.2, 0.8, 25):
        user.page.mouse.move(area["x"] + area["width"] / 4, area["y"] + height * area["height"])
        user.page.wait_for_timeout(80)
        if (name := user.page.locator(f"#{graph} .hovertext tspan[style*=bold]")).count():
            break
    subject = name.text_content()
    with user.redrawing():
        user.page.mouse.down()
        user.page.mouse.up()
    assert user.query["subject"] == [subject] and "at" not in user.query


def test_the_window_redraws_while_it_is_held_and_rests_on_what_its_link_opens(user, visit):
    user.upload(as_upload(study(120)))
    user.await_bands()
    track, handle = box(user, "#slider-window"), user.page.locator("#slider-window [role=slider]").first
    handle.hover()
    user.page.mouse.down()
    user.page.mouse.move(track["x"] + 0.3 * track["width"], track["y"] + track["height"] / 2, steps=6)
    start = float(handle.get_attribute("aria-valuenow"))
    user.page.wait_for_function(
        "t => document.querySelector('#graph-r2 .js-plotly-plot').data[0].x[0] === t", arg=start
    )
    on_the_way = user.curve("graph-beta")
    assert start > 0.2 and "window" not in user.query
    assert float(user.page.locator("#input-window-start").input_value()) == start
    for stale in "#findings", ".below", "#course":
        assert float(user.page.locator(stale).evaluate("part => getComputedStyle(part).opacity")) < 0.5
    with user.redrawing():
        user.page.mouse.up()
    assert float(user.query["window"][0]) == start
    fresh = visit(user.page.url)
    assert user.findings() == fresh.findings()
    for graph in EIGHT:
        assert user.traces(graph) == fresh.traces(graph), graph
    assert np.nanmedian(np.abs(on_the_way / user.curve("graph-beta") - 1)) < 0.1


def test_the_window_of_the_last_table_does_not_reach_the_one_being_fitted(user):
    user.await_bands()
    held, table = [], study()
    with user.page.route(CALLBACKS, lambda route: held.append(route)):
        with user.page.expect_request(CALLBACKS):
            user.page.locator("input[type=file]").set_input_files(as_upload(table))
        user.page.locator("#slider-window [role=slider]").first.press("ArrowRight")
        user.page.get_by_role("tab", name="Subjects").click()
    user.settle()
    assert "window" not in user.query and user.query["tab"] == ["subjects"]
    assert f"{len(table):,} observations" in user.text("overview")
    assert "imulated" not in user.text("select-dataset")
    handle = user.page.locator("#slider-window [role=slider]").first
    assert float(handle.get_attribute("aria-valuenow")) == pytest.approx(table["time"].min(), abs=0.02)
    user.press("slider-window", "ArrowRight")
    assert "window" in user.query


def test_after_a_failure_a_move_asks_again_for_the_new_table_without_the_last_ones_window(user):
    user.await_bands()
    table = study()
    with user.page.route(CALLBACKS, lambda route: route.fulfill(status=502)):
        user.page.locator("input[type=file]").set_input_files(as_upload(table))
        user.page.locator("#offline:not(:empty)").wait_for()
    user.press("slider-window", "ArrowRight")
    assert "window" not in user.query and f"{len(table):,} observations" in user.text("overview")
    assert "502" in user.errors.pop()
