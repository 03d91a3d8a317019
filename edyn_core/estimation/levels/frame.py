"""From observations to what the likelihood takes: a scale, a basis for the mean, priors and batches."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.interpolate import make_interp_spline

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.levels.innovations import Batch, EntryLimit
from edyn_core.estimation.levels.process import (
    COMPONENTS,
    NODES,
    Block,
    Layout,
    interpolated,
    interpolation,
    shapes,
)
from edyn_core.estimation.schedule import Warp, has_separate_calendars, schedule_of
from edyn_core.estimation.splines import basis, roughness, smoothness_at

MEAN_SPLINES = 26  # enough for a growth spurt
_MOST_VISITS = 60  # a limit on time: with no more, each has a mean of its own
_ROWS = 6000  # of a batch: a limit on memory
_FASTEST_PULL = 25  # per window: the NODES resolve four times as much
_FLAT_VARIANCE = 1e4  # of the prior on a visit's mean, which it then leaves free
# Rules of thumb for speed: so many subjects are first sorted into classes, at these quantiles of their
# numbers of points.
_MANY_SUBJECTS = 150
_CLASS_QUANTILES = (0.35, 0.7, 1)
_SD_BANDWIDTH = 0.04  # of the window, for a first look at the spread; a rule of thumb


@dataclass(frozen=True, eq=False)
class Frame:
    """The scale of the fit: time runs from 0 to 1, and the values have variance 1 about their mean curve."""

    window: Window
    level: float
    unit: float
    warp: Warp
    visits: Floats | None  # the common times, if there are few
    least_smoothness: float = -np.inf  # of a mean that is a spline

    @classmethod
    def of(cls, data: Observations, window: Window, warp: Warp) -> tuple[Self, Floats]:
        """Return the frame, and in it the coefficients of a first mean curve."""
        frame = cls(window, float(data.value.mean()), float(data.value.std()) or 1.0, warp, visits=None)
        if has_separate_calendars(data):
            # Each cohort shows the mean only as finely as its own visits; finer wiggles would be the cohorts.
            own_gaps = np.diff(frame.times(data.time))[np.diff(data.owner) == 0]
            frame = replace(frame, least_smoothness=smoothness_at(float(np.median(own_gaps))))
        elif (visit_times := _few_common_times(data)) is not None:
            frame = replace(frame, visits=frame.times(visit_times))
        b, y = frame.mean_basis(frame.times(data.time)), frame.values(data.value)
        light_penalty = frame.mean_prior(-3.0) / 3
        mean = np.linalg.solve(b.T @ b + light_penalty, b.T @ y)
        residual_sd = max(float((y - b @ mean).std()), 1e-6)
        return replace(frame, unit=frame.unit * residual_sd), np.asarray(mean / residual_sd, dtype=float)

    def times(self, time: Floats) -> Floats:
        start, end = self.window
        return self.warp(np.clip((time - start) / (end - start), 0, 1))

    def values(self, value: Floats) -> Floats:
        return (value - self.level) / self.unit

    def mean_basis(self, u: Floats) -> Floats:
        """Return the basis of the mean at the times u: splines, or a broken line through the visits.

        At common times every subject may share a shock, which no smooth mean would follow.
        """
        if self.visits is None:
            return basis(MEAN_SPLINES, u)
        return np.asarray(make_interp_spline(self.visits, np.eye(len(self.visits)), k=1)(u))

    def mean_prior(self, smoothness: float) -> Floats:
        """Return the prior precision of the mean's coefficients, where all values have variance 1."""
        if self.visits is None:
            return roughness(MEAN_SPLINES, max(smoothness, self.least_smoothness))
        return np.eye(len(self.visits)) / _FLAT_VARIANCE

    def batches(
        self, data: Observations, layout: Layout, entry_limit: tuple[int, float] | None, rows: int = _ROWS
    ) -> list[Batch]:
        """Return the data in batches of about so many `rows`.

        `entry_limit` is a side and a limit, in the data's units.
        """
        in_frame = None
        if entry_limit is not None:
            side, limit = entry_limit
            in_frame = EntryLimit(side, (limit - self.level) / self.unit)
        return [
            self._batch(data, subjects, layout, in_frame) for subjects in _alike_in_length(data.counts, rows)
        ]

    def _batch(
        self, data: Observations, subjects: Ints, layout: Layout, entry_limit: EntryLimit | None
    ) -> Batch:
        """Return these subjects' rows in the frame's units, with each curve's basis at their times."""
        counts = data.counts[subjects, None]
        points = np.arange(counts.max())
        seen = points < counts
        rows = data.offsets[subjects, None] + np.minimum(points, counts - 1)  # padded with the last row
        u = self.times(data.time[rows])
        y = np.where(seen, self.values(data.value[rows]), 0)
        bases = {
            "scale": interpolated(layout.bases["scale"], u),
            "noise": interpolated(layout.bases["noise"], u),
            "component": interpolated(layout.bases[COMPONENTS[0]], u),  # all have the same
            "pulled": interpolated(layout.pull_integral, u),
            "mean": self.mean_basis(u),
        }
        return Batch(
            rows=rows,
            seen=seen,
            u=u,
            y=y,
            bases={name: np.where(seen[..., None], b, 0) for name, b in bases.items()},
            side=np.zeros_like(rows) if data.censored is None else np.where(seen, data.censored[rows], 0),
            limit=y,
            extra_var=np.zeros_like(y),
            interpolation=interpolation(u),
            entry_limit=entry_limit,
        )


def _few_common_times(data: Observations) -> Floats | None:
    """Return the times of the visits, if they are few and no row lies over a step beyond their ends."""
    schedule = schedule_of(data)
    if schedule is None or len(schedule.times) > _MOST_VISITS:
        return None
    times = schedule.times
    earliest, latest = 2 * times[0] - times[1], 2 * times[-1] - times[-2]
    if data.time.min() < earliest or data.time.max() > latest:
        return None
    return times


def _alike_in_length(counts: Ints, rows: int) -> list[Ints]:
    """Return the subjects of each batch. They have about as many points, so that little is padding."""
    quantiles = _CLASS_QUANTILES if len(counts) > _MANY_SUBJECTS else (1,)
    edges = np.unique([0, *np.quantile(counts, quantiles, method="higher")])
    batches = []
    for fewest, most in pairwise(edges):
        alike = np.flatnonzero((counts > fewest) & (counts <= most))
        batches += np.array_split(alike, 1 + counts[alike].sum() // rows)
    return batches


def rough_log_sd(u: Floats, residuals: Floats) -> Floats:
    """Return the log SD of the observations about their mean at the NODES, by a kernel smoother."""
    coarse = NODES[::10]
    weights = np.exp(-0.5 * ((coarse[:, None] - u) / _SD_BANDWIDTH) ** 2) + 1e-9
    variance = weights @ residuals**2 / weights.sum(axis=1) + 1e-4
    return np.asarray(np.interp(NODES, coarse, np.log(variance) / 2))


def priors(frame: Frame, spacing: float, log_sd: Floats, *, changing_noise: bool, flexible: bool) -> Layout:
    """Return the blocks of basis functions of each curve, with their priors.

    The variances are weak, in the units of the frame. They were tried on ROUGH of benchmarks/rough.py.

    Shocks that fade much faster than the `spacing` of the visits are noise, which bounds the pull.
    Each common time may have a scale of its own, as each year has in studies of earnings. A `flexible`
    model ties that scale only loosely, and lets the noise vary as freely.
    """
    constant = np.ones((len(NODES), 1))
    slow = shapes(0.25, 5)
    bends = shapes(0.25, 7, centred=False)
    fine = shapes(0.04, 12) if frame.visits is None else frame.mean_basis(NODES)

    scale = [Block("scale", shapes(0.2, 6), variance=0.1 + float(log_sd.var()), least=1e-3)]
    if flexible:
        scale.append(Block("scale", fine, variance=0.1, least=0.03))
    else:
        scale.append(Block("scale", fine, variance=0.003, least=1e-4))

    components = []
    for name in COMPONENTS:
        components += [Block(name, constant, variance=0.5), Block(name, bends, variance=0.5, least=0.01)]

    markov = [
        Block("start", constant, variance=1.0, centre=-0.7),
        Block("pull", constant, variance=min(1 / spacing, _FASTEST_PULL) ** 2),
        Block("pull", shapes(0.2, 4), variance=0.5, least=0.1),
        Block("shocks", constant, variance=1.5**2),
        Block("shocks", shapes(0.15, 6), variance=0.1, least=0.01),
    ]

    noise = [Block("noise", constant, variance=3.0**2, centre=-2.5)]
    if changing_noise:
        with_spread = 2 * (log_sd - log_sd.mean())[:, None]  # with the coefficient 1, σ follows the SD
        noise.append(Block("noise", with_spread, variance=0.3, least=1e-3))
        noise.append(Block("noise", slow, variance=0.3, least=0.01))
        if flexible:
            noise.append(Block("noise", fine, variance=0.1, least=0.03))
    else:
        noise.append(Block("noise", slow, variance=0.01))
    return Layout((*scale, *components, *markov, *noise))


def first_guess(layout: Layout, log_sd: Floats, *, changing_noise: bool) -> Floats:
    """Return parameters to start from: every part is present, and the scale follows the observations.

    The numbers are rules of thumb. Each curve's first coefficient is that of its constant.
    """
    theta = layout.centre.copy()
    first = {name: place.start for name, place in layout.places.items()}
    mean_log_sd = float(log_sd.mean())

    smooth_scale = layout.spans[0]
    b = layout.bases["scale"][:, smooth_scale]
    theta[smooth_scale] = np.linalg.solve(b.T @ b + np.eye(b.shape[1]) / 2, b.T @ (log_sd - mean_log_sd))

    # No component may start at zero, where its gradient vanishes, so each gets a shape of its own. The
    # first is the constant. Component r takes bend r, since bend 0 is nearly constant too.
    theta[first[COMPONENTS[0]]] = 0.6 * np.exp(mean_log_sd)
    for r, name in enumerate(COMPONENTS[1:], start=1):
        first_bend = first[name] + 1
        theta[first_bend + r] = 0.4 * np.exp(mean_log_sd)

    theta[first["start"]] = mean_log_sd - 0.7
    theta[first["pull"]] = 1.5
    theta[first["shocks"]] = mean_log_sd - 0.5
    theta[first["noise"]] = 2 * mean_log_sd - 2.3
    if changing_noise:
        noise_with_spread = first["noise"] + 1  # the block after the constant
        theta[noise_with_spread] = min(float(log_sd.std()), 1)
    return theta
