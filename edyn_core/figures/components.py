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

# Rules of thumb, for what a small plot can show.
_SCREE_LENGTH = 8  # bars, unless more components are in use
_MOST_EIGENFUNCTIONS = 4
_MANY_POINTS = 200  # of one subject: so many are drawn small
_OTHER_MEAN = 0.15  # of the range of the findings' mean: further from the curve, it is drawn too
_OUTLIER_MARGIN = 0.15  # of the range of the other values: no outlier is drawn further beyond them


def mean(analysis: Analysis, layers: Layers) -> Plot:
    fit, chosen = analysis.fit, analysis.chosen
    dots, quoted = plain.means(fit.readings), _mean_of_findings(analysis)
    traces = [
        marks.behind(curves.lines(fit.data, fit.t[-1])),
        *layers.around(fit, "mean", "Mean"),
        *quoted,
        *dots,
        *outliers(fit, analysis.outliers, fit.data.value),
        *marks.censored(curves.drawn(fit.data)),
    ]
    if chosen is not None:
        traces += [observations(fit, chosen), own_curve(fit, chosen)]
    caption = _on_mean(fit) + layers.caption + plain.caption(dots, "the table's own means")
    if quoted:
        caption += " The findings quote the dotted mean, of a model that also allows for shocks."
    return Plot(
        "mean",
        "The data and their mean μ",
        caption,
        theme.over_time(fit, traces, theme.LEVEL, zeroline=False),
    ).with_contradiction(contradictions.of_mean(fit, analysis.reference))


def _mean_of_findings(analysis: Analysis) -> list[Trace]:
    """Return the mean that the findings quote, if it visibly leaves the checked curve, as under drop-out."""
    reference = analysis.reference
    if reference is None or reference.summary.swings or not reference.summary.moves:
        return []
    t, quoted = reference.summary.t, reference.summary.mean
    gap = np.abs(np.interp(t, reference.t, reference.curves["mean"]) - quoted)
    if np.nanmax(gap) <= _OTHER_MEAN * (np.nanmax(quoted) - np.nanmin(quoted)):
        return []
    return [marks.line(t, quoted, "Findings", colour=GREY, dash="dot", width=1.8)]


def mean_deriv(analysis: Analysis, layers: Layers) -> Plot:
    fit, chosen = analysis.fit, analysis.chosen
    traces = layers.around(fit, "mean_deriv", "" if chosen is None else "Mean")
    if chosen is not None:
        rows = np.array([chosen])
        subject_curves = own_paths(fit, rows) if fit.sampling.step_valued else fit.curves(rows)
        speed = np.where(fit.t >= fit.entry_times(rows), subject_curves.derivatives[0], np.nan)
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
    if fit.k > _MOST_EIGENFUNCTIONS:
        caption += f" The first {_MOST_EIGENFUNCTIONS} are drawn."
    return Plot(
        "eigenfunctions", "Eigenfunctions φ", caption, theme.over_time(fit, traces, Quantity("number", "φ"))
    )


def further(analysis: Analysis) -> list[Plot]:
    """Return the plots of the components that the first screen has no room for."""
    fit = analysis.fit
    mode = min(analysis.settings.view.mode, fit.k)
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
            f"Blue ones are in use. {_on_noise(fit)}",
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


def _on_noise(fit: Fit) -> str:
    if fit.sampling.step_valued:
        rest = "what they miss"
    elif fit.noise_shape:
        rest = "the noise, on average"
    else:
        rest = "the noise"
    sd = fit.noise_var**0.5
    size = f"about {number(100 * sd, 2)}% of the value" if fit.data.reading.log else number(sd)
    return f"Standard deviation of {rest}: {size}."


def _on_mean(fit: Fit) -> str:
    caption = words_for(fit.data).mean
    if fit.model.method == "likelihood" and partly_seen(fit.data) > thresholds.DROP_OUT:
        caption += (
            " It counts subjects also while they are not seen, so it may miss the points of those who are."
        )
    return caption + curves.remark(fit.data)


def observations(fit: Fit, row: int, name: str = "", colour: str = CHOSEN) -> Trace:
    """Return one subject's observations as dots."""
    start, end = fit.data.offsets[row : row + 2]
    shown = start + sample.points(end - start)
    shown = shown[fit.data.observed[shown]]
    size = 7 if len(shown) < _MANY_POINTS else 3
    return marks.dots(fit.data.time[shown], fit.data.value[shown], name, colour=colour, size=size)


def own_curve(fit: Fit, row: int) -> Trace:
    """Return a subject's step function if the data are step-valued, and otherwise its fitted curve."""
    name = fit.subjects[row]
    rows = np.array([row])
    if not fit.sampling.step_valued:
        return marks.chosen_line(fit.t, fit.curves(rows).trajectories[0], name)
    record = fit.data.take(rows)
    shown = sample.points(len(record.time))
    # The last value lasts to the end of the window.
    times = np.append(record.time[shown], fit.t[-1])
    values = np.append(record.value[shown], record.value[-1])
    return marks.stepped(marks.chosen_line(times, values, name))


def outliers(fit: Fit, flagged: Outliers | None, among: Floats, subject: str | None = None) -> list[Trace]:
    """Return crosses for the outliers in the window: of one subject, or of all.

    One that lies far from the values `among` is drawn at the edge, so as not to flatten the plot.
    """
    if flagged is None:
        return []
    points = flagged.values
    names = points.subjects[points.owner]
    wanted = (points.time >= fit.t[0]) & (points.time <= fit.t[-1])
    if subject is not None:
        wanted &= names == subject
    if not wanted.any():
        return []
    shown = np.flatnonzero(wanted)
    shown = shown[sample.points(len(shown))]

    margin = _OUTLIER_MARGIN * np.ptp(among)
    height = np.clip(points.value[shown], among.min() - margin, among.max() + margin)
    crosses = marks.dots(points.time[shown], height, "Outlier", colour=ORANGE, size=10, symbol="x")

    value, expected = points.value, flagged.expected
    if points.reading.log:
        value, expected = np.exp(value), np.exp(expected)
    texts = [
        f"line {points.lines[i]}: {number(value[i], 5)}, expected {number(expected[i], 4)}" for i in shown
    ]
    hover = {"text": texts, "hovertemplate": "<b>%{customdata}</b><br>%{text}<extra></extra>"}
    return [marks.pickable(crosses, names[shown]) | hover]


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
        for k, function in enumerate(functions.T[:_MOST_EIGENFUNCTIONS])
    ]


def _share(share: float) -> str:
    """Return a share in per cent, never rounded to all or nothing."""
    if share < 0.001:
        return "under 0.1%"
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.1%}"


def _shapes_before(fit: Fit, automatic: Fit | None) -> list[Trace]:
    """Return the automatic eigenfunctions that differ from those on show, each turned the same way up."""
    if automatic is None:
        return []
    traces = []
    for k, function in enumerate(automatic.eigenfunctions.T[:_MOST_EIGENFUNCTIONS]):
        if k < fit.k:
            shown = fit.eigenfunctions[:, k]
            on_grid = np.interp(fit.t, automatic.t, function)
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
    """Return the figure of μ ± 2 √λ φ for component k, counted from 1.

    The scores of step-valued data are skewed, so there two of their quantiles take the place of ±2 √λ.
    """
    if fit.sampling.step_valued:
        high_score, low_score = np.quantile(fit.scores[:, k - 1], [0.95, 0.05])
        high_name, low_name = "High score", "Low score"
    else:
        high_score = 2 * np.sqrt(fit.eigenvalues[k - 1])
        low_score = -high_score
        high_name, low_name = "+2 sd", "−2 sd"
    eigenfunction = fit.eigenfunctions[:, k - 1]
    traces = [
        marks.line(fit.t, fit.mean + high_score * eigenfunction, high_name, colour=ORANGE, dash="dash"),
        marks.line(fit.t, fit.mean, "Mean", colour=GREY),
        marks.line(fit.t, fit.mean + low_score * eigenfunction, low_name, colour=BLUE, dash="dot"),
    ]
    return theme.over_time(fit, traces, theme.LEVEL, zeroline=False)


def surface(fit: Fit, values: Floats, quantity: Quantity | None = None) -> Figure:
    """Return the heat map of a function of two times. `quantity` gives its colour bar a title."""
    title = theme.time_title(fit.data)
    heat = marks.heat(fit.t, values)
    if quantity:
        heat["colorbar"]["title"] = {"text": quantity, "side": "right"}
    return theme.square(heat, f"t: {title}", f"s: {title}")
