"""The page's own cards as one HTML file that needs no server and no network."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component
from plotly.offline import get_plotlyjs

from edyn_core.data.examples import EXAMPLES
from edyn_core.exports.methods import paragraph
from edyn_core.exports.snippet import snippet
from edyn_core.sentences import notices
from edyn_core.study.analysis import Analysis
from edyn_core.study.sharing import explicit
from edyn_core.version import __version__
from layouts import cards, reading, summary
from layouts.wire import to_json

_STYLE = Path(__file__).resolve().parents[1] / "assets" / "base.css"
_DRAW = """
for (const box of document.querySelectorAll("[data-figure]")) {
  const { data, layout } = JSON.parse(box.dataset.figure);
  Plotly.newPlot(box, data, layout, { displayModeBar: false, responsive: true });
}"""


def document(
    analysis: Analysis, first: Sequence[Component], sections: Mapping[str, Sequence[Component]]
) -> str:
    """Return the report's HTML. `first` stands under the answers, and each section under its title."""
    example = EXAMPLES.get(analysis.settings.dataset)
    given = explicit(analysis)
    used = {**dict(given.reading), **dict(given.model), **given.study.given()}
    settings = [[name, str(value)] for name, value in used.items() if value not in (None, ())]
    body = [
        html.H1(f"Empirical dynamics of {analysis.name}"),
        html.P(f"{reading.overview(analysis)} · edyn {__version__}", className="overview"),
        html.P(example.credit if example else None, className="caption"),
        cards.sentences("warnings", notices.warnings(analysis), "message warning"),
        html.Div(summary.short_answers(analysis), id="findings", className="answers"),
        *first,
        *(part for title, parts in sections.items() for part in (html.H2(title), *parts)),
        html.H2("Methods"),
        html.P(paragraph(analysis)),
        cards.sentences("notes", notices.notes(analysis), "notes"),
        html.H2("Settings"),
        cards.table("settings", ["Setting", "Value"], settings, "Settings"),
        html.Pre(snippet(analysis, analysis.name)),
    ]
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>edyn: {escape(analysis.name)}</title><style>{_STYLE.read_text('utf-8')}</style>"
        f'<main class="report">{_markup(body)}</main>'
        f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script></html>"
    )


def _markup(node: Any) -> str:
    """Return components as HTML, without the controls."""
    if isinstance(node, list):
        return "".join(map(_markup, node))
    if not isinstance(node, Component):
        return "" if node is None else escape(str(node))
    props = vars(node)
    if isinstance(node, dcc.Graph):
        return f'<div class="graph" data-figure="{escape(to_json(props["figure"]))}"></div>'
    if "interactive" in props.get("className", ""):
        return ""
    tag = "span" if isinstance(node, html.Button) else type(node).__name__.lower()
    kept = {"id": props.get("id"), "class": props.get("className")}
    attributes = "".join(f' {name}="{escape(value)}"' for name, value in kept.items() if value)
    if tag == "details":
        attributes += " open"
    return f"<{tag}{attributes}>{_markup(props.get('children'))}</{tag}>"
