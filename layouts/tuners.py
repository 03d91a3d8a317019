"""The sliders of settings that have an automatic value: bandwidths, smoothness and K."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from dash import html
from dash.development.base_component import Component

from edyn_core.base.wording import number
from edyn_core.estimation.model import BANDWIDTHS
from edyn_core.estimation.registry import ESTIMATORS
from edyn_core.figures.checks import TITLES
from layouts import widgets
from layouts.ids import Control
from layouts.state import State
from layouts.widgets import attributes, box


@dataclass(frozen=True)
class Tuner:
    label: str
    slider: Control
    entry: Control
    step: float  # for a bandwidth, in decades


TUNERS: Mapping[str, Tuner] = {
    "h_mean": Tuner("Mean", Control.H_MEAN, Control.H_MEAN_BOX, 0.02),
    "h_mean_deriv": Tuner("Mean derivative", Control.H_MEAN_DERIV, Control.H_MEAN_DERIV_BOX, 0.02),
    "h_cov": Tuner("Covariance", Control.H_COV, Control.H_COV_BOX, 0.02),
    "h_cov_deriv": Tuner("Cov. derivative", Control.H_COV_DERIV, Control.H_COV_DERIV_BOX, 0.02),
    "smoothness": Tuner("Smoothness", Control.SMOOTHNESS, Control.SMOOTHNESS_BOX, 0.1),
    "basis_size": Tuner("Splines", Control.BASIS_SIZE, Control.BASIS_SIZE_BOX, 1),
    "k": Tuner("Components K", Control.K, Control.K_BOX, 1),
}


def build(state: State) -> list[Component]:
    """Return the choice of the method, and below it that method's sliders."""
    names = ESTIMATORS[state.method].smoothing
    titles = {name: estimator.title for name, estimator in ESTIMATORS.items()}
    method = widgets.segments("Method", "method", titles, state.method, ("k", "overlay_k", "flip"))
    smoothing: list[Component] = [tuner(state, name) for name in names]
    if names == BANDWIDTHS:
        unit = state.data.labels.unit if state.data else ""
        smoothing.insert(0, box("bandwidths-title", f"Bandwidths, {unit}" if unit else "Bandwidths", "label"))
    return [method, box("smoothing", smoothing), tuner(state, "k")]


def tuner(state: State, name: str) -> html.Div:
    """A slider, a box for an exact value, and a button that shows the automatic value and returns to it."""
    spec, choice, log = TUNERS[name], state.choices.get(name), name in BANDWIDTHS
    given = getattr(state.settings.model, name)
    if state.analysis:
        value = getattr(state.analysis.fit.model, name)
    else:
        value = choice.value if given is None and choice else given

    def position(setting: float) -> float:
        return (math.log10(setting) if log else setting) / spec.step

    if choice:
        # The browser rounds a bandwidth to three digits, which must not take it below the range.
        low = math.ceil(position(choice.low * 1.005 if log else choice.low))
        high = math.floor(position(choice.high))
        stops = (low, max(high, low + 1), 1, round(position(value)))
    else:
        stops = (0, 1, 1, 0)
    first, last, step, current = (round(stop * spec.step, 2) for stop in stops)
    handle = widgets.slider(
        spec.slider, first, last, step, current, updatemode="drag", disabled=choice is None
    )

    text = "" if value is None else f"{value:.0f}" if value >= 1000 else f"{value:.3g}"
    automatic = f"auto {number(choice.value)}" if choice else "auto"
    reset = widgets.action(
        automatic,
        {name: None},
        "auto",
        id=f"auto-{name}",
        disabled=given is None,
        title=f"Chosen by {choice.how}" if choice else "",
        **attributes(aria_label=f"{TITLES[name]}: return to {automatic}"),
    )
    head = [
        html.Span(spec.label, className="name"),
        reset,
        widgets.number_box(spec.entry, TITLES[name], name, text),
    ]
    return box(
        f"tuner-{name}",
        [
            html.Div(head, className="field-head"),
            widgets.bound(handle, name, TITLES[name], data_log=log or None),
        ],
        "tuner",
    )
