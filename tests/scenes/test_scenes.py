from urllib.parse import urlencode

import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edyn_core as edyn
from callbacks import pipeline
from callbacks.pipeline import analysis_of, analysis_with_reference, run
from callbacks.scene import plots_alone
from edyn_core.figures.dashboard import NAMES
from edyn_core.figures.theme import VEIL
from edyn_core.sentences.notices import on_subject
from edyn_core.study.progress import next_job
from edyn_core.study.settings import Settings, literals
from layouts import sidebar
from layouts.wire import to_json
from tests.scenes.client import components, curve, find
from tests.simulated import study

TABS = literals("tab")
numbers = st.sampled_from(["0", "1", "2", "5", "0.3", "0.8", "-1", "1e-9", "1e300", "-1e300", "nan", "x", ""])
words = st.sampled_from(["subject", "time", "value", "arm", "s1", "odd", "true", "", "0.2 10", "0.5 1e200"])
NUMERIC = (
    "k",
    "h_mean",
    "h_cov",
    "h_cov_deriv",
    "share",
    "at",
    "pin",
    "cutoff",
    "solve_from",
    "mode",
    "order",
)
WORDED = (
    "id",
    "time",
    "value",
    "where.arm",
    "subject",
    "exclude",
    "group",
    "group_a",
    "new_subject",
    "drivers",
    "time_name",
    "unit_name",
)
CHOSEN = ("method", "kernel", "k_rule", "tuning", "bands", "origin", "time_unit", "shape", "rank", "noise")
SWITCHES = (
    "log",
    "rescale",
    "replay",
    "overlay",
    "theory",
    "truth",
    "hold",
    "slips",
    "settle",
    "beyond",
    "linearity",
    "own_scale",
)
settings = st.one_of(
    st.tuples(st.sampled_from(NUMERIC), numbers),
    st.tuples(st.sampled_from(WORDED), words),
    st.tuples(st.just("window"), st.tuples(numbers, numbers)),
    st.tuples(st.sampled_from(SWITCHES), st.just("true")),
    *(st.tuples(st.just(name), st.sampled_from(literals(name))) for name in CHOSEN),
)


def add(store, frame):
    return store.add(frame.to_csv(index=False).encode(), "study.csv", "owner")


@pytest.fixture(scope="module")
def small(store):
    return add(store, study(30, points=5))


@pytest.mark.slow
@given(st.lists(settings, max_size=3), st.sampled_from(TABS), st.sampled_from("12"))
def test_any_link_gives_findings_or_a_message_and_leaves_the_controls(draw, small, changes, tab, v):
    scene = draw(urlencode([("v", v), *changes, ("tab", tab), ("dataset", small)], doseq=True))
    assert bool(find(scene, "findings")["children"]) != bool(find(scene, "problem")["children"])
    assert find(scene, "slider-window") and find(scene, "slider-k")
    ids = [props["id"] for props in components(scene) if "id" in props]
    assert len(ids) == len(set(ids))


@pytest.mark.parametrize("method", literals("method"))
@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("tab", TABS)
def test_every_plot_has_titled_axes_and_a_caption_at_the_smallest_k(draw, small, tab, k, method):
    scene = draw(f"method={method}&k={k}&theory=true&subject=s1&tab={tab}&dataset={small}")
    graphs = [props for props in components(scene) if "figure" in props]
    assert graphs
    for graph in graphs:
        layout = graph["figure"]["layout"]
        assert layout["xaxis"]["title"]["text"] and layout["yaxis"]["title"]["text"]
        assert find(scene, f"{graph['id']}-caption")["children"]


@pytest.mark.parametrize("method", literals("method"))
def test_both_ends_of_every_slider_can_be_fitted(draw, small, method):
    scene = draw(f"method={method}&dataset={small}")
    tuners = [props for props in components(scene) if props.get("id", "").startswith("tuner-")]
    assert len(tuners) >= 3
    for tuner in tuners:
        binding = tuner["children"][1]["props"]
        slider, name = binding["children"]["props"], binding["data-setting"]
        for end in slider["min"], slider["max"]:
            value = f"{10**end:.3g}" if "data-log" in binding else end
            assert len(curve(draw(f"method={method}&{name}={value}&dataset={small}"), "graph-beta"))


@pytest.mark.slow
def test_what_is_sent_does_not_grow_with_the_data(draw, store):
    some, many = (add(store, study(n)) for n in (600, 1800))
    for tab in TABS:
        sizes = [len(orjson.dumps(draw(f"k=3&tab={tab}&dataset={dataset}"))) for dataset in (some, many)]
        assert sizes[1] < 1.2 * sizes[0] < 700_000, tab


def test_a_doubt_about_the_data_stands_beside_the_findings(draw, store):
    frame = study(30)
    frame.loc[3, "value"] = -999
    assert "-999" in str(find(draw(f"dataset={add(store, frame)}"), "warnings"))


def shaded(scene):
    shapes = find(scene, "graph-beta")["figure"]["layout"]["shapes"]
    return [(shape["x0"], shape["x1"]) for shape in shapes if shape.get("name") != VEIL]


def test_plots_come_before_the_check_and_only_the_check_shades_them(draw, store):
    query = f"v=3&dataset={add(store, study())}"
    before = draw(query)
    assert find(before, "paragraph")["children"].startswith("Checking")
    assert shaded(before) == []
    next_job(analysis_of(store, query)).advance(store)
    expected = edyn.analyse(study())
    for scene in draw(query), draw(f"method=local&k=1&{query}"):
        assert find(scene, "paragraph")["children"] == " ".join(expected.findings)
        assert shaded(scene) == [(regime.start, regime.end) for regime in expected.regimes] != []


def test_findings_come_before_the_warning_that_one_subject_decides_them(draw, store):
    frame = study(60, growth=-1.5)
    own = frame["subject"] == "s7"
    frame.loc[own, "value"] += 25 * frame.loc[own, "time"]
    query = f"v=3&dataset={add(store, frame)}"
    assert on_subject(analysis_with_reference(store, query))  # a file waits for both
    next_job(analysis_of(store, query)).advance(store)
    first = draw(query)
    assert first["unfinished"] and "decides" not in str(find(first, "all-notes"))
    next_job(analysis_of(store, query)).advance(store)
    last = draw(query)
    assert not last["unfinished"] and "decides" in str(find(last, "all-notes"))
    assert find(first, "paragraph") == find(last, "paragraph")


@pytest.mark.slow
@pytest.mark.parametrize("query", ["v=3&k=3&pin=100&own_scale=true&overlay=true", "h_cov=9&linearity=true"])
def test_the_plots_sent_ahead_are_those_of_the_scene(draw, store, query):
    query += f"&dataset={Settings().dataset}"
    scene, ahead = draw(query), orjson.loads(to_json(plots_alone(store, query, NAMES)))["figures"]
    assert len(ahead) == 8 + ("pin" in query)
    assert ahead == {id: find(scene, id)["figure"] for id in ahead}


def test_no_plots_are_sent_ahead_of_an_error(store):
    query = f"v=3&method=local&h_cov=0.0001&dataset={Settings().dataset}"
    assert "too small" in str(run(store, query).error)
    assert plots_alone(store, query, NAMES) == {"figures": {}}


def test_components_are_sent_as_dash_would_send_them(store):
    def by_dash(value):
        return value.to_plotly_json() if hasattr(value, "to_plotly_json") else value.tolist()

    sidebar_parts = sidebar.build(run(store, ""), [])
    assert orjson.loads(to_json(sidebar_parts)) == orjson.loads(orjson.dumps(sidebar_parts, default=by_dash))


def test_columns_without_a_header_can_be_named_from_the_first_screen(draw, store):
    bare = study().iloc[:, :3].sort_values(list(study().columns[:2]))
    dataset = store.add(bare.to_csv(index=False, header=False).encode(), "bare.csv", "owner")
    assert "Name the columns" in str(find(draw(f"v=3&dataset={dataset}"), "reading"))
    named = draw(f"v=3&time_name=age&value_name=height&dataset={dataset}")
    assert "Name the columns" not in str(find(named, "reading"))
    assert find(named, "graph-mean")["figure"]["layout"]["yaxis"]["title"]["text"] == "height"


@pytest.mark.parametrize("method", literals("method"))
@pytest.mark.parametrize("window", ["window=0.3&window=0.9", "window=0&window=1"])
def test_a_moving_window_keeps_the_tuning_and_comes_near_the_fit_at_rest(draw, store, method, window):
    # At common times: at random ones, the local β can be so far off that it nears 0, and the ratio is wild.
    dataset = f"v=3&method={method}&dataset={add(store, study(80, points=21, design='common'))}"
    rested, query = f"window=0.2&window=0.9&{dataset}", f"{window}&{dataset}"
    before = analysis_of(store, rested)
    on_the_way, at_rest = pipeline.on_the_way(before, query, None).fit, analysis_of(store, query).fit
    assert on_the_way.model == before.fit.model.replace(window=at_rest.window, k=on_the_way.k)
    # K is kept too, unless the covariance in the new window has fewer components, which is said.
    capped = any(f"capped at {on_the_way.k}" in warning for warning in on_the_way.warnings)
    assert on_the_way.k < before.fit.k if capped else on_the_way.k == before.fit.k
    assert np.nanmedian(np.abs(on_the_way.beta / at_rest.beta - 1)) < 0.15
    traces = plots_alone(store, query, ["beta"], rested=rested)["figures"]["graph-beta"]["data"]
    np.testing.assert_array_equal(traces[0]["y"], on_the_way.beta)
    assert not any("fill" in trace for trace in traces)  # the band of the last window would be false here


def test_a_window_that_cannot_be_fitted_draws_nothing_on_the_way(store, small):
    rested = f"v=3&dataset={small}"
    assert plots_alone(store, f"window=5&window=6&{rested}", NAMES, rested=rested) == {"figures": {}}
