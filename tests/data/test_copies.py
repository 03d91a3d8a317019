"""Rows that only repeat the value before them are pointed out, unless a coarse scale explains them."""

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn

WALKS = np.random.default_rng(0).normal(size=(40, 24)).cumsum(axis=1)
MEASURED_AT_EVERY_FOURTH = WALKS[:, ::4].repeat(4, axis=1).round(2)


def on_copies(values, **settings):
    subject, time = np.indices(values.shape).reshape(2, -1)
    frame = pd.DataFrame({"id": subject, "time": time, "value": values.ravel()})
    data = edyn.read(frame, id="id", time="time", value="value", **settings)
    return [note for note in data.warnings if note.kind == "copies"]


def test_values_carried_forward_are_pointed_out_until_they_are_said_to_hold():
    (note,) = on_copies(MEASURED_AT_EVERY_FOURTH)
    assert note.startswith("75% of the rows only repeat")
    assert not on_copies(MEASURED_AT_EVERY_FOURTH, **note.remedy.changes)


@pytest.mark.parametrize(
    "values",
    [WALKS, (WALKS / 4).round() / 10, (WALKS > 0) * 1, np.maximum(WALKS, 3)],
    ids=["exact", "rounded", "yes or no", "floor"],
)
def test_repeats_that_the_scale_explains_are_no_copies(values):
    assert not on_copies(values)
