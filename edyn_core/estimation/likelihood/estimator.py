"""The estimator by penalised likelihood, in a reduced-rank model on cubic B-splines b.

    Y_ij = X_i(T_ij) + ε_ij,          ε ~ N(0, σ²)
    X_i(t) = b(t)ᵀ (m + L ξ_i),       ξ ~ N(0, I)

So μ(t) = b(t)ᵀm and G(t, s) = b(t)ᵀ L Lᵀ b(s), and derivatives are those of the splines. With P_m and P_L
the precisions of Matérn priors (priors.py), m, L and σ² maximise

    log likelihood − ½ mᵀ P_m m − ½ tr(Lᵀ P_L L)

objective.py has the likelihood and newton.py the search. tuning.py chooses the number of splines and the
smoothness, noise.py lets σ² change over time, and moments.py turns the maximum into components.

Without the penalty, the model is that of James, Hastie & Sugar (2000), "Principal component models for sparse
functional data", *Biometrika* 87, 587–602. See docs/likelihood.md.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note
from edyn_core.base.wording import listed, number
from edyn_core.data.observations import Observations
from edyn_core.data.tables import limits
from edyn_core.errors import DataError
from edyn_core.estimation.components import Components
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import Window, observed_span
from edyn_core.estimation.likelihood import noise
from edyn_core.estimation.likelihood.adequacy import adequate_tuning
from edyn_core.estimation.likelihood.moments import SplineMoments, automatic_k, moments
from edyn_core.estimation.likelihood.stages import ROUGH_TOLERANCE, SplineFit, all_sums, solve
from edyn_core.estimation.likelihood.standardisation import Standardisation, standardised
from edyn_core.estimation.likelihood.sums import entry_count
from edyn_core.estimation.likelihood.tuning import STEP, largest_size, prefers
from edyn_core.estimation.model import MAX_K, Choice, Model, Rules
from edyn_core.estimation.schedule import design_warp
from edyn_core.estimation.splines import basis

# All are rules of thumb.
_LIGHTER = (0.0, 1.5, 3.0)  # less smoothness, for resamples
_UNDERSMOOTHING = 2.0  # less smoothness, for the bands of a forecast
_FLEXIBLE_SIZE = 19  # splines, for the bands of another method's forecast
_NOTHING = 1e-3  # subjects' worth of information about the strongest component

_LEAST_SMOOTHNESS = -12  # that `Model` admits


class SplineSettings(NamedTuple):
    scale: Standardisation  # with the knots and the shape of the noise
    size: int  # the number of splines
    smoothness: float


def estimate(data: Observations, model: Model) -> Estimate:
    """Return the components at the penalised maximum, with whatever `model` leaves open chosen."""
    return _estimate(data, model, model.rules)


def _estimate(data: Observations, model: Model, rules: Rules) -> Estimate:
    scale, size, smoothness = settings(data, model)
    _require_differences(solve(data, scale, size, smoothness))
    return _reported(data, model, rules, scale, smoothness, moments(data, scale, size, smoothness, rules))


def moved(before: Observations, model: Model, data: Observations, window: Window) -> Estimate:
    """Go on from the fit of the rows `before` to that of the `data` in another window, with no tuning.

    The penalty and the shape of the noise stay as they are, and the curves so far are the start.
    """
    old, size, smoothness = settings(before, model)
    rules = model.rules
    solution = solve(before, old, size, smoothness)
    scale = replace(old, window=window, span=_span(data, window, rules))
    times = np.linspace(*scale.span, 4 * size)

    def on_new_knots(coefficients: Floats) -> Floats:
        was, now = (basis(len(coefficients), one.unit_times(times)) for one in (old, scale))
        nearest, *_ = np.linalg.lstsq(now, was @ coefficients)
        return np.asarray(nearest)

    if old.noise:
        scale = replace(scale, noise=tuple(on_new_knots(np.array(old.noise)).tolist()))
    at = solution.lean_start()
    sums = scale.sums(data, size)
    again = SplineFit.of(sums, solution.penalty, replace(at, theta=on_new_knots(at.theta)), ROUGH_TOLERANCE)
    _require_differences(again)
    fitted = SplineMoments.of(again, sums, rules).within_visits(data, scale, rules)
    return _reported(data, model.replace(window=window), rules, scale, smoothness, fitted)


def _require_differences(solution: SplineFit) -> None:
    if solution.strengths.max() < _NOTHING:
        raise DataError(
            "The subjects do not differ by more than measurement error, so there are no dynamics to "
            "estimate. Check that the right columns are chosen as the subject and the value."
        )


def _reported(
    data: Observations,
    model: Model,
    rules: Rules,
    scale: Standardisation,
    smoothness: float,
    fitted: SplineMoments,
) -> Estimate:
    """Return the estimate with K components, and the notes on what was chosen."""
    full = fitted.components(scale, model.grid_size, rules)
    automatic = automatic_k(full)
    k = min(model.k or int(automatic.value), full.k)
    kept = full.first(k)
    used = _written_out(model, SplineSettings(scale, len(fitted.root), smoothness), k)

    # To a subject's scores, the components that are left out are noise.
    omitted = full.spectrum[k:].sum() / np.ptp(scale.window)
    shape = scale.noise_on_grid(model.grid_size)
    noise_vars = (fitted.at.noise_var + fitted.smoothed_away) * scale.spread**2 * shape + omitted
    noise_var = float(noise_vars.mean())

    notes = []
    if scale.noise:
        kept = replace(kept, noise_shape=tuple((noise_vars / noise_var).tolist()))
        notes.append(_on_noise(data, kept, noise_var))
    notes += _on_splines(data, scale, model, used)
    if model.k is None:
        notes.append(f"K = {k} was chosen by {automatic.how}.")
    return Estimate(kept, noise_var, used, tuple(notes), tuple(_warnings(fitted.solution, model, used)))


def _written_out(model: Model, chosen: SplineSettings, k: int) -> Model:
    """Return the model with every choice that its edition leaves to the data."""
    used = model.replace(basis_size=chosen.size, smoothness=chosen.smoothness, k=k)
    if model.rules.test_noise:
        used = used.replace(noise=chosen.scale.noise_setting)
    if model.rules.choose_knots and model.knots is None:
        used = used.replace(knots=chosen.scale.knots_setting)
    return used


def _on_splines(data: Observations, scale: Standardisation, asked: Model, used: Model) -> list[str]:
    """Return the notes on how the smoothness, the number of splines and the knots were chosen."""
    notes = []
    if asked.smoothness is None:
        tuning = adequate_tuning(data, scale, asked.rules)
        notes.append(f"The smoothness, {used.smoothness:g}, was chosen by {tuning.smoothness.how}.")
        if tuning.jagged:
            notes.append(
                "The curves move in jumps or jitter on the finest scale, so their speed depends on the "
                "scale at which it is measured: expect R² to rise with the smoothness, and μ′ to wiggle."
            )
    if asked.basis_size is None:
        how = adequate_tuning(data, scale, asked.rules).basis_size.how
        notes.append(f"The number of splines, {used.basis_size}, was chosen by {how}.")
    if scale.warp.a and asked.knots is None:
        side = "early" if scale.warp.a > 0 else "late"
        notes.append(f"The knots lie closer together {side} on, as the observations do.")
    return notes


def choices(data: Observations, model: Model) -> dict[str, Choice]:
    """Return the automatic values. Only K depends on more than the data: on the smoothness in use."""
    scale, size, smoothness = settings(data, model)
    full = moments(data, scale, size, smoothness, model.rules).components(scale, model.grid_size, model.rules)
    tuning = adequate_tuning(data, scale, model.rules)
    return {"smoothness": tuning.smoothness, "basis_size": tuning.basis_size, "k": automatic_k(full)}


def resampler(data: Observations, model: Model) -> Callable[[Floats], Components]:
    """Return a function that fits again to weighted subjects.

    Resampling shows chance, but not what the penalty has smoothed away. So resamples are fitted at lighter
    penalties too, and unless K was set to leave out part of the variation, they keep all that they find.
    """
    scale, size, smoothness = settings(data, model)
    rules = model.rules
    sums = all_sums(data, scale, size)
    original = moments(data, scale, size, smoothness, rules)
    enough = automatic_k(original.components(scale, model.grid_size, rules)).value
    k = model.k if model.k and model.k < enough else MAX_K

    def refit(weights: Floats) -> Components:
        rows = np.flatnonzero(weights)
        drawn = replace(sums, weights=weights).take(rows)
        if (drawn.counts > 1).sum() < 2:
            raise DataError("Fewer than two of the resampled subjects have two or more observations.")
        lighter = _LIGHTER[rows.sum() % len(_LIGHTER)]  # as good as random, yet fixed by the resample
        solution = solve(data, scale, size, smoothness - lighter)
        again = SplineFit.of(drawn, solution.penalty, solution.lean_start(), ROUGH_TOLERANCE)
        if not again.optimum.converged:
            raise DataError("The fit to the resampled subjects did not converge.")
        refitted = replace(SplineMoments.of(again, drawn, rules), smoother=original.smoother)
        return refitted.components(scale, model.grid_size, rules).first(k)

    return refit


def settings(data: Observations, model: Model, span: Window | None = None) -> SplineSettings:
    """Return the settings that are given or else chosen. The splines cover the `span`, if there is one."""
    rules = model.rules
    scale = _chosen_scale(data, model, span)
    size = model.basis_size or int(adequate_tuning(data, scale, rules).basis_size.value)
    smoothness = model.smoothness
    if smoothness is None:
        smoothness = adequate_tuning(data, scale, rules).smoothness.value
    chosen = SplineSettings(scale, min(size, largest_size(data)), smoothness)
    _check_room(data, chosen, rules)
    return chosen


def before_tuning(data: Observations, model: Model) -> Model:
    """Return the model with its knots and its noise written out, which are chosen first."""
    assert model.window is not None
    even = standardised(data, model.window, _span(data, model.window, model.rules))
    scale = _with_knots(data, model, even)
    noise_changes = _noise_changes(data, model, scale)
    return model.replace(knots=scale.knots_setting, noise="changing" if noise_changes else "constant")


def _chosen_scale(data: Observations, model: Model, span: Window | None = None) -> Standardisation:
    """Return the scale with the knots and the noise that are given or else chosen."""
    assert model.window is not None
    even = standardised(data, model.window, span or _span(data, model.window, model.rules))
    scale = _with_knots(data, model, even)
    return noise.changing(data, scale) if _noise_changes(data, model, scale) else scale


def _check_room(data: Observations, chosen: SplineSettings, rules: Rules) -> None:
    """Refuse a basis whose sums would not fit in memory.

    One that is larger than the automatic one needs room twice, since the reference fit is made beside it.
    """
    scale, size, _ = chosen
    n = len(data.subjects)
    n_bytes = n * entry_count(size) * np.dtype(float).itemsize
    if not limits.has_room(2 * n_bytes) and size > adequate_tuning(data, scale, rules).basis_size.value:
        n_bytes *= 2
    limits.check_room(
        n_bytes,
        f"A basis of {size} splines for {n:,} subjects",
        "Choose fewer splines, leave their number automatic",
    )


def _span(data: Observations, window: Window, rules: Rules) -> Window:
    """Return the part of the window that the splines cover."""
    return observed_span(data, window) if rules.limit_to_visits else window


def _noise_changes(data: Observations, model: Model, scale: Standardisation) -> bool:
    if model.noise:
        return model.noise == "changing"
    return model.rules.test_noise and noise.score_test(data, scale).rejects


def _with_knots(data: Observations, model: Model, even: Standardisation) -> Standardisation:
    """Return the scale with the knots that are given, or else with those that the data prefer."""
    if model.knots == "even" or (model.knots is None and not model.rules.choose_knots):
        return even
    uneven = replace(even, warp=design_warp(data, even.span))
    if model.knots == "log":
        return uneven
    if not uneven.warp.matters:
        return even
    # Knots are compared under one kind of noise: closer ones would otherwise win by taking up its growth.
    rivals = [even, uneven]
    if any(_noise_changes(data, model, rival) for rival in rivals):
        rivals = [noise.changing(data, rival) for rival in rivals]
    return uneven if prefers(data, *rivals) else even


def _on_noise(data: Observations, components: Components, noise_var: float) -> str:
    t = components.t
    sd = np.sqrt(noise_var * np.array(components.noise_shape))
    clock = data.labels.clock(t[0], t[-1])
    extremes = [f"{number(sd[i], 2)} at {clock.at(t[i])}" for i in sorted((sd.argmin(), sd.argmax()))]
    sizes = listed(extremes)
    return f"The noise changes over time, which the fit allows for: its standard deviation is {sizes}."


def _warnings(solution: SplineFit, asked: Model, used: Model) -> list[Note]:
    texts = {}
    if not solution.optimum.converged:
        texts["not converged"] = (
            "The likelihood fit did not converge, so its curves may be off. Raise the smoothness, "
            "or compare with the local method."
        )
    if not solution.detected:
        texts["faint"] = (
            "The subjects differ by hardly more than measurement error, so β and R² may be pure chance. "
            "Check that the right columns are chosen as the subject and the value."
        )
    if asked.k not in (None, used.k):
        texts["k capped"] = (
            f"K was capped at {used.k}: the fit has no more components, though {asked.k} were asked for."
        )
    if asked.basis_size not in (None, used.basis_size):
        texts["splines capped"] = (
            f"With so many subjects, the splines were capped at {used.basis_size} to bound the memory."
        )
    return [Note(text, kind) for kind, text in texts.items()]


def smoothed_by(model: Model, steps: int) -> Model:
    """Return the model with so many steps more smoothness, or less if they are negative."""
    return model.replace(smoothness=round((model.smoothness or 0) + steps * STEP, 10))


def undersmoothed(data: Observations, model: Model) -> Estimate:
    """Return the estimate under which the error of a forecast is taken.

    A fit drops fine variation that the data cannot establish, yet new subjects have it, above all in X'.
    A lighter penalty allows for it, with every component kept, and with what may happen between visits.
    """
    smoothness = max((model.smoothness or 0) - _UNDERSMOOTHING, _LEAST_SMOOTHNESS)
    lighter = model.replace(smoothness=smoothness, k=MAX_K)
    return _estimate(data, lighter, replace(model.rules, limit_to_visits=False))


def undersmoothed_for_other_method(data: Observations, model: Model) -> Estimate:
    """Return the same for a fit by another method: a flexible fit at smoothness 0, with no tuning."""
    flexible = Model(
        edition=model.rules.forecast_error_edition,
        window=model.window,
        grid_size=model.grid_size,
        basis_size=_FLEXIBLE_SIZE,
        smoothness=_UNDERSMOOTHING,
    )
    return undersmoothed(data, flexible)


def describe(model: Model, unit: str) -> str:
    """Return the sentence on this fit for the methods paragraph."""
    spacing = " on a logarithmic scale of time" if model.knots == "log" else ""
    on_noise = ", with a noise variance that changes smoothly over time" if model.noise == "changing" else ""
    return (
        "The mean and the components were estimated by penalised maximum likelihood in a Gaussian "
        f"reduced-rank model on {model.basis_size} cubic B-splines{spacing}, "
        f"under a Matérn prior of order 7/2 at smoothness {number(model.smoothness or 0)}{on_noise}."
    )
