"""Automatic bandwidths: the best of a ladder of candidates, widened for derivatives."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.design import Window
from edyn_core.estimation.local.binning import Axis
from edyn_core.estimation.local.criteria import CrossValidation, Gcv
from edyn_core.estimation.local.stages import pooled
from edyn_core.estimation.local.steps import stated_bandwidths
from edyn_core.estimation.local.support import bandwidth_range
from edyn_core.estimation.model import BANDWIDTHS, WIDTH, Choice, Kernel, Tuning, at_end
from edyn_core.estimation.sampling import sampling_of

_NODES, _CANDIDATES = 101, 14  # limits on time
# Rule of thumb, of the window. A wider fit is nearly one plane, which has two components and decides R² by
# itself.
_WIDEST = 0.25
# With n subjects the best bandwidth of a curve shrinks as n^(−1/5) and that of its slope as n^(−1/7).
_SLOPE_POWER = 1 / 5 - 1 / 7
# Both surfaces serve derivatives, and equation (3) divides one by an eigenvalue of the other. If they
# are smoothed differently, the difference passes for drift. So both are widened, nearly alike.
# The factors were set on simulated processes.
_COV_FACTOR, _COV_DERIV_FACTOR = 1.2, 1.3
_TITLES = {
    "cv": ("held-out squared error", "held-out squared error of changes", "held-out −2 log likelihood"),
    "gcv": ("GCV score of the mean", "GCV score of the mean", "GCV score of the covariance"),
}


@cached_for_any_name
def automatic_bandwidths(
    data: Observations, window: Window, kernel: Kernel, tuning: Tuning
) -> dict[str, Choice]:
    """Return all four. The covariance is tuned about the automatic mean, so none depends on a given one."""
    ranges = {field: bandwidth_range(pooled(data, window), kernel, field) for field in BANDWIDTHS}
    if sampling_of(data).step_valued:
        return stated_bandwidths(data, window, kernel, ranges)
    axis = Axis.of(data, window, _NODES)
    judge = CrossValidation(data, axis, kernel) if tuning == "cv" else Gcv(data, axis, kernel)
    length = axis.length

    def best(field: str, score: Callable[[float], float], title: str) -> Choice:
        low, high = ranges[field]
        least = max(low, WIDTH[kernel] * axis.resolution)
        ladder = np.geomspace(least, max(_WIDEST * WIDTH[kernel], 1.5 * least), _CANDIDATES)
        scores = np.array([score(h) for h in ladder])
        tied = scores <= scores.min() + 1e-9 * abs(scores.min())
        h = float(ladder[tied].max())
        how = judge.how + at_end(h, ladder)
        return Choice(h * length, low * length, high * length, how, title, ladder * length, scores)

    def widened(field: str, choice: Choice, factor: float) -> Choice:
        low, high = (bound * length for bound in ranges[field])
        h = factor * choice.value
        how = f"{choice.how}, widened {factor:.2f} times for derivatives"
        if h < low:
            h = low
            how = "the design, as the smallest that it supports"
        candidates = factor * choice.candidates
        return replace(choice, value=h, low=low, high=max(high, h), how=how, candidates=candidates)

    mean_title, changes_title, cov_title = _TITLES[tuning]
    mean = best("h_mean", judge.mean, mean_title)
    changes = best("h_mean_deriv", judge.mean_deriv, changes_title)
    cov = best("h_cov", lambda h: judge.covariance(h, mean.value / length), cov_title)
    return {
        "h_mean": mean,
        "h_mean_deriv": widened("h_mean_deriv", changes, len(data.subjects) ** _SLOPE_POWER),
        "h_cov": widened("h_cov", cov, _COV_FACTOR),
        "h_cov_deriv": widened("h_cov_deriv", cov, _COV_DERIV_FACTOR),
    }
