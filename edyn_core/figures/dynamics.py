"""β, the variances and R² (figures 5 and 7 of the paper)."""

from edyn_core.base.wording import percent
from edyn_core.figures import marks, plain, theme
from edyn_core.figures.layers import Layers
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import GREEN, GREY, Quantity
from edyn_core.inference.regimes import round_spans
from edyn_core.sentences import contradictions
from edyn_core.sentences.drift_warnings import on_drift
from edyn_core.sentences.findings import on_scale
from edyn_core.study.analysis import Analysis


def beta(analysis: Analysis, layers: Layers) -> Plot:
    fit, reference = analysis.fit, analysis.reference
    traces = layers.around(fit, "beta")
    dots = plain.betas(fit.readings)
    # A visit that most subjects missed can give a wild dot, which must not flatten the curve.
    scaled_by = traces + [trace for trace in dots if not plain.has_hollow_dots(trace)]
    shapes = marks.shades(reference.regimes if reference else [])
    return Plot(
        "beta",
        "β: gathering or spreading",
        "How fast the spread changes, for its size. Blue: the group surely gathers. Orange: it spreads."
        + layers.caption
        + plain.caption(dots, "the table's own changes"),
        theme.of_speed(fit, traces + dots, theme.BETA, shapes, scaled_by=scaled_by),
    ).with_contradiction(contradictions.of_beta(fit, reference))


def variances(analysis: Analysis, layers: Layers) -> Plot:
    fit = analysis.fit
    traces = [
        marks.line(fit.t, fit.var_deriv, "var X′", colour=GREY, dash="dash", width=1.6),
        *layers.around(fit, "var_drift", "V"),
    ]
    # The axis goes by var X′, which bounds V. The band may reach far higher.
    top = 1.3 * fit.var_deriv[fit.supported].max(initial=0)
    return Plot(
        "variance",
        "V: variance of the drift",
        "The gap from V up to the variance of all speed, var X′, is what level explains."
        + layers.caption
        + _on_scale(analysis),
        theme.of_speed(fit, traces, Quantity("variance"), range=[0, top]),
    ).with_contradiction(on_drift(fit) or contradictions.of_variance(fit, analysis.reference))


def r2(analysis: Analysis, layers: Layers) -> Plot:
    fit, reference = analysis.fit, analysis.reference
    threshold = analysis.settings.study.threshold
    surely_above = round_spans(fit.t, reference.r2_least > threshold) if reference else []
    shapes = [marks.rule(y=threshold), *(marks.shade(start, end, GREEN) for start, end in surely_above)]
    return Plot(
        "r2",
        "R²: what level explains",
        f"Near 100%, level tells a curve's speed. Green: surely above {percent(threshold)}."
        + layers.caption
        + _on_scale(analysis),
        theme.of_speed(fit, layers.around(fit, "r2"), "R², share of var X′", shapes, **theme.R2_AXIS),
    ).with_contradiction(contradictions.of_r2(fit, reference))


def _on_scale(analysis: Analysis) -> str:
    """Return the sentence on the time scale of speeds, which curves that move by shocks need."""
    if not (analysis.reference and analysis.reference.shock_scale):
        return ""
    return f" Speed is measured {on_scale(analysis.reference, analysis.clock)}."
