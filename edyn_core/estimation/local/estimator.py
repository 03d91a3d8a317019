"""The paper's estimator: local polynomials for μ, G and their derivatives.

Subject i is seen at the times T_ij, with independent noise of variance σ²:

    Y_ij = X_i(T_ij) + ε_ij,          X_i(t) = μ(t) + Σ_k ξ_ik φ_k(t),          var ξ_k = λ_k

1. A local line through the pooled points gives μ, and a local quadratic gives μ': equation (21).
2. The raw covariances are {Y_ij − μ(T_ij)} {Y_il − μ(T_il)}, for j ≠ l because a square carries the noise.
   Local fits to them give G(t, s) and ∂G/∂t: equation (22).
3. λ and φ solve ∫ G(t, s) φ(s) ds = λ φ(t), and φ'(t) = ∫ ∂G(t, s)/∂t φ(s) ds / λ: equation (3).
4. σ² is the excess of the smoothed squares over G(t, t).

Müller & Yao (2010), "Empirical dynamics for longitudinal data", *Annals of Statistics* 38, 3458–3486,
appendix A.2. See docs/method.md for the automatic choices.
"""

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

# All are rules of thumb.
_LIGHTER = (1.0, 0.8, 0.6)  # factors on the bandwidths, for resamples
_STEP = 1.5  # the factor between neighbouring bandwidths
_NOISE_AGREEMENT = 2  # the factor by which the two estimates of σ² may differ


def estimate(data: Observations, model: Model) -> Estimate:
    """Return the paper's components, with whatever `model` leaves open chosen."""
    chosen = _open_bandwidths(data, model)
    model = model.replace(**{field: choice.value for field, choice in chosen.items()})
    smoothed = _smoothed(data, _smoothing(model))
    k, on_k, warnings = chosen_k(model, smoothed.components.k, lambda: _automatic_k(data, model), MAX_K)
    components = never_turning(leading(smoothed.components, k), data)
    notes = on_bandwidths(data, chosen) + on_k

    diagonal = smoothed.diagonal_noise_var
    likeliest = Marginal.of((components, sampled(data))).best(components.k, precision=0.01).noise_var
    if sampling_of(data).step_valued:  # there is no noise, only what K components miss
        noise_var = likeliest
    elif 1 / _NOISE_AGREEMENT < diagonal / likeliest < _NOISE_AGREEMENT:
        noise_var = diagonal
    else:
        noise_var = likeliest
        if diagonal <= 0:
            warnings.append(_on_noise(diagonal, likeliest))
        else:
            notes.append(_on_noise(diagonal, likeliest))
    return Estimate(components, noise_var, model.replace(k=components.k), tuple(notes), tuple(warnings))


def _on_noise(diagonal: float, likeliest: float) -> Note:
    if diagonal < 0:
        fault = "negative"
    elif diagonal < likeliest:
        fault = "far too small"
    else:
        fault = "far too large"
    text = (
        f"The diagonal estimate of the noise variance σ² was {fault} ({diagonal:.2g}), so the value "
        f"that maximises the likelihood ({likeliest:.2g}) is used. β and R² do not depend on it."
    )
    return Note(text, "noise")


def on_bandwidths(data: Observations, chosen: Mapping[str, Choice]) -> list[str]:
    """Return a sentence for each of these bandwidths on how it was chosen."""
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
    """Return the components with a mean that never turns back, if no subject does and none enters late.

    A local polynomial can turn back where the mean is nearly flat.
    """
    sampling = sampling_of(data)
    direction = sampling.direction
    if not sampling.step_valued or not direction or np.ptp(data.counts) > 0:
        return components
    mean = direction * np.maximum.accumulate(direction * components.mean)
    mean_deriv = direction * np.maximum(direction * components.mean_deriv, 0)
    return replace(components, mean=mean, mean_deriv=mean_deriv)


def choices(data: Observations, model: Model) -> dict[str, Choice]:
    """Return the automatic bandwidths, and the automatic K at the bandwidths in use."""
    automatic = dict(automatic_bandwidths(data, _window(model), model.kernel, model.tuning))
    filled = model.replace(**{field: getattr(model, field) or automatic[field].value for field in BANDWIDTHS})
    with contextlib.suppress(DataError):  # the fit reports it, and the bandwidths are the way out
        automatic["k"] = _automatic_k(data, filled)
    return automatic


def resampler(data: Observations, model: Model) -> Callable[[Floats], Components]:
    """Return a function that fits again to weighted subjects.

    Resampling shows chance, but not smoothing bias. So resamples are fitted at smaller bandwidths too.
    """
    sums = pooled(data, _window(model))
    binned = Binned.of(data, sums.axis)

    @cache
    def lighter(factor: float) -> dict[str, Smoother]:
        by = {}
        for field in BANDWIDTHS:
            h = getattr(model, field)
            least = min(h, bandwidth_range(sums, model.kernel, field).low * sums.axis.length)
            by[field] = smoother(sums.axis, model.replace(**{field: max(factor * h, least)}), field)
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
    """Return the automatic choice of each bandwidth that the model leaves open."""
    fields = [field for field in BANDWIDTHS if getattr(model, field) is None]
    if not fields:
        return {}
    automatic = automatic_bandwidths(data, _window(model), model.kernel, model.tuning)
    return {field: automatic[field] for field in fields}


def _smoothing(model: Model) -> Model:
    """Return the settings that smoothing depends on, so that a change to any other finds it cached."""
    return Model(**{field: getattr(model, field) for field in ("window", "grid_size", "kernel", *BANDWIDTHS)})


@cached
def _smoothed(data: Observations, model: Model) -> Smoothed:
    sums = pooled(data, _window(model))
    values = {field: _local_fit(data, _needed(model, field), field) for field in BANDWIDTHS}
    smoothed = decompose(sums, values, smoother(sums.axis, model, "h_cov"))
    leading(smoothed.components, 1)  # refuses a covariance without components
    return smoothed


def _needed(model: Model, field: str) -> Model:
    """Return the model without the bandwidths that one local fit does not depend on.

    A slider then repeats only its own fit.
    """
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


def _automatic_k(data: Observations, model: Model) -> Choice:
    return _k_by_rule(data, _smoothing(model), model.k_rule, model.share)


@cached
def _k_by_rule(data: Observations, smoothing: Model, rule: KRule, share: float | None) -> Choice:
    return automatic_k(_smoothed(data, smoothing), data, rule, share)


def smoothed_by(model: Model, steps: int) -> Model:
    """Return the model with every bandwidth so many steps wider, or narrower if they are negative."""
    return model.replace(**{name: getattr(model, name) * _STEP**steps for name in BANDWIDTHS})


def describe(model: Model, unit: str) -> str:
    """Return the sentence on this fit for the methods paragraph."""
    widths = listed([number(getattr(model, name)) for name in BANDWIDTHS])
    return (
        "The mean, its derivative, the covariance and its partial derivative were estimated by local "
        f"polynomials on binned times, with the {model.kernel.capitalize()} kernel and bandwidths of "
        f"{widths} {unit or 'time units'}; the covariance's diagonal was left out."
    )
