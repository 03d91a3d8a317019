"""The curves of new subjects from their observations so far."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from edyn_core.arrays import Bools, Floats, Texts
from edyn_core.data.observations import Observations
from edyn_core.data.reading import Reading
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import MAX_K
from edyn_core.estimation.result import Fit
from edyn_core.estimation.scores import posterior
from edyn_core.inference.bootstrap import check_level

_LIGHTER = 2.0  # less smoothness, for the bands
_FAR = 6.0  # standard deviations of a new observation from the mean


@dataclass(frozen=True, eq=False)
class Interval:
    value: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """X, X' and Z with pointwise bands: a row a subject, a column a time. Logged if the fit's data are."""

    subjects: Texts
    t: Floats
    trajectories: Interval
    derivatives: Interval
    drift: Interval
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        doubts = f"; {len(self.notes)} in .notes" if self.notes else ""
        return f"<Prediction: {len(self.subjects):,} subjects at {len(self.t)} times{doubts}>"


@one_blas_thread()
def predict(fit: Fit, data: Observations, *, level: float = 0.95) -> Prediction:
    """Equation (23) for subjects that need not be in the fit, with their conditional bands."""
    check_level(level)
    _check_alike(fit, data)
    inside = np.isclose(data.time, np.clip(data.time, fit.t[0], fit.t[-1]), rtol=1e-14, atol=0)
    seen = np.bincount(data.owner[inside], minlength=len(data.subjects)) > 0
    known, wary = data if inside.all() else data.keep(inside), _wary(fit)
    curves = _conditional(fit, known, seen)
    intervals = []
    for (value, _), (centre, variance) in zip(
        curves, curves if wary is fit else _conditional(wary, known, seen), strict=True
    ):
        reach = special.ndtri((1 + level) / 2) * np.sqrt(variance + (value - centre) ** 2)
        intervals.append(Interval(value, value - reach, value + reach))
    trajectories, derivatives, drift = intervals
    return Prediction(
        data.subjects, fit.t, trajectories, derivatives, drift, _doubts(fit, data, inside, seen)
    )


def _wary(fit: Fit) -> Fit:
    """The fit under which a forecast's mean squared error is taken.

    A likelihood fit drops fine variation that the data cannot establish, yet new subjects have it,
    above all in X'. A lighter penalty, with every component kept, allows for it.
    """
    if fit.model.method == "local" or fit.model.smoothness is None:
        return fit
    lighter = max(fit.model.smoothness - _LIGHTER, -12)
    return fit_model(fit.source, fit.model.replace(smoothness=lighter, k=MAX_K, flip=()))


def _conditional(fit: Fit, known: Observations, seen: Bools) -> list[tuple[Floats, Floats]]:
    """The mean and variance of X, X' and Z. Subjects that were not `seen` keep the population's."""
    mean = np.zeros((len(seen), fit.k))
    cov = np.tile(np.diag(fit.eigenvalues), (len(seen), 1, 1))
    if seen.any():
        given = posterior(fit, fit.noise_var, known)
        mean[seen], cov[seen] = given.mean, given.cov

    def moments(centre: Floats | float, loadings: Floats) -> tuple[Floats, Floats]:
        variance = np.tensordot(cov, np.einsum("tk,tl->klt", loadings, loadings))
        return centre + mean @ loadings.T, np.maximum(variance, 0)

    return [
        moments(fit.mean, fit.eigenfunctions),
        moments(fit.mean_deriv, fit.eigenfunction_derivs),
        moments(0.0, fit.drift_loadings),
    ]


def _check_alike(fit: Fit, data: Observations) -> None:
    if not isinstance(data, Observations):
        raise DataError(
            f"predict() takes the result of read(), not a {type(data).__name__}. Call read() first."
        )
    old, new = fit.data.reading, data.reading
    if bool(old.log) != bool(new.log):
        fitted, given = ("logarithms", "plain values") if old.log else ("plain values", "logarithms")
        raise DataError(
            f"The fit is of {fitted} but the new data are {given}. Read them with log={bool(old.log)}."
        )
    if old.rescale != new.rescale:
        raise DataError(
            f"Only one of the fit and the new data has time on a scale from 0 to 1. Read the new data with "
            f"rescale={old.rescale}."
        )
    if _zero(new) not in ({}, _zero(old)):
        options = ", ".join(
            f"{name}={value!r}" for name, value in (_zero(old) or {"origin": "calendar"}).items()
        )
        raise DataError(f"The new data count time from another zero than the fit. Read them with {options}.")
    fitted, given = fit.data.labels.unit, data.labels.unit
    if fitted and given and fitted != given:
        raise DataError(
            f"The fit counts time in {fitted} but the new data count it in {given}. Give them in {fitted}."
        )


def _zero(reading: Reading) -> dict[str, str]:
    """The settings that moved the zero of time. There are none where the times stand as written."""
    if reading.origin in ("first", "start"):
        return {"origin": reading.origin}
    return {"origin": "calendar", "epoch": reading.epoch} if reading.epoch else {}


def _doubts(fit: Fit, data: Observations, inside: Bools, seen: Bools) -> tuple[str, ...]:
    found, window = [], f"the window, {fit.t[0]:g} to {fit.t[-1]:g}"
    if _zero(fit.data.reading) != _zero(data.reading):
        found.append(f"The new times were taken as written, so they must already be {fit.data.labels.time}.")
    if data.reading.rescale and (data.time[data.offsets[1:] - 1] == 1).all():
        found.append(
            "Each subject's last observation was put at time 1, as if its course were over. "
            "To forecast an unfinished one, give its full length in a duration column."
        )
    if not inside.all():
        found.append(f"Observations outside {window}, were not used: {(~inside).sum():,} of {len(inside):,}.")
    if not seen.all():
        found.append(
            f"With no observation in {window}, the population's curve and band are given for "
            f"{_some(data.subjects[~seen])}. Check that time is counted as in the fitted data."
        )
    distance = np.abs(fit.deviations(data))
    far = inside & (distance > _FAR * np.sqrt(fit.var_x.max() + fit.noise_var))
    if far.any():
        found.append(
            f"Values of {_some(data.subjects[np.unique(data.owner[far])])} lie far from those of the fitted "
            "subjects, so the forecast is not to be trusted. Check that they are in the same unit."
        )
    return tuple(found)


def _some(names: Texts) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")
