"""The controls that stay in view: the data, the sliders, the cursor and the subject."""

import math
from collections.abc import Sequence

from dash import dcc, html
from dash.development.base_component import Component

from edyn_core.base.wording import Clock
from edyn_core.data.examples import EXAMPLES
from edyn_core.data.observations import Observations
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
    """Return why the data chose this method, or else what the method is good for."""
    reason = notices.on_method(state.analysis) if state.analysis else None
    return reason or ESTIMATORS[state.method].advice


def _dataset(state: State, uploads: Sequence[Upload]) -> list[Component]:
    current = state.settings.dataset
    uploaded = {upload.id: f"{upload.name} ({upload.created:%d %b %Y})" for upload in uploads}
    options = uploaded | {name: example.title for name, example in EXAMPLES.items()}
    if current not in options and state.table:
        options = {current: f"{state.table.name} (shared with you)"} | options
    subset = auctions.chooser(state)
    if state.table and state.data:
        subset += columns.measure(state.table, state.data.reading)
    return [
        widgets.select(Control.DATASET, "Data", "dataset", options, current if current in options else None),
        box("subset", subset),
        box("dataset-extras", _dataset_extras(state, is_owner=current in uploaded)),
    ]


def _dataset_extras(state: State, *, is_owner: bool) -> list[Component]:
    current = state.settings.dataset
    extras: list[Component] = []
    if is_owner:
        extras.append(html.Button("Delete this upload", className="link", **attributes(data_delete=current)))
    if example := EXAMPLES.get(current):
        if example.truth:
            extras.append(widgets.switch("Show the true curves", "truth", state.settings.view.truth))
        if example.credit:
            extras.append(html.P(example.credit, className="caption"))
    return extras


def _whole_study(data: Observations | None) -> Clock:
    """Return the clock of all the time that a window could take in. It always has some length."""
    if not data:
        return Clock(0.0, 1.0, "")
    first, last = float(data.time.min()), float(data.time.max())
    if data.span:
        span_start, span_end = data.span
        first, last = min(first, span_start), max(last, span_end)
    return Clock(first, last if last > first else first + 1, data.labels.unit)


def _window(state: State) -> list[Component]:
    study = _whole_study(state.data)
    step = study.step
    # The slider runs between whole steps. Rounding removes the error of the multiplication.
    low = round(math.floor(study.start / step) * step, 14)
    high = round(math.ceil(study.end / step) * step, 14)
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
        disabled=state.data is None,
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
    """Return a time as it is typed into a box."""
    return clock.bare(time, 2).replace("−", "-")


def _advanced(state: State) -> list[Component]:
    study = state.settings.study
    kinds = {"off": "Off", "pointwise": "Pointwise", "simultaneous": "Simultaneous"}
    linear_axis = None
    if state.data and state.data.reading.log:
        linear_axis = widgets.switch("A linear axis for logged values", "own_scale", study.own_scale)
    return [
        box("method-advice", _advice(state), "caption"),
        widgets.switch("Overlay the other method", "overlay", study.overlay),
        box("axis", linear_axis),
        widgets.segments("Bands by resampling", "bands", kinds, study.bands),
        _labelled(Control.THRESHOLD, "Threshold for R²", "threshold", study.threshold),
        *_method_options(state),
    ]


def _method_options(state: State) -> list[Component]:
    """Return the controls of the options that the present method has."""
    model = state.settings.model
    used = state.analysis.fit.model if state.analysis else model
    noises = {"constant": "Constant", "changing": "Changing"}
    knots = {"even": "Even", "log": "By the design"}
    kernels = {"gaussian": "Gaussian", "epanechnikov": "Epanechnikov"}
    tunings = {"cv": "Cross-validation", "gcv": "GCV"}
    rules = {"share": "Variance", "aic": "AIC", "bic": "BIC"}
    controls = {
        "basis_size": tuners.tuner(state, "basis_size"),
        "noise": widgets.segments("Noise over time", "noise", noises, used.noise or "constant"),
        "knots": widgets.segments("Knots", "knots", knots, used.knots or "even"),
        "paths": widgets.switch("Smooth each path by itself", "paths", bool(used.paths)),
        "kernel": widgets.segments("Kernel", "kernel", kernels, model.kernel),
        "tuning": widgets.segments("Automatic bandwidths by", "tuning", tunings, model.tuning),
        "k_rule": widgets.segments("Automatic K by", "k_rule", rules, model.k_rule, reset=("k", "share")),
        "share": _labelled(
            Control.SHARE, "Share of variance for K", "share", model.share, reset=("k", "k_rule")
        ),
    }
    step_valued = state.data is not None and state.data.reading.hold
    return [controls[name] for name in ESTIMATORS[state.method].options if step_valued or name != "paths"]


def _labelled(
    control: Control, label: str, setting: str, value: float | None, reset: Sequence[str] = ()
) -> html.Div:
    number_box = widgets.number_box(
        control, label, setting, "" if value is None else f"{value:g}", reset=reset
    )
    return html.Div(
        [html.Label(label, htmlFor=control, className="label"), number_box], className="field field-head"
    )
