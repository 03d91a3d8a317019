"""An estimate with its error to first order.

    estimate − truth ≈ Σ_k term_k ξ_k,        ξ_k independent and standard normal

So the variance is the sum of the squared terms, and the terms of any linear function of the estimates are
that function of the terms: the delta method (van der Vaart 1998, *Asymptotic Statistics*, chapter 3). Where
a term is one subject's influence, the variance is the sandwich estimate (Liang & Zeger 1986).

An estimate has three sets of terms, and its squared error is max(sandwich, expected) + bias, each being the
sum of its squared terms.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from edyn_core.base.arrays import TINY, Floats, Texts
from edyn_core.base.thresholds import RISK
from edyn_core.uncertainty.intervals import Interval, around


@dataclass(frozen=True, eq=False)
class Linearisation:
    """Each array of terms has a term in each row, and then the shape of `value`."""

    value: Floats
    sandwich: Floats  # terms of the sampling error, as the subjects themselves show it
    expected: Floats  # terms of the sampling error, if the model were true
    bias: Floats  # terms of the bias from smoothing, under the prior
    df: float  # degrees of freedom of the variance
    subjects: Texts | None = None  # whom each row of `sandwich` stands for, if it stands for one

    @classmethod
    def from_sandwich(cls, value: Floats, sandwich: Floats, df: float, subjects: Texts | None = None) -> Self:
        """Return an estimate that has neither a model for its variance nor a bias."""
        no_terms = sandwich[:0]
        return cls(value, sandwich, no_terms, no_terms, df, subjects)

    @classmethod
    def of_mean(cls, sample: Floats) -> Self:
        """Return the mean of independent values, as an array of one entry."""
        n, mean = len(sample), sample.mean(keepdims=True)
        return cls.from_sandwich(mean, (sample[:, None] - mean) / np.sqrt(n * (n - 1)), n - 1)

    def map(self, linear: Callable[[Floats], Floats]) -> Self:
        """Return a linear function of the estimates. It must treat all leading axes alike."""
        return replace(
            self,
            value=linear(self.value),
            sandwich=linear(self.sandwich),
            expected=linear(self.expected),
            bias=linear(self.bias),
        )

    def __getitem__(self, index: Any) -> Self:
        """Return the estimates that the index selects along the first axis of `value`."""
        return replace(
            self,
            value=self.value[index],
            sandwich=self.sandwich[:, index],
            expected=self.expected[:, index],
            bias=self.bias[:, index],
        )

    def less_independent(self, other: Self) -> "Linearisation":
        """Return the difference from an estimate that rests on other subjects."""
        return Linearisation(
            value=self.value - other.value,
            sandwich=np.concatenate([self.sandwich, -other.sandwich]),
            expected=np.concatenate([self.expected, -other.expected]),
            bias=np.concatenate([self.bias, -other.bias]),
            df=min(self.df, other.df),  # Hsu's bound, which errs on the safe side of Welch's
        )

    @property
    def error(self) -> Floats:
        """The root mean squared error.

        With few subjects the sandwich is erratic and tends to be small, so the model's variance is a floor.
        """
        sampling = np.maximum(sum_of_squares(self.sandwich), sum_of_squares(self.expected))
        return np.asarray(np.sqrt(sampling + sum_of_squares(self.bias)))

    def half_width(self, tail: Floats | float = RISK / 2) -> Floats:
        """Return half the width of Student's interval that leaves this chance in each tail."""
        return np.asarray(-special.stdtrit(self.df, tail) * self.error)

    def interval(self, tail: Floats | float = RISK / 2) -> Interval:
        """Return Student's interval for each estimate. By default it is the pointwise 95% interval."""
        return around(self.value, self.half_width(tail))


def sum_of_squares(terms: Floats) -> Floats:
    """Return the variance that these terms make."""
    return np.asarray(np.einsum("k...,k...->...", terms, terms))


def welch_interval(one: Linearisation, other: Linearisation, tail: Floats | float) -> Interval:
    """Return the interval for the difference between two independent estimates (Welch 1947)."""
    variance_one, variance_other = one.error**2 + TINY, other.error**2 + TINY
    total = variance_one + variance_other
    df = 1 / ((variance_one / total) ** 2 / one.df + (variance_other / total) ** 2 / other.df)
    return around(one.value - other.value, np.asarray(-special.stdtrit(df, tail) * np.sqrt(total)))
