"""The true levels behind noisy samples, by penalised maximum likelihood.

A value is a mean, smooth random components, a Gauss–Markov process U, and noise (process.py):

    Y(t) = μ(t) + exp h(t) {Σ_r f_r(t) ξ_r + U(t)} + σ(t) ε

The true level is Y without the noise. For s ≤ t, with v = var U and K the integral of U's pull to zero,

    G(s, t) = exp{h(s) + h(t)} [Σ_r f_r(s) f_r(t) + v(s) exp{K(s) − K(t)}]

The three sources of variation are those of Diggle (1988), "An approach to the analysis of repeated
measurements", *Biometrics* 44. Here each may change smoothly over time. innovations.py has the likelihood,
frame.py the priors, and scoring.py the search.

With I the information, P the prior's precision and A = I + P, the parameters have the sandwich variance
A⁻¹ (Σ score scoreᵀ) A⁻¹, the model's variance A⁻¹ I A⁻¹, and a bias from the penalty whose variance under
the prior is A⁻¹ P A⁻¹. The delta method carries these to any function of μ and G. docs/findings.md says
what is made of them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edyn_core.base.arrays import Floats, Ints, sample_rows
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.data.skew import is_long_tailed_from_zero
from edyn_core.errors import DataError
from edyn_core.estimation.design import Window, order_by_mean, sorted_by_mean, subsample
from edyn_core.estimation.levels.censoring import drawn, propagated
from edyn_core.estimation.levels.contract import Moments, Quantity
from edyn_core.estimation.levels.frame import Frame, first_guess, priors, rough_log_sd
from edyn_core.estimation.levels.innovations import Innovations
from edyn_core.estimation.levels.process import NODES, Process
from edyn_core.estimation.levels.scoring import Optimum, maximise
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.schedule import Warp, design_warp, schedule_of
from edyn_core.uncertainty.linearisation import Linearisation

_MOST_ROWS, _PAIRS = 15_000, 300_000  # limits on time; the second is of subjects × points²
_FEWEST_POINTS, _MOST_POINTS = 12, 60  # to which longer records are thinned; rules of thumb
_MEAN_SMOOTHNESS = np.arange(-6, 9, 1.5).tolist()  # the candidates, from rough to smooth
# Rules of thumb for a group's departure from the pooled mean: its prior SD, over the subjects' largest, and
# its greatest smoothness, at which it can still turn twice in the window.
_GROUP_SD, _GROUP_SMOOTHNESS = 2.0, 4.5
_NUDGE = 1e-6  # of the parameters, for derivatives by differences
# Limits on time and memory. Imputation cuts records into pieces of so many points, takes so many pieces at
# a time, and renews their pseudo-values so many times.
_PIECE, _PIECES, _SWEEPS = 16, 5000, 8
_DRAWN_ROWS = 900  # at a time. It sets which value gets which seeded draw, so stored links depend on it


@dataclass(frozen=True)
class Specification:
    """What the model of the levels allows for."""

    changing_noise: bool = False
    log_time: bool = False  # time is bent to follow an uneven design
    flexible: bool = False  # the mean is rough, and scale and noise may change from visit to visit
    entry_limit: tuple[int, float] | None = None  # first values had to lie on this side of this limit
    times: tuple[float, ...] = ()  # the visits to keep, if long records must be thinned


class Roots(NamedTuple):
    """Square roots of the three variances of the parameters: terms × parameters, as in `Linearisation`."""

    sandwich: Floats
    expected: Floats
    bias: Floats


@dataclass(frozen=True, eq=False)
class LevelsModel:
    """A model of the levels at some values of its parameters, from which a fit can start."""

    frame: Frame
    process: Process
    mean: Floats
    specification: Specification
    kept: Floats | None  # where records were thinned to some visits, the first and last time of each


@dataclass(frozen=True, eq=False)
class FittedLevels(LevelsModel):
    roots: Roots
    subjects: int
    is_of_sample: bool  # of the subjects

    def mean_at(self, time: Floats) -> Floats:
        frame = self.frame
        nodes = NODES if frame.visits is None else np.unique([0, *frame.visits, 1])
        curve = frame.level + frame.unit * frame.mean_basis(nodes) @ self.mean
        return np.asarray(np.interp(frame.times(time), nodes, curve))

    def noise_var(self, time: Floats) -> Floats:
        return self.frame.unit**2 * self.process.at(self.frame.times(time)).noise_var

    def variance_at(self, time: Floats) -> Floats:
        on_nodes = self.frame.unit**2 * self.process.variances()
        return np.asarray(np.interp(self.frame.times(time), NODES, on_nodes))

    def covariance(self, t: Floats) -> Floats:
        """Return G at each two of some increasing times."""
        u = self.frame.times(t)
        early, late = np.triu_indices(len(t))
        matrix = np.empty((len(t), len(t)))
        matrix[early, late] = matrix[late, early] = self.process.covariances(u[early], u[late]).both
        return self.frame.unit**2 * matrix

    def linearised(self, early: Floats, late: Floats, quantity: Quantity) -> Linearisation:
        """Return the quantity with its error, by the delta method with forward differences."""
        frame, theta = self.frame, self.process.theta
        s, t = frame.times(early), frame.times(late)
        size = len(theta) + len(self.mean)
        nudges = np.vstack([np.zeros(size), _NUDGE * np.eye(size)])  # first none, then each parameter in turn
        of_process, of_mean = np.split(nudges, [len(theta)], axis=1)

        covariances = Process(self.process.layout, (theta + of_process).T).covariances(s, t)
        means = (self.mean + of_mean) @ frame.mean_basis(t).T
        moments = Moments(frame.level + frame.unit * means, *(frame.unit**2 * g.T for g in covariances))
        quantities = quantity(moments)
        value, nudged = quantities[0], quantities[1:]
        slopes = (nudged - value) / _NUDGE
        sandwich, expected, bias = (np.tensordot(root, slopes, 1) for root in self.roots)
        return Linearisation(value, sandwich, expected, bias, df=self.subjects - 1)


@cached_for_any_name
@one_blas_thread()
def fitted_levels(data: Observations, window: Window, specification: Specification) -> FittedLevels:
    """Return the fit to `data`, which are the rows in the window."""
    kept = _visits_to_keep(subsample(sorted_by_mean(data)), specification.times)
    sample = _sampled(data, kept)
    warp = design_warp(data, window) if specification.log_time else Warp()
    frame, mean = Frame.of(sample, window, warp)

    u, y = frame.times(sample.time), frame.values(sample.value)
    log_sd = rough_log_sd(u, y - frame.mean_basis(u) @ mean)
    spacing = float(np.median(np.diff(u)[np.diff(sample.owner) == 0])) + 1e-9
    changing, flexible = specification.changing_noise, specification.flexible
    layout = priors(frame, spacing, log_sd, changing_noise=changing, flexible=flexible)
    process = Process(layout, first_guess(layout, log_sd, changing_noise=changing))
    start = LevelsModel(frame, process, mean, specification, kept)

    smoothnesses = [min(_MEAN_SMOOTHNESS)] if flexible else _MEAN_SMOOTHNESS
    mean_priors = [frame.mean_prior(smoothness) / y.var() for smoothness in smoothnesses]
    centre = np.append(layout.centre, np.zeros_like(mean))
    return _fitted(data, sample, start, centre, mean_priors)


@one_blas_thread()
def group_levels(data: Observations, pooled: FittedLevels) -> FittedLevels:
    """Return the fit to some of the subjects, under priors that are centred on the fit of all.

    A small group that was smoothed toward simplicity would differ from a large one for that reason alone.
    A group's mean may lie as far from the pooled one as any subject does, so its prior shrinks no gap.
    """
    widest = float(pooled.process.variances().max())
    variance = _GROUP_SD**2 * max(widest, 1)
    candidates = [pooled.frame.mean_prior(s) / variance for s in _MEAN_SMOOTHNESS if s <= _GROUP_SMOOTHNESS]
    centre = np.append(pooled.process.theta, pooled.mean)
    return _fitted(data, _sampled(data, pooled.kept), pooled, centre, candidates)


def _fitted(
    data: Observations, sample: Observations, start: LevelsModel, centre: Floats, mean_priors: list[Floats]
) -> FittedLevels:
    """Return the penalised maximum for a `sample` of the data, with the variances of its parameters."""
    frame = start.frame
    try:
        batches = frame.batches(sample, start.process.layout, start.specification.entry_limit)
        best = maximise(batches, start.process, start.mean, centre, mean_priors)
        gain = np.asarray(np.linalg.inv(best.information + best.prior), dtype=float)  # A⁻¹
        roots = _roots(best, gain)
    except np.linalg.LinAlgError:
        raise DataError("The covariance of the levels cannot be estimated. Try a shorter window.") from None

    n, size = len(best.scores), len(best.process.theta)
    of_process, of_mean = slice(size), slice(size, None)
    if is_long_tailed_from_zero(sample.value):
        # A visit that happens to lack the rare large values shows a small spread and a small error alike.
        # So the model's error, which is the sandwich's floor, takes the kurtosis of all visits together.
        roots.expected[:, of_process] *= np.sqrt(_kurtosis_factor(sample, frame, best.mean))
    if frame.visits is None:
        # A mean at irregular times leans on the estimated covariance, and its residuals are too small. So
        # its variance is raised by n / (n − df), as a regression's sandwich is.
        df = min(float(np.vecdot(gain, best.information)[of_mean].sum()), n / 2)
        for root in roots:
            root[:, of_mean] *= np.sqrt(n / (n - df))
    return FittedLevels(
        frame=frame,
        process=best.process,
        mean=best.mean,
        specification=start.specification,
        kept=start.kept,
        roots=roots,
        subjects=n,
        is_of_sample=len(sample.subjects) < len(data.subjects),
    )


def _roots(best: Optimum, gain: Floats) -> Roots:
    n = len(best.scores)
    centred_scores = (best.scores - best.scores.mean(axis=0)) * np.sqrt(n / (n - 1))
    return Roots(
        sandwich=_root(centred_scores.T @ centred_scores) @ gain,
        expected=_root(best.information) @ gain,
        bias=_root(best.prior) @ gain,
    )


def _root(matrix: Floats) -> Floats:
    """Return R with RᵀR = matrix, which may be singular and badly scaled.

    It is the symmetric root, scaled. Any other turns with the eigenvectors, which rounding error decides
    where eigenvalues tie, and the seeded draws of a simultaneous band would turn with it.
    """
    scale = np.sqrt(matrix.diagonal()) + 1e-150
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * scale)


def _kurtosis_factor(sample: Observations, frame: Frame, mean: Floats) -> float:
    """Return (kurtosis − 1) / 2, but at least 1: how much more a sample variance varies than a normal's."""
    u = frame.times(sample.time)
    deviation = frame.values(sample.value) - frame.mean_basis(u) @ mean
    squares = deviation**2 / np.exp(2 * np.interp(u, NODES, rough_log_sd(u, deviation)))
    return max(float(squares.var() / squares.mean() ** 2 / 2), 1.0)


def _most_points(data: Observations) -> int:
    return int(np.clip(int(np.sqrt(_PAIRS / len(data.subjects))), _FEWEST_POINTS, _MOST_POINTS))


def _visits_to_keep(data: Observations, times: tuple[float, ...]) -> Floats | None:
    """Return the first and last time of each visit that findings will speak of, or None.

    Visits are only picked where all subjects share more than can be fitted.
    """
    schedule = schedule_of(data)
    if schedule is None or not times:
        return None
    if np.median(data.counts) <= max(_most_points(data), len(schedule.times) / 2):
        return None
    visits = [schedule.rows_at(data, time) for time in times]
    spans = [(data.time[rows].min(), data.time[rows].max()) for rows in visits if rows is not None]
    return np.array(spans) if len(spans) >= _FEWEST_POINTS else None


def _sampled(data: Observations, kept: Floats | None) -> Observations:
    """Return a fixed sample of subjects. Long records are thinned to the `kept` visits, or else evenly."""
    data = subsample(sorted_by_mean(data))
    if kept is not None:
        starts, ends = kept.T
        visit = np.maximum(np.searchsorted(starts, data.time, side="right") - 1, 0)
        data = data.keep((data.time >= starts[visit]) & (data.time <= ends[visit]))
    else:
        rank = _rank_in_subject(data)
        step = np.maximum((data.counts[data.owner] - 1) / (_most_points(data) - 1), 1)
        nearest_kept = np.round(np.round(rank / step) * step)
        data = data.keep(rank == nearest_kept)
    most_subjects = _MOST_ROWS * len(data.subjects) // len(data.time)
    return data.take(sample_rows(len(data.subjects), most_subjects))


def _rank_in_subject(data: Observations) -> Ints:
    return np.arange(len(data.time)) - data.offsets[data.owner]


@cached_for_any_name
@one_blas_thread()
def imputed(data: Observations, window: Window) -> Observations:
    """Return the data with a seeded draw for each censored value, given the values around it."""
    if data.censored is None or not data.censored.any():
        return data
    fit = fitted_levels(data, window, Specification())
    rng = np.random.default_rng(0)
    order = order_by_mean(data)  # so that no draw depends on the subjects' names
    row_in_data = data.positions(order)
    pieces = _in_pieces(data.take(order))
    with_censored = np.flatnonzero(np.add.reduceat(np.abs(data.censored[row_in_data]), pieces.offsets[:-1]))

    value = data.value.copy()
    for some in np.array_split(with_censored, 1 + len(with_censored) // _PIECES):
        rows = row_in_data[pieces.positions(some)]
        for batch in fit.frame.batches(pieces.take(some), fit.process.layout, None, _DRAWN_ROWS):
            innovations = Innovations(batch, fit.process, fit.mean)
            for _ in range(_SWEEPS):
                innovations = propagated(innovations)
            draws = fit.frame.level + fit.frame.unit * drawn(innovations, rng)
            censored = batch.side != 0
            value[rows[batch.rows[censored]]] = draws[censored]
    return replace(data, value=value, censored=None)


def _in_pieces(data: Observations) -> Observations:
    """Return the same rows with each record cut into short pieces, each of which counts as a subject."""
    starts = np.flatnonzero(_rank_in_subject(data) % _PIECE == 0)
    offsets = np.append(starts, len(data.time))
    return replace(data, offsets=offsets, subjects=starts.astype(object), categories={})
