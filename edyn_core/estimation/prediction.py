"""The curves of new subjects from their observations so far.

X, X' and Z are linear in a subject's scores ξ, whose distribution given the observations is normal, by
equation (23). So with a(t) the loadings of a curve, it has the mean a(t)ᵀ E(ξ | Y) about the population's
curve, and the variance a(t)ᵀ var(ξ | Y) a(t).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from edyn_core.base.arrays import Bools, Floats, Texts
from edyn_core.base.options import check_level
from edyn_core.data.observations import Observations, snapshot
from edyn_core.data.reading import Reading
from edyn_core.data.tables.tally import Tally
from edyn_core.errors import DataError
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import first_and_last_times
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.scores import posterior
from edyn_core.uncertainty.intervals import Interval, around, widened

_NARROW = "The bands take the fit as exact, so they are too narrow, above all for speed and drift."
_BEYOND = "A band reaches far beyond any value that was observed. There it is only the model's extrapolation."
_NAMED = 3  # subjects in one note; a convention
_FAR = 6.0  # rule of thumb: standard deviations of a new observation from the mean
_BEYOND_RANGE = 0.25  # rule of thumb: how far a band may pass the observed values, as a share of their range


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


class _Normal(NamedTuple):
    """The distribution of one curve: subjects × times."""

    mean: Floats
    variance: Floats


@one_blas_thread()
def predict(
    estimate: Estimate, undersmoothed: Estimate, fitted: Observations, data: Observations, *, level: float
) -> Prediction:
    """Return equation (23) for subjects that need not be in the fit, with its error under `undersmoothed`."""
    check_level(level)
    check_alike(fitted, data)
    data = snapshot(data)
    t = estimate.components.t
    inside = np.isclose(data.time, np.clip(data.time, t[0], t[-1]), rtol=1e-14, atol=0)
    outlier = fitted.screen(data) if fitted.screen and data.screen is None else np.zeros_like(inside)
    used = inside & ~outlier

    forecasts = _conditional(estimate, data, used)
    truths = forecasts if undersmoothed is estimate else _conditional(undersmoothed, data, used)
    alike = estimate.model.method == undersmoothed.model.method
    trajectories, derivatives, drift = (
        band_around(forecast.mean, truth.mean, truth.variance, level, alike=alike)
        for forecast, truth in zip(forecasts, truths, strict=True)
    )

    notes = _warnings(estimate, fitted, data, inside, outlier)
    if undersmoothed is estimate:
        notes.append(_NARROW)
    if _passes_far_beyond(trajectories, fitted.value):
        notes.append(_BEYOND)
    return Prediction(data.subjects.copy(), t.copy(), trajectories, derivatives, drift, tuple(notes))


def _passes_far_beyond(band: Interval, observed: Floats) -> bool:
    low, high = observed.min(), observed.max()
    margin = _BEYOND_RANGE * (high - low)
    return bool(band.upper.max() > high + margin or band.lower.min() < low - margin)


def band_around(value: Floats, centre: Floats, variance: Floats, level: float, *, alike: bool) -> Interval:
    """Return the band around a forecast, if the truth has this centre and variance.

    Fits that are `alike` differ by chance, so the band is ± the root mean squared error. Another method's
    forecast can be biased, as by drop-out, and that is no reason to reach out on the far side too.
    """
    z = special.ndtri((1 + level) / 2)
    if alike:
        return around(value, z * np.sqrt(variance + (value - centre) ** 2))
    of_truth = around(centre, z * np.sqrt(variance))
    return widened(Interval(value, value, value), of_truth.lower, of_truth.upper)


def _conditional(estimate: Estimate, data: Observations, used: Bools) -> list[_Normal]:
    """Return the distributions of X, X' and Z, given the `used` observations."""
    fit = estimate.components
    given = posterior(fit, estimate.noise_var, data, used)

    def moments(centre: Floats | float, loadings: Floats) -> _Normal:
        variance = np.tensordot(given.cov, np.einsum("tk,tl->klt", loadings, loadings))
        return _Normal(centre + given.mean @ loadings.T, np.maximum(variance, 0))

    return [
        moments(fit.mean, fit.eigenfunctions),
        moments(fit.mean_deriv, fit.eigenfunction_derivs),
        moments(0.0, fit.drift_loadings),
    ]


def check_alike(fitted: Observations, data: Observations) -> None:
    """Refuse new data whose values or times are on another scale than the fitted ones."""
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
    _check_times_alike(fitted, data)


def _check_times_alike(fitted: Observations, data: Observations) -> None:
    old, new = fitted.reading, data.reading
    if bool(old.rescale) != bool(new.rescale):
        raise DataError(
            f"Only one of the fit and the new data has time on a scale from 0 to 1. Read the new data with "
            f"rescale={bool(old.rescale)}."
        )
    if _origin_settings(new) not in ({}, _origin_settings(old)):
        wanted = _origin_settings(old) or {"origin": "calendar"}
        options = ", ".join(f"{name}={value!r}" for name, value in wanted.items())
        raise DataError(f"The new data count time from another zero than the fit. Read them with {options}.")
    ours, given = fitted.labels.unit, data.labels.unit
    if ours and given and ours != given:
        raise DataError(
            f"The fit counts time in {ours} but the new data count it in {given}. Give them in {ours}."
        )


def _origin_settings(reading: Reading) -> dict[str, str]:
    """Return the settings that moved the zero of time. There are none where times stand as written."""
    if reading.origin in ("first", "start", "end"):
        return {"origin": reading.origin}
    return {"origin": "calendar", "epoch": reading.epoch} if reading.epoch else {}


def origin_warnings(fitted: Observations, data: Observations) -> list[str]:
    """Return warnings on how the times of new subjects may differ in their zero or scale from the fitted."""
    notes = []
    if _origin_settings(fitted.reading) != _origin_settings(data.reading):
        notes.append(f"The new times were taken as written, so they must already be {fitted.labels.time}.")
    _, last_times = first_and_last_times(data)
    if data.reading.rescale and (last_times == 1).all():
        notes.append(
            "Each subject's last observation was put at time 1, as if its course were over. "
            "To forecast an unfinished one, give its full length in a duration column."
        )
    return notes


def _warnings(
    estimate: Estimate, fitted: Observations, data: Observations, inside: Bools, outlier: Bools
) -> list[str]:
    """Return a sentence for each way in which the new data are unlike those that were fitted."""
    fit = estimate.components
    seen = np.logical_or.reduceat(inside, data.offsets[:-1])
    window = f"the window, {fit.t[0]:g} to {fit.t[-1]:g}"
    notes = origin_warnings(fitted, data)
    if not inside.all():
        notes.append(f"Observations outside {window}, were not used: {(~inside).sum():,} of {len(inside):,}.")
    if not seen.all():
        notes.append(
            f"With no observation in {window}, the population's curve and band are given for "
            f"{_first_few(data.subjects[~seen])}. Check that time is counted as in the fitted data."
        )
    if outlier.any():
        notes.append(str(Tally.of("set aside: the value is an outlier", data.lines[outlier])))
    distance = np.abs(fit.deviations(data))
    far = inside & ~outlier & (distance > _FAR * np.sqrt(fit.var_x.max() + estimate.noise_var))
    if far.any():
        names = data.subjects[np.unique(data.owner[far])]
        notes.append(
            f"Values of {_first_few(names)} lie far from those of the fitted "
            "subjects, so the forecast is not to be trusted. Check that they are in the same unit."
        )
    return notes


def _first_few(names: Texts) -> str:
    if len(names) <= _NAMED:
        return ", ".join(names)
    return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED:,} more"
