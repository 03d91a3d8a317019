"""Fitting again to subjects drawn with replacement."""

from collections.abc import Callable
from contextlib import suppress
from numbers import Integral

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.errors import DataError
from edyn_core.estimation.components import Components
from edyn_core.estimation.fitting import resampler
from edyn_core.estimation.result import Fit

FEWEST_REPLICATES = 10  # to give quantiles at all
MOST_REPLICATES = 100_000  # a limit on memory

Rng = int | np.random.Generator


def plan(replicates: int, rng: Rng) -> tuple[range, int]:
    """Return the indices of the replicates and their seed, or refuse what a caller has asked for."""
    if not (isinstance(replicates, Integral) and FEWEST_REPLICATES <= int(replicates) <= MOST_REPLICATES):
        raise DataError(
            f"The number of replicates must be a whole number from {FEWEST_REPLICATES} to "
            f"{MOST_REPLICATES:,}, not {replicates!r:.40}."
        )
    if isinstance(rng, np.random.Generator):
        return range(replicates), int(rng.integers(2**63))
    if not (isinstance(rng, Integral) and int(rng) >= 0):
        raise DataError(f"rng must be a whole number from 0 up or a numpy Generator, not {rng!r:.40}.")
    return range(replicates), int(rng)


def replicate(
    fit: Fit, curves: Callable[[Components], Floats], indices: range, seed: int, stream: int = 0
) -> Floats:
    """Return the `curves` of the fit to each resample, or NaN where a resample cannot be fitted.

    Resample i depends on `seed`, `stream` and i alone, so the work can be split in any way.
    """
    refit = resampler(fit)
    n = len(fit.subjects)
    replicates = np.full((len(indices), *curves(fit).shape), np.nan)
    for row, index in enumerate(indices):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, index)))
        times_drawn = np.bincount(rng.integers(n, size=n), minlength=n).astype(float)
        with suppress(DataError):
            replicates[row] = curves(refit(times_drawn))
    return replicates


def successes(draws: Floats) -> Floats:
    """Return the replicates that could be fitted, provided that they are most."""
    kept = draws[np.isfinite(draws).reshape(len(draws), -1).all(axis=1)]
    if 2 * len(kept) <= len(draws):
        raise DataError(
            f"Only {len(kept)} of {len(draws)} resamples of the subjects could be fitted. "
            "Smooth more, or narrow the window to where more subjects were observed."
        )
    return np.asarray(kept)
