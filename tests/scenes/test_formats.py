"""Links that were shared from any release must show the same numbers in every later one."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import edyn_core as edyn
from edyn_core.storage import Store
from tests.data.test_price_rules import as_exported, simulate
from tests.scenes.client import curve, find
from tests.scenes.conftest import scene_of

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
LINKS = [
    pytest.param(file.parent, link, id=f"{file.parent.name}: {link['about']}")
    for file in sorted(FIXTURES.glob("*/links.json"))
    for link in json.loads(file.read_text("utf-8"))["links"]
]


@pytest.mark.parametrize(("fixture", "link"), LINKS)
def test_a_link_shows_what_it_showed(tmp_path, fixture, link):
    own = fixture / "edyn.sqlite3"
    copy = shutil.copy(own if own.exists() else FIXTURES / "format-1/edyn.sqlite3", tmp_path)
    with closing(Store(f"sqlite:///{copy}")) as store:
        scene = scene_of(store, link["query"])
    assert find(scene, "problem")["children"] is None
    for graph, expected in link["every tenth value"].items():
        expected = np.array(expected, dtype=float)
        np.testing.assert_allclose(
            curve(scene, graph)[::10], expected, atol=1e-4 * np.nanmax(np.abs(expected))
        )


def test_an_old_program_replays_by_ebays_rule_and_a_new_link_names_its_rule(draw):
    ascending = as_exported(simulate("highest", 7200, n=20), "elapsed")
    asked, automatic = edyn.read(ascending, replay=True), edyn.read(ascending)
    assert (asked.reading.price_rule, automatic.reading.price_rule) == ("proxy", "highest")
    assert asked.warnings[0].remedy.changes == {"price_rule": "highest"}
    assert "price_rule=proxy" in draw("v=3&dataset=example-auctions")["link"]
