"""The spans of time in which curves are pulled toward the mean or driven apart."""

from dataclasses import dataclass

from edyn_core.estimation.components import spans
from edyn_core.estimation.result import Fit
from edyn_core.inference.bands import Bands

_ROUNDING = 1e-6  # a β that changes the spread by less than this over the whole window is zero


@dataclass(frozen=True)
class Regime:
    start: float
    end: float
    sign: int  # −1 is toward the mean, 1 explosive


def regimes(fit: Fit, bands: Bands | None = None) -> list[Regime]:
    """Where β is negative or positive, in order of time. With bands, only where they exclude zero."""
    lower, upper = (bands.beta.lower, bands.beta.upper) if bands else (fit.beta, fit.beta)
    zero = _ROUNDING / (fit.t[-1] - fit.t[0])
    sides = {-1: upper < -zero, 1: lower > zero}
    found = [Regime(start, end, sign) for sign, mask in sides.items() for start, end in spans(fit.t, mask)]
    return sorted(found, key=lambda regime: regime.start)
