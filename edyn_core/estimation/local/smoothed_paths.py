"""The dynamics of step-valued data, from the sample moments of their paths, each smoothed by a local line.

A subject's path x is known without noise, at evenly spaced nodes. With S₀ and S₁ the weights of the levels
and slopes of local lines, its curve is X = S₀ x and its speed is X' = S₁ x. So with C the sample covariance
of the paths,

    G = S₀ C S₀ᵀ          cov{X'(t), X(s)} = S₁ C S₀ᵀ

and the rest follows as in Müller & Yao (2010), by equations (3), (7), (10) and (13). The paper's plane
through the raw covariances cannot follow a spread that changes fast near an end; these are the moments of
real curves.

To smooth first and then take moments is the method of Zhang & Chen (2007), "Statistical inferences for
functional data", *Annals of Statistics* 35. See "Values that hold" in docs/findings.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import TINY, Floats, Ints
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
_MEAN_SCALE = 0.025  # of the window, as a rule of thumb: the mean of exact values needs next to no smoothing
_LEAST_KNOWN = 0.8  # rule of thumb: of the subjects; with fewer at the start, a reader should know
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
        """Return the weighted sums over the paths in these `rows`."""
        centre = paths.values[len(paths.values) // 2]
        x, known = paths.values[rows] - centre, paths.known[rows]
        return cls(
            nodes=paths.nodes,
            centre=centre,
            subjects=float(weights.sum()),
            known=weights @ known,
            known_total=weights @ np.where(known, x, 0),
            known_steps=weights @ np.where(known[:, :-1], np.diff(x), 0),
            total=weights @ x,
            products=(x.T * weights) @ x,
        )

    def without(self, part: Self) -> Self:
        sums = ("subjects", "known", "known_total", "known_steps", "total", "products")
        return replace(self, **{name: getattr(self, name) - getattr(part, name) for name in sums})

    @property
    def mean(self) -> Floats:
        """The mean of the values that are known, less the centre."""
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
    h_mean, h_mean_deriv = model.h_mean, model.h_mean_deriv
    t = np.linspace(*model.window, model.grid_size)
    w = trapezoid_weights(t)
    level = LocalLine.of(nodes, t, model.kernel, model.h_cov).level  # S₀
    slope = LocalLine.of(nodes, t, model.kernel, model.h_cov_deriv).slope  # S₁

    def components(sums: PathSums) -> Components:
        known = np.maximum(sums.known, 1e-9)
        to_mean = LocalLine.of(nodes, t, model.kernel, h_mean, known).level
        to_mean_deriv = LocalLine.of(nodes, t, model.kernel, h_mean_deriv, known).slope
        covariance = sums.moments(sums.mean, sums.mean)
        size = max(float(covariance.max()), TINY) * float(w.sum())  # `eigen` takes values of size 1
        spectrum, phi, _ = eigen(level @ covariance @ level.T / size, w, _MOST_K)
        cross = slope @ sums.moments(sums.travelled, sums.mean) @ level.T / size
        return Components(
            t=t,
            mean=to_mean @ (sums.centre + sums.mean),
            mean_deriv=to_mean_deriv @ (sums.centre + sums.travelled),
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
    """Return all four. Where that of the levels is given, that of the speeds follows it."""
    assert model.window is not None
    chosen = dict(_bandwidths(data, model.window, model.kernel))
    if model.h_cov:
        of_speeds = chosen["h_cov_deriv"]
        chosen["h_cov_deriv"] = replace(
            of_speeds, value=max(model.h_cov, of_speeds.low), how="that of the covariance"
        )
    return chosen


@cached
def _bandwidths(data: Observations, window: Window, kernel: Kernel) -> dict[str, Choice]:
    """Return the bandwidths at the largest scale that is true to the spread, or else at the least.

    Levels and speeds take one scale, so that each subject's speed is that of its own smoothed path.
    """
    sums = pooled(data, window)
    ranges = {field: bandwidth_range(sums, kernel, field) for field in BANDWIDTHS}
    for scale in SCALES:
        chosen = stated(dict.fromkeys(BANDWIDTHS, scale) | {"h_mean": _MEAN_SCALE}, window, kernel, ranges)
        widths = {name: choice.value for name, choice in chosen.items()}
        model = Model(window=window, kernel=kernel).replace(**widths)
        if true_to_spread(_all_components(data, model), sums):
            break
    return chosen


@cached
def _automatic_k(data: Observations, model: Model) -> Choice:
    """Return K by the rule that was asked for, or else the fewest that lose little at any time.

    Where the spread has shrunk manyfold, what is left of it lies in components that count for little.
    """
    smoothing = _filled(data, model)
    full = _all_components(data, smoothing)
    if asked := by_rule(full, data, model.k_rule, model.share):
        return asked

    def variances(fit: Components) -> Floats:
        faint = thresholds.NEGLIGIBLE_SPEED * full.var_deriv.max() + TINY
        return np.array([fit.var_x, fit.var_deriv + faint, fit.var_drift + faint])[:, full.stable]

    ks = np.arange(1, full.k + 1)
    whole = variances(full)
    lost = np.array([np.abs(variances(full.first(k)) / whole - 1).max(initial=0) for k in ks.tolist()])
    how = f"keeping {1 - _LOST:.0%} of var X, var X' and V at every time"
    criterion = "largest share of var X, var X' or V that is lost"
    k = int(ks[(lost <= _LOST).argmax()])
    return Choice(
        k, low=1, high=full.k, how=how, criterion=criterion, candidates=ks.astype(float), scores=lost
    )


def estimate(data: Observations, model: Model) -> Estimate:
    """Return the components of the smoothed paths, with whatever `model` leaves open chosen."""
    automatic = _automatic_bandwidths(data, model)
    left_open = {name: choice for name, choice in automatic.items() if not getattr(model, name)}
    notes = on_bandwidths(data, left_open)
    smoothing = _filled(data, model)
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
    if sums.known[0] >= _LEAST_KNOWN * sums.subjects:
        return []
    until = float(sums.nodes[np.argmax(sums.known >= _LEAST_KNOWN * sums.subjects)])
    clock = data.labels.clock(*sums.nodes[[0, -1]])
    text = (
        f"Only {sums.known[0]:,.0f} of {sums.subjects:,.0f} subjects have a value at the start, and many "
        f"have none until {clock.at(until)}. The mean is of those that have. R² and the components count "
        "the others too, as if they had moved alike."
    )
    return [Note(text, "late entry")]


def choices(data: Observations, model: Model) -> dict[str, Choice]:
    """Return the automatic bandwidths, and the automatic K at the bandwidths in use."""
    automatic = _automatic_bandwidths(data, model)
    try:
        return automatic | {"k": _automatic_k(data, model)}
    except DataError:  # the fit reports it, and the bandwidths are the way out
        return automatic


def resampler(data: Observations, model: Model) -> Callable[[Floats], Components]:
    """Return a function that fits again to weighted subjects, at the bandwidths that define the curves."""
    paths = paths_of(data)
    components = _smoother(paths.nodes, model)

    def refit(weights: Floats) -> Components:
        rows = np.flatnonzero(weights)
        return leading(components(PathSums.of(paths, rows, weights[rows])), model.k or _MOST_K)

    return refit


def influence(data: Observations, model: Model) -> Linearisation:
    """Return the `banded` curves with the jackknife's errors."""
    paths, whole = paths_of(data), _sums(data)
    k = model.k or _MOST_K
    components = _smoother(paths.nodes, model)
    groups = jackknife_groups(len(data.subjects), MOST_GROUPS)
    rests = (whole.without(PathSums.of(paths, group, np.ones(len(group)))) for group in groups)
    without = np.array([banded(leading(components(rest), k)) for rest in rests])
    fit = components(whole).first(k)
    jackknife = from_deletions(fit, data, groups, without)
    # Late entrants borrow their steps, which adds nothing to what is known of β, R² and V.
    known = np.interp(fit.t, paths.nodes, whole.known)
    inflation = np.ones_like(jackknife.value)
    inflation[[BETA, CORRELATION, DRIFT_SD]] = np.sqrt(whole.subjects / known)
    return replace(jackknife, sandwich=jackknife.sandwich * inflation)


def describe(model: Model, unit: str) -> str:
    """Return the sentence on this fit for the methods paragraph."""
    widths = listed([number(getattr(model, name)) for name in BANDWIDTHS])
    return (
        f"Each path was smoothed by a local line with the {model.kernel.capitalize()} kernel, and sample "
        "moments were taken. The bandwidths of the mean, its derivative, the levels and the speeds were "
        f"{widths} {unit or 'time units'}."
    )
