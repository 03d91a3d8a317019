"""What an estimate of the true levels offers: any function of their moments, with its error."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from edyn_core.base.arrays import Floats
from edyn_core.uncertainty.linearisation import Linearisation


class Moments(NamedTuple):
    """The moments of the true levels at pairs of times s ≤ t, which run along the last axis."""

    mean: Floats  # μ(t)
    early: Floats  # G(s, s)
    both: Floats  # G(s, t)
    late: Floats  # G(t, t)


Quantity = Callable[[Moments], Floats]  # it must treat all leading axes alike


class Levels(Protocol):
    def linearised(self, early: Floats, late: Floats, quantity: Quantity) -> Linearisation: ...
