"""The speed of values that hold, from each subject's own steps.

K components overshoot around a jump, so they can show a price falling while it climbs. The slope of a
local line is an average of the steps, so it has their sign.
"""

import numpy as np

from edyn_core.base.arrays import Ints
from edyn_core.data.held import values_at
from edyn_core.estimation.model import WIDTH
from edyn_core.estimation.paths import LocalLine
from edyn_core.estimation.result import Fit, SubjectCurves

_TIMES = 601  # at which the steps are looked for
_USUAL_SCALE = 0.1  # of the window, as for the automatic bandwidth


def scale_of(fit: Fit) -> float:
    """The standard deviation of the kernel."""
    h = fit.model.h_cov if fit.model.method == "local" else None
    return h / WIDTH[fit.model.kernel] if h else _USUAL_SCALE * float(np.ptp(fit.t))


def own_paths(fit: Fit, rows: Ints) -> SubjectCurves:
    """The drift is what equation (6) leaves of that speed."""
    data, (start, end), h = fit.data.take(rows), fit.window, scale_of(fit)
    times = np.linspace(start, end, _TIMES)
    values = values_at(data, times)
    first = data.value[data.offsets[:-1], None]  # nothing is known to move before a subject's first value
    values, line = np.where(np.isnan(values), first, values), LocalLine.of(times, fit.t, "gaussian", h)
    of_steps = np.maximum(-np.cumsum(line.slope, axis=1)[:, :-1], 0)  # the slope's weights, by parts
    speed = np.diff(values) @ of_steps.T
    above = (values - np.interp(times, fit.t, fit.mean)) @ line.level.T
    return SubjectCurves(values_at(data, fit.t), speed, speed - fit.mean_deriv - fit.slope * above)
