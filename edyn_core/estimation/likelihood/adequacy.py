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
from edyn_core.estimation.likelihood.tuning import SIZES, STEP, Tuning, largest_size, tune
from edyn_core.estimation.likelihood.units import Units
from edyn_core.estimation.model import Rules
from edyn_core.estimation.schedule import on_grid, schedule_of, speed_support

_STEPS = (0, 1, 2, 3, 5)  # of less smoothness, that are tried: a limit on time
_GRID = 101


@cached_for_any_name
def adequate_tuning(data: Observations, scale: Units, rules: Rules) -> Tuning:
    """Return the first choice that agrees with the visits, or else one that at least halves the misses."""
    tuning = tune(data, scale)
    if not (rules.agree_with_visits and (schedule := schedule_of(data))):
        return tuning
    size, smoothness = int(tuning.basis_size.value), tuning.smoothness.value

    def fitted(size: int, smoothness: float) -> tuple[Components, float]:
        fit = moments(data, scale, size, smoothness, rules)
        noise = scale.noise_on_grid(_GRID)
        curves = replace(fit.components(scale, _GRID, rules), noise_shape=tuple(noise))
        return curves.first(int(automatic_k(curves).value)), fit.at.noise_var * scale.spread**2

    sizes = [more for more in SIZES if size < more <= largest_size(data)]
    if sizes and size <= len(schedule.times) and mean_misses(*fitted(size, smoothness), data).any():
        size = next((more for more in sizes if more > len(schedule.times)), sizes[-1])
        how = "the table: with fewer, the mean would miss that of some visit"
        tuning = replace(tuning, basis_size=replace(tuning.basis_size, value=size, how=how))

    seen, misses = speed_support(data, scale.window).seen, {}
    for steps in _STEPS:
        if (lighter := round(smoothness - steps * STEP, 1)) < tuning.smoothness.low:
            break
        curves, noise_var = fitted(size, lighter)
        # Where the values are mostly noise, their own R² is near 0 whatever the truth.
        judged = on_grid(curves.t, seen) & (curves.var_x > noise_var * curves.relative_noise(curves.t))
        misses[lighter] = (r2_misses(curves, data) & judged).mean() + sd_misses(curves, data).mean()
        if not misses[lighter]:
            break
    if (best := min(misses, key=misses.__getitem__)) == smoothness or misses[best] > misses[smoothness] / 2:
        return tuning
    how = "the table: with more, R² or the spread would be far from what the visits give"
    return replace(tuning, smoothness=replace(tuning.smoothness, value=best, how=how))
