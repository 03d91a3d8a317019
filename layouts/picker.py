"""Choosing a subject by name."""

from itertools import islice

from dash import html

from edyn_core.study.analysis import Analysis
from layouts import widgets
from layouts.ids import Control

MOST_OPTIONS = 300  # names that go with each scene: a limit on its size


def options(analysis: Analysis, search: str = "") -> dict[str, str]:
    """Return the first subjects that match, and always the one on show and an exact match."""
    subjects = analysis.fit.subjects
    wanted = search.casefold()
    names = list(islice((name for name in subjects if wanted in name.casefold()), MOST_OPTIONS))
    exact = [search] if search and search in subjects else []
    always = [name for name in (subjects[analysis.focus], *exact) if name not in names]
    return {name: name for name in [*always, *names]}


def build(analysis: Analysis) -> html.Div:
    """Return the list of subjects. Where a tab needs one and none was picked, it shows the stand-in."""
    needed = analysis.settings.view.tab in ("subjects", "forecast")
    return widgets.select(
        Control.SUBJECT,
        "Subject",
        "subject",
        options(analysis),
        analysis.fit.subjects[analysis.focus] if needed or analysis.chosen is not None else None,
        ("new_subject",),
        searchable=True,
        clearable=not needed,
        placeholder="Find by name",
    )


def views(analysis: Analysis) -> html.Div:
    """Return the choice between the two views of a subject."""
    names = {"subjects": "Its curves", "forecast": "Forecast"}
    return widgets.segments("Show", "tab", names, analysis.settings.view.tab, prefix="view")
