"""The jobs that the page on screen is waiting for."""

from contextlib import suppress

from edyn_core.errors import DataError
from edyn_core.study.analysis import Analysis
from edyn_core.study.jobs import Job


def unfinished(analysis: Analysis) -> list[tuple[Job, int]]:
    """Return the jobs in the order in which they are due, each with the number of its steps that are done."""
    due: list[tuple[Job, int]] = []
    if analysis.outcome is None:
        due.append((analysis.reference_study.job, 0))
    if analysis.suspect_job and analysis.suspect_decides is None:
        due.append((analysis.suspect_job, 0))
    resampled = [analysis.band_draws]
    if analysis.settings.view.tab == "groups":
        with suppress(DataError):  # the tab explains why it has no band; the others are still due
            resampled.insert(0, analysis.difference_draws)
    for draws in resampled:
        if draws is not None and not draws.complete:
            due.append((draws.job, len(draws.replicates)))
    return due


def next_job(analysis: Analysis) -> Job | None:
    """Return the job that is due first, or None if all are done."""
    return next((job for job, _ in unfinished(analysis)), None)
