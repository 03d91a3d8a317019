"""The subjects' influence on a local fit, by leaving each out in turn."""

from dataclasses import fields, replace

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.design import jackknife_groups
from edyn_core.estimation.influence import banded
from edyn_core.estimation.local.binning import Binned
from edyn_core.estimation.local.stages import leading, pooled, smooth, smoother
from edyn_core.estimation.model import BANDWIDTHS, MAX_K, Model
from edyn_core.uncertainty.linearisation import Linearisation

MOST_GROUPS = 60  # among more subjects, several are left out at a time


def influence(data: Observations, model: Model) -> Linearisation:
    """Of the curves at the model's bandwidths, which are taken to define them: there is no term for bias."""
    assert model.window is not None
    whole, n = pooled(data, model.window), len(data.subjects)
    by, k = {field: smoother(whole.axis, model, field) for field in BANDWIDTHS}, model.k or MAX_K
    groups, without = jackknife_groups(n, MOST_GROUPS), []
    for group in groups:
        part = Binned.of(data.take(group), whole.axis).sums()
        rest = {
            f.name: getattr(whole, f.name) - getattr(part, f.name) for f in fields(whole) if f.name != "axis"
        }
        without.append(banded(leading(smooth(replace(whole, **rest), by).components, k)))
    return from_deletions(leading(smooth(whole, by).components, k), data, groups, np.array(without))


def from_deletions(fit: Components, data: Observations, groups: list[Ints], without: Floats) -> Linearisation:
    """Return the influence, given the `banded` curves `without` each group of subjects in turn."""
    sizes = np.bincount(data.owner, fit.deviations(data) ** 2)
    return Linearisation.from_sandwich(
        value=banded(fit),
        sandwich=(without.mean(axis=0) - without) * np.sqrt(1 - 1 / len(groups)),
        df=len(groups) - 1,
        subjects=data.subjects[[group[sizes[group].argmax()] for group in groups]],
    )
