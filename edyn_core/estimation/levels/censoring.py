"""Values that are only known to lie beyond a limit, by expectation propagation (Minka 2001).

Each is replaced by a pseudo-value with extra noise, chosen so that the subject's curve has the right
conditional mean and variance. The Gaussian likelihood then has the gradient of the censored one.
"""

from dataclasses import replace

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.levels.innovations import Innovations, hazard

_DAMPING = 0.3  # the share of the old pseudo-value that is kept; simultaneous updates otherwise overshoot
_LEAST_SHRINKAGE = 1e-6  # keeps the extra noise finite where the limit says nothing new
_FURTHEST = 30  # standard deviations to a limit; further out the moments of the tail lose their digits


def propagated(innovations: Innovations) -> Innovations:
    """Return the likelihood with each pseudo-value renewed, given all the others."""
    batch, c_inverse = innovations.batch, innovations.inverse_root
    if not batch.side.any():
        return innovations

    # The distribution of each value given the subject's others, without its own extra noise: the cavity.
    left_out_var = 1 / (c_inverse**2).sum(axis=1)
    mean = batch.y - np.vecmat(innovations.e, c_inverse) * left_out_var
    sd = np.sqrt(np.maximum(left_out_var - batch.extra_var, 1e-9 * left_out_var))

    # Cut at the limit, it has its mean `excess` SDs beyond it, and has lost a share of its variance.
    z = np.minimum(batch.side * (batch.limit - mean) / sd, _FURTHEST)
    excess = hazard(z) - z
    shrinkage = np.clip(excess * (excess + z), _LEAST_SHRINKAGE, 1 - _LEAST_SHRINKAGE)

    # The pseudo-value and precision that would do the same to the cavity, mixed with the old ones.
    new_y = mean + batch.side * sd / excess
    new_precision = (1 - _DAMPING) * shrinkage / (sd**2 * (1 - shrinkage))
    old_precision = _DAMPING / np.where(batch.extra_var > 0, batch.extra_var, np.inf)
    precision = new_precision + old_precision
    y = (new_precision * new_y + old_precision * batch.y) / precision

    censored = batch.side != 0
    renewed = replace(batch, y=np.where(censored, y, batch.y), extra_var=np.where(censored, 1 / precision, 0))
    return Innovations(renewed, innovations.process, innovations.mean)


def drawn(innovations: Innovations, rng: np.random.Generator) -> Floats:
    """Return the values, with a draw from its conditional distribution in the place of each censored one.

    A value is its pseudo-value less the extra noise. That noise is simulated together with a whole record,
    and then corrected by its regression on the difference between the real record and the simulated one.
    """
    batch, c_inverse = innovations.batch, innovations.inverse_root
    no_extra = replace(batch, extra_var=np.zeros_like(batch.y))
    plain = Innovations(no_extra, innovations.process, innovations.mean)
    extra = np.sqrt(batch.extra_var) * rng.standard_normal(batch.y.shape)
    simulated = plain.centre + np.matvec(plain.root, rng.standard_normal(batch.y.shape)) + extra
    correction = batch.extra_var * np.vecmat(np.matvec(c_inverse, batch.y - simulated), c_inverse)
    return np.asarray(batch.y - extra - correction)
