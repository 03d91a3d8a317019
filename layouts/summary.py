"""What stands above the plots: what was read, the warnings, and the four answers.

Each has a fixed height, so that nothing moves when the findings arrive.
"""

from dash import html
from dash.development.base_component import Component

from edyn_core.base.notes import Note
from edyn_core.base.wording import counted
from edyn_core.sentences import headlines, notices
from edyn_core.sentences.answers import Answer, answers
from edyn_core.sentences.findings import findings
from edyn_core.study.analysis import Analysis
from edyn_core.study.jobs import ResamplingJob
from edyn_core.study.progress import unfinished
from layouts import reading
from layouts.ids import Id
from layouts.state import State
from layouts.widgets import action, attributes, box

_WITH_TEXT = 2  # warnings: beside more, the line has room only for their headlines and remedies


def build(state: State) -> list[Component]:
    analysis = state.analysis
    warnings = notices.warnings(analysis) if analysis else []
    in_view = [_in_view(headline, note) for headline, note in headlines.in_view(warnings)]
    status = [
        box("overview", reading.overview(analysis) if analysis else None, "overview one-line"),
        box("resampling", _progress(analysis) if analysis else None),
        box("notes-fold", _notes(state, analysis, warnings) if analysis else None),
        box("copy", _copy(analysis) if analysis else None),
    ]
    cautions = [
        box("warnings", in_view, "many" if len(in_view) > _WITH_TEXT else ""),
        box("reading", reading.choices(state), "caption"),
    ]
    # On the other tabs, a phone has no room for the answers.
    aside = "" if state.settings.view.tab == "dynamics" else "aside"
    return [
        box("problem", reading.problem(state), "message error", role="alert"),
        html.Div(status, className="status"),
        html.Div(cautions, className="cautions"),
        box(Id.FINDINGS, short_answers(analysis) if analysis else None, f"answers {aside}", role="status"),
    ]


def short_answers(analysis: Analysis) -> list[Component]:
    return list(map(_answer, answers(analysis)))


def _answer(answer: Answer) -> html.Button:
    """Return an answer as a button, which opens its plot large under its full sentence."""
    return html.Button(
        [
            html.Span(answer.question, className="question"),
            html.Strong(answer.verdict, className="verdict one-line"),
            html.Span(answer.detail, className="detail"),
        ],
        id=f"answer-{answer.topic}",
        className="answer",
        title=answer.sentence,
        disable_n_clicks=True,
        **attributes(data_answer=f"graph-{answer.topic}"),
    )


def _remedy(note: Note) -> Component | None:
    if note.remedy is None:
        return None
    return action(note.remedy.label, note.remedy.changes, "link")


def _in_view(headline: str, note: Note) -> Component:
    """Return a warning cut to one line. A click on its headline opens the notes, which have it whole."""
    name = html.Button(f"⚠ {headline}", className="headline", **attributes(data_notes=True))
    return html.P([name, html.Span(note, className="one-line", title=note), _remedy(note)])


def _notes(state: State, analysis: Analysis, warnings: list[Note]) -> Component:
    """Return every warning in full, and what else bears on the findings. The Data tab has the record."""
    others = [notices.on_noise(analysis), notices.on_shocks(analysis), reading.as_read(state)]
    lines = [html.P([note, " ", _remedy(note)], className="warned") for note in warnings]
    lines += [html.P(note) for note in others if note]
    return html.Details(
        [
            html.Summary(
                counted(len(lines), "note") if lines else "Notes", id="notes-count", disable_n_clicks=True
            ),
            box("all-notes", [*lines, html.P(f"Read: {reading.overview(analysis)}.")], "popup notes"),
        ],
        className="fold",
    )


def _copy(analysis: Analysis) -> Component:
    paragraph = " ".join(findings(analysis))
    waiting = analysis.outcome is None
    return html.Button(
        "Copy the findings",
        id="copy-findings",
        className="link",
        disabled=waiting,
        disable_n_clicks=True,
        **attributes(data_copy=paragraph),
    )


def _progress(analysis: Analysis) -> html.Div | None:
    """Return the progress bar of the job that is due first, if any is."""
    waiting = unfinished(analysis)
    if not waiting:
        return None
    job, done = waiting[0]
    if not isinstance(job, ResamplingJob):
        return html.Div(
            html.Progress(id=Id.PROGRESS, **attributes(aria_label="Checking")), className="progress"
        )
    bar = html.Progress(id=Id.PROGRESS, value=str(done), max=job.size, **attributes(aria_label="Resampling"))
    cancel = action("Cancel", {"bands": None, "contrast": False}, "link")
    return html.Div([html.Span("Resampling"), bar, cancel], className="progress")
