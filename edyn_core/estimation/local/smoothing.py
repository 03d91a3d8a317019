"""Local polynomial fits to binned sums: equations (21) and (22).

Each fit solves the normal equations of weighted least squares. For a curve at the time t, with d the
distance of an observation from t, they are Σ_q {Σ K(d) dᵖ⁺ᵠ} a_q = Σ K(d) dᵖ Y for each power p. The sums in
them are called moments here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.estimation.linalg import Elimination
from edyn_core.estimation.local.binning import Axis
from edyn_core.estimation.model import Kernel

# In bandwidths: how far the kernel gives a weight that counts. Three standard deviations is a convention.
KERNEL_RADIUS = {"gaussian": 3.0, "epanechnikov": 1.0}
_ON_A_NODE = 1e-10  # in steps between nodes: rounding error
# A squared distance in bandwidths. Beyond it a Gaussian weight is below rounding error, and is taken as zero
# because subnormal numbers are very slow.
_NEGLIGIBLE = 100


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

    def curve(self, count: Floats, total: Floats) -> "LocalFit":
        """Return the fit of equation (21), given the number and the sum of the values at each node."""
        powers = range(self.order + 2)
        moments = [self._summed(p, count) for p in range(2 * self.order + 3)]
        system = Elimination.of(
            np.array([[moments[p + q] for q in powers] for p in powers]),
            np.array([self._summed(p, total) for p in powers]),
        )
        return LocalFit(self, system, lambda: self._any_near(count > 0, self.axis.nodes))

    def surface(self, count: Floats, total: Floats) -> "LocalFit":
        """Return the fit of equation (22), with t down the rows, given sums over pairs.

        A product kernel makes each moment two matrix products. The sums over pairs are symmetric, so swapping
        a moment's two powers transposes it.
        """
        k = self._weighted_powers
        terms = [*((p, 0) for p in range(self.order + 2)), (0, 1)]  # powers of T_j − t and T_l − s
        counts, totals = _moments(k, count), _moments(k, total)
        system = Elimination.of(
            np.array([[counts(p + u, q + v) for u, v in terms] for p, q in terms]),
            np.array([totals(p, q) for p, q in terms]),
        )
        return LocalFit(self, system, lambda: self._any_pair_near(count))

    @property
    def unit(self) -> float:
        """The unit of the polynomial's argument, chosen so that the moments are of one size."""
        return min(self._width, 1.0)

    @property
    def _width(self) -> float:
        """The bandwidth, kept where its powers stay within floating point."""
        return min(max(self.bandwidth, 1e-12), 1e12)

    def _summed(self, p: int, sums: Floats) -> Floats:
        """Return Σ K(d) dᵖ · sums over the nodes, for each time."""
        if self._by_lag and sums.ndim == 1:
            weights, first = self._by_lag
            return np.correlate(weights[p], sums)[first]
        return sums @ self._weighted_powers[p].T

    @cached_property
    def _weighted_powers(self) -> list[Floats]:
        """K(d) dᵖ for the distance d from each time (down the rows) to each node."""
        if not self._by_lag:
            return self._powers(self.axis.nodes - self.at[:, None])
        weights, first = self._by_lag
        return [rows[first] for rows in sliding_window_view(np.array(weights), len(self.axis.nodes), axis=1)]

    @cached_property
    def _by_lag(self) -> tuple[list[Floats], Ints] | None:
        """If the times are among even nodes, each row of K(d) dᵖ is a slice of one list.

        These are the lists, and where each row starts.
        """
        nodes, steps = self.axis.nodes, self.at * (len(self.axis.nodes) - 1)
        if not self.axis.even or np.abs(steps - steps.round()).max() > _ON_A_NODE:
            return None
        first = len(nodes) - 1 - steps.round().astype(np.intp)
        return self._powers(np.concatenate([-nodes[:0:-1], nodes])), first

    def _powers(self, distance: Floats) -> list[Floats]:
        """Return K(d) dᵖ for each power p. It works in place for speed, and overwrites `distance`."""
        kernel = distance / self._width
        np.square(kernel, out=kernel)
        if self.kernel == "gaussian":
            near = kernel < _NEGLIGIBLE
            np.exp(np.multiply(kernel, -0.5, out=kernel), out=kernel, where=near)
            kernel[~near] = 0
        else:
            np.maximum(1 - kernel, 0, out=kernel)
        powers = [kernel]
        distance /= self.unit
        for _ in range(2 * self.order + 2):
            powers.append(powers[-1] * distance)
        return powers

    def _any_pair_near(self, count: Floats) -> Bools:
        """Return for each two times whether any pair of observations lies near them."""
        for some in slice(None, None, 5), slice(None):  # a few of the nodes nearly always settle it
            nodes = self.axis.nodes[some]
            near_one_time = self._any_near(count[..., some, some] > 0, nodes)
            near_both = self._any_near(near_one_time.mT, nodes)
            if near_both.all():
                break
        return near_both

    def _any_near(self, present: Bools, nodes: Floats) -> Bools:
        """Return for each time whether any node near it is `present`. Nodes run along the last axis."""
        radius = KERNEL_RADIUS[self.kernel] * self._width
        before = np.zeros((*present.shape[:-1], len(nodes) + 1), dtype=np.int32)
        np.cumsum(present, axis=-1, out=before[..., 1:])
        first, last = nodes.searchsorted(self.at - radius, "right"), nodes.searchsorted(self.at + radius)
        return before[..., last] > before[..., first]


@dataclass(frozen=True, eq=False)
class LocalFit:
    """The weighted least-squares problems of one smoother, one for each place."""

    smoother: Smoother
    system: Elimination
    reached: Callable[[], Bools]  # whether any data lie within the kernel's radius

    @property
    def value(self) -> Floats:
        """The derivative that is estimated: its order's factorial times the coefficient of that power."""
        order = self.smoother.order
        return np.asarray(math.factorial(order) * self.system.solution()[order] / self.smoother.unit**order)

    @property
    def leverage(self) -> Floats:
        """The weight that an observation at each place has in its own fitted value."""
        return np.asarray(self.system.inverse()[0, 0])

    def determined(self, margin: float = 1) -> Bools:
        """Return where the times nearby fix the polynomial.

        A pivot over that of the next lower power is the squared spread of the times in a new
        direction. Binning alone spreads one time over two nodes, so that much does not count.
        """
        constant, linear, *others = self.system.pivots
        least = margin * (self.smoother.axis.resolution / self.smoother.unit) ** 2
        determined: Bools = self.reached() & (constant > 0) & (linear > least * constant)
        if self.smoother.order == 1:
            quadratic, *others = others
            determined &= quadratic > least * (2 * linear)
        for pivot in others:  # of a surface, that of the term in its second time
            determined &= pivot > least * constant
        return determined


def _moments(k: list[Floats], sums: Floats) -> Callable[[int, int], Floats]:
    """Return k_p · sums · k_qᵀ as a function of p and q, which computes no product twice."""
    right = cache(lambda q: sums @ k[q].T.copy())  # the copy multiplies faster than the view
    moment = cache(lambda p, q: k[p] @ right(q))
    return lambda p, q: moment(p, q) if p >= q else moment(q, p).mT
