"""The paper's estimator (appendix A.2): local polynomials for μ, G and their derivatives."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note
from edyn_core.base.wording import duration, listed, number
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.components import Components
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import Window
from edyn_core.estimation.local.binning import Binned
from edyn_core.estimation.local.marginal import Marginal, sampled
from edyn_core.estimation.local.rank import automatic_k
from edyn_core.estimation.local.smoothing import Smoother
from edyn_core.estimation.local.stages import (
    SURFACES,
    Smoothed,
    at_nodes,
    decompose,
    leading,
    pooled,
    smooth,
    smoother,
)
from edyn_core.estimation.local.support import NAMES, bandwidth_range, require_support
from edyn_core.estimation.local.tuning import automatic_bandwidths
from edyn_core.estimation.model import BANDWIDTHS, MAX_K, Choice, KRule, Model
from edyn_core.estimation.sampling import sampling_of

_LIGHTER = (1.0, 0.8, 0.6)  # factors on the bandwidths, for resamples
_STEP = 1.5  # the factor between neighbouring bandwidths
_NOISE_AGREEMENT = 2  # the factor by which the two estimates of σ² may differ


def estimate(data: Observations, model: Model) -> Estimate:
    chosen = _open_bandwidths(data, model)
    model = model.replace(**{field: choice.value for field, choice in chosen.items()})
    smoothed, sampling = _smoothed(data, _smoothing(model)), sampling_of(data)
    k, on_k, warnings = chosen_k(model, smoothed.components.k, lambda: _k(data, model), MAX_K)
    components, notes = (
        never_turning(leading(smoothed.components, k), data),
        on_bandwidths(data, chosen) + on_k,
    )

    noise_var = smoothed.diagonal_noise_var
    likeliest = Marginal.of((components, sampled(data))).best(components.k, precision=0.01).noise_var
    if sampling.exact:  # there is no noise, only what K components miss
        noise_var = likeliest
    elif not 1 / _NOISE_AGREEMENT < noise_var / likeliest < _NOISE_AGREEMENT:
        fault = "negative" if noise_var < 0 else "far too small" if noise_var < likeliest else "far too large"
        text = (
            f"The diagonal estimate of the noise variance σ² was {fault} ({noise_var:.2g}), so the value "
            f"that maximises the likelihood ({likeliest:.2g}) is used. β and R² do not depend on it."
        )
        (warnings if noise_var <= 0 else notes).append(Note(text, "noise"))
        noise_var = likeliest
    return Estimate(components, noise_var, model.replace(k=components.k), tuple(notes), tuple(warnings))


def on_bandwidths(data: Observations, chosen: Mapping[str, Choice]) -> list[str]:
    return [
        f"The bandwidth of {NAMES[field]}, {duration(data.labels.unit, choice.value)}, "
        f"was chosen by {choice.how}."
        for field, choice in chosen.items()
    ]


def chosen_k(
    model: Model, usable: int, automatic: Callable[[], Choice], most: int
) -> tuple[int, list[str], list[Note]]:
    """Return K, the note on its choice if it was automatic, and the warning if it had to be capped."""
    if model.k is None:
        choice = automatic()
        return int(choice.value), [f"K = {choice.value} was chosen by {choice.how}."], []
    if model.k <= usable:
        return model.k, [], []
    limit = "no more are computed" if usable == most else "the covariance has no more positive eigenvalues"
    return usable, [], [Note(f"K = {model.k} was capped at {usable}: {limit}.", "k capped")]


def never_turning(components: Components, data: Observations) -> Components:
    """No price turns back, so their mean does not. A local polynomial can, where it is nearly flat."""
    sampling = sampling_of(data)
    if not (sampling.exact and (way := sampling.direction) and np.ptp(data.counts) == 0):
        return components
    mean = way * np.maximum.accumulate(way * components.mean)
    return replace(components, mean=mean, mean_deriv=way * np.maximum(way * components.mean_deriv, 0))


def choices(data: Observations, model: Model) -> dict[str, Choice]:
    found = dict(automatic_bandwidths(data, _window(model), model.kernel, model.tuning))
    filled = model.replace(**{field: getattr(model, field) or found[field].value for field in BANDWIDTHS})
    with contextlib.suppress(DataError):  # the fit reports it, and the bandwidths are the way out
        found["k"] = _k(data, filled)
    return found


def resampler(data: Observations, model: Model) -> Callable[[Floats], Components]:
    """Resampling shows chance, but not smoothing bias. So resamples are fitted at smaller bandwidths too."""
    sums = pooled(data, _window(model))
    binned = Binned.of(data, sums.axis)

    @cache
    def lighter(factor: float) -> dict[str, Smoother]:
        by = {}
        for field in BANDWIDTHS:
            h, least = getattr(model, field), bandwidth_range(sums, model.kernel, field)[0] * sums.axis.length
            by[field] = smoother(sums.axis, model.replace(**{field: max(factor * h, min(h, least))}), field)
        return by

    def refit(weights: Floats) -> Components:
        if np.count_nonzero(weights[data.counts > 1]) < 2:
            raise DataError("This resample has fewer than two subjects with two observations.")
        # As good as random, yet fixed by the resample; the sample itself gets the bandwidths in use.
        by = lighter(_LIGHTER[np.flatnonzero(weights == 0).sum() % len(_LIGHTER)])
        return leading(smooth(binned.sums(weights), by).components, model.k or MAX_K)

    return refit


def _window(model: Model) -> Window:
    assert model.window is not None
    return model.window


def _open_bandwidths(data: Observations, model: Model) -> dict[str, Choice]:
    if not (fields := [field for field in BANDWIDTHS if getattr(model, field) is None]):
        return {}
    automatic = automatic_bandwidths(data, _window(model), model.kernel, model.tuning)
    return {field: automatic[field] for field in fields}


def _smoothing(model: Model) -> Model:
    """The settings that smoothing depends on, so that a change to any other finds it remembered."""
    return Model(**{field: getattr(model, field) for field in ("window", "grid_size", "kernel", *BANDWIDTHS)})


@cached
def _smoothed(data: Observations, model: Model) -> Smoothed:
    sums = pooled(data, _window(model))
    values = {field: _local_fit(data, _needed(model, field), field) for field in BANDWIDTHS}
    smoothed = decompose(sums, values, smoother(sums.axis, model, "h_cov"))
    leading(smoothed.components, 1)  # refuses a covariance without components
    return smoothed


def _needed(model: Model, field: str) -> Model:
    """Without the bandwidths that one local fit does not depend on: a slider then repeats only its own."""
    kept = (field, "h_mean") if field in SURFACES else (field,)
    return model.model_copy(update={other: None for other in BANDWIDTHS if other not in kept})


@cached
def _local_fit(data: Observations, model: Model, field: str) -> Floats:
    sums = pooled(data, _window(model))
    by = smoother(sums.axis, model, field)
    if field in SURFACES:
        fit = by.surface(sums.pair_count, _raw_covariances(data, _needed(model, "h_mean")))
    else:
        fit = by.curve(sums.count, sums.total)
    if not fit.determined().all():
        require_support(data, sums, model, field)
    return fit.value


@cached
def _raw_covariances(data: Observations, model: Model) -> Floats:
    sums = pooled(data, _window(model))
    return sums.raw_covariances(at_nodes(sums, _local_fit(data, model, "h_mean")))


def _k(data: Observations, model: Model) -> Choice:
    return _automatic_k(data, _smoothing(model), model.k_rule, model.share)


@cached
def _automatic_k(data: Observations, smoothing: Model, rule: KRule, share: float | None) -> Choice:
    return automatic_k(_smoothed(data, smoothing), data, rule, share)


def smoothed_by(model: Model, steps: int) -> Model:
    return model.replace(**{name: getattr(model, name) * _STEP**steps for name in BANDWIDTHS})


def describe(model: Model, unit: str) -> str:
    widths = listed([number(getattr(model, name)) for name in BANDWIDTHS])
    return (
        "The mean, its derivative, the covariance and its partial derivative were estimated by local "
        f"polynomials on binned times, with the {model.kernel.capitalize()} kernel and bandwidths of "
        f"{widths} {unit or 'time units'}; the covariance's diagonal was left out."
    )
