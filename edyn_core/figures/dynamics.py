"""β, the variances and R² (figures 5 and 7 of the paper)."""

from edyn_core.base.wording import percent
from edyn_core.figures import marks, plain, theme
from edyn_core.figures.layers import Layers
from edyn_core.figures.plot import Plot
from edyn_core.figures.theme import GREEN, GREY, Quantity
from edyn_core.inference.regimes import round_spans
from edyn_core.study import contradictions
from edyn_core.study.analysis import Analysis
from edyn_core.study.drift_warnings import on_drift
from edyn_core.study.findings import on_scale


def beta(analysis: Analysis, layers: Layers) -> Plot:
    fit, check = analysis.fit, analysis.check
    traces, dots = layers.around(fit, "beta"), plain.betas(fit.readings)
    # A visit that most subjects missed can give a wild dot, which must not flatten the curve.
    scaled_by = traces + [trace for trace in dots if "circle-open" not in trace["marker"]["symbol"]]
    shapes = marks.shades(check.regimes if check else [])
    return Plot(
        "beta",
        "β: gathering or spreading",
        "How fast the spread changes, for its size. Blue: the group surely gathers. Orange: it spreads."
        + layers.caption
        + plain.caption(dots, "the table's own changes"),
        theme.of_speed(fit, traces + dots, theme.BETA, shapes, scaled_by=scaled_by),
    ).owning_up(contradictions.of_beta(fit, check))


def variances(analysis: Analysis, layers: Layers) -> Plot:
    fit = analysis.fit
    traces = [
        marks.line(fit.t, fit.var_deriv, "var X′", colour=GREY, dash="dash", width=1.6),
        *layers.around(fit, "var_drift", "V"),
    ]
    top = 1.3 * fit.var_deriv[fit.supported].max(initial=0)  # not the band's top
    return Plot(
        "variance",
        "V: variance of the drift",
        "The gap from V up to the variance of all speed, var X′, is what level explains."
        + layers.caption
        + _on_scale(analysis),
        theme.of_speed(fit, traces, Quantity("variance"), range=[0, top]),
    ).owning_up(on_drift(fit) or contradictions.of_variance(fit, analysis.check))


def r2(analysis: Analysis, layers: Layers) -> Plot:
    fit, check, threshold = analysis.fit, analysis.check, analysis.settings.study.threshold
    high = round_spans(fit.t, check.r2_least > threshold) if check else []
    shapes = [marks.rule(y=threshold), *(marks.shade(start, end, GREEN) for start, end in high)]
    return Plot(
        "r2",
        "R²: what level explains",
        f"Near 100%, level tells a curve's speed. Green: surely above {percent(threshold)}."
        + layers.caption
        + _on_scale(analysis),
        theme.of_speed(fit, layers.around(fit, "r2"), "R², share of var X′", shapes, **theme.R2_AXIS),
    ).owning_up(contradictions.of_r2(fit, check))


def _on_scale(analysis: Analysis) -> str:
    if not (analysis.check and analysis.check.shock_scale):
        return ""
    return f" Speed is measured {on_scale(analysis.check, analysis.clock)}."
