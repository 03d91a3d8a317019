"""The guard, given fits that are wrong on purpose."""

from dataclasses import replace

import numpy as np
import pytest

from edyn_core.estimation.design import clock_of
from edyn_core.inference.guard import guarded
from edyn_core.inference.spread_carry import SmoothChoices, SpreadCarryFit
from tests.designs import observations
from tests.simulated import DESIGNS, visit_times

WITH_VISITS = ["common", "jittered"]  # only there are changes and leads checked: see docs/findings.md
RNG = np.random.default_rng(0)
FIRST, SECOND, NOISE = RNG.normal(size=(200, 1)), RNG.normal(size=(200, 1)), 0.2 * RNG.normal(size=(200, 6))


@pytest.fixture(scope="module", params=DESIGNS)
def design(request):
    return request.param


@pytest.fixture(scope="module")
def t(design):
    return np.sort(visit_times(design, np.random.default_rng(1), 200, 6)).clip(0, 1)


@pytest.fixture(scope="module")
def right(t):
    """Of parallel, level curves."""
    return spread_carry(t, FIRST)


def spread_carry(t, values):
    return SpreadCarryFit.of(observations(t, values + NOISE), (0, 1), SmoothChoices(noise=None, knots=None))


def guarded_summary(right, wrong, *, refit_helps):
    """Of the right values, under the fit of the wrong ones."""
    fitted = replace(right, levels=wrong.levels, as_seen=wrong.as_seen)
    with pytest.MonkeyPatch.context() as patch:
        if not refit_helps:
            patch.setattr(SpreadCarryFit, "refitted", lambda self: self)
        return guarded(fitted, clock_of(right.data, (0, 1)))[1]


def test_a_right_fit_passes_untouched(right):
    summary = guarded_summary(right, right, refit_helps=False)
    assert (summary.guard, summary.warnings, summary.lead) == ("", (), (0, len(summary.t) - 1))


def test_a_wrong_fit_is_first_made_again(t, right):
    summary = guarded_summary(right, spread_carry(t, FIRST * (1 + 2 * t) + 3 * t), refit_helps=True)
    assert (summary.guard, summary.warnings, summary.changes, summary.moves) == ("refitted", (), (), ())


def test_a_wrong_mean_gives_way_to_the_tables(design, t, right):
    summary = guarded_summary(right, spread_carry(t, FIRST + 3 * t), refit_helps=False)
    assert np.ptp(summary.mean) < 1 and summary.moves == ()
    if design == "common":
        assert summary.mean == pytest.approx((FIRST + NOISE).mean(axis=0))
    assert "the mean, so the table's own is given" in summary.warnings[0]


def test_a_wrong_spread_is_not_said_and_nor_is_a_steady_one(design, t, right):
    summary = guarded_summary(right, spread_carry(t, FIRST * (1 + 2 * t)), refit_helps=False)
    assert not summary.spread_is_whole and np.isnan(summary.sd.value[-1])
    if design in WITH_VISITS:
        assert summary.changes == ()
    assert "the spread at" in summary.warnings[0]


@pytest.mark.parametrize("design", WITH_VISITS, indirect=True)
def test_a_wrong_carry_is_not_said(t, right):
    summary = guarded_summary(
        right, spread_carry(t, FIRST * np.cos(1.4 * t) + SECOND * np.sin(1.4 * t)), refit_helps=False
    )
    last = len(summary.t) - 1
    assert np.isnan(summary.between(0, last).carry.value) and summary.lead != (0, last)
    assert "the longest lead" in summary.warnings[0]
