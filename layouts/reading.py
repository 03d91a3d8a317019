"""What was read, or why nothing could be: the lines around the findings."""

from dash import html
from dash.development.base_component import Component

from edyn_core.data.tables.ambiguous import Ambiguous, NoCurves
from edyn_core.sentences.vocabulary import words_for
from edyn_core.study.analysis import Analysis
from edyn_core.study.settings import Settings
from layouts import columns
from layouts.ids import Control
from layouts.state import State
from layouts.widgets import action, attributes


def overview(analysis: Analysis) -> str:
    fit, clock = analysis.fit, analysis.clock
    rows, unit = words_for(fit.data).rows, "" if clock.calendar else clock.unit
    return (
        f"{analysis.name} · {fit.data.summary} · {fit.data.observed.sum():,} {rows} "
        f"from {clock.bare(clock.start, 1)} to {clock.bare(clock.end, 1)} {unit}"
    )


def problem(state: State) -> list[Component] | None:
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
    if isinstance(error, Ambiguous):
        ways = [action(label, {error.setting: answer}) for answer, label in error.answers.items()]
    elif state.damaged:
        ways = [action("Continue without it", {})]
    elif state.table is None:
        ways = [action("Open the example", {"dataset": Settings().dataset})]
    else:
        ways = []
        if state.data and (chosen := state.settings.model.given().keys() - {"method", "edition"}):
            ways.append(action("Return to automatic settings", dict.fromkeys(sorted(chosen))))
    return [html.P(str(error)), *ways]


def as_read(state: State) -> str:
    """Return the choices made in reading the file. The Data tab has them in full."""
    if state.data is None:
        return ""
    reading = state.data.reading
    parts = []
    if reading.where:
        chosen = (
            "The largest group:" if reading.replay and not state.settings.reading.where else "Only rows with"
        )
        parts.append(f"{chosen} {', '.join(map(' = '.join, reading.where))}.")
    parts += filter(None, [words_for(state.data).reading])
    # eBay's rule is the usual one, and the Data tab has its reason.
    parts += [
        note for note in state.data.remarks if note.kind == "price rule" and reading.price_rule != "proxy"
    ]
    if reading.exclude:
        parts.append(f"Subjects left out: {len(reading.exclude)}.")
    if count := sum(tally.count for tally in state.data.tallies if "filter" not in tally.reason):
        parts.append(f"Left out or merged: {count:,} {state.data.tallies[-1].noun}{'s' * (count > 1)}.")
    return " ".join(parts)


def choices(state: State) -> list[Component] | None:
    """Return those choices on one line, with the ways to change them."""
    if state.data is None or state.table is None:
        return None
    parts: list[Component] = []
    if text := as_read(state):
        parts += [
            html.Span(text, className="one-line", title=text),
            action("Review or change", {"tab": "data"}, "link"),
        ]
    parts += columns.age_offer(state.table, state.data.reading)
    if columns.unnamed(state.data.labels.time, state.data.labels.value):
        parts.append(
            action("Name the columns", {"tab": "data"}, "link", **attributes(data_then=Control.VALUE_NAME))
        )
    return parts or None
