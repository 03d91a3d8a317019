"""Bid histories and the built-in examples."""

import io

import numpy as np
import pandas as pd
import pytest

from benchmarks import examples
from edyn_core.data.auctions.replay import live_prices
from edyn_core.data.examples import EXAMPLES, known
from edyn_core.data.formats.files import from_frame, load
from edyn_core.data.observe import is_bid_history, observe
from edyn_core.data.reading import Reading


@pytest.fixture(scope="module")
def ebay(public):
    return load(public("ebay_auctions.csv").read_bytes(), "ebay_auctions.csv")


@pytest.fixture(scope="module")
def bids(public):
    return pd.read_csv(public("ebay_auctions.csv"))


def test_replay_by_hand():
    steps = [  # bidder, maximum, price
        (0, 20, 5),
        (0, 30, 5),
        (1, 10, 10.5),
        (1, 29.8, 30),
        (2, 200, 31),
        (-1, 100, 102.5),
        (-1, 300, 202.5),
        (-1, 400, 305),
    ]
    bidder, bid, price = map(np.array, zip(*steps, strict=True))
    np.testing.assert_array_equal(live_prices(np.zeros(8, int), bidder, bid, np.full(8, 5.0)), price)


def test_replay_gives_the_reference_prices(ebay, public):
    expected = pd.read_csv(public("palm_live_prices.csv")).sort_values(["auction", "hours"])
    data = observe(ebay, Reading())
    assert list(data.subjects[data.owner]) == list(expected.auction.astype(str))
    np.testing.assert_allclose(data.time, expected.hours, atol=1e-6)
    np.testing.assert_allclose(np.exp(data.value), expected.price, rtol=1e-12)
    assert (data.span, data.suggested_window) == ((0, 168), (96, 168))
    assert "largest group" in " ".join(data.notes)


def test_replay_ends_on_the_recorded_closing_price(ebay, bids):
    data = observe(ebay, Reading(where=(), log=False))
    closing = bids.groupby(bids.auctionid.astype(str)).price.first()[data.subjects]
    assert np.isclose(data.value[data.offsets[1:] - 1], closing).sum() == 596
    assert set(data.categories) == {"item", "auction_type"}


def test_row_order_changes_nothing(ebay, bids):
    data, shuffled = (
        observe(ebay, Reading()),
        observe(from_frame(bids.sample(frac=1, random_state=0)), Reading()),
    )
    np.testing.assert_allclose([shuffled.time, shuffled.value], [data.time, data.value], rtol=1e-12)


def test_each_step_is_reversible_and_remarked(ebay, bids):
    usual = observe(ebay, Reading())
    raw, days, unlogged = (
        observe(ebay, Reading(**change))
        for change in ({"replay": False}, {"time_unit": "days"}, {"log": False})
    )
    np.testing.assert_allclose(np.exp(raw.value), bids.bid[raw.lines - 2])
    np.testing.assert_allclose(days.time * 24, usual.time)
    np.testing.assert_allclose(np.log(unlogged.value), usual.value)
    assert days.suggested_window == (4, 7)
    for data, word in [(raw, "replayed"), (days, "hours"), (unlogged, "logarithm")]:
        (gone,) = {note for note in usual.remarks if note.kind == "reading"} - set(data.remarks)
        assert word in gone


@pytest.mark.parametrize(
    ("fields", "n_auctions", "window"),
    [
        ({"where": {"item": "Palm"}}, 194, (96, 168)),
        ({"where": {"item": "xbox", "auction_type": 3}}, 35, (4 * 72 / 7, 72)),
        ({"where": {"item": "Palm"}, "rescale": True}, 343, (4 / 7, 1)),
        ({"rescale": True}, 343, (4 / 7, 1)),
        ({"where": ()}, 628, (96, 168)),
    ],
)
def test_groups_and_windows(ebay, fields, n_auctions, window):
    data = observe(ebay, Reading(**fields))
    again = observe(ebay, data.reading)
    assert (len(data.subjects), data.suggested_window) == (n_auctions, window)
    assert (again.reading, again.suggested_window, again.labels) == (data.reading, window, data.labels)
    np.testing.assert_array_equal([again.time, again.value], [data.time, data.value])


def test_a_written_out_filter_is_not_narrowed_again():
    frame = pd.DataFrame(
        {"auction": range(6), "bid": 5, "bidtime": 0.5, "openbid": 1, "item": list("aaaabb")}
    )
    table = from_frame(frame.assign(duration=[3, 3, 5, 7, 1, 10]))
    reading = observe(table, Reading()).reading
    assert observe(table, reading).reading.where == reading.where == (("item", "a"), ("duration", "3"))


def test_lengths_are_inferred_without_a_duration_column(bids):
    stated, inferred = (
        observe(from_frame(frame), Reading(where={"item": "Palm"}, rescale=True))
        for frame in (bids, bids.drop(columns="auction_type"))
    )
    assert "last 3 or 5 or 7 days" in " ".join(inferred.notes)
    assert np.isclose(inferred.time, stated.time).mean() > 0.99


@pytest.mark.parametrize("per_day", [1, 24, 86_400])
@pytest.mark.parametrize("duration", [7, "7 days", None])
def test_bid_times_in_any_unit(per_day, duration):
    frame = pd.read_csv(io.BytesIO(EXAMPLES["example-auctions"].content()))
    days = frame.pop("bid time (days)")
    data = observe(from_frame(frame.assign(bidtime=days * per_day, duration=duration)), Reading())
    assert data.suggested_window == (96, 168)
    np.testing.assert_allclose(data.time, 24 * days)


def test_bid_times_since_1970_count_from_the_first_bid():
    frame = pd.DataFrame({"auction": 1, "bid": [5, 9], "bidtime": [1.7e9, 1.7e9 + 360_000], "openbid": 1})
    assert observe(from_frame(frame), Reading()).time.tolist() == [0, 100]


@pytest.mark.parametrize(
    ("key", "simulate"), [("example-auctions", examples.auctions), ("example-known", examples.known)]
)
def test_examples_are_what_their_generators_draw(key, simulate):
    example = EXAMPLES[key]
    drawn = simulate(np.random.default_rng(0)).reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(example.content())), drawn)
    table = load(example.content(), example.file_name)
    assert is_bid_history(table) == (simulate is examples.auctions)
    data = observe(table, Reading())
    assert (data.tallies, data.reading.price_rule) == ((), "proxy" if simulate is examples.auctions else None)


def test_the_known_dynamics_follow_from_the_curves():
    t = np.linspace(0, 12, 2001)
    truth, a = known.truth(t), known.true_loadings(t)[0]
    slope = np.gradient(a, t, axis=0, edge_order=2)
    drift = slope - truth["beta"][:, None] * a
    for name, expected in {
        "mean_deriv": np.gradient(truth["mean"], t, edge_order=2),
        "beta": np.gradient(np.log((a * a).sum(1)), t, edge_order=2) / 2,
        "var_drift": (drift**2).sum(1),
        "r2": 1 - (drift**2).sum(1) / (slope**2).sum(1),
    }.items():
        np.testing.assert_allclose(truth[name], expected, atol=1e-4)
    assert truth["beta"][0] < 0 < truth["beta"][-1]
    assert truth["r2"].max() > 0.9
