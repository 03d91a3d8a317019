"""Keeping eigenfunctions the same way up while a slider moves.

Any rule for the sign that looks at one fit alone has a boundary at which the curve jumps. So the
page hands back a sketch of the eigenfunctions on screen, and the next fit reverses those that would
oppose it. The reversals go into `Model.flip`, and so into the link and the exports.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.model import MAX_K
from edyn_core.estimation.result import Fit

_SKETCH_POINTS = 25  # rule of thumb: enough for the sign of an inner product
Sketch = Mapping[str, Sequence[float]]
# The eigenfunctions of X, of the drift Z and of the derivative X′, by their letters in `Model.flip`.
_FAMILIES: Mapping[str, Callable[[Fit], Floats]] = {
    "x": lambda fit: fit.eigenfunctions,
    "z": lambda fit: fit.drift_modes.eigenfunctions,
    "d": lambda fit: fit.deriv_modes.eigenfunctions,
}


def sketch(fit: Fit, letters: Iterable[str] = "xzd") -> dict[str, list[float]]:
    """Return the eigenfunctions of these families at a few even times, under their names in `Model.flip`."""
    rows = np.linspace(0, len(fit.t) - 1, _SKETCH_POINTS).round().astype(int)
    return {
        f"{letter}{k + 1}": function[rows].tolist()
        for letter in letters
        for k, function in enumerate(_FAMILIES[letter](fit).T[:MAX_K])
    }


def steady(fit: Fit, before: Sketch) -> tuple[str, ...]:
    """Return the `flip` under which this fit's eigenfunctions point the same way as those sketched before."""
    now = sketch(fit, _FAMILIES.keys() & {name[:1] for name in before})
    opposed = {name for name in now if name in before and np.dot(now[name], before[name]) < 0}
    return tuple(sorted(opposed.symmetric_difference(fit.model.flip)))
