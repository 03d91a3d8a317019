"""The reduced-rank model X = b(t)ᵀ(m + L z), z ~ N(0, I), in cubic B-splines b, by penalised likelihood."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.notes import Note
from edyn_core.base.wording import listed, number
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.components import Components
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import Window, observed_span
from edyn_core.estimation.likelihood import noise
from edyn_core.estimation.likelihood.adequacy import adequate_tuning
from edyn_core.estimation.likelihood.moments import SplineMoments, automatic_k, moments
from edyn_core.estimation.likelihood.stages import ROUGH_TOLERANCE, SplineFit, all_sums, solve
from edyn_core.estimation.likelihood.tuning import STEP, largest_size, prefers
from edyn_core.estimation.likelihood.units import Units, units
from edyn_core.estimation.model import MAX_K, Choice, Model, Rules
from edyn_core.estimation.schedule import design_warp
from edyn_core.estimation.splines import basis

_LIGHTER = (0.0, 1.5, 3.0)  # less smoothness, for resamples
_UNDERSMOOTHING = 2.0  # less smoothness, for the bands of a forecast
_NOTHING = 1e-3  # subjects' worth of information about the strongest component


def estimate(data: Observations, model: Model) -> Estimate:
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
    solution, rules = solve(before, old, size, smoothness), model.rules
    scale = replace(old, window=window, span=observed_span(data, window) if rules.limit_to_visits else window)
    times = np.linspace(*scale.span, 4 * size)

    def on_new_knots(coefficients: Floats) -> Floats:
        was, now = (basis(len(coefficients), units.unit_times(times)) for units in (old, scale))
        return np.asarray(np.linalg.lstsq(now, was @ coefficients)[0])

    if old.noise:
        scale = replace(scale, noise=tuple(on_new_knots(np.array(old.noise)).tolist()))
    at, sums = solution.lean_start(), scale.sums(data, size)
    again = SplineFit.of(sums, solution.penalty, replace(at, theta=on_new_knots(at.theta)), ROUGH_TOLERANCE)
    _require_differences(again)
    fitted = SplineMoments.of(again, sums, rules).within_visits(data, scale, rules)
    return _reported(data, model.replace(window=window), rules, scale, smoothness, fitted)


def _require_differences(solution: SplineFit) -> None:
    if solution.strengths[-1] < _NOTHING:
        raise DataError(
            "The subjects do not differ by more than measurement error, so there are no dynamics to "
            "estimate. Check that the right columns are chosen as the subject and the value."
        )


def _reported(
    data: Observations, model: Model, rules: Rules, scale: Units, smoothness: float, fitted: SplineMoments
) -> Estimate:
    """Return the estimate with K components, and the notes on what was chosen."""
    size, solution = len(fitted.root), fitted.solution
    full = fitted.components(scale, model.grid_size, rules)
    automatic = automatic_k(full)
    k = min(model.k or int(automatic.value), full.k)
    # To a subject's scores, the components that are left out are noise.
    omitted = full.spectrum[k:].sum() / (scale.window[1] - scale.window[0])
    shape = scale.noise_on_grid(model.grid_size)
    noise_vars = (fitted.at.noise_var + fitted.smoothed_away) * scale.spread**2 * shape + omitted
    noise_var, kept = float(noise_vars.mean()), full.first(k)

    notes = []
    if scale.noise:
        kept = replace(kept, noise_shape=tuple((noise_vars / noise_var).tolist()))
        notes.append(_on_noise(data, kept, noise_var))
    if model.smoothness is None:
        tuning = adequate_tuning(data, scale, model.rules)
        notes.append(f"The smoothness, {smoothness:g}, was chosen by {tuning.smoothness.how}.")
        if tuning.jagged:
            notes.append(
                "The curves move in jumps or jitter on the finest scale, so their speed depends on the "
                "scale at which it is measured: expect R² to rise with the smoothness, and μ′ to wiggle."
            )
    if model.basis_size is None:
        how = adequate_tuning(data, scale, model.rules).basis_size.how
        notes.append(f"The number of splines, {size}, was chosen by {how}.")
    if scale.warp.a and model.knots is None:
        side = "early" if scale.warp.a > 0 else "late"
        notes.append(f"The knots lie closer together {side} on, as the observations do.")
    if model.k is None:
        notes.append(f"K = {k} was chosen by {automatic.how}.")
    resolved = model.replace(basis_size=size, smoothness=smoothness, k=k)
    if model.rules.test_noise:
        resolved = resolved.replace(noise="changing" if scale.noise else "constant")
    if model.rules.choose_knots:
        resolved = resolved.replace(knots=model.knots or ("log" if scale.warp.a else "even"))
    return Estimate(kept, noise_var, resolved, tuple(notes), tuple(_warnings(solution, model, resolved)))


def choices(data: Observations, model: Model) -> dict[str, Choice]:
    """The smoothness and basis size depend on the data alone; K is for the smoothness in use."""
    scale, size, smoothness = settings(data, model)
    full = moments(data, scale, size, smoothness, model.rules).components(scale, model.grid_size, model.rules)
    tuning = adequate_tuning(data, scale, model.rules)
    return {"smoothness": tuning.smoothness, "basis_size": tuning.basis_size, "k": automatic_k(full)}


def resampler(data: Observations, model: Model) -> Callable[[Floats], Components]:
    """Resampling shows chance, but not what the penalty has smoothed away.

    So resamples are fitted at lighter penalties too, and unless K was set to leave out part of the
    variation, they keep all that they find.
    """
    (scale, size, smoothness), rules = settings(data, model), model.rules
    sums, own = all_sums(data, scale, size), moments(data, scale, size, smoothness, rules)
    enough = automatic_k(own.components(scale, model.grid_size, rules)).value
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
        refitted = replace(SplineMoments.of(again, drawn, rules), smoother=own.smoother)
        return refitted.components(scale, model.grid_size, rules).first(k)

    return refit


def settings(data: Observations, model: Model, span: Window | None = None) -> tuple[Units, int, float]:
    """The units, with the knots and the shape of the noise; the number of splines; the smoothness."""
    scale, rules = _scale(data, model, span), model.rules
    size = model.basis_size or int(adequate_tuning(data, scale, rules).basis_size.value)
    smoothness = model.smoothness
    if smoothness is None:
        smoothness = adequate_tuning(data, scale, rules).smoothness.value
    return scale, min(size, largest_size(data)), smoothness


def _scale(data: Observations, model: Model, span: Window | None = None) -> Units:
    assert model.window is not None
    span = span or (observed_span(data, model.window) if model.rules.limit_to_visits else model.window)
    return _knots_and_noise(data, model, units(data, model.window, span))


def _knots_and_noise(data: Observations, model: Model, even: Units) -> Units:
    """Knots are compared under one kind of noise: closer ones would otherwise win by taking up its growth."""

    def noise_changes(scale: Units) -> bool:
        if model.noise:
            return model.noise == "changing"
        return model.rules.test_noise and noise.evidence(data, scale).called_for

    scale = even
    if model.knots == "log":
        scale = replace(even, warp=design_warp(data, even.span))
    elif not model.knots and model.rules.choose_knots and (warp := design_warp(data, even.span)).matters:
        uneven = replace(even, warp=warp)
        rivals = [even, uneven]
        if any(map(noise_changes, rivals)):
            rivals = [noise.changing(data, one) for one in rivals]
        scale = uneven if prefers(data, *rivals) else even
    return noise.changing(data, scale) if noise_changes(scale) else scale


def _on_noise(data: Observations, components: Components, noise_var: float) -> str:
    t, sd = components.t, np.sqrt(noise_var * np.array(components.noise_shape))
    clock = data.labels.clock(t[0], t[-1])
    ends = [f"{number(sd[i], 2)} at {clock.at(t[i])}" for i in sorted((sd.argmin(), sd.argmax()))]
    return f"The noise changes over time, which the fit allows for: its standard deviation is {listed(ends)}."


def _warnings(solution: SplineFit, asked: Model, used: Model) -> list[Note]:
    found = {}
    if not solution.optimum.converged:
        found["not converged"] = (
            "The likelihood fit did not converge, so its curves may be off. Raise the smoothness, "
            "or compare with the local method."
        )
    if not solution.detected:
        found["faint"] = (
            "The subjects differ by hardly more than measurement error, so β and R² may be pure chance. "
            "Check that the right columns are chosen as the subject and the value."
        )
    if asked.k not in (None, used.k):
        found["k capped"] = (
            f"K was capped at {used.k}: the fit has no more components, though {asked.k} were asked for."
        )
    if asked.basis_size not in (None, used.basis_size):
        found["splines capped"] = (
            f"With so many subjects, the splines were capped at {used.basis_size} to bound the memory."
        )
    return [Note(text, kind) for kind, text in found.items()]


def smoothed_by(model: Model, steps: int) -> Model:
    return model.replace(smoothness=round((model.smoothness or 0) + steps * STEP, 10))


def undersmoothed(data: Observations, model: Model) -> Estimate:
    """A fit drops fine variation that the data cannot establish, yet new subjects have it, above all in X'.

    A lighter penalty allows for it, with every component kept, and with what may happen between visits.
    """
    lighter = model.replace(smoothness=max((model.smoothness or 0) - _UNDERSMOOTHING, -12), k=MAX_K)
    return _estimate(data, lighter, replace(model.rules, limit_to_visits=False))


def untuned(data: Observations, model: Model) -> Estimate:
    """The same for a fit by another method, whose errors are then judged under a flexible model."""
    edition = max(model.edition, 2)  # the first to let the noise change
    flexible = Model(edition=edition, window=model.window, grid_size=model.grid_size, basis_size=19)
    return undersmoothed(data, flexible.replace(smoothness=_UNDERSMOOTHING))


def describe(model: Model, unit: str) -> str:
    spacing = " on a logarithmic scale of time" if model.knots == "log" else ""
    return (
        "The mean and the components were estimated by penalised maximum likelihood in a Gaussian "
        f"reduced-rank model on {model.basis_size} cubic B-splines{spacing}, "
        f"under a Matérn prior of order 7/2 at smoothness {number(model.smoothness or 0)}"
        + (", with a noise variance that changes smoothly over time." if model.noise == "changing" else ".")
    )
