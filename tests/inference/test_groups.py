from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.inference.groups import compare, difference_draws, summarise_difference
from tests.designs import PROCESS, fitted
from tests.inference.draws import on_most_draws


@cache
def pooled(method, seed=0, per_arm=300):
    """Deviations of group "fast" are multiplied by exp(t), which adds 1 to β."""
    data = PROCESS.draw(seed, subjects=2 * per_arm + 3).data
    arm = np.array(["fast", "plain"] * per_arm + ["rare"] * 3, dtype=object)
    mean = PROCESS.mean(data.time)
    factor = np.exp(data.time * (arm == "fast")[data.owner])
    return fitted(replace(data, value=mean + (data.value - mean) * factor, categories={"arm": arm}), method)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "per_arm", "tolerance", "power"), [("likelihood", 300, 0.3, 0.6), ("local", 600, 0.7, 0.4)]
)
def test_a_known_difference_is_found(method, per_arm, tolerance, power):
    def check(seed):
        comparison = compare(pooled(method, seed, per_arm), "arm")
        difference = comparison.difference("fast", "plain", replicates=40)
        assert difference.value[5:46].mean() == pytest.approx(1, abs=tolerance)
        assert (difference.lower[5:46] > 0).mean() > power
        assert ((difference.lower < 1) & (difference.upper > 1))[5:46].mean() > 0.85

    on_most_draws(check)


def test_a_difference_made_in_steps_and_the_other_way_round_is_its_mirror():
    comparison = compare(pooled("local"), "arm")
    assert list(comparison.fits) == ["fast", "plain"]
    assert "it has 3" in comparison.skipped["rare"]
    difference = comparison.difference("fast", "plain", replicates=10)
    assert any("too few" in note for note in difference.notes)
    steps = np.concatenate([difference_draws(comparison, "plain", "fast", range(i, i + 5)) for i in (0, 5)])
    mirrored = summarise_difference(comparison, "plain", "fast", steps, level=0.95, simultaneous=False)
    assert mirrored.upper == pytest.approx(-difference.lower)


def test_the_resolved_model_reproduces_a_comparison():
    fit = pooled("likelihood")
    again = fit_model(replace(fit.source), fit.model)
    assert np.array_equal(compare(again, "arm").fits["fast"].beta, compare(fit, "arm").fits["fast"].beta)


def test_unknown_columns_and_groups_are_refused():
    with pytest.raises(DataError, match="Choose from: arm"):
        compare(pooled("likelihood"), "sex")
    comparison = compare(pooled("likelihood"), "arm")
    for other, message in ("rare", "not fitted"), ("slow", "no group 'slow'"), ("fast", "two different"):
        with pytest.raises(DataError, match=message):
            comparison.difference("fast", other)


def test_a_group_outside_the_window_is_named():
    data = pooled("likelihood").source
    late = (data.categories["arm"] == "rare")[data.owner]
    assert (
        "no observations" in compare(fitted(replace(data, time=data.time + 2 * late)), "arm").skipped["rare"]
    )
