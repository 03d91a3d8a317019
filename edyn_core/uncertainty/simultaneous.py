"""Intervals that hold all at once, by a Gaussian multiplier bootstrap.

The errors of a `Linearisation` are drawn by giving its terms standard normal multipliers. The quantile of

    max_j { |error_j| / standard error_j − allowance_j }

sets the chance that each interval may leave in its tails (Chernozhukov, Chetverikov & Kato 2013, *Annals of
Statistics* 41, 2786–2819). The allowances are those of a multiscale test, and zero otherwise.
"""

from collections.abc import Iterable, Mapping
from itertools import combinations

import numpy as np
from scipy import special

from edyn_core.base.arrays import TINY, Bools, Floats
from edyn_core.base.cache import cached
from edyn_core.base.thresholds import RISK
from edyn_core.uncertainty.intervals import Interval
from edyn_core.uncertainty.linearisation import Linearisation, sum_of_squares, welch_interval

DRAWS = 2000  # the critical value is then known to about 1%
_TINY_ERROR = TINY**0.5
_BELOW_ANY = -9.0  # the maximum of a draw that has no finite entry: below any error less its allowance


def simultaneous_tail(
    estimates: Linearisation, risk: float = RISK, allowance: Floats | float = 0.0
) -> Floats:
    """Return the chance to leave in each tail, so that the intervals of all the estimates hold at once."""
    return _tail([_standardised_draws(estimates)], risk, allowance)


def simultaneous_band(curve: Linearisation, defined: Bools, risk: float = RISK) -> Interval:
    """Return the band that covers a curve at all the `defined` times at once."""
    return curve.interval(simultaneous_tail(_with_a_term_for_each(curve[defined]), risk))


def simultaneous_differences(
    groups: Mapping[str, Linearisation], risk: float, allowance: Floats | float = 0.0
) -> dict[tuple[str, str], Interval]:
    """Return the differences between each two independent groups, with limits that hold for all at once."""
    rng, pairs = np.random.default_rng(0), list(combinations(groups, 2))
    errors = {
        name: _standardised_draws(estimates, rng) * estimates.error for name, estimates in groups.items()
    }
    variances = {name: estimates.error**2 + TINY for name, estimates in groups.items()}
    standardised = ((errors[a] - errors[b]) / np.sqrt(variances[a] + variances[b]) for a, b in pairs)
    tail = _tail(standardised, risk, allowance)
    return {(a, b): welch_interval(groups[a], groups[b], tail) for a, b in pairs}


def _tail(standardised: Iterable[Floats], risk: float, allowance: Floats | float) -> Floats:
    """Return the tail for one or more sets of standardised errors, each with a draw in each row."""
    largest = [np.fmax.reduce(np.abs(one) - allowance, axis=1, initial=_BELOW_ANY) for one in standardised]
    critical_value = np.quantile(np.max(largest, axis=0), 1 - risk) + allowance
    return np.asarray(np.minimum(special.ndtr(-critical_value), risk / 2))  # never narrower than pointwise


def _standardised_terms(estimates: Linearisation) -> Floats:
    """Return terms that have the variance 1, and correlate as the sandwich and the bias say."""
    terms = np.concatenate([estimates.sandwich, estimates.bias])
    terms /= np.maximum(np.sqrt(sum_of_squares(terms)), _TINY_ERROR)
    return terms


def _standardised_draws(estimates: Linearisation, rng: np.random.Generator | None = None) -> Floats:
    """Return in each row a draw of the errors, each over its standard error."""
    terms = _standardised_terms(estimates)
    multipliers = rng.standard_normal((DRAWS, len(terms))) if rng else _seeded_normals(len(terms))
    return np.asarray(multipliers @ terms)


def _with_a_term_for_each(estimates: Linearisation) -> Linearisation:
    """Return the same errors with a term for each estimate, which is far fewer than one for each subject.

    The new terms are the symmetric square root of the correlation matrix, times the standard errors.
    """
    terms = _standardised_terms(estimates)
    eigenvalues, eigenvectors = np.linalg.eigh(terms.T @ terms)
    root = (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))) @ eigenvectors.T
    return Linearisation.from_sandwich(estimates.value, root * estimates.error, estimates.df)


@cached
def _seeded_normals(columns: int) -> Floats:
    """Return `DRAWS` rows of standard normal numbers, which are the same at every call."""
    return np.random.default_rng(0).standard_normal((DRAWS, columns))
