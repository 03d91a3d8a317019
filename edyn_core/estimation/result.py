"""The finished fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from edyn_core.base.arrays import Bools, Floats, Ints, Texts
from edyn_core.base.brief import Brief
from edyn_core.base.cache import lazy
from edyn_core.base.notes import Note
from edyn_core.base.wording import Clock
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.analogues import predict_steps
from edyn_core.estimation.components import Components, trapezoid_weights
from edyn_core.estimation.contract import Estimate
from edyn_core.estimation.design import Window, clock_of, observed_span, wide_gaps
from edyn_core.estimation.model import WIDTH, Model
from edyn_core.estimation.paths import path_scores, score_weights
from edyn_core.estimation.prediction import Prediction, predict
from edyn_core.estimation.sampling import Sampling, readings, sampling_of
from edyn_core.estimation.schedule import Support, on_grid, speed_support
from edyn_core.estimation.scores import expected_scores

CURVES = ("t", "mean", "mean_deriv", "beta", "r2", "var_x", "var_deriv", "var_drift")
_MANY_SUBJECTS = 5000  # a limit on time: beyond it, scores are computed only for those who are asked for


@dataclass(frozen=True, eq=False, repr=False)
class SubjectCurves(Brief):
    """X, X' and Z of some subjects: a row a subject, a column a grid time."""

    trajectories: Floats
    derivatives: Floats
    drift: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Components):
    """The empirical dynamics X'(t) − μ'(t) = β(t){X(t) − μ(t)} + Z(t) of n subjects.

    Its arrays are read-only, because later results are computed from them. Edit a copy.

    Attributes
    ----------
    t : ndarray, grid
        Evenly spaced times across the window.
    mean, mean_deriv : ndarray, grid
        μ and μ'.
    beta, r2 : ndarray, grid
        β, and the share of var X' that it explains. NaN where var X is near zero and, in `analyse`, before
        the middle of the first two visits or after that of the last two.
    var_x, var_deriv, var_drift : ndarray, grid
        The variances of X, X' and Z.
    eigenvalues, fve : ndarray, K
        Each component's variance, and its share of the total.
    eigenfunctions, eigenfunction_derivs : ndarray, grid × K
        The principal components of X, and their derivatives.
    covariance, drift_covariance, transfer : ndarray, grid × grid
        The covariances of X and of Z, and cov{X'(t), X(s)} / var X(s) with t down the rows.
    drift_modes, deriv_modes
        The `eigenvalues` and `eigenfunctions` of Z and of X'.
    noise_var : float
        σ², the variance of the measurement error.
    subjects : ndarray, n
        The ids of the subjects seen in the window, as text.
    scores, drift_scores : ndarray, n × components
        Each subject's expected scores on the eigenfunctions of X and of Z.
    trajectories, derivatives, drift : ndarray, n × grid
        Each subject's expected X, X' and Z. `curves` gives them for some subjects only.
    drift_size, residual_size : ndarray, n
        How unusual each subject's path is, and how far its observations lie from it.
    data, source : Observations
        The rows in the window, and all rows.
    model : Model
        The settings with every automatic choice written out; they reproduce this fit.
    remarks, warnings, notes : tuple of str
        What was chosen; what is doubtful; and both, after what was dropped from the data.
    """

    noise_var: float
    data: Observations
    source: Observations
    model: Model
    remarks: tuple[Note, ...] = ()
    warnings: tuple[Note, ...] = ()
    undersmoothed: Callable[[], Estimate]  # the estimate under which a forecast's error is taken

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*self.data.notes, *self.remarks, *self.warnings)

    @lazy
    def clock(self) -> Clock:
        return clock_of(self.data, self.window)

    @property
    def sampling(self) -> Sampling:
        return sampling_of(self.data)

    @property
    def subjects(self) -> Texts:
        return self.data.subjects

    @property
    def window(self) -> Window:
        return float(self.t[0]), float(self.t[-1])

    @property
    def readings(self) -> Observations:
        """What was estimated from: `data`, with steps read off at even times and censored values imputed."""
        return readings(self.data, self.window)

    @lazy
    def _support(self) -> Support:
        bandwidth = 0.0
        if self.sampling.step_valued and self.model.method == "local" and self.model.h_cov:
            bandwidth = self.model.h_cov / WIDTH[self.model.kernel]
        return speed_support(self.readings, self.window, bandwidth)

    @property
    def support(self) -> Window:
        """The span in which speeds are firm."""
        return self._support.firm

    @property
    def supported(self) -> Bools:
        return on_grid(self.t, self.support)

    @lazy
    def unobserved(self) -> tuple[Window, ...]:
        """The wide gaps and the empty ends of the window, in which even the levels are a guess."""
        if self.sampling.step_valued:
            return ()
        start, end = self.window
        first_seen, last_seen = observed_span(self.data, self.window)
        empty_ends = []
        if start < first_seen:
            empty_ends.append((start, first_seen))
        if last_seen < end:
            empty_ends.append((last_seen, end))
        return (*empty_ends, *wide_gaps(self.data, (first_seen, last_seen)))

    @property
    def defined(self) -> Bools:
        if not self.model.rules.mask_ends or self.sampling.step_valued:  # steps are seen at every moment
            return self.stable
        return self.stable & on_grid(self.t, self._support.seen)

    @lazy
    def scores(self) -> Floats:
        if self.model.paths:
            return path_scores(self, self.model, self.readings)
        return expected_scores(self, self.noise_var, self.readings)

    @lazy
    def drift_scores(self) -> Floats:
        return self.scores @ self.drift_modes.rotation

    @lazy
    def trajectories(self) -> Floats:
        return self.mean + self.scores @ self.eigenfunctions.T

    @lazy
    def derivatives(self) -> Floats:
        return self.mean_deriv + self.scores @ self.eigenfunction_derivs.T

    @lazy
    def drift(self) -> Floats:
        return self.scores @ self.drift_loadings.T

    @lazy
    def drift_size(self) -> Floats:
        """The root mean square of each Z over the window, from its scores by Parseval's identity."""
        return np.asarray(np.sqrt((self.drift_scores**2).sum(axis=1) / (self.t[-1] - self.t[0])))

    @lazy
    def residual_size(self) -> Floats:
        """The root mean square distance of each subject's observations from its curve."""
        data, owner = self.readings, self.readings.owner
        residual = self.deviations(data)
        for scores, eigenfunction in zip(self.scores.T, self.eigenfunctions.T, strict=True):
            residual -= scores[owner] * np.interp(data.time, self.t, eigenfunction)
        return np.asarray(np.sqrt(np.bincount(owner, residual**2) / data.counts))

    def scores_of(self, rows: Ints) -> Floats:
        """Return ``scores[rows]``. Among very many subjects, the others' are not computed for it."""
        if len(self.subjects) <= _MANY_SUBJECTS or self.model.paths:
            return self.scores[rows]
        return expected_scores(self, self.noise_var, self.readings.take(rows))

    def curves(self, rows: Ints) -> SubjectCurves:
        """The curves of ``subjects[rows]``, without forming everyone's."""
        scores = self.scores_of(rows)
        return SubjectCurves(
            self.mean + scores @ self.eigenfunctions.T,
            self.mean_deriv + scores @ self.eigenfunction_derivs.T,
            scores @ self.drift_loadings.T,
        )

    def entry_times(self, rows: Ints) -> Floats:
        """Return when each of ``subjects[rows]`` has a curve of its own: a path has none before it starts."""
        if not self.model.paths:
            return np.full(len(rows), self.t[0])
        return self.data.time[self.data.offsets[rows]]

    def to_frame(self) -> pd.DataFrame:
        """Return the curves as columns, with one row for each time."""
        return pd.DataFrame({name: getattr(self, name) for name in CURVES})

    def predict(self, data: Observations, level: float = 0.95) -> Prediction:
        """Forecast the curves of new subjects from their observations so far, by equation (23).

        Parameters
        ----------
        data : Observations
            The new subjects, read with the same `log` and unit of time. One point is enough.
        level : float
            The coverage of the pointwise bands.

        Returns
        -------
        Prediction
            Each subject's level, speed and drift across the window.
        """
        if self.sampling.step_valued:
            to_scores = trapezoid_weights(self.t)[:, None] * self.eigenfunctions
            if self.model.paths:
                to_scores = score_weights(self, self.model, self.t)
            return predict_steps(self, to_scores, self.source, data, level=level)
        return predict(*self.estimates(), self.data, data, level=level)

    def estimates(self) -> tuple[Estimate, Estimate]:
        """Return this fit, and the estimate under which its errors are taken: itself, failing another."""
        itself = Estimate(self, self.noise_var, self.model)
        try:
            return itself, self.undersmoothed()
        except DataError:
            return itself, itself

    def __repr__(self) -> str:
        warned = f"; {len(self.warnings)} in .warnings" if self.warnings else ""
        return (
            f"<Fit: {self.model.method} method, K = {self.k}, {len(self.subjects):,} subjects, "
            f"{self.data.observed.sum():,} observations from {self.t[0]:g} to {self.t[-1]:g}{warned}>"
        )
