"""The speed of values that hold, from each subject's own steps.

K components overshoot around a jump, so they can show a price falling while it climbs. Here each step is
spread over time by a kernel, so the speed has the sign of the steps.
"""

import numpy as np

from edyn_core.base.arrays import Ints
from edyn_core.data.step_functions import values_at
from edyn_core.estimation.model import WIDTH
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
    values, middles = values_at(data, times), (times[1:] + times[:-1]) / 2
    kernel = np.exp(-0.5 * ((middles[:, None] - fit.t) / h) ** 2)
    kernel /= kernel.sum(axis=0)
    speed = np.nan_to_num(np.diff(values)) @ kernel / (times[1] - times[0])
    above = np.nan_to_num(values[:, 1:] - np.interp(middles, fit.t, fit.mean)) @ kernel
    return SubjectCurves(values_at(data, fit.t), speed, speed - fit.mean_deriv - fit.slope * above)
