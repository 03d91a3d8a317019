"""Links that were shared from any release must show the same numbers in every later one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.scenes.client import curve, find

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
LINKS = [
    pytest.param(link, id=f"{file.parent.name}: {link['about']}")
    for file in sorted(FIXTURES.glob("format-*/links.json"))
    for link in json.loads(file.read_text("utf-8"))["links"]
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format-1")
    shutil.copy(FIXTURES / "format-1/edyn.sqlite3", folder)
    return folder


@pytest.mark.parametrize("link", LINKS)
def test_a_link_shows_what_it_showed(draw, link):
    scene = draw(link["query"])
    assert find(scene, "problem")["children"] is None
    for graph, expected in link["every tenth value"].items():
        expected = np.array(expected, dtype=float)
        np.testing.assert_allclose(
            curve(scene, graph)[::10], expected, atol=1e-4 * np.nanmax(np.abs(expected))
        )
