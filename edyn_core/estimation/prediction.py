"""The curves of new subjects from their observations so far."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from edyn_core.base.arrays import Bools, Floats, Texts
from edyn_core.base.options import check_level
from edyn_core.data.observations import Observations, snapshot
from edyn_core.data.reading import Reading
from edyn_core.data.tables.tally import Tally
from edyn_core.errors import DataError
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.scores import posterior
from edyn_core.uncertainty.intervals import Interval, around, widened

_NARROW = "The bands take the fit as exact, so they are too narrow, above all for speed and drift."
_BEYOND = "A band reaches far beyond any value that was observed. There it is only the model's extrapolation."
_FAR = 6.0  # standard deviations of a new observation from the mean


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """The curves of new subjects, in logarithms if the fit is.

    Attributes
    ----------
    subjects, t : ndarray
        The subjects and the times.
    trajectories, derivatives, drift : Interval
        X, X' and Z with pointwise bands, subjects × times.
    notes : tuple of str
        What was left out or is doubtful.
    """

    subjects: Texts
    t: Floats
    trajectories: Interval
    derivatives: Interval
    drift: Interval
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        warned = f"; {len(self.notes)} in .notes" if self.notes else ""
        return f"<Prediction: {len(self.subjects):,} subjects at {len(self.t)} times{warned}>"


@one_blas_thread()
def predict(
    own: Estimate, undersmoothed: Estimate, fitted: Observations, data: Observations, *, level: float
) -> Prediction:
    """Equation (23) for subjects that need not be in the fit. Its error is taken under `undersmoothed`."""
    check_level(level)
    check_alike(fitted, data)
    fit, data = own.components, snapshot(data)
    inside = np.isclose(data.time, np.clip(data.time, fit.t[0], fit.t[-1]), rtol=1e-14, atol=0)
    outlier = fitted.screen(data) if fitted.screen and data.screen is None else np.zeros_like(inside)
    curves = _conditional(own, data, inside & ~outlier)
    judged = curves if undersmoothed is own else _conditional(undersmoothed, data, inside & ~outlier)
    alike = own.model.method == undersmoothed.model.method
    trajectories, derivatives, drift = (
        band_around(value, *moments, level, alike=alike)
        for (value, _), moments in zip(curves, judged, strict=True)
    )
    notes = _warnings(own, fitted, data, inside, outlier) + (_NARROW,) * (undersmoothed is own)
    low, high = fitted.value.min(), fitted.value.max()
    if (
        trajectories.upper.max() > high + (high - low) / 4
        or trajectories.lower.min() < low - (high - low) / 4
    ):
        notes += (_BEYOND,)
    return Prediction(data.subjects.copy(), fit.t.copy(), trajectories, derivatives, drift, notes)


def band_around(value: Floats, centre: Floats, variance: Floats, level: float, *, alike: bool) -> Interval:
    """For a forecast, if the truth has this centre and variance.

    Fits that are `alike` differ by chance, so the band is ± the root mean squared error. Another method's
    forecast can be biased, as by drop-out, and that is no reason to reach out on the far side too.
    """
    z = special.ndtri((1 + level) / 2)
    if alike:
        return around(value, z * np.sqrt(variance + (value - centre) ** 2))
    of_truth = around(centre, z * np.sqrt(variance))
    return widened(Interval(value, value, value), of_truth.lower, of_truth.upper)


def _conditional(estimate: Estimate, data: Observations, used: Bools) -> list[tuple[Floats, Floats]]:
    """The mean and variance of X, X' and Z, given the `used` observations."""
    fit = estimate.components
    given = posterior(fit, estimate.noise_var, data, used)

    def moments(centre: Floats | float, loadings: Floats) -> tuple[Floats, Floats]:
        variance = np.tensordot(given.cov, np.einsum("tk,tl->klt", loadings, loadings))
        return centre + given.mean @ loadings.T, np.maximum(variance, 0)

    return [
        moments(fit.mean, fit.eigenfunctions),
        moments(fit.mean_deriv, fit.eigenfunction_derivs),
        moments(0.0, fit.drift_loadings),
    ]


def check_alike(fitted: Observations, data: Observations) -> None:
    if not isinstance(data, Observations):
        raise DataError(
            f"predict() takes the result of read(), not a {type(data).__name__}. Call read() first."
        )
    old, new = fitted.reading, data.reading
    if bool(old.log) != bool(new.log):
        ours, given = ("logarithms", "plain values") if old.log else ("plain values", "logarithms")
        raise DataError(
            f"The fit is of {ours} but the new data are {given}. Read them with log={bool(old.log)}."
        )
    if bool(old.rescale) != bool(new.rescale):
        raise DataError(
            f"Only one of the fit and the new data has time on a scale from 0 to 1. Read the new data with "
            f"rescale={bool(old.rescale)}."
        )
    if _zero(new) not in ({}, _zero(old)):
        options = ", ".join(
            f"{name}={value!r}" for name, value in (_zero(old) or {"origin": "calendar"}).items()
        )
        raise DataError(f"The new data count time from another zero than the fit. Read them with {options}.")
    ours, given = fitted.labels.unit, data.labels.unit
    if ours and given and ours != given:
        raise DataError(
            f"The fit counts time in {ours} but the new data count it in {given}. Give them in {ours}."
        )


def _zero(reading: Reading) -> dict[str, str]:
    """The settings that moved the zero of time. There are none where the times stand as written."""
    if reading.origin in ("first", "start", "end"):
        return {"origin": reading.origin}
    return {"origin": "calendar", "epoch": reading.epoch} if reading.epoch else {}


def origin_warnings(fitted: Observations, data: Observations) -> list[str]:
    found = []
    if _zero(fitted.reading) != _zero(data.reading):
        found.append(f"The new times were taken as written, so they must already be {fitted.labels.time}.")
    if data.reading.rescale and (data.time[data.offsets[1:] - 1] == 1).all():
        found.append(
            "Each subject's last observation was put at time 1, as if its course were over. "
            "To forecast an unfinished one, give its full length in a duration column."
        )
    return found


def _warnings(
    own: Estimate, fitted: Observations, data: Observations, inside: Bools, outlier: Bools
) -> tuple[str, ...]:
    fit, seen = own.components, np.logical_or.reduceat(inside, data.offsets[:-1])
    found, window = origin_warnings(fitted, data), f"the window, {fit.t[0]:g} to {fit.t[-1]:g}"
    if not inside.all():
        found.append(f"Observations outside {window}, were not used: {(~inside).sum():,} of {len(inside):,}.")
    if not seen.all():
        found.append(
            f"With no observation in {window}, the population's curve and band are given for "
            f"{_some(data.subjects[~seen])}. Check that time is counted as in the fitted data."
        )
    if outlier.any():
        found.append(str(Tally.of("set aside: the value is an outlier", data.lines[outlier])))
    distance = np.abs(fit.deviations(data))
    far = inside & ~outlier & (distance > _FAR * np.sqrt(fit.var_x.max() + own.noise_var))
    if far.any():
        found.append(
            f"Values of {_some(data.subjects[np.unique(data.owner[far])])} lie far from those of the fitted "
            "subjects, so the forecast is not to be trusted. Check that they are in the same unit."
        )
    return tuple(found)


def _some(names: Texts) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")
