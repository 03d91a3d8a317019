"""The subjects' influence on a likelihood fit.

With I the information, P the prior's precision and A = I + P, a subject with score s moves the
coefficients by A⁻¹s. The penalty pulls them by A⁻¹PΘ, which under the prior has variance A⁻¹PA⁻¹:
counting that in is what makes a spline's Bayesian band hold its coverage (Wahba 1983).
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from edyn_core.base.arrays import Floats, Texts
from edyn_core.data.observations import Observations
from edyn_core.estimation.design import subsample
from edyn_core.estimation.influence import MEAN, MEAN_DERIV, banded, changes
from edyn_core.estimation.likelihood import noise
from edyn_core.estimation.likelihood.estimator import settings, smoothed_by
from edyn_core.estimation.likelihood.joint import NOISE_SPLINES, Joint
from edyn_core.estimation.likelihood.moments import moments
from edyn_core.estimation.model import Model
from edyn_core.uncertainty.linearisation import Linearisation, sum_of_squares

# The number of splines is chosen on a thousand subjects. With many more than this, what the splines
# miss would be larger than chance, so further subjects do not narrow the bands.
_MOST_COUNTED = 4000


def lighter_influence(data: Observations, model: Model) -> Linearisation:
    return influence(data, smoothed_by(model, -2))


def influence(data: Observations, model: Model) -> Linearisation:
    scale, size, smoothness = settings(data, model)
    fitted, few = moments(data, scale, size, smoothness, model.rules), subsample(data)
    at, fit = fitted.at, fitted.components(scale, model.grid_size, model.rules)

    of_mean, of_mean_deriv = (splines.T for splines in scale.bases(size, model.grid_size))
    b, db = fitted.adjustment.T @ of_mean, fitted.adjustment.T @ of_mean_deriv
    is_mean = np.eye(at.rank + 1, 1)
    x, dx = (1 - is_mean) * (at.theta.T @ b), (1 - is_mean) * (at.theta.T @ db)
    jacobian = changes(
        fit,
        var_x=2 * _by_coefficient(x, b),
        cov=_by_coefficient(x, db) + _by_coefficient(dx, b),
        var_deriv=2 * _by_coefficient(dx, db),
        mean=_by_coefficient(is_mean, of_mean),
        mean_deriv=_by_coefficient(is_mean, of_mean_deriv),
    )

    # Even noise that is taken as constant might change a little, which widens the bands.
    joint = Joint.of(few, scale, at)
    noise_prior = noise.precision(noise.evidence(data, replace(scale, noise=())).variance)
    prior = linalg.block_diag(fitted.solution.penalty.matrix(at.rank), noise_prior)
    counted = min(len(data.subjects), _MOST_COUNTED)
    found = of_penalised(
        banded(fit),
        few.subjects,
        joint.scores,
        joint.information,
        prior,
        jacobian.reshape(len(prior), -1),
        counted,
    )
    # The mean is the average of the subjects' curves, so no penalty makes it surer than such an average is.
    least = np.zeros_like(found.value)
    least[MEAN], least[MEAN_DERIV] = fit.var_x / counted, fit.var_deriv / counted
    lacking = np.sqrt(np.maximum(least - sum_of_squares(found.expected), 0))
    return replace(found, expected=np.concatenate([found.expected, lacking[None]]))


def of_penalised(
    curves: Floats,
    names: Texts,
    scores: Floats,
    information: Floats,
    prior: Floats,
    jacobian: Floats,
    counted: int,
) -> Linearisation:
    """The subjects `names` stand for so many `counted`. `jacobian` has a column an entry of `curves`."""
    weight, shape = counted / len(names), (-1, *curves.shape)
    gain = np.linalg.solve(weight * information + prior, jacobian)
    eigenvalues, eigenvectors = np.linalg.eigh(information)
    root_of_information = (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))).T
    return Linearisation(
        value=curves,
        sandwich=(np.sqrt(weight) * (scores - scores.mean(axis=0)) @ gain).reshape(shape),
        expected=(np.sqrt(weight) * root_of_information @ gain).reshape(shape),
        bias=(np.linalg.cholesky(prior).T @ gain).reshape(shape),
        df=counted - 1,
        subjects=names,
    )


def _by_coefficient(columns: Floats, splines: Floats) -> Floats:
    """Column k times spline a, in the row of Θ[a, k]. The curves do not depend on the noise's rows."""
    products = (columns[:, None] * splines).reshape(-1, splines.shape[1])
    return np.pad(products, ((0, NOISE_SPLINES), (0, 0)))
