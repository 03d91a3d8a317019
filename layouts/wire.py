"""Components and figures as JSON. NaN becomes null, which Plotly draws as a gap."""

from typing import Any

import numpy as np
import orjson
from dash import html
from dash.development.base_component import Component

from edyn_core.base.arrays import rounded

_LARGE = 1000  # rule of thumb: an array with more numbers is worth rounding
_NO_PROPS = frozenset(vars(html.Div())) - {"children"}  # the attributes that Dash keeps for itself


def to_json(value: Any) -> str:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_NON_STR_KEYS).decode()


def _plain(value: Any) -> Any:
    """Return a component or an array as what JSON can write."""
    if isinstance(value, Component):
        # As `to_plotly_json`, which tries every prop that the component might have had.
        props = {name: prop for name, prop in vars(value).items() if name not in _NO_PROPS}
        return {"props": props, "type": value._type, "namespace": value._namespace}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.size > _LARGE:
        # A millionth of the range is far below a pixel, and halves what is sent.
        finite = value[np.isfinite(value)]
        value = rounded(value, np.ptp(finite) if finite.size else 0, 6)
    return value.tolist()
