"""From observations to what the likelihood takes: a scale, a basis for the mean, priors and batches."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.interpolate import make_interp_spline

from edyn_core.base.arrays import Floats, Ints
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import Window
from edyn_core.estimation.levels.innovations import Batch
from edyn_core.estimation.levels.process import (
    COMPONENTS,
    NODES,
    Block,
    Layout,
    interpolated,
    interpolation,
    shapes,
)
from edyn_core.estimation.schedule import Warp, schedule_of
from edyn_core.estimation.splines import basis, roughness

MEAN_SPLINES = 26  # enough for a growth spurt
_MOST_VISITS = 60  # with no more, each has a mean of its own
_ROWS = 900  # of a batch, so that its derivatives stay in the processor's cache
_FASTEST_PULL = 25  # per window: the NODES resolve four times as much


@dataclass(frozen=True, eq=False)
class Frame:
    """Time runs from 0 to 1, and the values have variance 1 about their mean curve."""

    window: Window
    level: float
    unit: float
    warp: Warp
    visits: Floats | None  # the common times, if there are few

    @classmethod
    def of(cls, data: Observations, window: Window, warp: Warp) -> tuple[Self, Floats]:
        """Also the coefficients of a first mean curve."""
        whole = cls(window, float(data.value.mean()), float(data.value.std()) or 1.0, warp, None)
        if (schedule := schedule_of(data)) and len(times := schedule.times) <= _MOST_VISITS:
            first, last = 2 * times[[0, -1]] - times[[1, -2]]  # one step beyond the ends
            if first <= data.time.min() and data.time.max() <= last:
                whole = replace(whole, visits=whole.times(times))
        b, y = whole.mean_basis(whole.times(data.time)), whole.values(data.value)
        mean = np.linalg.solve(b.T @ b + whole.mean_prior(-3.0) / 3, b.T @ y)
        share = max(float((y - b @ mean).std()), 1e-6)
        return replace(whole, unit=whole.unit * share), np.asarray(mean / share, dtype=float)

    def times(self, time: Floats) -> Floats:
        return self.warp(np.clip((time - self.window[0]) / (self.window[1] - self.window[0]), 0, 1))

    def values(self, value: Floats) -> Floats:
        return (value - self.level) / self.unit

    def mean_basis(self, u: Floats) -> Floats:
        """At common times every subject may share a shock, which no smooth mean would follow."""
        if self.visits is None:
            return basis(MEAN_SPLINES, u)
        return np.asarray(make_interp_spline(self.visits, np.eye(len(self.visits)), k=1)(u))

    def mean_prior(self, smoothness: float) -> Floats:
        """Its precision, where all values have variance 1."""
        return roughness(MEAN_SPLINES, smoothness) if self.visits is None else np.eye(len(self.visits)) / 1e4

    def batches(self, data: Observations, layout: Layout, entry: tuple[int, float] | None) -> list[Batch]:
        """Subjects with about as many points go together, so that little is padding."""
        counts, found = data.counts, []
        shares = [0.35, 0.7, 1] if len(counts) > 150 else [1]
        side = np.zeros(len(data.time), dtype=np.intp) if data.censored is None else data.censored
        tables = {name: layout.bases[name] for name in ("scale", "noise", COMPONENTS[0])}
        edges = np.unique([0, *np.quantile(counts, shares, method="higher")])
        alike = [np.flatnonzero((counts > fewest) & (counts <= most)) for fewest, most in pairwise(edges)]
        for subjects in (
            part for some in alike for part in np.array_split(some, 1 + counts[some].sum() // _ROWS)
        ):
            most = counts[subjects].max()
            seen = np.arange(most) < counts[subjects, None]
            rows: Ints = data.offsets[subjects, None] + np.minimum(
                np.arange(most), counts[subjects, None] - 1
            )
            u, y = self.times(data.time[rows]), self.values(data.value[rows]) * seen
            bases = {
                name: interpolated(table, u)
                for name, table in (tables | {"pulled": layout.pull_integral}).items()
            }
            bases = {name: b * seen[..., None] for name, b in (bases | {"mean": self.mean_basis(u)}).items()}
            limit = entry and (entry[0], (entry[1] - self.level) / self.unit)
            found.append(Batch(rows, seen, u, y, bases, side[rows] * seen, y, 0 * y, interpolation(u), limit))
        return found


def rough_log_sd(u: Floats, residuals: Floats) -> Floats:
    """Of the observations about their mean, at the NODES, by a kernel of a twenty-fifth of the window."""
    near = np.exp(-0.5 * ((NODES[::10, None] - u) / 0.04) ** 2) + 1e-9
    return np.asarray(
        np.interp(NODES, NODES[::10], np.log(near @ residuals**2 / near.sum(axis=1) + 1e-4) / 2)
    )


def priors(frame: Frame, spacing: float, log_sd: Floats, *, changing_noise: bool, flexible: bool) -> Layout:
    """The variances are weak, in the units of the frame. They were tried on ROUGH of benchmarks/rough.py.

    Shocks that fade much faster than the `spacing` of the visits are noise, which bounds the pull.
    Each common time may have a scale of its own, as each year has in studies of earnings. A `flexible`
    model holds that scale loosely, and lets the noise vary as freely.
    """
    one, tied = np.ones((len(NODES), 1)), 2 * (log_sd - log_sd.mean())[:, None]
    fine = shapes(0.04, 12) if frame.visits is None else frame.mean_basis(NODES)
    slow, bends = shapes(0.25, 5), shapes(0.25, 7, centred=False)
    noise = [Block("noise", tied, 0.3, 1e-3), Block("noise", slow, 0.3, 0.01)]
    if flexible:
        noise.append(Block("noise", fine, 0.1, 0.03))
    return Layout(
        (
            Block("scale", shapes(0.2, 6), 0.1 + float(log_sd.var()), 1e-3),
            Block("scale", fine, *((0.1, 0.03) if flexible else (0.003, 1e-4))),
            *(
                block
                for name in COMPONENTS
                for block in (Block(name, one, 0.5), Block(name, bends, 0.5, 0.01))
            ),
            Block("start", one, 1.0, centre=-0.7),
            Block("pull", one, min(1 / spacing, _FASTEST_PULL) ** 2),
            Block("pull", shapes(0.2, 4), 0.5, 0.1),
            Block("shocks", one, 1.5**2),
            Block("shocks", shapes(0.15, 6), 0.1, 0.01),
            Block("noise", one, 3.0**2, centre=-2.5),
            *(noise if changing_noise else [Block("noise", slow, 0.01)]),
        )
    )


def first_guess(layout: Layout, log_sd: Floats, *, changing_noise: bool) -> Floats:
    """Every part is present, and the scale follows the observations. No component may start at zero."""
    theta, place, size = layout.centre.copy(), layout.places, float(log_sd.mean())
    b = layout.bases["scale"][:, layout.spans[0]]
    theta[layout.spans[0]] = np.linalg.solve(b.T @ b + np.eye(b.shape[1]) / 2, b.T @ (log_sd - size))
    for r, name in enumerate(COMPONENTS):
        theta[place[name].start + (r and r + 1)] = np.exp(size) * (0.4 if r else 0.6)
    for name, value in {
        "start": size - 0.7,
        "pull": 1.5,
        "shocks": size - 0.5,
        "noise": 2 * size - 2.3,
    }.items():
        theta[place[name].start] = value
    theta[place["noise"].start + 1] = min(float(log_sd.std()), 1) * changing_noise
    return theta
