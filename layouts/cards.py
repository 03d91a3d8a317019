"""Results: plots with their reading aid, tables and messages."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from edyn_core.errors import DataError
from edyn_core.figures.dashboard import is_over_time
from edyn_core.figures.plot import Plot
from layouts import explanations
from layouts.widgets import attributes, box

# A drag in the plot zooms. Handles on the axes would be ten more elements to build at each redraw.
GRAPH_CONFIG: Any = {"displayModeBar": False, "responsive": True, "showAxisDragHandles": False}


def graph_id(name: str) -> str:
    return f"graph-{name}"


def plot(drawn: Plot, *controls: Component, kind: str = "", finding: str = "") -> html.Div:
    """Return a plot's card, which assets/cards.js opens large. A "tile" keeps its caption behind a button.

    `finding` is the sentence that the plot shows. A plot with nothing to draw has no axes, only its caption.
    """
    id = graph_id(drawn.name)
    tile = kind == "tile"
    caption = (
        [drawn.caption, " ", explanations.link(drawn.name, drawn.title, "More")] if tile else drawn.caption
    )
    graph: list[Component] = []
    if drawn.figure["data"]:
        graph.append(dcc.Graph(id=id, figure=drawn.figure, config=GRAPH_CONFIG, className="graph"))
        if tile and is_over_time(drawn):
            kind += " over-time"
            graph.append(html.Div(className="cursor interactive", **attributes(data_graph=id)))
    parts = [
        _head(drawn.name, drawn.title, tile=tile),
        html.Div(
            [box(f"{id}-finding", finding, "finding when-large"), box(f"{id}-caption", caption, "caption")],
            className="words",
        ),
        box(f"{id}-frame", graph, "frame"),
        box(f"{id}-foot", list(controls), "card-foot"),
    ]
    return box(
        f"{id}-card", parts, f"card plot {kind}".strip(), role="figure", **attributes(aria_label=drawn.title)
    )


@lru_cache
def _head(name: str, title: str, *, tile: bool) -> html.Div:
    """Return a plot's title, with the buttons that save it, explain it and open it large."""
    id = graph_id(name)
    tools: list[Component] = [
        _tool(title, form.upper(), f"Save as {form.upper()}", "when-large", data_save=form, data_graph=id)
        for form in ("svg", "png")
    ]
    if tile:
        tools.append(_tool(title, "?", "Explain", "when-small", data_explain=id))
    else:
        tools.append(explanations.link(name, title, "?", quiet=True))
    tools.append(_tool(title, None, "Open large", "enlarge", data_enlarge=id))
    return box(f"{id}-head", [html.H3(title), html.Div(tools, className="tools interactive")], "card-head")


def _tool(title: str, text: str | None, purpose: str, class_name: str, **data: str) -> html.Button:
    return html.Button(
        text,
        className=f"quiet {class_name}",
        title=purpose,
        **attributes(aria_label=f"{purpose}: {title}", **data),
    )


def plots(drawn: Iterable[Plot], **controls: Component) -> list[Component]:
    """Return a card for each plot. `controls` go under the plots of their names."""
    return [plot(each, controls[each.name]) if each.name in controls else plot(each) for each in drawn]


def panel(id: str, title: str, *parts: Any, class_name: str = "card") -> html.Div:
    return box(id, [box(f"{id}-title", html.H3(title)), *parts], class_name)


def grid(id: str, cards: Sequence[Component], kind: str = "") -> html.Div:
    return box(id, list(cards), f"grid {kind}".strip())


def heading(title: str, explanation: str) -> html.Div:
    return html.Div([html.H2(title), html.P(explanation, className="caption")], className="heading")


def sentences(id: str, texts: Iterable[str], class_name: str = "sentences") -> html.Div:
    return box(id, [html.P(text) for text in texts], class_name)


def refusal(id: str, error: DataError | str) -> html.Div:
    """Return the message that stands in the place of something that cannot be computed."""
    return box(id, str(error), "message warning wide", role="status")


def table(
    id: str, head: Sequence[Any], rows: Iterable[Sequence[Any]], label: str, numeric: bool = False
) -> html.Div:
    content = html.Table(
        [
            html.Thead(html.Tr([html.Th(cell, scope="col") for cell in head])),
            html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows]),
        ],
        className="numeric" if numeric else "",
    )
    return box(id, content, "table", role="region", tabIndex=0, **attributes(aria_label=label))
