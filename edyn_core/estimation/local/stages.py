"""From binned sums and four bandwidths to components. Each stage is remembered on its own."""

from dataclasses import dataclass

import numpy as np

from edyn_core.arrays import Floats
from edyn_core.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.components import Components, orientation, trapezoid_weights
from edyn_core.estimation.design import Window
from edyn_core.estimation.local.binning import Axis, Binned, Sums
from edyn_core.estimation.local.smoothing import LocalFit, Smoother
from edyn_core.estimation.model import BANDWIDTHS, MAX_K, Model

_POSITIVE = 1e-12  # of the variance of the values: smaller eigenvalues are rounding error
_USABLE = 1e-7  # of the first eigenvalue; equation (3) divides by the eigenvalue


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Every usable component, and what else the smoothers found."""

    components: Components
    clear: int  # the number of components that stand out from the error of the smoother
    diagonal_noise_var: float


@cached(0.03)
def pooled(data: Observations, window: Window) -> Sums:
    return Binned.of(data, Axis.of(data, window)).sums()


def smoothers(axis: Axis, model: Model) -> dict[str, Smoother]:
    """One for each bandwidth. The mean is needed at the nodes too, for the residuals."""
    grid = np.linspace(0, 1, model.grid_size)
    return {
        field: Smoother(
            axis,
            np.concatenate([grid, axis.nodes]) if field == "h_mean" else grid,
            model.kernel,
            getattr(model, field) / axis.length,
            order=int(field.endswith("deriv")),
        )
        for field in BANDWIDTHS
    }


def smooth(sums: Sums, by: dict[str, Smoother]) -> tuple[Smoothed, dict[str, LocalFit]]:
    """Appendix A.2, with the four `smoothers`. Their local fits come back too, to be checked."""
    axis, grid = sums.axis, by["h_cov"].at
    size = len(grid)
    fits = {field: by[field].curve(sums.count, sums.total) for field in ("h_mean", "h_mean_deriv")}
    mean, mean_at_nodes = np.split(fits["h_mean"].value, [size])
    raw = sums.raw_covariances(mean_at_nodes)
    fits |= {field: by[field].surface(sums.pair_count, raw) for field in ("h_cov", "h_cov_deriv")}

    w, covariance = trapezoid_weights(grid), fits["h_cov"].value
    spectrum, phi, clear = eigen(covariance, w)
    phi_deriv = fits["h_cov_deriv"].value @ (w[:, None] * phi) / spectrum[: phi.shape[1]]  # equation (3)

    length, scale = axis.length, axis.scale
    components = Components(
        t=np.linspace(*axis.window, size),
        mean=axis.level + scale * mean,
        mean_deriv=scale * fits["h_mean_deriv"].value / length,
        spectrum=spectrum * scale**2 * length,
        eigenfunctions=phi / length**0.5,
        eigenfunction_derivs=phi_deriv / length**1.5,
    )
    # Raw variances exceed G(t, t) by σ². The middle half of the window is free of edge effects.
    variance = by["h_cov"].curve(sums.count, sums.raw_variances(mean_at_nodes)).value
    excess = (variance - covariance.diagonal())[size // 4 : -(size // 4)]
    return Smoothed(components, clear, scale**2 * float(excess.mean())), fits


def eigen(covariance: Floats, w: Floats) -> tuple[Floats, Floats, int]:
    """The positive eigenvalues of ∫ G(t, s) φ(s) ds = λ φ(t), the usable φ, and how many λ are clear.

    Negative eigenvalues are pure error, so positive ones of their size are likely to be error too.
    """
    root = np.sqrt(w)
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2 * np.outer(root, root))
    spectrum = values[values > _POSITIVE * max(1, np.abs(values).max())][::-1]
    usable = min(int((spectrum > _USABLE * values[-1]).sum()), MAX_K)
    phi = vectors[:, ::-1][:, :usable] / root[:, None]
    return spectrum, phi * orientation(phi, w), int((spectrum > -values[0]).sum())


def leading(components: Components, k: int) -> Components:
    """The first k components alone."""
    if not components.k:
        raise DataError(
            "The covariance has no positive eigenvalue: the subjects do not differ in any lasting way. "
            "Check that the subject column names whose curve each row belongs to."
        )
    return Components(
        t=components.t,
        mean=components.mean,
        mean_deriv=components.mean_deriv,
        spectrum=components.spectrum,
        eigenfunctions=components.eigenfunctions[:, :k],
        eigenfunction_derivs=components.eigenfunction_derivs[:, :k],
    )
