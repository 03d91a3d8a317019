"""The list of files in the Export dialog. assets/dialogs.js gives each link its address."""

from functools import lru_cache

from dash import html
from dash.development.base_component import Component

from edyn_core.base.wording import roughly
from edyn_core.exports.tables import is_large, offered, subjects_megabytes
from edyn_core.study.analysis import Analysis
from edyn_core.study.jobs import ResamplingJob
from edyn_core.study.progress import unfinished
from layouts.widgets import attributes


def build(analysis: Analysis | None) -> list[Component]:
    if analysis is None:
        return [html.P("There is nothing to export until the analysis can be fitted.")]
    files = {
        "report.html": "Findings, figures, settings and methods, in one file that opens offline",
        **{name: export.description for name, export in offered(analysis).items()},
        "analysis.py": "A Python script that repeats this analysis",
        "data": "The data file, as it was uploaded",
    }
    megabytes = subjects_megabytes(analysis)
    if megabytes > 1:
        rounded = ", rounded to five or six digits" if is_large(analysis) else ""
        files["subjects.csv"] += f" (about {roughly(megabytes)} MB{rounded})"
    entries = [part for name, description in files.items() for part in _entry(name, description)]
    hint = (
        "Open a plot large to save it as SVG or PNG. To export a subject, a forecast or a comparison of "
        "groups, open its tab first."
    )
    if any(isinstance(job, ResamplingJob) for job, _ in unfinished(analysis)):
        hint = f"The resampled bands are not complete, so they are left out. {hint}"
    return [html.Dl(entries), html.P(hint, className="caption")]


@lru_cache
def _entry(name: str, description: str) -> tuple[html.Dt, html.Dd]:
    return html.Dt(html.A(name, download="", **attributes(data_export=name))), html.Dd(description)
