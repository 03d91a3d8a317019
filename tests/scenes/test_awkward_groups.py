"""Groups that end a little before the others, or whose names are long."""

import numpy as np
import pandas as pd

import edyn_core as edyn
from tests.scenes.client import find
from tests.simulated import study


def test_a_group_is_not_given_a_mean_at_a_visit_that_it_did_not_attend():
    rng = np.random.default_rng(0)
    unit, day = np.divmod(np.arange(30 * 101), 101)
    value = 10 + day / 20 + rng.normal(size=30)[unit] + rng.normal(0, 0.2, len(day))
    frame = pd.DataFrame(
        {"id": unit, "day": day, "value": value, "year": np.where(unit < 15, "leap", "plain")}
    )
    frame = frame[(frame["day"] < 100) | (frame["year"] == "leap")]
    means = edyn.analyse(frame, id="id", time="day", value="value", group="year").groups.contrasts.means
    assert np.isfinite(means["leap"]).all() and np.isfinite(means["plain"][:-1]).all()
    assert np.isnan(means["plain"][-1])


def test_long_names_are_cut_and_can_still_be_told_apart(draw, store):
    frame = study().rename(columns={"time": "The time since the start of the feeding experiment (weeks)"})
    frame["arm"] = "A basal diet of rapeseed with a supplement of " * 9 + frame["arm"]
    dataset = store.add(frame.to_csv(index=False).encode(), "long.csv", "owner")
    figure = find(draw(f"v=3&tab=groups&group=arm&dataset={dataset}"), "graph-group-mean")["figure"]
    names = {trace["name"] for trace in figure["data"] if trace.get("name")}
    assert len(names) == 2 and max(map(len, names)) <= 24
    assert figure["layout"]["xaxis"]["title"]["text"] == "The time since the star… (weeks)"
