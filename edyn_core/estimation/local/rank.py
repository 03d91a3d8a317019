"""The automatic number of components."""

import numpy as np

from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.model import Choice, KRule


def automatic_k(components: Components, data: Observations, rule: KRule, share: float | None) -> Choice:
    shares = np.cumsum(components.fve)
    k = min(int(np.searchsorted(shares, share or 0.99)) + 1, components.k)
    return Choice(
        k, 1, components.k, "variance share", "share of variance", np.arange(1.0, components.k + 1), shares
    )
