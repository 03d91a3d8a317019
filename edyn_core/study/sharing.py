"""What of an analysis goes into a link, a report or an export."""

from contextlib import suppress
from dataclasses import replace

from edyn_core.errors import DataError
from edyn_core.estimation.registry import estimator_of
from edyn_core.study.analysis import Analysis
from edyn_core.study.cleaning import sets_aside
from edyn_core.study.settings import Settings, Tab


def topics(analysis: Analysis) -> list[Tab]:
    """Return the optional parts that the user has shown an interest in, and that are therefore exported."""
    study = analysis.settings.study
    asked: dict[Tab, bool] = {
        "subjects": study.subject is not None or study.solve_from is not None,
        "forecast": study.cutoff is not None or study.new_subject is not None,
        "groups": study.group is not None,
        "checks": False,  # has no setting, so only its open tab asks for it
    }
    return [topic for topic, given in asked.items() if given or topic == analysis.settings.view.tab]


def explicit(analysis: Analysis) -> Settings:
    """Return the settings with every automatic choice written out, so that no later release chooses anew."""
    settings = replace(analysis.settings, reading=analysis.fit.source.reading, model=analysis.fit.model)
    written: dict[str, object] = {"at": analysis.at}
    if analysis.reference and settings.study.lead_from is None:
        written["lead_from"] = float(analysis.reference.summary.t[analysis.lead_from])
    if sets_aside(settings):
        written["slips"] = True
    subject = settings.study.subject or analysis.fit.subjects[analysis.focus]
    if "subjects" in topics(analysis):
        written |= {"subject": subject, "solve_from": analysis.solve_from}
    if "forecast" in topics(analysis):
        written |= {"subject": subject, "cutoff": analysis.cutoff}
    with suppress(DataError):  # no groups were chosen; the page says why, to sender and recipient alike
        if settings.view.tab == "groups" and analysis.pair:
            a, b = analysis.pair
            written |= {"group": analysis.group, "group_a": a, "group_b": b}
    if analysis.overlay:
        model = analysis.overlay.model
        written["overlay_k"] = model.k
        written |= {name: getattr(model, name) for name in estimator_of(model).settings}
    return settings.replace(**written)
