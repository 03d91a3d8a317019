"""A way in for newcomers: the page's words in a line each."""

from functools import cache

from dash import html

from layouts.widgets import box

_WORDS = {
    "β": "says whether the group gathers (below 0) or spreads (above 0).",
    "Carry": "says whether one who is ahead stays ahead. A group can spread while every lead fades.",
    "R²": "is the share of the differences in speed that level explains.",
    "Drift": "is the rest of the speed; V is its variance.",
    "K": "is the number of shapes, or eigenfunctions, that make up each curve.",
}


@cache
def build() -> html.Div:
    return box(
        "primer", [html.P([html.Strong(word), " ", text]) for word, text in _WORDS.items()], role="note"
    )
