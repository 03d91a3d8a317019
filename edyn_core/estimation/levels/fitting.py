"""The true levels behind noisy samples, under the process of process.py."""

from dataclasses import dataclass, replace

import numpy as np

from edyn_core.base.arrays import Floats, sample_rows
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
from edyn_core.estimation.levels.scoring import maximise
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.schedule import Warp, design_warp, schedule_of
from edyn_core.uncertainty.linearisation import Linearisation

_MOST_ROWS, _PAIRS = 15_000, 300_000  # limits on time; the second is of subjects × points²
_FEWEST_POINTS, _MOST_POINTS = 12, 60  # to which longer records are thinned
_MEAN_SMOOTHNESS = np.arange(-6, 9, 1.5).tolist()
# Of a group's departure from the pooled mean: its prior SD, in the subjects' largest, and its greatest
# smoothness, at which it can still turn twice in the window.
_GROUP_REACH, _GROUP_SMOOTHNESS = 2.0, 4.5
_NUDGE = 1e-6  # of the parameters, for derivatives
_PIECE, _PIECES, _SWEEPS = 16, 5000, 8  # imputation takes so many points at a time, of so many subjects


@dataclass(frozen=True)
class Specification:
    """What the model of the levels allows for."""

    changing_noise: bool = False
    log_time: bool = False  # time is bent to follow an uneven design
    flexible: bool = False  # the mean is rough, and scale and noise may change from visit to visit
    entry: tuple[int, float] | None = None  # first values had to lie on this side of this limit
    times: tuple[float, ...] = ()  # the visits to keep, if long records must be thinned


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
    roots: tuple[Floats, Floats, Floats]  # terms × parameters, as in `Linearisation`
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
        on_nodes = self.frame.unit**2 * self.process.covariances(NODES, NODES)[0]
        return np.asarray(np.interp(self.frame.times(time), NODES, on_nodes))

    def covariance(self, t: Floats) -> Floats:
        """Return G at each two of some increasing times."""
        u, (first, last) = self.frame.times(t), np.triu_indices(len(t))
        matrix = np.empty((len(t), len(t)))
        matrix[first, last] = matrix[last, first] = self.process.covariances(u[first], u[last])[1]
        return self.frame.unit**2 * matrix

    def linearised(self, early: Floats, late: Floats, quantity: Quantity) -> Linearisation:
        frame, theta = self.frame, self.process.theta
        s, t = frame.times(early), frame.times(late)
        nudges = _NUDGE * np.eye(1 + len(theta) + len(self.mean), k=-1)[:, :-1]  # the first moves nothing
        second = Process(self.process.layout, (theta + nudges[:, : len(theta)]).T).covariances(s, t)
        mean = (self.mean + nudges[:, len(theta) :]) @ frame.mean_basis(t).T
        found = quantity(Moments(frame.level + frame.unit * mean, *(frame.unit**2 * second.mT)))
        slopes = (found[1:] - found[0]) / _NUDGE
        sandwich, expected, bias = (np.tensordot(root, slopes, 1) for root in self.roots)
        return Linearisation(found[0], sandwich, expected, bias, self.subjects - 1)


@cached_for_any_name
@one_blas_thread()
def fitted_levels(data: Observations, window: Window, specification: Specification) -> FittedLevels:
    """`data` are the rows in the window."""
    kept = _visits_to_keep(subsample(sorted_by_mean(data)), specification.times)
    sample, warp = _sampled(data, kept), design_warp(data, window) if specification.log_time else Warp()
    frame, mean = Frame.of(sample, window, warp)
    u, y = frame.times(sample.time), frame.values(sample.value)
    log_sd, gaps = rough_log_sd(u, y - frame.mean_basis(u) @ mean), np.diff(u)[np.diff(sample.owner) == 0]
    changing, flexible = specification.changing_noise, specification.flexible
    layout = priors(frame, float(np.median(gaps)) + 1e-9, log_sd, changing_noise=changing, flexible=flexible)
    process = Process(layout, first_guess(layout, log_sd, changing_noise=changing))
    start = LevelsModel(frame, process, mean, specification, kept)
    candidates = [frame.mean_prior(s) / y.var() for s in _MEAN_SMOOTHNESS[: 1 if flexible else None]]
    return _fitted(data, sample, start, np.append(layout.centre, 0 * mean), candidates)


@one_blas_thread()
def group_levels(data: Observations, pooled: FittedLevels) -> FittedLevels:
    """Of some of the subjects. The priors are centred on the fit of all, since a small group that was
    smoothed toward simplicity would differ from a large one for that reason alone.

    A group's mean may lie as far from the pooled one as any subject does, so its prior shrinks no gap.
    """
    widest = float(pooled.process.covariances(NODES, NODES)[0].max())
    variance = _GROUP_REACH**2 * max(widest, 1)
    candidates = [pooled.frame.mean_prior(s) / variance for s in _MEAN_SMOOTHNESS if s <= _GROUP_SMOOTHNESS]
    centre = np.append(pooled.process.theta, pooled.mean)
    return _fitted(data, _sampled(data, pooled.kept), pooled, centre, candidates)


def _fitted(
    data: Observations, sample: Observations, start: LevelsModel, centre: Floats, mean_priors: list[Floats]
) -> FittedLevels:
    frame = start.frame
    try:
        batches = frame.batches(sample, start.process.layout, start.specification.entry)
        best = maximise(batches, start.process, start.mean, centre, mean_priors)
        gain, n = np.linalg.inv(best.information + best.prior), len(best.scores)
        sandwich = np.linalg.qr((best.scores - best.scores.mean(axis=0)) * np.sqrt(n / (n - 1)), mode="r")
        roots = sandwich @ gain, _root(best.information) @ gain, _root(best.prior) @ gain
    except np.linalg.LinAlgError:
        raise DataError("The covariance of the levels cannot be estimated. Try a shorter window.") from None
    if is_long_tailed_from_zero(sample.value):
        # A visit that happens to lack the rare large values shows a small spread and a small error alike.
        # So the model's error, which is the sandwich's floor, takes the kurtosis of all visits together.
        u = frame.times(sample.time)
        deviation = frame.values(sample.value) - frame.mean_basis(u) @ best.mean
        squares = deviation**2 / np.exp(2 * np.interp(u, NODES, rough_log_sd(u, deviation)))
        roots[1][:, : len(best.process.theta)] *= np.sqrt(max(squares.var() / squares.mean() ** 2 / 2, 1))
    if frame.visits is None:
        # A mean at irregular times leans on the estimated covariance, and its residuals are too small. So
        # its variance is raised by n / (n − df), as a regression's sandwich is.
        own = slice(len(best.process.theta), None)
        df = min(float(np.vecdot(gain, best.information)[own].sum()), n / 2)
        for root in roots:
            root[:, own] *= np.sqrt(n / (n - df))
    sampled = len(sample.subjects) < len(data.subjects)
    return FittedLevels(frame, best.process, best.mean, start.specification, start.kept, roots, n, sampled)


def _root(matrix: Floats) -> Floats:
    scale = np.sqrt(matrix.diagonal()) + 1e-150
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))).T * scale)


def _most_points(data: Observations) -> int:
    return int(np.clip(int(np.sqrt(_PAIRS / len(data.subjects))), _FEWEST_POINTS, _MOST_POINTS))


def _visits_to_keep(data: Observations, times: tuple[float, ...]) -> Floats | None:
    """Where all share more visits than can be fitted, return the span of each that findings will speak of."""
    schedule = schedule_of(data)
    if not (schedule and times) or np.median(data.counts) <= max(_most_points(data), len(schedule.times) / 2):
        return None
    visits = [schedule.rows_at(data, time) for time in times]
    spans = [(data.time[rows].min(), data.time[rows].max()) for rows in visits if rows is not None]
    return np.array(spans) if len(spans) >= _FEWEST_POINTS else None


def _sampled(data: Observations, kept: Floats | None) -> Observations:
    """A fixed sample of the subjects. Long records are thinned to the `kept` visits, or else evenly."""
    data = subsample(sorted_by_mean(data))
    if kept is not None:
        visit = np.maximum(np.searchsorted(kept[:, 0], data.time, side="right") - 1, 0)
        data = data.keep((data.time >= kept[visit, 0]) & (data.time <= kept[visit, 1]))
    else:
        counts, rank = data.counts[data.owner], np.arange(len(data.time)) - data.offsets[data.owner]
        step = np.maximum((counts - 1) / (_most_points(data) - 1), 1)
        data = data.keep(np.round(np.round(rank / step) * step) == rank)
    return data.take(sample_rows(len(data.subjects), _MOST_ROWS * len(data.subjects) // len(data.time)))


@cached_for_any_name
@one_blas_thread()
def imputed(data: Observations, window: Window) -> Observations:
    """With a seeded draw in the place of each censored value, given the rest of its subject."""
    if data.censored is None or not data.censored.any():
        return data
    fit, rng, order = (
        fitted_levels(data, window, Specification()),
        np.random.default_rng(0),
        order_by_mean(data),
    )
    value, rows = data.value.copy(), data.positions(order)
    ordered = data.take(order)
    starts = np.flatnonzero((np.arange(len(rows)) - ordered.offsets[ordered.owner]) % _PIECE == 0)
    pieces = replace(
        ordered, offsets=np.append(starts, len(rows)), subjects=starts.astype(object), categories={}
    )
    wanted = np.flatnonzero(np.add.reduceat(np.abs(data.censored[rows]), starts))
    for some in np.array_split(wanted, 1 + len(wanted) // _PIECES):
        for batch in fit.frame.batches(pieces.take(some), fit.process.layout, None):
            now, censored = Innovations(batch, fit.process, fit.mean), batch.side != 0
            for _ in range(_SWEEPS):
                now = propagated(now)
            found = fit.frame.level + fit.frame.unit * drawn(now, rng)
            value[rows[pieces.positions(some)[batch.rows[censored]]]] = found[censored]
    return replace(data, value=value, censored=None)
