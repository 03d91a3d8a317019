"""The automatic number of components."""

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.data.observations import Observations
from edyn_core.estimation.components import Components
from edyn_core.estimation.local.marginal import Marginal, sampled
from edyn_core.estimation.local.stages import Smoothed
from edyn_core.estimation.model import Choice, KRule
from edyn_core.estimation.sampling import sampling_of

# All are rules of thumb.
_SHARE = 0.99  # of the variance of X
_DERIV_SHARE = 0.95  # of that of X'
_SPREAD_LOST = 0.03  # root mean square over time, of the logarithm of the standard deviation
# Smoothing shrinks the later components most, and leaving one out inflates R²; a spare one is harmless.
_FEWEST = 4


def automatic_k(smoothed: Smoothed, data: Observations, rule: KRule, share: float | None) -> Choice:
    """Return K by the rule that was asked for, or else by the shares of the variance of X and X'."""
    components = smoothed.components
    if asked := by_rule(components, data, rule, share):
        return asked
    is_clear = np.arange(components.k) < max(smoothed.clear, _FEWEST)
    clear = np.where(is_clear, components.fve, 0)
    # The slopes of φ, not equation (3): for a tiny λ that mostly measures how the two smoothed
    # surfaces disagree, and the share would never settle.
    speed = np.square(np.diff(components.eigenfunctions, axis=0)).sum(axis=0) * clear
    of_x = np.cumsum(clear) / clear.sum()
    of_deriv = np.cumsum(speed) / speed.sum() if speed.sum() > 0 else of_x
    k = max(_fewest_with(of_x, _SHARE), _fewest_with(of_deriv, _DERIV_SHARE), _FEWEST)
    how = f"variance share: {_SHARE:.0%} of the variance of X and {_DERIV_SHARE:.0%} of that of X'"
    how += f", with at least {_FEWEST} components where there are so many"
    if sampling_of(data).step_valued:
        k = max(k, _keeping_spread(components))
        how = f"{how}, and enough to keep the spread at every time"
    return _choice(k, how, "share of the variance of X'", of_deriv)


def by_rule(components: Components, data: Observations, rule: KRule, share: float | None) -> Choice | None:
    """Return K by an information criterion or by a share of the variance, if either was asked for."""
    if rule != "share":
        scores = _information_criterion(components, data, rule)
        return _choice(int(scores.argmin()) + 1, rule.upper(), rule.upper(), scores)
    if share is None:
        return None
    scores = np.cumsum(components.fve)
    how = f"variance share: {100 * share:g}% of the variance of X"
    return _choice(_fewest_with(scores, share), how, "share of the variance of X", scores)


def _choice(k: int, how: str, criterion: str, scores: Floats) -> Choice:
    most = len(scores)
    return Choice(
        value=min(k, most),
        low=1,
        high=most,
        how=how,
        criterion=criterion,
        candidates=np.arange(1.0, most + 1),
        scores=scores,
    )


def _keeping_spread(components: Components) -> int:
    """Return the fewest components that keep the spread at all times.

    Where the spread has shrunk manyfold, what is left of it lies in components that count for little.
    """
    variances = np.cumsum(components.eigenfunctions[components.stable] ** 2 * components.eigenvalues, axis=1)
    lost = np.log(np.maximum(variances / variances[:, -1:], 1e-12)) / 2
    return int((np.sqrt((lost**2).mean(axis=0)) <= _SPREAD_LOST).argmax()) + 1


def _fewest_with(shares: Floats, wanted: float) -> int:
    """Return the fewest components whose cumulative share reaches the one that is wanted."""
    return int(np.searchsorted(shares, wanted)) + 1


def _information_criterion(components: Components, data: Observations, rule: KRule) -> Floats:
    """Return −2 log likelihood plus 2K (AIC) or K log N (BIC), with the best σ² for each K."""
    marginal = Marginal.of((components, sampled(data)))
    rows = len(data.time)
    ks = range(1, components.k + 1)
    deviance = np.array([marginal.best(k).deviance for k in ks]) * (rows / marginal.rows)
    penalty = 2.0 if rule == "aic" else float(np.log(rows))
    return deviance + np.array(ks) * penalty
