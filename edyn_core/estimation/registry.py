"""The estimators by name. Whatever differs between them is declared in their own modules."""

from collections.abc import Mapping

from edyn_core.estimation.contract import Estimator
from edyn_core.estimation.likelihood.estimator import LIKELIHOOD
from edyn_core.estimation.local.estimator import LOCAL
from edyn_core.estimation.model import Method, Model

ESTIMATORS: Mapping[Method, Estimator] = {"local": LOCAL, "likelihood": LIKELIHOOD}


def estimator_of(model: Model) -> Estimator:
    """Of a model whose method is settled, as a fit's is."""
    assert model.method is not None
    return ESTIMATORS[model.method]


def other(model: Model) -> Method:
    return next(name for name in ESTIMATORS if name != model.method)
