"""Spread, correlation and carry, on simulated curves whose covariance is known."""

from dataclasses import astuple
from functools import cache

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from benchmarks.messes import spoilt
from benchmarks.rough import ROUGH, reverting, smooth, truth
from edyn_core.inference.spans import best_spans
from edyn_core.study.packing import packed, unpacked
from tests.cases import CASES
from tests.inference.draws import on_most_draws
from tests.simulated import DESIGNS, gaussian


def covariance(name):
    return ROUGH[name].covariance if name in ROUGH else smooth(name)


@cache
def analysed(name, **settings):
    return edyn.analyse(ROUGH[name].draw(0) if name in ROUGH else spoilt(name, "clean", 0).frame, **settings)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["walk", "tight-start", "stationary", "fan"])
def test_the_intervals_hold_the_truth_and_are_narrow(name):
    found = analysed(name).between(0.15, 0.7)
    for measure, true in truth(covariance(name), 0.15, 0.7).items():
        value, lower, upper = getattr(found, measure)
        assert lower < min(value, true) and max(value, true) < upper < lower + 0.5, measure


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("name", "signs", "lead"),
    [("walk", [1], "lasted"), ("stationary", [], "faded"), ("fan", [1], "grew")],
)
def test_a_group_can_spread_whether_or_not_leads_grow(design, name, signs, lead):
    # Leads are said to last only if their interval lies within 2/3 to 3/2. This walk gains as much variance
    # as it starts with, so carry has an error near √(1/400): the interval clears 2/3 by some three errors.
    process, subjects = (reverting(0, 1.5, 1.5), 400) if name == "walk" else (covariance(name), 200)

    def check(seed):
        result = edyn.analyse(gaussian(design, process, seed, subjects))
        assert [change.sign for change in result.changes] == signs
        assert f"leads {lead}" in result.findings[2].lower()
        assert any(note.kind == "shocks" for note in result.notes) == (name != "fan")
        for start, end, _, spread in result.changes:
            assert result.between(start, end).spread == pytest.approx(spread)

    on_most_draws(check)  # a steady spread is taken to change in up to 5% of draws


def test_values_that_hold_need_no_model():
    y = ROUGH["walk"].draw(0)["y"].to_numpy().reshape(200, 8)
    carry = analysed("walk", hold=True).between(0, 1).carry
    assert carry.value == pytest.approx(np.polyfit(y[:, 0], y[:, -1], 1)[0])


def test_a_check_comes_back_from_the_store_as_it_went():
    reference = analysed("walk")._analysis.reference
    again = unpacked(packed(reference))
    assert (again.summary.changes, again.regimes, again.model) == (
        reference.summary.changes,
        reference.regimes,
        reference.model,
    )
    np.testing.assert_array_equal(astuple(again.summary.pairs), astuple(reference.summary.pairs))


@pytest.mark.parametrize("times", [(0.7, 0.2), (0, 2), ("a", 1), (np.nan, 1)])
def test_times_out_of_order_or_outside_the_window_are_refused(times):
    with pytest.raises(edyn.DataError, match="a time and a later one from 0 to 1"):
        analysed("walk").between(*times)


def test_nothing_is_said_of_a_lead_across_times_that_no_subject_spans():
    result = edyn.analyse(spoilt("steady", "fragments", 0).frame)
    far, near = result.between(0.1, 0.9), result.between(0.3, 0.6)
    assert np.isnan([*far.carry, *far.correlation]).all() and np.isfinite([*far.spread, *near.carry]).all()


def test_nothing_is_dated_inside_a_gap():
    result = edyn.analyse(CASES / "gap_finding_pk.csv")
    assert not any(
        8 < end < 41.5 for span in (*result.changes, *result.regimes) for end in (span.start, span.end)
    )
    assert any(change.start <= 8 and change.sign > 0 for change in result.changes)
    assert np.isnan(result.between(2, 20).spread.value)


def test_a_start_at_which_all_are_alike_does_not_silence_the_rest():
    result = edyn.analyse(CASES / "short_regime_counts.csv")
    assert result.changes[0][::2] == (4, 1)
    assert result.findings[1].startswith("The curves were all alike at 4 days, and had moved apart by")


def test_skewed_values_are_answered_on_both_scales_despite_a_zero():
    frame = pd.read_csv(CASES / "cannot_tell_skewed_growth.csv")
    frame.loc[frame["output"].idxmin(), "output"] = 0
    found = edyn.analyse(frame).findings
    assert "grew 5-fold" in found[1] and found[3].startswith("In proportion, the spread")


def test_beta_is_shown_wherever_the_spread_can_be_estimated():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 12)
    y = np.exp(4 * t) * rng.normal(5, 1, (100, 1)) + 0.05 * rng.standard_normal((100, 12))
    frame = pd.DataFrame({"id": np.repeat(np.arange(100), 12), "time": np.tile(t, 100), "value": y.ravel()})
    assert edyn.analyse(frame).fit.beta[5:-5] == pytest.approx(4, rel=0.1)


def test_parallel_curves_without_noise_give_no_finding_from_rounding():
    t = np.linspace(0, 1, 6)
    y = np.random.default_rng(0).standard_normal((30, 1)) + t
    frame = pd.DataFrame({"id": np.repeat(np.arange(30), 6), "time": np.tile(t, 30), "value": y.ravel()})
    result = edyn.analyse(frame, hold=True)
    assert result.changes == result.regimes == [] and "within about 5%" in result.findings[1]


def test_the_spans_chosen_do_not_overlap_and_run_from_turn_to_turn():
    curve, (first, last) = np.array([0, -1, -3, -2.9, -4, -1, 0.5]), np.triu_indices(7, 1)
    change = curve[last] - curve[first]
    chosen = best_spans(first, last, change, np.abs(change) - 0.01, np.abs(change) > 0.5, 4)
    assert [(first[i], last[i]) for i in chosen] == [(0, 4), (4, 6)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "signs"), [("life_expectancy.csv", [-1, 1]), ("wages.csv", [-1]), ("sleep_study.csv", [1])]
)
def test_real_panels_change_as_their_raw_standard_deviations_do(public, file, signs):
    result = edyn.analyse(public(file))
    data = result.fit.data
    raw = pd.Series(data.value).groupby(data.time).std()
    assert [change.sign for change in result.changes] == signs
    assert all(one.spread.lower < raw[one.end] / raw[one.start] < one.spread.upper for one in result.changes)
