"""The coefficients of an equation with more terms."""

from edyn_core.estimation.result import Fit
from edyn_core.figures import marks, theme
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import GREY, Figure, Quantity
from edyn_core.inference.equation import Equation
from edyn_core.sentences import extensions
from edyn_core.study.analysis import Analysis

_UNDECIDED = "The band holds zero throughout, so the data cannot tell whether it matters."
_SECOND_ORDER = {
    "level": (
        "β₀(t): level on acceleration",
        "Below zero, a curve above the mean bends back toward it.",
        Quantity("per time", "β₀", order=2),
    ),
    "speed": (
        "β₁(t): speed on acceleration",
        "Below zero, a curve that is faster than the mean slows down.",
        Quantity("per time", "β₁"),
    ),
}


def plots(analysis: Analysis) -> list[Plot]:
    """Return a plot for each term of the extended equation, and last that of its R²."""
    fit, equation = analysis.fit, analysis.equation
    if equation is None:
        return []
    drawn = []
    if equation.order == 2:
        for term, (title, caption, quantity) in _SECOND_ORDER.items():
            drawn.append(Plot(f"term-{term}", title, caption, _coefficient(fit, equation, term, quantity)))
    for j, driver in enumerate(equation.drivers, 1):
        drawn.append(_driver(f"driver-{j}", fit, equation, driver, driven=fit.data.labels.value))
        if driver in equation.reverse:
            reverse = equation.reverse[driver]
            drawn.append(_driver(f"driver-{j}-reverse", fit, reverse, reverse.drivers[0], driven=driver))
    if equation.drivers and equation.order == 1:
        caption = "How subjects that are alike in the drivers gather or spread."
        figure = _coefficient(fit, equation, "level", theme.BETA)
        drawn.append(Plot("term-level", "β(t) beside the drivers", caption, figure))
    return [*drawn, _gain(fit, equation)]


def _driver(name: str, fit: Fit, equation: Equation, driver: str, driven: str) -> Plot:
    """Return the plot of γ, the coefficient of one driver."""
    derivative = "speed" if equation.order == 1 else "acceleration"
    return Plot(
        name,
        f"γ(t): {driver} on the {derivative} of {driven}",
        extensions.on_driver(equation, driver, driven, fit) or _UNDECIDED,
        _coefficient(fit, equation, driver, Quantity("per time", "γ", equation.order)),
    )


def _coefficient(fit: Fit, equation: Equation, name: str, title: Quantity) -> Figure:
    band = equation.coefficients[name]
    traces = [
        marks.line(fit.t, band.value, "Estimate"),
        marks.ribbon(fit.t, band.lower, band.upper, "95% band"),
    ]
    shapes = marks.shades(extensions.spans_of(equation, name))
    return theme.of_speed(fit, traces, title, shapes)


def _gain(fit: Fit, equation: Equation) -> Plot:
    """Return the plot of the equation's R², beside that without its drivers if it has any."""
    traces = [marks.line(fit.t, equation.r2, "With the drivers" if equation.drivers else "")]
    caption = "The share of the variation in acceleration that level and speed explain."
    if equation.drivers:
        traces.append(marks.line(fit.t, equation.r2_without, "Without", colour=GREY, dash="dash"))
        caption = f"{extensions.on_gain(equation)} Any added term raises it a little."
    return Plot("gain", "R²(t) of this equation", caption, theme.of_speed(fit, traces, "R²", **theme.R2_AXIS))
