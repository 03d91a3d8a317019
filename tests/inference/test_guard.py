"""The guard, given fits that are wrong on purpose."""

from dataclasses import replace

import numpy as np
import pytest

from edyn_core.estimation.design import clock_of
from edyn_core.estimation.model import Model
from edyn_core.inference.guard import guarded
from edyn_core.inference.tracking import Tracker
from tests.designs import observations

RNG, T = np.random.default_rng(0), np.linspace(0, 1, 6)
FIRST, SECOND, NOISE = RNG.normal(size=(200, 1)), RNG.normal(size=(200, 1)), 0.2 * RNG.normal(size=(200, 6))


def tracker(values):
    return Tracker.of(observations(np.tile(T, (200, 1)), values + NOISE), (0, 1), Model())


def course_of(wrong_values, *, refit_helps):
    """Of parallel, level curves, under the fit of other values."""
    right, wrong = tracker(FIRST + 0 * T), tracker(wrong_values)
    fitted = replace(right, levels=wrong.levels, as_seen=wrong.as_seen)
    with pytest.MonkeyPatch.context() as patch:
        if not refit_helps:
            patch.setattr(Tracker, "refitted", lambda self: self)
        return guarded(fitted, clock_of(right.data, (0, 1)))[1]


def test_a_right_fit_passes_untouched():
    course = course_of(FIRST + 0 * T, refit_helps=False)
    assert (course.guard, course.warnings, course.lead) == ("", (), (0, 5))


def test_a_wrong_fit_is_first_made_again():
    course = course_of(FIRST * (1 + 2 * T) + 3 * T, refit_helps=True)
    assert (course.guard, course.warnings, course.changes, course.moves) == ("refitted", (), (), ())


def test_a_wrong_mean_gives_way_to_the_tables():
    course = course_of(FIRST + 3 * T, refit_helps=False)
    assert course.mean == pytest.approx((FIRST + NOISE).mean(axis=0)) and course.moves == ()
    assert "the mean, so the table's own is given" in course.warnings[0]


def test_a_wrong_spread_is_not_said_and_nor_is_a_steady_one():
    course = course_of(FIRST * (1 + 2 * T), refit_helps=False)
    assert course.changes == () and not course.spread_is_whole and np.isnan(course.sd[0, -1])
    assert "the spread at" in course.warnings[0]


def test_a_wrong_carry_is_not_said():
    course = course_of(FIRST * np.cos(1.4 * T) + SECOND * np.sin(1.4 * T), refit_helps=False)
    assert np.isnan(course.between(0, 5).carry.value) and course.lead != (0, 5)
    assert "the longest lead" in course.warnings[0]
