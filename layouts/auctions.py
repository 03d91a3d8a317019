"""The controls that only a bid history has: which auctions, the price rule, and the paper's own analysis."""

import json
from collections.abc import Iterable

from dash.development.base_component import Component

from edyn_core.data.auctions.bid_histories import kinds
from edyn_core.data.reading import Reading
from layouts import widgets
from layouts.ids import Control
from layouts.state import IN_TIME_UNITS, OF_SUBJECTS, State

# For its auctions of 168 hours. The paper does not print its bandwidths; these come nearest its figures.
_PAPER_HOURS = 168
_PAPER = {"h_mean": 7, "h_mean_deriv": 15, "h_cov": 14.5, "h_cov_deriv": 18.2}
_PAPER_START = 96  # hours: the start of the paper's window
_PAPER_K = 3  # the paper's number of components
_MOST_KINDS = 100  # rule of thumb: a longer list is no help
_RULES = {"proxy": "Proxy bids", "highest": "Highest", "lowest": "Lowest"}


def price_rule(reading: Reading) -> Component:
    return widgets.segments(
        "Price rule", "price_rule", _RULES, reading.price_rule, ("k", "flip", "new_subject")
    )


def chooser(state: State) -> list[Component]:
    """Return the list of the items and durations in the file, if it is a bid history that has any."""
    if not (state.table and state.data and state.data.reading.replay):
        return []
    reading = state.data.reading
    if not (reading.where and reading.id):
        return []
    columns = tuple(dict.fromkeys(column for column, _ in reading.where))
    counts = kinds(state.table, reading.id, columns)
    if len(counts) > _MOST_KINDS:
        return []
    options = {json.dumps(where): _kind_label(where, count) for where, count in counts.items()}
    current = json.dumps(reading.where)
    return [
        widgets.select(
            Control.AUCTIONS,
            "Auctions",
            "where",
            options,
            current if current in options else None,
            reset=(*IN_TIME_UNITS, *OF_SUBJECTS, "k"),
            searchable=False,
        )
    ]


def _kind_label(where: Iterable[tuple[str, str]], count: int) -> str:
    return f"{', '.join(value for _, value in where)} ({count:,})"


def as_in_paper(state: State) -> list[Component]:
    """Return the button that goes to the paper's analysis of a bid history, or back."""
    if not (state.data and state.data.reading.replay):
        return []
    if not state.data.span or (state.data.reading.price_rule != "proxy" and state.data.reading.hold):
        return []
    undone = widgets.cleared(("settle", "window", *_PAPER, "k", "flip", "method", "kernel", "paths", "log"))
    if not state.data.reading.hold:
        back = undone | {"hold": True, "settle": True}
        return [widgets.action("Return to the price on show", back, "link", id="paper")]
    _, length = state.data.span
    paper = {name: float(f"{hours * length / _PAPER_HOURS:.6g}") for name, hours in _PAPER.items()}
    changes = {"hold": False, "settle": False, "method": "local", "k": _PAPER_K}
    changes |= {"window": [_PAPER_START * length / _PAPER_HOURS, length]}
    return [widgets.action("Analyse as the paper did", undone | paper | changes, "link", id="paper")]
