"""The dynamics of values that hold, from the sample moments of their paths, each smoothed by a local line.

With C the sample covariance of the paths, and S₀ and S₁ the weights of the lines' levels and slopes,

    G = S₀ C S₀ᵀ          cov{X'(t), X(s)} = S₁ C S₀ᵀ

and the rest follows as in the paper, by equations (3), (7), (10) and (13). The paper's plane through the raw
covariances cannot follow a spread that changes fast near an end; these are the moments of real curves.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note
from edyn_core.base.wording import listed, number
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.components import Components, trapezoid_weights
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import Window, jackknife_groups
from edyn_core.estimation.influence import BETA, CORRELATION, DRIFT_SD, banded
from edyn_core.estimation.local.estimator import chosen_k, never_turning, on_bandwidths
from edyn_core.estimation.local.jackknife import MOST_GROUPS, from_deletions
from edyn_core.estimation.local.rank import by_rule
from edyn_core.estimation.local.stages import eigen, leading, pooled
from edyn_core.estimation.local.steps import SCALES, stated, true_to_spread
from edyn_core.estimation.local.support import bandwidth_range, require_support
from edyn_core.estimation.model import BANDWIDTHS, Choice, Kernel, Model
from edyn_core.estimation.paths import LocalLine, Paths, paths_of
from edyn_core.uncertainty.linearisation import Linearisation

_MOST_K = 30  # a path smoothed over a twentieth of the window has about 20 components
_MEAN_SCALE = 0.025  # of the window: the mean of exact values needs next to no smoothing
_MOST_KNOWN = 0.8  # rule of thumb: of the subjects; with fewer at the start, a reader should know
_LOST = 0.1  # rule of thumb: the share of var X, var X' or V that K components may lose at any time


@dataclass(frozen=True, eq=False)
class PathSums:
    """Weighted sums over subjects, of paths less a fixed `centre`."""

    nodes: Floats
    centre: Floats
    subjects: float
    known: Floats  # the subjects whose value is known at each node
    known_total: Floats
    known_steps: Floats  # from each node to the next
    total: Floats
    products: Floats

    @classmethod
    def of(cls, paths: Paths, rows: Ints, weights: Floats) -> Self:
        centre = paths.values[len(paths.values) // 2]
        x, known = paths.values[rows] - centre, paths.known[rows]
        of_known = weights @ known, weights @ (x * known), weights @ (np.diff(x) * known[:, :-1])
        sums = *of_known, weights @ x, (x.T * weights) @ x
        return cls(paths.nodes, centre, float(weights.sum()), *sums)

    def without(self, part: Self) -> Self:
        sums = ("subjects", "known", "known_total", "known_steps", "total", "products")
        return replace(self, **{name: getattr(self, name) - getattr(part, name) for name in sums})

    @property
    def mean(self) -> Floats:
        """Of the values that are known, less the centre."""
        return self.known_total / np.maximum(self.known, 1e-9)

    @property
    def travelled(self) -> Floats:
        """The sum of the mean steps, less the centre. Unlike the mean, it does not move as subjects enter."""
        return np.append(0, np.cumsum(self.known_steps / np.maximum(self.known[:-1], 1e-9)))

    def moments(self, left: Floats, right: Floats) -> Floats:
        """Return the mean products of the paths less `left` with the paths less `right`."""
        products = self.products - np.outer(left, self.total) - np.outer(self.total, right)
        return (products + self.subjects * np.outer(left, right)) / (self.subjects - 1)


@cached
def _sums(data: Observations) -> PathSums:
    return PathSums.of(paths_of(data), np.arange(len(data.subjects)), np.ones(len(data.subjects)))


def _smoother(nodes: Floats, model: Model) -> Callable[[PathSums], Components]:
    """Return the function that gives every component of some sums, at the model's bandwidths."""
    assert model.window and model.h_mean and model.h_mean_deriv and model.h_cov and model.h_cov_deriv
    t, kernel, h_mean, h_mean_deriv = (
        np.linspace(*model.window, model.grid_size),
        model.kernel,
        model.h_mean,
        model.h_mean_deriv,
    )
    level, w = LocalLine.of(nodes, t, kernel, model.h_cov).level, trapezoid_weights(t)
    slope = LocalLine.of(nodes, t, kernel, model.h_cov_deriv).slope

    def components(sums: PathSums) -> Components:
        known, covariance = np.maximum(sums.known, 1e-9), sums.moments(sums.mean, sums.mean)
        size = max(float(covariance.max()), 1e-300) * float(w.sum())  # `eigen` takes values of size 1
        spectrum, phi, _ = eigen(level @ covariance @ level.T / size, w, _MOST_K)
        cross = slope @ sums.moments(sums.travelled, sums.mean) @ level.T / size
        return Components(
            t=t,
            mean=LocalLine.of(nodes, t, kernel, h_mean, known).level @ (sums.centre + sums.mean),
            mean_deriv=LocalLine.of(nodes, t, kernel, h_mean_deriv, known).slope
            @ (sums.centre + sums.travelled),
            spectrum=spectrum * size,
            eigenfunctions=phi,
            eigenfunction_derivs=cross @ (w[:, None] * phi) / spectrum[: phi.shape[1]],  # equation (3)
        )

    return components


@cached
def _all_components(data: Observations, model: Model) -> Components:
    assert model.window is not None
    for field in BANDWIDTHS:
        require_support(data, pooled(data, model.window), model, field)
    components = _smoother(paths_of(data).nodes, model)(_sums(data))
    return leading(components, components.k)


def _filled(data: Observations, model: Model) -> Model:
    """Return the settings that smoothing depends on, with the automatic bandwidths written out."""
    automatic = _automatic_bandwidths(data, model)
    widths = {field: getattr(model, field) or automatic[field].value for field in BANDWIDTHS}
    return Model(window=model.window, grid_size=model.grid_size, kernel=model.kernel).replace(**widths)


def _automatic_bandwidths(data: Observations, model: Model) -> dict[str, Choice]:
    """Unless it is given too, the bandwidth of the speeds follows that of the levels."""
    assert model.window is not None
    chosen = dict(_bandwidths(data, model.window, model.kernel))
    if model.h_cov:
        own = chosen["h_cov_deriv"]
        chosen["h_cov_deriv"] = replace(own, value=max(model.h_cov, own.low), how="that of the covariance")
    return chosen


@cached
def _bandwidths(data: Observations, window: Window, kernel: Kernel) -> dict[str, Choice]:
    """Levels and speeds take one scale, so that each subject's speed is that of its own smoothed path."""
    sums = pooled(data, window)
    ranges = {field: bandwidth_range(sums, kernel, field) for field in BANDWIDTHS}
    for scale in SCALES:
        chosen = stated(dict.fromkeys(BANDWIDTHS, scale) | {"h_mean": _MEAN_SCALE}, window, kernel, ranges)
        model = Model(window=window, kernel=kernel).replace(
            **{name: one.value for name, one in chosen.items()}
        )
        if true_to_spread(_all_components(data, model), sums):
            break
    return chosen


def _automatic_k(data: Observations, model: Model) -> Choice:
    """Where the spread has shrunk manyfold, what is left of it lies in components that count for little."""
    smoothing = _filled(data, model)
    full = _all_components(data, smoothing)
    if asked := by_rule(full, data, model.k_rule, model.share):
        return asked

    def variances(fit: Components) -> Floats:
        faint = thresholds.NEGLIGIBLE_SPEED * full.var_deriv.max() + 1e-300
        return np.array([fit.var_x, fit.var_deriv + faint, fit.var_drift + faint])[:, full.stable]

    ks, whole = np.arange(1, full.k + 1), variances(full)
    lost = np.array([np.abs(variances(full.first(k)) / whole - 1).max(initial=0) for k in ks.tolist()])
    how = f"keeping {1 - _LOST:.0%} of var X, var X' and V at every time"
    criterion = "largest share of var X, var X' or V that is lost"
    return Choice(int(ks[(lost <= _LOST).argmax()]), 1, full.k, how, criterion, ks.astype(float), lost)


def estimate(data: Observations, model: Model) -> Estimate:
    automatic, smoothing = _automatic_bandwidths(data, model), _filled(data, model)
    notes = on_bandwidths(data, {name: one for name, one in automatic.items() if not getattr(model, name)})
    full = _all_components(data, smoothing)
    k, on_k, warnings = chosen_k(model, full.k, lambda: _automatic_k(data, model), _MOST_K)
    components = never_turning(full.first(k), data)
    # There is no noise, only what smoothing and K take from the paths.
    sums = _sums(data)
    variance = np.interp(components.t, sums.nodes, sums.moments(sums.mean, sums.mean).diagonal())
    missed = max(float(np.mean(variance - components.var_x)), 1e-9 * float(variance.mean()))
    resolved = model.replace(k=components.k, **{name: getattr(smoothing, name) for name in BANDWIDTHS})
    return Estimate(components, missed, resolved, (*notes, *on_k), (*warnings, *_on_late_entry(data, sums)))


def _on_late_entry(data: Observations, sums: PathSums) -> list[Note]:
    if sums.known[0] >= _MOST_KNOWN * sums.subjects:
        return []
    until = float(sums.nodes[np.argmax(sums.known >= _MOST_KNOWN * sums.subjects)])
    clock = data.labels.clock(*sums.nodes[[0, -1]])
    text = (
        f"Only {sums.known[0]:,.0f} of {sums.subjects:,.0f} subjects have a value at the start, and many "
        f"have none until {clock.at(until)}. The mean is of those that have. R² and the components count "
        "the others too, as if they had moved alike."
    )
    return [Note(text, "late entry")]


def choices(data: Observations, model: Model) -> dict[str, Choice]:
    automatic = _automatic_bandwidths(data, model)
    try:
        return automatic | {"k": _automatic_k(data, model)}
    except DataError:  # the fit reports it, and the bandwidths are the way out
        return automatic


def resampler(data: Observations, model: Model) -> Callable[[Floats], Components]:
    """The bandwidths define the curves, so resamples keep them."""
    paths = paths_of(data)
    components = _smoother(paths.nodes, model)

    def refit(weights: Floats) -> Components:
        rows = np.flatnonzero(weights)
        return leading(components(PathSums.of(paths, rows, weights[rows])), model.k or _MOST_K)

    return refit


def influence(data: Observations, model: Model) -> Linearisation:
    paths, whole, k = paths_of(data), _sums(data), model.k or _MOST_K
    components, groups = _smoother(paths.nodes, model), jackknife_groups(len(data.subjects), MOST_GROUPS)
    rests = (whole.without(PathSums.of(paths, group, np.ones(len(group)))) for group in groups)
    without = np.array([banded(leading(components(rest), k)) for rest in rests])
    fit = components(whole).first(k)
    own = from_deletions(fit, data, groups, without)
    # Late entrants borrow their steps, which adds nothing to what is known of β, R² and V.
    inflation = np.ones_like(own.value)
    inflation[[BETA, CORRELATION, DRIFT_SD]] = np.sqrt(
        whole.subjects / np.interp(fit.t, paths.nodes, whole.known)
    )
    return replace(own, sandwich=own.sandwich * inflation)


def describe(model: Model, unit: str) -> str:
    widths = listed([number(getattr(model, name)) for name in BANDWIDTHS])
    return (
        f"Each path was smoothed by a local line with the {model.kernel.capitalize()} kernel, and sample "
        "moments were taken. The bandwidths of the mean, its derivative, the levels and the speeds were "
        f"{widths} {unit or 'time units'}."
    )
