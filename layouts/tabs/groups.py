"""Groups: do they behave differently?"""

from dash import html
from dash.development.base_component import Component

from edyn_core.errors import DataError
from edyn_core.study import findings
from edyn_core.study.analysis import Analysis
from layouts import cards, widgets
from layouts.figures import groups, theme
from layouts.ids import Control


def build(analysis: Analysis) -> list[Component]:
    columns = {column: column for column in analysis.groupings}
    current = analysis.group if analysis.group in columns else None
    chooser = widgets.select(Control.GROUP, "Compare by", "group", columns, current, ("group_a", "group_b"))
    toolbar = widgets.box("group-toolbar", [chooser] if columns else None, "toolbar interactive")
    try:
        comparison = analysis.comparison
    except DataError as error:
        example = widgets.action(
            "See it on a simulated example", {"dataset": "example-known", "tab": "groups"}, "link"
        )
        return [toolbar, cards.obstacle("no-groups", error), html.Div(example, className="interactive")]
    skipped = [f"{_label(analysis, name)} is skipped: {why}" for name, why in comparison.skipped.items()]
    doubts = [
        f"{_label(analysis, name)}: {text}" for name, fit in comparison.fits.items() for text in fit.warnings
    ]
    folded = html.Details(
        [html.Summary("Some groups' fits come with warnings"), cards.sentences("group-doubts", doubts)]
    )
    return [
        toolbar,
        cards.sentences("group-warnings", skipped, "message warning"),
        widgets.box("group-fold", folded if doubts else None, "message warning"),
        cards.grid("group-plots", _plots(analysis) if comparison.fits else []),
    ]


def _label(analysis: Analysis, name: str) -> str:
    """A group that is only a number needs its column: "Diet = 2"."""
    return name if any(map(str.isalpha, name)) else f"{analysis.group} = {name}"


def _plots(analysis: Analysis) -> list[Component]:
    fit = next(iter(analysis.comparison.fits.values()))  # for the axes, which may not be the pooled fit's
    fits = {_label(analysis, name): group for name, group in analysis.comparison.fits.items()}
    sizes = ", ".join(f"{len(group.subjects):,} in {name}" for name, group in fits.items())
    plots: list[Component] = [
        cards.plot(
            "graph-group-mean",
            f"Mean μ(t) by {analysis.group}",
            f"Each group is fitted on its own. Subjects: {sizes}.",
            groups.overlay(fit, fits, "mean", theme.level_title(fit.data), zeroline=False),
        ),
        cards.plot(
            "graph-group-mean-deriv",
            "Mean speed μ′(t)",
            "A peak is a spurt; compare when each group has it.",
            groups.overlay(fit, fits, "mean_deriv", theme.speed_title(fit.data)),
        ),
        cards.plot(
            "graph-group-beta",
            "β(t)",
            "Below zero, curves are pulled toward their own group's mean.",
            groups.overlay(fit, fits, "beta", f"β, {theme.per(fit.data)}", rangemode="tozero"),
        ),
        cards.plot(
            "graph-group-r2",
            "R²(t)",
            "How much of speed level explains within each group.",
            groups.overlay(fit, fits, "r2", "R²", range=[-0.02, 1.02]),
        ),
    ]
    return [*plots, _difference(analysis, analysis.pair)] if analysis.pair else plots


def _difference(analysis: Analysis, pair: tuple[str, str]) -> Component:
    (a, b), fits = pair, analysis.comparison.fits
    labels = _label(analysis, a), _label(analysis, b)
    try:
        band = analysis.difference
        result = [findings.contrast(fits[a], labels, band), *band.notes] if band else []
    except DataError as error:
        band, result = None, [str(error)]
    controls = [
        widgets.select(Control.GROUP_A, "Group", "group_a", {name: name for name in fits}, a),
        widgets.select(
            Control.GROUP_B, "less group", "group_b", {name: name for name in fits if name != a}, b
        ),
        widgets.switch("Band", "contrast", analysis.settings.study.contrast),
    ]
    kind = "simultaneous" if analysis.simultaneous else "pointwise"
    return cards.plot(
        "graph-group-difference",
        f"Difference in β: {labels[0]} less {labels[1]}",
        f"The groups differ where the {kind} band leaves out zero.",
        groups.difference(fits[a], fits[a].beta - fits[b].beta, band),
        cards.sentences("group-result", result),
        html.Div(controls, className="toolbar interactive"),
        wide=True,
    )
