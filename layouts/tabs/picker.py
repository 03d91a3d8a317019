"""Choosing a subject by name."""

from itertools import islice

from dash import html

from edyn_core.study.analysis import Analysis
from layouts import widgets
from layouts.ids import Control

MOST_OPTIONS = 300


def options(analysis: Analysis, search: str = "") -> dict[str, str]:
    """The first subjects that match, and always the one on show."""
    subjects, wanted = analysis.fit.subjects, search.casefold()
    names = list(islice((name for name in subjects if wanted in name.casefold()), MOST_OPTIONS))
    always = [name for name in (subjects[analysis.focus], search) if name not in names and name in subjects]
    return {name: name for name in [*always, *names]}


def build(analysis: Analysis) -> html.Div:
    value = analysis.fit.subjects[analysis.focus]
    return widgets.select(
        Control.SUBJECT, "Subject", "subject", options(analysis), value, ("new_subject",), searchable=True
    )
