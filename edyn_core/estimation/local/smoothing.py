"""Local polynomial fits to binned sums: equations (21) and (22)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from edyn_core.base.arrays import Bools, Floats
from edyn_core.estimation.linalg import Elimination
from edyn_core.estimation.local.binning import Axis
from edyn_core.estimation.model import Kernel

# In bandwidths: how far the kernel gives a weight that counts.
REACH = {"gaussian": 3.0, "epanechnikov": 1.0}


@dataclass(frozen=True, eq=False)
class Smoother:
    """Estimates the `order`-th derivative at the times `at`, from a polynomial of one degree more.

    Sums may have leading axes, such as the folds of a cross-validation.
    """

    axis: Axis
    at: Floats
    kernel: Kernel
    bandwidth: float
    order: int
    crossed: bool = False  # a surface's polynomial has the products of the two times' powers too

    def curve(self, count: Floats, total: Floats) -> "LocalFit":
        """Equation (21)."""
        k, powers = self._weighted_powers, range(self.order + 2)
        moments = [count @ k_p.T for k_p in k]
        system = Elimination.of(
            np.array([[moments[p + q] for q in powers] for p in powers]),
            np.array([total @ k[p].T for p in powers]),
        )
        return LocalFit(self, system, lambda: _present(count) @ self._near.T > 0)

    def surface(self, count: Floats, total: Floats) -> "LocalFit":
        """Equation (22), with t down the rows. A product kernel makes each moment two matrix products."""
        k = self._weighted_powers
        terms = [*((p, 0) for p in range(self.order + 2)), (0, 1)]  # powers of T_j − t and T_l − s
        terms += [(p, 1) for p in range(1, self.order + 2)] * self.crossed
        counts, totals = [count @ k_q.T for k_q in k[:3]], [total @ k_q.T for k_q in k[:2]]
        moment = cache(lambda p, q: k[p] @ counts[q])
        system = Elimination.of(
            np.array([[moment(p + u, q + v) for u, v in terms] for p, q in terms]),
            np.array([k[p] @ totals[q] for p, q in terms]),
        )
        return LocalFit(self, system, lambda: self._near @ _present(count) @ self._near.T > 0)

    @property
    def unit(self) -> float:
        """Of the polynomial's argument, so that the moments are of one size."""
        return min(self._width, 1.0)

    @property
    def _width(self) -> float:
        return min(max(self.bandwidth, 1e-12), 1e12)

    @cached_property
    def _weighted_powers(self) -> list[Floats]:
        distance = self.axis.nodes - self.at[:, None]
        kernel = distance / self._width
        np.square(kernel, out=kernel)
        if self.kernel == "gaussian":
            # Cut where a weight is below rounding error: subnormal numbers are very slow.
            counts = kernel < 100
            np.exp(np.multiply(kernel, -0.5, out=kernel), out=kernel, where=counts)
            kernel *= counts
        else:
            np.maximum(1 - kernel, 0, out=kernel)
        powers = [kernel]
        distance /= self.unit
        for _ in range(2 * self.order + 2):
            powers.append(powers[-1] * distance)
        return powers

    @cached_property
    def _near(self) -> Floats:
        reach, nodes, at = REACH[self.kernel] * self._width, self.axis.nodes, self.at[:, None]
        return ((at - reach < nodes) & (nodes < at + reach)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class LocalFit:
    """The weighted least-squares problems of one smoother, one for each place."""

    smoother: Smoother
    system: Elimination
    reached: Callable[[], Bools]  # whether any data lie within the kernel's reach

    @property
    def value(self) -> Floats:
        order = self.smoother.order
        return np.asarray(math.factorial(order) * self.system.solution()[order] / self.smoother.unit**order)

    @property
    def leverage(self) -> Floats:
        """The weight that an observation at each place has in its own fitted value."""
        return np.asarray(self.system.inverse()[0, 0])

    def determined(self, margin: float = 1) -> Bools:
        """Where the times nearby fix the polynomial.

        A pivot over that of the next lower power is the squared spread of the times in a new
        direction. Binning alone spreads one time over two nodes, so that much does not count.
        """
        order, pivots = self.smoother.order, self.system.pivots
        least = margin * (self.smoother.axis.resolution / self.smoother.unit) ** 2
        determined: Bools = self.reached() & (pivots[0] > 0)
        for i in range(1, len(pivots)):
            determined &= pivots[i] > least * (2 * pivots[1] if i == 2 and order == 1 else pivots[0])
        return determined


def _present(count: Floats) -> Floats:
    return (count > 0).astype(np.float32)
