"""The fit that the page would show with every slider at its automatic value."""

from edyn_core.errors import DataError
from edyn_core.estimation.fitting import fit_model
from edyn_core.estimation.model import BANDWIDTHS
from edyn_core.estimation.result import Fit
from edyn_core.study.analysis import Analysis
from edyn_core.study.cleaning import cleaned

_SLIDERS = ("window", *BANDWIDTHS, "smoothness", "basis_size", "k")


def automatic_fit(analysis: Analysis) -> Fit | None:
    """Return the automatic fit by the method on show, or None if no slider is set or it cannot be had."""
    if analysis.settings.model.given().keys().isdisjoint(_SLIDERS):
        return None
    settings = analysis.settings.replace(method=analysis.fit.model.method, flip=(), **dict.fromkeys(_SLIDERS))
    try:
        return fit_model(cleaned(analysis.data, settings), settings.model)
    except DataError:
        return None
