"""What is drawn with an estimated curve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.figures import marks
from edyn_core.figures.theme import GREEN, GREY, VIOLET, Trace
from edyn_core.inference.bands import Bands
from edyn_core.inference.reference import ReferenceFit
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import Band

ESTIMATE, AUTOMATIC = "Estimate", "Automatic"
# Rule of thumb: two lines look like one if they are closer than this share of a curve's range, or of a band.
_VISIBLE = 0.05


@dataclass(frozen=True)
class Layers:
    """The reference fit, a band, the other method, the truth, and the fit before the sliders were moved."""

    reference: ReferenceFit | None = None
    bands: Bands | None = None  # from resampling the curve on show; they replace the reference fit's
    other: Fit | None = None
    truth: Mapping[str, Floats] = field(default_factory=dict)
    automatic: Fit | None = None

    @classmethod
    def of(cls, analysis: Analysis, automatic: Fit | None = None) -> Self:
        return cls(analysis.reference, analysis.bands, analysis.overlay, analysis.truth, automatic)

    @property
    def caption(self) -> str:
        """The sentence that says what the band is, if there is one."""
        if self.bands:
            return " The 95% band is from resampling the curve on show."
        if self.reference:
            return " The 95% band is that of the checked fit, on which the findings rest."
        return ""

    def around(self, fit: Fit, curve: str, name: str = "") -> list[Trace]:
        """Return one curve of the fit, such as "beta", then its band, then the lines to compare it with."""
        automatic = self._automatic_line(fit, curve)
        others = [
            *self._reference_line(fit, curve, name, automatic),
            *automatic,
            *self._other_method_line(curve, name),
            *self._true_line(fit, curve, name),
        ]
        if others and not name:
            name = ESTIMATE
        return [marks.line(fit.t, getattr(fit, curve), name), *self._band(fit, curve), *others]

    def _band(self, fit: Fit, curve: str) -> list[Trace]:
        if self.bands:
            band, label = getattr(self.bands, curve), "95% band"
        elif self.reference:
            band, label = getattr(self.reference.bands, curve), "Checked 95% band"
        else:
            return []
        return [marks.ribbon(fit.t, band.lower, band.upper, label)]

    def _reference_line(self, fit: Fit, curve: str, name: str, automatic: list[Trace]) -> list[Trace]:
        """Return the reference fit's curve, unless the fit's own or the automatic one would hide it."""
        if not self.reference:
            return []
        reference = self.reference.curves[curve]
        band = getattr(self.reference.bands, curve)
        drawn = [getattr(fit, curve), *(np.interp(fit.t, trace["x"], trace["y"]) for trace in automatic)]
        if not all(_apart(shown, reference, band) for shown in drawn):
            return []
        label = f"Checked {name}".strip()
        return [marks.line(fit.t, reference, label, colour=GREY, dash="dashdot", width=1.8)]

    def _other_method_line(self, curve: str, name: str) -> list[Trace]:
        if not self.other:
            return []
        label = f"{estimator_of(self.other.model).title}, K = {self.other.k}"
        if name:
            label = f"{name}: {label}"
        return [marks.line(self.other.t, getattr(self.other, curve), label, colour=VIOLET, dash="dash")]

    def _true_line(self, fit: Fit, curve: str, name: str) -> list[Trace]:
        if curve not in self.truth:
            return []
        label = f"True {name}" if name else "Truth"
        return [marks.line(fit.t, self.truth[curve], label, colour=GREEN, dash="dot")]

    def _automatic_line(self, fit: Fit, curve: str) -> list[Trace]:
        """Return the automatic curve as a faint line, if the sliders have moved this one.

        It gets a label only if it can be told from the curve on show.
        """
        if self.automatic is None:
            return []
        automatic, shown = getattr(self.automatic, curve), getattr(fit, curve)
        same_window = self.automatic.window == fit.window
        if same_window and np.allclose(automatic, shown, rtol=1e-6, atol=0, equal_nan=True):
            return []
        gap = np.nan_to_num(np.abs(np.interp(fit.t, self.automatic.t, automatic) - shown)).max()
        # Unlike nanmax and nanmin, these do not warn of a curve that is all NaN.
        shown_range = np.nan_to_num(np.fmax.reduce(shown) - np.fmin.reduce(shown))
        apart = bool(gap > _VISIBLE * shown_range)
        label = AUTOMATIC if same_window else "Auto window"
        return [marks.faint(self.automatic.t, automatic, label) | {"showlegend": apart}]


def _apart(shown: Floats, reference: Floats, band: Band) -> bool:
    """Return whether the two curves differ by enough to see beside the band."""
    return bool((np.abs(shown - reference) > _VISIBLE * (band.upper - band.lower)).any())
