"""Forecasts of held-out subjects, beside two plain baselines."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.base.brief import Brief
from edyn_core.base.cache import cached
from edyn_core.base.thresholds import LEVEL
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.analogues import Analogues, onward, scenario_interval
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import sorted_by_mean
from edyn_core.estimation.fitting import choices, fit_model
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import Model
from edyn_core.estimation.prediction import band_around
from edyn_core.estimation.result import Fit
from edyn_core.estimation.scores import at_observations, posterior
from edyn_core.uncertainty.intervals import side_of_zero, transformed
from edyn_core.uncertainty.linearisation import Linearisation

FOLDS = 5  # the usual number
# Limits on time. An error is then known to about 2%.
_MOST_SUBJECTS = 2000
_MOST_ROWS = 200_000
_FEWEST_SUBJECTS = 10 * FOLDS  # rule of thumb: so many are sampled, however long their records are
_PERIODS = 10  # points in the plot of the errors
_TUNED_ON_ALL = (
    "The smoothing and K were chosen with the held-out subjects included, which flatters the model."
)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Brief):
    """How well the observations after a cutoff are forecast.

    Attributes
    ----------
    rmse : dict
        The root mean square error of the ``"model"``, of the ``"mean"`` curve, and of the mean curve with the
        subject's last deviation ``"carried"`` forward.
    decisive : bool
        Whether the model differs from the better of these baselines by more than chance.
    coverage : float
        The share of the observations within the model's 95% band.
    subjects, points : int
        How many were tested.
    """

    cutoff: float
    subjects: int
    points: int
    rmse: Mapping[str, float]
    times: Floats  # the average time of each period after the cutoff
    by_time: Mapping[str, Floats]
    coverage: float
    notes: tuple[str, ...] = ()
    decisive: bool = True


class _Errors(NamedTuple):
    """An entry for each value that was forecast, subject by subject."""

    starts_subject: Bools
    time: Floats
    covered: Bools  # by the model's band
    of_model: Floats
    of_mean: Floats
    of_carried: Floats


def backtest(fit: Fit, cutoff: float) -> Backtest:
    """Forecast each subject's observations after `cutoff` from those up to it, by a fit to other subjects.

    Values that hold are judged by the one at the end of the window, such as the closing price.

    Parameters
    ----------
    fit : Fit
        The result of `fit`.
    cutoff : float
        The last time that a forecast may use.

    Returns
    -------
    Backtest
        The errors of the model and of two plain baselines.

    Raises
    ------
    DataError
        If no subject was observed on both sides of `cutoff`.

    References
    ----------
    Yao, F., Müller, H.-G. and Wang, J.-L. (2005). Functional data analysis for sparse longitudinal data.
    *Journal of the American Statistical Association* 100, 577–590.

    Examples
    --------
    With the `fit` of the example of `fit`:

    >>> errors = edyn.backtest(fit, cutoff=3).rmse
    >>> min(errors, key=errors.get)
    'model'
    """
    result = _backtest(fit, cutoff)
    return replace(result, rmse=dict(result.rmse), by_time=dict(result.by_time))  # the caller's own to edit


@cached
@one_blas_thread()
def _backtest(fit: Fit, cutoff: float) -> Backtest:
    """Return the errors of forecasts from the cutoff, by the model and by its two baselines."""
    step_valued = fit.sampling.step_valued
    if step_valued:
        errors = _errors_of_steps(fit, cutoff)
        judged = errors.time == errors.time.max()
    else:
        errors = _cross_validated_errors(fit, cutoff)
        judged = np.ones(len(errors.time), dtype=bool)
    squares = {"model": errors.of_model**2, "mean": errors.of_mean**2, "carried": errors.of_carried**2}
    rmse = {name: float(np.sqrt(square[judged].mean())) for name, square in squares.items()}

    gain = np.where(judged, squares[better_baseline(rmse)] - squares["model"], 0)
    gain_by_subject = np.add.reduceat(gain, np.flatnonzero(errors.starts_subject))

    period = np.ceil((errors.time - cutoff) / (errors.time.max() - cutoff) * _PERIODS - 1e-9)
    _, period, counts = np.unique(period, return_inverse=True, return_counts=True)
    return Backtest(
        cutoff=cutoff,
        subjects=int(errors.starts_subject.sum()),
        points=int(judged.sum()),
        rmse=rmse,
        times=np.bincount(period, errors.time) / counts,
        by_time={name: np.sqrt(np.bincount(period, square) / counts) for name, square in squares.items()},
        coverage=float(errors.covered[judged].mean()),
        notes=() if step_valued or fit.model.rules.retune_folds else (_TUNED_ON_ALL,),
        decisive=_beyond_chance(gain_by_subject),
    )


def better_baseline(rmse: Mapping[str, float]) -> str:
    """Return the name of the baseline that the model is tested against."""
    return min(("mean", "carried"), key=rmse.__getitem__)


def _beyond_chance(gains: Floats) -> bool:
    """Return whether the mean gain differs from zero by a paired t test.

    There is one gain for each subject, because its errors are not independent.
    """
    if len(gains) < 2:
        return False
    return bool(side_of_zero(Linearisation.of_mean(gains).interval()).item())


def _untestable(cutoff: float) -> DataError:
    return DataError(
        f"No subject was observed in the window both up to {cutoff:g} and after it, so forecasts "
        "cannot be tested. Choose a time nearer the middle of the window."
    )


def _joined(parts: list[_Errors]) -> _Errors:
    return _Errors(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _cross_validated_errors(fit: Fit, cutoff: float) -> _Errors:
    """Return the errors in each fold of the subjects, under a fit to the other folds."""
    data, rng = _sample(sorted_by_mean(fit.data) if fit.model.rules.sort_subjects else fit.data)
    first_time, last_time = data.time[data.offsets[:-1]], data.time[data.offsets[1:] - 1]
    testable = (first_time <= cutoff) & (last_time > cutoff)
    if not testable.any():
        raise _untestable(cutoff)
    if fit.model.rules.retune_folds:  # the folds do not depend on the cutoff, so each is tuned once
        model = _with_tuning_reopened(fit)
        fold_of = np.arange(len(testable)) % FOLDS
    else:
        model = fit.model
        fold_of = np.full(len(testable), -1)
        fold_of[testable] = deepcopy(rng).permutation(testable.sum()) % FOLDS
    parts = []
    for fold in np.unique(fold_of[testable]):
        held_out = fold_of == fold
        try:
            fit_to_others = fit_model(_without(data, held_out.tobytes()), model)
        except DataError as error:
            raise DataError(
                f"Forecasts cannot be tested, because the fit fails with subjects held out. {error}"
            ) from None
        parts.append(_errors_in_fold(fit_to_others, data.keep_subjects(testable & held_out), cutoff))
    return _joined(parts)


@cached
def _sample(data: Observations) -> tuple[Observations, np.random.Generator]:
    """Return a fixed sample of the subjects, and the generator as drawing it has left it."""
    rng = np.random.default_rng(0)
    size = min(_MOST_SUBJECTS, max(_FEWEST_SUBJECTS, int(_MOST_ROWS / data.counts.mean())))
    return data.keep_subjects(rng.permutation(len(data.subjects)) < size), rng


@cached
def _without(data: Observations, held_out: bytes) -> Observations:
    """Return the data without some subjects, whose mask comes as bytes so that it can key the cache."""
    return data.keep_subjects(~np.frombuffer(held_out, dtype=bool))


def _with_tuning_reopened(fit: Fit) -> Model:
    """Return the fit's model with whatever stands at its automatic value unset, for each fold to choose."""
    automatic = choices(fit.source, fit.model)
    reopened = {name: None for name, choice in automatic.items() if choice.value == getattr(fit.model, name)}
    return fit.model.replace(**reopened, flip=())


def _errors_in_fold(fit: Fit, data: Observations, cutoff: float) -> _Errors:
    """Return the errors in forecasting the observations after the cutoff, of subjects not in the fit."""
    known = data.time <= cutoff
    past, later = data.keep(known), data.keep(~known)

    def error_and_variance(estimate: Estimate) -> tuple[Floats, Floats]:
        components, noise_var = estimate.components, estimate.noise_var
        mean, variance = at_observations(components, posterior(components, noise_var, data, known), later)
        noise = noise_var * components.relative_noise(later.time)
        return components.deviations(later) - mean, variance + noise

    shown, undersmoothed = fit.estimates()
    error, _ = error_and_variance(shown)
    undersmoothed_error, variance = error_and_variance(undersmoothed)
    # The band that `predict` draws, widened by the noise, and with the observation as its origin.
    alike = shown.model.method == undersmoothed.model.method
    band = band_around(-error, -undersmoothed_error, variance, LEVEL, alike=alike)

    deviation = fit.deviations(later)
    last_known_deviation = fit.deviations(past)[past.offsets[1:] - 1]
    return _Errors(
        starts_subject=np.diff(later.owner, prepend=-1) > 0,
        time=later.time,
        covered=(band.lower <= 0) & (band.upper >= 0),
        of_model=error,
        of_mean=deviation,
        of_carried=deviation - last_known_deviation[later.owner],
    )


def _errors_of_steps(fit: Fit, cutoff: float) -> _Errors:
    """Return the errors in forecasting each step function from all the others.

    What is carried forward is the value itself.
    """
    if not cutoff < fit.t[-1]:
        raise _untestable(cutoff)
    analogues = Analogues.of(fit.source, np.linspace(cutoff, fit.t[-1], _PERIODS + 1)[1:])
    present = analogues.present(cutoff)
    known = np.isfinite(present)
    if not known.any():
        raise _untestable(cutoff)
    sum_of_paths = analogues.paths[known].sum(axis=0)
    parts = []
    for row in np.flatnonzero(known):
        path = analogues.paths[row]
        others = np.where(np.arange(len(present)) == row, np.nan, present)
        forecast = transformed(
            scenario_interval(*analogues.scenarios(others, present[row], LEVEL)),
            partial(onward, price=present[row], direction=fit.sampling.direction),
        )
        mean_of_others = (sum_of_paths - path) / (known.sum() - 1)
        parts.append(
            _Errors(
                starts_subject=np.arange(_PERIODS) == 0,
                time=analogues.t,
                covered=np.isclose(path, np.clip(path, forecast.lower, forecast.upper), rtol=1e-12, atol=0),
                of_model=path - forecast.value,
                of_mean=path - mean_of_others,
                of_carried=path - present[row],
            )
        )
    return _joined(parts)
