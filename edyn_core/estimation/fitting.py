"""From observations and a `Model` to a `Fit`, by either method."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial

from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.base.wording import moment, stretch
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components, signs, spans
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import Window, design_warnings, supported_window, within
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import Choice, Model
from edyn_core.estimation.registry import ESTIMATORS
from edyn_core.estimation.result import Fit

_FAINT = 0.1  # var X over σ²


def window_for(data: Observations, model: Model) -> Window:
    """The window in use: the one given, else the one the data suggest, else what the pairs support."""
    start, end = model.window or data.suggested_window or supported_window(data)
    return float(start), float(end)


@cached
@one_blas_thread()
def fit_model(data: Observations, model: Model) -> Fit:
    """Estimate the dynamics, choosing whatever `model` leaves open."""
    window = window_for(data, model)
    inside = within(data, window)
    estimator = ESTIMATORS[model.method]
    estimate = estimator.estimate(inside, model.replace(window=window, flip=()))
    components = estimate.components
    parts = {field.name: getattr(components, field.name) for field in fields(components)}
    for name in "eigenfunctions", "eigenfunction_derivs":
        parts[name] = parts[name] * signs(model.flip, "x", components.k)

    remarks = (*estimate.remarks, *_unused(model))
    if inside is not data and not (model.window or data.suggested_window):
        span = stretch(data.labels.unit, *window)
        remarks = (f"The window is {span}, because few subjects are followed beyond it.", *remarks)
    return Fit(
        **parts | {"flip": model.flip},
        noise_var=estimate.noise_var,
        data=inside,
        source=data,
        model=estimate.model.replace(flip=model.flip),
        remarks=remarks,
        warnings=(*design_warnings(inside, window), *estimate.warnings, *_doubts(inside, estimate)),
        wary=estimator.wary and partial(estimator.wary, inside, estimate.model),
    )


@one_blas_thread()
def choices(data: Observations, model: Model) -> dict[str, Choice]:
    """For each tunable field of the method, its automatic value and range, even where one is given."""
    window = window_for(data, model)
    return ESTIMATORS[model.method].choices(within(data, window), model.replace(window=window, flip=()))


@one_blas_thread()
def resampler(fit: Fit) -> Callable[[Floats], Components]:
    """A function that fits again at `fit.model`, given a weight for each of `fit.subjects`.

    It raises `DataError` where the weights leave too little to fit.
    """
    return one_blas_thread()(ESTIMATORS[fit.model.method].resampler(fit.data, fit.model.replace(flip=())))


def _unused(model: Model) -> list[str]:
    return [
        f"The setting '{name}' belongs to the {method} method, so it has no effect on this fit."
        for method, estimator in ESTIMATORS.items()
        for name in model.given()
        if method != model.method and name in estimator.settings
    ]


def _doubts(data: Observations, estimate: Estimate) -> list[str]:
    components, found = estimate.components, []
    if components.var_x.mean() < _FAINT * estimate.noise_var:
        found.append(
            "The subjects differ little compared with the noise, so β and R² may describe chance alone. "
            "Check that the subject column names whose curve each row belongs to."
        )
    if components.k == 1:
        found.append(
            "With K = 1 the drift is 0 and R² is 1 by construction, whatever the data: neither is a "
            "finding. R² needs at least two components, and a small K inflates it."
        )
    if not components.stable.all():
        t = components.t
        length = t[-1] - t[0]
        places = [
            f"from {stretch(data.labels.unit, start, end, length)}"
            if end > start
            else f"at {moment(start, length)} {data.labels.unit}".rstrip()
            for start, end in spans(t, ~components.stable)
        ]
        found.append(
            f"β and R² are masked {' and '.join(places)}: the subjects hardly differ there, and β "
            "divides by their variance, which is near zero."
        )
    return found
