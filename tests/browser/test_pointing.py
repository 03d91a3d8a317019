"""Putting a reading right in the grid."""

import numpy as np
import pandas as pd
import pytest

from tests.cases import CASES
from tests.simulated import as_upload, study


def cell(user, text):
    return user.page.locator("#sheet table").get_by_text(text, exact=True).first


def test_a_plate_with_several_blocks_is_right_at_once_and_its_other_read_is_one_click_away(user):
    user.upload(CASES / "plate_blocks_gen5.csv")
    assert "96 wells" in user.text("overview")
    user.tab("Data")
    assert [cell(user, text).get_attribute("data-part") for text in ("SPL1", "Time", "A1", "T° 600")] == [
        "",
        "time",
        "id",
        "table",
    ]
    density = np.nanmax(user.curve("graph-read"))
    user.click("Read 'GFP' (B52:CU82)")
    assert np.nanmax(user.curve("graph-read")) > 10 * density
    assert "cells=B52%3ACU82" in user.share()

    user.type("input-cells", "A900:C999")
    assert "no header with rows" in user.text("problem")
    user.click("'600' (B18:CU48)")
    assert np.nanmax(user.curve("graph-read")) == density


def test_a_table_that_is_refused_opens_the_grid_and_is_put_right_by_keyboard(user):
    rng = np.random.default_rng(0)
    noise = pd.DataFrame(rng.random((90, 4)).round(3), columns=["p", "q", "r", "<b>s</b>"])
    noise["p"] = rng.integers(15, size=90)
    noise["<b>s</b>"] += noise["p"] % 4 / 4
    user.upload(as_upload(noise))
    assert "no repeated measurements" in user.text("problem")
    keys = user.page.keyboard
    for tool, moves in ("Subject", 0), ("Time", 2), ("Measurement", 1):
        user.page.locator("#sheet").get_by_role("button", name=tool).press("Enter")
        while user.page.evaluate("document.activeElement.tagName") != "TD":
            keys.press("Tab")
        for _ in range(moves):
            keys.press("ArrowRight")
        with user.redrawing():
            keys.press("Enter")
        assert user.page.evaluate("document.activeElement.tagName") == "TD"
    assert user.text("problem") == ""
    assert "15 subjects (p), <b>s</b> over r" in user.text("overview")
    assert (cell(user, "<b>s</b>").get_attribute("data-part"), len(user.traces("graph-read")) > 0) == (
        "value",
        True,
    )


def test_two_clicks_choose_a_block_that_stands_beside_another(user):
    values = np.random.default_rng(0).random((12, 10)).cumsum(axis=1).round(4)
    frame = pd.DataFrame(values, columns=[f"day {day}" for day in (*range(5), *range(5))])
    frame.insert(5, "dog", [f"dog {i}" for i in range(12)])
    user.upload(as_upload(frame))
    user.tab("Data")
    user.page.get_by_role("button", name="Block of cells").click()
    cell(user, "dog").click()
    with user.redrawing():
        cell(user, str(values[-1, -1])).click()
    assert user.query["cells"] == ["F1:K13"]
    assert np.nanmin(user.curve("graph-read")) == pytest.approx(values[:, 5].min(), abs=0.01)


def test_one_click_changes_the_price_rule(user):
    user.upload(CASES / "bids_reverse.csv")
    assert "lowest bid so far, because the bids fall" in user.text("reading")
    user.click("Review the reading")
    user.click("Highest")
    assert "no auction's price ever changes" in user.text("problem")
    user.click("Lowest")
    assert "60 auctions" in user.text("overview")


def test_an_unclear_table_is_shown_in_pictures_and_read_with_one_click(user):
    user.upload(CASES / "crossed_measure_as_subject.csv")
    assert "Which picture" in user.text("problem")
    assert all(user.traces(f"graph-option-{i}") for i in (1, 2))
    with user.redrawing():
        user.page.locator("#reading-2").click()
    assert "25 states" in user.text("overview")
    assert user.traces("graph-beta")


def test_several_files_in_one_drop_are_one_study_that_can_be_shared(user):
    arms = study(40).groupby("arm")
    user.upload([as_upload(arm.drop(columns="arm"), f"{name}.csv") for name, arm in arms])
    assert "2 files.zip" in user.text("overview") and "40 subjects" in user.text("overview")
    beta = user.curve("graph-beta")
    assert user.open(user.share()).curve("graph-beta") == pytest.approx(beta, nan_ok=True)
