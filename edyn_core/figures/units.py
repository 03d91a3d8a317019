"""The units of an axis: those of the analysis, or those that people use.

A figure is built on the scale of the analysis, with a `Quantity` in the place of an axis' title.
`Units.applied` then writes the title and converts the numbers together, so the two cannot disagree.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from edyn_core.base.arrays import Floats
from edyn_core.base.wording import Clock, abridged, number
from edyn_core.data.cells.durations import SECONDS
from edyn_core.data.observations import Observations
from edyn_core.figures import theme
from edyn_core.figures.theme import Figure, Quantity, Trace
from edyn_core.study.analysis import Analysis

# The spread typically changes by its own size over the window, so β is about 100% over the window's length.
# A window that holds this many units of time gives it between 0.5% and 30% per unit.
_FEWEST_UNITS, _MOST_UNITS = 3, 200
_TINY = 0.02  # ticks up to less than this would need three decimals
_FRACTIONS = ("thousandths", "millionths", "billionths")
_SHORTEST_NAME = 8  # rule of thumb: characters to which the value's name may be cut
_LONGEST_TITLE = 28  # characters that fit along a small plot


class Scale(NamedTuple):
    """How an axis shows the numbers of the analysis: as they are or unlogged, and times a factor."""

    title: str
    factor: float = 1.0
    unlog: Literal["", "log", "linear"] = ""  # if they are unlogged, the type of the axis
    fraction: str = ""  # such as "thousandths", if the factor includes one

    def convert(self, values: Any) -> Floats:
        values = np.asarray(values, dtype=float)
        return np.asarray(self.factor * (np.exp(values) if self.unlog else values))


@dataclass(frozen=True)
class Units:
    """The units of one analysis' plots."""

    value: str  # its name
    logged: bool
    per: str  # such as "per year"
    length: float = 1.0  # of that unit of time, in the data's own
    readable: bool = False  # logarithms are undone, and their speeds are in per cent
    linear: bool = False  # unlogged values get a linear axis
    rates_in_percent: bool = False

    @classmethod
    def as_analysed(cls, data: Observations, *, linear: bool = False) -> Self:
        """Return the units of the exports and of Python's arrays."""
        return cls(data.labels.value, bool(data.reading.log), data.labels.clock(0, 1).per, linear=linear)

    @classmethod
    def of_levels(cls, data: Observations, *, linear: bool = False) -> Self:
        """Return the units of the page for plots of the values alone, which need no fit."""
        return replace(cls.as_analysed(data, linear=linear), readable=True)

    @classmethod
    def on_page(cls, analysis: Analysis) -> Self:
        """Return the units of the page. They depend on the window, and on no other slider."""
        clock = analysis.clock
        levels = cls.of_levels(analysis.data, linear=analysis.settings.study.own_scale)
        per, length = _unit_of_rates(clock)
        in_percent = bool(clock.unit) or (clock.end - clock.start) / length >= _FEWEST_UNITS
        return replace(levels, per=per, length=length, rates_in_percent=in_percent)

    def scale(self, quantity: Quantity) -> Scale:
        """Return how a quantity is shown, whatever its size."""
        prefix = f"{quantity.symbol}, " if quantity.symbol else ""
        match quantity.kind:
            case "level":
                return self._level()
            case "deviation":
                return self._deviation()
            case "speed":
                return self._speed(prefix, has_symbol=bool(quantity.symbol))
            case "variance":
                speed = self._speed("(", ")²")
                return Scale(speed.title, speed.factor**2)
            case "rate" if self.rates_in_percent:
                return Scale(f"{prefix}% {self.per}", 100 * self.length)
            case "rate" | "per time":
                squared = "²" if quantity.order == 2 else ""
                return Scale(f"{prefix}{self.per}{squared}", self.length**quantity.order)
            case "number":
                return Scale(quantity.symbol)

    @property
    def _undoes_logs(self) -> bool:
        return self.logged and self.readable

    @property
    def _log(self) -> str:
        return "log " if self.logged else ""

    def _level(self) -> Scale:
        if self.logged and self.linear:
            return Scale(self._named(), unlog="linear")
        if self._undoes_logs:
            return Scale(self._named(), unlog="log")
        return Scale(self._named(self._log))

    def _deviation(self) -> Scale:
        if self._undoes_logs:
            return Scale(self._named(after=" ÷ the typical"), unlog="log")
        return Scale(self._named(self._log, " less the mean"))

    def _speed(self, before: str, after: str = "", *, has_symbol: bool = False) -> Scale:
        if self._undoes_logs:
            return Scale(f"{before}% {self.per}{after}", 100 * self.length)
        title = self._named(before + self._log, f" {self.per}{after}")
        if len(title) > _LONGEST_TITLE and has_symbol:  # the symbol then says what it is
            title = f"{before}{self.per}"
        return Scale(title, self.length)

    def _named(self, before: str = "", after: str = "") -> str:
        """Return a title around the value's name, which is cut short to fit a small plot."""
        room = max(_LONGEST_TITLE - len(before + after), _SHORTEST_NAME)
        return f"{before}{abridged(self.value, room)}{after}"

    def written(self, quantity: Quantity, value: float) -> str:
        """Return a speed or a rate with its unit, such as "−7.5% per hour"."""
        scale = self.scale(quantity)
        percent = self.rates_in_percent if quantity.kind == "rate" else self._undoes_logs
        return f"{number(scale.factor * value, 2)}{'%' if percent else ''} {self.per}"

    def applied(self, figure: Figure) -> Figure:
        """Return the figure in these units. Its `scales` are for assets/cursor.js."""
        traces = figure["data"]
        layout = dict(figure["layout"])
        scales = {}
        for name in "x", "y":
            axis = layout[f"{name}axis"]
            quantity = axis["title"]["text"]
            if isinstance(quantity, Quantity):
                scale = self.scale(quantity)
                if self.readable and not scale.unlog:
                    scale = _in_fractions(scale, _extent(axis, traces, name))
                traces = [_converted(trace, name, scale) for trace in traces]
                axis = _converted_axis(axis, scale, traces, name)
                scales[name] = {"factor": scale.factor, "unlog": bool(scale.unlog)}
            if self.readable and np.abs(_extent(axis, traces, name)).max() >= 1:
                axis = axis | {"exponentformat": "B"}  # 20k, and not 2×10⁴
            layout[f"{name}axis"] = axis
        traces = [self._coloured(trace) if "colorbar" in trace else trace for trace in traces]
        x, y = layout["xaxis"], layout["yaxis"]
        # Zoom survives while `uirevision` does: until the axes mean something else.
        layout["uirevision"] = f"{x['title']['text']} {x.get('range')} {y['title']['text']} {y.get('type')}"
        return {"data": traces, "layout": layout, "scales": scales}

    def _coloured(self, surface: Trace) -> Trace:
        """Return the surface with its colour bar in these units, if that names a quantity."""
        title = surface["colorbar"].get("title", {})
        if not isinstance(title.get("text"), Quantity):
            return surface
        scale = self.scale(title["text"])
        bar = surface["colorbar"] | {"title": title | {"text": theme.plain(scale.title)}}
        return surface | {"z": scale.convert(surface["z"]), "colorbar": bar}


def _unit_of_rates(clock: Clock) -> tuple[str, float]:
    """Return such as "per year", and the length of that unit in the clock's own."""
    span = clock.end - clock.start
    unit = "years" if clock.calendar else clock.unit
    if unit in SECONDS:
        return _named_unit(unit, span)
    if span <= _MOST_UNITS:
        return clock.per, 1.0
    length = 10.0 ** math.floor(math.log10(span / _FEWEST_UNITS))
    counted_in = unit or f"of {clock.name or 'time'}"
    return f"per {number(length)} {counted_in}", length


def _named_unit(unit: str, span: float) -> tuple[str, float]:
    """Return `_unit_of_rates` for a window of `span` times a known unit, which stays if it suits."""
    seconds = {str(name): length for name, length in SECONDS.items()}
    lengths = {name: length / seconds[unit] for name, length in seconds.items()}
    if not 1 <= span <= _MOST_UNITS:
        short_enough = [name for name, length in lengths.items() if span / length >= _FEWEST_UNITS]
        unit = max(short_enough, key=lambda name: lengths[name], default="seconds")
    return f"per {unit.removesuffix('s')}", lengths[unit]


def _extent(axis: dict[str, Any], traces: list[Trace], name: str) -> Floats:
    """Return the lowest and the highest number that an axis shows."""
    if "range" in axis:
        return np.array(axis["range"], dtype=float)
    if not traces:
        return np.zeros(2)
    values = np.concatenate([np.asarray(trace[name], dtype=float) for trace in traces])
    values = values[np.isfinite(values)]
    return np.array([values.min(), values.max()]) if len(values) else np.zeros(2)


def _in_fractions(scale: Scale, extent: Floats) -> Scale:
    """Return the scale in thousandths or less, if its numbers would be too small to read."""
    top = scale.factor * float(np.abs(extent).max())
    for power, name in enumerate(_FRACTIONS, 1):
        if top < _TINY <= top * 1000**power:
            return Scale(scale.title, scale.factor * 1000**power, fraction=name)
    return scale


def _converted(trace: Trace, name: str, scale: Scale) -> Trace:
    if scale.factor == 1 and not scale.unlog:
        return trace
    converted = {name: scale.convert(trace[name])}
    if bars := trace.get(f"error_{name}"):
        lengths = {side: scale.convert(bars[side]) for side in ("array", "arrayminus")}
        return trace | converted | {f"error_{name}": bars | lengths}
    return trace | converted


def _converted_axis(axis: dict[str, Any], scale: Scale, traces: list[Trace], name: str) -> dict[str, Any]:
    title = theme.plain(scale.title)
    if scale.fraction:
        title += f"<br>in {scale.fraction}"
    axis = axis | {"title": axis["title"] | {"text": title}}
    if "range" in axis:
        axis["range"] = scale.convert(axis["range"]).tolist()
    if scale.unlog == "log":
        return theme.log_axis(*_extent(axis, traces, name)) | axis
    return axis
