"""The true levels behind noisy samples, under the process of process.py."""

from dataclasses import dataclass, replace

import numpy as np

from edyn_core.base.arrays import Floats, sample_rows
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.errors import DataError
from edyn_core.estimation.design import Window, order_by_mean, sorted_by_mean, subsample
from edyn_core.estimation.levels.censoring import drawn, propagated
from edyn_core.estimation.levels.contract import Linear, Moments, Quantity
from edyn_core.estimation.levels.frame import Frame, first_guess, priors, rough_log_sd
from edyn_core.estimation.levels.innovations import Innovations
from edyn_core.estimation.levels.process import NODES, Process
from edyn_core.estimation.levels.scoring import maximise
from edyn_core.estimation.linalg import one_blas_thread

MOST_ROWS, _PAIRS = 15_000, 300_000  # limits on time; the second is of subjects × points²
_FEWEST_POINTS, _MOST_POINTS = 12, 60  # to which longer records are thinned
_NUDGE = 1e-6  # of the parameters, for derivatives
_PIECE, _PIECES, _SWEEPS = 16, 5000, 8  # imputation takes so many points at a time, of so many subjects


@dataclass(frozen=True, eq=False)
class FittedLevels:
    frame: Frame
    process: Process
    mean: Floats
    roots: tuple[Floats, Floats, Floats]  # terms × parameters, as in `Linear`
    subjects: int
    entry: tuple[int, float] | None

    def mean_at(self, time: Floats) -> Floats:
        nodes = NODES if self.frame.visits is None else self.frame.visits
        curve = self.frame.level + self.frame.unit * self.frame.mean_basis(nodes) @ self.mean
        return np.asarray(np.interp(self.frame.times(time), nodes, curve))

    def noise_var(self, time: Floats) -> Floats:
        return self.frame.unit**2 * self.process.at(self.frame.times(time)).noise_var

    def linear(self, early: Floats, late: Floats, quantity: Quantity) -> Linear:
        frame, theta = self.frame, self.process.theta
        s, t = frame.times(early), frame.times(late)
        nudges = _NUDGE * np.eye(1 + len(theta) + len(self.mean), k=-1)[:, :-1]  # the first moves nothing
        second = Process(self.process.layout, (theta + nudges[:, : len(theta)]).T).covariances(s, t)
        mean = (self.mean + nudges[:, len(theta) :]) @ frame.mean_basis(t).T
        found = quantity(Moments(frame.level + frame.unit * mean, *(frame.unit**2 * second.mT)))
        slopes = (found[1:] - found[0]) / _NUDGE
        sandwich, expected, bias = (np.tensordot(root, slopes, 1) for root in self.roots)
        return Linear(found[0], sandwich, expected, bias, self.subjects - 1)


@cached_for_any_name
@one_blas_thread()
def fitted_levels(
    data: Observations, window: Window, changing_noise: bool, entry: tuple[int, float] | None = None
) -> FittedLevels:
    """`data` are the rows in the window. With `entry`, first values had to lie on that side of that limit."""
    data = _sampled(data)
    frame, mean = Frame.of(data, window)
    u, y = frame.times(data.time), frame.values(data.value)
    log_sd, gaps = rough_log_sd(u, y - frame.mean_basis(u) @ mean), np.diff(u)[np.diff(data.owner) == 0]
    layout = priors(frame, float(np.median(gaps)) + 1e-9, log_sd, changing_noise=changing_noise)
    start = Process(layout, first_guess(layout, log_sd, changing_noise=changing_noise))
    return _fitted(data, frame, entry, (start, mean), np.append(layout.centre, 0 * mean), float(y.var()))


@one_blas_thread()
def group_levels(data: Observations, pooled: FittedLevels) -> FittedLevels:
    """Of some of the subjects. The priors are centred on the fit of all, since a small group that was
    smoothed toward simplicity would differ from a large one for that reason alone.
    """
    centre = np.append(pooled.process.theta, pooled.mean)
    return _fitted(_sampled(data), pooled.frame, pooled.entry, (pooled.process, pooled.mean), centre, 1.0)


def _fitted(
    data: Observations,
    frame: Frame,
    entry: tuple[int, float] | None,
    start: tuple[Process, Floats],
    centre: Floats,
    mean_variance: float,
) -> FittedLevels:
    candidates = [frame.mean_prior(float(smoothness)) / mean_variance for smoothness in np.arange(-6, 9, 1.5)]
    try:
        best = maximise(frame.batches(data, start[0].layout, entry), *start, centre, candidates)
        gain, n = np.linalg.inv(best.information + best.prior), len(best.scores)
        sandwich = np.linalg.qr((best.scores - best.scores.mean(axis=0)) * np.sqrt(n / (n - 1)), mode="r")
        roots = sandwich @ gain, _root(best.information) @ gain, _root(best.prior) @ gain
    except np.linalg.LinAlgError:
        raise DataError("The covariance of the levels cannot be estimated. Try a shorter window.") from None
    if frame.visits is None:
        # A mean at irregular times leans on the estimated covariance, and its residuals are too small. So
        # its variance is raised by n / (n − df), as a regression's sandwich is.
        own = slice(len(best.process.theta), None)
        df = min(float(np.vecdot(gain, best.information)[own].sum()), n / 2)
        for root in roots:
            root[:, own] *= np.sqrt(n / (n - df))
    return FittedLevels(frame, best.process, best.mean, roots, n, entry)


def _root(matrix: Floats) -> Floats:
    scale = np.sqrt(matrix.diagonal()) + 1e-150
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))).T * scale)


def _sampled(data: Observations) -> Observations:
    """A fixed sample of the subjects. Long records are thinned evenly, keeping their first and last value."""
    data = subsample(sorted_by_mean(data))
    most = np.clip(int(np.sqrt(_PAIRS / len(data.subjects))), _FEWEST_POINTS, _MOST_POINTS)
    counts, rank = data.counts[data.owner], np.arange(len(data.time)) - data.offsets[data.owner]
    step = np.maximum((counts - 1) / (most - 1), 1)
    data = data.keep(np.round(np.round(rank / step) * step) == rank)
    return data.take(sample_rows(len(data.subjects), MOST_ROWS * len(data.subjects) // len(data.time)))


@cached_for_any_name
@one_blas_thread()
def imputed(data: Observations, window: Window) -> Observations:
    """With a seeded draw in the place of each censored value, given the rest of its subject."""
    if data.censored is None or not data.censored.any():
        return data
    fit, rng, order = fitted_levels(data, window, False), np.random.default_rng(0), order_by_mean(data)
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
