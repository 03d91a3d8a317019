"""Where the names of lines are written."""

import numpy as np
import pytest

from edyn_core.figures import marks, theme
from edyn_core.figures.labels import labelled


@pytest.mark.parametrize(("faded", "clear"), [((0, 7), (7, 10)), ((3, 10), (0, 3))])
def test_a_name_keeps_out_of_a_faded_span(faded, clear):
    t = np.linspace(0, 10, 101)
    veil = {"name": theme.VEIL, "x0": faded[0], "x1": faded[1]}
    layout = {"xaxis": {"range": [0, 10]}, "yaxis": {"range": [-1, 1]}, "shapes": [veil]}
    text = labelled({"data": [marks.line(t, 0 * t, "var X′")], "layout": layout})["data"][-1]
    assert text["text"] == ["var X′"]
    assert clear[0] <= text["x"][0] <= clear[1]
