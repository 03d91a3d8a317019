"""β and R² under neighbouring smoothness and K."""

from dataclasses import dataclass

from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit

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


@cached
def sensitivity(fit: Fit) -> Sensitivity:
    """Fit again with three degrees of smoothing, each with K − 1, K and K + 1 components.

    K = 1 is left out, because it forces R² = 1.
    """
    variants, skipped = [], []
    for step, smoothing in _SMOOTHING.items():
        for k in range(max(fit.k - 1, 2), fit.k + 2):
            label = f"K = {k}, {smoothing}"
            try:
                other = fit_model(fit.source, estimator_of(fit.model).smoother(fit.model, step).replace(k=k))
            except DataError:
                skipped.append(f"{label} (the data do not support it)")
                continue
            if other.k == k:
                variants.append(Variant(label, k, other.beta, other.r2))
            else:
                skipped.append(f"{label} (the data hold fewer components)")
    return Sensitivity(tuple(variants), tuple(skipped))
