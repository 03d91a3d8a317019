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
_VISIBLE = 0.05  # of a curve's range: a faint line that stays closer to it gets no label


@dataclass(frozen=True)
class Layers:
    """The check, a band, the other method, the truth, and the fit before the sliders were moved."""

    reference: ReferenceFit | None = None
    bands: Bands | None = None  # from resampling the curve on show; they take the place of the check's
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
        return " The 95% band is that of the check, on which the findings rest." if self.reference else ""

    def around(self, fit: Fit, curve: str, name: str = "") -> list[Trace]:
        """The traces of one curve of the fit, such as "beta"."""
        ribbons, traces = [], []
        if bands := self.bands or (self.reference and self.reference.bands):
            band, label = getattr(bands, curve), "95% band" if self.bands else "Checked 95% band"
            ribbons.append(marks.ribbon(fit.t, band.lower, band.upper, label))
        before = self.before(curve, fit)
        if self.reference:
            checked, band = self.reference.curves[curve], getattr(self.reference.bands, curve)
            drawn = [getattr(fit, curve), *(np.interp(fit.t, one["x"], one["y"]) for one in before)]
            if all(_apart(one, checked, band) for one in drawn):
                label = f"Checked {name}".strip()
                traces.append(marks.line(fit.t, checked, label, colour=GREY, dash="dashdot", width=1.8))
        traces += before
        if self.other:
            label = f"{estimator_of(self.other.model).title}, K = {self.other.k}"
            label = f"{name}: {label}" if name else label
            traces.append(
                marks.line(self.other.t, getattr(self.other, curve), label, colour=VIOLET, dash="dash")
            )
        if curve in self.truth:
            traces.append(
                marks.line(
                    fit.t, self.truth[curve], f"True {name}" if name else "Truth", colour=GREEN, dash="dot"
                )
            )
        name = name or (ESTIMATE if traces else "")
        return [marks.line(fit.t, getattr(fit, curve), name), *ribbons, *traces]

    def before(self, curve: str, fit: Fit) -> list[Trace]:
        """Return the automatic curve as a faint line, if the sliders have moved this one."""
        if self.automatic is None:
            return []
        automatic, shown = getattr(self.automatic, curve), getattr(fit, curve)
        if self.automatic.window == fit.window and np.allclose(automatic, shown, 1e-6, 0, equal_nan=True):
            return []
        gap = np.nan_to_num(np.abs(np.interp(fit.t, self.automatic.t, automatic) - shown)).max()
        apart = gap > _VISIBLE * np.nan_to_num(np.fmax.reduce(shown) - np.fmin.reduce(shown))
        return [marks.faint(self.automatic.t, automatic, AUTOMATIC) | {"showlegend": bool(apart)}]


def _apart(shown: Floats, checked: Floats, band: Band) -> bool:
    """Whether the two differ by enough to see beside the band."""
    return bool((np.abs(shown - checked) > (band.upper - band.lower) / 20).any())
