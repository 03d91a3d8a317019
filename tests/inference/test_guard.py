"""The guard, given fits that are wrong on purpose. Even a right fit claims a change in 5% of draws."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edyn_core.estimation.design import clock_of
from edyn_core.inference.guard import guarded
from edyn_core.inference.spread_carry import SmoothChoices, SpreadCarryFit
from tests.designs import observations
from tests.inference.draws import on_most_draws
from tests.simulated import DESIGNS, visit_times

WITH_VISITS = ["common", "jittered"]  # only there are changes and leads checked: see docs/findings.md


class Draw:
    """Parallel, level curves at the heights `first`, and their right fit."""

    def __init__(self, design, seed):
        rng = np.random.default_rng(seed)
        self.first, self.second = rng.normal(size=(2, 200, 1))
        self.noise = 0.2 * rng.normal(size=(200, 6))
        self.t = np.sort(visit_times(design, rng, 200, 6)).clip(0, 1)
        self.right = self.fitted(self.first)

    def fitted(self, curves):
        data = observations(self.t, curves + self.noise)
        return SpreadCarryFit.of(data, (0, 1), SmoothChoices(noise=None, knots=None))

    def summary_under(self, wrong, *, refit_helps):
        """The guarded summary of the right values, under another fit."""
        fitted = replace(self.right, levels=wrong.levels, as_seen=wrong.as_seen)
        with pytest.MonkeyPatch.context() as patch:
            if not refit_helps:
                patch.setattr(SpreadCarryFit, "refitted", lambda self: self)
            return guarded(fitted, clock_of(self.right.data, (0, 1)))[1]


drawn = cache(Draw)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_right_fit_passes_untouched(design):
    def check(seed):
        draw = drawn(design, seed)
        summary = draw.summary_under(draw.right, refit_helps=False)
        assert (summary.guard, summary.warnings, summary.lead) == ("", (), (0, len(summary.t) - 1))

    on_most_draws(check)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_wrong_fit_is_first_made_again(design):
    def check(seed):
        draw = drawn(design, seed)
        wrong = draw.fitted(draw.first * (1 + 2 * draw.t) + 3 * draw.t)
        summary = draw.summary_under(wrong, refit_helps=True)
        assert (summary.guard, summary.warnings, summary.changes, summary.moves) == ("refitted", (), (), ())

    on_most_draws(check)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_wrong_mean_gives_way_to_the_tables(design):
    def check(seed):
        draw = drawn(design, seed)
        summary = draw.summary_under(draw.fitted(draw.first + 3 * draw.t), refit_helps=False)
        assert np.ptp(summary.mean) < 1 and summary.moves == ()
        if design == "common":
            assert summary.mean == pytest.approx((draw.first + draw.noise).mean(axis=0))
        assert "the mean, so the table's own is given" in summary.warnings[0]

    on_most_draws(check)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_wrong_spread_is_not_said_and_nor_is_a_steady_one(design):
    def check(seed):
        draw = drawn(design, seed)
        summary = draw.summary_under(draw.fitted(draw.first * (1 + 2 * draw.t)), refit_helps=False)
        assert not summary.spread_is_whole and np.isnan(summary.sd.value[-1])
        if design in WITH_VISITS:
            assert summary.changes == ()
        assert "the spread at" in summary.warnings[0]

    on_most_draws(check)


@pytest.mark.parametrize("design", WITH_VISITS)
def test_a_wrong_carry_is_not_said(design):
    def check(seed):
        draw = drawn(design, seed)
        turning = draw.first * np.cos(1.4 * draw.t) + draw.second * np.sin(1.4 * draw.t)
        summary = draw.summary_under(draw.fitted(turning), refit_helps=False)
        last = len(summary.t) - 1
        assert np.isnan(summary.between(0, last).carry.value) and summary.lead != (0, last)
        assert "the longest lead" in summary.warnings[0]

    on_most_draws(check)
