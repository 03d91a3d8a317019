"""The mean, the eigenfunctions and the covariance (figures 2 and 3 of the paper)."""

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.wording import number
from edyn_core.estimation.design import partly_seen
from edyn_core.estimation.own_paths import own_paths
from edyn_core.estimation.result import Fit
from edyn_core.figures import curves, marks, plain, sample, theme
from edyn_core.figures.layers import AUTOMATIC, Layers
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, CHOSEN, GREY, ORANGE, Figure, Quantity, Trace
from edyn_core.sentences import contradictions
from edyn_core.sentences.drift_warnings import on_derivatives
from edyn_core.sentences.vocabulary import words_for
from edyn_core.study.analysis import Analysis
from edyn_core.study.cleaning import Outliers

_SCREE_LENGTH = 8
MOST_EIGENFUNCTIONS = 4


def mean(analysis: Analysis, layers: Layers) -> Plot:
    fit, chosen, dots = analysis.fit, analysis.chosen, plain.means(analysis.fit.readings)
    traces = [
        marks.behind(curves.lines(fit.data, fit.t[-1])),
        *layers.around(fit, "mean", "Mean"),
        *dots,
        *outliers(fit, analysis.outliers, fit.data.value),
        *marks.censored(curves.drawn(fit.data)),
    ]
    if chosen is not None:
        traces += [observations(fit, chosen), own_curve(fit, chosen)]
    return Plot(
        "mean",
        "The data and their mean μ",
        _on_mean(fit) + layers.caption + plain.caption(dots, "the table's own means"),
        theme.over_time(fit, traces, theme.LEVEL, zeroline=False),
    ).owning_up(contradictions.of_mean(fit, analysis.reference))


def mean_deriv(analysis: Analysis, layers: Layers) -> Plot:
    fit, chosen = analysis.fit, analysis.chosen
    traces = layers.around(fit, "mean_deriv", "" if chosen is None else "Mean")
    if chosen is not None:
        rows = np.array([chosen])
        own = own_paths(fit, rows) if fit.sampling.exact else fit.curves(rows)
        speed = np.where(fit.t >= fit.entry_times(rows), own.derivatives[0], np.nan)
        traces.append(marks.chosen_line(fit.t, speed, fit.subjects[chosen]))
    caption = f"How fast the average curve rises (above zero) or falls (below).{layers.caption}"
    if fit.sampling.direction and fit.model.method == "likelihood":
        caption += " Its wiggles follow the timing of the bids, and mean little."
    return Plot("mean-deriv", "Mean speed μ′", caption, theme.of_speed(fit, traces, theme.SPEED))


def eigenfunctions(analysis: Analysis, layers: Layers) -> Plot:
    fit = analysis.fit
    traces = [*shapes(fit, fit.eigenfunctions, fit.fve), *_shapes_before(fit, layers.automatic)]
    caption = (
        "The main shapes in which subjects depart from the mean, with their shares of the variance. "
        "Their signs are arbitrary."
    )
    if fit.k > MOST_EIGENFUNCTIONS:
        caption += f" The first {MOST_EIGENFUNCTIONS} are drawn."
    return Plot(
        "eigenfunctions", "Eigenfunctions φ", caption, theme.over_time(fit, traces, Quantity("number", "φ"))
    )


def further(analysis: Analysis) -> list[Plot]:
    """Return the plots of the components that the first screen has no room for."""
    fit = analysis.fit
    mode = min(analysis.settings.view.mode, fit.k)
    rest = "what they miss" if fit.sampling.exact else "the noise" + ", on average" * bool(fit.noise_shape)
    sd = fit.noise_var**0.5
    size = f"about {number(100 * sd, 2)}% of the value" if fit.data.reading.log else number(sd)
    return [
        Plot(
            "eigenfunction-derivs",
            "Eigenfunction derivatives φ′",
            f"The main shapes of the level, as departures from the mean speed.{on_derivatives(fit)}",
            theme.of_speed(fit, shapes(fit, fit.eigenfunction_derivs), Quantity("per time", "φ′")),
        ),
        Plot(
            "scree",
            "Share of variance",
            f"Blue ones are in use. Standard deviation of {rest}: {size}.",
            scree(fit),
        ),
        Plot(
            "mode",
            "Mode of variation",
            "A subject far above or below average on one component alone.",
            mode_of_variation(fit, mode),
        ),
        Plot(
            "covariance",
            "Covariance G(t, s)",
            "Orange where a subject above the mean at one time tends to be above it at the other.",
            surface(fit, fit.covariance),
        ),
    ]


def _on_mean(fit: Fit) -> str:
    caption = words_for(fit.data).mean
    if fit.model.method == "likelihood" and partly_seen(fit.data) > thresholds.DROP_OUT:
        caption += (
            " It counts subjects also while they are not seen, so it may miss the points of those who are."
        )
    return caption + curves.remark(fit.data)


def observations(fit: Fit, row: int, name: str = "", colour: str = CHOSEN) -> Trace:
    """One subject's own points."""
    start, end = fit.data.offsets[row : row + 2]
    own = start + sample.points(end - start)
    own = own[fit.data.observed[own]]
    return marks.dots(
        fit.data.time[own], fit.data.value[own], name, colour=colour, size=7 if len(own) < 200 else 3
    )


def own_curve(fit: Fit, row: int) -> Trace:
    """A subject's steps, where its values hold, and otherwise its fitted curve."""
    name, rows = fit.subjects[row], np.array([row])
    if not fit.sampling.exact:
        return marks.chosen_line(fit.t, fit.curves(rows).trajectories[0], name)
    own = fit.data.take(rows)
    shown = sample.points(len(own.time))
    return marks.stepped(
        marks.chosen_line(
            np.append(own.time[shown], fit.t[-1]), np.append(own.value[shown], own.value[-1]), name
        )
    )


def outliers(fit: Fit, found: Outliers | None, among: Floats, subject: str | None = None) -> list[Trace]:
    """Crosses for the outliers. One far from `among` is drawn at the edge, not to flatten the plot."""
    if found is None:
        return []
    values, names = found.values, found.values.subjects[found.values.owner]
    shown = np.flatnonzero(
        (values.time >= fit.t[0]) & (values.time <= fit.t[-1]) & ((names == subject) | (subject is None))
    )
    if not len(shown := shown[sample.points(len(shown))]):
        return []
    margin = 0.15 * np.ptp(among)
    height = np.clip(values.value[shown], among.min() - margin, among.max() + margin)
    crosses = marks.dots(values.time[shown], height, "Outlier", colour=ORANGE, size=10, symbol="x")
    pairs = np.array([values.value, found.expected])
    value, expected = np.exp(pairs) if values.reading.log else pairs
    texts = [
        f"line {values.lines[i]}: {number(value[i], 5)}, expected {number(expected[i], 4)}" for i in shown
    ]
    return [
        marks.pickable(crosses, names[shown])
        | {"text": texts, "hovertemplate": "<b>%{customdata}</b><br>%{text}<extra></extra>"}
    ]


def shapes(fit: Fit, functions: Floats, shares: Floats | None = None) -> list[Trace]:
    """Return the first few eigenfunctions as lines, named by their number and share."""
    return [
        marks.line(
            fit.t,
            function,
            f"{k + 1}" if shares is None else f"{k + 1}: {_share(shares[k])}",
            colour=theme.SERIES[k],
            dash=theme.DASHES[k],
        )
        for k, function in enumerate(functions.T[:MOST_EIGENFUNCTIONS])
    ]


def _share(share: float) -> str:
    """A share is never rounded to all or nothing."""
    if share < 0.001:
        return "under 0.1%"
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.1%}"


def _shapes_before(fit: Fit, automatic: Fit | None) -> list[Trace]:
    """Return the automatic eigenfunctions that differ from those on show, each turned the same way up."""
    if automatic is None:
        return []
    traces = []
    for k, function in enumerate(automatic.eigenfunctions.T[:MOST_EIGENFUNCTIONS]):
        if k < fit.k:
            shown, on_grid = fit.eigenfunctions[:, k], np.interp(fit.t, automatic.t, function)
            sign = -1 if shown @ on_grid < 0 else 1
            if np.allclose(sign * on_grid, shown):
                continue
            function = sign * function
        trace = marks.faint(automatic.t, function, AUTOMATIC, colour=theme.SERIES[k])
        traces.append(trace | {"showlegend": False})
    return traces


def scree(fit: Fit) -> Figure:
    shares = (100 * fit.spectrum / fit.spectrum.sum())[: max(_SCREE_LENGTH, fit.k)]
    bars = {
        "type": "bar",
        "x": np.arange(1, len(shares) + 1),
        "y": shares,
        "text": [f"{share:.1f}" for share in shares],
        "textposition": "outside",
        "marker": {"color": [BLUE if k < fit.k else "#b4bdc7" for k in range(len(shares))]},
        "hovertemplate": "%{x}: %{y:.3~g}%<extra></extra>",
    }
    return theme.figure([bars], theme.axis("component", dtick=1), theme.axis("% of variance", range=[0, 110]))


def mode_of_variation(fit: Fit, k: int) -> Figure:
    """μ ± 2 √λ φ for component k, counted from 1. For values that hold, real scores: they are skewed."""
    ends, names = 2 * np.sqrt(fit.eigenvalues[k - 1]) * np.array([1, -1]), ("+2 sd", "−2 sd")
    if fit.sampling.exact:
        ends, names = np.quantile(fit.scores[:, k - 1], [0.95, 0.05]), ("High score", "Low score")
    high, low = fit.mean + np.outer(ends, fit.eigenfunctions[:, k - 1])
    traces = [
        marks.line(fit.t, high, names[0], colour=ORANGE, dash="dash"),
        marks.line(fit.t, fit.mean, "Mean", colour=GREY),
        marks.line(fit.t, low, names[1], colour=BLUE, dash="dot"),
    ]
    return theme.over_time(fit, traces, theme.LEVEL, zeroline=False)


def surface(fit: Fit, values: Floats, quantity: Quantity | None = None) -> Figure:
    title, heat = theme.time_title(fit.data), marks.heat(fit.t, values)
    if quantity:
        heat["colorbar"]["title"] = {"text": quantity, "side": "right"}
    return theme.square(heat, f"t: {title}", f"s: {title}")
