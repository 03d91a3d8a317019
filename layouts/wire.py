"""Components and figures as JSON. NaN becomes null, which Plotly draws as a gap."""

from typing import Any

import numpy as np
import orjson
from dash.development.base_component import Component

_LARGE = 1000


def to_json(value: Any) -> str:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_NON_STR_KEYS).decode()


def _plain(value: Any) -> Any:
    if isinstance(value, Component):
        return value.to_plotly_json()  # type: ignore[no-untyped-call]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.size > _LARGE:
        # A millionth of the range is far below a pixel, and halves what is sent.
        finite = value[np.isfinite(value)]
        if finite.size and (spread := np.ptp(finite)) > 0:
            value = value.round(6 - int(np.floor(np.log10(spread))))
    return value.tolist()
