import numpy as np
import pytest

import edyn_core as edyn
from edyn_core.data.pasted import read_pasted
from tests.simulated import study


@pytest.fixture(scope="module")
def logged():
    return edyn.read(study(10), log=True)


@pytest.mark.parametrize(
    "text", ["0.5 20\n0.1 10", "0.1\t10\r\n\r\n0.5\t20\r\n", "time,value\n0.1, 10\n0.5;20"]
)
def test_pasted_values_are_sorted_and_logged_like_the_data(logged, text):
    data = read_pasted(text, like=logged)
    assert data.time.tolist() == [0.1, 0.5]
    assert np.exp(data.value) == pytest.approx([10, 20])


def test_tied_times_are_averaged():
    assert read_pasted("1 2\n1 4", like=edyn.read(study(10))).value.tolist() == [3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.1 10\n0,5 20", "Line 2"),
        ("0.1 1,200", "Line 1"),
        ("0.1 nan", "Line 1"),
        ("0.1 0", "not positive"),
        ("time", "no observations"),
    ],
)
def test_what_is_not_two_numbers_is_refused(logged, text, cause):
    with pytest.raises(edyn.DataError, match=cause):
        read_pasted(text, like=logged)
