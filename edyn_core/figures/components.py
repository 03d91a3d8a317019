"""The mean, the eigenfunctions and the covariance (figures 2 and 3 of the paper)."""

import numpy as np

from edyn_core.base import thresholds
from edyn_core.base.arrays import Floats
from edyn_core.base.wording import number
from edyn_core.estimation.design import partly_seen
from edyn_core.estimation.result import Fit
from edyn_core.figures import marks, plain, sample, theme
from edyn_core.figures.layers import Layers
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import BLUE, CHOSEN, GREY, ORANGE, Figure, Trace
from edyn_core.study import contradictions
from edyn_core.study.analysis import Analysis
from edyn_core.study.cleaning import Outliers
from edyn_core.study.drift_warnings import on_derivatives
from edyn_core.study.vocabulary import words_for

_SCREE_LENGTH = 8
MOST_EIGENFUNCTIONS = 4


def plots(analysis: Analysis) -> list[Plot]:
    fit, layers = analysis.fit, Layers.of(analysis)
    mode = min(analysis.settings.view.mode, fit.k)
    first = f" The first {MOST_EIGENFUNCTIONS} are drawn." * (fit.k > MOST_EIGENFUNCTIONS)
    rest = "what they miss" if fit.sampling.exact else "the noise" + ", on average" * bool(fit.noise_shape)
    return [
        Plot(
            "mean",
            "Mean μ(t)",
            _on_mean(fit) + plain.caption(plain.means(fit.readings), "the table's own means"),
            mean(fit, layers, analysis.chosen, analysis.outliers),
            levels=True,
        ).owning_up(contradictions.of_mean(fit, analysis.check)),
        Plot(
            "mean-deriv",
            "Mean speed μ′(t)",
            "How fast the average curve rises (above zero) or falls (below)."
            + " Its wiggles follow the timing of the bids, and mean little."
            * bool(fit.sampling.direction and fit.model.method == "likelihood"),
            mean_deriv(fit, layers),
        ),
        Plot(
            "eigenfunctions",
            "Eigenfunctions φ(t)",
            f"The main shapes in which subjects depart from the mean. Their signs are arbitrary.{first}",
            eigenfunctions(fit, fit.eigenfunctions, "φ", fit.fve),
        ),
        Plot(
            "eigenfunction-derivs",
            "Their derivatives φ′(t)",
            f"The same shapes, as departures from the mean speed.{on_derivatives(fit)}",
            eigenfunctions(fit, fit.eigenfunction_derivs, "φ′"),
        ),
        Plot(
            "scree",
            "Share of variance",
            f"Blue ones are in use. Standard deviation of {rest}: {number(fit.noise_var**0.5)}.",
            scree(fit),
        ),
        Plot(
            "mode",
            "Mode of variation",
            "A subject far above or below average on one component alone.",
            mode_of_variation(fit, mode),
            levels=True,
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
    if fit.model.method == "likelihood" and partly_seen(fit.data, fit.window) > thresholds.DROP_OUT:
        caption += (
            " It counts subjects also while they are not seen, so it may miss the points of those who are."
        )
    if (points := int(fit.data.observed.sum())) > sample.MOST_POINTS:
        caption += f" Drawn: a fixed sample of {sample.MOST_POINTS:,} of {points:,}."
    return caption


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
    texts = [
        f"line {values.lines[i]}: {number(values.value[i], 5)}, expected {number(found.expected[i], 4)}"
        for i in shown
    ]
    return [
        marks.pickable(crosses, names[shown])
        | {"text": texts, "hovertemplate": "<b>%{customdata}</b><br>%{text}<extra></extra>"}
    ]


def mean(fit: Fit, layers: Layers, chosen: int | None, found: Outliers | None) -> Figure:
    data = fit.data
    shown = sample.points(len(data.time))
    shown = shown[data.observed[shown]]
    owners = np.searchsorted(data.offsets, shown, side="right") - 1
    cloud = marks.dots(data.time[shown], data.value[shown], colour=theme.tint(BLUE, 0.28), size=4)
    traces = [
        marks.pickable(cloud, data.subjects[owners]),
        *layers.around(fit, "mean"),
        *plain.means(fit.readings),
        *outliers(fit, found, data.value),
        *marks.censored(data),
    ]
    if chosen is not None:
        traces += [observations(fit, chosen), own_curve(fit, chosen)]
    return theme.over_time(fit, traces, theme.level_title(data), zeroline=False)


def mean_deriv(fit: Fit, layers: Layers) -> Figure:
    return theme.of_speed(fit, layers.around(fit, "mean_deriv"), theme.speed_title(fit.data))


def eigenfunctions(fit: Fit, functions: Floats, title: str, shares: Floats | None = None) -> Figure:
    traces = [
        marks.line(
            fit.t,
            function,
            f"{k + 1}" if shares is None else f"{k + 1} ({shares[k]:.1%})",
            colour=theme.SERIES[k],
            dash=theme.DASHES[k],
        )
        for k, function in enumerate(functions.T[:MOST_EIGENFUNCTIONS])
    ]
    return (theme.over_time if functions is fit.eigenfunctions else theme.of_speed)(fit, traces, title)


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
    return theme.over_time(fit, traces, theme.level_title(fit.data), zeroline=False)


def surface(fit: Fit, values: Floats) -> Figure:
    title = theme.time_title(fit.data)
    return theme.square(marks.heat(fit.t, values), f"t: {title}", f"s: {title}")
