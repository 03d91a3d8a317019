"""The estimators by name. Whatever differs between them is declared in their own modules."""

from collections.abc import Mapping

from edyn_core.estimation.contract import Estimator
from edyn_core.estimation.likelihood.estimator import LIKELIHOOD
from edyn_core.estimation.local.estimator import LOCAL
from edyn_core.estimation.model import Method

ESTIMATORS: Mapping[Method, Estimator] = {"local": LOCAL, "likelihood": LIKELIHOOD}


def other(method: Method) -> Method:
    return next(name for name in ESTIMATORS if name != method)
