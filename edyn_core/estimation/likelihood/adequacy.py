"""The automatic choices, made more flexible where the fit that they give contradicts the table.

The marginal likelihood judges levels. It can prefer a fit that takes shocks for noise, whose R² is then far
above what the visits show, or one with too few splines for a mean that moves from visit to visit.
"""

from dataclasses import replace

from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.agreement import mean_misses, r2_misses, sd_misses
from edyn_core.estimation.components import Components
from edyn_core.estimation.likelihood.moments import automatic_k, moments
from edyn_core.estimation.likelihood.standardisation import Standardisation
from edyn_core.estimation.likelihood.tuning import SIZES, STEP, Tuning, largest_size, tune
from edyn_core.estimation.model import Rules
from edyn_core.estimation.schedule import Schedule, on_grid, schedule_of, speed_support

_STEPS = (0, 1, 2, 3, 5)  # of less smoothness, that are tried: a limit on time
_GRID = 101  # times at which a fit is judged, whatever grid the model asks for


@cached_for_any_name
def adequate_tuning(data: Observations, scale: Standardisation, rules: Rules) -> Tuning:
    """Return the first choice that agrees with the visits, or else one that at least halves the misses."""
    tuning = tune(data, scale)
    if not rules.agree_with_visits:
        return tuning
    schedule = schedule_of(data)
    if schedule is None:
        return tuning
    tuning = _with_enough_splines(data, scale, rules, tuning, schedule)
    return _with_less_smoothing(data, scale, rules, tuning)


def _with_enough_splines(
    data: Observations, scale: Standardisation, rules: Rules, tuning: Tuning, schedule: Schedule
) -> Tuning:
    """Return the tuning with more splines than visits, or as many as can be, if the mean misses a visit's."""
    size, visits = int(tuning.basis_size.value), len(schedule.times)
    larger = [more for more in SIZES if size < more <= largest_size(data)]
    if not larger or size > visits:
        return tuning
    curves, noise_var = _fitted(data, scale, size, tuning.smoothness.value, rules)
    if not mean_misses(curves, noise_var, data).any():
        return tuning
    size = next((more for more in larger if more > visits), max(larger))
    how = "the table: with fewer, the mean would miss that of some visit"
    return replace(tuning, basis_size=replace(tuning.basis_size, value=size, how=how))


def _with_less_smoothing(data: Observations, scale: Standardisation, rules: Rules, tuning: Tuning) -> Tuning:
    """Return the tuning at the smoothness with the fewest misses, if that at least halves them."""
    size, smoothness = int(tuning.basis_size.value), tuning.smoothness.value
    misses = {}
    for steps in _STEPS:
        lighter = round(smoothness - steps * STEP, 1)
        if lighter < tuning.smoothness.low:
            break
        curves, noise_var = _fitted(data, scale, size, lighter, rules)
        misses[lighter] = _misses(curves, noise_var, data, scale)
        if misses[lighter] == 0:
            break
    best = min(misses, key=lambda tried: misses[tried])
    if best == smoothness or misses[best] > misses[smoothness] / 2:
        return tuning
    how = "the table: with more, R² or the spread would be far from what the visits give"
    return replace(tuning, smoothness=replace(tuning.smoothness, value=best, how=how))


def _fitted(
    data: Observations, scale: Standardisation, size: int, smoothness: float, rules: Rules
) -> tuple[Components, float]:
    """Return the components at the automatic K, and σ², in the data's units."""
    fit = moments(data, scale, size, smoothness, rules)
    curves = replace(fit.components(scale, _GRID, rules), noise_shape=tuple(scale.noise_on_grid(_GRID)))
    return curves.first(int(automatic_k(curves).value)), fit.at.noise_var * scale.spread**2


def _misses(curves: Components, noise_var: float, data: Observations, scale: Standardisation) -> float:
    """Return the share of the times at which R² misses, plus that of the visits at which the spread does."""
    seen = on_grid(curves.t, speed_support(data, scale.window).seen)
    # Where the values are mostly noise, their own R² is near 0 whatever the truth.
    mostly_signal = curves.var_x > noise_var * curves.relative_noise(curves.t)
    return float((r2_misses(curves, data) & seen & mostly_signal).mean() + sd_misses(curves, data).mean())
