"""β and R² under neighbouring smoothness and K."""

from dataclasses import dataclass

from edyn_core.arrays import Floats
from edyn_core.cache import cached
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.model import BANDWIDTHS, Model
from edyn_core.estimation.result import Fit

_BANDWIDTH_FACTOR = 1.5
_SMOOTHNESS_STEP = 1.5  # stretches the penalty's length scale about 1.5 times
_SMOOTHING = {-1: "less smoothing", 0: "same smoothing", 1: "more smoothing"}


@dataclass(frozen=True, eq=False)
class Variant:
    label: str
    k: int
    beta: Floats
    r2: Floats


@dataclass(frozen=True, eq=False)
class Sensitivity:
    variants: tuple[Variant, ...]  # the fit's own settings are among them, unless K = 1
    skipped: tuple[str, ...]  # each a label with the reason


@cached(0.01)
def sensitivity(fit: Fit) -> Sensitivity:
    """Three degrees of smoothing by K − 1, K and K + 1. K = 1 is left out, because it forces R² = 1."""
    variants, skipped = [], []
    for step, smoothing in _SMOOTHING.items():
        for k in range(max(fit.k - 1, 2), fit.k + 2):
            label = f"K = {k}, {smoothing}"
            try:
                other = fit_model(fit.source, _smoothed(fit.model, step).replace(k=k))
            except DataError:
                skipped.append(f"{label} (the data do not support it)")
                continue
            if other.k == k:
                variants.append(Variant(label, k, other.beta, other.r2))
            else:
                skipped.append(f"{label} (the data hold fewer components)")
    return Sensitivity(tuple(variants), tuple(skipped))


def _smoothed(model: Model, step: int) -> Model:
    if model.smoothness is not None and model.method == "likelihood":
        return model.replace(smoothness=round(model.smoothness + step * _SMOOTHNESS_STEP, 10))
    return model.replace(**{name: getattr(model, name) * _BANDWIDTH_FACTOR**step for name in BANDWIDTHS})
