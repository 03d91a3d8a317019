"""Forecasts of held-out subjects, beside two plain baselines."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from edyn_core.base.arrays import Floats
from edyn_core.base.brief import Brief
from edyn_core.base.cache import cached
from edyn_core.base.thresholds import LEVEL
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.analogues import Analogues, onward, scenario_interval
from edyn_core.estimation.design import sorted_by_mean
from edyn_core.estimation.fitting import choices, fit_model
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.model import Model
from edyn_core.estimation.prediction import band_around
from edyn_core.estimation.result import Fit
from edyn_core.estimation.scores import at_observations, posterior
from edyn_core.uncertainty.intervals import transformed

FOLDS = 5  # the usual number
_BACKTEST_SUBJECTS, _BACKTEST_ROWS = 2000, 200_000  # limits on time; an error is then known to about 2%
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
    found = _backtest(fit, cutoff)
    return replace(found, rmse=dict(found.rmse), by_time=dict(found.by_time))  # the caller's own to edit


@cached
@one_blas_thread()
def _backtest(fit: Fit, cutoff: float) -> Backtest:
    held = fit.sampling.exact
    first, time, covered, *errors = (_of_held if held else _of_noisy)(fit, cutoff)
    period = np.ceil((time - cutoff) / (time.max() - cutoff) * _PERIODS - 1e-9)
    _, period, counts = np.unique(period, return_inverse=True, return_counts=True)
    squares = dict(zip(("model", "mean", "carried"), np.square(errors), strict=True))
    judged = time == time.max() if held else np.ones(len(time), dtype=bool)
    rmse = {name: float(np.sqrt(square[judged].mean())) for name, square in squares.items()}
    gain = squares[better_baseline(rmse)] - squares["model"]
    return Backtest(
        cutoff=cutoff,
        subjects=int(first.sum()),
        points=int(judged.sum()),
        rmse=rmse,
        times=np.bincount(period, time) / counts,
        by_time={name: np.sqrt(np.bincount(period, square) / counts) for name, square in squares.items()},
        coverage=float(covered[judged].mean()),
        notes=() if held or fit.model.rules.retune_folds else (_TUNED_ON_ALL,),
        decisive=_beyond_chance(np.add.reduceat(gain * judged, np.flatnonzero(first))),
    )


def better_baseline(rmse: Mapping[str, float]) -> str:
    """The one that the model is tested against."""
    return min(("mean", "carried"), key=rmse.__getitem__)


def _beyond_chance(gains: Floats) -> bool:
    """A paired t test. There is one gain for each subject, because its errors are not independent."""
    if (n := len(gains)) < 2:
        return False
    return bool(abs(gains.mean()) > special.stdtrit(n - 1, (1 + LEVEL) / 2) * gains.std(ddof=1) / np.sqrt(n))


def _untestable(cutoff: float) -> DataError:
    return DataError(
        f"No subject was observed in the window both up to {cutoff:g} and after it, so forecasts "
        "cannot be tested. Choose a time nearer the middle of the window."
    )


def _of_noisy(fit: Fit, cutoff: float) -> Floats:
    """The `_errors` of each fold, under a fit to the others."""
    data, rng = _sample(sorted_by_mean(fit.data) if fit.model.rules.sort_subjects else fit.data)
    testable = (data.time[data.offsets[:-1]] <= cutoff) & (data.time[data.offsets[1:] - 1] > cutoff)
    if not testable.any():
        raise _untestable(cutoff)
    if fit.model.rules.retune_folds:  # the folds do not depend on the cutoff, so each is tuned once
        fold, model = np.arange(len(testable)) % FOLDS, _reopened(fit)
    else:
        fold, model = np.full(len(testable), -1), fit.model
        fold[testable] = deepcopy(rng).permutation(testable.sum()) % FOLDS
    parts = []
    for held in np.unique(fold[testable]):
        try:
            others = fit_model(_without(data, (fold == held).tobytes()), model)
        except DataError as error:
            raise DataError(
                f"Forecasts cannot be tested, because the fit fails with subjects held out. {error}"
            ) from None
        parts.append(_errors(others, data.keep_subjects(testable & (fold == held)), cutoff))
    return np.hstack(parts)


@cached
def _sample(data: Observations) -> tuple[Observations, np.random.Generator]:
    rng = np.random.default_rng(0)
    most = min(_BACKTEST_SUBJECTS, max(10 * FOLDS, int(_BACKTEST_ROWS / data.counts.mean())))
    return data.keep_subjects(rng.permutation(len(data.subjects)) < most), rng


@cached
def _without(data: Observations, held: bytes) -> Observations:
    return data.keep_subjects(~np.frombuffer(held, dtype=bool))


def _reopened(fit: Fit) -> Model:
    """Whatever stands at its automatic value is chosen again, without the subjects that are held out."""
    automatic = choices(fit.source, fit.model)
    reopened = {name: None for name, choice in automatic.items() if choice.value == getattr(fit.model, name)}
    return fit.model.replace(**reopened, flip=())


def _errors(fit: Fit, data: Observations, cutoff: float) -> Floats:
    """For each later observation: whether it is its subject's first, its time, whether the band held it, and
    the three forecasters' errors.
    """
    known, later = data.time <= cutoff, data.keep(data.time > cutoff)
    errors, variances = [], []
    for estimate in (estimates := fit.estimates()):
        components, noise_var = estimate.components, estimate.noise_var
        mean, variance = at_observations(components, posterior(components, noise_var, data, known), later)
        errors.append(components.deviations(later) - mean)
        variances.append(variance + noise_var * components.relative_noise(later.time))
    # The band that `predict` draws, widened by the noise.
    alike = estimates[0].model.method == estimates[1].model.method
    band = band_around(-errors[0], -errors[1], variances[1], LEVEL, alike=alike)
    covered = (band.lower <= 0) & (band.upper >= 0)
    past, deviation = data.keep(known), fit.deviations(later)
    last = fit.deviations(past)[past.offsets[1:] - 1]
    first = np.diff(later.owner, prepend=-1) > 0
    return np.array([first, later.time, covered, errors[0], deviation, deviation - last[later.owner]])


def _of_held(fit: Fit, cutoff: float) -> Floats:
    """Each subject is forecast from all the others. What is carried forward is the value itself."""
    if not cutoff < fit.t[-1]:
        raise _untestable(cutoff)
    analogues = Analogues.of(fit.source, np.linspace(cutoff, fit.t[-1], _PERIODS + 1)[1:])
    present, parts = analogues.present(cutoff), []
    known = np.isfinite(present)
    total, first = analogues.paths[known].sum(axis=0), np.arange(_PERIODS) == 0
    for row in np.flatnonzero(known):
        others, path = np.where(np.arange(len(present)) == row, np.nan, present), analogues.paths[row]
        forecast = transformed(
            scenario_interval(*analogues.futures(others, present[row], LEVEL)),
            partial(onward, price=present[row], direction=fit.sampling.direction),
        )
        covered = np.isclose(path, np.clip(path, forecast.lower, forecast.upper), rtol=1e-12, atol=0)
        mean = (total - path) / (known.sum() - 1)
        parts.append([first, analogues.t, covered, path - forecast.value, path - mean, path - present[row]])
    if not parts:
        raise _untestable(cutoff)
    return np.hstack(parts)
