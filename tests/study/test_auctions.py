"""The price on show."""

import numpy as np
import pandas as pd
import pytest

import edyn_core as edyn
from benchmarks.curves import smoothed_directly
from edyn_core.data.step_functions import values_at
from edyn_core.estimation.own_paths import own_paths
from tests.simulated import analyse, auctions

BIDS = ["auction", "bid", "bid time (days)", "bidder", "opening bid"]


def on_show(data, opening, t):
    """One auction at a time, from the replayed bids."""
    rows = zip(data.subjects, data.offsets, data.offsets[1:], strict=False)
    return np.array(
        [
            np.append(np.log(opening[name]), data.value[a:b])[np.searchsorted(data.time[a:b], t, "right")]
            for name, a, b in rows
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("days", [3, 5, 7])
@pytest.mark.parametrize("item", ["Palm", "Xbox", "Cartier"])
def test_each_public_group_follows_the_price_on_show(public, item, days):
    file, where = public("ebay_auctions.csv"), {"item": item, "auction_type": f"{days} day"}
    result, opening = (
        edyn.analyse(file, where=where),
        pd.read_csv(file, dtype={"auctionid": str}).groupby("auctionid")["openbid"].first(),
    )
    fit, prices = (
        result.fit,
        on_show(edyn.read(file, where=where, exclude=["3016587753"]), opening, result.fit.t),
    )
    assert fit.model.method == "local"
    assert np.sqrt(np.mean(np.log(np.sqrt(fit.var_x) / prices.std(axis=0, ddof=1)) ** 2)) < 0.1
    assert np.diff(fit.mean).min() >= 0 <= fit.mean_deriv.min()
    assert all(regime.sign < 0 for regime in result.regimes)
    r2, var_drift = smoothed_directly(fit)
    assert np.nanmax(np.abs(fit.r2 - r2)) < 0.15 and np.abs(np.log(fit.var_drift / var_drift)).max() < np.log(
        2
    )
    assert "moved apart" not in " ".join(result.findings)


def test_palm_tells_the_papers_story(public):
    result = edyn.analyse(public("ebay_auctions.csv"))
    fit = result.fit
    assert np.nanmax(fit.beta) < 0
    assert np.interp([125, 161], fit.t, fit.beta) == pytest.approx([-0.013, -0.061], abs=0.004)
    assert np.interp([125, 161], fit.t, fit.r2) == pytest.approx([0.19, 0.51], abs=0.04)
    assert 115 < fit.t[np.argmax(fit.var_drift * fit.supported)] < 140
    assert "fastest, for its size, around 160 hours" in result.findings[1]
    assert result.findings[2].startswith("Leads faded: half")
    assert "measured over about" in result.findings[3]
    assert "'3016587753'" in result.warnings[0]
    assert result.set_aside == []
    assert edyn.backtest(fit, 144).coverage == pytest.approx(0.95, abs=0.04)


def test_every_public_auction_ends_on_its_closing_price(public):
    file = public("ebay_auctions.csv")
    data = edyn.read(file, where={}, log=False, settle=True)
    closing = pd.read_csv(file, dtype={"auctionid": str}).groupby("auctionid")["price"].first()
    assert set(closing.index) - set(data.subjects) == {"3016587753"}
    assert data.value[data.offsets[1:] - 1] == pytest.approx(closing[data.subjects].to_numpy(), abs=0.011)
    assert (np.diff(data.value)[np.diff(data.owner) == 0] >= 0).all()


def test_a_held_fit_can_be_the_papers_estimator_at_even_times_and_counts_only_bids():
    frame = auctions()
    fit, t = edyn.analyse(frame, paths=False).fit, np.linspace(96, 168, 73)
    prices = on_show(edyn.read(frame), frame.groupby("auction")["opening bid"].first(), t)
    even = pd.DataFrame({"id": np.repeat(fit.subjects, 73), "time": np.tile(t, 60), "value": prices.ravel()})
    literal = edyn.fit(edyn.read(even), **fit.model.replace(edition=1, paths=None).given())
    np.testing.assert_allclose(fit.beta, literal.beta, rtol=1e-6)
    assert f"{(frame['bid time (days)'] >= 4).sum()} observations" in repr(fit)


def test_any_values_can_hold_and_are_unknown_before_their_first_row():
    frame = pd.DataFrame({"id": list("aab"), "day": [0, 4, 3], "dose": [10, 20, 5]})
    data = edyn.read(frame, id="id", time="day", value="dose", hold=True)
    np.testing.assert_array_equal(values_at(data, np.array([2.0, 4, 9])), [[10, 20, 20], [np.nan, 5, 5]])


@pytest.mark.slow
def test_an_unbid_token_opening_does_not_outweigh_the_rest():
    frame = auctions()
    token = pd.DataFrame([("token", 190, 6.9, "b1", 0.01), ("token", 200, 6.95, "b2", 0.01)], columns=BIDS)
    result = edyn.analyse(pd.concat([frame, token]))
    np.testing.assert_allclose(result.fit.var_x, edyn.analyse(frame).fit.var_x)
    assert "'token'" in result.warnings[0]


@pytest.mark.parametrize("price", [20, 150, 260])
def test_a_forecast_never_falls_below_the_price_on_show(price):
    path = analyse(auctions(), edition=3, new_subject=f"100 15\n140 {price}").prediction
    ahead = path.t > 140
    for curve in path.trajectories.value, path.trajectories.lower, path.trajectories.upper:
        assert curve[0, ahead].min() >= np.log(price)
        assert np.diff(curve[0, ahead]).min() >= 0
    assert np.exp(path.trajectories.value[0, (path.t > 100) & ~ahead]) == pytest.approx(15)


def test_the_findings_on_bids_as_placed_rest_on_the_price_on_show():
    assert edyn.analyse(auctions(), hold=False).findings == edyn.analyse(auctions()).findings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("by", "groups", "end"),
    [
        ("item", 3, 168),
        ("auction_type", 3, 1),
        ("openbid, in halves", 2, 168),
        ("openbid, in thirds", 3, 168),
    ],
)
def test_items_durations_and_opening_bids_can_be_compared(public, by, groups, end):
    fits = edyn.analyse(public("ebay_auctions.csv"), group=by).groups.fits
    assert len(fits) == groups
    assert all(fit.t[-1] == end and np.diff(fit.mean).min() >= 0 for fit in fits.values())


def test_a_subjects_speed_never_contradicts_its_price():
    fit = edyn.analyse(auctions()).fit
    own = own_paths(fit, np.arange(len(fit.subjects)))
    assert own.derivatives.min() >= 0
    rise = own.trajectories[:, -1] - own.trajectories[:, 0]
    assert np.trapezoid(own.derivatives, fit.t) == pytest.approx(rise, rel=0.35, abs=1e-9)
