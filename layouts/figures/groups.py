"""The curves of several groups, and the difference in β between two."""

from collections.abc import Mapping
from typing import Any

from edyn_core.base.arrays import Floats
from edyn_core.estimation.prediction import Interval
from edyn_core.estimation.result import Fit
from layouts.figures import marks, theme
from layouts.figures.theme import Figure


def overlay(fit: Fit, fits: Mapping[str, Fit], curve: str, title: str, **y: Any) -> Figure:
    traces = [
        marks.line(group.t, getattr(group, curve), theme.short(name, 24), **theme.series(index))
        for index, (name, group) in enumerate(fits.items())
        if curve != "r2" or group.k > 1
    ]
    return theme.over_time(fit, traces, title, **y)


def difference(fit: Fit, value: Floats, band: Interval | None) -> Figure:
    traces = [marks.line(fit.t, value, "Difference")]
    if band:
        traces.append(marks.ribbon(fit.t, band.lower, band.upper, "95% band"))
    return theme.over_time(fit, traces, f"difference, {theme.per(fit.data)}", rangemode="tozero")
