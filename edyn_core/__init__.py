"""Empirical dynamics of longitudinal data (Müller & Yao 2010).

The names below are the public interface. Everything in the submodules is private.
"""

from edyn_core.api import analyse, fit, read, solve
from edyn_core.errors import DataError
from edyn_core.estimation.model import Bandwidths
from edyn_core.inference.backtest import backtest
from edyn_core.inference.bands import bands
from edyn_core.inference.flow import flow
from edyn_core.inference.groups import compare
from edyn_core.version import __version__

__all__ = [
    "Bandwidths",
    "DataError",
    "__version__",
    "analyse",
    "backtest",
    "bands",
    "compare",
    "fit",
    "flow",
    "read",
    "solve",
]
