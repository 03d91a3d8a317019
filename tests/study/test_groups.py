"""What is said of groups, and each subject's peak."""

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from benchmarks.groups import peak_scores
from benchmarks.rough import ROUGH, smooth
from edyn_core.study.progress import next_job
from tests.inference.draws import on_most_draws
from tests.simulated import DESIGNS, analyse, gaussian, long_table, study, visit_times


def grouped(design, covariances, sizes, draw=0):
    """The groups have the same mean."""
    seed = 200 * DESIGNS.index(design) + 10 * draw
    parts = [gaussian(design, covariances[j], seed + j, size) for j, size in enumerate(sizes)]
    return pd.concat([part.assign(id=part["id"] + 1000 * j, arm=f"arm {j}") for j, part in enumerate(parts)])


@pytest.mark.parametrize("design", DESIGNS)
def test_groups_of_one_process_are_alike(design):
    def check(seed):
        result = edyn.analyse(
            grouped(design, [ROUGH["walk"].covariance] * 3, (20, 40, 80), seed), group="arm"
        )
        assert result.groups.differences == []
        assert result.findings[-1].startswith("The groups showed no clear difference in the mean, the change")

    on_most_draws(check)  # the comparisons have a risk of 5%


@pytest.mark.parametrize("design", DESIGNS)
def test_a_group_that_spreads_differs_from_one_that_gathers(design):
    frame = grouped(design, [smooth("fan"), smooth("converge")], (100, 100))
    found = edyn.analyse(frame, group="arm").groups.differences
    assert [(one.a, one.b, one.what) for one in found] == [
        ("arm 0", "arm 1", what) for what in ("spread", "carry")
    ]
    assert found[0].upper > found[0].value > found[0].lower > 1 and found[1].lower > 0


@pytest.mark.parametrize("design", DESIGNS)
def test_parting_means_are_dated_pointed_out_and_can_be_taken_out(design):
    frame = study(120, growth=0, design=design)
    frame["value"] += 6 * (frame["arm"] == "odd") * np.maximum(frame["time"] - 0.4, 0)
    pooled = edyn.analyse(frame, group="arm")
    gap, change = pooled.groups.differences
    assert change.what == "change" and change.lower < -6 * (change.end - 0.4) < change.upper
    assert (gap.a, gap.what) == ("even", "mean") and gap.start > 0.4
    assert gap.lower < -6 * (gap.time - 0.4) < gap.upper
    (warning,) = pooled.warnings
    assert pooled.changes[0].sign == 1 and warning.remedy.changes == {"within": "arm"}
    apart = edyn.analyse(frame, **warning.remedy.changes)
    assert apart.between(0.05, 0.95).spread.value == pytest.approx(1, abs=0.1)
    assert apart.fit.mean == pytest.approx(pooled.fit.mean, abs=0.15)
    with pytest.raises(edyn.DataError, match="Choose from 'arm'"):
        edyn.analyse(frame, within="site")


def test_the_tab_opens_on_a_treatment_and_needs_no_resampling():
    frame = study(40)
    frame = frame.assign(status=np.arange(320) // 160, trt=frame["arm"]).drop(columns="arm")
    analysis = analyse(frame, edition=3, tab="groups", id="subject", value="value")
    assert analysis.groupings == ["trt", "status"] and next_job(analysis) is None
    assert np.nanmin(analysis.difference.upper) > 0 > np.nanmax(analysis.difference.lower)


def test_peaks_are_placed_and_their_intervals_hold():
    placed, error, time, speed = peak_scores(False, 0)
    assert placed > 0.9 and error < 0.4 and min(time, speed) > 0.85


def test_a_fall_has_its_peak_and_too_few_points_have_none():
    # Spurts well inside the window and with little noise, so that every subject with points has its peak.
    rng = np.random.default_rng(0)
    t, peak = visit_times("common", rng, 40, 10), np.linspace(0.4, 0.6, 40)[:, None]
    y = 1 / (1 + np.exp(-10 * (t - peak))) + 0.01 * rng.standard_normal(t.shape)
    frame = long_table(t, y).drop(range(2, 10))
    rising, falling = (edyn.analyse(frame.assign(y=sign * frame["y"])).peaks for sign in (1, -1))
    assert rising.loc["0"].isna().all() and rising["time"].count() > 35
    np.testing.assert_allclose(falling["speed"], -rising["speed"], rtol=0.02)
    assert (falling["speed_lower"] < falling["speed_upper"]).sum() == falling["time"].count()


@pytest.mark.parametrize(("design", "most"), [("common", 9), ("jittered", 9), ("random", 3)])
def test_curves_that_only_slow_down_have_no_peak(design, most):
    rng = np.random.default_rng(0)
    t = np.sort(visit_times(design, rng, 60, 10))
    y = rng.normal(1, 0.2, (60, 1)) * -np.expm1(-3 * t) + 0.03 * rng.standard_normal(t.shape)
    assert edyn.analyse(long_table(t, y)).peaks["time"].count() <= most


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("lag", [0, 0.15])
def test_spurts_have_peaks_and_a_group_is_called_later_only_if_it_is(design, lag):
    rng, late = np.random.default_rng(0), np.arange(60)[:, None] >= 30
    t = np.sort(visit_times(design, rng, 60, 10))
    peak = rng.normal(0.42 + lag * late, 0.06)
    y = 1 / (1 + np.exp(-10 * (t - peak))) + 0.03 * rng.standard_normal(t.shape)
    result = edyn.analyse(
        long_table(t, y).assign(arm=np.where(late, "late", "early").repeat(10)), group="arm"
    )
    assert result.peaks["time"].count() > 40
    said = [text for text in result.findings if "fastest at" in text or "peak" in text]
    assert bool(said) == bool(lag)
    assert all(text.startswith("Subjects in early rose fastest") for text in said[:1])


@pytest.mark.slow
def test_girls_peak_about_two_years_before_boys(public):
    result = edyn.analyse(public("berkeley_growth.dat"), window=(8, 18), group="column 2", unit_name="years")
    (said,) = [text for text in result.findings if "rose fastest" in text]
    assert said.startswith("Subjects in group 2 rose fastest at 11.") and "later by 2" in said


def test_a_group_too_small_for_a_mean_of_its_own_is_left_out_and_named():
    frame = study(60)
    frame.loc[frame["subject"].isin(["s0", "s1"]), "arm"] = "rare"
    found = edyn.analyse(frame, within="arm")
    assert set(found.fit.subjects) == set(frame["subject"]) - {"s0", "s1"}
    assert any("left out: 'rare' (2 subjects)" in warning for warning in found.warnings)
