"""The equation with more terms: drivers, or speed as a term for the second derivative.

    X′ − μ′ = β (X − μ) + Σ γ_j (U_j − μ_j) + Z          X″ − μ″ = β₀ (X − μ) + β₁ (X′ − μ′) + … + Z

Like the reference fit, it leaves every choice to the data, and its bands are simultaneous.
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
from edyn_core.estimation.sampling import in_window, sampling_of
from edyn_core.estimation.series import JointCovariance, Series
from edyn_core.inference.reference import reference_model
from edyn_core.uncertainty.intervals import Interval
from edyn_core.uncertainty.simultaneous import simultaneous_band

OWN_TERMS = ("level", "speed")
# Limits on memory: the joint covariance is kept subject by subject.
_MOST_SUBJECTS = 1500
_MOST_ROWS = 100_000
_FEWEST_SAMPLED = 5 * thresholds.SUBJECTS_FOR_CURVES  # rule of thumb, however long their records are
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
    """Return why these data can have no equation of the second order, or None if they can."""
    if sampling_of(data).step_valued:
        return "Values that move in steps have no second derivative."
    points = float(np.median(data.counts))
    if points < thresholds.POINTS_FOR_ORDER_2:
        return (
            f"A second derivative needs about {thresholds.POINTS_FOR_ORDER_2} points a subject, and "
            f"these typically have {points:.0f}."
        )
    return None


@one_blas_thread()
def equation(
    data: Observations, window: Window, grid_size: int, drivers: Mapping[str, Series], order: int
) -> Equation:
    """Return the equation with these drivers. A fixed driver has a number for each of `data.subjects`."""
    inside = sorted_by_mean(in_window(data, window))
    if order == 2 and (refusal := order_2_refusal(inside)):
        raise DataError(refusal)
    inside, notes = _sampled(inside)
    model = reference_model(data, window, grid_size)
    if order == 2:  # a cubic spline's second derivative is a broken line, so it needs closer knots
        tuned_size = fit_model(data, model).model.basis_size or 0
        model = model.replace(basis_size=min(2 * tuned_size, _MOST_SPLINES))
    aligned = [_aligned(name, driver, data, inside, window) for name, driver in drivers.items()]
    if sampling_of(data).step_valued:  # steps have a speed only at the reference fit's bandwidth
        model = fit_model(data, model).model
    joint = estimator_of(model).multivariate(inside, aligned, model)

    # A term is (series, derivative). The value is series 0, and the drivers follow.
    t = np.linspace(*window, grid_size)
    own_terms = {name: (0, derivative) for derivative, name in enumerate(OWN_TERMS[:order])}
    driver_terms = {name: (series, 0) for series, name in enumerate(drivers, 1)}
    reverse = _reverse_equations(joint, t, data.labels.value, drivers)
    return replace(
        _solved(joint, t, own_terms, driver_terms, response=(0, order)), reverse=reverse, notes=notes
    )


def _sampled(inside: Observations) -> tuple[Observations, tuple[str, ...]]:
    """Return as many of the subjects as can be fitted jointly, and a note if that is not all."""
    n = len(inside.subjects)
    if n < thresholds.SUBJECTS_FOR_CURVES:
        raise DataError(
            f"More terms need at least {thresholds.SUBJECTS_FOR_CURVES} subjects, and there are {n}."
        )
    most = min(_MOST_SUBJECTS, max(_FEWEST_SAMPLED, _MOST_ROWS * n // len(inside.time)))
    if n <= most:
        return inside, ()
    note = f"The equation is estimated from a fixed sample of {most:,} of the {n:,} subjects."
    return inside.take(sample_rows(n, most)), (note,)


def _reverse_equations(
    joint: JointCovariance, t: Floats, value_name: str, drivers: Mapping[str, Series]
) -> dict[str, Equation]:
    """Return, for each driver that is measured over time, the equation of its speed in all the series."""
    if value_name in (*OWN_TERMS, *drivers):
        value_name += " (the value)"
    levels = {name: (series, 0) for series, name in enumerate([value_name, *drivers])}
    equations = {}
    for series, (name, driver) in enumerate(drivers.items(), 1):
        if isinstance(driver, Observations):
            others = {other: term for other, term in levels.items() if other != name}
            equations[name] = _solved(joint, t, {"level": levels[name]}, others, response=(series, 1))
    return equations


def _aligned(name: str, driver: Series, data: Observations, inside: Observations, window: Window) -> Series:
    """Return the driver for the subjects of `inside` alone."""
    if isinstance(driver, Observations):
        shared = driver.keep_subjects(pd.Index(driver.subjects).isin(inside.subjects))
        if len(shared.subjects) >= thresholds.SUBJECTS_FOR_CURVES:
            return in_window(shared, window)
    else:
        values = driver[pd.Index(data.subjects).get_indexer(pd.Index(inside.subjects))]
        known = values[np.isfinite(values)]
        if len(known) >= thresholds.SUBJECTS_FOR_CURVES and len(np.unique(known)) > 1:
            return values
    raise DataError(f"The driver {quoted(name)} differs among too few of the subjects in the window.")


def _solved(
    joint: JointCovariance,
    t: Floats,
    own_terms: Mapping[str, Term],
    drivers: Mapping[str, Term],
    response: Term,
) -> Equation:
    """Return the regression of the response on its own terms and the drivers, at each time."""
    terms = [*own_terms.values(), *drivers.values()]
    influence = joint.influence(terms, response)
    risk = thresholds.RISK / max(len(drivers), 1)  # any driver may be named
    throughout = np.ones(len(t), dtype=bool)
    coefficients = {
        name: simultaneous_band(influence[term], throughout, risk)
        for term, name in enumerate([*own_terms, *drivers])
    }
    _, order = response
    return Equation(
        t=t,
        order=order,
        coefficients=coefficients,
        r2=joint.regression(terms, response).r2,
        r2_without=joint.regression(list(own_terms.values()), response).r2,
    )
