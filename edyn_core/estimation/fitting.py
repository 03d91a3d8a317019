"""From observations and a `Model` to a `Fit`, by either method."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from weakref import WeakValueDictionary

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.base.memory import sealed
from edyn_core.base.notes import Note, notes_of
from edyn_core.base.wording import moment, time_span
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components, runs, signs
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import Window, design_warnings, sorted_by_mean, supported_window
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import BANDWIDTHS, Choice, Method, Model
from edyn_core.estimation.registry import ESTIMATORS, estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.estimation.sampling import in_window, readings, sampling_of

_TIP = 0.02  # of the window, as a rule of thumb: a curve that stops this short of an end needs no warning

_IN_USE: WeakValueDictionary[tuple[Observations, Model], Fit] = WeakValueDictionary()


def window_for(data: Observations, model: Model) -> Window:
    """Return the window in use: the one given, else the one the data suggest, else what pairs support."""
    start, end = model.window or data.suggested_window or supported_window(data)
    return float(start), float(end)


def method_for(data: Observations, model: Model) -> Method:
    """Return the method in use: the one given, else the paper's or, by the rules, the one that suits.

    A bandwidth asks for the paper's. So does, for dense data, any other of its settings.
    """
    if model.method or not model.rules.suit_method:
        return model.method or "local"
    window = window_for(data, model)
    suitable = sampling_of(data).suitable(in_window(data, window), window)
    asking = ESTIMATORS["local"].settings if suitable.dense else BANDWIDTHS
    return "local" if model.given().keys() & asking else suitable.method


def prepared(data: Observations, model: Model) -> tuple[Observations, Model]:
    """Return what an estimator gets: the rows in the window, and the model with its window and method."""
    window = window_for(data, model)
    inside = readings(in_window(data, window), window)
    settled = model.replace(method=method_for(data, model), window=window, flip=())
    settled = settled.replace(paths=_smooths_paths(data, settled))
    if model.rules.sort_subjects:
        inside = sorted_by_mean(inside)
    return inside, settled


def _smooths_paths(data: Observations, model: Model) -> bool | None:
    """Return the setting `paths`, or None where the question does not arise or the edition omits it."""
    if model.method != "local" or not sampling_of(data).step_valued:
        return None
    if model.paths is None and model.rules.smooth_paths:
        return True
    return model.paths


@cached
def fit_model(data: Observations, model: Model) -> Fit:
    """Estimate the dynamics, choosing whatever `model` leaves open."""
    return _fitted(data, model)


def fit_for_caller(data: Observations, model: Model) -> Fit:
    """Return the same fit, but remember it only for as long as the caller keeps it.

    A fit holds its data. In the cache it would keep them and all their stages after the caller had moved on.
    """
    fit = _IN_USE.get((data, model))
    if fit is None:
        fit = _IN_USE[data, model] = sealed(_fitted(data, model))
    return fit


@one_blas_thread()
def _fitted(data: Observations, model: Model) -> Fit:
    rows, settled = prepared(data, model)
    return _finished(data, model, rows, settled, estimator_of(settled).estimate(rows, settled))


@cached
@one_blas_thread()
def moved(fit: Fit, window: Window) -> Fit:
    """Return the fit in another window with the tuning that it has, as a slider shows it on the way.

    It depends on the fit that it starts from, so nothing that stays may rest on it.
    """
    model = fit.model.replace(window=window)
    estimator = estimator_of(fit.model)
    if estimator.moved is None:
        return fit_model(fit.source, model)
    rows, settled = prepared(fit.source, model)
    estimate = estimator.moved(*prepared(fit.source, fit.model), rows, window)
    return _finished(fit.source, model, rows, settled, estimate)


@cached
def flipped(fit: Fit, flip: tuple[str, ...]) -> Fit:
    """Return the same fit with these eigenfunctions reversed, in the place of those that its model names."""
    turn = signs(flip, "x", fit.k) * signs(fit.flip, "x", fit.k)
    shapes, slopes = fit.eigenfunctions * turn, fit.eigenfunction_derivs * turn
    return replace(
        fit, eigenfunctions=shapes, eigenfunction_derivs=slopes, flip=flip, model=fit.model.replace(flip=flip)
    )


def _finished(
    data: Observations, model: Model, rows: Observations, settled: Model, estimate: Estimate
) -> Fit:
    """Return the fit with its notes. `rows` and `settled` are what `prepared` returned."""
    window = window_for(data, model)
    inside = in_window(data, window)
    components = estimate.components
    parts = {field.name: getattr(components, field.name) for field in fields(components)}
    for name in "eigenfunctions", "eigenfunction_derivs":
        parts[name] = parts[name] * signs(model.flip, "x", components.k)

    remarks = (*estimate.notes, *_on_unused_settings(settled))
    if model.paths and not settled.paths:
        remarks += ("The setting 'paths' has no effect: it takes the local method, and values that hold.",)
    if inside is not data and not (model.window or data.suggested_window):
        span = time_span(data.labels.unit, *window)
        remarks = (f"The window is {span}, because few subjects are followed beyond it.", *remarks)
    return Fit(
        **parts | {"flip": model.flip},
        noise_var=estimate.noise_var,
        data=inside,
        source=data,
        model=estimate.model.replace(flip=model.flip),
        remarks=notes_of("tuning", remarks),
        warnings=(*design_warnings(rows, window), *estimate.warnings, *_warnings(inside, estimate)),
        undersmoothed=partial(estimator_of(settled).undersmoothed, rows, estimate.model),
    )


@one_blas_thread()
def choices(data: Observations, model: Model) -> dict[str, Choice]:
    """Return the automatic value and range of each tunable field of the method, even if it is given."""
    rows, settled = prepared(data, model)
    return estimator_of(settled).choices(rows, settled)


@one_blas_thread()
def resampler(fit: Fit) -> Callable[[Floats], Components]:
    """Return a function that fits again at `fit.model`, given a weight for each subject in a fixed order.

    It raises `DataError` where the weights leave too little to fit.
    """
    return one_blas_thread()(estimator_of(fit.model).resampler(*prepared(fit.source, fit.model)))


def _on_unused_settings(model: Model) -> list[str]:
    return [
        f"The setting '{name}' belongs to the {method} method, so it has no effect on this fit."
        for method, estimator in ESTIMATORS.items()
        for name in model.given()
        if method != model.method and name in estimator.settings
    ]


def _warnings(data: Observations, estimate: Estimate) -> list[Note]:
    components = estimate.components
    texts = {}
    if components.var_x.mean() < thresholds.FAINT * estimate.noise_var:
        texts["faint"] = (
            "The subjects differ little compared with the noise, so β and R² may describe chance alone. "
            "Check that the subject column names whose curve each row belongs to."
        )
    if components.k == 1:
        texts["one component"] = (
            "With K = 1 the drift is 0 and R² is 1 by construction, whatever the data: neither is a "
            "finding. R² needs at least two components, and a small K inflates it."
        )
    if _warns_of_mask(components, estimate.model):
        places = _masked_places(components, data.labels.unit)
        texts["masked"] = (
            f"β and R² are masked {' and '.join(places)}: the subjects hardly differ there, and β "
            "divides by their variance, which is near zero."
        )
    return [Note(text, kind) for kind, text in texts.items()]


def _warns_of_mask(components: Components, model: Model) -> bool:
    masked = np.flatnonzero(~components.stable)
    if not model.rules.ignore_masked_ends:
        return len(masked) > 0
    grid_size = len(components.t)
    steps_from_an_end = np.minimum(masked, grid_size - 1 - masked)
    return bool((steps_from_an_end > _TIP * grid_size).any())


def _masked_places(components: Components, unit: str) -> list[str]:
    length = components.t[-1] - components.t[0]
    places = []
    for start, end in runs(components.t, ~components.stable):
        if end > start:
            places.append(f"from {time_span(unit, start, end, length)}")
        else:
            places.append(f"at {moment(start, length)} {unit}".rstrip())
    return places
