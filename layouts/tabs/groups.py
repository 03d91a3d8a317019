"""Groups: do they behave differently?"""

from dash import html
from dash.development.base_component import Component

from edyn_core.errors import DataError
from edyn_core.figures.catalogue import plots
from edyn_core.sentences import commentary
from edyn_core.sentences.group_findings import findings, label
from edyn_core.study.analysis import Analysis
from layouts import cards, widgets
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
        return [toolbar, cards.refusal("no-groups", error), html.Div(example, className="interactive")]
    skipped = [f"{label(analysis, name)} is skipped: {why}" for name, why in comparison.skipped.items()]
    warnings = [
        f"{label(analysis, name)}: {text}" for name, fit in comparison.fits.items() for text in fit.warnings
    ]
    folded = html.Details(
        [
            html.Summary("Some groups' fits come with warnings"),
            cards.sentences("group-fit-warnings", warnings),
        ]
    )
    in_words = cards.panel(
        "group-words", "How the groups differ", cards.sentences("group-findings", findings(analysis))
    )
    drawn = _plots(analysis)
    return [
        toolbar,
        cards.grid("group-first", [*drawn[:1], in_words], "lopsided even"),
        cards.sentences("group-warnings", skipped, "message warning"),
        widgets.box("group-fold", folded if warnings else None, "message warning"),
        cards.grid("group-plots", drawn[1:]),
    ]


def _plots(analysis: Analysis) -> list[Component]:
    drawn = plots(analysis, "groups")
    if not analysis.pair:
        return cards.plots(drawn)
    *others, difference = drawn
    return [*cards.plots(others), cards.plot(difference, *_difference(analysis, analysis.pair), kind="wide")]


def _difference(analysis: Analysis, pair: tuple[str, str]) -> list[Component]:
    """Return what stands under the plot of the difference in β: its finding and its controls."""
    a, b = pair
    fits = analysis.comparison.fits
    labels = label(analysis, a), label(analysis, b)
    try:
        band = analysis.difference
        result = [commentary.contrast(fits[a], labels, band), *band.notes] if band else []
    except DataError as error:
        result = [str(error)]
    controls = [
        widgets.select(Control.GROUP_A, "Group", "group_a", {name: name for name in fits}, a),
        widgets.select(
            Control.GROUP_B, "less group", "group_b", {name: name for name in fits if name != a}, b
        ),
        widgets.switch("Band", "contrast", analysis.settings.study.contrast),
    ]
    return [cards.sentences("group-result", result), html.Div(controls, className="toolbar interactive")]
