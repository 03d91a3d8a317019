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
from edyn_core.estimation.components import Components
from edyn_core.estimation.design import subsample
from edyn_core.estimation.influence import MEAN, MEAN_DERIV, banded, changes
from edyn_core.estimation.likelihood import noise
from edyn_core.estimation.likelihood.estimator import settings, smoothed_by
from edyn_core.estimation.likelihood.joint import NOISE_SPLINES, Joint
from edyn_core.estimation.likelihood.moments import SplineMoments, moments
from edyn_core.estimation.likelihood.standardisation import Standardisation
from edyn_core.estimation.model import Model
from edyn_core.uncertainty.linearisation import Linearisation, sum_of_squares

# The number of splines is chosen on a thousand subjects. With many more than this, what the splines
# miss would be larger than chance, so further subjects do not narrow the bands.
_MOST_COUNTED = 4000


def lighter_influence(data: Observations, model: Model) -> Linearisation:
    """Return the influence on a fit that is two steps less smooth."""
    return influence(data, smoothed_by(model, -2))


def influence(data: Observations, model: Model) -> Linearisation:
    """Return the `banded` curves with each subject's influence on them."""
    scale, size, smoothness = settings(data, model)
    fitted = moments(data, scale, size, smoothness, model.rules)
    fit = fitted.components(scale, model.grid_size, model.rules)
    sample = subsample(data)
    counted = min(len(data.subjects), _MOST_COUNTED)

    # Even noise that is taken as constant might change a little, which widens the bands.
    joint = Joint.of(sample, scale, fitted.at)
    noise_prior = noise.precision(noise.score_test(data, replace(scale, noise=())).prior_variance)
    prior = linalg.block_diag(fitted.solution.penalty.matrix(fitted.at.rank), noise_prior)
    jacobian = _jacobian(fit, fitted, scale).reshape(len(prior), -1)
    curves = of_penalised(
        banded(fit), sample.subjects, joint.scores, joint.information, prior, jacobian, counted
    )

    # The mean is the average of the subjects' curves, so no penalty makes it surer than such an average is.
    least = np.zeros_like(curves.value)
    least[MEAN] = fit.var_x / counted
    least[MEAN_DERIV] = fit.var_deriv / counted
    lacking = np.sqrt(np.maximum(least - sum_of_squares(curves.expected), 0))
    return replace(curves, expected=np.concatenate([curves.expected, lacking[None]]))


def _jacobian(fit: Components, fitted: SplineMoments, scale: Standardisation) -> Floats:
    """Return the derivatives of the `banded` curves: parameters × curves × grid.

    With x = Lᵀb and x' = Lᵀb', var X = xᵀx, cov(X, X') = xᵀx' and var X' = x'ᵀx'.
    """
    at = fitted.at
    of_mean, of_mean_deriv = (splines.T for splines in scale.bases(len(at.theta), len(fit.t)))
    b, db = fitted.adjustment.T @ of_mean, fitted.adjustment.T @ of_mean_deriv
    x, dx = at.without_mean.T @ b, at.without_mean.T @ db
    mean_column = np.eye(at.rank + 1, 1)  # picks m, the first column of Θ
    return changes(
        fit,
        var_x=2 * _by_coefficient(x, b),
        cov=_by_coefficient(x, db) + _by_coefficient(dx, b),
        var_deriv=2 * _by_coefficient(dx, db),
        mean=_by_coefficient(mean_column, of_mean),
        mean_deriv=_by_coefficient(mean_column, of_mean_deriv),
    )


def of_penalised(
    curves: Floats,
    names: Texts,
    scores: Floats,
    information: Floats,
    prior: Floats,
    jacobian: Floats,
    counted: int,
) -> Linearisation:
    """Return the `curves` of a penalised fit with their errors, as in the module's docstring.

    The subjects `names` stand for so many `counted`. `jacobian` has a column for each entry of `curves`.
    """
    weight = counted / len(names)
    shape = (-1, *curves.shape)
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
    """Return column k times spline a, in the row of Θ[a, k], and zeros in the rows of the noise."""
    products = (columns[:, None] * splines).reshape(-1, splines.shape[1])
    return np.pad(products, ((0, NOISE_SPLINES), (0, 0)))
