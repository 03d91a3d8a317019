"""Labels, contrast, the keyboard and narrow screens."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from layouts.header import TAB_NAMES

WCAG_AA = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], "resultTypes": ["violations"]}
RELAY = ".dash-dropdown-focus-target"  # never holds the focus: it passes it on to its dropdown, for Safari


def violations(user):
    found = Axe().run(user.page, context={"exclude": [RELAY]}, options=WCAG_AA).response["violations"]
    return [(rule["id"], node["html"][:160]) for rule in found for node in rule["nodes"]]


@pytest.mark.parametrize("width", [1440, 390])
def test_every_tab_passes_an_audit_and_fits_the_screen(visit, url, width):
    user = visit(f"{url}/?contrast=false&dataset=example-known", width=width)
    user.page.get_by_text("Advanced").click()
    for name in TAB_NAMES.values():
        user.tab(name)
        user.page.wait_for_timeout(600)  # for the plots to be back at full strength
        assert violations(user) == [], name
        assert user.page.evaluate("document.documentElement.scrollWidth") <= width, name


def test_the_keyboard_reaches_the_upload_the_sliders_and_the_tabs(user):
    reached = []
    while "Open large: Speed against level" not in reached[-1:] and len(reached) < 90:
        user.page.keyboard.press("Tab")
        reached.append(
            user.page.evaluate("(e => e.ariaLabel || e.innerText || e.type)(document.activeElement)")
        )
    assert {"file", "Share", "Time window, end", "Bandwidth of the covariance", "Likelihood"} <= set(reached)
    assert {"Dynamics", "At", "Play through time", "Copy the findings", "Explain: Mean speed μ′"} <= set(
        reached
    )
    user.page.keyboard.press("Enter")
    assert user.page.locator("[data-large]").count() == 1
    assert violations(user) == []
    user.page.keyboard.press("Escape")
    assert user.page.evaluate("document.activeElement.ariaLabel") == reached[-1]
    user.page.get_by_role("tab", name="Dynamics").focus()
    with user.redrawing():
        user.page.keyboard.press("ArrowRight")
    assert user.query["tab"] == ["shapes"]


def test_a_log_slider_announces_the_bandwidth_and_not_its_exponent(user):
    user.press("slider-cov", "ArrowRight")
    handle = user.page.locator("#slider-cov [role=slider]")
    assert handle.get_attribute("aria-valuetext") == user.query["h_cov"][0]
