"""From binned sums and four bandwidths to components, in stages that a caller can remember one by one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.errors import DataError
from edyn_core.estimation.components import Components, orientation, trapezoid_weights
from edyn_core.estimation.design import Window
from edyn_core.estimation.local.binning import Axis, Binned, NodeSums
from edyn_core.estimation.local.smoothing import Smoother
from edyn_core.estimation.model import MAX_K, Model

MEANS = ("h_mean", "h_mean_deriv")
SURFACES = ("h_cov", "h_cov_deriv")
_POSITIVE = 1e-12  # of the variance of the values: smaller eigenvalues are rounding error
_USABLE = 1e-7  # of the first eigenvalue; equation (3) divides by the eigenvalue


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Every usable component, and what else the smoothers found."""

    components: Components
    clear: int  # the number of components that stand out from the error of the smoother
    diagonal_noise_var: float


class Eigen(NamedTuple):
    spectrum: Floats  # the positive eigenvalues, largest first
    functions: Floats  # grid × those that are usable
    clear: int  # as in `Smoothed`


@cached_for_any_name
def pooled(data: Observations, window: Window) -> NodeSums:
    """Return the binned sums of all subjects."""
    return Binned.of(data, Axis.of(data, window)).sums()


def smoother(axis: Axis, model: Model, field: str) -> Smoother:
    """Return the smoother for one bandwidth. The mean is needed at the nodes too, for the residuals."""
    grid = np.linspace(0, 1, model.grid_size)
    at = np.concatenate([grid, axis.nodes]) if field == "h_mean" else grid
    return Smoother(axis, at, model.kernel, getattr(model, field) / axis.length, derivative_order(field))


def derivative_order(field: str) -> int:
    """Return the order of the derivative that this bandwidth serves: 0 or 1."""
    return 1 if field.endswith("deriv") else 0


def smooth(sums: NodeSums, by: Mapping[str, Smoother]) -> Smoothed:
    """Return the components of appendix A.2, given a smoother for each of the four bandwidths."""
    values = {field: by[field].curve(sums.count, sums.total).value for field in MEANS}
    raw = sums.raw_covariances(at_nodes(sums, values["h_mean"]))
    values |= {field: by[field].surface(sums.pair_count, raw).value for field in SURFACES}
    return decompose(sums, values, by["h_cov"])


def at_nodes(sums: NodeSums, mean: Floats) -> Floats:
    """Return the values at the nodes, which the smoother of the mean gives after those on the grid."""
    return mean[-len(sums.axis.nodes) :]


def decompose(sums: NodeSums, values: Mapping[str, Floats], diagonal: Smoother) -> Smoothed:
    """Return the components, given the four smoothers' values. `diagonal` is that of the covariance."""
    axis, size = sums.axis, len(diagonal.at)
    mean, mean_at_nodes = np.split(values["h_mean"], [size])
    w = trapezoid_weights(diagonal.at)
    covariance = values["h_cov"]
    spectrum, phi, clear = eigen(covariance, w)
    phi_deriv = values["h_cov_deriv"] @ (w[:, None] * phi) / spectrum[: phi.shape[1]]  # equation (3)

    length, scale = axis.length, axis.scale
    components = Components(
        t=np.linspace(*axis.window, size),
        mean=axis.level + scale * mean,
        mean_deriv=scale * values["h_mean_deriv"] / length,
        spectrum=spectrum * scale**2 * length,
        eigenfunctions=phi / length**0.5,
        eigenfunction_derivs=phi_deriv / length**1.5,
    )
    # Raw variances exceed G(t, t) by σ². The middle half of the window is free of edge effects.
    variance = diagonal.curve(sums.count, sums.raw_variances(mean_at_nodes)).value
    excess = (variance - covariance.diagonal())[size // 4 : -(size // 4)]
    return Smoothed(components, clear, scale**2 * float(excess.mean()))


def eigen(covariance: Floats, w: Floats, most: int = MAX_K) -> Eigen:
    """Return the solutions of ∫ G(t, s) φ(s) ds = λ φ(t), where the weights w give the integral.

    Negative eigenvalues are pure error, so positive ones of their size are likely to be error too.
    """
    root = np.sqrt(w)
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2 * np.outer(root, root))
    spectrum = values[values > _POSITIVE * max(1, np.abs(values).max())][::-1]
    usable = min(int((spectrum > _USABLE * values.max()).sum()), most)
    phi = vectors[:, ::-1][:, :usable] / root[:, None]
    return Eigen(spectrum, phi * orientation(phi, w), clear=int((spectrum > -values.min()).sum()))


def leading(components: Components, k: int) -> Components:
    """Return the first k components, or refuse a covariance that has none."""
    if not components.k:
        raise DataError(
            "The covariance has no positive eigenvalue: the subjects do not differ in any lasting way. "
            "Check that the subject column names whose curve each row belongs to."
        )
    return components.first(k)
