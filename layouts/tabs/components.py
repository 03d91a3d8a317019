"""Mean and components: the ingredients of the dynamics."""

from dash.development.base_component import Component

from edyn_core.base.wording import number
from edyn_core.study.analysis import Analysis
from layouts import cards, sample, widgets
from layouts.figures import components
from layouts.figures.dynamics import Layers
from layouts.ids import Pickable

_MEAN = {
    False: "The average curve, over the observations of all subjects.",
    True: "The average of the values in force at each time. The points are where a value was set.",
}


def build(analysis: Analysis, layers: Layers) -> list[Component]:
    fit = analysis.fit
    mode = min(analysis.settings.view.mode, fit.k)
    points = int(fit.data.observed.sum())
    thinned = f" Drawn: a fixed sample of {sample.MOST_POINTS:,} of {points:,}." * (
        points > sample.MOST_POINTS
    )
    first = f" The first {components.MOST_EIGENFUNCTIONS} are drawn." * (
        fit.k > components.MOST_EIGENFUNCTIONS
    )
    rest = (
        "what they miss"
        if fit.data.reading.hold
        else "the noise, on average"
        if fit.noise_shape
        else "the noise"
    )
    plots = [
        cards.plot(
            Pickable.MEAN,
            "Mean μ(t)",
            f"{_MEAN[bool(fit.data.reading.hold)]}{thinned}",
            components.mean(fit, layers, analysis.chosen, analysis.slips),
        ),
        cards.plot(
            "graph-mean-deriv",
            "Mean speed μ′(t)",
            "How fast the average curve rises (above zero) or falls (below).",
            components.mean_deriv(fit, layers),
        ),
        cards.plot(
            "graph-eigenfunctions",
            "Eigenfunctions φ(t)",
            f"The main shapes in which subjects depart from the mean. Their signs are arbitrary.{first}",
            components.eigenfunctions(fit, fit.eigenfunctions, "φ", fit.fve),
        ),
        cards.plot(
            "graph-eigenfunction-derivs",
            "Their derivatives φ′(t)",
            "The same shapes, as departures from the mean speed.",
            components.eigenfunctions(fit, fit.eigenfunction_derivs, "φ′"),
        ),
        cards.plot(
            "graph-scree",
            "Share of variance",
            f"Blue ones are in use. Standard deviation of {rest}: {number(fit.noise_var**0.5)}.",
            components.scree(fit),
        ),
        cards.plot(
            "graph-mode",
            "Mode of variation",
            "A subject far above or below average on one component alone.",
            components.mode_of_variation(fit, mode),
            widgets.segments("Component", "mode", {k: str(k) for k in range(1, fit.k + 1)}, mode),
        ),
        cards.plot(
            "graph-covariance",
            "Covariance G(t, s)",
            "Orange where a subject above the mean at one time tends to be above it at the other.",
            components.surface(fit, fit.covariance),
        ),
    ]
    return [cards.grid("component-plots", plots)]
