"""The automatic choices, made more flexible where the fit that they give contradicts the table.

The marginal likelihood judges levels. It can prefer a fit that takes shocks for noise, whose R² is then far
above what the visits show, or one with too few splines for a mean that moves from visit to visit.
"""

from dataclasses import replace

from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.agreement import mean_misses, r2_misses
from edyn_core.estimation.components import Components
from edyn_core.estimation.design import subsample
from edyn_core.estimation.likelihood.moments import automatic_k, moments
from edyn_core.estimation.likelihood.tuning import SIZES, STEP, Tuning, largest_size, tune
from edyn_core.estimation.likelihood.units import Units
from edyn_core.estimation.model import Rules
from edyn_core.estimation.schedule import on_grid, schedule_of, speed_support

_MOST_STEPS = 3  # of less smoothness: a limit on time
_GRID = 101


@cached_for_any_name
def adequate_tuning(data: Observations, scale: Units, rules: Rules) -> Tuning:
    """Return the first choice that agrees with the visits, or the likelihood's own if none does."""
    tuning, few = tune(data, scale), subsample(data)
    if not (rules.agree_with_visits and (schedule := schedule_of(few))):
        return tuning
    size, smoothness = int(tuning.basis_size.value), tuning.smoothness.value

    def fitted(size: int, smoothness: float) -> tuple[Components, float]:
        fit = moments(data, scale, size, smoothness, rules)
        noise = scale.noise_on_grid(_GRID)
        curves = replace(fit.components(scale, _GRID, rules), noise_shape=tuple(noise))
        return curves.first(int(automatic_k(curves).value)), fit.at.noise_var * scale.spread**2

    enough = next((more for more in SIZES if len(schedule.times) < more <= largest_size(data)), size)
    if enough > size and mean_misses(*fitted(size, smoothness), data).any():
        size, how = enough, "the table: with fewer, the mean would miss that of some visit"
        tuning = replace(tuning, basis_size=replace(tuning.basis_size, value=size, how=how))

    seen = speed_support(data, scale.window).seen
    for steps in range(_MOST_STEPS + 1):
        lighter = round(smoothness - steps * STEP, 1)
        if lighter < tuning.smoothness.low:
            break
        curves = fitted(size, lighter)[0]
        if r2_misses(curves, data)[on_grid(curves.t, seen)].any():
            continue
        if steps:
            how = "the table: with more, R² would be far above what nearby visits give"
            tuning = replace(tuning, smoothness=replace(tuning.smoothness, value=lighter, how=how))
        break
    return tuning
