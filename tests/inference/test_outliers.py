"""What is an outlier, and what only looks like one."""

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from edyn_core.inference.residuals import residuals
from tests.cases import CASES
from tests.designs import standard
from tests.inference.draws import on_most_draws
from tests.simulated import DESIGNS, analyse, study

FRAMES = {  # 8 rows a subject
    design: study(150, design=design).sort_values(["subject", "time"], ignore_index=True)
    for design in DESIGNS
}
FRAME = FRAMES["random"]
FIRST_LINE = edyn.read(FRAME).lines.min()


def set_aside(frame):
    """Positions in the frame."""
    analysis = analyse(
        frame, edition=3, method="local", h_mean=0.2, h_mean_deriv=0.2, h_cov=0.2, h_cov_deriv=0.2
    )
    return sorted(analysis.outliers.values.lines - FIRST_LINE)


def shifted(changes, design="random"):
    frame = FRAMES[design].copy()
    for rows, change in changes:
        frame.loc[rows, "value"] += change
    return frame


def test_a_residual_is_that_of_the_conditional_normal():
    fit = standard("likelihood")
    own = fit.data.take(np.array([3]))
    phi = np.column_stack([np.interp(own.time, fit.t, f) for f in fit.eigenfunctions.T])
    precision = np.linalg.inv(phi * fit.eigenvalues @ phi.T + fit.noise_var * np.eye(len(phi)))
    found = residuals(fit, fit.noise_var, own)
    assert found.value == pytest.approx(precision @ fit.deviations(own) / precision.diagonal())
    assert found.sd == pytest.approx(precision.diagonal() ** -0.5)


@pytest.mark.parametrize("design", DESIGNS)
def test_outliers_are_found_wherever_they_fall_and_nothing_else_is(design):
    assert set_aside(FRAMES[design]) == []
    spoilt = shifted([(0, 90), (15, -5), (100, 4), (403, -6), (405, 6)], design)
    assert set_aside(spoilt) == [0, 15, 100, 403, 405]


@pytest.mark.parametrize("design", DESIGNS)
def test_two_side_by_side_are_outliers_only_where_outliers_are_common(design):
    pair, lone = ([803, 804], 6), [(8 * subject + 3, 6) for subject in range(12)]
    assert set_aside(shifted([pair], design)) == []
    assert set_aside(shifted([pair, *lone], design)) == [*(row for row, _ in lone), 803, 804]


def test_a_code_for_missing_is_an_outlier_even_twice_in_a_row():
    frame = FRAME.copy()
    frame.loc[[19, 20], "value"] = 0
    assert set_aside(frame) == [19, 20]


@pytest.mark.parametrize("design", DESIGNS)
def test_jumps_and_unusual_subjects_are_kept(design):
    jumps = [
        (range(8 * subject + start, 8 * subject + 8), 4) for subject, start in enumerate([2, 3, 4, 5, 6, 7])
    ]
    assert set_aside(shifted([*jumps, (range(400, 408), 12)], design)) == []


@pytest.mark.parametrize("design", DESIGNS)
def test_a_heavy_tail_is_kept(design):
    def check(seed):
        noise = 0.1 * np.random.default_rng(seed).standard_t(2, len(FRAME))
        beyond_a_fixed_cut = np.abs(noise) > 4.5 * 1.48 * np.median(np.abs(noise))
        assert beyond_a_fixed_cut.sum() > 30
        assert len(set_aside(shifted([(FRAME.index, noise)], design))) <= 4
        assert 100 in set_aside(shifted([(FRAME.index, noise), (100, 30)], design))

    on_most_draws(check)


@pytest.mark.slow
def test_outliers_can_be_put_back_and_that_is_said():
    frame, lines = shifted([(100, 9), (403, -9)]), [100 + FIRST_LINE, 403 + FIRST_LINE]
    careful = edyn.analyse(frame)
    assert careful.set_aside == lines
    assert f"2 values are outliers and were set aside (lines {lines[0]} and {lines[1]})." in careful.warnings
    np.testing.assert_allclose(careful.fit.beta, edyn.analyse(frame.drop([100, 403])).fit.beta)
    assert edyn.analyse(frame, restore=lines[:1]).set_aside == lines[1:]
    kept = edyn.analyse(frame, slips=False)
    assert kept.set_aside == []
    assert any("which the curves and the findings include" in text for text in kept.warnings)
    assert edyn.analyse(frame, edition=1).findings == careful.findings


def test_a_forecast_passes_over_an_outlier():
    fit, own = edyn.analyse(FRAME).fit, shifted([(3, 20)])[:8]
    spoilt, clean = (
        fit.predict(edyn.read(rows, id="subject", time="time", value="value")) for rows in (own, own.drop(3))
    )
    np.testing.assert_allclose(spoilt.trajectories.value, clean.trajectories.value)
    assert "outlier" in spoilt.notes[0]


@pytest.mark.parametrize(
    ("name", "lines"), [("zero_for_missing", [42, 152, 202]), ("one_decimal_slip", [152])]
)
def test_the_cases_of_outliers(name, lines):
    result = edyn.analyse(CASES / f"{name}.csv")
    assert result.set_aside == lines
    assert "logarithms" not in " ".join(result.warnings)
    twin = edyn.analyse(pd.read_csv(CASES / f"{name}.clean.csv"))
    assert result.fit.beta == pytest.approx(twin.fit.beta, rel=0.1)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_rare_yes_among_noes_is_no_outlier(design):
    frame = FRAMES[design]
    yes = frame["value"] + np.random.default_rng(0).standard_normal(len(frame)) > 12.5
    assert set_aside(frame.assign(value=yes * 1)) == []


def test_an_error_that_is_carried_forward_does_not_bear_itself_out():
    frame = FRAME.copy()
    frame.loc[[803, 804], "value"] = 95
    assert set_aside(frame) == [803, 804]
