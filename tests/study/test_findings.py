from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from edyn_core.inference.sensitivity import sensitivity
from edyn_core.study import findings
from tests.simulated import analyse, study


@pytest.fixture(scope="module")
def exact():
    """var X = 1 + 36 (t − c)² with c = 0.304: β is ±3 at c ± 1/6, and R² > 0.5 further out."""
    fit = analyse(study(), window=(0, 1), k=2).fit
    ones = np.ones_like(fit.t)
    return replace(
        fit,
        spectrum=np.array([1.0, 36.0]),
        eigenfunctions=np.column_stack([ones, fit.t - 0.304]),
        eigenfunction_derivs=np.column_stack([0 * ones, ones]),
    )


def band(lower, upper):
    return SimpleNamespace(lower=lower, upper=upper)


def test_regimes_are_told_strongest_first_with_their_peaks(exact):
    apart, toward = findings.direction(exact, None)
    assert toward.startswith(
        "Curves are pulled toward the mean until t = 0.3, most strongly at t = 0.14 (β = −3 "
    )
    assert apart.startswith("Curves are driven apart from t = 0.3")
    assert "most strongly at t = 0.47" in apart


def test_spans_above_the_threshold(exact):
    assert findings.explained(exact, 0.5, None) == (
        "Level explains over 50% of the variation in speed until t = 0.13 and from t = 0.48 on."
    )
    assert findings.explained(exact, 0.999, None).endswith("at most 94%, at t = 1.")


def test_with_bands_a_regime_needs_a_band_that_excludes_zero(exact):
    wide = SimpleNamespace(beta=band(exact.beta - 20, exact.beta + 20), r2=band(0 * exact.r2, exact.r2))
    assert "includes zero throughout" in findings.direction(exact, wide)[0]
    assert findings.explained(exact, 0.9, wide).endswith("but the band allows less.")
    lopsided = SimpleNamespace(beta=band(exact.beta - 20, exact.beta + 0.1))
    assert "driven apart" not in " ".join(findings.direction(exact, lopsided))


def test_r2_of_one_component_is_not_a_finding():
    text = " ".join(findings.headline(analyse(study(), k=1)))
    assert "by construction" in text
    assert "Level explains" not in text


def test_a_strong_pull_survives_neighbouring_settings():
    fit = analyse(study(300, growth=-2), window=(0.1, 0.9), method="likelihood").fit
    first = findings.robustness(fit, sensitivity(fit), 0.9)[0]
    assert first.endswith("settings, curves are pulled toward the mean throughout.")


def test_a_baseline_that_wins_is_named():
    backtest = SimpleNamespace(
        rmse={"model": 2.0, "mean": 3.0, "carried": 1.0}, coverage=0.9, points=10, subjects=5
    )
    assert findings.verdict(backtest).startswith(
        "The last deviation carried forward forecasts best, with a typical error of 1 against 2 for the"
    )


def test_a_direction_that_does_little_beside_the_other_is_called_weak(exact):
    early = replace(exact, eigenfunctions=np.column_stack([np.ones_like(exact.t), exact.t - 0.104]))
    apart, toward = findings.direction(early, None)
    assert apart.startswith("Curves are driven apart from t = 0.11 on")
    assert toward.startswith("Elsewhere they are pulled toward the mean only weakly, most at t = 0 ")


def test_skewed_values_and_drop_out_are_doubted():
    frame = study(200)
    assert findings.doubts(analyse(frame, method="likelihood")) == []
    skewed = frame.assign(value=np.exp(2 * frame["value"]))
    assert "Try taking logarithms" in findings.doubts(analyse(skewed))[0]
    assert analyse(skewed, log=True).fit.data.warnings == ()
    leavers = frame[(frame["time"] < 0.6) | frame["subject"].str.endswith(("0", "1", "2"))]
    assert "who remains" in " ".join(findings.doubts(analyse(leavers)))


def test_findings_wait_for_bands_that_are_coming_but_not_for_bands_that_failed():
    analysis = analyse(study(), bands="pointwise")
    coming = replace(analysis, replicates=lambda job: np.empty(0), unfinished=[])
    assert "wait for the bands" in findings.headline(coming)[0]
    failed = replace(analysis, replicates=lambda job: np.full((200, 5, 101), np.nan))
    assert findings.headline(failed)[0].startswith("Curves are pulled")
    assert findings.doubts(failed)[-1].startswith("There are no bands. Only 0 of 200")
