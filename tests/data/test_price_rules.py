"""Auctions of any rule and length."""

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from benchmarks.auctions import CLOCKS, RULES, as_exported, simulate
from tests.cases import CASES


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("length", "unit", "span"), [(600, "minutes", 10), (60 * 86_400, "hours", 1440)])
def test_the_rule_and_the_length_come_from_the_bids(rule, clock, length, unit, span):
    bids = simulate(rule, length, soft=True, n=25)
    table = as_exported(bids, clock)
    data = edyn.read(table.iloc[::-1].reset_index(drop=True), log=False)
    assert (data.reading.price_rule, data.reading.time_unit) == (rule, unit)
    assert data.value == pytest.approx(bids["shown"].to_numpy()[::-1][data.lines - 1])
    assert data.span[1] == pytest.approx(span, rel=0.1)
    assert np.mean(data.time > data.suggested_window[0]) > 0.3
    assert "because" in next(note for note in data.notes if note.kind == "price rule")
    assert edyn.read(table, **data.reading.given()).suggested_window == data.suggested_window


@pytest.mark.parametrize(
    ("file", "rule"),
    [
        ("bids_reverse.csv", "lowest"),
        ("bids_open_ascending.json", "highest"),
        ("bids_soft_close.json", "highest"),
        ("bids_penny.csv", "highest"),
    ],
)
def test_the_cases_give_the_price_on_show(file, rule):
    data = edyn.read(CASES / file, log=False, time_unit="hours")
    twin = pd.read_csv(CASES / f"{file.split('.')[0]}.clean.csv")
    assert data.reading.price_rule == rule
    assert data.value == pytest.approx(twin["value"].to_numpy())
    assert data.time == pytest.approx(twin["time"].to_numpy(), abs=1e-3)


def test_a_closing_price_outweighs_the_order_of_the_bids():
    table = as_exported(simulate("highest", 7200, n=20), "elapsed").groupby("auction").head(6)
    by_proxy = edyn.read(table, price_rule="proxy", log=False)
    closing = dict(zip(by_proxy.subjects, by_proxy.value[by_proxy.offsets[1:] - 1], strict=True))
    assert edyn.read(table.assign(price=table["auction"].map(closing))).reading.price_rule == "proxy"


def test_bids_that_a_proxy_would_have_refused_leave_the_highest_as_the_price():
    table = as_exported(simulate("highest", 7200, n=20), "elapsed")
    table["bid"] = np.random.default_rng(0).uniform(130, 200, len(table))
    assert edyn.read(table).reading.price_rule == "highest"


def test_ebays_item_numbers_keep_its_rule_where_only_the_leading_bids_are_listed():
    table = as_exported(simulate("highest", 7200, n=20), "elapsed")
    table["bidder"] = [f"b{row % 7}" for row in range(len(table))]
    numbered = table.assign(auction=8_200_000_000 + pd.factorize(table["auction"])[0])
    assert [edyn.read(bids).reading.price_rule for bids in (table, numbered)] == ["highest", "proxy"]


def test_a_falling_auction_opens_high_and_settles_in_its_own_direction():
    bids = simulate("lowest", 7200, n=10)
    lowest = bids.groupby("auction")["bid"].transform("min")
    closing = lowest + 20 * (bids["auction"] == "a1") - 20 * (bids["auction"] == "a2")
    data = edyn.read(as_exported(bids, "elapsed").assign(price=closing), settle=True, log=False)
    kept = bids.assign(closing=closing)[bids["auction"] != "a2"].groupby("auction").first()
    assert data.opening == pytest.approx(kept["opening bid"].to_numpy())
    assert data.value[data.offsets[1:] - 1] == pytest.approx(kept["closing"].to_numpy())
    assert (np.diff(data.value)[np.diff(data.owner) == 0] <= 0).all()
    assert "below every bid): 'a2'" in data.warnings[0]


@pytest.mark.parametrize(
    ("clock", "origin", "rescale"), [("elapsed", "calendar", True), ("dates alone", "end", False)]
)
def test_unequal_auctions_end_together(clock, origin, rescale):
    table = as_exported(simulate("highest", 86_400, n=30, unequal=True), clock)
    data = edyn.read(table)
    assert (data.reading.origin, data.reading.rescale) == (origin, rescale)
    assert data.time[data.offsets[1:] - 1] == pytest.approx(data.span[1])
    assert edyn.read(table, **data.reading.given()).time == pytest.approx(data.time)


def test_a_common_scale_can_be_refused():
    data = edyn.read(CASES / "bids_penny.csv", rescale=False)
    assert (data.labels.unit, data.warnings[0].remedy.changes["rescale"]) == ("minutes", True)


def test_the_lots_of_one_sale_keep_one_clock():
    bids = simulate("highest", 10_800, n=20)
    moments = pd.Timestamp("2024-05-06 18:00") + pd.to_timedelta(bids["seconds"], "s")
    data = edyn.read(bids[["auction", "bid"]].assign(placed=moments))  # no bidders are needed
    elapsed = bids["seconds"].to_numpy()[data.lines - 1] - bids["seconds"].min()
    assert (data.reading.price_rule, data.reading.time_unit) == ("highest", "minutes")
    assert data.time == pytest.approx(elapsed / 60, abs=0.02)


def test_a_stated_length_grows_with_a_soft_close_and_the_window_holds_bids():
    bids = simulate("highest", 86_400, soft=True, n=20)
    data = edyn.read(as_exported(bids, "elapsed").assign(duration=24))
    assert (data.span[1], data.warnings) == (pytest.approx(bids["seconds"].max() / 3600), ())
    early = edyn.read(as_exported(bids, "elapsed").assign(duration="7 days"))
    assert (early.span, early.suggested_window[1]) == ((0, 168), pytest.approx(24, abs=1))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("clock", ["start column", "dates alone"])
def test_dated_bids_need_no_header(tmp_path, rule, clock):
    table = as_exported(simulate(rule, 7200, n=20), clock)
    table.to_csv(tmp_path / "bids.csv", header=False, index=False)
    data, expected = edyn.read(tmp_path / "bids.csv"), edyn.read(table)
    assert data.reading.price_rule == rule
    assert np.append(data.time, data.value) == pytest.approx(
        np.append(expected.time, expected.value), abs=1e-5
    )


def test_very_different_items_are_pointed_out():
    table = as_exported(simulate("highest", 7200, n=20), "elapsed")
    assert edyn.read(table).warnings == ()
    table.loc[table["auction"].str.len() == 3, ["bid", "opening bid"]] *= 50
    assert "very different items" in edyn.read(table).warnings[0]


def test_flat_lines_are_a_message_about_the_reading():
    with pytest.raises(edyn.DataError, match=r"no auction's price ever changes.*price_rule"):
        edyn.analyse(CASES / "bids_reverse.csv", price_rule="proxy")
    frame = pd.DataFrame({"id": np.repeat(range(10), 4), "day": [0, 1, 2, 3] * 10})
    with pytest.raises(edyn.DataError, match="'dose' never changes"):
        edyn.analyse(frame.assign(dose=frame["id"] / 3), value="dose")


def test_bid_times_as_a_spreadsheet_counts_days():
    table = pd.read_csv(CASES / "bids_reverse.csv")
    days = (pd.to_datetime(table["bid_time"]) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    assert edyn.read(table.assign(bid_time=days)).time == pytest.approx(edyn.read(table).time, abs=1e-5)


def test_falling_bids_that_an_old_link_replayed_by_ebays_rule_say_that_their_prices_are_others():
    def warned(**settings):
        data = edyn.read(CASES / "bids_reverse.csv", **settings)
        return data.reading.price_rule, "new rule" in [warning.kind for warning in data.warnings]

    assert warned(replay=True) == ("lowest", True)
    assert warned() == warned(replay=True, price_rule="lowest") == ("lowest", False)
