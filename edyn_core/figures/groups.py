"""The curves of several groups with their bands, and the difference in β between two."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import abridged
from edyn_core.errors import DataError
from edyn_core.estimation.result import Fit
from edyn_core.figures import curves, marks, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import Figure, Quantity, Trace
from edyn_core.inference.contrasts import Contrasts
from edyn_core.inference.groups import pointwise_bands
from edyn_core.sentences.group_findings import NAME_END, label
from edyn_core.study.analysis import Analysis
from edyn_core.uncertainty.intervals import Interval, stacked

# Rules of thumb.
_MOST_BANDS = 5  # more hide each other
_LINES = 90  # subjects drawn, of all groups together
_LONGEST_NAME = 24  # characters of a group's name in a legend
_LEAST_WITH_PEAK = 0.25  # of the subjects: if fewer have a peak, there is no plot of the peaks


def plots(analysis: Analysis) -> list[Plot]:
    """Return the plots that overlay the groups, or none if no group can be fitted."""
    fits = analysis.comparison.fits
    if not fits:
        return []
    fit = next(iter(fits.values()))  # for the axes, which may not be the pooled fit's
    sizes = ", ".join(f"{len(group.subjects):,} in {label(analysis, name)}" for name, group in fits.items())
    banded = len(fits) <= _MOST_BANDS
    on_bands = " With pointwise 95% bands." if banded else ""

    def overlay(curve: str) -> list[Trace]:
        by_group = {
            name: _with_band(group, curve, banded)
            for name, group in fits.items()
            if curve != "r2" or group.k > 1  # with one component, R² is 1 by construction
        }
        return _overlaid(analysis, fit.t, by_group)

    drawn = [
        Plot("group-data", f"Your data by {analysis.group}", f"Subjects: {sizes}.", _subjects(analysis, fit)),
        Plot(
            "group-mean",
            "Mean μ(t)",
            f"Each group is fitted on its own.{on_bands}",
            theme.over_time(fit, overlay("mean"), theme.LEVEL, zeroline=False),
        ),
        *_spread_and_carry(analysis, fit),
        Plot(
            "group-mean-deriv",
            "Mean speed μ′(t)",
            "A peak is a spurt; compare when each group has it.",
            theme.of_speed(fit, overlay("mean_deriv"), theme.SPEED),
        ),
        *_peaks(analysis, fit),
        Plot(
            "group-beta",
            "β(t)",
            "Below zero a group gathers around its own mean; above zero it spreads.",
            theme.of_speed(fit, overlay("beta"), theme.BETA),
        ),
        Plot(
            "group-r2",
            "R²(t)",
            "How much of speed level explains within each group.",
            theme.of_speed(fit, overlay("r2"), "R²", **theme.R2_AXIS),
        ),
    ]
    if analysis.pair:
        drawn.append(_difference(analysis, analysis.pair))
    return drawn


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


def _legend_name(analysis: Analysis, name: str) -> str:
    return theme.plain(abridged(label(analysis, name), _LONGEST_NAME, NAME_END))


def _overlaid(analysis: Analysis, t: Floats, by_group: Mapping[str, Interval | Floats]) -> list[Trace]:
    """Return a line for each group that has a fit, and then the bands, unless they are too many."""
    fitted = {name: curve for name, curve in by_group.items() if name in analysis.comparison.fits}
    lines: list[Trace] = []
    bands: list[Trace] = []
    for name, curve in fitted.items():
        style = _style(analysis, name)
        value = curve.value if isinstance(curve, Interval) else curve
        lines.append(marks.line(t, value, _legend_name(analysis, name), **style))
        if isinstance(curve, Interval) and len(fitted) <= _MOST_BANDS:
            bands.append(marks.ribbon(t, curve.lower, curve.upper, colour=style["colour"]))
    return [*lines, *bands]


def _subjects(analysis: Analysis, fit: Fit) -> Figure:
    """Return some subjects' lines of each group, in the group's colour."""
    fits = analysis.comparison.fits
    traces = []
    for name, group in fits.items():
        trace = curves.lines(group.data, fit.t[-1], _LINES // len(fits))
        trace |= {"name": _legend_name(analysis, name), "showlegend": True, "mode": "lines"}
        trace["line"]["color"] = theme.tint(_style(analysis, name)["colour"], 0.6)
        traces.append(trace)
    return curves.raw(fit.data, traces, fit.window)


def _spread_and_carry(analysis: Analysis, fit: Fit) -> list[Plot]:
    contrasts = analysis.comparison.contrasts
    if not isinstance(contrasts, Contrasts):
        return []
    drawn = [_spread(analysis, fit, contrasts)]
    if contrasts.lead is not None:
        drawn.append(_carry(analysis, fit, contrasts.t[contrasts.lead :], contrasts.carry))
    return drawn


def _spread(analysis: Analysis, fit: Fit, contrasts: Contrasts) -> Plot:
    sds = stacked(list(contrasts.sd.values()))
    # The axis takes in the bands, unless they are so wide that they would flatten the lines.
    top = min(1.5 * np.nan_to_num(sds.value).max(), 1.05 * np.nan_to_num(sds.upper).max())
    traces = _overlaid(analysis, contrasts.t, contrasts.sd)
    return Plot(
        "group-spread",
        "Spread over time",
        "The standard deviation of the true levels in each group.",
        theme.over_time(fit, traces, f"sd of {theme.level_title(fit.data)}", range=[0, top]),
    )


def _carry(analysis: Analysis, fit: Fit, t: Floats, carry: Mapping[str, Interval]) -> Plot:
    """Return the plot of what is left in each group of a lead at the first of the times `t`."""
    return Plot(
        "group-lead",
        "What becomes of a lead",
        f"How much is left of a lead {fit.clock.dated(t[0])} over the others of the same group: 1 is all.",
        theme.over_time(fit, _overlaid(analysis, t, carry), "carry", [marks.rule(y=1)], rangemode="tozero"),
    )


def _peaks(analysis: Analysis, fit: Fit) -> list[Plot]:
    by_group = analysis.comparison.peaks
    placed = {name: peaks.dropna() for name, peaks in by_group.items()}
    count = sum(map(len, placed.values()))
    total = sum(map(len, by_group.values()))
    if count < _LEAST_WITH_PEAK * total:
        return []
    traces = []
    for name, peaks in placed.items():
        dots = marks.dots(
            peaks["time"].to_numpy(),
            peaks["speed"].to_numpy(),
            _legend_name(analysis, name),
            colour=_style(analysis, name)["colour"],
            opacity=0.7,
        )
        traces.append(marks.pickable(dots, list(peaks.index)))
    caption = f"When each subject moved fastest, and how fast. {count:,} of {total:,} have a peak."
    return [Plot("group-peaks", "Each subject's peak", caption, theme.over_time(fit, traces, theme.SPEED))]


def _difference(analysis: Analysis, pair: tuple[str, str]) -> Plot:
    first, second = pair
    fit, other = analysis.comparison.fits[first], analysis.comparison.fits[second]
    traces = [marks.line(fit.t, fit.beta - other.beta, "Difference")]
    with suppress(DataError):  # the difference can be drawn without its band
        if band := analysis.difference:
            traces.append(marks.ribbon(fit.t, band.lower, band.upper, "95% band"))
    kind = "simultaneous" if analysis.simultaneous else "pointwise"
    return Plot(
        "group-difference",
        f"Difference in β: {label(analysis, first)} less {label(analysis, second)}",
        f"With a {kind} band. It follows the sliders; the findings above do not.",
        theme.of_speed(fit, traces, Quantity("rate", "difference")),
    )
