"""The subjects' influence on a local fit, by leaving each out in turn.

See Efron (1982), *The Jackknife, the Bootstrap and Other Resampling Plans*, chapter 3.
"""

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.design import jackknife_groups
from edyn_core.estimation.influence import banded
from edyn_core.estimation.local.binning import Binned, NodeSums
from edyn_core.estimation.local.stages import leading, pooled, smooth, smoother
from edyn_core.estimation.model import BANDWIDTHS, MAX_K, Model
from edyn_core.uncertainty.linearisation import Linearisation

MOST_GROUPS = 60  # a limit on time: among more subjects, several are left out at a time


def influence(data: Observations, model: Model) -> Linearisation:
    """Return the `banded` curves with the jackknife's errors.

    The model's bandwidths are taken to define the curves, so there is no term for bias.
    """
    assert model.window is not None
    whole = pooled(data, model.window)
    smoothers = {field: smoother(whole.axis, model, field) for field in BANDWIDTHS}

    def fitted(sums: NodeSums) -> Components:
        return leading(smooth(sums, smoothers).components, model.k or MAX_K)

    groups = jackknife_groups(len(data.subjects), MOST_GROUPS)
    rests = (whole.without(Binned.of(data.take(group), whole.axis).sums()) for group in groups)
    without = np.array([banded(fitted(rest)) for rest in rests])
    return from_deletions(fitted(whole), data, groups, without)


def from_deletions(fit: Components, data: Observations, groups: list[Ints], without: Floats) -> Linearisation:
    """Return the influence, given the `banded` curves `without` each group of subjects in turn.

    A group goes by the name of its subject that lies furthest from the mean.
    """
    distances = np.bincount(data.owner, fit.deviations(data) ** 2)
    return Linearisation.from_sandwich(
        value=banded(fit),
        sandwich=(without.mean(axis=0) - without) * np.sqrt(1 - 1 / len(groups)),
        df=len(groups) - 1,
        subjects=data.subjects[[group[distances[group].argmax()] for group in groups]],
    )
