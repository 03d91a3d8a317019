"""The controls that stay in view: the data, the sliders, the cursor and the subject."""

import math
from collections.abc import Sequence

from dash import dcc, html
from dash.development.base_component import Component

from edyn_core.base.wording import Clock
from edyn_core.data.examples import EXAMPLES
from edyn_core.estimation.registry import ESTIMATORS
from edyn_core.sentences import notices
from edyn_core.storage import Upload
from edyn_core.study.analysis import Analysis
from layouts import auctions, columns, picker, tuners, widgets
from layouts.ids import Control
from layouts.state import State
from layouts.widgets import action, attributes, box


def build(state: State, uploads: Sequence[Upload]) -> list[Component]:
    return [
        box("source", _dataset(state, uploads), "section"),
        box("window", _window(state), "section sliders"),
        box("tuners", tuners.build(state), "section sliders"),
        box("focus", _focus(state.analysis) if state.analysis else None, "section sliders"),
        html.Details([html.Summary("Advanced"), box("advanced", _advanced(state))], className="section"),
        box("as-in-paper", auctions.as_in_paper(state), "section"),
    ]


def _focus(analysis: Analysis) -> list[Component]:
    """Return the controls of what the plots single out: a time, and a subject."""
    if analysis.settings.view.tab != "dynamics":
        return [box("cursor", None), picker.build(analysis)]
    pinned = analysis.settings.study.pin is not None
    buttons = [
        html.Button(
            id="play",
            className="play",
            disable_n_clicks=True,
            **attributes(data_play=True, aria_label="Play through time"),
        ),
        action(
            "Unpin" if pinned else "Pin",
            {"pin": None if pinned else analysis.at},
            "link",
            id="pin",
            **attributes(data_reveal=None if pinned else "graph-pinned-card"),
        ),
    ]
    cursor = widgets.time_slider(Control.AT, "At", "at", analysis.clock, analysis.at, *buttons)
    return [box("cursor", cursor), picker.build(analysis)]


def _advice(state: State) -> str:
    return (state.analysis and notices.on_method(state.analysis)) or ESTIMATORS[state.method].advice


def _dataset(state: State, uploads: Sequence[Upload]) -> list[Component]:
    current = state.settings.dataset
    own = {upload.id: f"{upload.name} ({upload.created:%d %b %Y})" for upload in uploads}
    options = own | {name: example.title for name, example in EXAMPLES.items()}
    if current not in options and state.table:
        options = {current: f"{state.table.name} (shared with you)"} | options
    extras: list[Component] = []
    if current in own:
        extras.append(html.Button("Delete this upload", className="link", **attributes(data_delete=current)))
    if example := EXAMPLES.get(current):
        if example.truth:
            extras.append(widgets.switch("Show the true curves", "truth", state.settings.view.truth))
        if example.credit:
            extras.append(html.P(example.credit, className="caption"))
    measure = columns.measure(state.table, state.data.reading) if state.table and state.data else []
    return [
        widgets.select(Control.DATASET, "Data", "dataset", options, current if current in options else None),
        box("subset", [*auctions.chooser(state), *measure]),
        box("dataset-extras", extras),
    ]


def _window(state: State) -> list[Component]:
    data = state.data
    first, last = (float(data.time.min()), float(data.time.max())) if data else (0.0, 1.0)
    if data and data.span:
        first, last = min(first, data.span[0]), max(last, data.span[1])
    study = Clock(first, last if last > first else first + 1, data.labels.unit if data else "")
    step = study.step
    low, high = (round(end * step, 14) for end in (math.floor(first / step), math.ceil(study.end / step)))
    start, end = state.window or state.settings.model.window or (low, high)
    handles = dcc.RangeSlider(
        id=Control.WINDOW,
        min=low,
        max=high,
        step=step,
        value=[min(max(time, low), high) for time in (start, end)],
        marks=None,
        allowCross=False,
        updatemode="drag",
        allow_direct_input=False,
        disabled=data is None,
    )
    title = f"Time window, {study.unit}" if study.unit else "Time window"
    automatic = state.settings.model.window is None
    reset = action(
        "auto",
        {"window": None},
        "auto",
        id="auto-window",
        disabled=automatic,
        **attributes(aria_label="Automatic window"),
    )
    ends = [
        widgets.number_box(
            Control.WINDOW_START, "Start of the window", "window", _shown(study, start), data_pair=[None, end]
        ),
        widgets.number_box(
            Control.WINDOW_END, "End of the window", "window", _shown(study, end), data_pair=[start, None]
        ),
    ]
    return [
        html.Div([box("window-title", title, "label"), reset], className="field-head"),
        widgets.bound(handles, "window", "Time window"),
        html.Div(ends, className="window-ends"),
    ]


def _shown(clock: Clock, time: float) -> str:
    return clock.bare(time, 2).replace("−", "-")


def _advanced(state: State) -> list[Component]:
    model, study = state.settings.model, state.settings.study
    threshold = _labelled(Control.THRESHOLD, "Threshold for R²", "threshold", study.threshold)
    used = state.analysis.fit.model if state.analysis else model
    rules = {"share": "Variance", "aic": "AIC", "bic": "BIC"}
    controls = {
        "basis_size": tuners.tuner(state, "basis_size"),
        "noise": widgets.segments(
            "Noise over time",
            "noise",
            {"constant": "Constant", "changing": "Changing"},
            used.noise or "constant",
        ),
        "knots": widgets.segments(
            "Knots", "knots", {"even": "Even", "log": "By the design"}, used.knots or "even"
        ),
        "paths": widgets.switch("Smooth each path by itself", "paths", bool(used.paths)),
        "kernel": widgets.segments(
            "Kernel", "kernel", {"gaussian": "Gaussian", "epanechnikov": "Epanechnikov"}, model.kernel
        ),
        "tuning": widgets.segments(
            "Automatic bandwidths by", "tuning", {"cv": "Cross-validation", "gcv": "GCV"}, model.tuning
        ),
        "k_rule": widgets.segments("Automatic K by", "k_rule", rules, model.k_rule, ("k", "share")),
        "share": _labelled(
            Control.SHARE, "Share of variance for K", "share", model.share, reset=("k", "k_rule")
        ),
    }
    kinds = {"off": "Off", "pointwise": "Pointwise", "simultaneous": "Simultaneous"}
    bands = widgets.segments("Bands by resampling", "bands", kinds, study.bands)
    linear = widgets.switch("A linear axis for logged values", "own_scale", study.own_scale)
    holding = bool(state.data and state.data.reading.hold)
    options = [name for name in ESTIMATORS[state.method].options if holding or name != "paths"]
    return [
        box("method-advice", _advice(state), "caption"),
        widgets.switch("Overlay the other method", "overlay", study.overlay),
        box("axis", linear if state.data and state.data.reading.log else None),
        bands,
        threshold,
        *(controls[name] for name in options),
    ]


def _labelled(
    control: Control, label: str, setting: str, value: float | None, reset: Sequence[str] = ()
) -> html.Div:
    entry = widgets.number_box(control, label, setting, "" if value is None else f"{value:g}", reset=reset)
    return html.Div(
        [html.Label(label, htmlFor=control, className="label"), entry], className="field field-head"
    )
