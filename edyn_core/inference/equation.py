"""The equation with more terms: drivers, or speed as a term for the second derivative.

    X′ − μ′ = β (X − μ) + Σ γ_j (U_j − μ_j) + Z          X″ − μ″ = β₀ (X − μ) + β₁ (X′ − μ′) + … + Z

Like the check, it leaves every choice to the data, and its bands are simultaneous.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats, sample_rows
from edyn_core.base.wording import quoted
from edyn_core.data.observations import Observations
from edyn_core.errors import DataError
from edyn_core.estimation.design import Window, sorted_by_mean
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.linalg import one_blas_thread
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.regression import Term
from edyn_core.estimation.sampling import sampling_of, within
from edyn_core.estimation.series import JointCovariance, Series
from edyn_core.inference.reference import reference_model
from edyn_core.uncertainty.intervals import Interval
from edyn_core.uncertainty.simultaneous import simultaneous_band

OWN_TERMS = ("level", "speed")
_MOST_SUBJECTS, _MOST_ROWS = 1500, 100_000  # the joint covariance is held subject by subject
_MOST_SPLINES = 36  # the largest basis that tuning tries


@dataclass(frozen=True, eq=False, repr=False)
class Equation:
    """The equation with drivers, or of the second order.

    Attributes
    ----------
    t : ndarray
        The times of the fit.
    coefficients : dict
        An `Interval` for each term: ``"level"``, ``"speed"`` or the name of a driver.
    r2, r2_without : ndarray
        The share of the variance that is explained with the drivers, and without them.
    reverse : dict
        For each driver that is measured over time, the `Equation` of its own speed.
    """

    t: Floats
    order: int
    coefficients: Mapping[str, Interval]
    r2: Floats
    r2_without: Floats
    reverse: Mapping[str, "Equation"] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def drivers(self) -> list[str]:
        return [name for name in self.coefficients if name not in OWN_TERMS]

    def __repr__(self) -> str:
        return f"<Equation of order {self.order} in {', '.join(self.coefficients)}>"


def order_2_refusal(data: Observations) -> str | None:
    if sampling_of(data).exact:
        return "Values that move in steps have no second derivative."
    if (points := float(np.median(data.counts))) < thresholds.POINTS_FOR_ORDER_2:
        return (
            f"A second derivative needs about {thresholds.POINTS_FOR_ORDER_2} points a subject, and "
            f"these typically have {points:.0f}."
        )
    return None


@one_blas_thread()
def equation(
    data: Observations, window: Window, grid_size: int, drivers: Mapping[str, Series], order: int
) -> Equation:
    """A fixed driver has a number for each of `data.subjects`."""
    model, inside, notes = reference_model(data, window, grid_size), sorted_by_mean(within(data, window)), []
    if order == 2 and (refusal := order_2_refusal(inside)):
        raise DataError(refusal)
    n = len(inside.subjects)
    if n < thresholds.SUBJECTS_FOR_CURVES:
        raise DataError(
            f"More terms need at least {thresholds.SUBJECTS_FOR_CURVES} subjects, and there are {n}."
        )
    if n > (
        most := min(
            _MOST_SUBJECTS, max(5 * thresholds.SUBJECTS_FOR_CURVES, _MOST_ROWS * n // len(inside.time))
        )
    ):
        inside = inside.take(sample_rows(n, most))
        notes.append(f"The equation is estimated from a fixed sample of {most:,} of the {n:,} subjects.")
    if order == 2:  # a cubic spline's second derivative is a broken line, so it needs closer knots
        model = model.replace(
            basis_size=min(2 * (fit_model(data, model).model.basis_size or 0), _MOST_SPLINES)
        )
    others = [_aligned(name, one, data, inside, window) for name, one in drivers.items()]
    if sampling_of(data).exact:  # steps have a speed only at the check's bandwidth
        model = fit_model(data, model).model
    joint = estimator_of(model).multivariate(inside, others, model)
    t = np.linspace(*window, grid_size)
    own = {name: (0, derivative) for derivative, name in enumerate(OWN_TERMS[:order])}
    terms = {name: (j, 0) for j, name in enumerate(drivers, 1)}
    main = data.labels.value + " (the value)" * (data.labels.value in (*OWN_TERMS, *drivers))
    reverse = {
        name: _solved(
            joint,
            t,
            {"level": terms[name]},
            {main: (0, 0)} | {key: terms[key] for key in terms if key != name},
            (terms[name][0], 1),
        )
        for name, one in drivers.items()
        if isinstance(one, Observations)
    }
    return replace(_solved(joint, t, own, terms, (0, order)), reverse=reverse, notes=tuple(notes))


def _aligned(name: str, one: Series, data: Observations, inside: Observations, window: Window) -> Series:
    """For the subjects of `inside`."""
    found: Series
    if isinstance(one, Observations):
        shared = one.keep_subjects(pd.Index(one.subjects).isin(inside.subjects))
        known = len(shared.subjects)
        found = within(shared, window) if known >= thresholds.SUBJECTS_FOR_CURVES else shared
    else:
        found = one[pd.Index(data.subjects).get_indexer(pd.Index(inside.subjects))]
        known = int(np.isfinite(found).sum()) * (len(np.unique(found[np.isfinite(found)])) > 1)
    if known < thresholds.SUBJECTS_FOR_CURVES:
        raise DataError(f"The driver {quoted(name)} differs among too few of the subjects in the window.")
    return found


def _solved(
    joint: JointCovariance, t: Floats, own: Mapping[str, Term], drivers: Mapping[str, Term], response: Term
) -> Equation:
    terms = [*own.values(), *drivers.values()]
    influence = joint.influence(terms, response)
    risk = thresholds.RISK / max(len(drivers), 1)  # any driver may be named
    throughout = np.ones(len(t), dtype=bool)
    coefficients = {
        name: simultaneous_band(influence[term], throughout, risk)
        for term, name in enumerate([*own, *drivers])
    }
    r2, r2_without = (joint.regression(some, response).r2 for some in (terms, list(own.values())))
    return Equation(t, response[1], coefficients, r2, r2_without)
