"""β, the variances, R² and X' against X (figures 5, 7 and 8 of the paper)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.wording import number
from edyn_core.estimation.registry import estimator_of
from edyn_core.estimation.result import Fit
from edyn_core.inference.bands import Band, Bands
from edyn_core.inference.check import Check
from edyn_core.inference.regimes import inner, round_spans
from layouts.figures import marks, theme
from layouts.figures.theme import BLUE, GREEN, GREY, INK, ORANGE, VIOLET, Figure, Trace


@dataclass(frozen=True)
class Layers:
    """What can be drawn with an estimated curve: the check, a band, the other method, the truth."""

    check: Check | None = None
    bands: Bands | None = None  # from resampling the curve on show; they take the place of the check's
    other: Fit | None = None
    truth: Mapping[str, Floats] = field(default_factory=dict)

    def around(self, fit: Fit, curve: str, name: str = "", colour: str = INK) -> list[Trace]:
        """The traces of one curve of the fit, such as "beta"."""
        traces = []
        if bands := self.bands or (self.check and self.check.bands):
            band, label = getattr(bands, curve), "95% band" if self.bands else "Checked 95% band"
            traces.append(marks.ribbon(fit.t, band.lower, band.upper, label, colour=colour))
        if self.check and _apart(
            getattr(fit, curve), self.check.curves[curve], getattr(self.check.bands, curve)
        ):
            label = f"Checked {name}".strip()
            traces.append(
                marks.line(fit.t, self.check.curves[curve], label, colour=GREY, dash="dashdot", width=1.8)
            )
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
        name = name or ("Estimate" if traces else "")
        return [marks.line(fit.t, getattr(fit, curve), name, colour=colour), *traces]


def _apart(shown: Floats, checked: Floats, band: Band) -> bool:
    """Whether the two differ by enough to see beside the band."""
    return bool((np.abs(shown - checked) > (band.upper - band.lower) / 20).any())


def beta(fit: Fit, layers: Layers) -> Figure:
    regimes = layers.check.regimes if layers.check else []
    shapes = [
        marks.shade(regime.start, regime.end, BLUE if regime.sign < 0 else ORANGE) for regime in regimes
    ]
    return theme.over_time(
        fit, layers.around(fit, "beta"), f"β, {theme.per(fit.data)}", shapes, **_beta_scale(fit, layers)
    )


def _beta_scale(fit: Fit, layers: Layers) -> dict[str, Any]:
    """A band can flare at the ends of the window, where it would flatten the rest."""
    if not layers.check or layers.other or layers.truth:
        return {"rangemode": "tozero"}
    band, middle = (layers.bands or layers.check.bands).beta, inner(fit.t)
    seen = np.concatenate(
        [[0], fit.beta, layers.check.curves["beta"], band.lower[middle], band.upper[middle]]
    )
    low, high = np.nanmin(seen), np.nanmax(seen)
    return {"range": [low - 0.06 * (high - low), high + 0.06 * (high - low)]}


def r2(fit: Fit, layers: Layers, threshold: float) -> Figure:
    high = round_spans(fit.t, layers.check.r2_least > threshold) if layers.check else []
    shapes = [marks.rule(y=threshold), *(marks.shade(start, end, GREEN) for start, end in high)]
    return theme.over_time(fit, layers.around(fit, "r2"), "R²", shapes, range=[-0.02, 1.02])


def variances(fit: Fit, layers: Layers) -> Figure:
    traces = [
        marks.line(fit.t, fit.var_deriv, "var X′", dash="dash"),
        *layers.around(fit, "var_drift", "V", ORANGE),
    ]
    top = variance_ceiling(fit) or (layers.check and 1.5 * float(fit.var_deriv.max()))  # not the band's top
    scale: dict[str, Any] = {"range": [0, top]} if top else {"rangemode": "tozero"}
    return theme.over_time(fit, traces, f"({theme.speed_title(fit.data)})²", **scale)


def variance_ceiling(fit: Fit) -> float | None:
    """Derivatives are least certain at the ends, where a spike would flatten the rest of the plot."""
    tenth = len(fit.t) // 10
    top = 3 * float(fit.var_deriv[tenth:-tenth].max())
    return top if fit.var_deriv.max() > 1.5 * top > 0 else None


def frames(fit: Fit, rows: Ints, times: Floats, chosen: int | None) -> dict[str, Any]:
    """All that the plot of X' against X needs at each time. The browser replays these during a drag."""

    def at_times(curves: Floats) -> Floats:
        return np.column_stack([np.interp(times, fit.t, curve) for curve in curves.T])

    clock = fit.clock
    slope, share = at_times(np.column_stack([fit.beta, fit.r2])).T
    return {
        "times": times,
        "scores": fit.scores_of(rows),
        "chosen": None if chosen is None else np.searchsorted(rows, chosen),
        "level": at_times(fit.eigenfunctions),
        "speed": at_times(fit.eigenfunction_derivs),
        "slope": slope,
        "labels": [
            f"{theme.plain(clock.at(time, 1))}: "
            + ("β is masked" if np.isnan(b) else f"β = {number(b)}" + f", R² = {r:.2f}" * (fit.k > 1))
            for time, b, r in zip(times, slope, share, strict=True)
        ],
    }


def scatter(fit: Fit, rows: Ints, time: float, chosen: int | None) -> Figure:
    """The order of the traces is known to assets/scrub.js: the line, the subjects, the chosen one."""
    frame = frames(fit, rows, np.array([time]), chosen)
    x, y = frame["scores"] @ frame["level"][0], frame["scores"] @ frame["speed"][0]
    ends = np.array([x.min(), x.max()])
    traces = [
        marks.line(ends, frame["slope"][0] * ends, frame["labels"][0]),
        marks.pickable(marks.dots(x, y, colour=theme.tint(BLUE, 0.55)), fit.subjects[rows]),
    ]
    if chosen is not None:
        traces.append(marks.chosen_dots(x[rows == chosen], y[rows == chosen], fit.subjects[chosen]))
    return theme.figure(
        traces,
        theme.axis(f"X − μ, {theme.level_title(fit.data)}"),
        theme.axis(f"X′ − μ′, {theme.per(fit.data)}"),
    )
