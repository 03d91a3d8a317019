"""From observations and a `Model` to a `Fit`, by either method."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.base.notes import Note, notes_of
from edyn_core.base.wording import moment, stretch
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components, signs, spans
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import Window, design_warnings, sorted_by_mean, supported_window
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import BANDWIDTHS, Choice, Method, Model
from edyn_core.estimation.registry import ESTIMATORS, estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.estimation.sampling import readings, sampling_of, within

_TIP = 0.02  # of the window: a curve that stops this short of an end needs no warning


def window_for(data: Observations, model: Model) -> Window:
    """The window in use: the one given, else the one the data suggest, else what the pairs support."""
    start, end = model.window or data.suggested_window or supported_window(data)
    return float(start), float(end)


def method_for(data: Observations, model: Model) -> Method:
    """The method in use: the one given, else the paper's or, in a careful analysis, the one that suits.

    A bandwidth asks for the paper's. So does, for dense data, any other of its settings.
    """
    if model.method or not model.rules.suit_method:
        return model.method or "local"
    window = window_for(data, model)
    suitable = sampling_of(data).suitable(within(data, window), window)
    asking = ESTIMATORS["local"].settings if suitable.dense else BANDWIDTHS
    return "local" if model.given().keys() & asking else suitable.method


def prepared(data: Observations, model: Model) -> tuple[Observations, Model]:
    """What an estimator gets: the rows in the window, and the model with its window and method."""
    window = window_for(data, model)
    inside = readings(within(data, window), window)
    plain = model.replace(method=method_for(data, model), window=window, flip=())
    plain = plain.replace(paths=_smooths_paths(data, plain))
    return sorted_by_mean(inside) if model.rules.sort_subjects else inside, plain


def _smooths_paths(data: Observations, model: Model) -> bool | None:
    """None where the question does not arise, or the edition does not ask it."""
    if model.method != "local" or not sampling_of(data).exact:
        return None
    return True if model.paths is None and model.rules.smooth_paths else model.paths


@cached
@one_blas_thread()
def fit_model(data: Observations, model: Model) -> Fit:
    """Estimate the dynamics, choosing whatever `model` leaves open."""
    rows, plain = prepared(data, model)
    return _finished(data, model, rows, plain, estimator_of(plain).estimate(rows, plain))


@cached
@one_blas_thread()
def moved(fit: Fit, window: Window) -> Fit:
    """Return the fit in another window with the tuning that it has, as a slider shows it on the way.

    It depends on the fit that it starts from, so nothing that stays may rest on it.
    """
    model, estimator = fit.model.replace(window=window), estimator_of(fit.model)
    if estimator.moved is None:
        return fit_model(fit.source, model)
    rows, plain = prepared(fit.source, model)
    estimate = estimator.moved(*prepared(fit.source, fit.model), rows, window)
    return _finished(fit.source, model, rows, plain, estimate)


@cached
def flipped(fit: Fit, flip: tuple[str, ...]) -> Fit:
    """Return the same fit with these eigenfunctions reversed, in the place of those that its model names."""
    turn = signs(flip, "x", fit.k) * signs(fit.flip, "x", fit.k)
    shapes, slopes = fit.eigenfunctions * turn, fit.eigenfunction_derivs * turn
    return replace(
        fit, eigenfunctions=shapes, eigenfunction_derivs=slopes, flip=flip, model=fit.model.replace(flip=flip)
    )


def _finished(data: Observations, model: Model, rows: Observations, plain: Model, estimate: Estimate) -> Fit:
    """Return the fit with its notes. `rows` and `plain` are what `prepared` gave the estimator."""
    window = window_for(data, model)
    inside, estimator = within(data, window), estimator_of(plain)
    components = estimate.components
    parts = {field.name: getattr(components, field.name) for field in fields(components)}
    for name in "eigenfunctions", "eigenfunction_derivs":
        parts[name] = parts[name] * signs(model.flip, "x", components.k)

    remarks = (*estimate.notes, *_unused(plain))
    if model.paths and not plain.paths:
        remarks += ("The setting 'paths' has no effect: it takes the local method, and values that hold.",)
    if inside is not data and not (model.window or data.suggested_window):
        span = stretch(data.labels.unit, *window)
        remarks = (f"The window is {span}, because few subjects are followed beyond it.", *remarks)
    return Fit(
        **parts | {"flip": model.flip},
        noise_var=estimate.noise_var,
        data=inside,
        source=data,
        model=estimate.model.replace(flip=model.flip),
        remarks=notes_of("tuning", remarks),
        warnings=(*design_warnings(rows, window), *estimate.warnings, *_warnings(inside, estimate)),
        undersmoothed=partial(estimator.undersmoothed, rows, estimate.model),
    )


@one_blas_thread()
def choices(data: Observations, model: Model) -> dict[str, Choice]:
    """For each tunable field of the method, its automatic value and range, even where one is given."""
    rows, plain = prepared(data, model)
    return estimator_of(plain).choices(rows, plain)


@one_blas_thread()
def resampler(fit: Fit) -> Callable[[Floats], Components]:
    """A function that fits again at `fit.model`, given a weight for each subject, in a fixed order.

    It raises `DataError` where the weights leave too little to fit.
    """
    return one_blas_thread()(estimator_of(fit.model).resampler(*prepared(fit.source, fit.model)))


def _unused(model: Model) -> list[str]:
    return [
        f"The setting '{name}' belongs to the {method} method, so it has no effect on this fit."
        for method, estimator in ESTIMATORS.items()
        for name in model.given()
        if method != model.method and name in estimator.settings
    ]


def _warnings(data: Observations, estimate: Estimate) -> list[Note]:
    components, found = estimate.components, {}
    if components.var_x.mean() < thresholds.FAINT * estimate.noise_var:
        found["faint"] = (
            "The subjects differ little compared with the noise, so β and R² may describe chance alone. "
            "Check that the subject column names whose curve each row belongs to."
        )
    if components.k == 1:
        found["one component"] = (
            "With K = 1 the drift is 0 and R² is 1 by construction, whatever the data: neither is a "
            "finding. R² needs at least two components, and a small K inflates it."
        )
    t, unstable = components.t, np.flatnonzero(~components.stable)
    inside = np.minimum(unstable, len(t) - 1 - unstable) > _TIP * len(t)
    if inside.any() or (len(unstable) and not estimate.model.rules.ignore_masked_ends):
        length = t[-1] - t[0]
        places = [
            f"from {stretch(data.labels.unit, start, end, length)}"
            if end > start
            else f"at {moment(start, length)} {data.labels.unit}".rstrip()
            for start, end in spans(t, ~components.stable)
        ]
        found["masked"] = (
            f"β and R² are masked {' and '.join(places)}: the subjects hardly differ there, and β "
            "divides by their variance, which is near zero."
        )
    return [Note(text, kind) for kind, text in found.items()]
