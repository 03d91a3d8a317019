"""The jobs that the page on screen is waiting for."""

from contextlib import suppress

from edyn_core.errors import DataError
from edyn_core.study.analysis import Analysis
from edyn_core.study.jobs import Job


def unfinished(analysis: Analysis) -> list[tuple[Job, int]]:
    """Each with the number of its steps that are done, in the order in which they are due."""
    found: list[tuple[Job, int]] = [(analysis.reference_study.job, 0)] * (analysis.outcome is None)
    resampled = [analysis.band_draws]
    if analysis.settings.view.tab == "groups":
        with suppress(DataError):  # the tab explains why it has no band; the others are still due
            resampled.insert(0, analysis.difference_draws)
    return found + [(job, len(draws)) for job, draws in filter(None, resampled) if len(draws) < job.size]


def next_job(analysis: Analysis) -> Job | None:
    return next((job for job, _ in unfinished(analysis)), None)
