"""The sliders of settings that have an automatic value: bandwidths, smoothness and K."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from dash import html
from dash.development.base_component import Component

from edyn_core.base.wording import number
from edyn_core.estimation.model import BANDWIDTHS, Choice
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
    number_box: Control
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
    """Return a slider, a box for an exact value, and a button that shows and restores the automatic value."""
    spec = TUNERS[name]
    choice = state.choices.get(name)
    given = getattr(state.settings.model, name)
    if state.analysis:
        value = getattr(state.analysis.fit.model, name)
    elif given is None and choice:
        value = choice.value
    else:
        value = given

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
        widgets.number_box(spec.number_box, TITLES[name], name, _as_typed(value)),
    ]
    return box(
        f"tuner-{name}", [html.Div(head, className="field-head"), _slider(name, choice, value)], "tuner"
    )


def _slider(name: str, choice: Choice | None, value: float) -> html.Div:
    """Return the slider over the range of the choice, in decades for a bandwidth. Without one it is off."""
    spec = TUNERS[name]
    log = name in BANDWIDTHS

    def in_steps(setting: float) -> float:
        return (math.log10(setting) if log else setting) / spec.step

    def position(steps: int) -> float:
        return round(steps * spec.step, 2)

    if choice:
        # The browser rounds a bandwidth to three digits, which must not take it below the range.
        first = math.ceil(in_steps(choice.low * 1.005 if log else choice.low))
        last = max(math.floor(in_steps(choice.high)), first + 1)
        current = round(in_steps(value))
    else:
        first, last, current = 0, 1, 0
    handle = widgets.slider(
        spec.slider,
        low=position(first),
        high=position(last),
        step=spec.step,
        value=position(current),
        updatemode="drag",
        disabled=choice is None,
    )
    return widgets.bound(handle, name, TITLES[name], data_log=True if log else None)


def _as_typed(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.0f}" if value >= 1000 else f"{value:.3g}"
