import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from edyn_core.data.labels import Labels
from edyn_core.estimation.model import Model
from edyn_core.inference.reference import ReferenceFit
from edyn_core.inference.sensitivity import sensitivity
from edyn_core.inference.spread_carry import Pairs
from edyn_core.inference.spread_carry_summary import Change, SpreadCarrySummary
from edyn_core.sentences import commentary, notices
from edyn_core.sentences.findings import findings, on_spread, sentences
from edyn_core.sentences.vocabulary import subjects_noun
from edyn_core.study.jobs import Results
from edyn_core.uncertainty.intervals import Band, Interval, Size
from tests.designs import observations
from tests.simulated import analyse, study

T = np.linspace(0, 100, 101)
TIMES = T[::25]
DATA = observations([[0, 100]] * 2, [[1, 2], [2, 3]], labels=Labels("PatientID", "day", "weight", "days"))


def summary(
    mean=(49, 52, 58, 63, 67), moves=((0, 4),), changes=(), reach=0.1, correlation=0.9, carry=(1, 0.9, 1.1)
):
    """With these sizes between any two times."""
    sizes = [[1, 1 - 2 * reach, 1 + 2 * reach], correlation + np.array([0, -0.05, 0.05]), carry]
    sd = Interval(*np.exp(np.outer([0, -reach, reach], np.ones(len(TIMES)))))
    pairs = Pairs(*(Interval(*(np.full(15, float(end)) for end in size)) for size in sizes))
    pairs.carry.value[0] = pairs.carry.lower[0] = pairs.carry.upper[0] = 1  # from the first time to itself
    mean, margins = np.array(mean, dtype=float), np.full(15, 10.0)
    return SpreadCarrySummary(TIMES, mean, moves, sd, changes, pairs, (0, 4), mean_margins=margins)


def said(beta=0.0, beta_reach=1.0, r2=(0.0, 1.0), data=DATA, **fields):
    """The findings of a check with this β ± reach, these limits for R², and this course."""
    beta, (least, most) = beta + 0 * T, (limit + 0 * T for limit in r2)
    bands = SimpleNamespace(beta=Band(beta - beta_reach, beta + beta_reach), r2=Band(least, most))
    signs = np.sign(beta) * (np.abs(beta) > beta_reach)
    reference = ReferenceFit(T, {"beta": beta}, bands, signs, least, (0, 100), Model(), summary(**fields))
    return sentences(reference, data, data.labels.clock(0, 100), 0.9)


FALL, RISE = Change(0, 50, -1, Size(0.86, 0.79, 0.95)), Change(50, 100, 1, Size(3.2, 2, 5.1))


def test_three_sentences_in_the_users_words():
    assert said(changes=(FALL, RISE), carry=(0.77, 0.68, 0.87)) == [
        "On average, weight rose from 49 to 67.",
        "The patients drew together from 0 to 50 days, when their spread shrank by 14% (95% interval "
        "5 to 21%); they moved apart from 50 to 100 days, 3.2-fold.",
        "They mostly kept their places, but leads shrank: of a lead at 0 days, 77% (68 to 87%) was "
        "left at 100 days.",
    ]


def test_a_mean_that_turns_or_stays():
    turning = said(mean=(1.04, 3, 5.26, 4, 2.5), moves=((0, 2), (2, 4)))[0]
    assert turning == "On average, weight rose from 1.0 to 5.3 by 50 days, then fell to 2.5."
    assert "stayed near 146," in said(mean=(146, 145.8, 146.2, 146, 146), moves=())[0]
    assert "ranged from 9 to 16, with no clear rise" in said(mean=(12, 9, 12, 16, 10), moves=())[0]


@pytest.mark.parametrize(
    ("mean", "moves", "text"),
    [
        ((9, 5, 5.5, 1, 1), ((0, 1), (2, 3)), "fell from 9.0 to 1.0 by 75 days."),
        (
            (267, 400, 534, 300, 500),
            ((2, 3), (3, 4)),
            "started at 267, and fell from 534 to 300 between 50 and 75 days, then rose",
        ),
        ((0, 50, 50.2, 49.9, 49.9), ((0, 2), (2, 3)), "rose from 0.0 to 50.2 by 50 days, then fell to 49.9"),
    ],
)
def test_moves_are_joined_dated_and_told_apart(mean, moves, text):
    assert text in said(mean=mean, moves=moves)[0]


def test_a_steady_spread_is_a_finding_and_a_vague_one_gives_its_limits():
    assert said(reach=0.12)[1] == "The spread among the patients stayed within about 15% of its average."
    assert said(reach=0.45)[1].endswith("at 100 days it was 0.1 to 1.9 times what it was at 0 days.")
    withheld = summary(reach=0.45)
    withheld.pairs.spread.value[:] = withheld.pairs.spread.lower[:] = withheld.pairs.spread.upper[:] = np.nan
    assert on_spread(withheld, DATA.labels.clock(0, 100), "patients") == ""


@pytest.mark.parametrize(
    ("correlation", "carry", "verdict"),
    [
        (
            0.5,
            (2.6, 1.5, 3.7),
            "Leads grew: a lead at 0 days was on average 2.6 times",
        ),
        (0.3, (0.3, 0.2, 0.6), "Leads faded: of a lead at 0 days, 30% (20 to 60%) was left"),
        (
            0.1,
            (0.001, -0.002, 0.004),
            "Leads faded: half of a lead at 0 days was gone by 25 days, and next to nothing was",
        ),
        (
            0.0,
            (-0.06, -0.12, 0.03),
            "Leads faded: half of a lead at 0 days was gone by 25 days, and at most 3% was left",
        ),
        (-0.5, (-0.4, -0.6, -0.2), "Leads reversed: a lead at 0 days had on average become a lag of 40% (20"),
        (
            0.9,
            (0.9991, 0.9984, 0.9998),
            "They mostly kept their places, and leads lasted: of a lead at 0 days, 99.9% (99.8",
        ),
        (0.5, (1.02, 0.85, 1.2), "Leads lasted"),
        (0.3, (0.9, 0.5, 1.3), "They often changed places"),
        (0.5, (0.8, -0.2, 1.8), "Of a lead at 0 days, anything from 0 to 180% may have been left"),
    ],
)
def test_only_carry_says_whether_leads_grow_or_fade(correlation, carry, verdict):
    assert said(0.1, 0.01, changes=(RISE,), correlation=correlation, carry=carry)[2].startswith(verdict)


def test_the_fastest_change_needs_a_band_that_sets_it_apart():
    hump, whole = -0.1 - 0.05 * np.exp(-(((T - 60) / 10) ** 2)), (FALL._replace(end=100),)
    assert "around 60 days" in said(hump, 0.02, changes=whole)[1]
    assert "around" not in " ".join(said(hump, 0.03, changes=whole))
    assert "around 90 days" in said(-0.01 - (T / 100) ** 8, 0.005, changes=whole)[1]


@pytest.mark.parametrize(
    ("r2", "text"),
    [
        ((T / 100, 1.0), "over 75% of the variation in speed from 80 days on"),
        ((0.95, 1.0), "over 90% of the variation in speed throughout"),
        ((0.0, 0.27), "under 30%"),
    ],
)
def test_r2_is_stated_by_its_band(r2, text):
    assert text in said(r2=r2)[-1]


def test_an_r2_of_which_nothing_is_known_gets_no_sentence():
    assert len(said(r2=(0.1, 0.99))) == 3


@pytest.mark.parametrize(
    ("column", "word"),
    [
        ("Chick", "chicks"),
        ("countryid", "countries"),
        ("id", "curves"),
        ("USUBJID", "curves"),
        ("column 1", "curves"),
    ],
)
def test_nouns(column, word):
    assert subjects_noun(replace(DATA, labels=Labels(subject=column))) == word


def test_years_are_whole_and_need_no_unit():
    frame = study(60).assign(time=np.tile(np.arange(2001, 2009), 60)).rename(columns={"time": "t"})
    frame["value"] *= frame["t"] - 2000
    text = " ".join(findings(analyse(frame, edition=3)))
    assert "in 200" in text and not re.search(r"t =|time 2|200\d\.\d|unit", text)


@pytest.mark.parametrize(("design", "h_cov"), [("common", 0.09), ("jittered", 0.09), ("random", 0.04)])
def test_no_slider_changes_the_findings_and_a_departure_is_said(design, h_cov):
    frame = study(120, growth=0, design=design)
    plain, forced = analyse(frame, edition=3), analyse(frame, edition=3, method="local", k=1, h_cov=h_cov)
    assert findings(forced) == findings(plain) == findings(analyse(frame))
    assert not any("departs" in text or "depart " in text for text in notices.warnings(plain))
    assert any("on show depart" in text for text in notices.warnings(forced))


def test_a_strong_pull_survives_neighbouring_settings():
    analysis = analyse(study(200, growth=-2), window=(0.1, 0.7), method="likelihood")
    first = commentary.robustness(analysis.fit, analysis.reference, sensitivity(analysis.fit), 0.9)[0]
    # β is least sure at the ends of the window, so the span may stop one round step short of either.
    span = r"throughout|from time 0\.15 (on|to 0\.65)|until time 0\.65"
    assert re.fullmatch(rf"Under all \d settings, curves gather ({span})\.", first)


def test_a_baseline_that_wins_is_named():
    backtest = SimpleNamespace(
        rmse={"model": 2.0, "mean": 3.0, "carried": 1.0}, coverage=0.9, points=10, subjects=5, decisive=True
    )
    assert commentary.verdict(SimpleNamespace(data=DATA), backtest).startswith(
        "The last deviation carried forward forecasts best, with a typical error of 1 against 2 for the"
    )


@pytest.mark.slow
def test_skewed_values_and_drop_out_are_doubted():
    frame = study(100)
    assert notices.warnings(analyse(frame, method="likelihood")) == []
    skewed = frame.assign(value=np.exp(2 * frame["value"]))
    assert "Try taking logarithms" in notices.warnings(analyse(skewed))[0]
    assert analyse(skewed, log=True).fit.data.warnings == ()
    leavers = frame[(frame["time"] < 0.6) | frame["subject"].str.endswith(("0", "1", "2"))]
    assert "who remains" in " ".join(notices.warnings(analyse(leavers)))


def test_findings_wait_for_the_check_but_not_for_resampling():
    analysis = analyse(study(), bands="pointwise")
    assert findings(replace(analysis, results=Results(reference=lambda job: None))) == [
        "Checking what the data support…"
    ]
    failed = replace(analysis, results=Results(replicates=lambda job: np.full((200, 5, 101), np.nan)))
    assert findings(failed)[1].startswith("The curves drew together")
    assert notices.warnings(failed)[-1].startswith("There are no bands. Only 0 of 200")
