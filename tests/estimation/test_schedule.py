"""Visits, the support of speeds, and the table's plain figures."""

import numpy as np
import pytest

from edyn_core.estimation.agreement import selection_limits
from edyn_core.estimation.near import Near
from edyn_core.estimation.plain import mean_deviations, nearby_r2, plain_levels, plain_steps
from edyn_core.estimation.schedule import design_warp, has_separate_calendars, schedule_of, speed_support
from tests.designs import observations
from tests.estimation.samples import simulate

RNG = np.random.default_rng(0)
VISITS = np.array([0, 1, 2, 4, 8.0])
VALUES = RNG.normal(size=(200, 1)) * (1 + VISITS / 4) + 3 * VISITS + 0.3 * RNG.normal(size=(200, 5))
PANEL = observations(np.tile(VISITS, (200, 1)), VALUES)


def test_visits_are_found_through_jitter_and_not_in_random_times():
    jittered = observations(VISITS + RNG.uniform(-0.2, 0.2, (200, 5)), VALUES)
    assert schedule_of(jittered).round_times(jittered).tolist() == VISITS.tolist()
    assert schedule_of(observations(np.sort(RNG.random((200, 5))), VALUES)) is None


def test_one_subjects_extra_visit_is_off_schedule():
    data = observations([[0, 1, 2, 3, 4, 8], *[VISITS] * 20], [np.arange(6.0), *VALUES[:20]])
    schedule = schedule_of(data)
    assert schedule.times.tolist() == VISITS.tolist() and schedule.visit[:6].tolist() == [0, 1, 2, -1, 3, 4]


def test_speed_is_seen_from_midway_between_visits_and_loses_a_tenth_at_most():
    assert speed_support(PANEL, (0, 8)).seen == pytest.approx((0.5, 7.2))
    dense = observations(np.tile(np.linspace(0, 100, 101), (6, 1)), RNG.normal(size=(6, 101)))
    assert speed_support(dense, (0, 100)).firm == pytest.approx((5, 95))
    assert speed_support(dense, (0, 100), 8.0).firm == pytest.approx((8, 92))


def test_the_warp_puts_the_median_time_in_the_middle():
    warp, x = design_warp(PANEL, (0, 8)), np.linspace(0, 1, 2001)
    assert warp(np.array([0, 0.25, 1])) == pytest.approx([0, 0.5, 1])
    assert warp.slope(x)[1:-1] == pytest.approx(np.gradient(warp(x), x)[1:-1], rel=1e-4)


def test_plain_figures_are_those_of_the_columns():
    levels, near, sd = plain_levels(PANEL), Near.of(PANEL, VISITS), VALUES.std(axis=0, ddof=1)
    for plain in levels, near:
        assert plain.mean == pytest.approx(VALUES.mean(axis=0)) and plain.sd == pytest.approx(sd)
    assert near.mean_with_errors().error == pytest.approx(sd / np.sqrt(200))
    assert plain_steps(PANEL).beta == pytest.approx(np.diff(np.log(sd)) / np.diff(VISITS))
    r2 = [np.corrcoef(VALUES[:, 4] - VALUES[:, j], VALUES[:, 4] + VALUES[:, j])[0, 1] ** 2 for j in (2, 3)]
    assert nearby_r2(PANEL, np.array([6.0])) == pytest.approx([max(r2)])


@pytest.mark.parametrize("jitter", [0, 0.01])
def test_the_error_of_a_line_that_pivots_on_one_row_beside_a_crowd_is_that_over_draws(jitter):
    """All are seen at about 1 and 4, and the first also at 0. The line passes through that row."""
    rng = np.random.default_rng(2)
    times = list(np.array([1, 4]) + rng.uniform(-jitter, jitter, (100, 2)))
    times[0] = np.append(0, times[0])
    draws = [observations(times, [rng.normal(size=len(own)) for own in times]) for _ in range(200)]
    means = [Near.of(data, np.array([0.4])).mean_with_errors() for data in draws]
    scatter = np.std([mean.value for mean in means])
    assert np.median([mean.error for mean in means]) == pytest.approx(scatter, rel=0.25)


@pytest.mark.parametrize("offset", [0, 1e12])
@pytest.mark.parametrize("design", ["visits", "one row off schedule", "random"])
def test_mean_deviations_from_a_curve_are_those_of_the_rows(design, offset):
    rng = np.random.default_rng(1)
    times = list(np.sort(rng.uniform(0, 8, (200, 5))) if design == "random" else np.tile(VISITS, (200, 1)))
    if design == "one row off schedule":
        times[0] = np.array([0, 1, 3, 4, 8.0])
    data = observations(times, VALUES + offset)
    t = np.array([0.5, 0.7, 2, 3.1, 6, 7.5])  # uneven, and some rows lie beyond each end
    curve = offset + rng.normal(size=6)
    by_row = (data.value - offset) - np.interp(data.time, t, curve - offset)
    assert mean_deviations(data, t, curve) == pytest.approx(plain_levels(data).averaged(by_row), abs=1e-9)


def test_a_trend_within_a_jittered_visit_is_no_spread():
    times = VISITS + RNG.uniform(-0.2, 0.2, (200, 5))
    data = observations(times, 100 * times + RNG.normal(size=times.shape))
    assert plain_levels(data).sd == pytest.approx(1, abs=0.15)
    assert np.std(schedule_of(data).table(data), axis=0) == pytest.approx(1, abs=0.15)


def test_the_limits_of_selection_are_those_of_keeping_the_highest():
    kept = np.sort(RNG.normal(size=400_000))[-100_000:]
    shift, narrowing = selection_limits(np.array([0.25, 1.0]))
    assert shift == pytest.approx([kept.mean(), 0], abs=0.01)
    assert narrowing == pytest.approx([-np.log(kept.std()), 0], abs=0.01)


@pytest.mark.parametrize(("calendar", "separate"), [("one", False), ("by chance", False), ("three", True)])
def test_calendars_are_separate_only_if_chance_would_have_linked_the_visits(calendar, separate):
    rng, days = np.random.default_rng(0), np.arange(30.0)
    own_days = {
        "one": lambda subject: days,
        "by chance": lambda subject: np.sort(rng.choice(days, 3, replace=False)),
        "three": lambda subject: days[subject % 3 :: 3],
    }[calendar]
    data = simulate([own_days(subject) / 30 for subject in range(90)])
    assert schedule_of(data) is not None and has_separate_calendars(data) == separate
