"""Work on a second core changes no result."""

import pytest

import edyn_core as edyn
from edyn_core.base import ahead, host
from edyn_core.study.reference_study import ReferenceStudy
from tests.simulated import study


@pytest.fixture
def prepared(monkeypatch):
    """The studies that were worked on ahead, once any table counts as large."""
    studies, prepare = [], ReferenceStudy.prepare
    monkeypatch.setattr(ahead, "_FEWEST_ROWS", 0)
    monkeypatch.setattr(ReferenceStudy, "prepare", lambda self: (studies.append(self), prepare(self)))
    return studies


def test_two_cores_give_the_analysis_that_one_gives(monkeypatch, prepared):
    results = []
    for cores in 1, 2:
        monkeypatch.setattr(host, "cores", lambda cores=cores: cores)
        results.append(edyn.analyse(study()))
        assert len(prepared) == cores - 1
    alone, shared = results
    assert alone.findings == shared.findings and alone.changes
    assert alone.levels.equals(shared.levels) and alone.to_frame().equals(shared.to_frame())


def test_what_fails_ahead_is_met_again_and_explained(monkeypatch, prepared):
    monkeypatch.setattr(host, "cores", lambda: 2)
    assert "It takes 10 subjects" in edyn.analyse(study(6)).findings[0]
    assert len(prepared) == 1
