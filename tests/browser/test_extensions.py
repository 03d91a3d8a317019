"""The foot of the Dynamics tab, and the aids for newcomers."""

import numpy as np

import edyn_core as edyn
from tests.simulated import as_upload, study


def test_drivers_and_the_test_of_the_line_travel_in_a_link(user):
    user.upload(as_upload(study(120)))
    user.await_bands()
    assert user.page.locator("#select-drivers").count() == 0
    with user.redrawing():
        user.page.locator("#switch-beyond").click()
    assert "15 points a subject" in user.text("no-order-2")
    user.click("Test the straight line", "switch")
    user.choose("select-drivers", "arm")

    colleague = user.open(user.share())
    gamma = edyn.analyse(study(120), drivers=["arm"]).equation.coefficients["arm"]
    np.testing.assert_allclose(colleague.analysed("graph-driver-1"), gamma.value, rtol=1e-4, atol=1e-6)
    assert "straight line" in colleague.text("beyond-findings")
    assert "not cause" in colleague.text("beyond-findings")

    before = colleague.curve("graph-scatter", 2)
    colleague.press("slider-at", "ArrowLeft", 30)
    assert colleague.traces("graph-scatter")[2]["name"] == "Free curve"
    assert not np.array_equal(before, colleague.curve("graph-scatter", 2))


def test_the_offer_to_name_bare_columns_leads_to_the_first_box(user):
    bare = (
        study().iloc[:, :3].sort_values(list(study().columns[:2])).to_csv(index=False, header=False).encode()
    )
    user.upload({"name": "bare.csv", "mimeType": "text/csv", "buffer": bare})
    user.click("Name the columns")
    assert user.page.evaluate("document.activeElement.id") == "input-value-name"


def test_names_and_units_can_be_set(user):
    user.upload(as_upload(study()))
    user.tab("Data")
    user.page.get_by_text("Names and units on show").click()
    user.type("input-value-name", "<b>girth</b>")
    user.type("input-unit-name", "weeks")
    assert "<b>girth</b>" in user.text("overview")
    assert "<b>girth</b>" in user.text("graph-read")
    assert "weeks" in user.findings()
