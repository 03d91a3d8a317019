"""What an estimate of the true levels offers: any function of their moments, with its error."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import special

from edyn_core.base.arrays import Floats
from edyn_core.base.thresholds import LEVEL


class Moments(NamedTuple):
    """For pairs of times s ≤ t, which run along the last axis."""

    mean: Floats  # μ(t)
    early: Floats  # G(s, s)
    both: Floats  # G(s, t)
    late: Floats  # G(t, t)


@dataclass(frozen=True, eq=False)
class Linear:
    """Estimates, and their errors to first order as sums of independent standard normal terms."""

    value: Floats
    sandwich: Floats  # terms × the shape of `value`: sampling error, from the subjects themselves
    expected: Floats  # the same if the model were true
    bias: Floats  # from smoothing, under the prior
    df: float

    def map(self, linear: Callable[[Floats], Floats]) -> "Linear":
        """`linear` must treat all leading axes alike."""
        return Linear(
            linear(self.value), linear(self.sandwich), linear(self.expected), linear(self.bias), self.df
        )

    def __getitem__(self, index: Any) -> "Linear":
        """Along the first axis of `value`."""
        return Linear(
            self.value[index], self.sandwich[:, index], self.expected[:, index], self.bias[:, index], self.df
        )

    @property
    def error(self) -> Floats:
        """With few subjects the sandwich is erratic and tends to be small, so the model's is a floor."""
        sandwich, expected, bias = ((x**2).sum(axis=0) for x in (self.sandwich, self.expected, self.bias))
        return np.asarray(np.sqrt(np.maximum(sandwich, expected) + bias))

    @property
    def interval(self) -> Floats:
        """The value, its lower limit and its upper limit."""
        reach = special.stdtrit(self.df, (1 + LEVEL) / 2) * self.error
        return np.array([self.value, self.value - reach, self.value + reach])


Quantity = Callable[[Moments], Floats]  # it must treat all leading axes alike


class Levels(Protocol):
    def linear(self, early: Floats, late: Floats, quantity: Quantity) -> Linear: ...
