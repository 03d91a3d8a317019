"""Forecasts of held-out subjects, beside two plain baselines."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from edyn_core.base.arrays import Floats
from edyn_core.base.cache import cached
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.result import Fit
from edyn_core.estimation.scores import posterior

FOLDS = 5
_BACKTEST_SUBJECTS = 2000
_BACKTEST_ROWS = 200_000
_PERIODS = 10


@dataclass(frozen=True, eq=False)
class Backtest:
    """Errors in the observations after `cutoff`, by forecaster: "model", "mean" and "carried"."""

    cutoff: float
    subjects: int
    points: int
    rmse: Mapping[str, float]
    times: Floats  # the average time of each period after the cutoff
    by_time: Mapping[str, Floats]
    coverage: float  # of the model's 95% band for a new observation


def backtest(fit: Fit, cutoff: float) -> Backtest:
    """Forecast each subject's observations after `cutoff` from those up to it, by a fit to other subjects."""
    found = _backtest(fit, cutoff)
    return replace(found, rmse=dict(found.rmse), by_time=dict(found.by_time))  # the caller's own to edit


@cached
@one_blas_thread()
def _backtest(fit: Fit, cutoff: float) -> Backtest:
    data, rng = fit.data, np.random.default_rng(0)
    most = min(_BACKTEST_SUBJECTS, max(10 * FOLDS, int(_BACKTEST_ROWS / data.counts.mean())))
    data = data.keep_subjects(rng.permutation(len(data.subjects)) < most)
    testable = (data.time[data.offsets[:-1]] <= cutoff) & (data.time[data.offsets[1:] - 1] > cutoff)
    if not testable.any():
        raise DataError(
            f"No subject was observed in the window both up to {cutoff:g} and after it, so forecasts "
            "cannot be tested. Choose a time nearer the middle of the window."
        )
    fold = np.full(len(testable), -1)
    fold[testable] = rng.permutation(testable.sum()) % FOLDS
    parts = []
    for held in range(fold.max() + 1):
        try:
            others = fit_model(data.keep_subjects(fold != held), fit.model)
        except DataError as error:
            raise DataError(
                f"Forecasts cannot be tested, because the fit fails with subjects held out. {error}"
            ) from None
        parts.append(_errors(others, data.keep_subjects(fold == held), cutoff))
    time, variance, *errors = np.hstack(parts)

    period = np.minimum((time - cutoff) / (time.max() - cutoff) * _PERIODS, _PERIODS - 1).astype(int)
    _, period, counts = np.unique(period, return_inverse=True, return_counts=True)
    squares = dict(zip(("model", "mean", "carried"), np.square(errors), strict=True))
    return Backtest(
        cutoff=cutoff,
        subjects=int(testable.sum()),
        points=len(time),
        rmse={name: float(np.sqrt(square.mean())) for name, square in squares.items()},
        times=np.bincount(period, time) / counts,
        by_time={name: np.sqrt(np.bincount(period, square) / counts) for name, square in squares.items()},
        coverage=float(np.mean(squares["model"] <= special.ndtri(0.975) ** 2 * variance)),
    )


def _errors(fit: Fit, data: Observations, cutoff: float) -> Floats:
    """For each later observation: its time, its forecast variance, and the three forecasters' errors."""
    known, later = data.keep(data.time <= cutoff), data.keep(data.time > cutoff)
    given, owner = posterior(fit, fit.noise_var, known), later.owner
    phi = np.column_stack([np.interp(later.time, fit.t, function) for function in fit.eigenfunctions.T])
    deviation = fit.deviations(later)
    last = fit.deviations(known)[known.offsets[1:] - 1]
    variance = sum(phi[:, k] * (given.cov[owner, k] * phi).sum(1) for k in range(fit.k)) + fit.noise_var
    model = deviation - (phi * given.mean[owner]).sum(1)
    return np.array([later.time, variance, model, deviation, deviation - last[owner]])
