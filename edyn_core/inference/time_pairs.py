"""Every pair of a few times, in the one order that all arrays with an entry for each pair keep."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from edyn_core.base.arrays import Bools, Floats, Ints
from edyn_core.uncertainty.linearisation import Linearisation


@dataclass(frozen=True, eq=False)
class TimePairs:
    """Each of the times `t` with itself and with each later one: (0, 0), (0, 1), …, (1, 1), (1, 2), …"""

    t: Floats
    first: Ints  # for each pair, the position in `t` of its earlier time
    last: Ints  # and of its later time

    @classmethod
    def of(cls, t: Floats) -> Self:
        first, last = np.triu_indices(len(t))
        return cls(t, first, last)

    @property
    def early(self) -> Floats:
        return self.t[self.first]

    @property
    def late(self) -> Floats:
        return self.t[self.last]

    @property
    def length(self) -> Floats:
        return self.late - self.early

    @property
    def distinct(self) -> Bools:
        """The pairs of two different times. The others are each time with itself, in the order of `t`."""
        return self.first < self.last

    @property
    def position(self) -> Ints:
        """The matrix whose entry [first, last] says where that pair comes among all."""
        position = np.zeros((len(self.t), len(self.t)), dtype=np.intp)
        position[self.first, self.last] = np.arange(len(self.first))
        return position

    def change(self, curve: Linearisation) -> Linearisation:
        """Return the change across each pair, of a curve that is estimated at the times `t`."""
        return curve.map(lambda x: x[..., self.last] - x[..., self.first])
