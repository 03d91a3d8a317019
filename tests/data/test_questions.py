"""What happens when a table is unclear: the question, the refusal, and the offer to read it as bids."""

import shlex

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from edyn_core.cli import main
from edyn_core.data.detection.score import POINTS, Proposal, Signs
from edyn_core.data.tables.ambiguous import NoCurves, UnclearColumns
from tests.cases import CASES
from tests.data.test_readings import kinds, remedied, survey
from tests.simulated import study

CROSSED = CASES / "crossed_measure_as_subject.csv"


def test_measures_that_could_be_subjects_are_offered_both_ways():
    with pytest.raises(UnclearColumns) as asked:
        edyn.read(CROSSED)
    read = [edyn.read(CROSSED, **settings) for settings in asked.value.readings.values()]
    assert sorted(len(data.subjects) for data in read) == [25, 75]


def test_the_command_lists_the_same_choices_as_flags_that_work(capsys):
    assert main(["fit", str(CROSSED)]) == 1
    flags = [line for line in capsys.readouterr().err.splitlines() if line.startswith("    --")]
    assert [main(["fit", str(CROSSED), "--json", *shlex.split(line)]) for line in flags] == [0, 0]
    assert "75 subjects" in (said := capsys.readouterr().err) and "25 states" in said


def test_a_refusal_names_the_options_that_overrule_it():
    with pytest.raises(NoCurves, match="all the same, give shape=") as refused:
        edyn.read(survey(0))
    assert edyn.read(survey(0), **refused.value.settings).reading.value == refused.value.settings["value"]


@pytest.mark.parametrize("against", [name for name, points in POINTS.items() if points < 0])
def test_no_sign_is_a_veto(against):
    for_it = dict.fromkeys(("subject_named", "time_named", "both_named", "persistence", "plain"), 1)
    assert Proposal({}, "", Signs(**{"long": 1, against: 1}, **for_it), {}).score > 0


def test_a_reading_that_drops_much_is_never_confident():
    frame = study(60)[["subject", "time", "value"]]
    assert kinds(edyn.read(frame)) == []
    assert "guess" in kinds(edyn.read(frame.assign(time=frame["time"].mask(frame.index % 3 == 0))))


def climbing(rush, seed=0):
    """Simulated amounts that rise at times of their own, crowded toward the end as far as `rush` says."""
    rng = np.random.default_rng(seed)
    rows = [
        (f"k{key}", round(7 * time, 4), round(amount, 2))
        for key, n in enumerate(rng.integers(4, 25, 40))
        for time, amount in zip(
            np.sort(rng.beta(1, 1 / rush, n)), 20 + rng.exponential(3, n).cumsum(), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["key", "day", "amount"])


@pytest.mark.parametrize("falling", [False, True])
@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1], [0, 2, 1]])
def test_bids_need_no_bidder_no_opening_bid_and_no_header(tmp_path, order, falling):
    bids = climbing(rush=3)
    bids["amount"] = (200 - bids["amount"] if falling else bids["amount"]).round(2)
    bids.iloc[:, order].to_csv(tmp_path / "bare.csv", header=False, index=False)
    data = edyn.read(tmp_path / "bare.csv")
    assert data.reading.price_rule == ("lowest" if falling else "highest")
    assert np.exp(data.value[data.offsets[1:] - 1]).sum() == pytest.approx(
        bids.groupby("key")["amount"].last().sum()
    )


def test_likely_bids_are_offered_with_one_click():
    bids = climbing(rush=1)
    data = edyn.read(bids)
    assert (data.reading.replay, data.warnings[0][:20]) == (False, "These look like bids")
    assert remedied(bids, data, "bids").reading.price_rule == "highest"


@pytest.mark.parametrize("rush", [1, 3])
def test_growth_is_not_taken_for_bids(rush):
    growth = climbing(rush).rename(columns={"key": "child", "day": "age (years)", "amount": "height"})
    data = edyn.read(growth)
    assert (data.reading.replay, "bids" in kinds(data)) == (False, False)


def test_columns_that_a_program_names_are_not_replayed_unasked():
    data = edyn.read(climbing(rush=3), id="key", time="day", value="amount")
    assert (data.reading.replay, data.reading.log, "bids" in kinds(data)) == (False, False, True)


@pytest.mark.parametrize("numbered", ["through", "within each sale"])
def test_the_lots_of_a_sale_are_the_auctions(numbered):
    bids = climbing(rush=3)
    sale, lot = np.divmod(pd.factorize(bids["key"])[0], 8)
    lots = bids.drop(columns="key").assign(
        auction_id=sale, item_id=lot + 8 * sale * (numbered == "through"), bidder=bids.index % 7
    )
    assert len(edyn.read(lots, time="day").subjects) == 40


def test_a_few_times_of_many_subjects_in_columns_are_no_tiny_table():
    walks = 10 + np.random.default_rng(0).standard_normal((3, 60)).cumsum(axis=0).round(1)
    frame = pd.DataFrame(walks).add_prefix("S").assign(age=[14, 15, 16]).set_index("age")
    assert len(edyn.read(frame).subjects) == 60


def test_columns_of_several_quantities_are_offered_one_quantity_at_a_time():
    days = pd.DataFrame({"day": range(40)})
    walks = 50 + np.random.default_rng(0).standard_normal((40, 12)).cumsum(axis=0).round(1)
    called = [
        f"{place}_{what}"
        for place in ("north", "south", "east", "west", "mid", "isle")
        for what in ("cases", "tests")
    ]
    with pytest.raises(UnclearColumns) as asked:
        edyn.read(frame := days.join(pd.DataFrame(walks, columns=called)))
    sizes = [len(edyn.read(frame, **settings).subjects) for settings in asked.value.readings.values()]
    assert sorted(sizes) == [6, 6, 12]
