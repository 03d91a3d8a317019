"""β, the variances, R² and X' against X (figures 5, 7 and 8 of the paper)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats, Ints
from edyn_core.base.wording import number
from edyn_core.estimation.components import spans
from edyn_core.estimation.registry import ESTIMATORS
from edyn_core.estimation.result import Fit
from edyn_core.inference.bands import Bands
from edyn_core.inference.regimes import Regime
from layouts.figures import marks, theme
from layouts.figures.theme import BLUE, GREEN, INK, ORANGE, VIOLET, Figure, Trace


@dataclass(frozen=True)
class Layers:
    """What can be drawn with an estimated curve: its band, the other method's estimate, the truth."""

    bands: Bands | None = None
    other: Fit | None = None
    truth: Mapping[str, Floats] = field(default_factory=dict)

    def around(self, fit: Fit, curve: str, name: str = "", colour: str = INK) -> list[Trace]:
        """The traces of one curve of the fit, such as "beta"."""
        traces = []
        if self.bands:
            band = getattr(self.bands, curve)
            traces.append(marks.ribbon(fit.t, band.lower, band.upper, "95% band", colour=colour))
        if self.other:
            label = f"{ESTIMATORS[self.other.model.method].title}, K = {self.other.k}"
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


def _shade(fit: Fit, start: float, end: float, colour: str) -> Trace:
    """Each grid time stands for half a step either side, so that neighbouring spans meet."""
    half = (fit.t[1] - fit.t[0]) / 2
    return marks.shade(start - half, end + half, colour)


def beta(fit: Fit, layers: Layers, regimes: list[Regime]) -> Figure:
    shapes = [
        _shade(fit, regime.start, regime.end, BLUE if regime.sign < 0 else ORANGE) for regime in regimes
    ]
    return theme.over_time(
        fit, layers.around(fit, "beta"), f"β, {theme.per(fit.data)}", shapes, rangemode="tozero"
    )


def r2(fit: Fit, layers: Layers, threshold: float) -> Figure:
    high = spans(fit.t, fit.r2 > threshold) if fit.k > 1 else []
    shapes = [marks.rule(y=threshold), *(_shade(fit, start, end, GREEN) for start, end in high)]
    return theme.over_time(fit, layers.around(fit, "r2"), "R²", shapes, range=[-0.02, 1.02])


def variances(fit: Fit, layers: Layers) -> Figure:
    traces = [
        marks.line(fit.t, fit.var_deriv, "var X′", dash="dash"),
        *layers.around(fit, "var_drift", "V", ORANGE),
    ]
    top = variance_ceiling(fit)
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
