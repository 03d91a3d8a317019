"""When the drift on show is not what it seems: one subject's doing, or the smoother's."""

import numpy as np

from edyn_core.base.arrays import Bools
from edyn_core.base.wording import listed, quoted
from edyn_core.estimation.result import Fit
from edyn_core.sentences.contradictions import Contradiction

_MOST = 0.5  # of the drift's variance: what the word "most" means
_SUBJECTS = range(10, 2001)  # among fewer, half is no surprise; among more, ranking all would slow a slider
_STEEPER = 2  # rule of thumb: times the slope of φ, beyond which φ′ is doubtful
_LONGEST_NAME = 16  # characters that fit in a plot's label


def on_drift(fit: Fit) -> Contradiction | None:
    """Return what the plots of the drift and of its variance must own up to."""
    if fit.k == 1:
        return Contradiction(
            "No drift, because K = 1", "With one component the drift is 0 by construction. Raise K."
        )
    variances = (fit.drift_loadings**2).sum(axis=0) * fit.eigenvalues
    if variances[_stray(fit)].sum() > _MOST * variances.sum():
        sentence = "Most of this drift comes from components whose derivatives are doubtful; try a smaller K."
        return Contradiction("Doubtful: try a smaller K", sentence)
    if len(fit.subjects) not in _SUBJECTS:
        return None
    squares = fit.drift_size**2
    if squares.max() > _MOST * squares.sum():
        name = fit.subjects[squares.argmax()]
        sentence = f"One subject, {quoted(name)}, makes most of the drift."
        return Contradiction(f"Mostly from {quoted(name[:_LONGEST_NAME])}", sentence)
    return None


def on_derivatives(fit: Fit) -> str:
    """Return a sentence for the caption of the eigenfunctions' derivatives, or none."""
    numbers = [str(k) for k in np.flatnonzero(_stray(fit)) + 1]
    if not numbers:
        return ""
    which = f"That of {numbers[0]} is" if len(numbers) == 1 else f"Those of {listed(numbers)} are"
    return f" {which} doubtful: far steeper than the shape itself."


def _stray(fit: Fit) -> Bools:
    """Return which components have a φ′ that is far larger than the slope of their φ.

    Equation (3) divides by λ, so for a small component it magnifies any disagreement between the two
    smoothed surfaces. A component that is nearly flat is judged by a slope of 1 / window.
    """
    slopes = np.gradient(fit.eigenfunctions, fit.t, axis=0)
    gentle = (fit.eigenfunctions**2).sum(axis=0) / np.ptp(fit.t) ** 2
    expected = np.maximum((slopes**2).sum(axis=0), gentle)
    return np.asarray((fit.eigenfunction_derivs**2).sum(axis=0) > _STEEPER**2 * expected)
