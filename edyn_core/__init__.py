"""Empirical dynamics of longitudinal data (Müller & Yao 2010).

The names below are the public interface. Everything in the submodules is private. Each is imported when it
is first used, so that the command can show its help without loading the numerics.
"""

import importlib
from typing import TYPE_CHECKING, Any

from edyn_core.version import __version__

if TYPE_CHECKING:
    from edyn_core.api import analyse, fit, read, solve
    from edyn_core.data.observations import Observations
    from edyn_core.errors import DataError
    from edyn_core.estimation.model import Bandwidths
    from edyn_core.estimation.prediction import Prediction
    from edyn_core.estimation.result import Fit
    from edyn_core.inference.backtest import Backtest, backtest
    from edyn_core.inference.bands import Bands, bands
    from edyn_core.inference.contrasts import GroupDifference
    from edyn_core.inference.equation import Equation
    from edyn_core.inference.flow import Flow, Solution, flow
    from edyn_core.inference.groups import Comparison, Difference, compare
    from edyn_core.inference.linearity import Linearity
    from edyn_core.inference.regimes import Regime
    from edyn_core.inference.spread_carry import Between
    from edyn_core.inference.spread_carry_summary import Change
    from edyn_core.result import AnalysisResult
    from edyn_core.uncertainty.intervals import Band, Interval, Size

__all__ = [
    "AnalysisResult",
    "Backtest",
    "Band",
    "Bands",
    "Bandwidths",
    "Between",
    "Change",
    "Comparison",
    "DataError",
    "Difference",
    "Equation",
    "Fit",
    "Flow",
    "GroupDifference",
    "Interval",
    "Linearity",
    "Observations",
    "Prediction",
    "Regime",
    "Size",
    "Solution",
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
# The module that defines each public name.
_HOMES = {
    "api": ("analyse", "fit", "read", "solve"),
    "data.observations": ("Observations",),
    "errors": ("DataError",),
    "estimation.model": ("Bandwidths",),
    "estimation.prediction": ("Prediction",),
    "estimation.result": ("Fit",),
    "inference.backtest": ("Backtest", "backtest"),
    "inference.bands": ("Bands", "bands"),
    "inference.contrasts": ("GroupDifference",),
    "inference.spread_carry_summary": ("Change",),
    "inference.equation": ("Equation",),
    "inference.flow": ("Flow", "Solution", "flow"),
    "inference.groups": ("Comparison", "Difference", "compare"),
    "inference.linearity": ("Linearity",),
    "inference.regimes": ("Regime",),
    "inference.spread_carry": ("Between",),
    "result": ("AnalysisResult",),
    "uncertainty.intervals": ("Band", "Interval", "Size"),
}


def _imported(name: str) -> Any:
    """Return a public name from its module, and keep it here so that it is looked up only once."""
    for module, names in _HOMES.items():
        if name in names:
            home = importlib.import_module(f"{__name__}.{module}")
            return globals().setdefault(name, getattr(home, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # a checker would let it answer for any misspelt name
    __getattr__ = _imported
