"""The estimators by name. Code outside their own folders reaches them only through here."""

from collections.abc import Mapping
from dataclasses import replace

from edyn_core.estimation.contract import Estimator
from edyn_core.estimation.likelihood import estimator as likelihood
from edyn_core.estimation.likelihood import linearised
from edyn_core.estimation.likelihood.multivariate import MultivariateFit
from edyn_core.estimation.local import estimator as local
from edyn_core.estimation.local import jackknife, smoothed_paths
from edyn_core.estimation.local.multivariate import SmoothedCurves
from edyn_core.estimation.model import BANDWIDTHS, Method, Model

_UNDERCOVERS = "In simulations the local method's bands miss more often than they should"

ESTIMATORS: Mapping[Method, Estimator] = {
    "local": Estimator(
        title="Local",
        advice="The paper's method. It needs many points a subject, and no drop-out.",
        smoothing=BANDWIDTHS,
        options=("kernel", "tuning", "k_rule", "share", "paths"),
        estimate=local.estimate,
        choices=local.choices,
        resampler=local.resampler,
        smoother=local.smoothed_by,
        describe=local.describe,
        undersmoothed=likelihood.undersmoothed_for_other_method,
        influence=jackknife.influence,
        multivariate=SmoothedCurves.of,
        band_warning=f"{_UNDERCOVERS}, above all for V.",
        contrast_warning=f"{_UNDERCOVERS}.",
        equation_warning="The local method smooths derivatives apart, "
        "so the solution only nears the fitted curve.",
    ),
    "likelihood": Estimator(
        title="Likelihood",
        advice="Usually the more accurate, above all on sparse data.",
        smoothing=("smoothness",),
        options=("basis_size", "knots", "noise"),
        estimate=likelihood.estimate,
        choices=likelihood.choices,
        resampler=likelihood.resampler,
        smoother=likelihood.smoothed_by,
        describe=likelihood.describe,
        undersmoothed=likelihood.undersmoothed,
        influence=linearised.influence,
        lighter_influence=linearised.lighter_influence,
        moved=likelihood.moved,
        before_tuning=likelihood.before_tuning,
        multivariate=MultivariateFit.of,
        band_warning="Smoothing takes fine variation out of V, so its band can lie too low.",
    ),
}

_OF_PATHS = replace(
    ESTIMATORS["local"],
    estimate=smoothed_paths.estimate,
    choices=smoothed_paths.choices,
    resampler=smoothed_paths.resampler,
    describe=smoothed_paths.describe,
    influence=smoothed_paths.influence,
    band_warning="",
    contrast_warning="",
    equation_warning="Near the ends, a local line's slope is not quite the derivative of its level.",
    resamples="",
)


def estimator_of(model: Model) -> Estimator:
    """Return the estimator of a model whose method is settled, as a fit's is."""
    assert model.method is not None
    return _OF_PATHS if model.paths else ESTIMATORS[model.method]


def other(model: Model) -> Method:
    """Return the method that the model does not use."""
    return next(name for name in ESTIMATORS if name != model.method)
