"""The manual's page on the plots, served by the app itself so that it needs no network."""

from functools import cache, lru_cache
from pathlib import Path

from dash import html
from flask import Blueprint

from layouts.widgets import attributes

_SOURCE = Path(__file__).resolve().parents[1] / "docs" / "plots.md"
route = Blueprint("explanations", __name__)


@lru_cache
def link(name: str, title: str, text: str, *, quiet: bool = False) -> html.A:
    """Return a link to a plot's explanation. Plots whose names start with the same word share one."""
    first_word, _, _ = name.partition("-")
    return html.A(
        text,
        href=f"help#{first_word}",
        target="edyn-help",
        className="quiet interactive" if quiet else "interactive",
        title="What this plot shows",
        disable_n_clicks=True,
        **attributes(aria_label=f"More on: {title}"),
    )


@route.get("/help")
@cache
def document() -> str:
    import markdown  # few visitors need it

    body = markdown.markdown(_SOURCE.read_text("utf-8"), extensions=["tables"])
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<title>edyn: reading the plots</title><link rel="icon" href="data:,">'
        f'<link rel="stylesheet" href="assets/base.css"><main class="manual">{body}</main></html>'
    )
