"""The curves of several groups with their bands, and the difference in β between two."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.errors import DataError
from edyn_core.estimation.result import Fit
from edyn_core.figures import curves, marks, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import Figure, Quantity, Trace
from edyn_core.inference.contrasts import Contrasts
from edyn_core.inference.groups import pointwise_bands
from edyn_core.sentences.group_findings import label
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import Interval, stacked

_MOST_BANDS = 5  # more hide each other
_LINES = 90  # subjects drawn, in all


def plots(analysis: Analysis) -> list[Plot]:
    if not (fits := analysis.comparison.fits):
        return []
    fit = next(iter(fits.values()))  # for the axes, which may not be the pooled fit's
    sizes = ", ".join(f"{len(group.subjects):,} in {label(analysis, name)}" for name, group in fits.items())
    banded = " With pointwise 95% bands." * (len(fits) <= _MOST_BANDS)

    def overlay(curve: str, title: str | Quantity, **y: Any) -> Figure:
        found = {
            name: _with_band(group, curve, bool(banded))
            for name, group in fits.items()
            if curve != "r2" or group.k > 1
        }
        frame = theme.over_time if curve == "mean" else theme.of_speed
        return frame(fit, _overlaid(analysis, fit.t, found), title, **y)

    found = [
        Plot(
            "group-data",
            f"Your data by {analysis.group}",
            f"Subjects: {sizes}.",
            _subjects(analysis, fit),
        ),
        Plot(
            "group-mean",
            "Mean μ(t)",
            f"Each group is fitted on its own.{banded}",
            overlay("mean", theme.LEVEL, zeroline=False),
        ),
        *(
            _courses(analysis, fit, contrasts)
            if isinstance(contrasts := analysis.comparison.contrasts, Contrasts)
            else []
        ),
        Plot(
            "group-mean-deriv",
            "Mean speed μ′(t)",
            "A peak is a spurt; compare when each group has it.",
            overlay("mean_deriv", theme.SPEED),
        ),
        *_peaks(analysis, fit),
        Plot(
            "group-beta",
            "β(t)",
            "Below zero a group gathers around its own mean; above zero it spreads.",
            overlay("beta", theme.BETA),
        ),
        Plot(
            "group-r2",
            "R²(t)",
            "How much of speed level explains within each group.",
            overlay("r2", "R²", **theme.R2_AXIS),
        ),
    ]
    return [*found, _difference(analysis, analysis.pair)] if analysis.pair else found


def _with_band(fit: Fit, curve: str, banded: bool) -> Interval | Floats:
    """Return a curve, with its limits where they can be had and read."""
    value: Floats = getattr(fit, curve)
    if banded and curve != "r2":
        with suppress(DataError):
            band = getattr(pointwise_bands(fit), curve)
            return Interval(value, band.lower, band.upper)
    return value


def _style(analysis: Analysis, name: str) -> dict[str, Any]:
    return theme.series(list(analysis.comparison.fits).index(name))


def _overlaid(analysis: Analysis, t: Floats, curves: Mapping[str, Interval | Floats]) -> list[Trace]:
    lines, bands = list[Trace](), list[Trace]()
    curves = {name: curve for name, curve in curves.items() if name in analysis.comparison.fits}
    for name, curve in curves.items():
        style, value = _style(analysis, name), curve.value if isinstance(curve, Interval) else curve
        lines.append(marks.line(t, value, theme.short(label(analysis, name), 24), **style))
        if isinstance(curve, Interval) and len(curves) <= _MOST_BANDS:
            bands.append(marks.ribbon(t, curve.lower, curve.upper, colour=style["colour"]))
    return [*lines, *bands]


def _subjects(analysis: Analysis, fit: Fit) -> Figure:
    fits, traces = analysis.comparison.fits, []
    for name, group in fits.items():
        trace, colour = (
            curves.lines(group.data, fit.t[-1], _LINES // len(fits)),
            _style(analysis, name)["colour"],
        )
        named = {"name": theme.short(label(analysis, name), 24), "showlegend": True, "mode": "lines"}
        traces.append(trace | named | {"line": trace["line"] | {"color": theme.tint(colour, 0.6)}})
    return curves.raw(fit.data, traces, fit.window)


def _courses(analysis: Analysis, fit: Fit, contrasts: Contrasts) -> list[Plot]:
    sds = stacked(list(contrasts.sd.values()))
    top = min(1.5 * np.nan_to_num(sds.value).max(), 1.05 * np.nan_to_num(sds.upper).max())
    figure = theme.over_time(
        fit,
        _overlaid(analysis, contrasts.t, contrasts.sd),
        f"sd of {theme.level_title(fit.data)}",
        range=[0, top],
    )
    found = [
        Plot(
            "group-spread",
            "Spread over time",
            "The standard deviation of the true levels in each group.",
            figure,
        )
    ]
    if contrasts.lead is not None:
        t = contrasts.t[contrasts.lead :]
        caption = (
            f"How much is left of a lead {fit.clock.dated(t[0])} over the others of the same group: 1 is all."
        )
        figure = theme.over_time(
            fit,
            _overlaid(analysis, t, contrasts.carry),
            "carry",
            shapes=[marks.rule(y=1)],
            rangemode="tozero",
        )
        found.append(Plot("group-lead", "What becomes of a lead", caption, figure))
    return found


def _peaks(analysis: Analysis, fit: Fit) -> list[Plot]:
    peaks = analysis.comparison.peaks
    placed = {name: found.dropna() for name, found in peaks.items()}
    count, total = (sum(map(len, frames.values())) for frames in (placed, peaks))
    if 4 * count < total:
        return []
    traces = [
        marks.pickable(
            marks.dots(
                found["time"].to_numpy(),
                found["speed"].to_numpy(),
                theme.short(label(analysis, name), 24),
                colour=_style(analysis, name)["colour"],
                opacity=0.7,
            ),
            list(found.index),
        )
        for name, found in placed.items()
    ]
    caption = f"When each subject moved fastest, and how fast. {count:,} of {total:,} have a peak."
    return [
        Plot(
            "group-peaks",
            "Each subject's peak",
            caption,
            theme.over_time(fit, traces, theme.SPEED),
        )
    ]


def _difference(analysis: Analysis, pair: tuple[str, str]) -> Plot:
    fit, other = (analysis.comparison.fits[name] for name in pair)
    traces = [marks.line(fit.t, fit.beta - other.beta, "Difference")]
    with suppress(DataError):  # the difference can be drawn without its band
        if band := analysis.difference:
            traces.append(marks.ribbon(fit.t, band.lower, band.upper, "95% band"))
    kind = "simultaneous" if analysis.simultaneous else "pointwise"
    return Plot(
        "group-difference",
        f"Difference in β: {label(analysis, pair[0])} less {label(analysis, pair[1])}",
        f"With a {kind} band. It follows the sliders; the findings above do not.",
        theme.of_speed(fit, traces, Quantity("rate", "difference")),
    )
