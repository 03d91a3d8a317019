"""What was read, or why nothing could be: the lines around the findings."""

from dash import html
from dash.development.base_component import Component

from edyn_core.base.wording import counted
from edyn_core.data.tables.ambiguous import Ambiguous, NoCurves
from edyn_core.sentences.vocabulary import words_for
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Settings
from layouts import columns
from layouts.ids import Control
from layouts.state import State
from layouts.widgets import action, attributes


def overview(analysis: Analysis) -> str:
    """Return one line on the file, its subjects and columns, and the window that is analysed."""
    data = analysis.fit.data
    clock = analysis.clock
    unit = "" if clock.calendar else clock.unit
    return (
        f"{analysis.name} · {data.summary} · {data.observed.sum():,} {words_for(data).rows} "
        f"from {clock.bare(clock.start, 1)} to {clock.bare(clock.end, 1)} {unit}"
    )


def problem(state: State) -> list[Component] | None:
    """Return why nothing can be shown, with the ways out. None if there is no error."""
    error = state.error
    if error is None:
        return None
    if state.readings:
        return [
            html.P(
                "It is not clear how this table is to be read. Which picture shows your curves over time? "
                "If none does, choose the columns below."
            )
        ]
    if isinstance(error, NoCurves):
        return [
            html.P(f"{error.verdict} If that is wrong, choose the columns below."),
            action("Read it so all the same", error.settings),
        ]
    return [html.P(str(error)), *_ways_out(state)]


def _ways_out(state: State) -> list[Component]:
    """Return the buttons that answer the error's question, or lead back to something that can be shown."""
    error = state.error
    if isinstance(error, Ambiguous):
        return [action(label, {error.setting: answer}) for answer, label in error.answers.items()]
    if state.damaged:
        return [action("Continue without it", {})]
    if state.table is None:
        return [action("Open the example", {"dataset": Settings().dataset})]
    chosen_by_user = state.settings.model.given().keys() - {"method", "edition"}
    if state.data and chosen_by_user:
        return [action("Return to automatic settings", dict.fromkeys(sorted(chosen_by_user)))]
    return []


def as_read(state: State) -> str:
    """Return the choices made in reading the file. The Data tab has them in full."""
    data = state.data
    if data is None:
        return ""
    reading = data.reading
    sentences = []
    if reading.where:
        filter_is_automatic = reading.replay and not state.settings.reading.where
        opening = "The largest group:" if filter_is_automatic else "Only rows with"
        conditions = ", ".join(f"{column} = {level}" for column, level in reading.where)
        sentences.append(f"{opening} {conditions}.")
    if on_values := words_for(data).reading:
        sentences.append(on_values)
    # eBay's rule is the usual one, and the Data tab has its reason.
    if reading.price_rule != "proxy":
        sentences += [note for note in data.remarks if note.kind == "price rule"]
    if reading.exclude:
        sentences.append(f"Subjects left out: {len(reading.exclude)}.")
    n_lost = sum(tally.count for tally in data.tallies if not tally.by_filter)
    if n_lost:
        sentences.append(f"Left out or merged: {counted(n_lost, data.tallies[-1].noun)}.")
    return " ".join(sentences)


def choices(state: State) -> list[Component] | None:
    """Return those choices on one line, with the ways to change them."""
    if state.data is None or state.table is None:
        return None
    parts: list[Component] = []
    if text := as_read(state):
        parts += [
            html.Span(text, className="one-line", title=text),
            action("Review the reading", {"tab": "data"}, "link"),
        ]
    parts += columns.age_offer(state.table, state.data.reading)
    if columns.unnamed(state.data.labels.time, state.data.labels.value):
        parts.append(
            action("Name the columns", {"tab": "data"}, "link", **attributes(data_then=Control.VALUE_NAME))
        )
    return parts or None
