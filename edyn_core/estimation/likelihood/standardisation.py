"""The scale on which the likelihood is maximised, so that nothing depends on the data's units."""

from dataclasses import dataclass

import numpy as np

from edyn_core.base.arrays import Floats, sample_rows
from edyn_core.data.observations import Observations
from edyn_core.data.renaming import cached_for_any_name
from edyn_core.estimation.design import Window
from edyn_core.estimation.likelihood.sums import SubjectSums, entry_count
from edyn_core.estimation.schedule import Warp
from edyn_core.estimation.splines import basis, curve

_EVEN = Warp()
_SCALE_ROWS = 20_000  # from which the spread is estimated: a limit on time
_BLOCK = 4096  # subjects at a time: a limit on memory
_LEAST_SPREAD = 3e-3  # of the values' standard deviation; sums of squares cancel too far below it


@dataclass(frozen=True)
class Standardisation:
    """Time runs from 0 to 1, the values have variance 1 about their mean curve, and the noise is even."""

    window: Window
    level: float
    spread: float  # of the values about the mean curve
    variance: float  # of all values, in units of the spread
    span: Window  # the part of the window that the splines cover; beyond it the curves are level
    warp: Warp = _EVEN  # of time, before the splines see it
    noise: tuple[float, ...] = ()  # spline coefficients of log{σ²(t) / σ²}; none if σ² is constant

    @property
    def noise_setting(self) -> str:
        return "changing" if self.noise else "constant"

    @property
    def knots_setting(self) -> str:
        return "log" if self.warp.a else "even"

    def times(self, data: Observations) -> Floats:
        return self.unit_times(data.time)

    def unit_times(self, time: Floats) -> Floats:
        return self.warp(self._shares(time).clip(0, 1))

    def _shares(self, time: Floats) -> Floats:
        start, end = self.span
        return (time - start) / (end - start)

    def bases(self, size: int, grid_size: int) -> tuple[Floats, Floats]:
        """Return the splines and their derivatives on the grid, in the data's units: grid × size each."""
        t = np.linspace(*self.window, grid_size)
        u, x = self.unit_times(t), self._shares(t)
        in_span = np.abs(x - 0.5) < 0.5 + 1e-9
        du_dt = np.where(in_span, self.warp.slope(x.clip(0, 1)), 0) / np.ptp(self.span)
        return self.spread * basis(size, u), self.spread * basis(size, u, 1) * du_dt[:, None]

    def noise_on_grid(self, grid_size: int) -> Floats:
        return self.noise_shape(self.unit_times(np.linspace(*self.window, grid_size)))

    def values(self, data: Observations) -> Floats:
        return (data.value - self.level) / self.spread

    def noise_shape(self, u: Floats) -> Floats:
        """Return σ²(t) / σ²."""
        return np.exp(curve(np.array(self.noise), u)) if self.noise else np.ones_like(u)

    def sums(self, data: Observations, size: int) -> SubjectSums:
        """Return the subjects' sums, with each row divided by the relative size of its noise."""
        u, y = self.times(data), self.values(data)
        factors = self.noise_shape(u) ** -0.5 if self.noise else np.ones(len(u))
        entries = np.empty((len(data.subjects), entry_count(size)))
        for first in range(0, len(entries), _BLOCK):
            subjects = slice(first, first + _BLOCK)
            rows = slice(data.offsets[first], data.offsets[min(first + _BLOCK, len(entries))])
            block = SubjectSums.of(size, data.counts[subjects], u[rows], y[rows], factors[rows])
            entries[subjects] = block.entries
        return SubjectSums(size, entries, data.counts, np.ones(len(entries)))


@cached_for_any_name
def standardised(data: Observations, window: Window, span: Window) -> Standardisation:
    """Return the scale for even knots and constant noise. The spread is about a rough regression spline."""
    rows = sample_rows(len(data.time), _SCALE_ROWS)
    level, sd = float(data.value.mean()), float(data.value.std())
    y = (data.value[rows] - level) / sd
    start, end = span
    size = int(np.clip(len(rows) // 10, 4, 20))  # rule of thumb: ten rows for each spline
    b = basis(size, (data.time[rows] - start) / (end - start))
    residuals = y - b @ np.linalg.solve(b.T @ b + 1e-6 * np.eye(size), b.T @ y)
    share = max(float(residuals.std()), _LEAST_SPREAD)
    return Standardisation(window, level, spread=share * sd, variance=share**-2, span=span)
