"""Two measures of how unusual each subject is."""

import numpy as np

from edyn_core.arrays import Floats
from edyn_core.estimation.result import Fit


def drift_size(fit: Fit) -> Floats:
    """The root mean square of each Z over the window, from its scores by Parseval's identity."""
    size: Floats = np.sqrt((fit.drift_scores**2).sum(axis=1) / (fit.t[-1] - fit.t[0]))
    return size


def residual_size(fit: Fit) -> Floats:
    """The root mean square distance of each subject's observations from its curve."""
    data = fit.data
    owner = data.owner
    residual = data.value - np.interp(data.time, fit.t, fit.mean)
    for scores, eigenfunction in zip(fit.scores.T, fit.eigenfunctions.T, strict=True):
        residual -= scores[owner] * np.interp(data.time, fit.t, eigenfunction)
    size: Floats = np.sqrt(np.bincount(owner, residual**2) / data.counts)
    return size
