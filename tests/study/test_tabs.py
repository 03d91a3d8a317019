"""What the tabs say must be no surer than the data."""

import numpy as np
import pandas as pd
import pytest

from edyn_core.figures.catalogue import plots
from edyn_core.inference.backtest import backtest
from edyn_core.sentences import commentary
from edyn_core.sentences.drift_warnings import on_derivatives, on_drift
from tests.cases import CASES
from tests.simulated import analyse, study


def captions(analysis, part):
    return {plot.name: plot.caption for plot in plots(analysis, part)}


def lines(seed=0, bump=0.0):
    """Dense, nearly straight curves. The first may also have a bump."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, 25)
    y = rng.normal(size=(48, 2)) @ [1 + t / 2, t / 4] + rng.normal(0, 0.02, (48, 25))
    y[0] += bump * np.sin(2 * np.pi * t)
    return pd.DataFrame({"subject": np.repeat(np.arange(48), 25), "time": np.tile(t, 48), "value": y.ravel()})


@pytest.fixture(scope="module")
def bilirubin(public):
    return analyse(pd.read_csv(public("pbcseq.csv")), edition=3)


@pytest.mark.slow
def test_a_dead_heat_has_no_winner(bilirubin):
    tested = backtest(bilirubin.fit, bilirubin.cutoff)
    assert tested.rmse["model"] == pytest.approx(tested.rmse["carried"], rel=0.03)
    assert commentary.verdict(bilirubin.fit, tested).startswith("The model cannot be told from the better")


def test_a_negative_band_for_positive_values_is_owned_up_to(bilirubin):
    assert "take logarithms" in commentary.outlook(bilirubin.fit, bilirubin.prediction)
    safe = analyse(study())
    assert commentary.outlook(safe.fit, safe.prediction).endswith(").")


def test_a_mean_that_counts_those_who_left_says_so(bilirubin):
    assert "not seen" in captions(bilirubin, "components")["mean"]
    assert "not seen" not in captions(analyse(study(), method="likelihood"), "components")["mean"]


def test_a_drift_that_is_one_subjects_doing_names_it():
    assert (
        "One subject, '0'," in captions(analyse(lines(bump=2), method="likelihood"), "dynamics")["variance"]
    )
    assert on_drift(analyse(lines(), method="likelihood").fit) is None


def test_derivatives_that_are_smoothing_error_are_doubted():
    plate = pd.read_csv(CASES / "column_per_well.csv")
    too_many, enough = (analyse(plate, edition=3, method="local", k=k) for k in (4, 2))
    assert too_many.fit.var_drift.mean() > 3 * enough.fit.var_drift.mean()
    assert "3 and 4 are doubtful" in captions(too_many, "components")["eigenfunction-derivs"]
    assert "try a smaller K" in captions(too_many, "drift")["drift"]
    assert (on_drift(enough.fit), on_derivatives(enough.fit)) == (None, "")


@pytest.mark.slow
def test_a_difference_in_beta_carries_no_caveat_about_the_drift():
    analysis = analyse(study(), method="local", group="arm", k=2)
    assert analysis.difference.notes[0].endswith("miss more often than they should.")
    assert not any(" V" in note for note in analysis.difference.notes)
