"""Dynamics: the eight plots that fill the first screen, and below them the findings in full."""

from dash import html
from dash.development.base_component import Component

from edyn_core.estimation.result import Fit
from edyn_core.figures import dashboard, spread_carry
from edyn_core.figures.catalogue import on_page
from edyn_core.sentences.answers import answers
from edyn_core.sentences.findings import findings
from edyn_core.study.analysis import Analysis
from layouts import cards, primer, widgets
from layouts.ids import Control, Id
from layouts.tabs import extensions


def build(analysis: Analysis, automatic: Fit | None = None) -> list[Component]:
    """Return the tab. `automatic` is drawn faintly where the sliders have moved a curve away from it."""
    sentences: dict[str, str] = {answer.topic: answer.sentence for answer in answers(analysis)}
    tiles = [
        cards.plot(plot, kind="tile", finding=sentences.get(plot.name, ""))
        for plot in dashboard.tiles(analysis, automatic)
    ]
    board, pinned = tiles[: len(dashboard.NAMES)], tiles[len(dashboard.NAMES) :]
    in_full = [
        cards.heading(
            "The findings in full", "They rest on the data and the window; no other slider moves them."
        ),
        widgets.box(Id.PARAGRAPH, " ".join(findings(analysis)), "paragraph"),
    ]
    spread, lead = on_page(analysis, [spread_carry.spread(analysis), spread_carry.lead(analysis)])
    return [
        widgets.box("board", board, "board"),
        html.Div([html.Div(in_full), widgets.box("pinned", pinned)], className="below"),
        cards.grid(
            "course",
            [
                cards.plot(spread, finding=sentences["spread"]),
                cards.plot(lead, *_lead_slider(analysis), finding=sentences["lead"]),
            ],
        ),
        primer.build(),
        *extensions.build(analysis),
    ]


def _lead_slider(analysis: Analysis) -> list[Component]:
    """Return a slider that moves freely. The lead starts at the nearest of the reference fit's times."""
    if not (analysis.reference and analysis.reference.summary.lead):
        return []
    start = float(analysis.reference.summary.t[analysis.lead_from])
    asked = analysis.settings.study.lead_from
    slider = widgets.time_slider(
        Control.LEAD_FROM,
        "A lead at",
        "lead_from",
        analysis.clock,
        start if asked is None else asked,
        shown=start,
        updatemode="drag",
    )
    return [slider]
