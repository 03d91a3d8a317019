"""Plots as Plotly figures, for notebooks and scripts."""

import secrets
import textwrap
from collections.abc import Sequence
from html import escape

from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs, get_plotlyjs_version

from edyn_core.figures import theme
from edyn_core.figures.plot import Plot
from edyn_core.sentences.answers import Answer

_CAPTION_WIDTH = 100  # characters
_GRID = "display: grid; gap: 12px; grid-template-columns: repeat(auto-fill, minmax(max(230px, 22%), 1fr))"
# Draws the plots in one element. If no output above has brought Plotly's script, it is fetched.
_DRAW = """(async (id, source) => {
  const boxes = document.getElementById(id).querySelectorAll("[data-figure]");
  if (!window.Plotly) await (window.edynPlotly ??= new Promise((resolve) => document.head.append(
    Object.assign(document.createElement("script"), {src: source, onload: resolve, onerror: resolve}))));
  for (const box of boxes) {
    if (!window.Plotly) box.textContent = "To draw this without a network, restart the kernel and run again.";
    else Plotly.newPlot(box, {...JSON.parse(box.dataset.figure), config: {responsive: true}});
  }
})"""
_script_sent = False


def figure(plot: Plot) -> Figure:
    """Return the Plotly figure with the card's title and caption, which the page sets outside it."""
    caption = textwrap.wrap(plot.caption, _CAPTION_WIDTH)
    title = {"text": theme.plain(plot.title), "subtitle": {"text": "<br>".join(map(theme.plain, caption))}}
    return Figure(plot.figure).update_layout(
        template="plotly_white",
        title=title | {"x": 0.02, "y": 0.95},
        margin_t=84 + 16 * len(caption),
        height=440,
    )


def summary(
    answers: Sequence[Answer], warnings: Sequence[str], plots: Sequence[Plot], findings: Sequence[str]
) -> str:
    """Return the first screen and the findings as HTML.

    Only a kernel's first summary carries Plotly's 5 MB script, so that a notebook needs no network.
    """
    global _script_sent
    script = "" if _script_sent else f"<script>{get_plotlyjs()}</script>"
    _script_sent = True
    id = f"edyn-{secrets.token_hex(8)}"
    source = f"https://cdn.plot.ly/plotly-{get_plotlyjs_version()}.min.js"
    warned = "".join(f"<p>Warning: {escape(text)}</p>" for text in warnings)
    return (
        f'<div id="{id}" class="tex2jax_ignore mathjax_ignore">'
        f'<div style="{_GRID}">{"".join(map(_answer, answers))}</div>{warned}'
        f'<div style="{_GRID}">{"".join(map(_card, plots))}</div><p>{escape(" ".join(findings))}</p>'
        f'</div>{script}<script>{_DRAW}("{id}", "{source}")</script>'
    )


def _answer(answer: Answer) -> str:
    question, verdict, detail = map(escape, (answer.question, answer.verdict, answer.detail))
    return f"<p><small>{question}</small><br><b>{verdict}</b><br><small>{detail}</small></p>"


def _card(plot: Plot) -> str:
    drawn = Figure(plot.figure).update_layout(template="plotly_white", height=210).to_json()
    return (
        f'<div style="min-width: 0"><b>{escape(plot.title)}</b><div class="plotly-graph-div" '
        f'style="height: 210px" data-figure="{escape(drawn)}"></div>'
        f"<small>{escape(plot.caption)}</small></div>"
    )
