"""No reading that is known to be right may be lost: that of each simulated case, and of each labelled table.

tests/cases/corpus.jsonl holds every table that any release, or this one, reads rightly with no options.
A line may be added to it, and changed only where its reading turns out to be wrong.
"""

import json

import pytest

from benchmarks.reading import labelled, table_of
from edyn_core.data.observe import observe
from edyn_core.data.reading import Reading
from tests.cases import CASES

CORPUS = {
    line["table"]: line for line in map(json.loads, (CASES / "corpus.jsonl").read_text("utf-8").splitlines())
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CORPUS)
def test_a_table_is_read_as_it_has_been(name):
    data = observe(table_of(name), Reading())
    read = data.reading.model_dump(mode="json", include={"shape", "id", "time", "value", "where", "replay"})
    assert {"table": name, **read, "subjects": len(data.subjects)} == CORPUS[name]


def test_every_case_with_curves_is_in_the_corpus_or_is_asked_about():
    with_curves = {label.table for label in labelled("cases") if label.shape != "none"}
    assert with_curves - CORPUS.keys() == {"crossed_measure_as_subject.csv"}
