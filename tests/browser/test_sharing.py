"""Links, deletion and exports."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from tests.servers import behind_nginx, running
from tests.simulated import as_upload, study

CALLBACKS = "**/_dash-update-component*"


@pytest.fixture
def stranger(visit, url):
    """For the tests that depend on the browser's history, or take it offline."""
    return visit(url)


def test_reload_keeps_the_analysis_and_back_skips_slider_moves(stranger):
    user = stranger
    user.tab("Components")
    entries = user.page.evaluate("history.length")
    for _ in range(3):
        user.press("slider-cov", "ArrowLeft")
    assert user.page.evaluate("history.length") == entries
    before = user.curve("graph-drift-eigenfunctions")
    user.open(user.page.url)
    np.testing.assert_array_equal(user.curve("graph-drift-eigenfunctions"), before)
    with user.redrawing():
        user.page.go_back()
    assert user.page.locator("#graph-beta").is_visible()


def test_a_link_gives_the_same_numbers_after_a_restart_whatever_visitors_do(user, visit, tmp_path):
    with running(tmp_path, workers=1) as server:
        sender = user.open(server.url)
        sender.upload(as_upload(study()))
        sender.click("Local")
        sender.press("slider-cov", "ArrowLeft", times=2)
        link, beta, r2 = sender.share(), sender.curve("graph-beta"), sender.curve("graph-r2")
        sender.page.goto("about:blank")
    assert all(
        f"{name}=" in link for name in ("h_mean", "h_mean_deriv", "h_cov", "h_cov_deriv", "k", "window", "id")
    )
    with running(tmp_path, workers=1, port=server.port):
        colleague = visit(link)
        np.testing.assert_array_equal(colleague.curve("graph-beta"), beta)
        np.testing.assert_array_equal(colleague.curve("graph-r2"), r2)
        colleague.press("slider-cov", "Home")
        np.testing.assert_array_equal(sender.open(link).curve("graph-beta"), beta)


def test_replicas_on_postgresql_share_links_and_bands(user, tmp_path, postgres_url):
    env = {"EDYN_DATABASE_URL": postgres_url}
    with (
        running(tmp_path / "a", workers=1, env=env) as one,
        running(tmp_path / "b", workers=1, env=env) as two,
    ):
        sender = user.open(one.url)
        sender.upload(as_upload(study()))
        sender.page.get_by_text("Advanced", exact=True).click()
        sender.click("Pointwise")
        sender.await_bands()
        drawn = sender.traces("graph-beta")
        assert sender.open(sender.share().replace(one.url, two.url)).traces("graph-beta") == drawn


def test_only_the_uploader_finds_and_deletes_an_upload(user, visit, url):
    user.upload(as_upload(study(), "mine.csv"))
    link = user.share()
    colleague = visit(link)
    assert colleague.page.get_by_text("Delete this upload").count() == 0
    colleague.open(url).page.locator("#select-dataset").click()
    assert colleague.page.get_by_role("option").count() == 3

    user.open(url).page.locator("#select-dataset").click()
    with user.redrawing():
        user.page.get_by_role("option", name="mine.csv").click()
    user.page.on("dialog", lambda dialog: dialog.accept())
    user.click("Delete this upload")
    assert "deleted" in colleague.open(link).text("problem")
    colleague.click("Open the example")
    assert colleague.findings().startswith("The typical")


def test_a_mangled_link_is_explained_and_draws_nothing(user, url):
    user.open(f"{url}/?v=1&grid_size=99999999&k=2&dataset=example-known")
    assert "grid_size" in user.text("problem")
    assert user.page.locator(".js-plotly-plot").count() == 0
    user.click("Continue without it")
    assert user.query == {"v": ["1"], "k": ["2"], "dataset": ["example-known"]}


def test_plots_are_marked_out_of_date_when_the_server_is_gone(user):
    user.await_bands()
    with user.page.route(CALLBACKS, lambda route: route.abort("connectionrefused")):
        user.page.locator("#slider-cov [role=slider]").press("Home")
        assert "out of date" in user.page.locator("#offline:not(:empty)").inner_text()
    forgive_failed_requests(user)


def forgive_failed_requests(user):
    assert all("Failed to load resource" in user.errors.pop() for _ in range(len(user.errors)))


def test_a_failed_step_of_the_check_does_not_cost_the_answer_to_a_slider(user):
    user.await_bands()
    before, held = user.curve("graph-beta"), []
    with user.page.route(CALLBACKS, lambda route: held.append(route)):  # its end lets the slider's request go
        with user.page.expect_request(CALLBACKS):
            user.page.evaluate("edyn.scene.unfinished = true; edyn.continueResampling()")
        with user.page.expect_request(CALLBACKS):
            user.page.locator("#slider-cov [role=slider]").press("End")
        with user.page.expect_console_message(lambda line: "500" in line.text):
            held[0].fulfill(status=500)
    user.settle()
    assert user.text("offline") == ""
    assert not np.allclose(user.curve("graph-beta"), before)
    forgive_failed_requests(user)


def test_who_must_wait_is_told_and_keeps_their_place_with_new_settings(user):
    def tickets(ticket):
        return user.page.expect_request(lambda request: request.headers.get("x-edyn-turn") == ticket)

    def busy(route):
        if route.request.headers["x-edyn-turn"] == "new":
            route.fulfill(status=202, headers={"X-Edyn-Turn": "5.000000 3", "Retry-After": "0"})

    user.await_bands()
    before = user.curve("graph-beta")
    with user.page.route(CALLBACKS, busy):
        with tickets("5.000000 3"):
            user.page.locator("#slider-cov [role=slider]").press("Home")
        assert "after 3 others" in user.text("waiting")
        with user.page.expect_event("requestfailed"), tickets("5.000000 3"):
            user.page.locator("#slider-cov [role=slider]").press("End")
    user.settle()
    assert user.text("waiting") == user.text("offline") == ""
    assert not np.allclose(user.curve("graph-beta"), before)


def test_a_notebook_draws_every_analysis_with_one_script_and_no_network(user, monkeypatch, tmp_path):
    monkeypatch.setattr("edyn_core.exports.notebook._script_sent", False)
    found = edyn.analyse(study(), method="local")
    (tmp_path / "cells.html").write_text("<meta charset=utf-8>" + found._repr_html_() + found._repr_html_())
    user.page.goto((tmp_path / "cells.html").as_uri())
    user.page.wait_for_function("document.querySelectorAll('.js-plotly-plot .scatterlayer').length >= 16")
    assert user.page.locator(".js-plotly-plot").count() == 16


def download(user, name, role="link"):
    with user.page.expect_download() as arrival:
        user.page.get_by_role(role, name=re.compile(f"^{name}")).first.click()
    return arrival.value.path().read_bytes()


@pytest.mark.parametrize(("kind", "start"), [("SVG", b"<svg"), ("PNG", b"\x89PNG")])
def test_a_figure_can_be_saved(user, kind, start):
    user.enlarge("graph-beta")
    assert download(user, f"Save as {kind}", "button").startswith(start)


def test_exports_hold_what_is_on_screen_and_the_report_opens_offline(stranger, tmp_path):
    user = stranger
    upload = as_upload(study())
    user.upload(upload)
    user.type("input-k", 2)
    beta = user.analysed("graph-beta")
    user.page.get_by_role("button", name="Export").click()
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(download(user, "curves.csv")))["beta"], beta)
    assert download(user, "data") == upload["buffer"]
    assert b"k=2" in download(user, "analysis.py")

    (tmp_path / "report.html").write_bytes(download(user, "report.html"))
    findings, answers = user.findings(), user.text("findings")
    user.context.set_offline(True)
    user.page.goto((tmp_path / "report.html").as_uri())
    assert (user.text("paragraph"), user.text("findings")) == (findings, answers)
    assert user.page.locator(".js-plotly-plot").count() == user.page.locator(".graph").count() >= 15
    np.testing.assert_allclose(user.analysed("graph-beta-card"), beta)


def test_behind_nginx_with_a_prefix_a_password_and_a_limit(visit, tmp_path):
    with behind_nginx(
        tmp_path, env={"EDYN_PASSWORD": "hush", "EDYN_MAX_UPLOAD_MB": "0.1", "EDYN_EPHEMERAL": "yes"}
    ) as proxy:
        login = {"http_credentials": {"username": "any", "password": "hush"}}
        user = visit(f"{proxy.url}/", **login)
        user.page.locator("input[type=file]").set_input_files(as_upload(study(2000)))
        assert "limit of 0.1 MB" in user.page.locator("#upload-status .error").inner_text()
        user.upload(as_upload(study()))
        link = user.share()
        assert "temporary disk" in user.page.locator("#share-lifetime").text_content()
        assert link.startswith(f"{proxy.url}/?")
        assert visit(link, **login).traces("graph-beta")[0] == user.traces("graph-beta")[0]
        user.page.get_by_role("button", name="Export").click()
        assert download(user, "curves.csv").startswith(b"t,mean,")


def test_a_browser_that_refuses_to_write_the_address_loses_nothing(user):
    user.page.evaluate(
        "() => { history.replaceState = () => { throw new DOMException('', 'SecurityError'); }; }"
    )
    user.press("slider-cov", "End")
    assert "h_cov=" in user.share()
    user.page.evaluate("delete history.replaceState")
    user.page.wait_for_url("**h_cov=**")


def test_exporting_an_upload_that_is_gone_says_so(user):
    user.upload(as_upload(study()))
    user.await_bands()
    user.page.get_by_role("button", name="Export").click()
    user.page.evaluate(
        "id => fetch(`datasets/${id}`, {method: 'DELETE', headers: {'X-Edyn': '1'}})",
        user.query["dataset"][0],
    )
    user.page.get_by_role("link", name="curves.csv").click()
    assert "deleted" in user.page.locator("#export-problem:not(:empty)").inner_text()
    forgive_failed_requests(user)


def test_a_first_upload_leaves_with_its_owners_cookie(user):
    with user.page.expect_request("**/datasets?*") as sent:
        user.upload(as_upload(study()))
    assert "edyn_owner=" in sent.value.all_headers()["cookie"]
