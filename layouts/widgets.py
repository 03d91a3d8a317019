"""Controls. Each says in ``data-`` attributes which settings it changes; assets/controls.js obeys.

Whatever changes between two scenes needs an id: the browser patches the page by id, and
rebuilds the nearest ancestor that has one when anything else differs.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from edyn_core.base.wording import Clock
from edyn_core.data.reading import LONGEST_NAME
from layouts.ids import Control

Changes = Mapping[str, Any]  # setting → new value; None returns it to automatic
_LONG_LIST = 8  # rule of thumb: a list with more options gets a search box


def attributes(**values: Any) -> dict[str, Any]:
    """Return ``aria_label="x"`` as ``aria-label="x"``, with other values as JSON. None is left out."""
    return {
        name.replace("_", "-"): value if isinstance(value, str) else json.dumps(value)
        for name, value in values.items()
        if value is not None
    }


def box(id: str, children: Any, class_name: str = "", **props: Any) -> html.Div:
    """Return a container that can be patched, and that does not report clicks to Dash."""
    return html.Div(children, id=id, className=class_name, disable_n_clicks=True, **props)


def action(label: Any, changes: Changes, class_name: str = "button", **props: Any) -> html.Button:
    """Return a button that makes these changes to the settings."""
    return html.Button(
        label, className=class_name, disable_n_clicks=True, **attributes(data_set=dict(changes)), **props
    )


def cleared(settings: Iterable[str]) -> dict[str, None]:
    """Return the changes that make these settings automatic."""
    return dict.fromkeys(settings)


def switch(label: str, setting: str, on: bool, reset: Iterable[str] = ()) -> html.Button:
    changes = cleared(reset) | {setting: not on}
    return action(
        label, changes, "switch", id=f"switch-{setting}", role="switch", **attributes(aria_checked=on)
    )


def segments(
    label: str,
    setting: str,
    options: Mapping[Any, str],
    value: Any,
    reset: Iterable[str] = (),
    prefix: str = "",
) -> html.Div:
    """Return a row of buttons of which one is pressed."""
    buttons = [
        action(
            text,
            {} if option == value else cleared(reset) | {setting: option},
            "segment",
            id=f"{prefix or setting}-{option}",
            **attributes(aria_pressed=option == value),
        )
        for option, text in options.items()
    ]
    row = html.Div(buttons, className="segments", role="group", **attributes(aria_label=label))
    return box(f"choose-{setting}", [html.Span(label, className="label"), row], "field interactive")


def bound(component: Any, setting: str, label: str, reset: Iterable[str] = (), **data: Any) -> html.Div:
    """Return a Dash control tied to a setting. `reset` names the settings that a change makes meaningless."""
    return box(
        f"{component.id}-binding",
        component,
        "binding",
        **attributes(data_setting=setting, data_label=label, data_reset=list(reset) or None, **data),
    )


def select(
    control: Control,
    label: str,
    setting: str,
    options: Mapping[str, str],
    value: str | Sequence[str] | None,
    reset: Iterable[str] = (),
    **props: Any,
) -> html.Div:
    dropdown = dcc.Dropdown(
        id=control,
        options=option_list(options),
        value=value,
        maxHeight=320,
        **{"clearable": False, "searchable": len(options) > _LONG_LIST, **props},
    )
    caption = html.Label(
        label, id=f"{control}-label", htmlFor=control, className="label", disable_n_clicks=True
    )
    return box(f"{control}-field", [caption, bound(dropdown, setting, label, reset)], "field interactive")


def option_list(options: Mapping[str, str]) -> Any:
    return [{"value": value, "label": label} for value, label in options.items()]


def number_box(control: Control, label: str, setting: str, value: str, **data: Any) -> html.Div:
    """Return a box for a number. It takes any text, so that the server can explain what is wrong with it."""
    text_input = dcc.Input(id=control, value=value, debounce=True, className="number", placeholder="auto")
    return bound(text_input, setting, label, **data)


def text_box(control: Control, label: str, setting: str, value: str, hint: str) -> html.Div:
    text_input = dcc.Input(id=control, value=value, debounce=True, placeholder=hint, maxLength=LONGEST_NAME)
    caption = html.Label(label, htmlFor=control, className="label", disable_n_clicks=True)
    return box(f"{control}-field", [caption, bound(text_input, setting, label)], "field interactive")


def slider(control: Control, low: float, high: float, step: float, value: float, **props: Any) -> dcc.Slider:
    options: dict[str, Any] = {"marks": None, "allow_direct_input": False, "included": False, **props}
    return dcc.Slider(id=control, min=low, max=high, step=step, value=min(max(value, low), high), **options)


def time_slider(
    control: Control,
    label: str,
    setting: str,
    clock: Clock,
    time: float,
    *extras: Component,
    shown: float | None = None,
    **props: Any,
) -> html.Div:
    """Return a slider over the window, with its handle at `time`. Its readout says `shown`, if given."""
    first, last = clock.ticks[[0, -1]].tolist()
    handle = slider(control, first, last, clock.step, time, **props)
    head = [
        html.Span(label, className="label"),
        box(f"{control}-readout", clock.at(time if shown is None else shown, 1), "readout"),
        *extras,
    ]
    return box(
        f"{control}-field",
        [html.Div(head, className="field-head"), bound(handle, setting, label)],
        "field time-slider interactive",
    )
