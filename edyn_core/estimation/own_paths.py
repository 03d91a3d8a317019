"""The speed of step-valued data, from each subject's own steps.

K components overshoot around a jump, so they can show a price falling while it climbs. Here each step is
spread over time by a kernel, so the speed has the sign of the steps.
"""

import numpy as np

from edyn_core.base.arrays import Ints
from edyn_core.data.step_functions import values_at
from edyn_core.estimation.model import WIDTH
from edyn_core.estimation.result import Fit, SubjectCurves

_TIMES = 601  # at which the steps are looked for; a rule of thumb, far finer than any bandwidth
_USUAL_SCALE = 0.1  # of the window, as for the automatic bandwidth


def scale_of(fit: Fit) -> float:
    """Return the standard deviation of the kernel."""
    if fit.model.method == "local" and fit.model.h_cov:
        return fit.model.h_cov / WIDTH[fit.model.kernel]
    return _USUAL_SCALE * float(np.ptp(fit.t))


def own_paths(fit: Fit, rows: Ints) -> SubjectCurves:
    """Return the values of ``subjects[rows]``, their speed, and the drift that equation (6) leaves of it."""
    data = fit.data.take(rows)
    times = np.linspace(*fit.window, _TIMES)
    values = values_at(data, times)
    middles = (times[1:] + times[:-1]) / 2
    kernel = np.exp(-0.5 * ((middles[:, None] - fit.t) / scale_of(fit)) ** 2)
    kernel /= kernel.sum(axis=0)
    speed = np.nan_to_num(np.diff(values)) @ kernel / (times[1] - times[0])
    above_mean = np.nan_to_num(values[:, 1:] - np.interp(middles, fit.t, fit.mean)) @ kernel
    drift = speed - fit.mean_deriv - fit.slope * above_mean
    return SubjectCurves(values_at(data, fit.t), speed, drift)
